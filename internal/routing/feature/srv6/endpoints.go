package srv6

import (
	"fmt"
	"net/netip"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/yang/schema"
)

func (r *recipe) end() { r.endIn(dataplane.MainTable) }

func (r *recipe) endT() { r.endIn(r.readTable(r.behavior.n.table)) }

func (r *recipe) endIn(table uint32) {
	r.advance(table)
	r.ultimateSegmentPop()
	if !r.behavior.usd {
		return
	}
	r.onIPv6 = r.decapIPv6(table)
	// In a table without a VRF, IPv4 is dropped and the rest of the SID works.
	r.onIPv4, _ = r.decapIPv4(table)
}

func (r *recipe) ultimateSegmentPop() {
	if r.behavior.usp {
		r.deliverLocally()
	}
}

func (r *recipe) deliverLocally() {
	r.delivers = true
	if !r.hasDomain.Get(r.v) {
		r.refuse("%s makes Linux accept an SRH at every local address, "+
			"and so needs the edge of the SR domain to be guarded; configure /routing/srv6/domain",
			r.behavior.name)
	}
}

func (r *recipe) endX() {
	paths := r.crossConnects()
	if r.parameters.Leaf(r.behavior.n.protected).Bool() && len(paths.configured) < 2 {
		r.refuse("protected is true, but there is no second path to take over; " +
			"add one with role BACKUP, or remove protected")
	}
	if paths.encapsulates() && (r.behavior.psp || r.isMicro()) {
		r.refuseUnsupported("Linux cannot add segments to a packet after PSP or a micro-SID shift; " +
			"use End.X without PSP, in a locator without micro-sid")
	}
	r.ultimateSegmentPop()
	if r.reason != "" {
		return
	}
	if neighbor, ok := paths.plainNeighbor(); ok && !r.behavior.psp && !r.behavior.usd {
		r.action = (dataplane.Seg6Local{Action: dataplane.EndX, NextHop: neighbor})
		if !r.isMicro() {
			return
		}
		r.action = shifting(r.action, r.locator, r.sid)
		if r.env.Capabilities.Require(dataplane.ActionFeature(dataplane.EndX, dataplane.NextCSID)) == nil {
			return
		}
		r.action = dataplane.Seg6Local{}
	}
	r.advanceAlong(paths)
}

// advanceAlong is End.X through a private table.
func (r *recipe) advanceAlong(paths pathSet) {
	table := r.addPaths(paths, network.EveryIPv6(), encapsulate(dataplane.ModeEncap))
	r.advance(table)
	if r.behavior.usd {
		r.addDefaults(paths, network.EveryIPv4(), table, encapsulate(dataplane.ModeEncap))
		r.onIPv6, r.onIPv4 = dataplane.Seg6Local{Action: dataplane.EndDT6, Table: table}, r.addVRF(table)
	}
}

func (r *recipe) endDX6() {
	paths := r.crossConnects()
	if neighbor, ok := paths.plainNeighbor(); ok {
		r.action = dataplane.Seg6Local{Action: dataplane.EndDX6, NextHop: neighbor}
	} else if r.reason == "" {
		r.action = dataplane.Seg6Local{
			Action: dataplane.EndDT6, Table: r.addPaths(paths, network.EveryIPv6(), encapsulate(dataplane.ModeEncap)),
		}
	}
}

// endDX4 never uses the kernel's End.DX4, which asks a neighbour's subnet for the
// inner destination rather than for the neighbour.
func (r *recipe) endDX4() {
	if paths := r.crossConnects(); r.reason == "" {
		r.action = r.addVRF(r.addPaths(paths, network.EveryIPv4(), encapsulate(dataplane.ModeEncap)))
	}
}

func (r *recipe) endDT6() { r.action = r.decapIPv6(r.readTable(r.behavior.n.table)) }

func (r *recipe) endDT4() {
	action, reason := r.decapIPv4(r.readTable(r.behavior.n.table))
	r.action = action
	r.wait(reason)
}

func (r *recipe) endDT46() {
	table, ipv4Table := r.readTable(r.behavior.n.table), r.readTable(r.behavior.n.ipv4Table)
	if table != ipv4Table {
		r.refuse("lookup-table-ipv4 is %d and lookup-table-ipv6 is %d, but a Linux VRF has one table for both; "+
			"make them equal, or use an End.DT4 and an End.DT6",
			ipv4Table, table)
	}
	ipv4, reason := r.decapIPv4(table)
	r.wait(reason)
	r.action = (dataplane.Seg6Local{Action: dataplane.EndDT46, VRFTable: table})
	if table == dataplane.MainTable {
		r.action, r.onIPv4 = r.decapIPv6(table), ipv4
	}
}

