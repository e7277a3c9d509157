package labelicmp

import (
	"encoding/binary"
	"errors"
	"math"
	"net/netip"
	"slices"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/internal/lib/inetsum"
)

const (
	labelSize = 4
	// maxDepth is twice what Linux can push, and leaves room to quote the stack.
	maxDepth = 60
	maxTTL   = 255

	minIPv4MTU = 68
	minIPv6MTU = 1280

	// The flags and the offset share 16 bits of an IPv4 header.
	dontFragmentBit  = 0x4000
	moreFragmentsBit = 0x2000
	offsetBits       = 0x1fff
	fragmentUnit     = 8
)

// An entry is one of a label stack (RFC 3032, section 2.1).
type entry uint32

func entryAt(data []byte) entry { return entry(binary.BigEndian.Uint32(data)) }

func (e entry) label() uint32       { return uint32(e >> 12) }
func (e entry) trafficClass() uint8 { return uint8(e >> 9 & 7) }
func (e entry) bottom() bool        { return e>>8&1 == 1 }
func (e entry) ttl() uint8          { return uint8(e) }

// A stack has its outermost label first.
type stack []entry

// refreshed returns the same labels with the highest TTL.
func (s stack) refreshed() stack {
	fresh := slices.Clone(s)
	for i := range fresh {
		fresh[i] |= maxTTL
	}
	return fresh
}

// A packet is a label stack, and the IP packet beneath it.
type packet struct {
	stack stack
	// ip is as much of the IP packet as was copied, without the link's padding.
	ip                  []byte
	source, destination netip.Addr
	ttl                 uint8
	dontFragment        bool
	// whole is set if ip is all of one packet as it would be on a wire.
	whole bool
	// later is set for a fragment other than the first.
	later    bool
	protocol uint8
	// payload follows the IP header and any extension headers.
	payload []byte
}

var (
	errNoBottom = errors.New("the label stack has no bottom")
	errNotIP    = errors.New("no valid IP header follows the labels")
)

// parse reads a frame. The packet shares its bytes.
func parse(f frame) (p packet, err error) {
	data := f.data
	for len(p.stack) == 0 || !p.stack[len(p.stack)-1].bottom() {
		if len(data) < labelSize || len(p.stack) == maxDepth {
			return packet{}, errNoBottom
		}
		p.stack, data = append(p.stack, entryAt(data)), data[labelSize:]
	}
	// Nothing names the payload, so a pseudowire's frame must not pass for IP by its first bits.
	var headerSize, size int
	switch {
	case len(data) >= ipv4.HeaderLen && data[0]>>4 == ipv4.Version:
		headerSize, size = ipv4HeaderSize(data), int(binary.BigEndian.Uint16(data[2:]))
		if headerSize < ipv4.HeaderLen || headerSize > len(data) || inetsum.Of(data[:headerSize]) != 0 {
			return packet{}, errNotIP
		}
	case len(data) >= ipv6.HeaderLen && data[0]>>4 == ipv6.Version:
		headerSize, size = ipv6.HeaderLen, ipv6.HeaderLen+int(binary.BigEndian.Uint16(data[4:]))
	default:
		return packet{}, errNotIP
	}
	received := f.size - labelSize*len(p.stack)
	if f.segmentSize > 0 {
		size = received // it may be too long for its header to say
	}
	if size < headerSize || size > received {
		return packet{}, errNotIP
	}
	p.ip = data[:min(size, len(data))]
	p.whole = len(p.ip) == size && f.segmentSize == 0
	if data[0]>>4 == ipv4.Version {
		p.readIPv4()
		return p, nil
	}
	return p, p.readIPv6()
}

func ipv4HeaderSize(header []byte) int { return 4 * int(header[0]&0xf) }

