// Package headend does the work of an SR Policy's head end (RFC 9256), from a
// segment list to forwarding entries.
//
// [HeadEnd.ResolveList] turns a list into resolved next hops, and a policy has
// those of its active path. [HeadEnd.Steer] turns them into a route for a prefix,
// with the service SID, the MSS clamps and whatever else Linux needs beside it.
package headend

import (
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A HeadEnd is how features supply SR Policies and send traffic into them.
type HeadEnd struct {
	// LearnedPaths is from the protocols, as facts or from rules. A path whose
	// policy is not configured brings one into being.
	LearnedPaths *plan.Table[LearnedPathID, LearnedPath]
	// Policies is from policy, by name. PoliciesByID has those with a colour.
	// Send traffic into one with [HeadEnd.Steer].
	Policies     *plan.Table[string, Policy]
	PoliciesByID *plan.Table[PolicyID, Policy]

	net *network.Network
	// vrfPorts holds the names of links. Scan it with the [plan.NameKey] of a VRF.
	vrfPorts *plan.Table[vrfPort, string]
	// policyPorts holds the links that active paths leave by.
	policyPorts *plan.Table[string, struct{}]
	// steeredMTUs is from Steer, for routes whose service SID leaves less room
	// than their policy has. A policy's first row is its smallest.
	steeredMTUs *plan.Table[steeredMTU, uint32]

	tallyTables
}

// New adds the head end's tables to the planner.
func New(p *plan.Planner, net *network.Network) *HeadEnd {
	return &HeadEnd{
		LearnedPaths: plan.NewTable[LearnedPathID, LearnedPath](p, "learned candidate paths", LearnedPathID.key),
		Policies:     plan.NewTable[string, Policy](p, "policies", plan.NameKey),
		PoliciesByID: plan.NewTable[PolicyID, Policy](p, "coloured policies", PolicyID.Key),
		net:          net,
		vrfPorts:     plan.NewTable[vrfPort, string](p, "VRF ports", vrfPort.key),
		policyPorts:  plan.NewTable[string, struct{}](p, "ports of policies", plan.NameKey),
		steeredMTUs:  plan.NewTable[steeredMTU, uint32](p, "MTUs of steered routes", steeredMTU.key),
		tallyTables:  newTallyTables(p),
	}
}

// ResolveInputs is what [HeadEnd.ResolveList] and [HeadEnd.Pin] read.
func (h *HeadEnd) ResolveInputs() plan.Group {
	n := h.net
	return plan.Group{
		n.NeighborInputs(), n.Routes,
		n.LabelInputs(), n.ForeignLabels,
		n.SRv6, n.SIDs, n.LocatorsByPrefix, n.MicroBlocks,
	}
}

// SteerInputs is what [HeadEnd.Steer] and [HeadEnd.Steered] read.
func (h *HeadEnd) SteerInputs() plan.Group {
	return plan.Group{h.ResolveInputs(), h.net.SRGB, h.vrfPorts}
}

// SteerOutputs is what [HeadEnd.Steer] writes.
func (h *HeadEnd) SteerOutputs() plan.Group { return plan.Group{h.steeredPrefixes, h.steeredMTUs} }
