package interfaces

import (
	"iter"
	"slices"
	"time"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/yang/schema"
)

// State implements [feature.Feature].
func (f *Feature) State(s feature.Snapshot) *tree.Node {
	links := feature.StateAt(f.n.list.Parent(), func(b *tree.Builder) {
		b.SetSource(f.n.list, feature.Rows{List: f.n.list, Entries: func(name schema.Value) iter.Seq[*tree.Node] {
			return f.links(s, name)
		}})
	})
	vrfs := feature.StateAt(f.n.vrf.list.Parent(), func(b *tree.Builder) {
		configured := feature.Configured(s.Plan.Config(), f.n.vrf.list.Parent()).List(f.n.vrf.list)
		b.SetList(f.n.vrf.list, feature.Annotate(configured, func(b *tree.Builder, entry *tree.Node) {
			outcome, _ := f.outcomes.Get(s.Plan, entry.Leaf(f.n.vrf.name).String())
			f.n.vrf.state.Set(b, s.Why(outcome))
		}))
	})
	return tree.Union(links, vrfs)
}

// links iterates over the kernel's links and the configured ones, or just the named one.
func (f *Feature) links(s feature.Snapshot, only schema.Value) iter.Seq[*tree.Node] {
	return func(yield func(*tree.Node) bool) {
		configured := feature.Configured(s.Plan.Config(), f.n.list.Parent()).List(f.n.list)
		names := []string{only.String()}
		if only.IsZero() {
			names = nil
			for link := range f.env.KernelLinks.Values(s.Plan) {
				names = append(names, link.Name)
			}
			for entry := range configured.All() {
				names = append(names, entry.Leaf(f.n.name).String())
			}
			slices.Sort(names)
		}
		for _, name := range slices.Compact(names) {
			entry := f.link(s, name, configured.Get(tree.KeyOf(schema.StringValue(name))))
			if entry != nil && !yield(entry) {
				return
			}
		}
	}
}

func (f *Feature) link(s feature.Snapshot, name string, configured *tree.Node) *tree.Node {
	link, exists := f.env.KernelLinks.Get(s.Plan, name)
	if !exists && configured == nil {
		return nil
	}
	b := tree.Build(f.n.list)
	b.Set(f.n.name, schema.StringValue(name))
	b.Set(f.n.adminStatus, schema.EnumValue(upOrDown(link.Up)))
	b.Set(f.n.operStatus, schema.EnumValue(operStatus(link, exists)))
	if configured != nil {
		b.Set(f.n.reason, feature.Text(f.trouble(s, name)))
	}
	if !exists {
		return b.Node()
	}
	if configured == nil {
		b.Set(f.n.linkType, feature.Identity(f.env.Schema, "iana-if-type", typeOf(link.Kind)))
		b.Set(f.n.enabled, schema.BoolValue(link.Up))
	}
	b.Set(f.n.index, schema.IntValue(int64(link.Index)))
	b.Set(f.n.mac, feature.Text(link.MAC))
	b.SetLeafList(f.n.lower, nameValues(f.lowerLinks(s.Plan, name)))
	b.SetLeafList(f.n.higher, nameValues(f.higherLinks(s.Plan, link)))
	b.Add(feature.Lazy(f.n.statistics.container, func(b *tree.Builder) { f.statistics(b, s, name) }))
	for _, family := range []*familyNodes{&f.n.ipv4, &f.n.ipv6} {
		b.Add(feature.Lazy(family.container, func(b *tree.Builder) { f.family(b, s, family, link) }))
	}
	return b.Node()
}

// trouble returns why a configured interface is not working as configured, or "".
func (f *Feature) trouble(s feature.Snapshot, name string) string {
	link := f.env.Link(s.Plan, name)
	configured, planned := f.env.ConfiguredLinks.Get(s.Plan, name)
	if planned && !link.Exists && !configured.Created {
		return link.Unusable()
	}
	for row := range f.outcomes.Rows(s.Plan, name) {
		if reason := s.Why(row.Value); reason != "" {
			return reason
		}
	}
	if !configured.Up {
		return ""
	}
	if reason := link.Dead(); reason != "" {
		return reason
	}
	for row := range f.env.KernelAddresses.Scan(s.Plan, plan.NameKey(name)) {
		if row.Value.Duplicate {
			return network.DuplicateAddress(row.Value.Address)
		}
	}
	return ""
}

func upOrDown(up bool) string {
	if up {
		return "up"
	}
	return "down"
}

