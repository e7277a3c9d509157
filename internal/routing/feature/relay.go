package feature

import (
	"encoding/binary"
	"net/netip"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// Relay makes an SRv6 way leave through its neighbour, and returns it with its
// Relay set. Other ways come back as they are.
//
// Linux routes an encapsulated packet again on its first SID, whatever gateway
// the steering route names. So we put a segment in front, the relay: an End.T
// of this node's, whose private table holds only the neighbour. Reduced
// encapsulation keeps that segment out of the SRH, and End.T then takes it out
// of the destination, so what leaves is exactly H.Encaps of the list:
//
//	encapsulated   destination RELAY, SRH (B, A), 2 segments left
//	on the wire    destination A,     SRH (B, A), 1 segment left
func (e *Env) Relay(v *plan.View, way Way) (relayed Way, reason string) {
	if !way.IsSRv6() || way.Next.Link == "" {
		return way, ""
	}
	table, reason := e.Reserved.PrivateTable(v, "relay/"+way.Next.Link+"/"+way.Next.Via.String())
	if reason != "" {
		return way, reason
	}
	// Relays lie in the discard-only block of RFC 6666, which no one routes to us.
	relays := netip.MustParsePrefix("100::5352:0:0:0/96")
	bytes := relays.Addr().As16()
	binary.BigEndian.PutUint32(bytes[12:], table)
	way.Relay = netip.AddrFrom16(bytes)
	entries := []dataplane.Entry{
		dataplane.Filter{
			Chain: dataplane.ChainGuard, Name: "relays",
			Match: dataplane.Match{NotIn: []string{Loopback}, Destination: relays}, Verdict: dataplane.Drop,
		},
		dataplane.Filter{
			Chain: dataplane.ChainPostrouting, Order: OrderIsolationExempt, Name: "to-relays",
			Match: dataplane.Match{InVRF: true, Out: Loopback, Destination: relays}, Verdict: dataplane.Accept,
		},
		dataplane.Route{Dst: EveryIPv6(), Table: table, Hops: []dataplane.Hop{way.Next}},
		// As a local route, it also serves the packets that this node sends.
		dataplane.Route{Dst: Host(way.Relay), Type: dataplane.Local, Hops: []dataplane.Hop{
			{Link: Loopback, Encap: dataplane.Seg6Local{Action: dataplane.EndT, Table: table}},
		}},
	}
	entries = append(entries, e.LoopbackUp(v)...)
	if reason := e.Unsupported(entries...); reason != "" {
		return way, reason
	}
	v.Want(entries...)
	return way, ""
}

// RelayKeys returns the keys of the routes that make a way's relay work, if it has one.
func (w Way) RelayKeys() []dataplane.Key {
	if !w.Relay.IsValid() {
		return nil
	}
	table := binary.BigEndian.Uint32(w.Relay.AsSlice()[12:])
	return []dataplane.Key{
		dataplane.RouteKey(dataplane.MainTable, Host(w.Relay), 0),
		dataplane.RouteKey(table, EveryIPv6(), 0),
	}
}
