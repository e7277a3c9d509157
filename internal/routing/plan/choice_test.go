package plan_test

import (
	"maps"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

type source int

func (s source) Preference() int { return int(s) }
func (s source) String() string  { return "source " + strconv.Itoa(int(s)) }

// Offers for one key come and go in any order, some of them equal. The preferred
// source is planned first in one case and last in the other.
func TestChoiceDependsOnlyOnTheOffers(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		p := plan.New()
		var tables [2]*plan.Table[uint32, uint32]
		for _, preference := range rapid.Permutation([]int{0, 1}).Draw(t, "order") {
			tables[preference] = plan.NewTable[uint32, uint32](p, "MTUs", plan.NumberKey)
			plan.ForFirst(p, tables[preference], func(v *plan.View, mtu uint32) {
				v.Want(dataplane.LinkMTU{Link: "e0", MTU: mtu})
			}).Offers(source(preference))
		}
		state, offered := p.Empty(nil), [2]map[uint32]uint32{{}, {}}
		for range 30 {
			pass := state.Begin()
			for range rapid.IntRange(1, 3).Draw(t, "changes") {
				from, unit := rapid.IntRange(0, 1).Draw(t, "source"), rapid.Uint32Range(0, 2).Draw(t, "unit")
				if rapid.Bool().Draw(t, "withdraw") {
					tables[from].Unset(pass, unit)
					delete(offered[from], unit)
					continue
				}
				offered[from][unit] = uint32(2000+1000*from) + rapid.Uint32Range(0, 1).Draw(t, "mtu")
				tables[from].Set(pass, unit, offered[from][unit])
			}
			state = pass.Force(nil).State

			var want []uint32
			for _, units := range slices.Backward(offered[:]) {
				want = append(want, slices.Compact(slices.Sorted(maps.Values(units)))...)
			}
			if got := ranking(t, state); !slices.Equal(got, want) {
				t.Fatalf("of %v, the ranking is %v, want %v", offered, got, want)
			}
		}
	})
}

// ranking returns the wanted MTU, and then those that lost to it.
func ranking(t *rapid.T, state *plan.State) (mtus []uint32) {
	key := dataplane.LinkMTU{Link: "e0"}.Key()
	if wanted, ok := state.Wanted().Get(key).(dataplane.LinkMTU); ok {
		mtus = append(mtus, wanted.MTU)
	}
	for i, rival := range state.Rivals(key) {
		entry, _ := rival.Entry.(dataplane.LinkMTU)
		if i > 0 {
			mtus = append(mtus, entry.MTU)
		} else if entry.MTU != mtus[0] {
			t.Fatalf("%s is chosen, but %d is wanted", entry, mtus[0])
		}
	}
	return mtus
}
