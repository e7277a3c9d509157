package convert

import "slices"

// The drafts before RFC 9020. The first puts everything in a routing-instance.
var (
	draft01Source = &source{name: "draft-ietf-spring-sr-yang-01", module: srModule, successor: srMPLSModule}
	draft03Source = &source{name: "draft-ietf-spring-sr-yang-03", module: srModule, successor: srMPLSModule}
)

// olderMPLSNodes are what the drafts had where RFC 9020 has sr-mpls.
var olderMPLSNodes = []string{"transport-type", "bindings", "global-srgb"}

// routingInstances dissolves the default routing-instance into /routing.
func (c *converter) routingInstances() {
	var main *element
	for _, routing := range c.routing() {
		for _, instance := range routing.take(routingModule, "routing-instance") {
			c.found(draft01Source)
			name, kind := instance.leaf("name"), instance.leaf("type")
			switch {
			case !instance.leaf("enabled").flag(true):
				instance.refuse("the routing-instance %.80q is disabled", name.content())
			case main != nil || kind != nil && c.identity(kind, routingModule) != "default-routing-instance":
				instance.refuse("the routing-instance %.80q is not the default, which alone has an equivalent; "+
					"make it under /routing/vrfs", name.content())
			case instance.problem == "":
				main = instance
				c.dissolveInstance(instance, routing)
			}
			routing.adopt(instance.leftovers()...)
		}
	}
	for _, member := range below(c.interfaces(), routingModule, "routing-instance") {
		c.found(draft01Source)
		if main == nil || member.text != main.first(routingModule, "name").content() {
			member.refuse("the routing-instance %.80q cannot be carried, and this port belongs to it", member.text)
		}
		member.use = used
		member.replaceByLeftovers()
	}
}

// dissolveInstance moves all that the translator has not read from instance to routing.
func (c *converter) dissolveInstance(instance, routing *element) {
	name := instance.leaf("name").content()
	c.note(instance, "the routing-instance %.80q became /routing itself, which has no name", name)
	c.noteText(instance.leaf("description"))
	for _, protocols := range instance.all(routingModule, "routing-protocols") {
		for _, protocol := range protocols.all(routingModule, "routing-protocol") {
			protocol.name = "control-plane-protocol"
		}
		protocols.name = "control-plane-protocols"
	}
	instance.children = slices.DeleteFunc(instance.children, func(child *element) bool {
		if child.use == unread {
			routing.adopt(child)
		}
		return child.use == unread
	})
}

// olderMPLS moves the bindings and the SRGB into sr-mpls.
func (c *converter) olderMPLS() {
	for _, sr := range c.segmentRouting() {
		if !slices.ContainsFunc(olderMPLSNodes, func(name string) bool { return sr.first(srModule, name) != nil }) {
			continue
		}
		if !slices.Contains(c.sources, draft01Source) {
			c.found(draft03Source)
		}
		srMPLS := sr.add(srMPLSModule, "sr-mpls", sr)
		for _, transport := range sr.take(srModule, "transport-type") {
			transport.use = used
			if c.identity(transport, srModule) != "segment-routing-transport-mpls" || len(transport.leftovers()) > 0 {
				srMPLS.line = transport.line
				srMPLS.refuse("the transport-type %.80q has no equivalent here", transport.text)
			}
		}
		for _, block := range sr.take(srModule, "global-srgb") {
			block.name = "srgb"
			srMPLS.adopt(block)
		}
		for _, bindings := range sr.take(srModule, "bindings") {
			for _, sids := range bindings.all(srModule, "connected-prefix-sid-map") {
				c.joinFamilies(sids, sids, "connected-prefix-sid")
			}
			for _, policy := range bindings.all(srModule, "mapping-server", "policy") {
				c.joinFamilies(policy, policy.add(srModule, "entries", policy), "mapping-entry")
			}
			srMPLS.adopt(bindings)
		}
		moveModule(srMPLS, srModule, srMPLSModule)
	}
}

// joinFamilies moves the entries of the separate lists for IPv4 and IPv6 into
// one, and gives each the algorithm that is part of its key there.
func (c *converter) joinFamilies(from, to *element, list string) {
	for _, family := range slices.Concat(from.take(srModule, "ipv4"), from.take(srModule, "ipv6")) {
		entries := slices.Concat(family.take(srModule, list), family.take(srModule, family.name+"-prefix-sid"))
		for _, entry := range entries {
			entry.name = list
			algorithm := entry.first(srModule, "algorithm")
			if algorithm == nil {
				algorithm = entry.set("algorithm", "prefix-sid-algorithm-shortest-path", entry)
			}
			if name := c.identity(algorithm, srModule); name != "" {
				algorithm.text, algorithm.scope = "ietf-segment-routing-common:"+name, nil
			}
			to.adopt(entry)
		}
		to.adopt(family.leftovers()...)
	}
}

// moveModule gives the descendants of e that are in one module to another. A vendor's stay the vendor's.
func moveModule(e *element, from, to string) {
	for _, child := range e.children {
		if child.module == from {
			child.module = to
		}
		moveModule(child, from, to)
	}
}
