package static

import (
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/yang/schema"
)

// State implements [feature.Feature].
func (f *Feature) State(s feature.Snapshot) *tree.Node {
	return feature.StateAt(f.n.routing, func(b *tree.Builder) {
		b.Add(feature.Lazy(f.n.interfaces.Parent(), func(b *tree.Builder) {
			b.SetLeafList(f.n.interfaces, f.routedLinks(s))
		}))
		b.Add(feature.Lazy(f.n.protocol.list.Parent(), func(b *tree.Builder) { f.protocols(b, s) }))
		b.Add(feature.Lazy(f.n.rib.list.Parent(), func(b *tree.Builder) { f.ribs(b, s) }))
	})
}

// routedLinks lists the links that have an address.
func (f *Feature) routedLinks(s feature.Snapshot) (names []schema.Value) {
	for address := range f.env.KernelAddresses.Values(s.Plan) {
		names = append(names, schema.StringValue(address.Link))
	}
	return slices.Compact(names)
}

func (f *Feature) protocols(b *tree.Builder, s feature.Snapshot) {
	n := &f.n.protocol
	b.Add(feature.Build(n.list, func(b *tree.Builder) {
		b.SetKey(tree.KeyOf(f.n.own, schema.StringValue(network.OwnProtocol)))
	}))
	for instance := range feature.Configured(s.Plan.Config(), n.list.Parent()).List(n.list).All() {
		b.Add(feature.Build(n.list, func(b *tree.Builder) {
			b.SetKey(instance.Key())
			container := f.n.families[0].route.Parent().Parent()
			if routes := instance.Child(container); routes != nil {
				b.Add(feature.Build(container, func(b *tree.Builder) {
					for _, family := range f.n.families {
						b.Add(f.routes(s, family, instance.Key(), routes))
					}
				}))
			}
		}))
	}
}

func (f *Feature) routes(s feature.Snapshot, n *familyNodes, instance tree.Key, routes *tree.Node) *tree.Node {
	vrf, planned := f.instances.Get(s.Plan, instance)
	return feature.Build(n.route.Parent(), func(b *tree.Builder) {
		configured := routes.Child(n.route.Parent()).List(n.route)
		b.SetList(n.route, feature.Annotate(configured, func(b *tree.Builder, entry *tree.Node) {
			if !planned {
				n.state.Set(b, network.NoVRF)
				return
			}
			f.routeState(b, s, n, n.config.Decode(entry).key(vrf))
		}))
	})
}

func (f *Feature) routeState(b *tree.Builder, s feature.Snapshot, n *familyNodes, key routeKey) {
	outcome, _ := f.outcomes.Get(s.Plan, key)
	route, _ := f.offered(s.Plan, key)
	reason := outcome.reason
	if reason == "" {
		reason = s.NotInstalled(route)
	}
	if reason != "" || outcome.unusedHop != "" {
		n.state.SetPartly(b, reason, outcome.unusedHop)
		return
	}
	n.state.SetInstalled(b, f.env.Standby(s.Plan, s.Status, route))
}

// offered returns the static route that is offered for a key.
func (f *Feature) offered(state *plan.State, key routeKey) (dataplane.Route, bool) {
	for row := range f.env.Routes.Rows(state, key.table, key.dst) {
		if row.Value.Source == network.FromStatic && row.Value.Metric == key.metric {
			return row.Value.Route, true
		}
	}
	return dataplane.Route{}, false
}
