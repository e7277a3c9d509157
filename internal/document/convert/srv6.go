package convert

import (
	"slices"
	"strconv"
	"strings"
)

const (
	srv6Module       = "ietf-srv6-base"
	srv6StaticModule = "ietf-srv6-static"
	srv6TypesModule  = "ietf-srv6-types"
	ourSRv6Module    = "srconfd-srv6"
	// mainTable is the number of Linux's main routing table.
	mainTable = "254"
	// csidLength is the length of the node, and of the function, in each NEXT-CSID format.
	csidLength = 16
)

// The later SRv6 drafts share their modules with ours, so their tree is changed in place.
var srv6Source = &source{name: "draft-ietf-spring-srv6-yang", left: srPath}

// blockLengths gives the block of each NEXT-CSID format.
var blockLengths = map[string]int{
	"srv6-sid-fmt-cnext-1616": 16, "srv6-sid-fmt-cnext-3216": 32,
	"srv6-sid-fmt-cnext-4816": 48, "srv6-sid-fmt-cnext-6416": 64,
}

// laterSRv6 moves SRv6 from under segment-routing to /routing.
func (c *converter) laterSRv6() {
	var moved []*element
	for _, sr := range c.segmentRouting() {
		for _, srv6 := range sr.take(srv6Module, "srv6") {
			c.found(srv6Source)
			sr.parent.adopt(srv6)
			moved = append(moved, srv6)
			c.allocationRules(srv6)
		}
	}
	if len(moved) == 0 {
		return
	}
	c.encapsulationDefaults(moved)
	hasVRFs := len(below(c.routing(), vrfModule, "vrfs", "vrf")) > 0
	for _, locator := range below(moved, srv6Module, "locators", "locator") {
		micro := c.locatorFormat(locator)
		c.locatorOptions(locator, micro)
		for _, sids := range locator.all(srv6StaticModule, "static", "sids") {
			sids.name = "local-sids"
		}
		for _, sid := range locator.all(srv6StaticModule, "static", "local-sids", "sid") {
			if name := c.behavior(sid, micro); name != "" {
				c.impliedTable(sid, name, hasVRFs)
			}
		}
	}
}

// allocationRules deals with the nodes that say how SIDs are allocated, which is fixed here.
func (c *converter) allocationRules(srv6 *element) {
	for _, sids := range srv6.take(srv6Module, "sids") {
		c.skipStateNamed(sids, "counts", "sid")
		if hold := sids.leaf("sid-holdtime"); hold != nil && hold.text != "30" && hold.text != "0" {
			hold.refuse("a sid-holdtime has no equivalent here")
		}
		srv6.adopt(sids.leftovers()...)
	}
	for _, formats := range srv6.take(srv6Module, "sid-formats") {
		for _, format := range formats.each("format") {
			format.leaf("type")
			c.skipStateNamed(format, "compression-type", "description", "sid-structure")
			format.each("uncompressed-16", "id-block", "explicit")
			format.each("csid-next-16", "local-id-block", "explicit")
		}
		srv6.adopt(formats.leftovers()...)
	}
}

// encapsulationDefaults writes out the draft's hop limit and traffic class, which are not our defaults.
func (c *converter) encapsulationDefaults(srv6 []*element) {
	sourced := below(srv6, srv6Module, "encapsulation", "source-address")
	if len(sourced) == 0 {
		c.note(srv6[0], "without encapsulation/source-address, outer headers get the kernel's hop limit and "+
			"traffic class, not the draft's 64 and 0")
	}
	for _, field := range []struct{ name, absent string }{{"hop-limit", "64"}, {"traffic-class", "0"}} {
		given := below(srv6, srv6Module, "encapsulation", field.name)
		values, propagate := below(given, srv6Module, "value"), below(given, srv6Module, "propagate")
		propagates := slices.ContainsFunc(propagate, func(e *element) bool { return e.text != "false" })
		switch {
		case propagates:
		case len(sourced) > 0 && len(values) == 0:
			encapsulation := sourced[0].parent
			encapsulation.container(srv6Module, field.name, encapsulation).set("value", field.absent, encapsulation)
		case len(sourced) == 0 && !slices.ContainsFunc(values, func(e *element) bool { return e.text != field.absent }):
			// Spelled out or not, the defaults are the same, and here they cannot be set without a source.
			for _, e := range slices.Concat(values, propagate) {
				e.use = skipped
			}
		}
	}
}

