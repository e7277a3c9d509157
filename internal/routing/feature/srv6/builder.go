package srv6

import (
	"cmp"
	"net/netip"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// The places of our filters in ChainMark and ChainPostrouting.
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

// A recipe composes the entries of one SID from three parts.
//
// A private table holds the SID's paths as default routes, and an action that
// takes a table, such as End.T, sends packets there. That gives any behaviour
// weights, backups and a second encapsulation.
//
// A mark, set by a filter, selects a table through a policy rule. That lets one
// SID have different actions for different packets, and it also steers the
// lookup after an action that takes no table, such as End with PSP.
//
// The loop is where the main table sends a marked SID's packets that have no
// mark, because another local SID has just handed them on. See [Feature.planLoop].
//
// A behaviour says what it needs by setting the fields under "actions", and
// finish uses no more machinery than those call for: most SIDs are one route.
type recipe struct {
	*Feature
	v          *plan.View
	behavior   *behavior
	parameters *tree.Node
	locator    network.Locator
	sid        netip.Prefix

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
	// exits are routes for the lookup that follows an encapsulation.
	exits []dataplane.Route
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

func (r *recipe) add(entries ...dataplane.Entry) { r.entries = append(r.entries, entries...) }

// wait notes a cause not to install the SID, if there is one.
func (r *recipe) wait(reason string) { r.reason = cmp.Or(r.reason, reason) }

func (r *recipe) refuse(format string, args ...any) { r.wait(r.v.Refuse(format, args...)) }

func (r *recipe) refuseUnsupported(format string, args ...any) {
	r.wait(r.v.RefuseUnsupported(format, args...))
}

func (r *recipe) isMicro() bool { return r.locator.BlockBits != 0 }

// name identifies one of the SID's parts, among allocations and among filters.
func (r *recipe) name(part string) string { return "sid/" + r.sid.Addr().String() + "/" + part }

func (r *recipe) newTable(owner string) uint32 {
	table, reason := r.env.Reserved.PrivateTable(r.v, owner)
	r.wait(reason)
	return table
}

func (r *recipe) newMark(owner string) uint32 {
	mark, reason := r.env.Reserved.Mark(r.v, owner)
	r.wait(reason)
	return mark
}

// advance is the step of End: on to the next segment, which is looked up in a table.
func (r *recipe) advance(table uint32) {
	end := dataplane.Seg6Local{Action: dataplane.End}
	if !r.behavior.psp && !r.isMicro() {
		r.action = end
		if table != dataplane.MainTable {
			r.action = dataplane.Seg6Local{Action: dataplane.EndT, Table: table}
		}
		return
	}
	// Only End has the flavours, and only one at a time.
	if table != dataplane.MainTable {
		r.lookup = table
	}
	if r.behavior.psp {
		r.action = dataplane.Seg6Local{Action: dataplane.End, Flavors: dataplane.PSP}
	}
	if r.isMicro() {
		r.action, r.lastAction = shifting(end, r.locator, r.sid), r.action
	}
}

// finish turns the actions into entries.
func (r *recipe) finish() {
	if r.reason != "" {
		return
	}
	sorts := isSet(r.onIPv6) || isSet(r.onIPv4) || r.delivers
	r.marked = sorts || r.lookup != 0 || len(r.exits) > 0 || r.source.IsValid() || r.mark != 0
	if r.marked {
		r.addMarked(sorts)
	} else {
		r.addActions(0)
	}
	if r.reason != "" {
		return
	}
	for _, entry := range r.entries {
		if err := r.env.Capabilities.Check(entry); err != nil {
			r.refuseUnsupported("this %s cannot be installed: %v", r.behavior.name, err)
			return
		}
	}
}

func isSet(action dataplane.Seg6Local) bool { return action.Action != 0 }

// alone is the SID with nothing after it in its carrier.
func (r *recipe) alone() netip.Prefix { return network.Host(r.sid.Addr()) }

func (r *recipe) addActions(table uint32) {
	r.addAction(r.sid, table, r.action)
	if isSet(r.lastAction) {
		r.addAction(r.alone(), table, r.lastAction)
	}
}

func (r *recipe) addAction(dst netip.Prefix, table uint32, action dataplane.Seg6Local) {
	route := network.SIDRoute(dst, action)
	route.Table = table
	r.add(route)
	if action.VRFTable != 0 {
		r.add(network.StrictVRFs())
	}
}

func (r *recipe) addMarked(sorts bool) {
	r.add(intoLoop(r.sid, 0))
	table := r.newTable(r.name("action"))
	if r.mark == 0 {
		r.mark = r.newMark(r.name("action"))
	}
	r.addActions(table)
	r.addExits(table)
	r.add(r.markRule(r.mark, 0, table),
		r.marker(orderSID, "action", dataplane.Match{Destination: r.sid}, r.mark, dataplane.Continue))
	if r.lookup != 0 {
		r.add(r.markRule(r.mark, 1, r.lookup), r.markRule(r.mark, 2, 0))
	}
	if r.source.IsValid() {
		r.add(dataplane.Filter{
			Chain: dataplane.ChainPostrouting, Order: orderSource, Name: r.name("source"),
			Match: dataplane.Match{
				Mark: r.mark, Mask: r.env.Reserved.MarkMask, Protocol: carriesIPv6,
			}, SetSource: r.source,
		})
	}
	if sorts {
		r.addLastSegment()
	}
}

// addLastSegment sorts out the packets that have no segment left. What has no
// action of its own keeps its first mark, and the kernel drops it as an error.
func (r *recipe) addLastSegment() {
	r.add(dataplane.Filter{
		Chain: dataplane.ChainMark, Order: orderSegmentsLeft, Name: r.name("segments-left"),
		Match: dataplane.Match{Destination: r.alone(), SRH: dataplane.SRHSegmentsLeft}, Verdict: dataplane.Accept,
	})
	r.addPayload("ipv6", carriesIPv6, r.onIPv6)
	r.addPayload("ipv4", carriesIPv4, r.onIPv4)
	if r.delivers {
		table, mark := r.newTable("srv6/deliver"), r.newMark("srv6/deliver")
		marker := r.marker(orderDelivery, "deliver", dataplane.Match{Destination: r.alone()}, mark, dataplane.Accept)
		marker.Count = true // a local route has no counter
		r.add(deliver(r.alone(), table), r.markRule(mark, 0, table), marker)
	}
}

func (r *recipe) addPayload(part string, protocol uint8, action dataplane.Seg6Local) {
	mark := r.mark
	if isSet(action) {
		table := r.newTable(r.name(part))
		mark = r.newMark(r.name(part))
		r.addAction(r.alone(), table, action)
		r.addExits(table)
		r.add(r.markRule(mark, 0, table))
	}
	r.add(r.marker(orderPayload, part, dataplane.Match{Destination: r.alone(), Protocol: protocol},
		mark, dataplane.Accept))
}

func (r *recipe) addExits(table uint32) {
	for _, route := range r.exits {
		route.Table = table
		r.add(route)
	}
}

func (r *recipe) marker(
	order uint16, part string, match dataplane.Match, mark uint32, verdict dataplane.Verdict,
) dataplane.Filter {
	return dataplane.Filter{
		Chain: dataplane.ChainMark, Order: order, Name: r.name(part), Match: match,
		SetMark: mark, MarkMask: r.env.Reserved.MarkMask, Verdict: verdict,
	}
}

// markRule is one of up to three steps in routing a marked packet. Table 0 ends the search.
func (r *recipe) markRule(mark, step, table uint32) dataplane.Rule {
	reserved := r.env.Reserved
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
func (r *recipe) addVRF(table uint32) dataplane.Seg6Local {
	action, entries := r.env.Reserved.PortlessVRF(table)
	r.add(entries...)
	return action
}

// requestMachinery asks for what the SID shares with others.
func (r *recipe) requestMachinery() {
	r.requestLoop()
	if r.delivers {
		r.needsDelivery.Put(r.v, true)
	}
	if r.answers != 0 {
		r.oamRequests.Put(r.v, r.answers)
	}
}

func (r *recipe) requestLoop() {
	if r.marked {
		r.needsLoop.Put(r.v, true)
	}
}
