package plan_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

func drawPrefix(t *rapid.T) netip.Prefix {
	octet := rapid.SampledFrom([]byte{0, 1, 128, 255})
	addr := netip.AddrFrom4([4]byte{octet.Draw(t, "a"), octet.Draw(t, "b"), 0, octet.Draw(t, "d")})
	if rapid.Bool().Draw(t, "ipv6") {
		addr = netip.AddrFrom16([16]byte{0: octet.Draw(t, "a"), 9: octet.Draw(t, "b"), 15: octet.Draw(t, "d")})
	}
	return netip.PrefixFrom(addr,
		min(addr.BitLen(), rapid.SampledFrom([]int{0, 1, 8, 9, 16, 32, 80, 128}).Draw(t, "bits"))).Masked()
}

// TestLookupFollowsRoutes holds both the answer of a lookup, and its being
// asked again, to a plain search.
func TestLookupFollowsRoutes(t *testing.T) {
	t.Parallel()
	p := plan.New()
	routes := plan.NewPrefixTable[netip.Prefix](p, "routes")
	targets := plan.NewTable[netip.Prefix, netip.Prefix](p, "targets", plan.PrefixKey)
	answers := plan.NewTable[netip.Prefix, netip.Prefix](p, "answers", plan.PrefixKey)
	accept := func(route netip.Prefix) bool { return route.Bits() != 9 }
	plan.ForKey(p, targets, func(v *plan.View, rows []plan.Row[netip.Prefix]) {
		for _, route := range routes.Lookup(v, 2, rows[0].Value, 1, accept) {
			answers.Put(v, rows[0].Value, route.Value)
		}
	})

	rapid.Check(t, func(t *rapid.T) {
		state, present := p.Empty(nil), map[netip.Prefix]bool{}
		for range 60 {
			pass, prefix := state.Begin(), drawPrefix(t)
			switch rapid.IntRange(0, 4).Draw(t, "step") {
			case 0:
				targets.Set(pass, prefix, prefix)
			case 1:
				routes.Set(pass, rapid.SampledFrom([]uint32{1, 3}).Draw(t, "other table"), prefix, "", prefix)
			case 2:
				routes.Unset(pass, 2, prefix, "")
				delete(present, prefix)
			default:
				routes.Set(pass, 2, prefix, "", prefix)
				present[prefix] = true
			}
			state = pass.Run(nil).State
			for target := range targets.Values(state) {
				var want netip.Prefix
				for route := range present {
					if route.Bits() > max(0, want.Bits()) && route.Bits() <= target.Bits() &&
						route.Contains(target.Addr()) && accept(route) {
						want = route
					}
				}
				if got, _ := answers.Get(state, target); got != want {
					t.Fatalf("%s resolves through %s, want %s", target, got, want)
				}
			}
		}
	})
}

// An allocator gives each owner a number from 10 to 12 that is not blocked.
type allocator struct {
	planner *plan.Planner
	state   *plan.State
	owners  *plan.Table[string, string]
	blocked *plan.Table[uint32, bool]
}

func newAllocator(stored ...plan.Allocation) *allocator {
	p := plan.New()
	a := &allocator{
		planner: p, owners: plan.NewTable[string, string](p, "owners", plan.NameKey),
		blocked: plan.NewTable[uint32, bool](p, "blocks", plan.NumberKey),
	}
	plan.ForKey(p, a.owners, func(v *plan.View, rows []plan.Row[string]) {
		v.Allocate("pool", rows[0].Value, []plan.Span{{Low: 10, High: 12}}, func(n uint32) bool {
			blocked, _ := a.blocked.Get(v, n)
			return !blocked
		})
	})
	a.state = p.Empty(stored)
	return a
}

func (a *allocator) run(change func(*plan.Pass)) {
	pass := a.state.Begin()
	change(pass)
	for a.state = pass.Run(nil).State; a.state.Unsettled(); {
		a.state = a.state.Begin().Run(nil).State
	}
}

func (a *allocator) step(t *testing.T, change func(*plan.Pass), want string) {
	t.Helper()
	a.run(change)
	var got []string
	for allocation := range a.state.Allocations() {
		got = append(got, fmt.Sprintf("%s=%d", allocation.Owner, allocation.Number))
	}
	if strings.Join(got, " ") != want {
		t.Fatalf("allocations are %v, want %s", got, want)
	}
}

