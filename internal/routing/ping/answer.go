package ping

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net/netip"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"
)

// An Answer is an echo reply, or an ICMP error about a request. The zero Answer is none.
type Answer struct {
	From      netip.Addr
	RoundTrip time.Duration
	// Labels is the stack with which the request arrived (RFC 4950), top first.
	Labels []icmp.MPLSLabel
	// SID is the active one, if the request is quoted on its way along SRv6 segments.
	SID          netip.Addr
	SegmentsLeft uint8

	kind answerKind
	code int
	mtu  uint16
	// encapsulated is set if the request is quoted inside another packet.
	encapsulated bool
}

type answerKind uint8

const (
	silence answerKind = iota
	echoReply
	timeExceeded
	unreachable
	tooBig
	badHeader
)

// err puts an ICMP error into words. It is nil for an echo reply.
func (a *Answer) err() error {
	switch a.kind {
	case echoReply:
		return nil
	case timeExceeded:
		return fmt.Errorf("%s reports: the hop limit ran out, as in a loop", a.From)
	case unreachable:
		return fmt.Errorf("%s reports: the destination is unreachable (code %d)", a.From, a.code)
	case tooBig:
		return fmt.Errorf("%s reports: the packet is too large for an MTU of %d", a.From, a.mtu)
	case badHeader:
		return fmt.Errorf("%s reports: a header is not acceptable (code %d)", a.From, a.code)
	default:
		return ErrNoAnswer
	}
}

// parseAnswer reads an ICMP message of its sender's family, and reports whether it answers echo.
func parseAnswer(message []byte, from netip.Addr, echo []byte) (a Answer, ours bool) {
	const fragmentationNeeded = 4
	if len(message) < icmpHeaderSize {
		return a, false
	}
	parsed, err := icmp.ParseMessage(int(icmpProtocol(from)), message)
	if err != nil {
		return a, false
	}
	a = Answer{From: from.Unmap(), code: parsed.Code, mtu: binary.BigEndian.Uint16(message[6:])}
	switch body := parsed.Body.(type) {
	case *icmp.Echo:
		a.kind = echoReply
		isReply := parsed.Type == ipv4.ICMPTypeEchoReply || parsed.Type == ipv6.ICMPTypeEchoReply
		return a, isReply && bytes.Equal(message[4:], echo[4:])
	case *icmp.TimeExceeded:
		a.kind, a.Labels = timeExceeded, quotedLabels(body.Extensions)
	case *icmp.DstUnreach:
		a.kind, a.Labels = unreachable, quotedLabels(body.Extensions)
		if from.Is4() && a.code == fragmentationNeeded {
			a.kind = tooBig
		}
	case *icmp.PacketTooBig:
		a.kind = tooBig
	case *icmp.ParamProb:
		a.kind = badHeader
	default:
		return a, false
	}
	// The identifier and the sequence number tell requests apart.
	quoted := a.readQuote(message[icmpHeaderSize:])
	return a, len(quoted) >= icmpHeaderSize && bytes.Equal(quoted[4:icmpHeaderSize], echo[4:icmpHeaderSize])
}

// maxQuotedLabels is beyond any real stack. A router could quote thousands, and naming each takes a search.
const maxQuotedLabels = 64

func quotedLabels(extensions []icmp.Extension) []icmp.MPLSLabel {
	for _, extension := range extensions {
		if stack, ok := extension.(*icmp.MPLSLabelStack); ok && len(stack.Labels) <= maxQuotedLabels {
			return stack.Labels
		}
	}
	return nil
}

// readQuote notes what the outermost header of a quoted packet says of SRv6, and
// returns the ICMP message within the innermost, or nil.
func (a *Answer) readQuote(packet []byte) []byte {
	header := readHeader(packet)
	a.encapsulated = header.carriesIP()
	if a.encapsulated || header.segmentsLeft > 0 {
		a.SID, a.SegmentsLeft = header.destination, header.segmentsLeft
	}
	for header.carriesIP() {
		header = readHeader(header.payload)
	}
	if header.protocol != unix.IPPROTO_ICMP && header.protocol != unix.IPPROTO_ICMPV6 {
		return nil
	}
	return header.payload
}

// An ipHeader is an IPv4 header, or an IPv6 header and its routing headers.
type ipHeader struct {
	destination  netip.Addr // IPv6 only
	segmentsLeft uint8
	protocol     byte
	payload      []byte
}

func (h ipHeader) carriesIP() bool {
	return h.protocol == unix.IPPROTO_IPIP || h.protocol == unix.IPPROTO_IPV6
}

// readHeader gives the zero value for what is no header. A quotation may end anywhere.
func readHeader(packet []byte) ipHeader {
	after := func(data []byte, size int) []byte { return data[min(size, len(data)):] }
	switch {
	case len(packet) >= ipv4HeaderSize && packet[0]>>4 == 4:
		return ipHeader{protocol: packet[9], payload: after(packet, max(4*int(packet[0]&0xf), ipv4HeaderSize))}
	case len(packet) < ipv6HeaderSize || packet[0]>>4 != 6:
		return ipHeader{}
	}
	h := ipHeader{destination: ipv6Destination(packet), protocol: packet[6], payload: packet[ipv6HeaderSize:]}
	for h.protocol == unix.IPPROTO_ROUTING && len(h.payload) >= 8 {
		srh := h.payload
		h.protocol, h.payload = srh[0], after(srh, 8+8*int(srh[1]))
		if h.segmentsLeft == 0 {
			h.segmentsLeft = srh[3]
		}
	}
	return h
}
