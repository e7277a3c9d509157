package diagnose

import (
	"iter"
	"net/netip"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/yang/schema"
)

// vrfName returns the name of the VRF that has a table, or "" if none does.
func (n Node) vrfName(table uint32) string {
	if table == dataplane.MainTable {
		return network.DefaultVRF
	}
	vrf, _ := n.Env.VRFsByTable.Get(n.Plan, table)
	return vrf.Name
}

// vrfDevice is [Node.vrfName], but also knows the VRFs that we make for private tables.
func (n Node) vrfDevice(table uint32) string {
	if name := n.vrfName(table); name != "" {
		return name
	}
	return n.Env.Reserved.PortlessVRFName(table)
}

// covering lists the prefixes that cover target, from the given length up.
func covering(target netip.Prefix, shortest int) (prefixes []netip.Prefix) {
	for bits := shortest; bits <= target.Bits(); bits++ {
		prefixes = append(prefixes, netip.PrefixFrom(target.Addr(), bits).Masked())
	}
	return prefixes
}

// steeringsTo iterates over a VRF's steering of exactly these prefixes.
func (n Node) steeringsTo(vrf string, prefixes []netip.Prefix) iter.Seq[steering] {
	list := n.find(policiesPath + "/steering")
	entries := feature.ConfiguredEntries(n.Plan.Config(), list)
	return func(yield func(steering) bool) {
		for _, prefix := range prefixes {
			key := tree.KeyOf(schema.StringValue(vrf), schema.PrefixValue(prefix))
			entry := entries.Get(key)
			if entry == nil {
				continue
			}
			if !yield(steering{tree.PathTo(list, key), vrf, entry.Leaf(list.MustFind("policy")).String(), prefix}) {
				return
			}
		}
	}
}

// steersIPv4 reports whether a VRF has steering of any IPv4 prefix. Those sort before IPv6.
func (n Node) steersIPv4(vrf string) bool {
	list := n.find(policiesPath + "/steering")
	entries := feature.ConfiguredEntries(n.Plan.Config(), list)
	for first := range entries.WithPrefix(tree.KeyOf(schema.StringValue(vrf))) {
		return first.Leaf(list.MustFind("prefix")).Prefix().Addr().Is4()
	}
	return false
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
