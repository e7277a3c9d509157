package convert

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
)

const (
	ietfPolicyModule  = "ietf-sr-policy"
	policyTypesModule = "ietf-sr-policy-types"
	// maxCopies bounds the elements that are made by copying each segment list into the paths that name it.
	maxCopies = 1 << 22
)

var policySource = &source{
	name: "draft-ietf-spring-sr-policy-yang", module: ietfPolicyModule, successor: policyModule,
	entered: []string{srPath},
}

// policies is the state of the translation of SR policies.
type policies struct {
	*converter

	lists  map[string]*sharedList
	copies int
	// firstSRv6 is the first SRv6 segment that a path uses.
	firstSRv6 *element
}

// A sharedList is a named segment list, translated.
type sharedList struct {
	*element

	srv6 *element
	used bool
}

// ourPolicies returns the container of our policies, which it adds if there is none.
func (c *converter) ourPolicies(from *element) *element {
	routing := c.root.container(routingModule, "routing", from)
	return routing.container(srModule, "segment-routing", from).container(policyModule, "sr-policies", from)
}

// srPolicies translates ietf-sr-policy, whose segment-routing container is not RFC 9020's.
func (c *converter) srPolicies() {
	var tops []*element
	for _, sr := range below(c.routing(), ietfPolicyModule, "segment-routing") {
		if sr.module == ietfPolicyModule {
			sr.use = opened
			tops = append(tops, sr)
		} else if engineering := sr.take(ietfPolicyModule, "traffic-engineering"); len(engineering) > 0 {
			top := sr.parent.add(ietfPolicyModule, sr.name, sr)
			top.use, top.problem = opened, sr.problem
			top.adopt(engineering...)
			tops = append(tops, top)
		}
	}
	t := &policies{converter: c, lists: map[string]*sharedList{}}
	var entries []*element
	for _, top := range tops {
		c.found(policySource)
		top.inherit()
		top.each("traffic-engineering", "optimization-templates")
		for _, list := range top.entries("traffic-engineering", "attributes", "segment-lists", "segment-list") {
			t.segmentList(list)
		}
		entries = append(entries, top.entries("traffic-engineering", "policies", "policy")...)
		top.replaceByLeftovers()
	}
	isLocal := t.localHeadends(entries)
	for _, policy := range entries {
		t.policy(policy, isLocal)
	}
	for name, list := range t.lists {
		if !list.used {
			c.note(list.element, "left out the segment list %.80q, which no path uses", name)
		}
	}
	routings := c.routing()
	if t.firstSRv6 != nil && len(below(routings, srv6Module, "srv6")) == 0 {
		c.note(t.firstSRv6, "enabled SRv6, which this segment needs")
		routings[0].add(srv6Module, "srv6", t.firstSRv6).set("enable", "true", t.firstSRv6)
	}
}

// localHeadends tells this router's policies from others', since the model can describe a whole network.
func (t *policies) localHeadends(entries []*element) func(headend string) bool {
	canonical := func(text string) string {
		if addr, err := netip.ParseAddr(text); err == nil {
			return addr.String()
		}
		return text
	}
	local := map[string]bool{}
	routerIDs := slices.Concat(
		t.root.all(routingModule, "routing", "router-id"), t.root.all(bgpModule, "bgp", "global", "router-id"))
	for _, address := range slices.Concat(
		routerIDs,
		below(t.interfaces(), ipModule, "ipv4", "address", "ip"),
		below(t.interfaces(), ipModule, "ipv6", "address", "ip"),
	) {
		local[canonical(address.text)] = true
	}
	headends := below(entries, ietfPolicyModule, "headend")
	several := slices.ContainsFunc(headends, func(e *element) bool {
		return canonical(e.text) != canonical(headends[0].text)
	})
	assumed := !several && len(routerIDs) == 0
	if len(headends) > 0 && assumed && !local[canonical(headends[0].text)] {
		t.note(headends[0], "the headend %.80q is taken to be this router", headends[0].text)
	}
	return func(headend string) bool { return assumed || local[canonical(headend)] }
}

