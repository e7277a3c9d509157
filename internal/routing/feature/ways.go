package feature

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A Way is a segment list whose first segment has been resolved. A first label
// with several next hops gives several.
type Way struct {
	Weight uint32
	// MTU is that of the outgoing link, or the smallest of several.
	MTU uint32

	// SIDs are those of an SRv6 way, not yet packed. Linux routes the packet on
	// the first of them, by a route of RouteBits bits, unless Next has a link.
	SIDs      []netip.Addr
	RouteBits int
	// Labels are those that an MPLS way puts on the wire, which may be none.
	Labels []uint32

	// Next is the neighbour. Its weight and encapsulation are not set.
	Next dataplane.Hop
	// Relay takes an SRv6 packet to Next. See [Env.Relay].
	Relay netip.Addr
	// NoIPv6 is set if Next's link cannot hold an IPv6 route.
	NoIPv6 bool
}

// IsSRv6 reports whether the way has SIDs rather than labels.
func (w Way) IsSRv6() bool { return len(w.SIDs) > 0 }

// ResolveList returns the ways of a segment list, weighted among themselves, or
// why it is invalid. The rule must follow those that write labels, configured
// SIDs and routes. An SRv6 way with a neighbour still needs [Env.Relay].
func (n *Network) ResolveList(r plan.Reader, list SegmentList) (ways []Way, reason string) {
	switch {
	case len(list.SIDs) == 0 && len(list.Labels) == 0:
		return nil, "the list has no segment"
	case len(list.SIDs) > 0 && len(list.Labels) > 0:
		return nil, "the list mixes labels with SRv6 SIDs"
	case len(list.SIDs) > 0 && !n.SRv6.Get(r).Enabled:
		return nil, SRv6Disabled
	case list.NextHop.IsValid():
		way, reason := n.wayThrough(r, list.Link, list.NextHop)
		if reason != "" {
			return nil, reason
		}
		way.Labels, way.SIDs = list.Labels, list.SIDs
		return []Way{way}, ""
	case len(list.SIDs) > 0:
		return n.resolveSIDs(r, list.SIDs)
	}
	return n.resolveLabels(r, list.Labels)
}

func (n *Network) wayThrough(r plan.Reader, link string, via netip.Addr) (way Way, reason string) {
	neighbor, waiting := n.Neighbor(r, dataplane.MainTable, link, via)
	configured, _ := n.ConfiguredLinks.Get(r, neighbor.Link.Name)
	return Way{
		Weight: 1, MTU: neighbor.Link.MTU, Next: neighbor.Hop(), NoIPv6: configured.NoIPv6,
	}, cmp.Or(waiting, neighbor.Link.Dead())
}

// resolveLabels does at the head end what the label table would do to a packet
// that arrived with this stack.
func (n *Network) resolveLabels(r plan.Reader, stack []uint32) (ways []Way, reason string) {
	label, ok := n.Label(r, stack[0])
	if !ok {
		foreign, ok := n.ForeignLabels.Get(r, stack[0])
		if !ok {
			return nil, fmt.Sprintf("label %d is not in the label table; "+
				"add a mapping entry or a static label, or give the list a next-hop", stack[0])
		}
		label.Hops = foreign.Hops
	}
	reason = label.Reason
	for _, hop := range label.Hops {
		if !hop.Via.IsValid() {
			if hop.Link == Loopback && len(hop.Out) == 0 && len(stack) > 1 {
				return n.resolveLabels(r, stack[1:])
			}
			reason = cmp.Or(reason, "it ends at this node; add a segment that leads to a neighbour")
			continue
		}
		way, waiting := n.wayThrough(r, hop.Link, hop.Via)
		if waiting != "" {
			reason = cmp.Or(reason, waiting)
			continue
		}
		way.Weight, way.Labels = max(hop.Weight, 1), slices.Concat(hop.Out, stack[1:])
		ways = append(ways, way)
	}
	if len(ways) == 0 {
		return nil, fmt.Sprintf("label %d: %s", stack[0], cmp.Or(reason, "it has no next hop"))
	}
	return ways, ""
}

func (n *Network) resolveSIDs(r plan.Reader, sids []netip.Addr) (ways []Way, reason string) {
	if own, ok := n.SIDs.Get(r, sids[0]); ok {
		return n.resolveOwnSID(r, own, sids[1:])
	}
	route, ok := n.ResolveLive(r, dataplane.MainTable, Host(n.PackSIDs(r, sids)[0]))
	if locator, local := n.LocatorOf(r, sids[0]); local && route.Dst.Bits() <= locator.Prefix.Bits() {
		return nil, fmt.Sprintf("%s lies in this node's locator %q, which has no such SID; correct the first segment",
			sids[0], locator.Name)
	}
	if !ok {
		return nil, fmt.Sprintf("no route other than a default leads to %s over a link with carrier; "+
			"add one, or check the link", sids[0])
	}
	return []Way{{Weight: 1, MTU: n.routeMTU(r, route), SIDs: sids, RouteBits: route.Dst.Bits()}}, ""
}

// resolveOwnSID takes the action of a first SID that is this node's, since Linux
// does not apply its SIDs to its own packets.
func (n *Network) resolveOwnSID(r plan.Reader, own SID, rest []netip.Addr) (ways []Way, reason string) {
	behavior, _, _ := strings.Cut(own.Behavior, "_")
	// Some identities join their first flavour with a dot, as in End.PSP_USD.
	behavior = strings.TrimSuffix(strings.TrimSuffix(behavior, ".PSP"), ".USP")
	extends := slices.ContainsFunc(own.Paths, func(path SIDPath) bool { return len(path.Segments) > 0 })
	switch sid := own.Prefix.Addr(); {
	case behavior != "End" && behavior != "End.X" || extends:
		return nil, fmt.Sprintf("%s is this node's own %s SID; of those, only End and plain End.X can begin a list",
			sid, own.Behavior)
	case own.Reason != "":
		return nil, fmt.Sprintf("SID %s: %s", sid, own.Reason)
	case len(rest) == 0:
		return nil, fmt.Sprintf("%s is this node's own SID; add a segment after it", sid)
	case behavior == "End":
		return n.resolveSIDs(r, rest)
	}
	var backups []Way
	for _, path := range own.Paths {
		way, waiting := n.wayThrough(r, path.Link, path.Via)
		way.Weight, way.SIDs = max(path.Weight, 1), rest
		switch {
		case waiting != "":
			reason = cmp.Or(reason, waiting)
		case path.Primary || !path.Backup:
			ways = append(ways, way)
		default:
			backups = append(backups, way)
		}
	}
	if len(ways) == 0 {
		ways = backups
	}
	if len(ways) == 0 {
		return nil, fmt.Sprintf("SID %s: %s", own.Prefix.Addr(), cmp.Or(reason, "it has no path"))
	}
	return ways, ""
}