func TestAllocation(t *testing.T) {
	t.Parallel()
	a := newAllocator(plan.Allocation{Pool: "pool", Owner: "b", Number: 10},
		plan.Allocation{Pool: "pool", Owner: "late", Number: 11})
	add := func(names ...string) func(*plan.Pass) {
		return func(p *plan.Pass) {
			for _, name := range names {
				a.owners.Set(p, name, name)
			}
		}
	}
	a.step(t, add("a", "b", "c"), "a=12 b=10 late=11")
	a.step(t, (*plan.Pass).ReleaseUnused, "a=12 b=10 c=11")
	a.step(t, func(p *plan.Pass) { a.owners.Unset(p, "a") }, "b=10 c=11")
	a.step(t, func(p *plan.Pass) { a.blocked.Set(p, 10, true) }, "b=12 c=11")
	a.step(t, add("d"), "b=12 c=11")
	a.step(t, func(p *plan.Pass) { a.blocked.Unset(p, 10) }, "b=12 c=11 d=10")
}

func TestAnOwnerThatWaitedStillGivesWay(t *testing.T) {
	t.Parallel()
	a := newAllocator()
	a.step(t, func(p *plan.Pass) {
		for _, name := range []string{"a", "b", "c", "d"} {
			a.owners.Set(p, name, name)
		}
	}, "a=10 b=11 c=12")
	a.step(t, func(p *plan.Pass) { a.owners.Unset(p, "b") }, "a=10 c=12 d=11")
	a.step(t, func(p *plan.Pass) { a.blocked.Set(p, 11, true) }, "a=10 c=12")
}

// TestAllocationsStaySound requires, after any history, that no owner has a
// blocked number, and that none waits while a number is free.
func TestAllocationsStaySound(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		a := newAllocator()
		for range 40 {
			a.run(func(p *plan.Pass) {
				for range rapid.IntRange(1, 3).Draw(t, "changes") {
					name := rapid.SampledFrom([]string{"a", "b", "c", "d"}).Draw(t, "owner")
					number := rapid.Uint32Range(10, 12).Draw(t, "number")
					switch rapid.IntRange(0, 4).Draw(t, "change") {
					case 0:
						a.blocked.Set(p, number, true)
					case 1:
						a.blocked.Unset(p, number)
					case 2:
						a.owners.Unset(p, name)
					default:
						a.owners.Set(p, name, name)
					}
				}
			})
			held := slices.Collect(a.state.Allocations())
			for _, allocation := range held {
				if blocked, _ := a.blocked.Get(a.state, allocation.Number); blocked {
					t.Fatalf("%+v is blocked", allocation)
				}
			}
			if want := min(a.owners.Len(a.state), 3-a.blocked.Len(a.state)); len(held) != want {
				t.Fatalf("allocations are %+v, want %d", held, want)
			}
		}
	})
}

func TestSharedAndRivalEntries(t *testing.T) {
	t.Parallel()
	p := plan.New()
	mtus := plan.NewTable[string, uint32](p, "MTUs", plan.NameKey)
	plan.ForKey(p, mtus, func(v *plan.View, rows []plan.Row[uint32]) {
		v.Want(dataplane.LinkMTU{Link: "e0", MTU: rows[0].Value})
	})

	state := p.Empty(nil)
	for i, step := range []struct {
		set     map[string]uint32 // 0 withdraws
		want    string
		refused bool
	}{
		{map[string]uint32{"a": 1500, "b": 1500}, "mtu 1500", false},
		{map[string]uint32{"a": 9000, "b": 9000}, "mtu 9000", false},
		{map[string]uint32{"c": 1400}, "mtu 1400", true},
		{map[string]uint32{"a": 0, "c": 0}, "mtu 9000", false},
		{map[string]uint32{"b": 0}, "", false},
	} {
		pass := state.Begin()
		for name, mtu := range step.set {
			if mtu == 0 {
				mtus.Unset(pass, name)
			} else {
				mtus.Set(pass, name, mtu)
			}
		}
		outcome := pass.Run(nil)
		state = outcome.State
		got := strings.TrimSpace(strings.TrimPrefix(state.Wanted().String(), "ip link set e0"))
		if got != step.want || (len(outcome.Refusals) > 0) != step.refused {
			t.Errorf("step %d wants %q with refusals %v; want %q, refused %t",
				i, got, outcome.Refusals, step.want, step.refused)
		}
	}
}

func TestOnlyReadersOfAChangedKeyRun(t *testing.T) {
	t.Parallel()
	p := plan.New()
	inputs := plan.NewTable[uint32, int](p, "inputs", plan.NumberKey)
	units := plan.NewTable[uint32, uint32](p, "units", plan.NumberKey)
	var ran []uint32
	plan.ForKey(p, units, func(v *plan.View, rows []plan.Row[uint32]) {
		ran = append(ran, rows[0].Value)
		inputs.Get(v, rows[0].Value/2)
	})
	pass := p.Empty(nil).Begin()
	for i := range uint32(1000) {
		units.Set(pass, i, i)
	}
	pass = pass.Run(nil).State.Begin()
	ran = nil
	inputs.Set(pass, 21, 1)
	pass.Run(nil)
	if want := []uint32{42, 42, 43, 43}; !slices.Equal(ran, want) {
		t.Errorf("ran %v, want %v: each reader once against each state", ran, want)
	}
}
