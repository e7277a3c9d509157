package plan_test

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// TestOwnerIsTheFirstToWantAKey has units that want their own label, each other's, and one label twice.
func TestOwnerIsTheFirstToWantAKey(t *testing.T) {
	t.Parallel()
	p := plan.New()
	lists := plan.NewTable[uint32, []uint32](p, "lists", plan.NumberKey)
	units := plan.NewTable[uint32, plan.Unit](p, "units", plan.NumberKey)
	plan.ForKey(p, lists, func(v *plan.View, rows []plan.Row[[]uint32]) {
		units.Put(v, rows[0].Value[0], v.Unit())
		for _, label := range rows[0].Value[1:] {
			v.Want(dataplane.Label{In: label})
		}
	})
	rapid.Check(t, func(t *rapid.T) {
		label := rapid.Uint32Range(0, 4)
		state, wanted := p.Empty(nil), map[uint32][]uint32{}
		for range 40 {
			pass, id := state.Begin(), label.Draw(t, "unit")
			wanted[id] = rapid.SliceOfN(label, 0, 4).Draw(t, "labels")
			lists.Set(pass, id, append([]uint32{id}, wanted[id]...))
			state = pass.Run(nil).State
			for in := range uint32(5) {
				var want plan.Unit
				ids := slices.Sorted(maps.Keys(wanted))
				if i := slices.IndexFunc(ids, func(id uint32) bool { return slices.Contains(wanted[id], in) }); i >= 0 {
					want, _ = units.Get(state, ids[i])
				}
				if got, ok := state.Owner(dataplane.LabelKey(in)); got != want || ok != (want != plan.Unit{}) {
					t.Fatalf("of %v, label %d has the owner %v, want %v", wanted, in, got, want)
				}
			}
		}
	})
}

func TestContradictionRunsOnlyTheRivals(t *testing.T) {
	t.Parallel()
	const sharers = 1000
	for _, rival := range []uint32{0, sharers + 1} {
		p, runs := plan.New(), 0
		mtus := plan.NewTable[uint32, uint32](p, "MTUs", plan.NumberKey)
		plan.ForFirst(p, mtus, func(v *plan.View, mtu uint32) {
			runs++
			v.Want(dataplane.LinkMTU{Link: "e0", MTU: mtu})
		})
		pass := p.Empty(nil).Begin()
		for i := range uint32(sharers) {
			mtus.Set(pass, 1+i, 1500)
		}
		pass = pass.Run(nil).State.Begin()
		runs = 0
		mtus.Set(pass, rival, 9000)
		refusals := pass.Run(nil).Refusals
		names := func(mtu string) bool { return strings.Contains(refusals[0].Message, mtu) }
		if len(refusals) != 1 || !names("1500") || !names("9000") {
			t.Errorf("the refusals are %v, want one that names both MTUs", refusals)
		}
		if runs > 3 {
			t.Errorf("refusing unit %d took %d runs, want its own and those of the two that are named", rival, runs)
		}
	}
}