func operStatus(link dataplane.LinkState, exists bool) string {
	switch {
	case !exists:
		return "not-present"
	case link.Up && !link.Carrier && link.Parent != "":
		return "lower-layer-down"
	}
	return upOrDown(link.Carrier)
}

// typeOf names the iana-if-type identity for a kind of link.
func typeOf(kind dataplane.LinkKind) string {
	switch kind {
	case "", dataplane.Veth:
		return "ethernetCsmacd"
	case dataplane.Loopback, dataplane.Dummy:
		return "softwareLoopback"
	case dataplane.VLAN:
		return "l2vlan"
	case dataplane.Bridge:
		return "bridge"
	case "bond":
		return "ieee8023adLag"
	case "gre", "gretap", "ip6gre", "ip6tnl", "ipip", "sit", "vxlan", "geneve", "wireguard", "tun":
		return "tunnel"
	default:
		return "propVirtual"
	}
}

func nameValues(names []string) (values []schema.Value) {
	for _, name := range names {
		values = append(values, schema.StringValue(name))
	}
	return values
}

func (f *Feature) statistics(b *tree.Builder, s feature.Snapshot, name string) {
	stats, err := s.Kernel.LinkStats(name)
	if err != nil {
		return // the link has just gone
	}
	n := &f.n.statistics
	counter32 := func(count uint64) schema.Value { return feature.Number(count % (1 << 32)) }
	b.Set(n.since, schema.StringValue(f.started.UTC().Format(time.RFC3339)))
	b.Set(n.inOctets, feature.Number(stats.InBytes))
	b.Set(n.inUnicast, feature.Number(stats.InPackets-min(stats.InMulticast, stats.InPackets)))
	b.Set(n.inMulticast, feature.Number(stats.InMulticast))
	b.Set(n.inDiscards, counter32(stats.InDiscards))
	b.Set(n.inErrors, counter32(stats.InErrors))
	b.Set(n.outOctets, feature.Number(stats.OutBytes))
	b.Set(n.outUnicast, feature.Number(stats.OutPackets))
	b.Set(n.outDiscards, counter32(stats.OutDiscards))
	b.Set(n.outErrors, counter32(stats.OutErrors))
}

// family fills the ipv4 or ipv6 container with what the kernel has.
func (f *Feature) family(b *tree.Builder, s feature.Snapshot, n *familyNodes, link dataplane.LinkState) {
	ipv6 := n == &f.n.ipv6
	sysctl := func(link, name string) (int, bool) {
		value, err := s.Kernel.Sysctl(dataplane.LinkSysctl(n.sysctlName, link, name, 0).Path)
		return value, err == nil
	}
	if !ipv6 {
		b.Set(n.mtu, feature.Number(min(link.MTU, 1<<16-1)))
		if on, ok := sysctl(link.Name, "forwarding"); ok {
			b.Set(n.forwarding, schema.BoolValue(on != 0))
		}
	} else {
		if mtu, ok := sysctl(link.Name, "mtu"); ok && mtu >= minIPv6MTU {
			b.Set(n.mtu, schema.IntValue(int64(mtu)))
		}
		if off, ok := sysctl(link.Name, "disable_ipv6"); ok {
			b.Set(n.enabled, schema.BoolValue(off == 0))
		}
		filtered := s.Status.Installed(dataplane.Filter{
			Chain: dataplane.ChainForward, Name: noForwardingFilter(link.Name),
		}.Key())
		if on, ok := sysctl("all", "forwarding"); ok {
			b.Set(n.forwarding, schema.BoolValue(on != 0 && !filtered))
		}
	}
	for row := range f.env.KernelAddresses.Scan(s.Plan, plan.NameKey(link.Name)) {
		if address := row.Value; address.Prefix.Addr().Is6() == ipv6 {
			b.Add(feature.Build(n.address, func(b *tree.Builder) {
				b.Set(n.ip, schema.AddrValue(address.Prefix.Addr()))
				b.Set(n.length, schema.IntValue(int64(address.Prefix.Bits())))
				b.Set(n.origin, schema.EnumValue(originOf(s, address)))
			}))
		}
	}
}

func originOf(s feature.Snapshot, address dataplane.AddressFact) string {
	configured := s.Status.Installed(address.Key())
	addr := address.Prefix.Addr()
	switch {
	case configured:
		return "static"
	case addr.Is4() && address.Dynamic:
		return "dhcp"
	case addr.Is6() && addr.As16()[11] == 0xff && addr.As16()[12] == 0xfe:
		return "link-layer" // a modified EUI-64
	}
	return "other"
}
