package srmpls

import (
	"fmt"
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// follow returns the hops that take a mapped label along the route to its
// prefix, or why there are none.
func (f *Feature) follow(v *plan.View, b binding) (hops []dataplane.LabelHop, reason string) {
	route, ok := f.env.Resolve(v, dataplane.MainTable, b.prefix)
	if !ok {
		return nil, "no route other than a default covers the prefix; add one"
	}
	if route.Type != dataplane.Unicast {
		return nil, fmt.Sprintf("the route to %s is of type %s; add one that forwards", route.Dst, route.Type)
	}
	for _, hop := range route.Hops {
		out := dataplane.LabelHop{Link: hop.Link, Via: hop.Via, Weight: hop.Weight}
		switch {
		case !hop.Via.IsValid() && hop.Encap != nil:
			continue // a tunnel, with no neighbour to send a label to
		case !hop.Via.IsValid() && !f.isNeighbor(v, b):
			// Without a gateway the kernel would address frames to the port itself.
			return f.popHere, ""
		case !hop.Via.IsValid():
			out.Via = b.prefix.Addr()
		case !b.prefix.Contains(hop.Via):
			out.Out = []uint32{b.label}
		}
		hops = append(hops, out)
	}
	if len(hops) == 0 {
		return nil, fmt.Sprintf("the route to %s leads only into a tunnel; add one through a neighbour", route.Dst)
	}
	return hops, ""
}

// isNeighbor reports whether an on-link prefix is a single other node. Its SID
// must reach that node, because the next label is the node's to read.
func (f *Feature) isNeighbor(v *plan.View, b binding) bool {
	if !b.prefix.IsSingleIP() {
		return false
	}
	_, ours := f.env.Resolve(v, dataplane.LocalTable, b.prefix)
	return !ours
}

func swaps(hops []dataplane.LabelHop) bool {
	return slices.ContainsFunc(hops, func(hop dataplane.LabelHop) bool { return len(hop.Out) > 0 })
}

type srMPLSConfig struct {
	PreferSR bool `yang:"srconfd-sr-mpls:prefer-sr"`
}

func (f *Feature) planPreferSR(v *plan.View, srMPLS *tree.Node) {
	f.preferSR.Put(v, f.n.config.Decode(srMPLS).PreferSR)
}

// push sends IP traffic for a mapped prefix along the hops of its label.
func (f *Feature) push(v *plan.View, label network.Label) {
	// A prefix has one route, so of its two algorithms the default one provides it.
	if preferred, ok := f.bindings.Get(v, target{label.Prefix, shortestPath}); ok && preferred.label != label.In {
		return
	}
	route := dataplane.Route{Dst: label.Prefix, Metric: network.MetricPreferSR}
	for _, next := range label.Hops {
		neighbor, waiting := f.env.Neighbor(v, dataplane.MainTable, next.Link, next.Via)
		if waiting != "" {
			continue
		}
		hop := neighbor.Hop()
		hop.Weight = next.Weight
		if len(next.Out) > 0 {
			hop.Encap = dataplane.MPLS{Labels: next.Out}
		}
		route.Hops = append(route.Hops, hop)
	}
	if len(route.Hops) > 0 {
		f.env.Want(v, route)
	}
}
