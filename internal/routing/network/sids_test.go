package network

import (
	"math/big"
	"net/netip"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

func TestFunctionFollowsLocator(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		base := netip.AddrFrom16([16]byte(rapid.SliceOfN(rapid.Byte(), 16, 16).Draw(t, "address")))
		locator := Locator{
			Prefix:       netip.PrefixFrom(base, rapid.IntRange(32, 96).Draw(t, "length")).Masked(),
			FunctionBits: rapid.IntRange(1, 32).Draw(t, "function-length"),
		}
		function := rapid.Uint32Range(1, locator.MaxFunction()).Draw(t, "function")
		want := new(big.Int).Lsh(big.NewInt(int64(function)), uint(128-locator.Prefix.Bits()-locator.FunctionBits))
		want.Add(want, new(big.Int).SetBytes(locator.Prefix.Addr().AsSlice()))
		got := locator.SID(function)
		if !got.IsSingleIP() || new(big.Int).SetBytes(got.Addr().AsSlice()).Cmp(want) != 0 {
			t.Fatalf("got %s, want %x", got, want)
		}
	})
}

// withLocator plans a node that has one locator, and then the rules that more adds.
func withLocator(locator Locator, more func(*plan.Planner, *SRv6Tables)) (*SRv6Tables, *plan.State) {
	p := plan.New()
	tables := newSRv6Tables(p)
	p.Once(func(v *plan.View) {
		tables.Locators.Put(v, locator.Name, locator)
		tables.MicroBlocks.Put(v, dataplane.MainTable, locator.Block(), locator)
	})
	more(p, &tables)
	return &tables, p.Empty(nil).Begin().Run(nil).State
}

// TestContainersVisitEverySID follows packed segments as the nodes would, each
// shifting its own SID out of the destination.
func TestContainersVisitEverySID(t *testing.T) {
	t.Parallel()
	locator := Locator{Prefix: netip.MustParsePrefix("fc00:0:1::/48"), FunctionBits: 16, BlockBits: 32}
	tables, state := withLocator(locator, func(*plan.Planner, *SRv6Tables) {})
	sizes := map[netip.Addr]int{} // in a container
	var choices []netip.Addr
	for _, sid := range []struct {
		text string
		size int
	}{{"fc00:0:2::", 2}, {
		"fc00:0:300::", 2,
	}, {"fc00:0:2:e001::", 4}, {"fc00:0:4:e000::", 4}, {"2001:db8:a:1:1::", 0}, {"fc00:1:2::", 0}} {
		addr := netip.MustParseAddr(sid.text)
		sizes[addr], choices = sid.size, append(choices, addr)
	}
	rapid.Check(t, func(t *rapid.T) {
		segments := rapid.SliceOfN(rapid.SampledFrom(choices), 1, 20).Draw(t, "segments")
		rest := tables.CompressSIDs(state, segments)
		for _, sid := range segments {
			size, container := sizes[sid], rest[0].As16()
			if size == 0 && rest[0] != sid || !netip.PrefixFrom(sid, 32+8*size).Contains(rest[0]) {
				t.Fatalf("%s does not lead to %s", rest[0], sid)
			}
			if size != 0 {
				rest[0] = netip.AddrFrom16(
					[16]byte(slices.Concat(container[:4], container[4+size:], make([]byte, size))))
			}
			if size == 0 || rest[0] == locator.Block().Addr() {
				rest = rest[1:]
			}
		}
		if len(rest) > 0 {
			t.Fatalf("%s is left over", rest)
		}
	})
	six := slices.Repeat(choices[:1], 6)
	got := tables.CompressSIDs(state, append(six, choices[1]))
	if len(got) != 2 || got[0].String() != "fc00:0:2:2:2:2:2:2" {
		t.Errorf("seven node SIDs came to %s, want a full container and one more", got)
	}
}

func TestAllocatedSIDsAvoidConfiguredOnes(t *testing.T) {
	t.Parallel()
	locator := Locator{Name: "main", Prefix: netip.MustParsePrefix("2001:db8:a:1::/64"), FunctionBits: 2}
	var got []string
	withLocator(locator, func(p *plan.Planner, tables *SRv6Tables) {
		p.Once(func(v *plan.View) { tables.SIDs.Put(v, locator.SID(1).Addr(), SID{}) })
		p.Once(func(v *plan.View) {
			for _, owner := range []string{"a", "b", "c"} {
				if sid, reason := tables.AllocateSID(v, "main", owner); reason == "" {
					got = append(got, sid.Addr().String())
				}
			}
		})
	})
	if want := []string{"2001:db8:a:1:c000::", "2001:db8:a:1:8000::"}; !slices.Equal(got, want) {
		t.Errorf("got %s, want %s and then none", got, want)
	}
}
