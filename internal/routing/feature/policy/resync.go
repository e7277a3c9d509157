package policy

import (
	"iter"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// Steered iterates over the keys of the routes that configured steering asks for,
// whether or not their policies are up.
func (f *Feature) Steered(state *plan.State) iter.Seq[dataplane.Key] {
	return func(yield func(dataplane.Key) bool) {
		for entry := range feature.ConfiguredEntries(state.Config(), f.n.steering.list).All() {
			s, _, ok := f.steering(state, entry)
			if ok && !yield(dataplane.RouteKey(s.VRF.Table, s.Dst, s.Metric)) {
				return
			}
		}
	}
}
