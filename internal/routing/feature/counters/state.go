package counters

import (
	"fmt"
	"iter"
	"strconv"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/yang/schema"
)

type countersState struct {
	Coverage func() coverageState `yang:"coverage"`
	Labels   tree.Source          `yang:"label"`
	VRFs     tree.Source          `yang:"vrf"`
}

type coverageState struct {
	Reason string `yang:"reason"`
}

type labelState struct {
	Label    uint32                 `yang:"label"`
	Received func() feature.Traffic `yang:"received"`
}

type vrfState struct {
	Name    string                 `yang:"name"`
	ToVPN   func() feature.Traffic `yang:"to-vpn"`
	FromVPN func() feature.Traffic `yang:"from-vpn"`
}

// State implements [feature.Feature].
func (f *Feature) State(s feature.Snapshot) *tree.Node {
	return feature.LazyState(f.n.state, func() countersState {
		labels := func(label schema.Value) iter.Seq[*tree.Node] { return f.labels(s, label) }
		vrfs := func(name schema.Value) iter.Seq[*tree.Node] { return f.vrfs(s, name) }
		return countersState{
			Coverage: func() coverageState { return coverageState{f.whyUncounted(s)} },
			Labels:   feature.Rows{List: f.n.label.Schema(), Entries: labels},
			VRFs:     feature.Rows{List: f.n.vrf.Schema(), Entries: vrfs},
		}
	})
}

// whyUncounted returns why some traffic that should be counted is not, or "".
func (f *Feature) whyUncounted(s feature.Snapshot) string {
	if reason := f.env.WhyNotCounting(); reason != "" && f.scope.Get(s.Plan) != (scope{}) {
		return "no traffic is counted: " + reason
	}
	for key, problem := range s.Status.Problems() {
		if key.Kind().Counts() {
			return fmt.Sprintf("some traffic is not counted: %s: %v", key, problem.Err)
		}
		if key.Kind().After(dataplane.KindTally) {
			break // any number of routes may wait
		}
	}
	return ""
}

func (f *Feature) labels(s feature.Snapshot, only schema.Value) iter.Seq[*tree.Node] {
	entry := func(in uint32) *tree.Node {
		return f.n.label.Encode(labelState{in, f.env.Traffic(s, dataplane.LabelKey(in))})
	}
	return func(yield func(*tree.Node) bool) {
		if !only.IsZero() {
			if in := feature.Uint32(only); s.Plan.Wanted().Get(dataplane.LabelKey(in)) != nil {
				yield(entry(in))
			}
			return
		}
		for label := range s.Plan.Wanted().Labels() {
			if !yield(entry(label.In)) {
				return
			}
		}
	}
}

func (f *Feature) vrfs(s feature.Snapshot, only schema.Value) iter.Seq[*tree.Node] {
	return func(yield func(*tree.Node) bool) {
		for name := range f.vrfNames(s.Plan, only) {
			state := vrfState{
				Name:    name,
				ToVPN:   f.env.Traffic(s, vrfCounter(name, toVPN).Key()),
				FromVPN: f.env.Traffic(s, vrfCounter(name, fromVPN).Key()),
			}
			if !yield(f.n.vrf.Encode(state)) {
				return
			}
		}
	}
}

// vrfNames iterates over the VRFs that should be counted. A name selects only that one.
func (f *Feature) vrfNames(state *plan.State, only schema.Value) iter.Seq[string] {
	var prefix plan.Key
	if !only.IsZero() {
		prefix = plan.NameKey(only.String())
	}
	return func(yield func(string) bool) {
		if !f.scope.Get(state).vrfs {
			return
		}
		for row := range f.env.VRFs.Scan(state, prefix) {
			if !yield(row.Value.Name) {
				return
			}
		}
	}
}

// Meters implements [feature.Metered].
func (f *Feature) Meters(state *plan.State) iter.Seq[feature.Meter] {
	return func(yield func(feature.Meter) bool) {
		for name := range f.vrfNames(state, schema.Value{}) {
			for _, direction := range []string{toVPN, fromVPN} {
				key := vrfCounter(name, direction).Key()
				if !yield(feature.Meter{Kind: feature.VRFMeter, Names: []string{name, direction}, Key: key}) {
					return
				}
			}
		}
		for label := range state.Wanted().Labels() {
			names := []string{strconv.FormatUint(uint64(label.In), 10)}
			if !yield(feature.Meter{Kind: feature.LabelMeter, Names: names, Key: label.Key()}) {
				return
			}
		}
	}
}
