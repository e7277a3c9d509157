package kernel

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"

	dp "github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nft"
)

// largest returns the entry of the greatest size that is valid.
func largest(entry func(size int) dp.Entry) dp.Entry {
	size := 1
	for step := 1 << 12; step > 0; step /= 2 {
		if entry(size+step).Validate() == nil {
			size += step
		}
	}
	return entry(size)
}

// What Validate lets through must fit the kernel's buffers and fields, on the way in and on the way out.
func TestKernelHoldsTheLargestEntries(t *testing.T) {
	n := newNode(t)
	a := netip.MustParseAddr("2001:db8::1")
	set := n.base.With(dp.Link{Name: "v0", Kind: dp.Veth, Peer: "v1"},
		dp.Link{Name: "br0", Kind: dp.Bridge, VLANFiltering: true},
		dp.LinkMaster{Link: "v1", Master: "br0"}, dp.BridgeVLAN{Link: "v1", VLAN: 4094, PVID: true})
	n.check(n.Apply(set))
	n.run("bridge vlan add dev v1 vid 1-4093") // more than a datagram of the usual size

	set = set.With(largest(func(lists int) dp.Entry {
		segments := slices.Repeat([]netip.Addr{a}, min(max(2048/lists, 1), dp.MaxSegments))
		return dp.FrameEncap{Link: "v0", Source: a, Lists: slices.Repeat([]dp.FrameList{{Segments: segments}}, lists)}
	}))
	set = many(set, nft.TransactionRules+1, func(i int) dp.Entry {
		return largest(func(links int) dp.Entry {
			return dp.Filter{
				Name: fmt.Sprint("f", i), Count: true, SetMark: 1, MarkMask: 1,
				SetSource: a, SetHopLimit: 1, SetTrafficClass: true,
				InheritHopLimit: true, InheritTrafficClass: true, ClampMSS: 1300, Verdict: dp.Drop,
				Match: dp.Match{
					In: "e1", NotIn: slices.Repeat([]string{"e2"}, links),
					InVRF: true, Out: "e3", ToLocal: true, SRH: dp.SRHSegmentsLeft,
					Source: netip.PrefixFrom(a, 127), Destination: netip.PrefixFrom(a, 127),
					Protocol: 4, Mark: 1, Mask: 1,
				},
			}
		})
	})
	wide := dp.Route{Dst: netip.MustParsePrefix("2001:db8::/32")}
	for via := netip.MustParseAddr("fe80::1"); len(wide.Hops) < 14; via = via.Next() {
		wide.Hops = append(wide.Hops, dp.Hop{
			Link: "sr0", Via: via, Encap: dp.Seg6{Segments: slices.Repeat([]netip.Addr{a}, dp.MaxSegments)},
		})
	}
	set = set.With(wide)
	n.check(n.Apply(set))
	entries := slices.Collect(set.Without(dp.PlatformLabels(0).Key()).All())
	for i, held := range must(n.backend.Read(entries)) {
		if !dp.Equal(held.Entry, entries[i]) {
			t.Errorf("%s reads back as %.100v", entries[i].Key(), held.Entry)
		}
	}
}
