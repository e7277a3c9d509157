package convert

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

const (
	instanceModule = "ietf-network-instance"
	// firstTable is where the search for a VRF's table starts. RFC 8529 has no such number.
	firstTable = 1001
)

var instanceSource = &source{
	name: "RFC 8529", module: instanceModule, successor: vrfModule,
	entered: []string{routingPath, routingPath + "/control-plane-protocols", protocolPath},
}

// instances is the state of the translation of network instances.
type instances struct {
	*converter

	tables    map[string]bool // the numbers that the document mentions
	nextTable int
	taken     map[string]bool // the names of protocols
	ports     map[string]*element
	disabled  map[string]bool
}

// networkInstances makes a VRF of each network instance, and moves out what is mounted in it.
func (c *converter) networkInstances() {
	tops := c.root.take(instanceModule, "network-instances")
	t := &instances{
		converter: c, tables: map[string]bool{}, nextTable: firstTable,
		taken: map[string]bool{}, ports: map[string]*element{}, disabled: map[string]bool{},
	}
	for _, port := range c.interfaces() {
		t.ports[port.first(ifModule, "name").content()] = port
		t.bindPort(port)
	}
	if len(tops) == 0 {
		return
	}
	c.found(instanceSource)
	t.findTables(c.root)
	for _, name := range below(c.protocols(), routingModule, "name") {
		t.taken[name.text] = true
	}
	for _, top := range tops {
		for _, instance := range top.entries("network-instance") {
			t.instance(instance)
		}
		c.root.adopt(top.leftovers()...)
	}
	for _, port := range c.interfaces() {
		if t.disabled[port.first(vrfModule, "vrf").content()] {
			port.take(ifModule, "enabled")
			port.add(ifModule, "enabled", port).text = "false"
		}
	}
}

// findTables records the tables that e names. A VRF that got one of them would get a SID's traffic.
func (t *instances) findTables(e *element) {
	if number, err := strconv.Atoi(e.text); err == nil && strings.Contains(e.name, "table") {
		t.tables[strconv.Itoa(number)] = true
	}
	for _, child := range e.children {
		t.findTables(child)
	}
}

// bindPort puts an interface in the VRF that all its address families are bound to.
func (t *instances) bindPort(port *element) {
	take := func(e *element) *element {
		leaves := e.take(instanceModule, "bind-ni-name")
		for i, leaf := range leaves {
			t.found(instanceSource)
			leaf.use = used
			if i > 0 || leaf.text == "" {
				leaf.refuse("bind-ni-name must be given once, with a name")
			}
			port.adopt(leaf.leftovers()...)
		}
		if len(leaves) == 0 {
			return nil
		}
		return leaves[0]
	}
	whole := take(port)
	unused := whole // the binding of a port on which no family is on
	var bindings []*element
	for _, family := range slices.Concat(port.all(ipModule, "ipv4"), port.all(ipModule, "ipv6")) {
		binding := cmp.Or(take(family), whole)
		if family.first(ipModule, "enabled").content() != "false" {
			bindings = append(bindings, binding)
		} else if binding != nil {
			unused = binding
		}
	}
	if len(bindings) == 0 {
		bindings = append(bindings, unused)
	}
	if slices.ContainsFunc(bindings, func(b *element) bool { return b.content() != bindings[0].content() }) {
		port.refuse("IPv4 and IPv6 are in different network instances, but Linux puts a whole link in one VRF")
	} else if bindings[0] != nil {
		port.add(vrfModule, "vrf", bindings[0]).text = bindings[0].text
	}
}

