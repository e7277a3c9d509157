package toobig

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/internal/lib/inetsum"
	"github.com/srconfd/srconfd/internal/routing/feature/edge"
	"github.com/srconfd/srconfd/internal/routing/headend"
)

const (
	icmpHeaderSize = 8
	srhSize        = 8
	sidSize        = 16
	routingTypeSRH = 4
)

// An ipv6Packet has at least its header.
type ipv6Packet []byte

func (p ipv6Packet) size() int               { return ipv6.HeaderLen + int(binary.BigEndian.Uint16(p[4:])) }
func (p ipv6Packet) next() byte              { return p[6] }
func (p ipv6Packet) source() netip.Addr      { return netip.AddrFrom16([16]byte(p[8:])) }
func (p ipv6Packet) destination() netip.Addr { return netip.AddrFrom16([16]byte(p[24:])) }
func (p ipv6Packet) payload() []byte         { return p[ipv6.HeaderLen:] }

func asIPv6(data []byte) (ipv6Packet, bool) {
	return data, len(data) >= ipv6.HeaderLen && data[0]>>4 == ipv6.Version
}

// parse reads an IPv6 packet that holds a Packet Too Big about an encapsulated
// packet. It also returns as much as is quoted of the packet inside that one.
func parse(data []byte) (r edge.Report, inner []byte, ok bool) {
	packet, ok := asIPv6(data)
	if !ok || packet.next() != unix.IPPROTO_ICMPV6 || packet.size() > len(data) {
		return r, nil, false
	}
	message := packet[:packet.size()].payload()
	if len(message) < icmpHeaderSize || message[0] != byte(ipv6.ICMPTypePacketTooBig) || !sumsUp(packet, message) {
		return r, nil, false
	}
	r.Reporter, r.MTU = packet.source(), binary.BigEndian.Uint32(message[4:])
	outer, ok := asIPv6(message[icmpHeaderSize:])
	if !ok || outer.source() != packet.destination() {
		return r, nil, false
	}
	// RFC 8201, section 4, has a report below the minimum discarded.
	if r.MTU < headend.MinIPv6MTU || int64(r.MTU) >= int64(outer.size()) {
		return r, nil, false
	}
	r.Source, r.Destination = outer.source(), outer.destination()
	next, inner := outer.next(), outer.payload()
	if next == unix.IPPROTO_ROUTING {
		r.Listed, next, inner = parseSRH(inner)
	}
	r.Inner = destinationOf(next, inner)
	return r, inner, r.Inner.IsValid()
}

// sumsUp checks the checksum, since a packet socket is ahead of the kernel's own check.
func sumsUp(packet ipv6Packet, message []byte) bool {
	pseudoHeader := slices.Concat(packet[8:ipv6.HeaderLen], packet[4:6], []byte{0, unix.IPPROTO_ICMPV6})
	return inetsum.Of(append(pseudoHeader, message...)) == 0
}

// parseSRH returns an SRH's segments in the order of their visit, and what follows it.
// Nothing follows any other header, or one that is cut short.
func parseSRH(data []byte) (segments []netip.Addr, next byte, rest []byte) {
	if len(data) < srhSize || data[2] != routingTypeSRH {
		return nil, unix.IPPROTO_NONE, nil
	}
	size, listEnd := srhSize+8*int(data[1]), srhSize+sidSize*(int(data[4])+1)
	if size > len(data) || listEnd > size {
		return nil, unix.IPPROTO_NONE, nil
	}
	for sid := range slices.Chunk(data[srhSize:listEnd], sidSize) {
		segments = append(segments, netip.AddrFrom16([sidSize]byte(sid)))
	}
	slices.Reverse(segments)
	return segments, data[0], data[size:]
}

func destinationOf(protocol byte, packet []byte) netip.Addr {
	if inner, ok := asIPv6(packet); ok && protocol == unix.IPPROTO_IPV6 {
		return inner.destination()
	}
	if protocol == unix.IPPROTO_IPIP && len(packet) >= ipv4.HeaderLen && packet[0]>>4 == ipv4.Version {
		return netip.AddrFrom4([4]byte(packet[16:]))
	}
	return netip.Addr{}
}
