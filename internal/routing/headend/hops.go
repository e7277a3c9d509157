package headend

import (
	"cmp"
	"fmt"
	"math"
	"net/netip"
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A hopGroup is the hops of a steered route, and the largest packet that fits them all.
type hopGroup struct {
	hops []dataplane.Hop
	mtu  uint32
}

// sharedHops is [HeadEnd.hops], with one copy for the many routes into a policy.
func (h *HeadEnd) sharedHops(r plan.Reader, s Steering, nextHops []NextHop) hopGroup {
	if s.Policy.Name == "" || !s.Service.IsZero() {
		return h.hops(r, s, nextHops)
	}
	return plan.Remember(r, s.hopsQuery(nextHops), func() hopGroup { return h.hops(r, s, nextHops) })
}

// A hopsQuery is all that the hops of a route without a service SID depend on.
// A policy's next hops never change, so their address stands for them.
type hopsQuery struct {
	first *NextHop
	count int
	mode  dataplane.Seg6Mode
	ipv6  bool
}

func (s Steering) hopsQuery(nextHops []NextHop) hopsQuery {
	return hopsQuery{&nextHops[0], len(nextHops), s.Policy.Mode, s.Dst.Addr().Is6()}
}

// hops turns next hops, of which there is at least one, into those of a route.
func (h *HeadEnd) hops(r plan.Reader, s Steering, nextHops []NextHop) hopGroup {
	group := hopGroup{mtu: math.MaxUint32}
	for _, next := range nextHops {
		hop, room := h.hop(r, s, next)
		group.hops = addHop(group.hops, hop)
		group.mtu = min(group.mtu, room)
	}
	if len(group.hops) == 1 {
		group.hops[0].Weight = 0
	} else if s.Dst.Addr().Is6() {
		addGateways(group.hops)
	}
	return group
}

// fitNextHops returns the policy's next hops that can carry this route's traffic,
// and why the first of the others cannot.
func (s Steering) fitNextHops() (fit []NextHop, reason string) {
	for _, next := range s.Policy.NextHops {
		reason = cmp.Or(reason, s.unfit(next))
	}
	if reason == "" {
		return s.Policy.NextHops, ""
	}
	isUnfit := func(next NextHop) bool { return s.unfit(next) != "" }
	return slices.DeleteFunc(slices.Clone(s.Policy.NextHops), isUnfit), reason
}

// unfit returns why a next hop cannot carry this route's traffic, or "".
func (s Steering) unfit(next NextHop) string {
	inserted := next.IsSRv6() && s.Policy.Mode == dataplane.ModeInline
	switch {
	case !s.Service.IsZero() && s.Service.IsLabel == next.IsSRv6():
		return fmt.Sprintf("service SID %s is not of the same kind as the active path's segments", s.Service)
	case inserted && (s.Dst.Addr().Is4() || s.VRF.Name != ""):
		return "an SRH can be inserted only into IPv6 packets of the main table; use the headend-behavior encaps"
	case next.NoIPv6 && s.Dst.Addr().Is6():
		return fmt.Sprintf("Linux cannot route IPv6 through %q, which has IPv6 disabled; enable it there",
			next.Neighbor.Link)
	case !next.IsSRv6() || next.PinSID.IsValid():
	case s.VRF.Table == dataplane.MainTable && s.Dst.Contains(next.SIDs[0]) && s.Dst.Bits() >= next.RouteBits:
		return fmt.Sprintf("the prefix holds the first SID %s, so packets would be steered again and again; "+
			"add a longer route to that SID", next.SIDs[0])
	}
	return ""
}

// The explicit null label for IPv6 (RFC 3032).
const ipv6ExplicitNull = 2

// hop returns the hop for a next hop, and the largest packet that fits it.
func (h *HeadEnd) hop(r plan.Reader, s Steering, next NextHop) (hop dataplane.Hop, room uint32) {
	if next.IsSRv6() {
		sids := next.SIDs
		if s.Service.Addr.IsValid() {
			sids = append(slices.Clip(sids), s.Service.Addr)
		}
		encap := dataplane.Seg6{Mode: s.Policy.Mode, Segments: h.net.CompressSIDs(r, sids)}
		mtu := h.pathMTU(r, next.MTU, encap.Segments)
		if next.PinSID.IsValid() {
			encap.Mode = dataplane.ModeEncapRed
			encap.Segments = slices.Insert(encap.Segments, 0, next.PinSID)
		}
		// The link plays no part, and on ours the route outlasts any change in the core.
		return dataplane.Hop{Link: network.SIDLink, Weight: next.Weight, Encap: encap}, Room(mtu, encap)
	}
	hop, labels := next.Neighbor, next.Labels
	hop.Weight = next.Weight
	if s.Service.IsLabel {
		labels = append(slices.Clip(labels), s.Service.Label)
	}
	if s.Dst.Addr().Is6() && hop.Via.Is4() {
		// Linux takes an IPv4 neighbour in the mapped form of RFC 4798, for labelled packets only.
		hop.Via, hop.Onlink = netip.AddrFrom16(hop.Via.As16()), true
		if len(labels) == 0 {
			labels = []uint32{ipv6ExplicitNull}
		}
	}
	if len(labels) > 0 {
		hop.Encap = dataplane.MPLS{Labels: labels}
	}
	return hop, Room(next.MTU, hop.Encap)
}

// addHop adds a hop, or only its weight if two lists came to the same.
func addHop(hops []dataplane.Hop, hop dataplane.Hop) []dataplane.Hop {
	for i, other := range hops {
		if other.Link == hop.Link && other.Via == hop.Via && sameSegments(other.Encap, hop.Encap) {
			hops[i].Weight += hop.Weight
			return hops
		}
	}
	return append(hops, hop)
}

func sameSegments(a, b dataplane.Encap) bool {
	labelsA, _ := a.(dataplane.MPLS)
	labelsB, _ := b.(dataplane.MPLS)
	sidsA, _ := a.(dataplane.Seg6)
	sidsB, _ := b.(dataplane.Seg6)
	return slices.Equal(labelsA.Labels, labelsB.Labels) && slices.Equal(sidsA.Segments, sidsB.Segments)
}

// addGateways gives SRv6 hops the gateway that Linux asks of every hop of an
// IPv6 multipath route. It is never used.
func addGateways(hops []dataplane.Hop) {
	gateway := netip.AddrFrom16([16]byte{0xfe, 0x80})
	for i := range hops {
		gateway = gateway.Next()
		if !hops[i].Via.IsValid() {
			hops[i].Via = gateway
		}
	}
}
