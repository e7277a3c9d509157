package srv6

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// CrossConnect returns the claim on a SID that leads to IPv6 neighbours, for a
// protocol to file. It is an End.X with USD, so that as the last segment it serves
// a neighbour that knows no SRv6. With no path it is an End with USD, which routes.
//
// The locator must be a plain one, and the rule must precede [Feature.InstallSIDs].
func (f *Feature) CrossConnect(
	v *plan.View, locator network.Locator, addr netip.Addr, ways []network.SIDPath,
) network.SID {
	r := recipe{Feature: f, v: v, behavior: &behavior{
		name: "End_USD", flavors: flavors{usd: true},
	}, locator: locator, sid: network.Host(addr)}
	var paths pathSet
	for _, way := range ways {
		if neighbor, waiting := f.env.Neighbor(v, 0, way.Link, way.Via); waiting == "" {
			paths.usable, r.paths = append(paths.usable, path{SIDPath: way, neighbor: neighbor}), append(r.paths, way)
		}
	}
	paths.configured = paths.usable
	if len(paths.usable) == 0 {
		r.end()
	} else {
		r.behavior.name = "End.X_USD"
		r.advanceAlong(paths)
	}
	r.finish()
	sid := network.SID{Prefix: r.sid, Behavior: r.behavior.name, Reason: cmp.Or(locator.Reason, r.reason)}
	if sid.Reason == "" {
		sid.Entries, sid.Paths = slices.Clip(r.entries), r.paths
		r.requestLoop()
	}
	return sid
}

// CrossConnectInputs is what [Feature.CrossConnect] reads.
func (f *Feature) CrossConnectInputs() plan.Group {
	return plan.Group{f.hasDomain, f.env.VRFsByTable, f.env.NeighborInputs()}
}

// CrossConnectOutputs is what [Feature.CrossConnect] writes.
func (f *Feature) CrossConnectOutputs() plan.Group { return plan.Group{f.needsLoop} }