func (t *instances) instance(instance *element) {
	for t.tables[strconv.Itoa(t.nextTable)] {
		t.nextTable++
	}
	table, name := strconv.Itoa(t.nextTable), instance.leaf("name")
	t.tables[table] = true
	routing := t.root.container(routingModule, "routing", instance)
	vrf := routing.container(vrfModule, "vrfs", instance).add(vrfModule, "vrf", instance)
	vrf.carry("name", name)
	vrf.set("table", table, instance)
	t.note(instance, "the VRF %.80q was given table %s", name.content(), table)
	t.noteText(instance.leaf("description"))
	if enabled := instance.leaf("enabled"); !enabled.flag(true) {
		t.disabled[name.content()] = true
		t.note(enabled, "a VRF cannot be disabled, so each port of %.80q is", name.content())
	}
	for _, bridged := range slices.Concat(instance.each("vsi-root"), instance.each("vv-root")) {
		bridged.refuse("a network instance that bridges has no equivalent here; use a bridge-domain of %s",
			ourSRv6Module)
	}
	for _, mount := range instance.take(instanceModule, "vrf-root") {
		if mount.problem != "" {
			vrf.adopt(mount.leftovers()...)
			continue
		}
		t.mountedInterfaces(mount, name.content())
		t.mountedRouting(mount, routing, name.content())
		t.skipState(mount.all("ietf-yang-library", "yang-library")...)
		t.skipState(mount.all("ietf-yang-library", "modules-state")...)
		// Like a top-level module that we lack, a mounted one goes alone.
		for _, marker := range mount.leftovers() {
			marker.problem = strings.Replace(marker.problem, "equivalent here", "equivalent in a VRF", 1)
			t.root.adopt(marker)
		}
	}
	vrf.adopt(instance.leftovers()...)
}

// mountedInterfaces joins each interface inside an instance with its entry outside, if it has one.
func (t *instances) mountedInterfaces(mount *element, vrf string) {
	for _, interfaces := range mount.all(ifModule, "interfaces") {
		interfaces.module, interfaces.use = ifModule, opened
		for _, inner := range interfaces.entries("interface") {
			name := inner.first(ifModule, "name").content()
			t.bindPort(inner)
			if bound := inner.first(vrfModule, "vrf"); bound == nil {
				inner.add(vrfModule, "vrf", inner).text = vrf
			} else if bound.text != vrf {
				inner.take(vrfModule, "vrf")
				inner.refuse("the interface is inside the network instance %.80q, but bound to another", vrf)
			}
			switch outer := t.ports[name]; {
			case outer == nil:
				t.ports[name] = inner
				t.root.container(ifModule, "interfaces", inner).adopt(inner)
			case outer.first(vrfModule, "vrf").content() != vrf:
				outer.refuse("the interface is also inside the network instance %.80q, but not bound to it", vrf)
			default:
				join(outer, inner)
			}
		}
	}
}

// join adds to an entry what a second view of it holds. Values that disagree are both kept, and so refused.
func join(entry, view *element) {
	if view.problem != "" {
		entry.refuse("%s", view.problem)
	}
	for _, child := range view.children {
		i := slices.IndexFunc(entry.children, func(e *element) bool { return sameNode(e, child) })
		if i < 0 {
			entry.adopt(child)
		} else {
			join(entry.children[i], child)
		}
	}
}

// sameNode reports whether two children of an interface are one container, address or value.
func sameNode(a, b *element) bool {
	if !a.is(b.module, b.name) && !b.is(a.module, a.name) {
		return false
	}
	if a.name == "type" { // an identity, whose prefix may differ
		return a.text[strings.IndexByte(a.text, ':')+1:] == b.text[strings.IndexByte(b.text, ':')+1:]
	}
	return a.text == b.text && a.first(ipModule, "ip").content() == b.first(ipModule, "ip").content()
}

// mountedRouting moves an instance's protocols to /routing, where each names its VRF.
func (t *instances) mountedRouting(mount, routing *element, vrf string) {
	for _, inner := range mount.all(routingModule, "routing") {
		inner.module, inner.use = routingModule, opened
		t.noteText(inner.leaf("router-id")) // static routes do not use it
		for _, ribs := range inner.all(routingModule, "ribs") {
			if t.isState(ribs, t.schema.Root().MustFind(routingPath+"/ribs")) {
				t.skipState(ribs)
			}
		}
		t.skipStateNamed(inner, "interfaces")
		for _, protocol := range inner.entries("control-plane-protocols", "control-plane-protocol") {
			t.rename(protocol.first(routingModule, "name"), vrf)
			protocol.add(vrfModule, "vrf", protocol).text = vrf
			routing.container(routingModule, "control-plane-protocols", protocol).adopt(protocol)
		}
	}
}

// rename keeps apart the names of protocols, which each instance chose for itself.
func (t *instances) rename(name *element, vrf string) {
	if name == nil {
		return
	}
	given := name.text
	for t.taken[name.text] {
		name.text = vrf + "-" + name.text
	}
	t.taken[name.text] = true
	if name.text != given {
		t.note(name, "the protocol %.80q became %.80q, as its name is taken", given, name.text)
	}
}
