package labelicmp

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"
)

const (
	icmpHeaderSize = 8
	// extendedQuote is the one length of a quotation after which every traceroute finds the
	// labels, whether or not it reads the length field (RFC 4884, section 5).
	extendedQuote = 128
	// maxIPv4Error is the size that an error may have (RFC 1812, section 4.3.2.3).
	maxIPv4Error = 576
	// internetworkControl is the precedence of an IPv4 error (RFC 1812, section 4.3.2.5).
	internetworkControl = 0xc0
)

// message returns the IP packet that carries the action's ICMP error.
func (a action) message(source netip.Addr) ([]byte, error) {
	destination := a.packet.source
	var pseudoHeader []byte
	if source.Is6() {
		pseudoHeader = icmp.IPv6PseudoHeader(source.AsSlice(), destination.AsSlice())
	}
	m := a.packet.timeExceeded()
	if a.kind == tooBig {
		m = a.packet.tooBig(a.mtu)
	}
	body, err := m.Marshal(pseudoHeader)
	if err != nil {
		return nil, fmt.Errorf("encoding %v: %w", m.Type, err)
	}
	if source.Is6() {
		header := []byte{ipv6.Version << 4, 0, 0, 0, 0, 0, unix.IPPROTO_ICMPV6, maxTTL}
		binary.BigEndian.PutUint16(header[4:], uint16(len(body)))
		return slices.Concat(header, source.AsSlice(), destination.AsSlice(), body), nil
	}
	// With DF it needs no identification (RFC 6864).
	header := []byte{
		ipv4.Version<<4 | ipv4.HeaderLen/4, internetworkControl, 0, 0,
		0, 0, dontFragmentBit >> 8, 0,
		maxTTL, unix.IPPROTO_ICMP, 0, 0,
	}
	return sealIPv4(slices.Concat(header, source.AsSlice(), destination.AsSlice(), body)), nil
}

func (p *packet) quote(limit int) []byte { return p.ip[:min(limit, len(p.ip))] }

// timeExceeded carries the stack as it was received (RFC 4950).
func (p *packet) timeExceeded() icmp.Message {
	const stackClass, incomingStack = 1, 1
	received := &icmp.MPLSLabelStack{Class: stackClass, Type: incomingStack}
	for _, e := range p.stack {
		received.Labels = append(received.Labels, icmp.MPLSLabel{
			Label: int(e.label()), TC: int(e.trafficClass()), S: e.bottom(), TTL: int(e.ttl()),
		})
	}
	body := &icmp.TimeExceeded{Data: p.quote(extendedQuote), Extensions: []icmp.Extension{received}}
	if p.source.Is6() {
		return icmp.Message{Type: ipv6.ICMPTypeTimeExceeded, Body: body}
	}
	return icmp.Message{Type: ipv4.ICMPTypeTimeExceeded, Body: body}
}

// tooBig quotes no more than itself fits, since it may take the same link.
func (p *packet) tooBig(mtu int) icmp.Message {
	if p.source.Is6() {
		quote := p.quote(max(min(mtu, minIPv6MTU)-ipv6.HeaderLen-icmpHeaderSize, ipv6.HeaderLen))
		// A host ignores an MTU below the least.
		body := &icmp.PacketTooBig{MTU: max(mtu, minIPv6MTU), Data: quote}
		return icmp.Message{Type: ipv6.ICMPTypePacketTooBig, Body: body}
	}
	// icmp.DstUnreach has no field for the MTU.
	const fragmentationNeeded = 4
	body := binary.BigEndian.AppendUint32(nil, uint32(mtu))
	body = append(body, p.quote(min(mtu, maxIPv4Error)-ipv4.HeaderLen-icmpHeaderSize)...)
	return icmp.Message{
		Type: ipv4.ICMPTypeDestinationUnreachable, Code: fragmentationNeeded, Body: &icmp.RawBody{Data: body},
	}
}