func (t *policies) policy(from *element, isLocal func(headend string) bool) {
	color, endpoint, headend := from.leaf("color"), from.leaf("endpoint"), from.leaf("headend")
	name := from.leaf("name")
	if name == nil {
		name = &element{line: from.line, text: "color-" + color.content() + "-" + endpoint.content()}
	}
	if headend != nil && !isLocal(headend.text) {
		from.refuse("the policy %.80q has the headend %.80q, which is neither the router-id nor an address of an "+
			"interface in this document", name.text, headend.text)
		t.leaveOut(from, name.text)
		return
	}
	switch state := from.leaf("admin-state"); {
	case state.content() == "DOWN":
		from.refuse("the policy %.80q has admin-state DOWN, and a policy cannot be shut down here", name.text)
		t.leaveOut(from, name.text)
		return
	case state != nil && state.text != "UP":
		state.refuse("admin-state is %.40q; write UP or DOWN", state.text)
	}
	policy := t.ourPolicies(from).add(policyModule, "policy", from)
	policy.carry("name", name)
	policy.carry("color", color)
	policy.carry("endpoint", endpoint)
	t.noteText(from.leaf("description"))
	t.skipStateNamed(from, "oper-state", "transition-count", "up-time", "down-time", "counters")
	t.skipState(from.each("bandwidth", "reserved")...)
	if priority := from.leaf("priority"); priority != nil && priority.text != "128" {
		priority.refuseAlone("a policy has no priority here")
	}

	paths := slices.DeleteFunc(from.entries("candidate-paths", "candidate-path"), t.isLearned)
	t.bindingSID(policy, from, paths)
	var drops *element
	for _, path := range paths {
		// The draft has this on each path; it acts when no path is valid, whichever asks for it.
		if leaf := path.leaf("drop-upon-invalid"); leaf.flag(false) {
			drops = leaf
		}
		t.candidatePath(policy, path)
	}
	policy.carry("drop-on-invalid", drops)
	policy.adopt(from.leftovers()...)
}

// leaveOut loses a refused policy, with the segment lists that only it uses.
func (t *policies) leaveOut(policy *element, name string) {
	for _, ref := range policy.all(policy.module,
		"candidate-paths", "candidate-path", "segment-lists", "segment-list", "name-ref") {
		if list := t.lists[ref.text]; list != nil {
			list.used = true
		}
	}
	for _, marker := range policy.leftovers() {
		marker.title = fmt.Sprintf("policy %.80q", name)
		t.root.adopt(marker)
	}
}

// isLearned leaves out a path that a saved reply shows to have come from a protocol.
func (t *policies) isLearned(path *element) bool {
	origin := path.leaf("protocol-origin")
	switch name := t.identity(origin, policyTypesModule); {
	case origin == nil || name == "protocol-origin-type-local":
	case name != "protocol-origin-type-bgp" && name != "protocol-origin-type-pcep":
		origin.refuse("the protocol-origin %.80q has no equivalent here", origin.text)
	case path.first(path.module, "is-active") != nil || path.first(path.module, "is-valid") != nil:
		t.skipState(path)
		return true
	default:
		t.note(origin, "this path of origin %s became a configured one",
			strings.TrimPrefix(name, "protocol-origin-type-"))
	}
	return false
}

func (t *policies) candidatePath(policy, from *element) {
	path := policy.add(policyModule, "candidate-path", from)
	path.carry("preference", from.leaf("preference"))
	// These only break ties between equal preferences, which the model does not allow.
	from.leaf("originator-asn")
	from.leaf("originator-node-address")
	from.leaf("discriminator")
	t.noteText(from.leaf("name"), from.leaf("description"))
	t.skipStateNamed(from, "is-best-candidate-path", "non-selection-reason", "is-active", "is-valid",
		"computed-sid-list", "forwarding-paths")
	if state := from.leaf("admin-state"); state != nil {
		state.refuse("the draft does not say whether admin-state %.10s shuts a path down or enables it; "+
			"remove the leaf, or the path", state.text)
	}
	for _, dynamic := range from.each("segment-list") {
		dynamic.refuse("a dynamic path has no equivalent, as no path is computed here; give it segment-lists")
	}
	for _, composite := range from.each("constituent-policies") {
		composite.refuse("a composite path has no equivalent here; give it weighted segment-lists")
	}
	for _, ref := range from.entries("segment-lists", "segment-list") {
		t.useList(path, ref)
	}
	path.adopt(from.leftovers()...)
}

// useList copies into a path the segment list that ref names.
func (t *policies) useList(path, ref *element) {
	list, name := path.add(policyModule, "segment-list", ref), ref.leaf("name-ref")
	list.carry("name", name)
	list.carry("weight", ref.leaf("weight"))
	t.skipStateNamed(ref, "is-valid", "counters")
	switch shared := t.lists[name.content()]; {
	case shared == nil:
		ref.refuse("the document has no segment list %.80q", name.content())
	case t.copies > maxCopies:
		ref.refuse("the policies have more than %d segments in all; convert them in several documents", maxCopies)
	default:
		shared.used = true
		t.copies += len(shared.children)
		list.adopt(shared.clone().children...)
		if t.firstSRv6 == nil {
			t.firstSRv6 = shared.srv6
		}
	}
	list.adopt(ref.leftovers()...)
}

