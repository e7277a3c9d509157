package static

import (
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/yang/schema"
)

type nodes struct {
	routing, routerID, interfaces *schema.Node
	protocol                      protocolNodes
	families                      []*familyNodes
	rib                           ribNodes

	static, direct, own, foreign schema.Value
}

type protocolNodes struct{ list, kind, name, vrf *schema.Node }

type familyNodes struct {
	name     string
	identity schema.Value

	route, dst, metric        *schema.Node
	nextHop, special, hopList *schema.Node
	simple, listed            hopNodes
	state                     feature.InstallState

	ribDst, ribVia, ribListedVia *schema.Node
}

type hopNodes struct{ link, via *schema.Node }

type ribNodes struct {
	list, name, family, isDefault                 *schema.Node
	route, preference, protocol, active, labelled *schema.Node
	nextHop, special, link, stack                 *schema.Node
	listed, listedLink, listedStack               *schema.Node
}

func resolveNodes(s *schema.Schema) nodes {
	at := feature.Node
	routing := at(s.Root(), "ietf-routing:routing")
	protocol, rib := at(routing, "control-plane-protocols/control-plane-protocol"), at(routing, "ribs/rib")
	ribRoute := at(rib, "routes/route")
	ribHop := at(ribRoute, "next-hop")
	ribListed := at(ribHop, "next-hop-list/next-hop")
	family := func(name string) *familyNodes {
		module := "ietf-" + name + "-unicast-routing"
		route := at(protocol, "static-routes/"+module+":"+name+"/route")
		nextHop := at(route, "next-hop")
		listed := at(nextHop, "next-hop-list/next-hop")
		return &familyNodes{
			name: name, identity: feature.Identity(s, module, name+"-unicast"),
			route: route, dst: at(route, "destination-prefix"), metric: at(route, "srconfd-routing:metric"),
			state:   feature.ResolveInstallState(route, "srconfd-routing"),
			nextHop: nextHop, special: at(nextHop, "special-next-hop"), hopList: listed,
			simple: hopNodes{at(nextHop, "outgoing-interface"), at(nextHop, "next-hop-address")},
			listed: hopNodes{at(listed, "outgoing-interface"), at(listed, "next-hop-address")},
			ribDst: at(ribRoute, module+":destination-prefix"), ribVia: at(ribHop, module+":next-hop-address"),
			ribListedVia: at(ribListed, module+":address"),
		}
	}
	return nodes{
		routing: routing, routerID: at(routing, "router-id"),
		interfaces: at(routing, "ietf-routing:interfaces/interface"),
		protocol: protocolNodes{
			list: protocol, kind: at(protocol, "type"), name: at(protocol, "name"),
			vrf: at(protocol, "srconfd-routing:vrf"),
		},
		families: []*familyNodes{family("ipv4"), family("ipv6")},
		rib: ribNodes{
			list: rib, name: at(rib, "name"), family: at(rib, "address-family"), isDefault: at(rib, "default-rib"),
			route: ribRoute, preference: at(ribRoute, "route-preference"), protocol: at(ribRoute, "source-protocol"),
			active: at(ribRoute, "active"), labelled: at(ribRoute, "ietf-mpls:mpls-enabled"),
			nextHop: ribHop, special: at(ribHop, "special-next-hop"), link: at(ribHop, "outgoing-interface"),
			stack:  at(ribHop, "ietf-mpls:mpls-label-stack"),
			listed: ribListed, listedLink: at(ribListed, "outgoing-interface"),
			listedStack: at(ribListed, "ietf-mpls:mpls-label-stack"),
		},
		static:  feature.Identity(s, "ietf-routing", "static"),
		direct:  feature.Identity(s, "ietf-routing", "direct"),
		own:     feature.Identity(s, "srconfd-routing", "srconfd"),
		foreign: feature.Identity(s, "srconfd-routing", "foreign"),
	}
}
