package kernel

import (
	"net/netip"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	dp "github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

func samples() []dp.Entry {
	a, dst := netip.MustParseAddr("2001:db8::1"), netip.MustParsePrefix("2001:db8:a::/48")
	segments := []netip.Addr{a, a.Next()}
	return []dp.Entry{
		dp.Label{In: dp.MaxLabel, Hops: []dp.LabelHop{{Link: "e1", Via: a, Out: []uint32{0, 17}}, {Link: "e1"}}},
		dp.Route{Dst: netip.MustParsePrefix("10.0.0.0/8"), Table: 70000, HopLimit: 9, Hops: []dp.Hop{
			{Link: "e1", Via: a, Weight: 256, Onlink: true, Encap: dp.MPLS{Labels: []uint32{16}}},
			{Link: "e1", Encap: dp.Seg6{Mode: dp.ModeEncapRed, Segments: segments}},
		}},
		dp.Route{Dst: dst, Type: dp.Prohibit},
		dp.Route{Dst: dst, Hops: []dp.Hop{
			{Link: "e1", Encap: dp.Seg6Local{Action: dp.EndB6, Segments: segments, Count: true}},
		}},
		dp.Route{Dst: dst, Hops: []dp.Hop{
			{Link: "e1", Encap: dp.Seg6Local{Action: dp.End, Flavors: dp.NextCSID, BlockBits: 48}},
		}},
	}
}

func onlyLink(uint32) string { return "e1" }

func encode(e dp.Entry) ([]byte, error) {
	encoder := routeEncoder{protocol: 220, index: func(string) (uint32, bool) { return 2, true }}
	err := encoder.put(e, 0)
	return encoder.Bytes(), err
}

func roundTrip(t *testing.T, e dp.Entry) {
	buf, err := encode(e)
	if err != nil {
		return // too large
	}
	r, ok := parseRoute(buf[unix.NLMSG_HDRLEN:])
	if got := asOurs(r.decode(onlyLink)); !ok || !dp.Equal(got, e) {
		t.Errorf("%s\ncomes back as %s", e, got)
	}
}

func TestRoutesSurviveEncoding(t *testing.T) {
	for _, e := range samples() {
		if _, err := encode(e); err != nil {
			t.Fatal(err)
		}
		roundTrip(t, e)
	}
}

func TestRouteThatWouldOverflowAnAttributeIsRefused(t *testing.T) {
	a := netip.MustParseAddr("2001:db8::1")
	hop := dp.Hop{Link: "e1", Via: a, Encap: dp.Seg6{Segments: slices.Repeat([]netip.Addr{a}, dp.MaxSegments)}}
	for _, hops := range []int{15, 33} { // too many for a dump, and for a length of 16 bits
		buf, err := encode(dp.Route{Dst: netip.MustParsePrefix("10.0.0.0/8"), Hops: slices.Repeat([]dp.Hop{hop}, hops)})
		if err == nil || !strings.Contains(err.Error(), "use fewer paths") || len(buf) > 0 {
			t.Errorf("%d hops: %d bytes, error %v", hops, len(buf), err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, e := range samples() {
		buf, _ := encode(e)
		f.Add(buf)
	}
	f.Fuzz(func(t *testing.T, datagram []byte) {
		for m := range nlsock.Messages(datagram) {
			_ = m.Err()
			parseLink(m.Body)
			parseVLANs(m.Body, "e1")
			parseNetconf(m.Body, onlyLink)
			parseAddress(m.Body, onlyLink)
			parseNexthop(m.Body, onlyLink)
			parseNeighbor(m.Body, onlyLink)
			parseRule(m.Body, 220)
			if r, ok := parseRoute(m.Body); ok {
				if e := r.decode(onlyLink).entry; e.Validate() == nil {
					roundTrip(t, e)
				}
			}
		}
	})
}
