package policy

import (
	"cmp"
	"fmt"
	"iter"
	"net/netip"
	"slices"
	"sync"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/yang/schema"
)

type policiesState struct {
	Policies tree.Source `yang:"policy"`
	Steering tree.List   `yang:"steering"`
}

type policyState struct {
	statusState

	Name         string             `yang:"name"`
	Color        *uint32            `yang:"color"`
	Endpoint     netip.Addr         `yang:"endpoint"`
	EffectiveMTU *uint32            `yang:"effective-mtu"`
	Binding      *bindingState      `yang:"binding"`
	Configured   []pathState        `yang:"candidate-path"`
	Learned      []learnedPathState `yang:"learned-path"`

	Counters func() feature.Traffic `yang:"counters"`
}

type statusState struct {
	OperStatus string  `yang:"oper-status"`
	ActivePath *uint32 `yang:"active-path"`
	Reason     string  `yang:"reason"`
}

type bindingState struct {
	feature.Installed

	SID schema.Value `yang:"sid"`
}

// State implements [feature.Feature].
func (f *Feature) State(s feature.Snapshot) *tree.Node {
	return feature.LazyState(f.n.state, func() policiesState {
		policies := func(name schema.Value) iter.Seq[*tree.Node] { return f.policies(s, name) }
		hasSource := sync.OnceValue(func() bool { return f.hasSource(s.Plan) })
		steered := func(entry *tree.Node) (state feature.Installed) {
			state.Installed, state.Reason = f.steered(s, entry, hasSource)
			return state
		}
		n := &f.n.steering
		return policiesState{
			Policies: feature.Rows{List: f.n.policy.list, Entries: policies},
			Steering: n.state.Annotate(feature.ConfiguredEntries(s.Plan.Config(), n.list), steered),
		}
	})
}

// steered says whether a steering entry has a route in the kernel, and what is amiss.
func (f *Feature) steered(s feature.Snapshot, entry *tree.Node, hasSource func() bool) (bool, string) {
	steering, _, ok := f.steering(s.Plan, entry)
	if !ok {
		return false, network.NoVRF
	}
	steered := f.env.HeadEnd.Steered(s.Plan, steering)
	missing := s.NotInstalled(steered.Entries...)
	for _, next := range steering.Policy.NextHops {
		missing = cmp.Or(missing, s.Missing(next.PinKeys()...))
	}
	if missing == "" && encapsulates(steered) && !hasSource() {
		missing = "this node has no routable IPv6 address for the outer header; " +
			"set /routing/srv6/encapsulation/source-address"
	}
	if missing != "" || len(steered.Entries) == 0 {
		return false, cmp.Or(missing, steered.Reason)
	}
	route, _ := steered.Entries[0].(dataplane.Route)
	return true, cmp.Or(f.env.Shadowed(s.Plan, s.Status, route), steered.Reason)
}

// encapsulates reports whether a route adds an IPv6 header.
func encapsulates(steered headend.Steered) bool {
	if len(steered.Entries) == 0 {
		return false
	}
	route, _ := steered.Entries[0].(dataplane.Route)
	return slices.ContainsFunc(route.Hops, func(hop dataplane.Hop) bool {
		encap, ok := hop.Encap.(dataplane.Seg6)
		return ok && encap.Mode != dataplane.ModeInline
	})
}

// hasSource reports whether an outer header gets a source that routers forward.
func (f *Feature) hasSource(state *plan.State) bool {
	if f.env.SRv6.Get(state).Source.IsValid() {
		return true
	}
	for address := range f.env.KernelAddresses.Values(state) {
		if network.IsRoutable(address.Prefix.Addr()) && f.env.Link(state, address.Link).VRF.Name == "" {
			return true
		}
	}
	return false
}

func (f *Feature) policies(s feature.Snapshot, name schema.Value) iter.Seq[*tree.Node] {
	return func(yield func(*tree.Node) bool) {
		if !name.IsZero() {
			if status, ok := f.statuses.Get(s.Plan, name.String()); ok {
				yield(f.policyEntry(s, status))
			}
			return
		}
		for status := range f.statuses.Values(s.Plan) {
			if !yield(f.policyEntry(s, status)) {
				return
			}
		}
	}
}

func (f *Feature) policyEntry(s feature.Snapshot, status status) *tree.Node {
	entry := f.n.policy.state.Encode(f.policyState(s, status))
	if status.configured {
		return entry
	}
	learned := tree.Rebuild(entry)
	learned.SetOrigin(tree.Learned)
	return learned.Node()
}

func (f *Feature) policyState(s feature.Snapshot, status status) policyState {
	state := policyState{statusState: status.state(), Name: status.name}
	state.Counters = f.env.Traffic(s, policyCounter(status.name).Key())
	if !status.configured {
		state.Color, state.Endpoint = new(status.id.Color), status.id.Endpoint
	}
	if policy, _ := f.env.HeadEnd.Policies.Get(s.Plan, status.name); policy.Up() {
		state.EffectiveMTU = new(f.env.HeadEnd.EffectiveMTU(s.Plan, policy))
		state.Reason = f.whyLost(s, policy)
	}
	if !status.bindingSID.IsZero() {
		state.Binding = &bindingState{feature.InstalledUnless(f.unbound(s, status)), segmentValue(status.bindingSID)}
	}
	active, up := status.active()
	for _, path := range status.paths {
		shown := path.state(up && path.is(active))
		for i := range shown.Lists {
			shown.Lists[i].Counters = f.env.Traffic(s, path.listCounter(status.name, i).Key())
		}
		if path.Origin == headend.OriginConfigured {
			state.Configured = append(state.Configured, shown)
		} else {
			state.Learned = append(state.Learned, path.learnedState(shown))
		}
	}
	return state
}

// whyLost returns why the kernel loses the packets of an active list that is routed by its first SID, or "".
func (f *Feature) whyLost(s feature.Snapshot, policy headend.Policy) (reason string) {
	for _, next := range policy.NextHops {
		if next.IsSRv6() && next.Neighbor.Link == "" {
			reason = cmp.Or(reason, f.env.WhyLost(s.Plan, s.Kernel, f.env.CompressSIDs(s.Plan, next.SIDs)[0]))
		}
	}
	return reason
}

// unbound returns why a policy's binding SID does not lead into it, or "".
func (f *Feature) unbound(s feature.Snapshot, status status) string {
	outcome, _ := f.bound.Get(s.Plan, status.name)
	if reason := s.Why(outcome); reason != "" || status.bindingSID.IsLabel {
		return reason
	}
	if _, configured := f.env.SIDs.Get(s.Plan, status.bindingSID.Addr); !configured {
		// Dynamic SIDs are settled after policies are planned.
		if sid, _ := f.env.DynamicSIDs.Get(s.Plan, status.bindingSID.Addr); sid.Owner != network.OwnerPolicy {
			return "the SID is allocated to something else; have the controller choose another"
		}
	}
	return ""
}

func (s status) state() statusState {
	if active, up := s.active(); up {
		return statusState{OperStatus: "up", ActivePath: new(active.Preference)}
	}
	reason := "the policy has no candidate path; add one"
	if len(s.paths) > 0 {
		reason = fmt.Sprintf("no candidate path is valid; at preference %d, %s",
			s.paths[0].Preference, s.paths[0].reason())
	}
	return statusState{OperStatus: "down", Reason: reason}
}

func segmentValue(segment headend.Segment) schema.Value {
	if segment.IsLabel {
		return feature.Number(segment.Label)
	}
	return schema.AddrValue(segment.Addr)
}
