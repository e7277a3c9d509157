package ping

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/internal/lib/inetsum"
)

const (
	icmpHeaderSize = 8
	ipv4HeaderSize = 20
	ipv6HeaderSize = 40
	defaultTTL     = 64
)

func ipHeaderSize(addr netip.Addr) int {
	if addr.Is6() {
		return ipv6HeaderSize
	}
	return ipv4HeaderSize
}

func icmpProtocol(addr netip.Addr) byte {
	if addr.Is6() {
		return unix.IPPROTO_ICMPV6
	}
	return unix.IPPROTO_ICMP
}

func echoRequest(r Request, id uint16) []byte {
	message := make([]byte, r.Size-ipHeaderSize(r.Destination))
	for i := icmpHeaderSize; i < len(message); i++ {
		message[i] = byte(i)
	}
	message[0] = 8
	binary.BigEndian.PutUint16(message[4:], id)
	binary.BigEndian.PutUint16(message[6:], r.Sequence)
	var pseudoHeader []byte
	if r.Destination.Is6() {
		message[0] = 128
		pseudoHeader = slices.Concat(r.Source.AsSlice(), r.Destination.AsSlice(), []byte{0, unix.IPPROTO_ICMPV6})
		pseudoHeader = binary.BigEndian.AppendUint16(pseudoHeader, uint16(len(message)))
	}
	binary.BigEndian.PutUint16(message[2:], inetsum.Of(append(pseudoHeader, message...)))
	return message
}

func ipPacket(source, destination netip.Addr, protocol, ttl byte, payload []byte) []byte {
	if destination.Is6() {
		header := binary.BigEndian.AppendUint16([]byte{6 << 4, 0, 0, 0}, uint16(len(payload)))
		return slices.Concat(header, []byte{protocol, ttl}, source.AsSlice(), destination.AsSlice(), payload)
	}
	const dontFragment = 0x40
	header := binary.BigEndian.AppendUint16([]byte{0x45, 0}, uint16(ipv4HeaderSize+len(payload)))
	header = append(header, 0, 0, dontFragment, 0, ttl, protocol, 0, 0)
	header = slices.Concat(header, source.AsSlice(), destination.AsSlice())
	binary.BigEndian.PutUint16(header[10:], inetsum.Of(header))
	return append(header, payload...)
}

func ipv6Source(packet []byte) netip.Addr { return netip.AddrFrom16([16]byte(packet[8:])) }

func ipv6Destination(packet []byte) netip.Addr { return netip.AddrFrom16([16]byte(packet[24:])) }

// routingHeader returns an SRH (RFC 8754) that lists segments, given in the order of their visit.
func routingHeader(next byte, segments []netip.Addr, left int) []byte {
	header := []byte{next, byte(2 * len(segments)), 4, byte(left), byte(len(segments) - 1), 0, 0, 0}
	for _, segment := range slices.Backward(segments) {
		header = append(header, segment.AsSlice()...)
	}
	return header
}

func labelStack(labels []uint32, ttls []uint8) (stack []byte) {
	for i, label := range labels {
		word := label<<12 | uint32(ttls[i])
		if i == len(labels)-1 {
			word |= 1 << 8 // bottom of stack
		}
		stack = binary.BigEndian.AppendUint32(stack, word)
	}
	return stack
}
