package convert

import (
	"slices"
	"strings"
)

// steeringMetric lets an LSP without labels win over other routes, as those with labels do.
const steeringMetric = "5"

func isUnlabelled(hop nhlfe) bool { return len(hop.labels) == 0 }

// checkPlainRoute refuses an LSP for a prefix that has a path without labels, unless one static route does the same.
func checkPlainRoute(lsp, prefix *element, hops []nhlfe) {
	switch hop := hops[0]; {
	case len(hops) > 1:
		lsp.refuse("implicit null pushes no label, so such a path for a prefix is a plain route here, " +
			"and cannot be one of an LSP's several paths")
	case hop.nextHop.IsValid() && hop.nextHop.Is6() != strings.Contains(prefix.text, ":"):
		lsp.refuse("implicit null makes this a plain route, which needs a neighbour of the prefix's family; "+
			"give --next-hop %.40s=ADDRESS", hop.port.text)
	}
}

// plainRoute adds to routes the equivalent of an LSP that pushes nothing onto a prefix's packets.
func (c *converter) plainRoute(routes, prefix *element, hop nhlfe) {
	family := "ipv4"
	if hop.nextHop.Is6() {
		family = "ipv6"
	}
	module := "ietf-" + family + "-unicast-routing"
	route := routes.container(module, family, prefix).add(module, "route", prefix)
	route.carry("destination-prefix", prefix)
	route.add(vrfModule, "metric", prefix).text = steeringMetric
	nextHop := route.add(module, "next-hop", hop.from)
	nextHop.carry("outgoing-interface", hop.port)
	nextHop.set("next-hop-address", hop.nextHop.String(), hop.port)
	c.noteNextHop(hop)
	c.note(prefix, "the LSP for %.80s pushes no label, and became a static route", prefix.text)
}

// addProtocol gives the routes of LSPs a static protocol of their own.
func (c *converter) addProtocol(routes *element) {
	name, taken := "static-lsps", below(c.protocols(), routingModule, "name")
	for slices.ContainsFunc(taken, func(e *element) bool { return e.text == name }) {
		name += "-converted"
	}
	from := routes.children[0]
	routes.line = from.line
	protocols := c.routing()[0].container(routingModule, "control-plane-protocols", from)
	protocol := protocols.add(routingModule, "control-plane-protocol", from)
	protocol.set("type", routingModule+":static", from)
	protocol.set("name", name, from)
	protocol.adopt(routes)
}
