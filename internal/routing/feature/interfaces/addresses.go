package interfaces

import (
	"net/netip"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// ipv6SubnetMetric is what the kernel gives the route of an IPv6 address.
const ipv6SubnetMetric = 256

type addressConfig struct {
	IP     netip.Addr `yang:"ip"`
	Length int        `yang:"prefix-length"`
}

// planAddress returns the rule for one family's addresses. It also enters the
// routes that the kernel will add, so that the same commit can use them.
func (f *Feature) planAddress(n *familyNodes) func(*plan.View, *tree.Node) {
	return func(v *plan.View, entry *tree.Node) {
		name := v.OuterName(f.n.list)
		c := n.config.Decode(entry)
		prefix := netip.PrefixFrom(c.IP, c.Length)
		if configured, ok := f.env.ConfiguredLinks.Get(v, name); !ok || configured.NoIPv6 && prefix.Addr().Is6() {
			return
		}
		address := dataplane.Address{Link: name, Prefix: prefix}
		f.outcomes.Put(v, name, f.env.Install(v, address))
		f.noteAddress(v, address)

		link := f.env.Link(v, name)
		if !link.Up {
			return
		}
		route := network.Route{Source: network.FromAddress, Protocol: dataplane.ProtocolKernel}
		route.Dst, route.Table, route.Type = network.Host(prefix.Addr()), link.VRF.Table, dataplane.Local
		route.Hops = []dataplane.Hop{{Link: name}}
		if link.VRF.Name == "" {
			route.Table = dataplane.LocalTable
		}
		f.env.Routes.Put(v, route.Table, route.Dst, route)

		if prefix.IsSingleIP() || name == network.Loopback {
			return
		}
		route.Dst, route.Table, route.Type = prefix.Masked(), link.VRF.Table, dataplane.Unicast
		if prefix.Addr().Is6() {
			route.Metric = ipv6SubnetMetric
		}
		f.env.Routes.Put(v, route.Table, route.Dst, route)
		f.env.Subnets.Put(v, route.Table, route.Dst, route)
	}
}
