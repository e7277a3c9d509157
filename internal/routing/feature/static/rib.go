package static

import (
	"cmp"
	"iter"
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/yang/schema"
)

// A ribRoute is a route in the kernel, and the identity of its source.
type ribRoute struct {
	dataplane.Route
	source schema.Value
}

// ribs shows each family of the main table and of every VRF as a RIB.
func (f *Feature) ribs(b *tree.Builder, s feature.Snapshot) {
	n := &f.n.rib
	vrfs := slices.AppendSeq([]network.VRF{{Name: network.DefaultVRF, Table: dataplane.MainTable}},
		f.env.VRFsByTable.Values(s.Plan))
	for _, vrf := range vrfs {
		for _, family := range f.n.families {
			b.Add(feature.Build(n.list, func(b *tree.Builder) {
				b.Set(n.name, schema.StringValue(family.name+"-"+vrf.Name))
				b.Set(n.family, family.identity)
				b.Set(n.isDefault, schema.BoolValue(vrf.Table == dataplane.MainTable))
				b.Add(feature.Build(n.route.Parent(), func(b *tree.Builder) {
					b.SetSource(n.route, feature.Keyless(f.ribEntries(s, vrf.Table, family)))
				}))
			}))
		}
	}
}

func (f *Feature) ribEntries(s feature.Snapshot, table uint32, family *familyNodes) iter.Seq[*tree.Node] {
	return func(yield func(*tree.Node) bool) {
		routes := f.kernelRoutes(s, table, family == f.n.families[0])
		for i, route := range routes {
			if !yield(f.ribEntry(family, route, i == 0 || routes[i-1].Dst != route.Dst)) {
				return
			}
		}
	}
}

// kernelRoutes lists what the kernel holds in one table, by prefix and then metric.
func (f *Feature) kernelRoutes(s feature.Snapshot, table uint32, ipv4 bool) (routes []ribRoute) {
	for row := range f.env.Routes.Scan(s.Plan, table) {
		route := row.Value
		if route.Source != network.FromKernel || route.Dst.Addr().Is4() != ipv4 || route.Type == dataplane.Throw {
			continue
		}
		source := f.n.foreign
		if route.Protocol == dataplane.ProtocolKernel {
			source = f.n.direct
		}
		routes = append(routes, ribRoute{route.Route, source})
	}
	for route := range s.Plan.Wanted().Routes(table) {
		if route.Dst.Addr().Is4() != ipv4 || s.Missing(route.Key()) != "" {
			continue
		}
		_, _, route.Metric, _ = route.Key().Route()
		source := f.n.own
		static, ok := f.offered(s.Plan, routeKey{table, route.Metric, route.Dst})
		if ok && network.Lost(s.Plan, static) == "" {
			source = f.n.static
		}
		routes = append(routes, ribRoute{route, source})
	}
	slices.SortStableFunc(routes, func(a, b ribRoute) int {
		return cmp.Or(a.Dst.Compare(b.Dst), cmp.Compare(a.Metric, b.Metric))
	})
	return routes
}

func (f *Feature) ribEntry(family *familyNodes, route ribRoute, active bool) *tree.Node {
	n := &f.n.rib
	b := tree.Build(n.route)
	b.Set(family.ribDst, schema.PrefixValue(route.Dst))
	b.Set(n.preference, feature.Number(route.Metric))
	b.Set(n.protocol, route.source)
	if active {
		b.Set(n.active, schema.EmptyValue())
	}
	// setHop fills either form of next hop, which have the same leaves under other nodes.
	setHop := func(into *tree.Builder, hop dataplane.Hop, link, via, stack *schema.Node) {
		into.Set(link, feature.Text(hop.Link))
		if hop.Via.Is4() == route.Dst.Addr().Is4() { // the model has no leaf for the other family
			into.Set(via, schema.AddrValue(hop.Via))
		}
		if push, ok := hop.Encap.(dataplane.MPLS); ok {
			b.Set(n.labelled, schema.BoolValue(true))
			into.Add(labelStack(stack, push.Labels))
		}
	}
	b.Add(feature.Build(n.nextHop, func(b *tree.Builder) {
		switch {
		case route.Type == dataplane.Local:
			b.Set(n.special, schema.EnumValue("receive"))
		case route.Type != dataplane.Unicast:
			b.Set(n.special, schema.EnumValue(route.Type.String()))
		case len(route.Hops) == 1:
			setHop(b, route.Hops[0], n.link, family.ribVia, n.stack)
		default:
			b.Add(feature.Build(n.listed.Parent(), func(b *tree.Builder) {
				for _, hop := range route.Hops {
					b.Add(feature.Build(n.listed, func(b *tree.Builder) {
						setHop(b, hop, n.listedLink, family.ribListedVia, n.listedStack)
					}))
				}
			}))
		}
	}))
	return b.Node()
}

func labelStack(stack *schema.Node, labels []uint32) *tree.Node {
	entry := feature.Node(stack, "entry")
	id, leaf := feature.Node(entry, "id"), feature.Node(entry, "label")
	return feature.Build(stack, func(b *tree.Builder) {
		for i, label := range labels {
			b.Add(feature.Build(entry, func(b *tree.Builder) {
				b.Set(id, schema.IntValue(int64(i)))
				b.Set(leaf, feature.LabelValue(leaf, label))
			}))
		}
	})
}
