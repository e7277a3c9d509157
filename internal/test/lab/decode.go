package lab

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"golang.org/x/net/icmp"
)

// Decode describes an Ethernet frame, as far as it is understood.
func Decode(frame []byte) Packet {
	var p Packet
	for _, layer := range gopacket.NewPacket(frame, layers.LayerTypeEthernet, gopacket.Default).Layers() {
		if h, rest, ok := decodeTransport(layer); ok {
			return append(append(p, h), decodeData(rest)...)
		}
		h, next, ok := decodeNetwork(layer)
		if !ok {
			continue
		}
		p = append(p, h)
		if next == protocolEthernet {
			return append(p, Decode(layer.LayerPayload())...)
		}
	}
	return p
}

type fields = map[string]string

func decimal[N ~uint8 | ~uint16 | ~uint32](n N) string { return strconv.FormatUint(uint64(n), 10) }

func decodeNetwork(layer gopacket.Layer) (h header, next layers.IPProtocol, ok bool) {
	switch l := layer.(type) {
	case *layers.Ethernet:
		h = header{"eth", fields{"src": l.SrcMAC.String(), "dst": l.DstMAC.String()}}
	case *layers.Dot1Q:
		h = header{"vlan", fields{"id": decimal(l.VLANIdentifier)}}
	case *layers.ARP:
		h = header{"arp", fields{}}
	case *layers.MPLS:
		h = header{"mpls", fields{"label": decimal(l.Label), "ttl": decimal(l.TTL), "tc": decimal(l.TrafficClass)}}
	case *layers.IPv4:
		df := (l.Flags & layers.IPv4DontFragment) / layers.IPv4DontFragment
		h = header{
			"ip", fields{
				"src": l.SrcIP.String(), "dst": l.DstIP.String(),
				"ttl": decimal(l.TTL), "tos": decimal(l.TOS), "df": decimal(df),
				"offset": decimal(l.FragOffset * fragmentUnit),
			},
		}
	case *layers.IPv6:
		next = l.NextHeader
		h = header{"ip6", fields{
			"src": l.SrcIP.String(), "dst": l.DstIP.String(), "ttl": decimal(l.HopLimit),
			"tos": decimal(l.TrafficClass), "flow": decimal(l.FlowLabel),
		}}
	case *layers.IPv6Routing:
		if l.RoutingType != segmentRouting {
			break
		}
		var segments []string
		for segment := range slices.Chunk(l.Data, net.IPv6len) {
			if len(segments) <= int(l.Reserved[0]) { // TLVs follow the last entry
				segments = slices.Insert(segments, 0, net.IP(segment).String())
			}
		}
		next = l.NextHeader
		h = header{"srh", fields{"segments": strings.Join(segments, ","), "left": decimal(l.SegmentsLeft)}}
	}
	return h, next, h.kind != ""
}

func decodeTransport(layer gopacket.Layer) (h header, rest []byte, ok bool) {
	rest = layer.LayerPayload()
	switch l := layer.(type) {
	case *layers.UDP:
		h = header{"udp", fields{"src": decimal(l.SrcPort), "dst": decimal(l.DstPort)}}
	case *layers.TCP:
		h = header{"tcp", fields{"src": decimal(l.SrcPort), "dst": decimal(l.DstPort)}}
		for _, option := range l.Options {
			if option.OptionType == layers.TCPOptionKindMSS && len(option.OptionData) == 2 {
				h.fields["mss"] = decimal(binary.BigEndian.Uint16(option.OptionData))
			}
		}
	case *layers.ICMPv4:
		h = header{"icmp", fields{"type": decimal(l.TypeCode.Type()), "code": decimal(l.TypeCode.Code())}}
		if l.TypeCode.Type() == layers.ICMPv4TypeDestinationUnreachable {
			h.fields["mtu"] = decimal(l.Seq)
		}
		h.addStack(layers.IPProtocolICMPv4, layer)
	case *layers.ICMPv6:
		h = header{"icmp6", fields{"type": decimal(l.TypeCode.Type()), "code": decimal(l.TypeCode.Code())}}
		if len(rest) >= 4 {
			if l.TypeCode.Type() == layers.ICMPv6TypePacketTooBig {
				h.fields["mtu"] = decimal(binary.BigEndian.Uint32(rest))
			}
			rest = rest[4:]
		}
		h.addStack(layers.IPProtocolICMPv6, layer)
	case *gopacket.Fragment:
		h, rest = header{"data", fields{"size": strconv.Itoa(len(*l))}}, nil
	}
	return h, rest, h.kind != ""
}

// addStack notes the labels that a Time Exceeded message quotes (RFC 4950).
func (h header) addStack(protocol layers.IPProtocol, layer gopacket.Layer) {
	message, err := icmp.ParseMessage(int(protocol), slices.Concat(layer.LayerContents(), layer.LayerPayload()))
	if err != nil {
		return
	}
	body, ok := message.Body.(*icmp.TimeExceeded)
	if !ok {
		return
	}
	for _, extension := range body.Extensions {
		if stack, ok := extension.(*icmp.MPLSLabelStack); ok {
			var entries []string
			for _, entry := range stack.Labels {
				entries = append(entries, fmt.Sprintf("%d:%d", entry.Label, entry.TTL))
			}
			h.fields["stack"] = strings.Join(entries, ",")
		}
	}
}

// decodeData gives a payload's size, and its text if it is one plain word.
func decodeData(payload []byte) Packet {
	if len(payload) == 0 {
		return nil
	}
	h := header{"data", fields{"size": strconv.Itoa(len(payload))}}
	text := bytes.TrimRight(payload, "\x00")
	if len(text) > 0 &&
		!bytes.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune("/=>*", r) }) {
		h.fields["text"] = string(text)
	}
	return Packet{h}
}
