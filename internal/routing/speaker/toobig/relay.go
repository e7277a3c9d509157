package toobig

import (
	"encoding/binary"
	"net"
	"net/netip"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"
)

const (
	codeFragmentationNeeded = 4
	// longestIPv4Quote keeps a message within the 576 bytes of RFC 1812, section 4.3.2.3.
	longestIPv4Quote = 576 - ipv4.HeaderLen - icmpHeaderSize
)

// relayed returns the message that tells the source of a quoted packet of an MTU
// (RFC 2473, sections 8.2 and 8.3), or nil if that source is owed none.
func relayed(inner []byte, mtu uint32) (message *icmp.Message, to netip.Addr) {
	if packet, ok := asIPv6(inner); ok {
		const firstInformational = 128
		next, payload := packet.next(), packet.payload()
		if next == unix.IPPROTO_ROUTING {
			_, next, payload = parseSRH(payload)
		}
		if next == unix.IPPROTO_ICMPV6 && (len(payload) == 0 || payload[0] < firstInformational) {
			return nil, to
		}
		body := &icmp.PacketTooBig{MTU: int(mtu), Data: inner}
		return &icmp.Message{Type: ipv6.ICMPTypePacketTooBig, Body: body}, packet.source()
	}
	header, err := ipv4.ParseHeader(inner)
	if err != nil || header.Flags&ipv4.DontFragment == 0 || header.FragOff != 0 {
		return nil, to
	}
	if payload := inner[header.Len:]; header.Protocol == unix.IPPROTO_ICMP && !isEcho(payload) {
		return nil, to
	}
	body := append(binary.BigEndian.AppendUint32(nil, mtu), inner[:min(len(inner), longestIPv4Quote)]...)
	to, _ = netip.AddrFromSlice(header.Src.To4())
	return &icmp.Message{
		Type: ipv4.ICMPTypeDestinationUnreachable, Code: codeFragmentationNeeded, Body: &icmp.RawBody{Data: body},
	}, to
}

func isEcho(message []byte) bool {
	return len(message) > 0 && (message[0] == byte(ipv4.ICMPTypeEcho) || message[0] == byte(ipv4.ICMPTypeEchoReply))
}

// relay sends that message by the main table. It gives up rather than wait, as ICMP may.
func relay(inner []byte, mtu uint32) error {
	message, to := relayed(inner, mtu)
	if message == nil || !to.IsGlobalUnicast() {
		return nil
	}
	network := "ip6:ipv6-icmp"
	if to.Is4() {
		network = "ip4:icmp"
	}
	data, err := message.Marshal(nil) // the kernel does the checksum of ICMPv6
	if err != nil {
		return err
	}
	conn, err := net.DialIP(network, nil, &net.IPAddr{IP: to.AsSlice()})
	if err != nil {
		return err
	}
	defer conn.Close()
	_, err = conn.Write(data) // a new socket's buffer is empty
	return err
}
