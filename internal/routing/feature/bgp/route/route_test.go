package route_test

import (
	"net/netip"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
)

// The oracle strikes routes out step by step, as RFC 4271 words it.
func TestBestFollowsTheStepsOfTheDecision(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		small := func(name string) uint32 { return rapid.Uint32Range(1, 2).Draw(t, name) }
		var paths []*route.Path
		for _, host := range rapid.SliceOfNDistinct(rapid.Byte(), 1, 6, rapid.ID).Draw(t, "hosts") {
			addr := netip.AddrFrom4([4]byte{192, 0, 2, host})
			paths = append(paths, &route.Path{
				From: route.Source{Peer: route.Peer{Addr: addr}, ID: addr, Internal: small("internal") == 1},
				Attributes: &route.Attributes{
					LocalPref: small("preference"), MED: small("med"),
					ASPath: route.ASPath{{Numbers: slices.Repeat([]uint32{small("as")}, int(small("length")))}},
				},
			})
		}
		left := slices.Clone(paths)
		for _, beats := range []func(a, b *route.Path) bool{
			func(a, b *route.Path) bool { return a.LocalPref > b.LocalPref },
			func(a, b *route.Path) bool { return len(a.ASPath[0].Numbers) < len(b.ASPath[0].Numbers) },
			func(a, b *route.Path) bool { return a.ASPath[0].Numbers[0] == b.ASPath[0].Numbers[0] && a.MED < b.MED },
			func(a, b *route.Path) bool { return !a.From.Internal && b.From.Internal },
			func(a, b *route.Path) bool { return a.From.ID.Less(b.From.ID) },
		} {
			rivals := slices.Clone(left)
			left = slices.DeleteFunc(left, func(p *route.Path) bool {
				return slices.ContainsFunc(rivals, func(rival *route.Path) bool { return beats(rival, p) })
			})
		}
		if got := route.Best(paths); got != left[0] {
			t.Errorf("chose %s, want %s", got.From.ID, left[0].From.ID)
		}
	})
}

func FuzzParseTarget(f *testing.F) {
	for _, text := range []string{
		"0:65000:4294967295", "1:192.0.2.1:7", "2:4200000000:65535", "0:65536:1", "6:00:00:5e:00:53:01",
	} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		target, err := route.ParseTarget(text)
		if err != nil {
			return
		}
		rd, isTarget := target.Target()
		if again, err := route.ParseTarget(rd.String()); !isTarget || err != nil || again != target {
			t.Errorf("%q came back as %s, with error %v", text, rd, err)
		}
	})
}

func TestDistinguisherWithoutItsTypeIsRespelt(t *testing.T) {
	t.Parallel()
	const want = `"100:1" does not begin with its type; write 0:100:1`
	if _, err := route.ParseRD("100:1"); err == nil || err.Error() != want {
		t.Errorf("got %v, want %s", err, want)
	}
}
