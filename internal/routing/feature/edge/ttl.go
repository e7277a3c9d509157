package edge

import (
	"fmt"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

const (
	// lowTTL is beyond where traceroute gives up, and below what any host starts with.
	lowTTL        = 32
	outerHopLimit = 64
	carriesIPv6   = 41
)

// A lowTTLDetour is taken by the packets that have its mark.
type lowTTLDetour struct {
	detour

	mark uint32
}

// withLowTTL matches what has a low TTL and is about to get an SRv6 header.
func (f family) withLowTTL() dataplane.Match {
	return dataplane.Match{Destination: f.everywhere(), HopLimitBelow: lowTTL + 1, RoutedTo: network.SIDLink}
}

// planLowTTL makes this node a hop for traceroute. Linux leaves the TTL of what it
// puts into SRv6 alone, so a packet with a low one takes a detour on any path.
func (f *Feature) planLowTTL(v *plan.View, of family) {
	if f.isPrivate(of.table) {
		return
	}
	d, ok := f.newDetour(v, "ttl", of)
	if !ok {
		return
	}
	v.Want(d.route(of.everywhere(), 0))
	f.exemptLocators(v, d)
	if !of.pickedByMark() {
		f.divertLowTTL(v, d)
		return
	}
	mark, ok := f.markVRF(v, d, orderLowTTL, of.withLowTTL())
	if !ok {
		return
	}
	f.divert(v, d, network.PriorityLowTTL, "", mark)
	// This mark has replaced the check's, and the packet may be too big as well.
	if c, checked := f.checks.Get(v, of); checked {
		f.divert(v, c.detour, network.PriorityCheckMTU, "", mark)
	}
}

// divertLowTTL serves the tables whose packets a rule can pick by their link. They share one mark.
func (f *Feature) divertLowTTL(v *plan.View, d detour) {
	mark, ok := f.env.Reserved.SpareMark(v, "edge/ttl")
	if !ok {
		return
	}
	if low := (lowTTLDetour{d, mark}); d.table == dataplane.MainTable {
		f.mainLowTTLs.Put(v, d.family, low)
	} else {
		f.divertLink(v, low, d.device)
	}

	// Linux copies an IPv6 packet's hop limit to the outer header. It would run out in the
	// core, whose answer goes to this node, and the far end would never be seen.
	if settings := f.env.SRv6.Get(v); d.ipv6 && settings.Source.IsValid() && !settings.OwnHopLimit {
		v.Want(dataplane.Filter{
			Chain: dataplane.ChainPostrouting, Order: orderLowTTL, Name: "edge/ttl",
			Match: dataplane.Match{
				Source: network.Host(settings.Source), Protocol: carriesIPv6, Mark: mark, Mask: f.env.Reserved.MarkMask,
			},
			SetHopLimit: outerHopLimit,
		})
	}
}

// divertLink leads a port of the main table, or a VRF's device, into the detour.
func (f *Feature) divertLink(v *plan.View, low lowTTLDetour, link string) {
	marker := dataplane.Filter{
		Chain: dataplane.ChainMark, Order: orderLowTTL, Name: "edge/ttl",
		Match: low.withLowTTL(), SetMark: low.mark, MarkMask: f.env.Reserved.MarkMask,
	}
	if low.table == dataplane.MainTable {
		marker.Name, marker.Match.In = fmt.Sprintf("edge/ttl-port/%s/%s", low.family, link), link
	} else {
		marker.Match.InVRF = true // one filter serves all VRFs
	}
	v.Want(marker)
	f.divert(v, low.detour, network.PriorityLowTTL, link, low.mark)
}
