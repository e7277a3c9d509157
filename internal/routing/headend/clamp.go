package headend

import (
	"fmt"
	"math"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// MSS returns the largest TCP segment that fits an MTU.
func MSS(mtu uint32, ipv6 bool) uint16 {
	headers := ipv4HeaderSize + tcpHeaderSize
	if ipv6 {
		headers = ipv6HeaderSize + tcpHeaderSize
	}
	return uint16(min(max(less(mtu, headers), 1), math.MaxUint16))
}

// clamps lowers the MSS in both directions. It is the SYN that comes from the
// prefix that limits what is sent to it; the other keeps replies as small.
func (h *HeadEnd) clamps(r plan.Reader, s Steering, mtu uint32) []dataplane.Entry {
	mss := MSS(mtu, s.Dst.Addr().Is6())
	name := fmt.Sprintf("clamp/%d/%s/%d", s.VRF.Table, s.Dst, s.Metric)
	back := func(port string) dataplane.Entry {
		return dataplane.Filter{
			Chain: dataplane.ChainPostrouting, Name: name + "/" + port,
			Match: dataplane.Match{Out: port, Source: s.Dst}, ClampMSS: mss,
		}
	}
	entries := []dataplane.Entry{
		dataplane.Filter{
			Chain: dataplane.ChainGuard, Name: name,
			Match: dataplane.Match{In: s.VRF.Name, Destination: s.Dst}, ClampMSS: mss,
		},
	}
	if s.VRF.Name == "" {
		return append(entries, back(""))
	}
	// A packet that a label pops into a VRF meets no hook that names the VRF.
	for port := range h.vrfPorts.Scan(r, plan.NameKey(s.VRF.Name)) {
		entries = append(entries, back(port.Value))
	}
	return entries
}

// A vrfPort is a link that configuration puts in a VRF.
type vrfPort struct{ vrf, link string }

func (p vrfPort) key() plan.Key { return plan.NameKey(p.vrf) + plan.NameKey(p.link) }

// NoteVRFPorts adds the rule that finds the links on which a VRF's MSS is clamped.
func (h *HeadEnd) NoteVRFPorts(p *plan.Planner) {
	plan.ForFirst(p, h.net.ConfiguredLinks, h.noteVRFPort).Writes(h.vrfPorts)
}

func (h *HeadEnd) noteVRFPort(v *plan.View, link network.ConfiguredLink) {
	if link.VRF.Name != "" && link.VRF.Name != link.Name {
		h.vrfPorts.Put(v, vrfPort{link.VRF.Name, link.Name}, link.Name)
	}
}
