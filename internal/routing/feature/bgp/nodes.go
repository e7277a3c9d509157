package bgp

import (
	"net/netip"

	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/siddb"
	"github.com/srconfd/srconfd/yang/schema"
)

// nodes holds where the rules run. Below those, a [feature.Cursor] finds the
// leaves, since the model repeats the same groupings at many places.
type nodes struct {
	bgp, global, group, neighbor, vrf *schema.Node
	network, advertisedPolicy, colors *schema.Node
	protocol                          *schema.Node

	families     map[schema.Value]route.Family
	identities   [route.Families]schema.Value
	protocolType schema.Value
	conflicts    siddb.ConflictEvents
}

// container names the node of an afi-safi entry that is about its family, if any.
func container(family route.Family) string {
	return [route.Families]string{
		"ipv4-unicast", "ipv6-unicast", "ipv4-labeled-unicast",
		"ipv6-labeled-unicast", "l3vpn-ipv4-unicast", "l3vpn-ipv6-unicast",
		"ietf-bgp-sr:ipv4-srpolicy", "ietf-bgp-sr:ipv6-srpolicy", "l2vpn-evpn", "",
	}[family]
}

func resolveNodes(s *schema.Schema) nodes {
	at := feature.Node
	bgp, routing := at(s.Root(), "ietf-bgp:bgp"), at(s.Root(), "ietf-routing:routing")
	standard := func(name string) schema.Value { return feature.Identity(s, "ietf-bgp-types", name) }
	n := nodes{
		bgp:              bgp,
		global:           at(bgp, "global"),
		group:            at(bgp, "peer-groups/peer-group"),
		neighbor:         at(bgp, "neighbors/neighbor"),
		vrf:              at(routing, "srconfd-routing:vrfs/vrf"),
		network:          at(bgp, "global/srconfd-bgp:network"),
		advertisedPolicy: at(bgp, "global/srconfd-bgp:advertised-policy"),
		colors:           at(bgp, "global/ietf-bgp-sr:segment-routing/on-demand-policies/authorized-colors"),
		protocol:         at(routing, "control-plane-protocols/control-plane-protocol"),
		families:         map[schema.Value]route.Family{},
		identities: [...]schema.Value{
			standard("IPV4_UNICAST"), standard("IPV6_UNICAST"),
			standard("IPV4_LABELED_UNICAST"), standard("IPV6_LABELED_UNICAST"),
			standard("L3VPN_IPV4_UNICAST"), standard("L3VPN_IPV6_UNICAST"),
			feature.Identity(s, "ietf-bgp-sr", "IPV4_SRPOLICY"), feature.Identity(s, "ietf-bgp-sr", "IPV6_SRPOLICY"),
			standard("L2VPN_EVPN"), feature.Identity(s, "srconfd-bgp", "LINK_STATE"),
		},
		protocolType: feature.Identity(s, "srconfd-bgp", "bgp"),
		conflicts:    siddb.NewConflictEvents(s),
	}
	for family := range route.Families {
		n.families[n.identities[family]] = family
	}
	return n
}

// zoned returns an address together with its zone.
func zoned(v schema.Value) netip.Addr { return v.Addr().WithZone(v.Zone()) }

func segmentOf(v schema.Value) headend.Segment {
	if v.IsZero() || v.Addr().IsValid() {
		return headend.Segment{Addr: v.Addr()}
	}
	return headend.LabelSegment(feature.Uint32(v))
}
