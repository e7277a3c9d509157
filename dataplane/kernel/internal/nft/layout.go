package nft

import (
	"maps"
	"slices"

	"github.com/google/nftables/expr"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

// This file derives the chains of the traffic tables from what their sets hold.

// Meta keys that the library does not name.
const (
	metaKeyOIFKIND  expr.MetaKey = 27
	metaKeySDIFNAME expr.MetaKey = 34
)

const (
	etherTypeOffset = 12
	labelTTL        = 3 // its offset
	maxCarriedTTL   = 32
)

// The chains that those of the ports jump to.
const (
	chainArrived  = "arrived"
	chainCarryTTL = "carry-ttl"
	chainLeaving  = "leaving"
)

// The prefixes of a port's chains.
const (
	ingressOf = "in."
	egressOf  = "out."
)

type chainID struct {
	family family
	name   string
}

// A layout is the rules of chains.
type layout map[chainID][]program

func (l layout) add(f family, chain string, rules ...program) {
	l[chainID{f, chain}] = append(l[chainID{f, chain}], rules...)
}

// hook returns where a shared chain is hooked, if it is. Each follows the filters' chain on its
// hook, and so sees the marks and addresses that those write, and not what they drop.
func (id chainID) hook() (hook, bool) {
	h, ok := map[chainID]hook{
		{inet, "prerouting"}:  {unix.NF_INET_PRE_ROUTING, -140},
		{inet, "forward"}:     {unix.NF_INET_FORWARD, 200},
		{inet, "postrouting"}: {unix.NF_INET_POST_ROUTING, 200},
	}[id]
	return h, ok
}

// A portChain is one of the two base chains of a port.
type portChain struct {
	chainID
	hook  hook
	rules []program
}

func portChains(port dataplane.CountedPort) []portChain {
	m := marks{port.Mark, port.Mask}
	in := portChain{chainID: chainID{netdev, ingressOf + port.Link}, hook: hook{number: unix.NF_NETDEV_INGRESS}}
	out := portChain{chainID: chainID{netdev, egressOf + port.Link}, hook: hook{number: unix.NF_NETDEV_EGRESS}}

	var labelled, popped, flagged program
	labelled.etherType(unix.ETH_P_MPLS_UC)
	labelled.meta(expr.MetaKeyPKTTYPE)
	labelled.compare(expr.CmpOpEq, unix.PACKET_HOST)
	if port.CarryTTL {
		carrying := slices.Clone(labelled)
		carrying.load(expr.PayloadBaseNetworkHeader, labelTTL, 1)
		carrying.compare(expr.CmpOpLte, maxCarriedTTL)
		carrying.headerBits(labelTTL-1, []byte{bottomOfStack >> 8}, 0)
		in.rules = append(in.rules, carrying.then(jump(chainCarryTTL)))
	}
	if port.FromVPN == "" {
		in.rules = append(in.rules, labelled.then(jump(chainArrived)))
	} else {
		popped.markBits(m.mask, expr.CmpOpEq, m.labelled())
		// The library leaves the end of the name to us.
		count := &expr.Objref{Type: objectCounter, Name: objectName(port.FromVPN) + "\x00"}
		out.rules = append(out.rules, popped.then(count))
	}
	flagged.markBits(m.flag, expr.CmpOpNeq, 0)
	out.rules = append(out.rules, flagged.then(jump(chainLeaving)))
	return []portChain{in, out}
}

// layout returns every chain but those of the ports.
func (t *Traffic) layout() layout {
	l := layout{{netdev, chainArrived}: nil, {netdev, chainCarryTTL}: nil, {netdev, chainLeaving}: nil}
	shapes := slices.SortedFunc(maps.Keys(t.shapes), shape.compare)
	of := func(forms ...form) []shape {
		return slices.DeleteFunc(slices.Clone(shapes), func(s shape) bool { return !slices.Contains(forms, s.form) })
	}
	var postrouting []program
	if len(t.elements[setToVPN]) > 0 {
		postrouting = toVPN()
	}
	postrouting = append(postrouting, l.segments(t.marks, of(formEncap, formReduced, formInline))...)
	if t.marks != (marks{}) {
		l.arrived(t.marks, len(t.elements[setBindings]) > 0)
		l.carryTTL()
		l.leaving(t.marks, of(formImposed), of(formBound))
		l.passing(t.marks, of(formInline))
		if len(of(formImposed)) > 0 {
			postrouting = append(postrouting, flagRouted(t.marks)...)
		}
		if len(t.elements[setFromVPN]) > 0 {
			l.decapsulated(t.marks)
		}
	}
	if len(postrouting) > 0 {
		// A packet that is routed to a VRF's device will come by again.
		var again program
		again.link(metaKeyOIFKIND, expr.CmpOpEq, "vrf")
		l.add(inet, "postrouting", again.then(verdict(expr.VerdictAccept)))
		l.add(inet, "postrouting", postrouting...)
	}
	return l
}

// forVLAN leaves a tagged frame to the chains of its VLAN's own link.
func forVLAN() program {
	var p program
	p.meta(expr.MetaKeyIIFTYPE)
	p.compare(expr.CmpOpEq, nl.Uint16Attr(unix.ARPHRD_ETHER)...)
	p.load(expr.PayloadBaseLLHeader, etherTypeOffset, 2)
	p.compare(expr.CmpOpNeq, nl.BEUint16Attr(unix.ETH_P_MPLS_UC)...)
	return p.then(verdict(expr.VerdictReturn))
}

// arrived counts the top label, and flags the packet, so that a bond does not count after its member.
func (l layout) arrived(m marks, bindings bool) {
	var seen, count, flag, bound program
	seen.markBits(m.flag, expr.CmpOpNeq, 0)
	count.topLabel()
	flag.markBits(m.mask, expr.CmpOpEq, 0)
	flag.setMarkBits(m.mask, m.labelled())
	l.add(netdev, chainArrived, forVLAN(), seen.then(verdict(expr.VerdictReturn)), count.then(member(setLabels)), flag)
	if bindings {
		// A map gives the whole mark, and so must spare a packet that another program has marked.
		bound.meta(expr.MetaKeyMARK)
		bound.compare(expr.CmpOpEq, nl.Uint32Attr(m.labelled())...)
		bound.topLabel()
		bound.add(&expr.Lookup{
			SourceRegister: register, DestRegister: register, IsDestRegSet: true, SetName: setBindings.name(),
		})
		bound.storeMark()
		l.add(netdev, chainArrived, bound)
	}
}

// carryTTL has a rule for each TTL, since nftables cannot subtract. A packet with TTL 1 goes no further.
func (l layout) carryTTL() {
	l.add(netdev, chainCarryTTL, forVLAN())
	for ttl := byte(2); ttl <= maxCarriedTTL; ttl++ {
		var p program
		p.headerIs(labelTTL, ttl)
		p.load(expr.PayloadBaseNetworkHeader, labelSize+labelTTL, 1)
		p.compare(expr.CmpOpGte, ttl)
		p.immediate(ttl - 1)
		p.store(labelSize+labelTTL, 1, 0)
		l.add(netdev, chainCarryTTL, p)
	}
}

// toVPN counts what a VRF sends to the core. A packet whose first segment is ours may
// get there by way of lo, and then does not show its VRF when it comes by again.
func toVPN() []program {
	var looped, count program
	looped.link(expr.MetaKeyOIFNAME, expr.CmpOpEq, "lo")
	looped.add(&expr.Lookup{SourceRegister: register, SetName: setCore.name(), Invert: true})
	count.meta(expr.MetaKeyIIFNAME)
	count.add(countIn(setToVPN))
	return []program{toCore().then(count...), looped.then(count...)}
}

// flagRouted tells the egress hook which packets IP has routed: any labels on those are ours.
func flagRouted(m marks) []program {
	forget, flag := toCore(), toCore()
	forget.markBits(m.arrived(), expr.CmpOpEq, m.arrived())
	forget.setMarkBits(m.mask, 0)
	flag.markBits(m.arrived(), expr.CmpOpEq, 0)
	flag.setMarkBits(m.flag, m.flag)
	return []program{forget, flag}
}

// leaving tallies the labels of a flagged packet, and gives it back the mark that it had.
func (l layout) leaving(m marks, imposed, bound []shape) {
	var routed, swapped, unflag program
	routed.markBits(m.arrived(), expr.CmpOpEq, m.flag)
	routed.setMarkBits(m.flag, 0)
	l.add(netdev, chainLeaving, routed.then(&expr.Verdict{Kind: expr.VerdictGoto, Chain: "imposed"}))
	l.add(netdev, "imposed", l.dispatch("", imposed, func(s shape) program {
		return s.tally().then(verdict(expr.VerdictAccept))
	})...)

	if len(bound) > 0 {
		swapped.markBits(m.mask, expr.CmpOpNeq, m.labelled())
		l.add(netdev, chainLeaving, swapped.then(jump("bound")))
	}
	for _, s := range bound {
		l.add(netdev, "bound", slices.Concat(s.guard(), s.tally()).then(verdict(expr.VerdictReturn)))
	}
	unflag.setMarkBits(m.mask, 0)
	l.add(netdev, chainLeaving, unflag)
}

// segments returns the rules that tally SRv6 packets.
func (l layout) segments(m marks, shapes []shape) []program {
	if len(shapes) == 0 {
		return nil
	}
	l.add(inet, "segments", l.dispatch("", shapes, func(s shape) (p program) {
		if s.form == formInline && m != (marks{}) {
			p.markBits(m.mask, expr.CmpOpNeq, m.passing())
		}
		return slices.Concat(p, s.tally()).then(verdict(expr.VerdictAccept))
	})...)
	return []program{onlyIPv6().then(jump("segments"))}
}

// passing flags the packets that arrive with segments that we insert, since no source tells them from ours.
func (l layout) passing(m marks, inline []shape) {
	for _, rule := range l.dispatch("passing-", inline, func(s shape) program {
		p := s.hash().then(member(setLists))
		p.markBits(m.mask, expr.CmpOpEq, 0)
		p.setMarkBits(m.mask, m.passing())
		return p
	}) {
		l.add(inet, "prerouting", onlyIPv6().then(rule...))
	}
}

// decapsulated counts what is forwarded to a VPN's port from any other link. The port itself counts what was popped.
func (l layout) decapsulated(m marks) {
	var fromCustomer, count program
	fromCustomer.meta(metaKeySDIFNAME)
	count.markBits(m.mask, expr.CmpOpNeq, m.labelled())
	count.meta(expr.MetaKeyOIFNAME)
	l.add(inet, "forward",
		fromCustomer.then(member(setFromVPN), verdict(expr.VerdictAccept)), count.then(countIn(setFromVPN)))
}

// dispatch gives the shapes that have one guard a chain, and returns the rules that jump to those chains.
func (l layout) dispatch(prefix string, shapes []shape, rule func(shape) program) (jumps []program) {
	for _, s := range shapes {
		chain := prefix + s.chain()
		if l[chainID{s.family(), chain}] == nil {
			jumps = append(jumps, s.guard().then(jump(chain)))
		}
		l.add(s.family(), chain, rule(s))
	}
	return jumps
}

// tally adds a packet to the counters of its tally, and ends the rule if it has none.
func (s shape) tally() program {
	p := s.hash()
	if !s.sourced && (s.form == formEncap || s.form == formReduced) {
		// The route lookup is dear, so only a packet with the right segments pays for it.
		spare := wordRegister(4)
		p.add(member(setLists), &expr.Fib{Register: spare, FlagSADDR: true, ResultADDRTYPE: true},
			&expr.Cmp{Register: spare, Data: nl.Uint32Attr(unix.RTN_LOCAL)})
	}
	return p.then(countIn(setLists), countIn(setPolicies))
}

func toCore() (p program) {
	p.meta(expr.MetaKeyOIFNAME)
	return p.then(member(setCore))
}

func onlyIPv6() (p program) {
	p.meta(expr.MetaKeyNFPROTO)
	p.compare(expr.CmpOpEq, unix.NFPROTO_IPV6)
	return p
}

// then returns a longer program, and leaves p as it is.
func (p program) then(e ...expr.Any) program { return slices.Concat(p, e) }

// etherType tests a range of one value. After a test for equality with a type that
// it does not know, such as MPLS, nft 1.0.6 aborts as it lists the rule.
func (p *program) etherType(t uint16) {
	p.meta(expr.MetaKeyPROTOCOL)
	p.add(&expr.Range{Op: expr.CmpOpEq, Register: register, FromData: nl.BEUint16Attr(t), ToData: nl.BEUint16Attr(t)})
}

func (p *program) headerIs(offset int, value ...byte) {
	p.load(expr.PayloadBaseNetworkHeader, offset, len(value))
	p.compare(expr.CmpOpEq, value...)
}

func (p *program) headerBits(offset int, mask []byte, value ...byte) {
	p.load(expr.PayloadBaseNetworkHeader, offset, len(mask))
	p.bitwise(mask, make([]byte, len(mask)))
	p.compare(expr.CmpOpEq, value...)
}

func (p *program) topLabel() { p.loadField(field{mask: nl.BEUint32Attr(labelBits)}, 0) }

func verdict(kind expr.VerdictKind) expr.Any { return &expr.Verdict{Kind: kind} }
func jump(chain string) expr.Any             { return &expr.Verdict{Kind: expr.VerdictJump, Chain: chain} }
func member(s set) expr.Any                  { return &expr.Lookup{SourceRegister: register, SetName: s.name()} }

// countIn adds a packet to the counter that a map has for the register.
func countIn(s set) expr.Any {
	return handmade{name: "objref", data: nlsock.Nested(unix.NFTA_EXPR_DATA,
		bigEndian32(unix.NFTA_OBJREF_SET_SREG, register), nlsock.Text(unix.NFTA_OBJREF_SET_NAME, s.name()))}
}
