package edge

import (
	"fmt"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A routing rule must pick the packets of one table, and must not match their second lookup.
//
// The main table's are picked by their ports, and a VRF's IPv6 by its device. For IPv4 the
// rule sees the port and not the VRF, and a port that moved would lead into its old VRF.
// So a filter, which does see the VRF, marks those. IPv4's second lookup ignores the mark,
// but counting needs its bits, so another filter clears it on the way.

// The positions of our filters precede those of SIDs, whose marks and headers prevail.
const (
	orderCheck  = network.OrderSRv6 - 2
	orderLowTTL = network.OrderSRv6 - 1
)

// pickedByMark reports whether a detour's packets can be told only by a mark of their own.
func (f family) pickedByMark() bool { return !f.ipv6 && f.table != dataplane.MainTable }

// rule returns a routing rule that leads into the detour. The link or the mark may be zero.
func (f *Feature) rule(d detour, priority uint32, link string, mark uint32) dataplane.Rule {
	rule := dataplane.Rule{IPv6: d.ipv6, Priority: f.env.Reserved.FirstPriority + priority, In: link, Table: d.private}
	if mark != 0 {
		rule.Mark, rule.Mask = mark, f.env.Reserved.MarkMask
	}
	return rule
}

// markVRF marks the IPv4 packets of a detour's VRF that match, until they take the detour.
func (f *Feature) markVRF(v *plan.View, d detour, order uint16, match dataplane.Match) (mark uint32, ok bool) {
	name := fmt.Sprintf("edge/%s/%d", d.purpose, d.table)
	mark, ok = f.env.Reserved.SpareMark(v, name)
	if !ok {
		return 0, false
	}
	mask := f.env.Reserved.MarkMask
	match.In, match.Destination = d.device, d.everywhere()
	v.Want(
		dataplane.Filter{
			Chain: dataplane.ChainMark, Order: order, Name: name, Match: match, SetMark: mark, MarkMask: mask,
		},
		dataplane.Filter{
			Chain: dataplane.ChainPostrouting, Name: fmt.Sprint("edge/unmark/", d.table),
			Match: dataplane.Match{Out: d.device, Destination: d.everywhere()}, MarkMask: mask,
		})
	return mark, true
}