func (t *policies) segmentList(from *element) {
	list, name := &sharedList{element: &element{line: from.line}}, from.leaf("name").content()
	if t.lists[name] != nil {
		t.errs = append(t.errs, malformed(from.line, "the segment list %.80q is given twice; keep one", name))
	}
	t.lists[name] = list
	segments := from.each("segments", "segment")
	first := lowest(segments, "index")
	for _, source := range segments {
		segment := list.add(policyModule, "segment", source)
		segment.carry("index", source.leaf("index"))
		if validate := source.leaf("validate"); validate.flag(false) && source != first {
			validate.refuse("only the first segment is validated here")
		}
		kind := source.leaf("type")
		switch t.identity(kind, policyTypesModule) {
		case "segment-type-A":
			segment.carry("sid", t.label(source.leaf("sr-mpls", "Type-A", "value")))
		case "segment-type-B":
			list.srv6 = source
			segment.carry("sid", sidAddress(source.leaf("srv6", "Type-B", "value")))
			for _, sid := range source.each("srv6", "Type-B") {
				sid.leaf("sid-behavior") // what the far node does with it changes nothing in the packet
				skipStructure(sid)
			}
		default:
			source.refuse("the segment type %.80q has no equivalent here; give the SID itself, as type A or B",
				kind.content())
		}
	}
	list.adopt(from.leftovers()...)
}

// skipStructure passes over the lengths of a SID's parts, which only describe it.
func skipStructure(sid *element) {
	for _, part := range []string{"locator-block-length", "locator-node-length", "function-length", "argument-length"} {
		sid.leaf("sid-structure", part)
	}
}

// sidAddress turns the value of leaf, an SRv6 SID that is written as a prefix, into an address.
func sidAddress(leaf *element) *element {
	prefix, err := netip.ParsePrefix(leaf.content())
	switch {
	case leaf == nil:
	case err == nil && prefix == prefix.Masked():
		leaf.text = prefix.Addr().String()
	case err == nil:
		leaf.refuse("the SID %s has bits beyond its length; write it as /128", prefix)
		return nil
	case !strings.Contains(leaf.text, ":"):
		leaf.refuse("%.80q is not an SRv6 SID", leaf.text)
		return nil
	}
	return leaf
}

// bindingSID gives a policy its one binding SID: its own, or else one that all its paths share.
func (t *policies) bindingSID(policy, from *element, paths []*element) {
	sids := t.bindingSIDs(from)
	var shared []binding
	for _, path := range paths {
		shared = append(shared, t.bindingSIDs(path)...)
	}
	if len(sids) == 0 && len(shared) == len(paths) &&
		!slices.ContainsFunc(shared, func(b binding) bool { return b.value.text != shared[0].value.text }) {
		sids, shared = shared, nil
	}
	for _, other := range slices.Concat(sids, shared) {
		if len(sids) == 0 || other.value.text != sids[0].value.text {
			other.value.refuseAlone("a policy has one binding SID here, for all its paths")
		}
	}
	if len(sids) > 0 {
		policy.carry("binding-sid", sids[0].value)
		if sids[0].reduced {
			policy.set("headend-behavior", "encaps-red", sids[0].value)
		}
	}
}

// A binding is a binding SID that has a value.
type binding struct {
	value   *element
	reduced bool
}

func (t *policies) bindingSIDs(owner *element) (sids []binding) {
	labels, addresses := owner.each("binding-sid", "mpls-sid"), owner.each("binding-sid", "srv6-sids", "srv6-sid")
	for _, sid := range slices.Concat(labels, addresses) {
		t.skipStateNamed(sid, "alloc-mode", "allocated-sid", "oper-state")
		value := sid.leaf("value")
		if sid.name == "mpls-sid" {
			if value != nil {
				sids = append(sids, binding{value: value})
			}
			continue
		}
		sid.leaf("index")
		sid.leaf("locator-name") // the value tells the locator
		skipStructure(sid)
		behavior := sid.leaf("sid-behavior")
		name := t.identity(behavior, srv6TypesModule)
		switch {
		case value == nil:
			sid.refuseAlone("a binding SID is not allocated here; give it a value")
		case behavior != nil && !slices.Contains([]string{"End.B6.Encaps", "End.B6.Encaps.Red", "End.BM"}, name):
			sid.refuseAlone("a binding SID cannot have the behaviour %.80q here", behavior.text)
		case sidAddress(value) != nil:
			sids = append(sids, binding{value, name == "End.B6.Encaps.Red"})
		}
	}
	return sids
}
