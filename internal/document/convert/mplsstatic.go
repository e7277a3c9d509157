package convert

import (
	"fmt"
	"maps"
	"math"
	"net/netip"
	"slices"
	"strconv"
)

const (
	staticModule    = "ietf-mpls-static"
	ourLabelsModule = "srconfd-sr-mpls"
	implicitNull    = "implicit-null-label"
)

var staticSource = &source{
	name: "draft-ietf-mpls-static-yang", module: staticModule, successor: ourLabelsModule,
	left: routingPath + "/ietf-mpls:mpls", entered: []string{srPath, srMPLSPath},
}

// An nhlfe is one next hop of an LSP, with the labels to push.
type nhlfe struct {
	from, port *element
	nextHop    netip.Addr
	labels     []*element // from the top
	weight     int
	backup     bool
}

// staticLSPs makes a static label of each LSP that starts with a label, and a
// policy with steering of each that starts with a prefix.
func (c *converter) staticLSPs() {
	tops := below(below(c.routing(), "ietf-mpls", "mpls"), staticModule, "static-lsps")
	if len(tops) == 0 {
		return
	}
	c.found(staticSource)
	nextHops := c.nextHops()
	routes := &element{module: routingModule, name: "static-routes"}
	for _, top := range tops {
		top.module, top.use = staticModule, opened
		top.inherit()
		for _, lsp := range top.entries("static-lsp") {
			c.staticLSP(lsp, routes, nextHops)
		}
		top.replaceByLeftovers()
	}
	if len(routes.children) > 0 {
		c.addProtocol(routes)
	}
}

func (c *converter) staticLSP(lsp, routes *element, nextHops map[string]netip.Addr) {
	name, operation := lsp.leaf("name"), lsp.leaf("operation")
	label, prefix := lsp.leaf("in-segment", "fec", "incoming-label"), lsp.leaf("in-segment", "fec", "ip-prefix")
	if port := lsp.leaf("in-segment", "fec", "incoming-interface"); port != nil {
		port.refuse("Linux cannot restrict an LSP to an incoming-interface")
	}
	hops := c.nhlfes(lsp, nextHops)
	checkOperation(lsp, operation.content(), hops)
	switch {
	case (label == nil) == (prefix == nil):
		lsp.refuse("an LSP needs either an incoming-label or an ip-prefix")
	case prefix != nil && operation != nil && operation.text != "impose-and-forward":
		lsp.refuse("%.40s needs an incoming-label", operation.text)
	case prefix != nil && slices.ContainsFunc(hops, isUnlabelled):
		checkPlainRoute(lsp, prefix, hops)
	}
	// An LSP with a problem is left out here, lest its label or prefix be taken for given twice.
	if markers := lsp.leftovers(); len(markers) > 0 {
		for _, marker := range markers {
			marker.title = fmt.Sprintf("static-lsp %.80q", name.content())
		}
		c.root.adopt(markers...)
		return
	}
	if prefix != nil && isUnlabelled(hops[0]) {
		c.plainRoute(routes, prefix, hops[0])
		return
	}
	if prefix != nil {
		c.steerPrefix(lsp, name, prefix, hops)
		return
	}
	if operation.content() == "impose-and-forward" { // on top of the incoming label, which stays
		for i := range hops {
			hops[i].labels = append(hops[i].labels, label)
		}
	}
	c.staticLabel(lsp, label, hops)
}

// checkOperation refuses an LSP whose out-segment contradicts its operation.
func checkOperation(lsp *element, operation string, hops []nhlfe) {
	pushes := slices.ContainsFunc(hops, func(hop nhlfe) bool { return len(hop.labels) > 0 })
	// An entry of implicit null is given, but pushes nothing.
	given := !slices.ContainsFunc(hops, func(hop nhlfe) bool {
		return hop.from.first(staticModule, "mpls-label-stack", "entry") == nil
	})
	var fits bool
	switch operation {
	case "pop-and-lookup":
		fits = len(hops) == 0
	case "pop-and-forward":
		fits = len(hops) > 0 && !pushes
	case "", "impose-and-forward", "swap-and-forward", "pop-impose-and-forward":
		fits = len(hops) > 0 && given
	}
	if !fits {
		lsp.refuse("the operation %.40q does not fit the out-segment", operation)
	}
}

