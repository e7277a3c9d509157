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

type linksState struct {
	Links tree.Source `yang:"interface"`
}

type vrfsState struct {
	VRFs tree.List `yang:"vrf"`
}

// State implements [feature.Feature].
func (f *Feature) State(s feature.Snapshot) *tree.Node {
	links := feature.LazyState(f.n.links, func() linksState {
		entries := func(name schema.Value) iter.Seq[*tree.Node] { return f.links(s, name) }
		return linksState{feature.Rows{List: f.n.list, Entries: entries}}
	})
	vrfs := feature.LazyState(f.n.vrf.all, func() vrfsState { return vrfsState{f.vrfs(s)} })
	return tree.Union(links, vrfs)
}

func (f *Feature) vrfs(s feature.Snapshot) tree.List {
	n := &f.n.vrf
	configured := feature.ConfiguredEntries(s.Plan.Config(), n.list)
	return n.state.Annotate(configured, func(entry *tree.Node) feature.Installed {
		outcome, _ := f.outcomes.Get(s.Plan, n.config.Decode(entry).Name)
		return feature.InstalledUnless(s.Why(outcome))
	})
}

// links iterates over the kernel's links and the configured ones, or just the named one.
func (f *Feature) links(s feature.Snapshot, only schema.Value) iter.Seq[*tree.Node] {
	return func(yield func(*tree.Node) bool) {
		configured := feature.ConfiguredEntries(s.Plan.Config(), f.n.list)
		names := []string{only.String()}
		if only.IsZero() {
			names = nil
			for link := range f.env.KernelLinks.Values(s.Plan) {
				names = append(names, link.Name)
			}
			for entry := range configured.All() {
				names = append(names, f.n.device.Decode(entry).Name)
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

type linkState struct {
	Name        string `yang:"name"`
	AdminStatus string `yang:"admin-status"`
	OperStatus  string `yang:"oper-status"`
	Reason      string `yang:"srconfd-routing:reason"`

	// A configured link has these two from running.
	Type    schema.Value `yang:"type"`
	Enabled *bool        `yang:"enabled"`

	// Only a link that exists has the rest.
	Index      int                `yang:"if-index,omitempty"`
	MAC        string             `yang:"phys-address"`
	Lower      []string           `yang:"lower-layer-if"`
	Higher     []string           `yang:"higher-layer-if"`
	Statistics func() statistics  `yang:"statistics"`
	IPv4       func() familyState `yang:"ietf-ip:ipv4"`
	IPv6       func() familyState `yang:"ietf-ip:ipv6"`
	LACP       *lacpState         `yang:"srconfd-routing:lacp"`
}

// link returns the state of a link, whose entry in running may be nil.
func (f *Feature) link(s feature.Snapshot, name string, config *tree.Node) *tree.Node {
	link, exists := f.env.KernelLinks.Get(s.Plan, name)
	if !exists && config == nil {
		return nil
	}
	if f.env.Link(s.Plan, name).BondFault != "" {
		link.Carrier = false
	}
	state := linkState{Name: name, AdminStatus: upOrDown(link.Up), OperStatus: operStatus(link, exists)}
	if config != nil {
		state.Reason = f.whyNotWorking(s, name)
	} else {
		state.Type = feature.Identity(f.env.Schema, "iana-if-type", typeOf(link.Kind))
		state.Enabled = new(link.Up)
	}
	if exists {
		state.Index, state.MAC = link.Index, link.MAC
		state.Lower, state.Higher = f.lowerLinks(s.Plan, name), f.higherLinks(s.Plan, link)
		state.LACP = f.lacpState(s, link, config)
		mtu := link.MTU
		state.Statistics = func() statistics { return f.statistics(s, name) }
		state.IPv4 = func() familyState { return f.ipv4State(s, name, mtu) }
		state.IPv6 = func() familyState { return f.ipv6State(s, name) }
	}
	return f.n.state.Encode(state)
}

// whyNotWorking returns why a configured interface is not working as configured, or "".
func (f *Feature) whyNotWorking(s feature.Snapshot, name string) string {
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
	if configured.MemberOf != "" {
		return f.whyMemberIdles(s.Plan, name, configured.MemberOf)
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
	case link.Up && !link.Carrier && (link.Parent != "" || link.Kind == dataplane.Bond):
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
	case dataplane.Bond:
		return "ieee8023adLag"
	case "gre", "gretap", "ip6gre", "ip6tnl", "ipip", "sit", "vxlan", "geneve", "wireguard", "tun":
		return "tunnel"
	default:
		return "propVirtual"
	}
}

// statistics has nothing if the link has just gone.
type statistics struct {
	Since       time.Time `yang:"discontinuity-time"`
	InOctets    *uint64   `yang:"in-octets"`
	InUnicast   *uint64   `yang:"in-unicast-pkts"`
	InMulticast *uint64   `yang:"in-multicast-pkts"`
	InDiscards  *uint32   `yang:"in-discards"`
	InErrors    *uint32   `yang:"in-errors"`
	OutOctets   *uint64   `yang:"out-octets"`
	OutUnicast  *uint64   `yang:"out-unicast-pkts"`
	OutDiscards *uint32   `yang:"out-discards"`
	OutErrors   *uint32   `yang:"out-errors"`
}

func (f *Feature) statistics(s feature.Snapshot, name string) statistics {
	stats, err := s.Kernel.LinkStats(name)
	if err != nil {
		return statistics{}
	}
	counter32 := func(count uint64) *uint32 { return new(uint32(count % (1 << 32))) }
	return statistics{
		Since:       f.started.Truncate(time.Second),
		InOctets:    &stats.InBytes,
		InUnicast:   new(stats.InPackets - min(stats.InMulticast, stats.InPackets)),
		InMulticast: &stats.InMulticast,
		InDiscards:  counter32(stats.InDiscards),
		InErrors:    counter32(stats.InErrors),
		OutOctets:   &stats.OutBytes,
		OutUnicast:  &stats.OutPackets,
		OutDiscards: counter32(stats.OutDiscards),
		OutErrors:   counter32(stats.OutErrors),
	}
}
