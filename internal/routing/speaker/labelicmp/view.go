package labelicmp

import (
	"math"
	"net/netip"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/feature/srmpls"
	"github.com/srconfd/srconfd/internal/routing/network"
)

// A view is one plan, with what must be looked up for every packet. It never changes.
type view struct {
	srmpls.Wanted

	// ports names the links that take labels, by index.
	ports    map[int]string
	loopback dataplane.LinkState
	// widest is the largest MTU by which a labelled packet can reach this node.
	widest int
}

func newView(wanted srmpls.Wanted, before *view) *view {
	if before != nil && !wanted.PortsChanged(before.Wanted) {
		v := *before
		v.Wanted = wanted
		return &v
	}
	v := &view{Wanted: wanted, ports: map[int]string{}}
	for port := range wanted.Ports() {
		v.ports[port.Index] = port.Name
		if port.Name == network.Loopback {
			v.loopback = port
		} else {
			v.widest = max(v.widest, int(port.MTU))
		}
	}
	return v
}

// unlimited is the room of a label that sends nothing to a neighbour.
const unlimited = math.MaxInt32

// room returns the size of the largest packet, with its labels as they came, that a hop can send.
func (v *view) room(hop dataplane.LabelHop) int {
	link, exists := v.Link(hop.Link)
	if !exists || link.Name == network.Loopback || link.Kind == dataplane.VRF {
		return unlimited // what comes next has its own check
	}
	return int(link.MTU) + labelSize*(1-len(hop.Out))
}

// liveRoom returns the least and the most room among the hops of a label that have carrier.
func (v *view) liveRoom(label uint32) (least, most int) {
	least = unlimited
	for _, hop := range v.Hops(label) {
		if link, _ := v.Link(hop.Link); link.Carrier {
			room := v.room(hop)
			least, most = min(least, room), max(most, room)
		}
	}
	return least, most
}

// A path is how an answer leaves: by the label table if it has labels, or else by a routing table.
type path struct {
	labels stack
	vrf    network.VRF
}

// returnPath finds how to answer a packet. An answer leaves its labels only for the
// table that the packet itself is known to belong to.
func (v *view) returnPath(p packet) (_ path, ok bool) {
	main := network.VRF{Table: dataplane.MainTable}
	for labels := p.stack; ; labels = labels[1:] {
		hops := v.Hops(labels[0].label())
		if len(hops) == 0 {
			return path{}, false
		}
		vrf, pops := v.popsInto(hops)
		here := pops && hops[0].Link == network.Loopback && len(hops) == 1
		switch {
		case len(labels) > 1 && here:
			continue
		case len(labels) > 1:
			// A VRF reads no label, so that packet had nowhere to go.
			return path{labels, main}, !pops || vrf.Name == ""
		case pops && (here || vrf.Name != ""):
			return path{vrf: vrf}, true
		case (pops || v.IsPrefixSID(labels[0].label())) && v.Reaches(p.source):
			// This way works even if the path is broken further on.
			return path{vrf: main}, true
		}
		return path{labels, main}, true
	}
}

// popsInto reports whether all hops pop the label, and do so into one VRF.
func (v *view) popsInto(hops []dataplane.LabelHop) (vrf network.VRF, ok bool) {
	vrf = v.VRF(hops[0].Link)
	for _, hop := range hops {
		if len(hop.Out) > 0 || v.VRF(hop.Link) != vrf {
			return vrf, false
		}
	}
	return vrf, true
}

// source chooses the address that an answer comes from.
//
// Without one of the packet's family, IPv4 has the dummy address of RFC 7600, as Linux's own
// errors do. IPv6 has an IPv4 address behind 96 zero bits, and not the mapped form that
// 6PE routers use: Linux refuses to route that out of a VRF, so the far PE would lose it.
func (v *view) source(a action) netip.Addr {
	dummy := netip.AddrFrom4([4]byte{192, 0, 0, 8})
	ipv4 := dummy
	for addr := range v.Addresses(a.path.vrf, a.port, a.packet.destination) {
		if addr.Is4() == a.packet.source.Is4() {
			return addr
		}
		if addr.Is4() && ipv4 == dummy {
			ipv4 = addr
		}
	}
	if a.packet.source.Is4() {
		return dummy
	}
	var compatible [16]byte
	copy(compatible[12:], ipv4.AsSlice())
	return netip.AddrFrom16(compatible)
}