func (c *converter) nhlfes(lsp *element, nextHops map[string]netip.Addr) (hops []nhlfe) {
	entries := slices.Concat(
		lsp.each("out-segment", "nhlfe-single"), lsp.each("out-segment", "nhlfe-multiple", "nhlfe"))
	protecting := map[string]bool{}
	for _, index := range below(entries, staticModule, "backup-index") {
		protecting[index.text] = true
	}
	primaries := 0
	for _, entry := range entries {
		if len(entry.children) == 0 {
			continue
		}
		hop := nhlfe{from: entry, port: entry.leaf("outgoing-interface"), labels: c.labelStack(entry), weight: 1}
		hop.nextHop = nextHops[hop.port.content()]
		if hop.port == nil {
			entry.refuse("%s names no outgoing-interface", entry.name)
		} else if !hop.nextHop.IsValid() {
			hop.port.refuse("Linux needs the neighbour on %.40q, which the model does not name; "+
				"give --next-hop %.40s=ADDRESS", hop.port.text, hop.port.text)
		}
		if share := entry.leaf("loadshare"); share != nil {
			hop.weight = number(share)
		}
		index, role := entry.leaf("index"), entry.leaf("role")
		if role != nil && !slices.Contains([]string{"primary", "backup", "primary-and-backup"}, role.text) {
			role.refuse("the role %.40q has no equivalent here", role.text)
		}
		hop.backup = role.content() == "backup" || role == nil && index != nil && protecting[index.text]
		if !hop.backup {
			primaries++
		}
		hops = append(hops, hop)
	}
	for _, hop := range hops {
		if index := hop.from.leaf("backup-index"); index != nil && (primaries > 1 || len(hops) > 2) {
			index.refuse("backups protect all primary paths together here, not one each; use role alone")
		}
	}
	return hops
}

// labelStack returns the labels that an entry pushes, from the top.
func (c *converter) labelStack(entry *element) (labels []*element) {
	stack := entry.each("mpls-label-stack", "entry")
	slices.SortStableFunc(stack, func(a, b *element) int { return number(a.leaf("id")) - number(b.leaf("id")) })
	for i, item := range stack {
		switch id, label := item.leaf("id"), item.leaf("label"); {
		case id == nil || label == nil || i > 0 && number(id) == number(stack[i-1].leaf("id")):
			item.refuse("each entry of a label stack needs an id of its own and a label")
		case c.identity(label, "ietf-routing-types") != implicitNull:
			labels = append(labels, c.label(label))
		}
	}
	return labels
}

// label turns the value of leaf, if it is an identity for an explicit null, into its number.
func (c *converter) label(leaf *element) *element {
	switch c.identity(leaf, "ietf-routing-types") {
	case "ipv4-explicit-null-label":
		leaf.text = "0"
	case "ipv6-explicit-null-label":
		leaf.text = "2"
	default:
		number(leaf)
	}
	return leaf
}

// number returns the value of a leaf that holds a label, an index or a share. An absent one gives 0.
func number(leaf *element) int {
	n, err := strconv.ParseUint(leaf.content(), 10, 32)
	if leaf != nil && err != nil {
		leaf.refuse("%s %.80q has no equivalent here; write a number", leaf.name, leaf.text)
	}
	return int(min(n, math.MaxInt32))
}

// lowest returns the entry whose key is the lowest number, or nil.
func lowest(entries []*element, key string) *element {
	if len(entries) == 0 {
		return nil
	}
	return slices.MinFunc(entries, func(a, b *element) int { return number(a.leaf(key)) - number(b.leaf(key)) })
}

