package static

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A routeKey is what the kernel holds one route for.
type routeKey struct {
	table, metric uint32
	dst           netip.Prefix
}

func (k routeKey) key() plan.Key {
	return plan.NumberKey(k.table) + plan.PrefixKey(k.dst) + plan.NumberKey(k.metric)
}

// An outcome says why the route with a key is not wanted, if it is not.
type outcome struct {
	key    routeKey
	reason string
	// unusedHop says why one of its next hops is left out, if one is.
	unusedHop string
}

func (f *Feature) planRoute(n *familyNodes) func(*plan.View, *tree.Node) {
	return func(v *plan.View, entry *tree.Node) {
		vrf, ok := f.instances.Get(v, v.OuterKey(f.n.protocol.list))
		if !ok {
			return
		}
		config := n.config.Decode(entry)
		at := config.key(vrf)
		route := dataplane.Route{Dst: at.dst, Table: at.table, Metric: at.metric}
		var reason, unusedHop string
		switch config.Special {
		case "blackhole":
			route.Type = dataplane.Blackhole
		case "unreachable":
			route.Type = dataplane.Unreachable
		case "prohibit":
			route.Type = dataplane.Prohibit
		case "receive":
			route.Type, route.Hops = dataplane.Local, []dataplane.Hop{{Link: cmp.Or(vrf.Name, network.Loopback)}}
		default:
			route.Hops, unusedHop = f.liveHops(v, at, config.hops())
			if len(route.Hops) == 0 {
				reason = unusedHop
			}
		}
		if reason == "" {
			reason = f.env.Want(v, route)
		}
		if reason == "" {
			f.env.Routes.Put(v, at.table, at.dst, network.Route{Route: route, Source: network.FromStatic})
		}
		f.outcomes.Put(v, at, outcome{at, reason, unusedHop})
	}
}

// liveHops keeps the hops that can carry packets now, and says why the first of
// the others cannot. Linux would go on using a link without carrier, and never
// turn to another hop or a higher metric.
func (f *Feature) liveHops(v *plan.View, at routeKey, configured []hopConfig) (hops []dataplane.Hop, reason string) {
	for _, hop := range configured {
		refusal := network.CheckNextHop(v, hop.Link, hop.Via)
		switch {
		case hop.Link == "" && !hop.Via.IsValid():
			refusal = v.Refuse("a next hop of %s is empty; give it a next-hop-address, an outgoing-interface or both",
				at.dst)
		case len(configured) > 1 && at.dst.Addr().Is6() && !hop.Via.IsValid():
			refusal = v.RefuseUnsupported("Linux needs an address for each of several IPv6 next hops; "+
				"give the one through %q a next-hop-address", hop.Link)
		}
		if refusal != "" {
			return nil, refusal
		}
		neighbor, waiting := f.env.Neighbor(v, at.table, hop.Link, hop.Via)
		waiting = cmp.Or(waiting, neighbor.Link.Dead())
		if waiting != "" {
			reason = cmp.Or(reason, waiting)
		} else if live := neighbor.Hop(); !slices.Contains(hops, live) {
			hops = append(hops, live)
		}
	}
	return hops, reason
}

func refuseDuplicates(v *plan.View, rows []plan.Row[outcome]) {
	for _, rival := range rows[1:] {
		at := rival.Value.key
		v.RefuseAt(v.PathOf(rival.Owner), tree.TagInvalidValue,
			"%s also has a route to %s with metric %d in this table; "+
				"give one another metric, or list both next hops in one route",
			v.PathOf(rows[0].Owner), at.dst, at.metric)
	}
}
