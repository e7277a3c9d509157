package headend

import (
	"math"
	"net/netip"
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// Sizes on the wire.
const (
	labelSize      = 4
	sidSize        = 16
	srhSize        = 8
	ipv4HeaderSize = 20
	ipv6HeaderSize = 40
	tcpHeaderSize  = 20
)

// Room returns the largest packet that fits an MTU once it is encapsulated.
func Room(mtu uint32, encap dataplane.Encap) uint32 { return less(mtu, overhead(encap)) }

// overhead returns how much an encapsulation adds to a packet.
func overhead(encap dataplane.Encap) int {
	switch encap := encap.(type) {
	case dataplane.MPLS:
		return labelSize * len(encap.Labels)
	case dataplane.Seg6:
		switch count := len(encap.Segments); {
		case encap.Mode == dataplane.ModeInline:
			return srhSize + sidSize*(count+1)
		case encap.Mode != dataplane.ModeEncapRed:
			return ipv6HeaderSize + srhSize + sidSize*count
		case count > 1:
			return ipv6HeaderSize + srhSize + sidSize*(count-1)
		}
		return ipv6HeaderSize
	}
	return 0
}

// less subtracts, and stops at zero.
func less(size uint32, by int) uint32 {
	return uint32(max(int64(size)-int64(by), 0)) //nolint:gosec // It lies between 0 and size.
}

// routeMTU returns the largest packet that fits every hop of a route.
func (h *HeadEnd) routeMTU(r plan.Reader, route network.Route) uint32 {
	mtu := uint32(math.MaxUint32)
	for _, hop := range route.Hops {
		mtu = min(mtu, Room(h.net.Link(r, hop.Link).MTU, hop.Encap))
	}
	return mtu
}

type steeredMTU struct {
	policy string
	mtu    uint32
}

func (s steeredMTU) key() plan.Key { return plan.NameKey(s.policy) + plan.NumberKey(s.mtu) }

// EffectiveMTU returns the largest packet that fits a policy that is up, with
// the service SID of any route that is steered into it.
func (h *HeadEnd) EffectiveMTU(state *plan.State, policy Policy) uint32 {
	for row := range h.steeredMTUs.Scan(state, plan.NameKey(policy.Name)) {
		return row.Value
	}
	return h.room(state, Steering{Policy: policy})
}

// FrameMTU returns the largest Ethernet frame that fits between here and a service
// SID, through a policy that may be zero. It fails if no route leads there.
func (h *HeadEnd) FrameMTU(r plan.Reader, policy Policy, service netip.Addr) (mtu uint32, ok bool) {
	policy.NextHops = slices.DeleteFunc(slices.Clone(policy.NextHops), func(next NextHop) bool {
		return !next.IsSRv6()
	})
	if policy.Up() {
		return h.room(r, Steering{Policy: policy, Service: Segment{Addr: service}}), true
	}
	// The SID alone may go by any route, a default too.
	route, ok := h.net.Lookup(r, dataplane.MainTable, network.Host(service))
	return less(h.routeMTU(r, route), ipv6HeaderSize), ok && route.Type == dataplane.Unicast && !policy.DropOnInvalid
}

// room returns the largest packet that fits every next hop of a route's policy.
func (h *HeadEnd) room(r plan.Reader, s Steering) uint32 {
	room := uint32(math.MaxUint32)
	for _, next := range s.Policy.NextHops {
		_, fits := h.hop(r, s, next)
		room = min(room, fits)
	}
	return room
}
