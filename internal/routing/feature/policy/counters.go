package policy

import (
	"cmp"
	"fmt"
	"iter"
	"strconv"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

func policyCounter(policy string) dataplane.Counter { return network.NamedCounter("policy", policy) }

// listCounter returns the counter of the path's list at an index.
func (c candidate) listCounter(policy string, list int) dataplane.Counter {
	return network.NamedCounter("list", policy, c.name(), c.listName(list))
}

// name gives the keys of a path's entry in state.
func (c candidate) name() string {
	if c.Origin == headend.OriginConfigured {
		return strconv.FormatUint(uint64(c.Preference), 10)
	}
	return fmt.Sprintf("%s/%s/%d", c.originName(), c.Originator, c.Discriminator)
}

func (c candidate) originName() string {
	if c.Origin == headend.OriginOnDemand {
		return "on-demand"
	}
	return "bgp"
}

// listName numbers the lists that have no name.
func (c candidate) listName(list int) string { return cmp.Or(c.Lists[list].Name, strconv.Itoa(list+1)) }

// wantCounter returns the counter's name, or "" if this node cannot count. A policy and a
// list want theirs whether or not they carry traffic, so that it outlasts a change of path.
func (f *Feature) wantCounter(v *plan.View, counter dataplane.Counter) string {
	if f.env.WhyNotCounting() != "" {
		return ""
	}
	v.Want(counter)
	return counter.Name
}

// Meters implements [feature.Metered].
func (f *Feature) Meters(state *plan.State) iter.Seq[feature.Meter] {
	return func(yield func(feature.Meter) bool) {
		for status := range f.statuses.Values(state) {
			for _, meter := range status.meters() {
				if !yield(meter) {
					return
				}
			}
		}
	}
}

func (s status) meters() []feature.Meter {
	meters := []feature.Meter{{Kind: feature.PolicyMeter, Names: []string{s.name}, Key: policyCounter(s.name).Key()}}
	for _, path := range s.paths {
		for i := range path.Lists {
			names := []string{s.name, path.name(), path.listName(i)}
			key := path.listCounter(s.name, i).Key()
			meters = append(meters, feature.Meter{Kind: feature.ListMeter, Names: names, Key: key})
		}
	}
	return meters
}
