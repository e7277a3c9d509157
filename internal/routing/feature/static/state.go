package static

import (
	"cmp"
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/network"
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
		b.SetList(n.route,
			feature.Annotate(routes.Child(n.route.Parent()).List(n.route), func(b *tree.Builder, entry *tree.Node) {
				if !planned {
					n.state.Set(b, network.NoVRF)
					return
				}
				at := placeOf(n, vrf, entry)
				outcome, _ := f.outcomes.Get(s.Plan, at)
				reason := cmp.Or(outcome.reason, s.Missing(dataplane.RouteKey(at.table, at.dst, at.metric)))
				n.state.SetPartly(b, reason, outcome.unusedHop)
			}))
	})
}
