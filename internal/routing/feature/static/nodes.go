package static

import (
	"github.com/srconfd/srconfd/internal/bind"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/yang/schema"
)

type nodes struct {
	routing, routerID, interfaces *schema.Node
	protocol                      protocolNodes
	families                      []*familyNodes
	rib                           ribNodes

	routingConfig *bind.Binding[routingConfig]

	static, direct, own, foreign schema.Value
}

type protocolNodes struct {
	list   *schema.Node
	config *bind.Binding[instanceConfig]
}

type familyNodes struct {
	name     string
	identity schema.Value

	route  *schema.Node
	config *bind.Binding[routeConfig]
	state  feature.InstallState

	ribDst, ribVia, ribListedVia *schema.Node
}

type ribNodes struct {
	list, name, family, isDefault                 *schema.Node
	route, preference, protocol, active, labelled *schema.Node
	nextHop, special, link, stack                 *schema.Node
	listed, listedLink, listedStack               *schema.Node
}

func resolveNodes(s *schema.Schema) nodes {
	at := feature.Node
	routing := at(s.Root(), "ietf-routing:routing")
	protocol := at(routing, "control-plane-protocols/control-plane-protocol")
	rib := resolveRIB(at(routing, "ribs/rib"))
	family := func(name string) *familyNodes {
		module := "ietf-" + name + "-unicast-routing"
		route := at(protocol, "static-routes/"+module+":"+name+"/route")
		return &familyNodes{
			name:         name,
			identity:     feature.Identity(s, module, name+"-unicast"),
			route:        route,
			config:       bind.Must[routeConfig](route),
			state:        feature.ResolveInstallState(route, "srconfd-routing"),
			ribDst:       at(rib.route, module+":destination-prefix"),
			ribVia:       at(rib.nextHop, module+":next-hop-address"),
			ribListedVia: at(rib.listed, module+":address"),
		}
	}
	return nodes{
		routing:       routing,
		routerID:      at(routing, "router-id"),
		interfaces:    at(routing, "ietf-routing:interfaces/interface"),
		protocol:      protocolNodes{protocol, bind.Must[instanceConfig](protocol)},
		families:      []*familyNodes{family("ipv4"), family("ipv6")},
		rib:           rib,
		routingConfig: bind.Must[routingConfig](routing),
		static:        feature.Identity(s, "ietf-routing", "static"),
		direct:        feature.Identity(s, "ietf-routing", "direct"),
		own:           feature.Identity(s, "srconfd-routing", "srconfd"),
		foreign:       feature.Identity(s, "srconfd-routing", "foreign"),
	}
}

func resolveRIB(rib *schema.Node) ribNodes {
	at := feature.Node
	route := at(rib, "routes/route")
	nextHop := at(route, "next-hop")
	listed := at(nextHop, "next-hop-list/next-hop")
	return ribNodes{
		list:        rib,
		name:        at(rib, "name"),
		family:      at(rib, "address-family"),
		isDefault:   at(rib, "default-rib"),
		route:       route,
		preference:  at(route, "route-preference"),
		protocol:    at(route, "source-protocol"),
		active:      at(route, "active"),
		labelled:    at(route, "ietf-mpls:mpls-enabled"),
		nextHop:     nextHop,
		special:     at(nextHop, "special-next-hop"),
		link:        at(nextHop, "outgoing-interface"),
		stack:       at(nextHop, "ietf-mpls:mpls-label-stack"),
		listed:      listed,
		listedLink:  at(listed, "outgoing-interface"),
		listedStack: at(listed, "ietf-mpls:mpls-label-stack"),
	}
}
