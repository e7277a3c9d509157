package srv6

import (
	"cmp"
	"net/netip"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// The order of our filters in ChainMark and ChainPostrouting.
const (
	orderReturned = network.OrderSRv6 + iota
	orderFromVRF
	orderOAMTarget
	orderPunt
	orderSID
	orderSegmentsLeft
	orderPayload
	orderDelivery
	orderOuterHeader
	orderSource
)

// A sidBuilder composes the entries of one SID from three parts.
//
// A private table holds the SID's paths as default routes, and an action that
// takes a table, such as End.T, sends packets there. That gives any behaviour
// weights, backups and a second encapsulation.
//
// A mark, set by a filter, selects a table through a routing rule. That lets one
// SID have different actions for different packets, and it also steers the
// lookup after an action that takes no table, such as End with PSP.
//
// The loop is where the main table sends a marked SID's packets that have no
// mark, because another local SID has just handed them on. See [Feature.planLoop].
//
// A behaviour says what it needs by setting the fields under "actions", and
// finish adds no more entries than those call for: most SIDs are one route.
type sidBuilder struct {
	*Feature
	v        *plan.View
	behavior *behavior
	locator  network.Locator
	sid      netip.Prefix

	// Actions. action takes every packet that the others leave.
	action dataplane.Seg6Local
	// lastAction, if set, takes a micro-SID that is the last of its carrier.
	lastAction dataplane.Seg6Local
	// onIPv6 and onIPv4, if set, take packets with no segment left and that payload.
	onIPv6, onIPv4 dataplane.Seg6Local
	// delivers hands packets with no segment left and any other payload to this host.
	delivers bool
	// lookup, if set, confines the lookup that follows action to one table.
	lookup uint32
	// firstSegments are routes for the lookup that follows an encapsulation.
	firstSegments []dataplane.Route
	// source, if set, replaces that of the header that action adds.
	source netip.Addr
	// mark, if set, is the one for action's packets, in place of a new one.
	mark uint32

	entries []dataplane.Entry
	paths   []network.SIDPath
	marked  bool
	// answers is the table that an OAM SID finds its targets in.
	answers uint32
	// reason is the first cause not to install the SID.
	reason string
}

func (b *sidBuilder) add(entries ...dataplane.Entry) { b.entries = append(b.entries, entries...) }

// wait notes a cause not to install the SID, if there is one.
func (b *sidBuilder) wait(reason string) { b.reason = cmp.Or(b.reason, reason) }

func (b *sidBuilder) refuse(format string, args ...any) { b.wait(b.v.Refuse(format, args...)) }

func (b *sidBuilder) refuseUnsupported(format string, args ...any) {
	b.wait(b.v.RefuseUnsupported(format, args...))
}

func (b *sidBuilder) isMicro() bool { return b.locator.BlockBits != 0 }

// name identifies one of the SID's parts, among allocations and among filters.
func (b *sidBuilder) name(part string) string { return "sid/" + b.sid.Addr().String() + "/" + part }

func (b *sidBuilder) newTable(owner string) uint32 {
	table, reason := b.env.Reserved.PrivateTable(b.v, owner)
	b.wait(reason)
	return table
}

func (b *sidBuilder) newMark(owner string) uint32 {
	mark, reason := b.env.Reserved.Mark(b.v, owner)
	b.wait(reason)
	return mark
}

// advance is the step of End: on to the next segment, which is looked up in a table.
func (b *sidBuilder) advance(table uint32) {
	end := dataplane.Seg6Local{Action: dataplane.End}
	if !b.behavior.psp && !b.isMicro() {
		b.action = end
		if table != dataplane.MainTable {
			b.action = dataplane.Seg6Local{Action: dataplane.EndT, Table: table}
		}
		return
	}
	// Only End has the flavours, and only one at a time.
	if table != dataplane.MainTable {
		b.lookup = table
	}
	if b.behavior.psp {
		b.action = dataplane.Seg6Local{Action: dataplane.End, Flavors: dataplane.PSP}
	}
	if b.isMicro() {
		b.action, b.lastAction = shifting(end, b.locator, b.sid), b.action
	}
}

// finish turns the actions into entries.
func (b *sidBuilder) finish() {
	if b.reason != "" {
		return
	}
	byPayload := isSet(b.onIPv6) || isSet(b.onIPv4) || b.delivers
	b.marked = byPayload || b.lookup != 0 || len(b.firstSegments) > 0 || b.source.IsValid() || b.mark != 0
	if b.marked {
		b.addMarked(byPayload)
	} else {
		b.addActions(0)
	}
	if b.reason != "" {
		return
	}
	for _, entry := range b.entries {
		if err := b.env.Capabilities.Check(entry); err != nil {
			b.refuseUnsupported("this %s cannot be installed: %v", b.behavior.name, err)
			return
		}
	}
}

func isSet(action dataplane.Seg6Local) bool { return action.Action != 0 }

// alone is the SID with nothing after it in its carrier.
func (b *sidBuilder) alone() netip.Prefix { return network.Host(b.sid.Addr()) }

func (b *sidBuilder) addActions(table uint32) {
	b.addAction(b.sid, table, b.action)
	if isSet(b.lastAction) {
		b.addAction(b.alone(), table, b.lastAction)
	}
}

func (b *sidBuilder) addAction(dst netip.Prefix, table uint32, action dataplane.Seg6Local) {
	route := network.SIDRoute(dst, action)
	route.Table = table
	b.add(route)
	if action.VRFTable != 0 {
		b.add(network.StrictVRFs())
	}
}

func (b *sidBuilder) addMarked(byPayload bool) {
	b.add(intoLoop(b.sid, 0))
	table := b.newTable(b.name("action"))
	if b.mark == 0 {
		b.mark = b.newMark(b.name("action"))
	}
	b.addActions(table)
	b.addFirstSegments(table)
	b.add(b.markRule(b.mark, 0, table),
		b.marker(orderSID, "action", dataplane.Match{Destination: b.sid}, b.mark, dataplane.Continue))
	if b.lookup != 0 {
		b.add(b.markRule(b.mark, 1, b.lookup), b.markRule(b.mark, 2, 0))
	}
	if b.source.IsValid() {
		b.add(dataplane.Filter{
			Chain: dataplane.ChainPostrouting, Order: orderSource, Name: b.name("source"),
			Match:     dataplane.Match{Mark: b.mark, Mask: b.env.Reserved.MarkMask, Protocol: carriesIPv6},
			SetSource: b.source,
		})
	}
	if byPayload {
		b.addLastSegment()
	}
}

// addLastSegment sorts out the packets that have no segment left. What has no
// action of its own keeps its first mark, and the kernel drops it as an error.
func (b *sidBuilder) addLastSegment() {
	b.add(dataplane.Filter{
		Chain: dataplane.ChainMark, Order: orderSegmentsLeft, Name: b.name("segments-left"),
		Match: dataplane.Match{Destination: b.alone(), SRH: dataplane.SRHSegmentsLeft}, Verdict: dataplane.Accept,
	})
	b.addPayload("ipv6", carriesIPv6, b.onIPv6)
	b.addPayload("ipv4", carriesIPv4, b.onIPv4)
	if b.delivers {
		table, mark := b.newTable("srv6/deliver"), b.newMark("srv6/deliver")
		marker := b.marker(orderDelivery, "deliver", dataplane.Match{Destination: b.alone()}, mark, dataplane.Accept)
		marker.Count = true // a local route has no counter
		b.add(deliver(b.alone(), table), b.markRule(mark, 0, table), marker)
	}
}

func (b *sidBuilder) addPayload(part string, protocol uint8, action dataplane.Seg6Local) {
	mark := b.mark
	if isSet(action) {
		table := b.newTable(b.name(part))
		mark = b.newMark(b.name(part))
		b.addAction(b.alone(), table, action)
		b.addFirstSegments(table)
		b.add(b.markRule(mark, 0, table))
	}
	match := dataplane.Match{Destination: b.alone(), Protocol: protocol}
	b.add(b.marker(orderPayload, part, match, mark, dataplane.Accept))
}

func (b *sidBuilder) addFirstSegments(table uint32) {
	for _, route := range b.firstSegments {
		route.Table = table
		b.add(route)
	}
}

func (b *sidBuilder) marker(
	order uint16, part string, match dataplane.Match, mark uint32, verdict dataplane.Verdict,
) dataplane.Filter {
	return dataplane.Filter{
		Chain: dataplane.ChainMark, Order: order, Name: b.name(part), Match: match,
		SetMark: mark, MarkMask: b.env.Reserved.MarkMask, Verdict: verdict,
	}
}

// markRule is one of up to three steps in routing a marked packet. Table 0 ends the search.
func (b *sidBuilder) markRule(mark, step, table uint32) dataplane.Rule {
	reserved := b.env.Reserved
	return dataplane.Rule{
		IPv6: true, Priority: reserved.FirstPriority + network.PrioritySID + step,
		Mark: mark, Mask: reserved.MarkMask, Table: table,
	}
}

// deliver returns a route that hands packets to this host.
func deliver(dst netip.Prefix, table uint32) dataplane.Route {
	return dataplane.Route{
		Dst: dst, Table: table, Type: dataplane.Local, Hops: []dataplane.Hop{{Link: network.Loopback}},
	}
}

// addVRF puts a VRF without ports on a private table, since that is the only
// kind of table that Linux decapsulates IPv4 into.
func (b *sidBuilder) addVRF(table uint32) dataplane.Seg6Local {
	action, entries := b.env.Reserved.PortlessVRF(table)
	b.add(entries...)
	return action
}

// requestShared asks for what the SID shares with others.
func (b *sidBuilder) requestShared() {
	b.requestLoop()
	if b.delivers {
		b.needsDelivery.Put(b.v, true)
	}
	if b.answers != 0 {
		b.oamRequests.Put(b.v, b.answers)
	}
}

func (b *sidBuilder) requestLoop() {
	if b.marked {
		b.needsLoop.Put(b.v, true)
	}
}
