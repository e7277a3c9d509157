package headend

import (
	"encoding/binary"
	"net/netip"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// pinSIDs is 100::5352:0:0:0/96. It lies in the discard-only block of RFC 6666, which no one routes to us.
func pinSIDs() netip.Prefix {
	return netip.PrefixFrom(netip.AddrFrom16([16]byte{0: 0x01, 8: 0x53, 9: 0x52}), 96)
}

// Pin makes an SRv6 next hop leave through its neighbour, and returns it with its
// PinSID set. Other next hops come back as they are.
//
// Linux routes an encapsulated packet again on its first SID, whatever gateway
// the steering route names. So we put a segment in front, the pin SID: an End.T
// of this node's, whose private table holds only the neighbour. Reduced
// encapsulation keeps that segment out of the SRH, and End.T then takes it out
// of the destination, so what leaves is exactly H.Encaps of the list:
//
//	encapsulated   destination PIN,   SRH (B, A), 2 segments left
//	on the wire    destination A,     SRH (B, A), 1 segment left
func (h *HeadEnd) Pin(v *plan.View, next NextHop) (pinned NextHop, reason string) {
	if !next.IsSRv6() || next.Neighbor.Link == "" {
		return next, ""
	}
	// The store and the kernel know a pin as a relay, so that name must stay.
	table, reason := h.net.Reserved.PrivateTable(v, "relay/"+next.Neighbor.Link+"/"+next.Neighbor.Via.String())
	if reason != "" {
		return next, reason
	}
	bytes := pinSIDs().Addr().As16()
	binary.BigEndian.PutUint32(bytes[12:], table)
	next.PinSID = netip.AddrFrom16(bytes)
	entries := []dataplane.Entry{
		dataplane.Filter{
			Chain: dataplane.ChainGuard, Name: "relays",
			Match: dataplane.Match{NotIn: []string{network.Loopback}, Destination: pinSIDs()}, Verdict: dataplane.Drop,
		},
		dataplane.Filter{
			Chain: dataplane.ChainPostrouting, Order: network.OrderIsolationExempt, Name: "to-relays",
			Match:   dataplane.Match{InVRF: true, Out: network.Loopback, Destination: pinSIDs()},
			Verdict: dataplane.Accept,
		},
		dataplane.Route{Dst: network.EveryIPv6(), Table: table, Hops: []dataplane.Hop{next.Neighbor}},
		// As a local route, it also serves the packets that this node sends.
		dataplane.Route{Dst: network.Host(next.PinSID), Type: dataplane.Local, Hops: []dataplane.Hop{
			{Link: network.Loopback, Encap: dataplane.Seg6Local{Action: dataplane.EndT, Table: table}},
		}},
	}
	entries = append(entries, h.net.LoopbackUp(v)...)
	if reason := h.net.Unsupported(entries...); reason != "" {
		return next, reason
	}
	v.Want(entries...)
	return next, ""
}

// PinKeys returns the keys of the routes that make a next hop's PinSID work, if it has one.
func (n NextHop) PinKeys() []dataplane.Key {
	if !n.PinSID.IsValid() {
		return nil
	}
	table := binary.BigEndian.Uint32(n.PinSID.AsSlice()[12:])
	return []dataplane.Key{
		dataplane.RouteKey(dataplane.MainTable, network.Host(n.PinSID), 0),
		dataplane.RouteKey(table, network.EveryIPv6(), 0),
	}
}
