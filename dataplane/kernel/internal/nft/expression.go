package nft

import (
	"bytes"
	"net"
	"net/netip"
	"slices"

	"github.com/google/nftables/expr"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

// A program is the expressions of an nftables rule. All use one register.
type program []expr.Any //nolint:recvcheck // Only then takes a value, since it leaves the program as it is.

const register = 1

// metaKeyIIFKIND is NFT_META_IIFKIND, which the library does not name. Its value
// is padded like a link's name.
const metaKeyIIFKIND expr.MetaKey = 26

// Offsets into the IPv6 header, and other numbers from the wire.
const (
	ipv6HopLimit = 7
	ipv6Source   = 8
	ipv4Source   = 12
	tcpFlags     = 13
	tcpSYN       = 0x02
	tcpOptionMSS = 2
)

func (p *program) add(e ...expr.Any) { *p = append(*p, e...) }

func (p *program) meta(key expr.MetaKey) { p.add(&expr.Meta{Key: key, Register: register}) }

func (p *program) compare(op expr.CmpOp, data ...byte) {
	p.add(&expr.Cmp{Op: op, Register: register, Data: data})
}

func (p *program) load(base expr.PayloadBase, offset, n int) {
	p.add(&expr.Payload{DestRegister: register, Base: base, Offset: uint32(offset), Len: uint32(n)})
}

func (p *program) bitwise(mask, xor []byte) {
	p.add(&expr.Bitwise{SourceRegister: register, DestRegister: register, Len: uint32(len(mask)), Mask: mask, Xor: xor})
}

func (p *program) immediate(data ...byte) { p.add(&expr.Immediate{Register: register, Data: data}) }

// store writes the register into the network header.
func (p *program) store(offset, n int, checksumFlags uint32) {
	p.add(&expr.Payload{
		OperationType: expr.PayloadWrite, SourceRegister: register, Base: expr.PayloadBaseNetworkHeader,
		Offset: uint32(offset), Len: uint32(n), CsumFlags: checksumFlags,
	})
}

func (p *program) link(key expr.MetaKey, op expr.CmpOp, names ...string) {
	names = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name == "" })
	if len(names) > 0 {
		p.meta(key)
	}
	for _, name := range names {
		p.compareName(op, name)
	}
}

func (p *program) compareName(op expr.CmpOp, name string) {
	padded := make([]byte, unix.IFNAMSIZ)
	copy(padded, name)
	p.compare(op, padded...)
}

// address matches the source or, at position 1, the destination.
func (p *program) address(position int, prefix netip.Prefix) {
	if prefix.Bits() <= 0 {
		return
	}
	offset, n := ipv6Source, prefix.Addr().BitLen()/8
	if prefix.Addr().Is4() {
		offset = ipv4Source
	}
	p.load(expr.PayloadBaseNetworkHeader, offset+position*n, n)
	if !prefix.IsSingleIP() {
		p.bitwise(net.CIDRMask(prefix.Bits(), 8*n), make([]byte, n))
	}
	p.compare(expr.CmpOpEq, prefix.Masked().Addr().AsSlice()...)
}

func (p *program) routingHeader(offset uint32, op expr.CmpOp, v byte) {
	p.add(&expr.Exthdr{
		DestRegister: register, Op: expr.ExthdrOpIpv6, Type: unix.IPPROTO_ROUTING, Offset: offset, Len: 1,
	})
	p.compare(op, v)
}

func compile(f dataplane.Filter) program {
	var p program
	p.match(f)
	if f.ClampMSS != 0 {
		p.meta(expr.MetaKeyL4PROTO)
		p.compare(expr.CmpOpEq, unix.IPPROTO_TCP)
		p.load(expr.PayloadBaseTransportHeader, tcpFlags, 1)
		p.bitwise([]byte{tcpSYN}, []byte{0})
		p.compare(expr.CmpOpNeq, 0)
	}
	p.act(f)
	return p
}

func (p *program) match(f dataplane.Filter) {
	m := f.Match
	p.link(expr.MetaKeyIIFNAME, expr.CmpOpEq, m.In)
	p.link(expr.MetaKeyIIFNAME, expr.CmpOpNeq, m.NotIn...)
	if m.InVRF {
		p.link(metaKeyIIFKIND, expr.CmpOpEq, "vrf")
	}
	p.link(expr.MetaKeyOIFNAME, expr.CmpOpEq, m.Out)
	if ipv4, ipv6 := f.Families(); ipv4 || ipv6 {
		p.meta(expr.MetaKeyNFPROTO)
		family := byte(unix.NFPROTO_IPV4)
		if ipv6 {
			family = unix.NFPROTO_IPV6
		}
		p.compare(expr.CmpOpEq, family)
	}
	p.address(0, m.Source)
	p.address(1, m.Destination)
	if m.SRH != dataplane.SRHIgnored {
		p.routingHeader(2, expr.CmpOpEq, nl.IPV6_SRCRT_TYPE_4)
	}
	switch m.SRH {
	case dataplane.SRHSegmentsLeft:
		p.routingHeader(3, expr.CmpOpNeq, 0)
	case dataplane.SRHExhausted:
		p.routingHeader(3, expr.CmpOpEq, 0)
	}
	if m.Protocol != 0 {
		p.meta(expr.MetaKeyL4PROTO)
		p.compare(expr.CmpOpEq, m.Protocol)
	}
	if m.Mask != 0 {
		p.meta(expr.MetaKeyMARK)
		p.bitwise(nl.Uint32Attr(m.Mask), nl.Uint32Attr(0))
		p.compare(expr.CmpOpEq, nl.Uint32Attr(m.Mark)...)
	}
	if m.HopLimitBelow != 0 {
		offset := ipv6HopLimit
		if ipv4, _ := f.Families(); ipv4 {
			offset = ipv4TTL
		}
		p.load(expr.PayloadBaseNetworkHeader, offset, 1)
		p.compare(expr.CmpOpLt, m.HopLimitBelow)
	}
	p.matchRoute(m)
}

