package diagnose

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// maxLookups bounds the routes that one packet takes within this node.
const maxLookups = 6

// An outPath is one way for a packet to leave this node. Where it has no neighbour,
// the kernel routes it. The zero value leaves everything to the kernel.
type outPath struct {
	headend.NextHop

	mode dataplane.Seg6Mode
}

func (p outPath) hasSegments() bool { return p.IsSRv6() || len(p.Labels) > 0 }

// policyPaths returns a path for each next hop of each list. Each has its neighbour,
// since a packet that the kernel routed could have its hop limit rewritten.
func (n Node) policyPaths(policy headend.Policy) (paths []outPath) {
	for _, next := range policy.NextHops {
		p := outPath{next, policy.Mode}
		if next.Neighbor.Link != "" {
			paths = append(paths, p)
		} else {
			first := n.Env.CompressSIDs(n.Plan, next.SIDs)[0]
			paths = append(paths, n.continuePath(p, dataplane.MainTable, first, maxLookups)...)
		}
	}
	return paths
}

// routePaths returns the route that a VRF has for a destination, and its paths.
func (n Node) routePaths(vrf string, destination netip.Addr) (route, []outPath, error) {
	table, err := n.table(vrf)
	if err != nil {
		return route{}, nil, err
	}
	if destination.IsLoopback() || n.hasAddress(table, destination) {
		return route{}, []outPath{{}}, nil
	}
	r, found := n.lookup(table, network.Host(destination))
	if !found || len(r.Hops) == 0 {
		return r, nil, tree.Errorf(tree.TagOperationFailed, nil,
			"no route leads to %s in VRF %s; \"srconfd explain\" says why", destination, n.vrfName(table))
	}
	paths := n.continuePath(outPath{}, table, destination, maxLookups)
	if len(paths) == 1 && !paths[0].hasSegments() {
		return r, []outPath{{}}, nil
	}
	return r, paths, nil
}

func (n Node) hasAddress(table uint32, addr netip.Addr) bool {
	for row := range n.Env.KernelAddressesByIP.Scan(n.Plan, plan.AddrKey(addr)) {
		if link := row.Value.Link; n.Env.Link(n.Plan, link).VRF.Table == table || link == n.vrfName(table) {
			return true
		}
	}
	return false
}

// continuePath looks a packet's destination up in a table, and returns a path for each
// way in which it then leaves. Those whose link has no carrier come last.
func (n Node) continuePath(p outPath, table uint32, destination netip.Addr, lookups int) (paths []outPath) {
	r, _ := n.lookup(table, network.Host(destination))
	if len(r.Hops) == 0 || lookups == 0 {
		return []outPath{p}
	}
	var dead []outPath
	for _, hop := range r.Hops {
		if taken := n.takeHop(p, hop, destination, lookups-1); n.Env.Link(n.Plan, hop.Link).Carrier {
			paths = append(paths, taken...)
		} else {
			dead = append(dead, taken...)
		}
	}
	return slices.Concat(paths, dead)
}

func (n Node) takeHop(p outPath, hop dataplane.Hop, destination netip.Addr, lookups int) []outPath {
	switch encap := hop.Encap.(type) {
	case dataplane.Seg6:
		if p.IsSRv6() {
			return []outPath{p}
		}
		p.SIDs, p.mode = encap.Segments, encap.Mode
		return n.continuePath(p, dataplane.MainTable, p.SIDs[0], lookups)
	case dataplane.Seg6Local:
		if encap.Action != dataplane.EndT || len(p.SIDs) < 2 {
			return []outPath{p}
		}
		// A pin SID, after which the packet is as H.Encaps makes it. See [headend.HeadEnd.Pin].
		p.SIDs, p.mode = p.SIDs[1:], dataplane.ModeEncap
		return n.continuePath(p, encap.Table, p.SIDs[0], lookups)
	case dataplane.MPLS:
		p.Labels = encap.Labels
	}
	if link, _ := n.Env.KernelLinks.Get(n.Plan, hop.Link); link.Kind == dataplane.VRF && !hop.Via.IsValid() {
		return n.continuePath(p, link.Table, destination, lookups)
	}
	neighbor, _ := n.Env.Neighbor(n.Plan, dataplane.MainTable, hop.Link, cmp.Or(hop.Via.Unmap(), destination))
	p.Neighbor = neighbor.Hop()
	return []outPath{p}
}