// nextHops returns the neighbour on each interface: as the user gave it, or
// else the other end of the interface's point-to-point subnet.
func (c *converter) nextHops() map[string]netip.Addr {
	nextHops := map[string]netip.Addr{}
	for _, port := range c.interfaces() {
		for _, family := range []string{"ipv6", "ipv4"} { // the later wins
			if addresses := port.all(ipModule, family, "address"); len(addresses) == 1 {
				ip, length := addresses[0].first(ipModule, "ip"), addresses[0].first(ipModule, "prefix-length")
				if peer := otherEnd(ip.content() + "/" + length.content()); peer.IsValid() {
					nextHops[port.first(ifModule, "name").content()] = peer
				}
			}
		}
	}
	maps.Copy(nextHops, c.options.NextHops)
	return nextHops
}

// otherEnd returns the only other host in an address's subnet, if there is just one.
func otherEnd(address string) netip.Addr {
	prefix, err := netip.ParsePrefix(address)
	if err != nil {
		return netip.Addr{}
	}
	own, first := prefix.Addr(), prefix.Masked().Addr()
	switch hostBits := own.BitLen() - prefix.Bits(); {
	case hostBits == 2 && own.Is4():
		first = first.Next()
	case hostBits != 1:
		return netip.Addr{}
	}
	switch own {
	case first:
		return first.Next()
	case first.Next():
		return first
	}
	return netip.Addr{}
}

func (c *converter) staticLabel(lsp, label *element, hops []nhlfe) {
	sr := c.root.container(routingModule, "routing", lsp).container(srModule, "segment-routing", lsp)
	labels := sr.container(srMPLSModule, "sr-mpls", lsp).container(ourLabelsModule, "static-labels", lsp)
	entry := labels.add(ourLabelsModule, "static-label", lsp)
	entry.carry("label", label)
	// Our weights are smaller than loadshares may be, and only their ratio counts.
	divisor := 0
	for _, hop := range hops {
		divisor = gcd(divisor, hop.weight)
	}
	for i, hop := range hops {
		path := entry.add(ourLabelsModule, "path", hop.from)
		path.set("index", strconv.Itoa(i+1), hop.from)
		hop.weight /= max(divisor, 1)
		c.writeHop(path, hop)
		if hop.backup {
			path.set("backup", "true", hop.from)
		}
	}
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

func (c *converter) steerPrefix(lsp, name, prefix *element, hops []nhlfe) {
	policies := c.ourPolicies(lsp)
	policy := policies.add(policyModule, "policy", lsp)
	policy.carry("name", name)
	paths := map[bool]*element{}
	for i, hop := range hops {
		if paths[hop.backup] == nil {
			preference := "200"
			if hop.backup {
				preference = "100"
			}
			paths[hop.backup] = policy.add(policyModule, "candidate-path", hop.from)
			paths[hop.backup].set("preference", preference, hop.from)
		}
		list := paths[hop.backup].add(policyModule, "segment-list", hop.from)
		list.set("name", strconv.Itoa(i+1), hop.from)
		c.writeHop(list, hop)
	}
	steering := policies.add(policyModule, "steering", prefix)
	steering.set("vrf", "default", prefix)
	steering.carry("prefix", prefix)
	steering.carry("policy", name)
}

// writeHop fills in a static label's path or a policy's segment list, which have these leaves in common.
func (c *converter) writeHop(to *element, hop nhlfe) {
	to.carry("interface", hop.port)
	to.set("next-hop", hop.nextHop.String(), hop.port)
	c.noteNextHop(hop)
	if hop.weight != 1 {
		to.set("weight", strconv.Itoa(hop.weight), hop.from)
	}
	for i, label := range hop.labels {
		segment := to.add(to.module, "segment", label)
		segment.set("index", strconv.Itoa(i+1), label)
		segment.carry("sid", label)
	}
}

func (c *converter) noteNextHop(hop nhlfe) {
	if !c.options.NextHops[hop.port.text].IsValid() {
		c.note(hop.port, "the next hop is %s, the other end of the subnet on %.40q", hop.nextHop, hop.port.text)
	}
}