// decapIPv6 goes through the table's VRF if it has one, so that its sockets get their packets.
func (r *recipe) decapIPv6(table uint32) dataplane.Seg6Local {
	if table != dataplane.MainTable {
		if _, ok := r.env.VRFsByTable.Get(r.v, table); ok {
			return dataplane.Seg6Local{Action: dataplane.EndDT6, VRFTable: table}
		}
	}
	return dataplane.Seg6Local{Action: dataplane.EndDT6, Table: table}
}

func (r *recipe) decapIPv4(table uint32) (action dataplane.Seg6Local, reason string) {
	if table == dataplane.MainTable {
		return dataplane.Seg6Local{Action: dataplane.EndDX4, NextHop: netip.IPv4Unspecified()}, ""
	}
	if _, ok := r.env.VRFsByTable.Get(r.v, table); !ok {
		return action, fmt.Sprintf("no VRF uses table %d, and Linux decapsulates IPv4 only into a VRF; "+
			"add one under /routing/vrfs", table)
	}
	return dataplane.Seg6Local{Action: dataplane.EndDT4, VRFTable: table}, ""
}

func (r *recipe) readTable(leaf *schema.Node) uint32 {
	table := feature.Uint32(r.parameters.Leaf(leaf))
	r.checkTable(leaf, table)
	return table
}

func (r *recipe) checkTable(leaf *schema.Node, table uint32) {
	switch private := r.env.Reserved.Tables(); {
	case table == 0 || table == dataplane.LocalTable:
		r.refuse("%s %d is not a table that packets are forwarded by; use %d for the main table",
			leaf.Name(), table, dataplane.MainTable)
	case private.Contains(table):
		r.refuse("%s %d is among srconfd's private tables (%d to %d); choose another, or move those with --first-table",
			leaf.Name(), table, private.Low, private.High)
	}
}

// binding returns the recipe of a SID that is bound to SRv6 segment lists.
func binding(mode dataplane.Seg6Mode) func(*recipe) {
	return func(r *recipe) {
		if r.isMicro() {
			r.refuseUnsupported("Linux cannot add segments to a packet after a micro-SID shift; "+
				"put this %s in a locator without micro-sid", r.behavior.name)
		}
		if leaf := r.behavior.n.source; leaf != nil {
			r.useSource(r.parameters.Leaf(leaf).Addr())
		}
		paths := r.segmentLists()
		if r.reason != "" {
			return
		}
		if mode == dataplane.ModeEncap && len(paths.configured) == 1 {
			r.action = dataplane.Seg6Local{Action: dataplane.EndB6Encaps, Segments: paths.usable[0].Segments}
			r.pinExits(paths)
			return
		}
		r.advance(r.addPaths(paths, network.EveryIPv6(), encapsulate(mode)))
	}
}

func (r *recipe) useSource(source netip.Addr) {
	if !network.IsRoutable(source) {
		r.refuse("%s", badSource(source))
	} else if source != r.env.SRv6.Get(r.v).Source {
		r.source = source
	}
}

func (r *recipe) endBM() {
	if paths := r.labelStacks(); r.reason == "" {
		r.advance(r.addPaths(paths, network.EveryIPv6(), func(p path) dataplane.Encap {
			return dataplane.MPLS{Labels: p.Labels}
		}))
	}
}

// The nflog groups that get a copy of each packet for an OAM SID.
const (
	punted         = 8986
	puntedWithTime = 8987
)

// punting returns the recipe of a SID that hands its packets to OAM. The segment
// after it is the target of a ping or traceroute: the packet goes round the loop
// with that destination, and this host answers it if it is a local SID.
func punting(group uint16) func(*recipe) {
	return func(r *recipe) {
		if r.isMicro() {
			r.refuseUnsupported("%s finds its target in the SRH, not in a carrier; "+
				"put it in a locator without micro-sid", r.behavior.name)
		}
		r.deliverLocally()
		if r.reason != "" {
			return
		}
		loop, answerMark, mask := r.newTable("srv6/oam-loop"), r.newMark("srv6/oam-answer"), r.env.Reserved.MarkMask
		r.mark, r.answers = r.newMark(r.name("action")), r.newTable("srv6/oam-answer")
		r.advance(loop)
		r.add(
			dataplane.Filter{
				Chain: dataplane.ChainMark, Order: orderPunt, Name: r.name("punt"),
				Match: dataplane.Match{Destination: r.sid}, LogGroup: group,
			},
			intoLoop(network.EveryIPv6(), loop),
			r.marker(orderOAMTarget, "target", dataplane.Match{In: loopIn, Mark: r.mark, Mask: mask},
				answerMark, dataplane.Accept),
			r.markRule(answerMark, 0, r.answers), r.markRule(answerMark, 2, 0))
	}
}

func (r *recipe) endDX2() {
	port := r.behavior.n.port
	link := r.parameters.Child(port.Parent()).Leaf(port).String()
	r.wait(r.env.Link(r.v, link).Unusable())
	r.action = dataplane.Seg6Local{Action: dataplane.EndDX2, OutLink: link}
	r.paths = []network.SIDPath{{Index: 1, Frames: true, Link: link}}
}