// locatorFormat translates a locator's format, and reports whether it holds micro-SIDs.
func (c *converter) locatorFormat(locator *element) (micro bool) {
	format := locator.first(srv6Module, "format")
	sids := locator.first(srv6StaticModule, "static")
	lengthUnknown := sids != nil && locator.first(ourSRv6Module, "function-length") == nil
	if format == nil { // as in the revisions before 2025
		if lengthUnknown {
			c.note(locator, "the locator has no format, so its functions are taken to have 16 bits")
		}
		return locator.first(ourSRv6Module, "micro-sid") != nil
	}
	name := c.identity(format, srv6TypesModule)
	block, micro := blockLengths[name]
	switch length := locator.first(srv6Module, "prefix", "length").content(); {
	case micro && length != strconv.Itoa(block+csidLength):
		format.refuse("the format %s is for locators of length %d, not %.20q", name, block+csidLength, length)
	case micro:
		locator.add(ourSRv6Module, "micro-sid", format).set("block-length", strconv.Itoa(block), format)
	case name == "srv6-sid-fmt-uc-128" && lengthUnknown:
		sids.refuseAlone("the format %s gives no function length, so these SIDs have no address; "+
			"give the locator a function-length of %s", name, ourSRv6Module)
	case name != "srv6-sid-fmt-uc-1" && name != "srv6-sid-fmt-uc-128":
		format.refuse("the format %.80q has no equivalent here", format.text)
	}
	format.use = used
	format.replaceByLeftovers()
	return micro
}

func (c *converter) locatorOptions(locator *element, micro bool) {
	for _, anycast := range locator.take(srv6Module, "anycast") {
		anycast.use = used
		if anycast.flag(false) {
			anycast.refuseAlone("a locator cannot be advertised as anycast here")
		}
		locator.adopt(anycast.leftovers()...)
	}
	// Here a micro-SID locator is always its own End SID, and a plain one has none unless a protocol asks.
	for _, allocation := range locator.take(srv6Module, "node-sid-auto-allocation") {
		disable, behavior := allocation.leaf("disable"), allocation.leaf("behavior")
		switch disabled := disable.flag(false); {
		case disabled && micro:
			disable.refuse("the node SID of a micro-SID locator cannot be disabled here")
		case disabled, behavior == nil, micro && c.identity(behavior, srv6TypesModule) == "END.NEXT-CSID":
		default:
			behavior.refuseAlone("the behavior of an allocated node SID cannot be chosen here; add a static SID")
		}
		locator.adopt(allocation.leftovers()...)
	}
}

// behavior gives a SID's behaviour our name. It returns that if the behaviour was a NEXT-CSID one.
func (c *converter) behavior(sid *element, micro bool) (compressed string) {
	behavior := sid.first(srv6StaticModule, "end-behavior-type")
	if behavior == nil {
		return "" // validation refuses that
	}
	// Here the locator says that its SIDs are compressed, not each behaviour.
	base, flavors, isCompressed := strings.Cut(c.identity(behavior, srv6TypesModule), ".NEXT-CSID")
	if isCompressed {
		base = strings.Replace(base, "END", "End", 1)
	}
	name, types := base+flavors, c.schema.Module(srv6TypesModule)
	if types.Identity(name) == nil {
		name = strings.Replace(name, "End_", "End.", 1) // as three flavours of End are spelled here
	}
	switch {
	case types.Identity(name) == nil:
		behavior.refuse("the behaviour %.80q has no equivalent here", behavior.text)
		return ""
	case isCompressed && !micro:
		behavior.refuse("the behaviour %.80q needs a locator with a NEXT-CSID format", behavior.text)
		return ""
	case micro && !isCompressed && !strings.HasPrefix(name, "End.D"):
		c.note(behavior, "%s gets the NEXT-CSID flavour, like every SID of its locator", name)
	}
	behavior.text, behavior.scope = srv6TypesModule+":"+name, nil
	if isCompressed {
		return name
	}
	return ""
}

// impliedTable gives a table to a NEXT-CSID SID that looks packets up. The draft's
// conditions allow those no parameters, so a valid document cannot name one.
func (c *converter) impliedTable(sid *element, behavior string, hasVRFs bool) {
	base, _, _ := strings.Cut(behavior, "_")
	leaves := map[string][]string{
		"End.T": {"lookup-table-ipv6"}, "End.DT6": {"lookup-table-ipv6"}, "End.DT4": {"lookup-table-ipv4"},
		"End.DT46": {"lookup-table-ipv4", "lookup-table-ipv6"},
	}[base]
	container := strings.ToLower(strings.Replace(behavior, ".", "-", 1))
	switch {
	case leaves == nil || sid.first(srv6StaticModule, container) != nil:
	case hasVRFs:
		sid.refuse("this %s SID names no table, and the document has several; add %s/%s",
			behavior, container, leaves[0])
	default:
		c.note(sid, "this %s SID names no table, so it looks up in the document's only one, the main table; "+
			"add %s/%s for another", behavior, container, leaves[0])
		parameters := sid.add(srv6StaticModule, container, sid)
		for _, leaf := range leaves {
			parameters.set(leaf, mainTable, sid)
		}
	}
}
