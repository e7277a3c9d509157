package headend

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A Steering is a route that puts segments on its traffic.
type Steering struct {
	// VRF has no name for the main table or a private one.
	VRF    network.VRF
	Dst    netip.Prefix
	Metric uint32
	// Policy may be zero, to go by Service alone; its Mode then still applies.
	// NextHops from [HeadEnd.ResolveList] can stand in for a policy's.
	Policy Policy
	// Service, if any, is a last segment after the policy's.
	Service Segment
}

// Steered is what a [Steering] comes to.
type Steered struct {
	// Entries are the route, first, and whatever else it needs. There are none if
	// the traffic is left to other routes.
	Entries []dataplane.Entry
	// Reason says why the traffic does not go as asked: why there is no route, or
	// one that discards or goes by the service SID alone.
	Reason string
	// MTU is the largest packet that the policy carries, or 0 if it carries none.
	MTU uint32

	// room is the largest packet that the route carries, by whatever way.
	room uint32
}

// Steer wants the entries of [HeadEnd.Steered]. It never refuses the configuration.
func (h *HeadEnd) Steer(v *plan.View, s Steering) Steered {
	steered := h.Steered(v, s)
	h.Install(v, steered)
	h.tally(v, s, steered)
	if s.Policy.Name != "" && !s.Service.IsZero() && steered.MTU > 0 {
		h.steeredMTUs.Put(v, steeredMTU{s.Policy.Name, steered.MTU}, steered.MTU)
	}
	return steered
}

// Steered works out a route. It only reads, so state can ask again what a rule
// once asked, and nothing need be kept for each route.
func (h *HeadEnd) Steered(r plan.Reader, s Steering) Steered {
	s.VRF.Table = cmp.Or(s.VRF.Table, dataplane.MainTable)
	steered := h.through(r, s)
	switch {
	case steered.Reason == "" && s.Policy.DropOnInvalid && !s.Policy.NextHops[0].IsSRv6():
		// Linux deletes a route along with its link, before we can replace it.
		steered.Entries = append(steered.Entries, s.discard(s.Metric+1))
	case steered.Reason == "":
	case s.Policy.DropOnInvalid:
		steered.Entries = []dataplane.Entry{s.discard(s.Metric)}
		steered.Reason += "; traffic is discarded, as drop-on-invalid asks"
	case !s.Service.IsZero():
		alone := h.byServiceAlone(r, s)
		if s.Policy.Name == "" && !s.Policy.Up() {
			return alone
		}
		steered.Entries, steered.room = alone.Entries, alone.room
		if alone.Reason == "" {
			steered.Reason += "; traffic goes by the service SID alone"
		} else {
			steered.Reason += "; the service SID alone does not serve: " + alone.Reason
		}
	}
	return steered
}

func (s Steering) discard(metric uint32) dataplane.Route {
	return dataplane.Route{Dst: s.Dst, Table: s.VRF.Table, Metric: metric, Type: dataplane.Blackhole}
}

func (h *HeadEnd) byServiceAlone(r plan.Reader, s Steering) Steered {
	list := SegmentList{SIDs: []netip.Addr{s.Service.Addr}}
	if s.Service.IsLabel {
		// Outside the SRGB, the number means something else here than at the far
		// end, perhaps another customer's VRF.
		if _, global := h.net.SRGB.Get(r).Index(s.Service.Label); !global {
			reason := fmt.Sprintf("label %d is not in the SRGB, so only the far end can read it", s.Service.Label)
			return Steered{Reason: reason}
		}
		list = SegmentList{Labels: []uint32{s.Service.Label}}
	}
	nextHops, reason := h.ResolveList(r, list)
	if reason != "" {
		return Steered{Reason: reason}
	}
	s.Policy = Policy{Mode: s.Policy.Mode, ClampMSS: s.Policy.ClampMSS, NextHops: nextHops}
	s.Service = Segment{}
	return h.through(r, s)
}

// through sends the traffic along the policy's next hops, or gives only a reason.
func (h *HeadEnd) through(r plan.Reader, s Steering) Steered {
	if !s.Policy.Up() {
		return Steered{Reason: fmt.Sprintf("policy %q is down", s.Policy.Name)}
	}
	nextHops, reason := s.fitNextHops()
	if len(nextHops) == 0 {
		return Steered{Reason: reason}
	}
	group := h.sharedHops(r, s, nextHops)
	route := dataplane.Route{Dst: s.Dst, Table: s.VRF.Table, Metric: s.Metric, Hops: group.hops}
	steered := Steered{Entries: []dataplane.Entry{route}, MTU: group.mtu, room: group.mtu}
	if s.VRF.Name != "" && slices.ContainsFunc(route.Hops, isSRv6) {
		leak, reason := h.encapsulateFromVRF(r, s.VRF.Name)
		if reason != "" {
			return Steered{Reason: reason}
		}
		steered.Entries = append(steered.Entries, leak...)
	}
	if s.Policy.ClampMSS {
		steered.Entries = append(steered.Entries, h.clamps(r, s, steered.MTU)...)
	}
	if reason := h.net.Unsupported(steered.Entries...); reason != "" {
		return Steered{Reason: reason}
	}
	return steered
}

func isSRv6(hop dataplane.Hop) bool { return hop.Link == network.SIDLink }

// encapsulateFromVRF returns the entries that SRv6 encapsulation in a VRF needs.
// Linux looks the outer destination up in the VRF's table, so a rule sends what
// has our source to the main one, and a filter stops customers who forge it.
func (h *HeadEnd) encapsulateFromVRF(r plan.Reader, vrf string) (entries []dataplane.Entry, reason string) {
	settings := h.net.SRv6.Get(r)
	switch {
	case !settings.Enabled:
		return nil, network.SRv6Disabled
	case !settings.Source.IsValid():
		return nil, "SRv6 encapsulation in a VRF needs a source; set /routing/srv6/encapsulation/source-address"
	}
	source := network.Host(settings.Source)
	return []dataplane.Entry{
		dataplane.Filter{
			Chain: dataplane.ChainGuard, Name: "forged-source/" + vrf,
			Match: dataplane.Match{In: vrf, Source: source}, Count: true, Verdict: dataplane.Drop,
		},
		dataplane.Rule{
			IPv6: true, Priority: h.net.Reserved.FirstPriority + network.PriorityFromVRF,
			From: source, In: vrf, Table: dataplane.MainTable,
		},
	}, ""
}
