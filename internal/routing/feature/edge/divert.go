package edge

import (
	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A routing rule must pick the packets of one table, and must not match their second lookup.
//
// The main table's are picked by their ports, and a VRF's IPv6 by its device. For IPv4 the
// rule sees the port and not the VRF, and a port that moved would lead into its old VRF.
// So a filter, which does see the VRF, marks those. IPv4's second lookup ignores the mark,
// but counting needs its bits, and a tunnel among the VRF's ports would route its outer
// packet by it. So another filter clears it on the way out.

// The positions of our filters precede those of SIDs, whose marks and headers prevail.
const (
	orderCheck  = network.OrderSRv6 - 2
	orderLowTTL = network.OrderSRv6 - 1
)

// pickedByMark reports whether a detour's packets can be told only by a mark of their own.
func (f family) pickedByMark() bool { return !f.ipv6 && f.table != dataplane.MainTable }

// divert adds a routing rule that leads into the detour. The link or the mark may be zero.
func (f *Feature) divert(v *plan.View, d detour, priority uint32, link string, mark uint32) {
	first := f.env.Reserved.FirstPriority
	rule := dataplane.Rule{IPv6: d.ipv6, Priority: first + priority, In: link, Table: d.private}
	if mark != 0 {
		rule.Mark, rule.Mask = mark, f.env.Reserved.MarkMask
	}
	v.Want(rule)
	if link == d.device {
		// From Linux 6.15, "iif red" also matches the second lookup, which comes in by lo.
		v.Want(dataplane.Rule{
			IPv6: d.ipv6, Priority: first + network.PrioritySecondLookup, In: network.Loopback, OwnVRF: true,
		})
	}
}

// markVRF marks the IPv4 packets of a detour's VRF that match, until they have been routed.
func (f *Feature) markVRF(v *plan.View, d detour, order uint16, match dataplane.Match) (mark uint32, ok bool) {
	mark, ok = f.env.Reserved.SpareMark(v, d.name)
	if !ok {
		return 0, false
	}
	mask := f.env.Reserved.MarkMask
	match.In, match.Destination = d.device, d.everywhere()
	v.Want(
		dataplane.Filter{
			Chain: dataplane.ChainMark, Order: order, Name: d.name, Match: match, SetMark: mark, MarkMask: mask,
		},
		dataplane.Filter{
			Chain: dataplane.ChainPostrouting, Name: d.name + "/unmark",
			Match: dataplane.Match{Mark: mark, Mask: mask}, MarkMask: mask,
		})
	return mark, true
}
