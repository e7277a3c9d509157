package headend

import (
	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// CarriesPolicy reports whether the active path of some policy leaves by a link.
func (h *HeadEnd) CarriesPolicy(r plan.Reader, link string) bool {
	_, ok := h.policyPorts.Get(r, link)
	return ok
}

// NotePolicyPorts adds the rule behind [HeadEnd.CarriesPolicy].
func (h *HeadEnd) NotePolicyPorts(p *plan.Planner) {
	plan.ForFirst(p, h.Policies, h.notePolicyPorts).
		Reads(h.net.Routes).
		Writes(h.policyPorts)
}

func (h *HeadEnd) notePolicyPorts(v *plan.View, policy Policy) {
	for _, next := range policy.NextHops {
		if next.Neighbor.Link != "" {
			h.policyPorts.Put(v, next.Neighbor.Link, struct{}{})
		}
		if !next.IsSRv6() {
			continue
		}
		route, _ := h.net.Resolve(v, dataplane.MainTable, network.Host(next.SIDs[0]))
		for _, hop := range route.Hops {
			h.policyPorts.Put(v, hop.Link, struct{}{})
		}
	}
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
