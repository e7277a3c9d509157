package diagnose

import (
	"cmp"
	"iter"
	"net/netip"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/yang/schema"
)

// A steering is one entry of the configured list.
type steering struct {
	path        tree.Path
	vrf, policy string
	prefix      netip.Prefix
}

func (m *Models) decodeSteering(entry *tree.Node) steering {
	return steering{
		path:   tree.PathTo(m.steering, entry.Key()),
		vrf:    entry.Leaf(m.steeringVRF).String(),
		policy: entry.Leaf(m.steeredInto).String(),
		prefix: entry.Leaf(m.steeringPrefix).Prefix(),
	}
}

func (n Node) entriesOf(list *schema.Node) tree.List {
	return feature.ConfiguredEntries(n.Plan.Config(), list)
}

func (n Node) steerings() iter.Seq[steering] {
	return func(yield func(steering) bool) {
		for entry := range n.entriesOf(n.Models.steering).All() {
			if !yield(n.Models.decodeSteering(entry)) {
				return
			}
		}
	}
}

// steeringsTo iterates over a VRF's steering of exactly these prefixes.
func (n Node) steeringsTo(vrf string, prefixes []netip.Prefix) iter.Seq[steering] {
	entries := n.entriesOf(n.Models.steering)
	return func(yield func(steering) bool) {
		for _, prefix := range prefixes {
			entry := entries.Get(tree.KeyOf(schema.StringValue(vrf), schema.PrefixValue(prefix)))
			if entry != nil && !yield(n.Models.decodeSteering(entry)) {
				return
			}
		}
	}
}

// steersIPv4 reports whether a VRF sends any IPv4 prefix into the core, or has steering for one.
func (n Node) steersIPv4(vrf string) bool {
	table, _ := n.Env.Table(n.Plan, vrf)
	if _, ok := n.Env.HeadEnd.Narrowest(n.Plan, table, false); ok {
		return true
	}
	// IPv4 prefixes sort before IPv6.
	for first := range n.entriesOf(n.Models.steering).WithPrefix(tree.KeyOf(schema.StringValue(vrf))) {
		return first.Leaf(n.Models.steeringPrefix).Prefix().Addr().Is4()
	}
	return false
}

// A staticList is the static routes of one family in one protocol instance.
type staticList struct {
	node     *schema.Node
	instance tree.Key
	vrf      string
	routes   tree.List
}

func (n Node) staticLists() iter.Seq[staticList] {
	return func(yield func(staticList) bool) {
		for protocol := range n.entriesOf(n.Models.protocol).All() {
			vrf := cmp.Or(protocol.Leaf(n.Models.protocolVRF).String(), network.DefaultVRF)
			for _, list := range n.Models.staticRoutes {
				routes := protocol.Child(list.Parent().Parent()).Child(list.Parent()).List(list)
				if !yield(staticList{list, protocol.Key(), vrf, routes}) {
					return
				}
			}
		}
	}
}

// staticRoutesTo iterates over the paths of a VRF's static routes to exactly these prefixes.
func (n Node) staticRoutesTo(vrf string, prefixes []netip.Prefix) iter.Seq[tree.Path] {
	return func(yield func(tree.Path) bool) {
		for list := range n.staticLists() {
			if list.vrf != vrf {
				continue
			}
			for _, prefix := range prefixes {
				key := tree.KeyOf(schema.PrefixValue(prefix))
				if list.routes.Get(key) != nil && !yield(tree.PathTo(list.node, list.instance, key)) {
					return
				}
			}
		}
	}
}

// A configuredRoute is a static or steering route, whether or not it is installed.
type configuredRoute struct {
	path   tree.Path
	prefix netip.Prefix
}

// configuredRoutes lists each VRF's static routes, and then its steering.
func (n Node) configuredRoutes() map[string][]configuredRoute {
	byVRF := map[string][]configuredRoute{}
	for list := range n.staticLists() {
		for r := range list.routes.All() {
			path := tree.PathTo(list.node, list.instance, r.Key())
			byVRF[list.vrf] = append(byVRF[list.vrf], configuredRoute{path, r.Leaf(list.node.Keys()[0]).Prefix()})
		}
	}
	for s := range n.steerings() {
		byVRF[s.vrf] = append(byVRF[s.vrf], configuredRoute{s.path, s.prefix})
	}
	return byVRF
}