func (p *packet) readIPv4() {
	flags := binary.BigEndian.Uint16(p.ip[6:])
	p.dontFragment, p.later = flags&dontFragmentBit != 0, flags&offsetBits != 0
	p.ttl, p.protocol, p.payload = p.ip[8], p.ip[9], p.ip[ipv4HeaderSize(p.ip):]
	p.source, p.destination = netip.AddrFrom4([4]byte(p.ip[12:])), netip.AddrFrom4([4]byte(p.ip[16:]))
	// The offsets of further fragments would wrap round.
	p.whole = p.whole && int(flags&offsetBits)*fragmentUnit+len(p.ip) <= math.MaxUint16
}

func (p *packet) readIPv6() error {
	const unit = 8 // of an extension header's length, and its least
	p.protocol, p.ttl, p.payload = p.ip[6], p.ip[7], p.ip[ipv6.HeaderLen:]
	p.source, p.destination = netip.AddrFrom16([16]byte(p.ip[8:])), netip.AddrFrom16([16]byte(p.ip[24:]))
	for !p.later && isExtension(p.protocol) {
		if len(p.payload) < unit {
			return errNotIP
		}
		size := unit
		switch p.protocol {
		case unix.IPPROTO_FRAGMENT:
			p.later = binary.BigEndian.Uint16(p.payload[2:])>>3 != 0
		case unix.IPPROTO_AH:
			size += 4 * int(p.payload[1])
		default:
			size += unit * int(p.payload[1])
		}
		if size > len(p.payload) {
			return errNotIP
		}
		p.protocol, p.payload = p.payload[0], p.payload[size:]
	}
	return nil
}

func isExtension(protocol uint8) bool {
	switch protocol {
	case unix.IPPROTO_HOPOPTS, unix.IPPROTO_ROUTING, unix.IPPROTO_FRAGMENT, unix.IPPROTO_AH, unix.IPPROTO_DSTOPTS:
		return true
	}
	return false
}

// answerable reports whether an ICMP error may be sent about the packet (RFC 1812,
// section 4.3.2.7, and RFC 4443, section 2.4).
func (p *packet) answerable() bool {
	// LSP ping sends to 127/8.
	toOneHost := p.destination.IsGlobalUnicast() || p.destination.IsLoopback()
	return isHost(p.source) && toOneHost && !p.later && !p.isICMPError()
}

// isHost reports whether an address can stand for one host beyond this link.
func isHost(addr netip.Addr) bool {
	const classE = 240
	if addr.Is4() {
		first := addr.As4()[0]
		return addr.IsGlobalUnicast() && first != 0 && first < classE
	}
	return addr.IsGlobalUnicast() && !addr.Is4In6()
}

// isICMPError takes any message for one that is not known to be a query or a reply.
func (p *packet) isICMPError() bool {
	const firstInformational = 128
	switch {
	case p.source.Is6() && p.protocol == unix.IPPROTO_ICMPV6:
		return len(p.payload) == 0 || p.payload[0] < firstInformational ||
			ipv6.ICMPType(p.payload[0]) == ipv6.ICMPTypeRedirect
	case p.source.Is4() && p.protocol == unix.IPPROTO_ICMP:
		return len(p.payload) == 0 || !slices.Contains([]ipv4.ICMPType{
			ipv4.ICMPTypeEcho, ipv4.ICMPTypeEchoReply, ipv4.ICMPTypeTimestamp, ipv4.ICMPTypeTimestampReply,
			ipv4.ICMPTypeExtendedEchoRequest, ipv4.ICMPTypeExtendedEchoReply,
		}, ipv4.ICMPType(p.payload[0]))
	}
	return false
}

// sealIPv4 writes the length and the checksum of a packet's header.
func sealIPv4(ip []byte) []byte {
	binary.BigEndian.PutUint16(ip[2:], uint16(len(ip)))
	binary.BigEndian.PutUint16(ip[10:], 0)
	binary.BigEndian.PutUint16(ip[10:], inetsum.Of(ip[:ipv4HeaderSize(ip)]))
	return ip
}