// matchRoute comes last, because it costs a route lookup.
func (p *program) matchRoute(m dataplane.Match) {
	if m.ToLocal {
		p.add(&expr.Fib{Register: register, FlagDADDR: true, ResultADDRTYPE: true})
		p.compare(expr.CmpOpEq, nl.Uint32Attr(unix.RTN_LOCAL)...)
	}
	if m.RoutedTo != "" {
		p.add(&expr.Fib{Register: register, FlagDADDR: true, ResultOIFNAME: true})
		p.compareName(expr.CmpOpEq, m.RoutedTo)
	}
}

func (p *program) act(f dataplane.Filter) {
	if f.Count {
		p.add(&expr.Counter{})
	}
	if f.LogGroup != 0 {
		p.add(&expr.Log{Key: 1 << unix.NFTA_LOG_GROUP, Group: f.LogGroup})
	}
	if f.MarkMask != 0 {
		p.meta(expr.MetaKeyMARK)
		p.bitwise(nl.Uint32Attr(^f.MarkMask), nl.Uint32Attr(f.SetMark))
		p.add(&expr.Meta{Key: expr.MetaKeyMARK, Register: register, SourceRegister: true})
	}
	if f.SetSource.IsValid() {
		p.immediate(f.SetSource.AsSlice()...)
		p.store(ipv6Source, net.IPv6len, unix.NFT_PAYLOAD_L4CSUM_PSEUDOHDR)
	}
	if f.SetHopLimit != 0 {
		p.immediate(f.SetHopLimit)
		p.store(ipv6HopLimit, 1, 0)
	}
	if f.SetTrafficClass {
		// The class lies between the version and the flow label.
		p.load(expr.PayloadBaseNetworkHeader, 0, 2)
		p.bitwise([]byte{0xf0, 0x0f}, []byte{f.TrafficClass >> 4, f.TrafficClass << 4})
		p.store(0, 2, 0)
	}
	p.inherit(f)
	if f.ClampMSS != 0 {
		// The kernel never raises this option.
		p.immediate(nl.BEUint16Attr(f.ClampMSS)...)
		p.add(&expr.Exthdr{SourceRegister: register, Op: expr.ExthdrOpTcpopt, Type: tcpOptionMSS, Offset: 2, Len: 2})
	}
	switch f.Verdict {
	case dataplane.Accept:
		p.add(&expr.Verdict{Kind: expr.VerdictAccept})
	case dataplane.Drop:
		p.add(&expr.Verdict{Kind: expr.VerdictDrop})
	}
}

// A handmade expression is one that the library lacks. It only stands in for one until marshal encodes it.
type handmade struct {
	expr.Any
	name string
	data *nl.RtAttr
}

func marshal(e expr.Any) ([]byte, error) {
	if own, ok := e.(handmade); ok {
		return append(nlsock.Text(unix.NFTA_EXPR_NAME, own.name).Serialize(), own.data.Serialize()...), nil
	}
	return expr.Marshal(unix.NFPROTO_INET, e)
}

// encodeFilter returns the value of NFTA_RULE_EXPRESSIONS.
func encodeFilter(f dataplane.Filter) (nlsock.Value, error) {
	p := compile(f)
	return p.encode()
}

func (p *program) encode() (nlsock.Value, error) {
	var list nlsock.Batch
	for _, e := range *p {
		data, err := marshal(e)
		if err != nil {
			return nil, err
		}
		list.Attr(unix.NFTA_LIST_ELEM|unix.NLA_F_NESTED, data...)
	}
	return list.Bytes(), nil
}

// sameExpressions compares the expressions that the kernel lists with those that
// we would send. It works on attributes, because a decoder would skip the kinds
// of expression that it does not know.
func sameExpressions(listed, sent nlsock.Value) bool {
	list := func(v nlsock.Value) (items []nlsock.Value) {
		for _, item := range v.Attrs {
			items = append(items, item)
		}
		return items
	}
	return slices.EqualFunc(list(listed), list(sent), func(listed, sent nlsock.Value) bool {
		return isCounter(listed) && isCounter(sent) || contains(listed, sent)
	})
}

func isCounter(e nlsock.Value) bool { return e.Find(unix.NFTA_EXPR_NAME).Text() == "counter" }

// contains reports whether listed has every attribute of sent. The kernel adds
// defaults, and leaves out some zeros.
func contains(listed, sent nlsock.Value) bool {
	for typ, want := range sent.FlaggedAttrs {
		got := listed.Find(typ & nl.NLA_TYPE_MASK)
		if typ&unix.NLA_F_NESTED != 0 {
			if !contains(got, want) {
				return false
			}
		} else if !bytes.Equal(got, want) && (got != nil || len(bytes.Trim(want, "\x00")) > 0) {
			return false
		}
	}
	return true
}
