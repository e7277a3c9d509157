package lab

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

const (
	defaultTTL        = 64
	defaultSourcePort = 40000
	discardPort       = 9
	fragmentUnit      = 8

	protocolEthernet layers.IPProtocol = 143 // RFC 8986 §10.1
	segmentRouting   uint8             = 4   // the SRH's routing type
)

// Encode returns the frame for p. The addresses serve where p gives none.
func (p Packet) Encode(source, destination net.HardwareAddr) ([]byte, error) {
	if !p.framed() {
		p = slices.Concat(Packet{{kind: "eth"}}, p)
	}
	e := encoder{source: source, destination: destination}
	for i, h := range p {
		var next header
		if i+1 < len(p) {
			next = p[i+1]
		}
		if err := e.add(h, next); err != nil {
			return nil, fmt.Errorf("cannot send %q: %w", h, err)
		}
	}
	buffer := gopacket.NewSerializeBuffer()
	err := gopacket.SerializeLayers(buffer,
		gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}, e.layers...)
	return buffer.Bytes(), err
}

type encoder struct {
	source, destination net.HardwareAddr
	layers              []gopacket.SerializableLayer
	network             gopacket.NetworkLayer // what a transport checksum covers
}

func (e *encoder) add(h, next header) error {
	ttl, tos := uint8(h.number("ttl", defaultTTL)), uint8(h.number("tos", 0))
	switch h.kind {
	case "eth":
		e.push(&layers.Ethernet{
			SrcMAC: h.mac("src", e.source), DstMAC: h.mac("dst", e.destination), EthernetType: next.etherType(),
		})
	case "vlan":
		e.push(&layers.Dot1Q{VLANIdentifier: uint16(h.number("id", 1)), Type: next.etherType()})
	case "mpls":
		e.push(&layers.MPLS{
			Label: uint32(h.number("label", 0)), TrafficClass: uint8(h.number("tc", 0)),
			StackBottom: next.kind != "mpls", TTL: ttl,
		})
	case "ip":
		ip := &layers.IPv4{
			Version: 4, SrcIP: h.source(), DstIP: h.ip("dst", "198.51.100.99"),
			TTL: ttl, TOS: tos, Protocol: next.protocol(), FragOffset: uint16(h.number("offset", 0) / fragmentUnit),
		}
		if h.number("df", 0) == 1 {
			ip.Flags = layers.IPv4DontFragment
		}
		e.push(ip)
		e.network = ip
	case "ip6":
		ip := &layers.IPv6{
			Version: 6, SrcIP: h.source(), DstIP: h.ip("dst", cmp.Or(next.activeSegment(), "2001:db8:ffff::99")),
			HopLimit: ttl, TrafficClass: tos, FlowLabel: uint32(h.number("flow", 0)), NextHeader: next.protocol(),
		}
		e.push(ip)
		e.network = ip
	case "srh":
		return e.addSRH(h, next)
	case "data":
		data := []byte(h.fields["text"])
		e.push(gopacket.Payload(slices.Concat(data, make([]byte, max(0, h.number("size", 0)-len(data))))))
	default:
		return e.addTransport(h)
	}
	return nil
}

func (e *encoder) push(l ...gopacket.SerializableLayer) { e.layers = append(e.layers, l...) }

func (e *encoder) addSRH(h, next header) error {
	outer, ok := e.network.(*layers.IPv6)
	if !ok || h.fields["segments"] == "" {
		return errors.New("it needs segments, and an ip6 header before it")
	}
	segments := strings.Split(h.fields["segments"], ",")
	last := len(segments) - 1
	srh := &layers.IPv6Routing{
		RoutingType: segmentRouting, SegmentsLeft: uint8(h.number("left", last)), Reserved: []byte{byte(last), 0, 0, 0},
	}
	srh.NextHeader = next.protocol()
	for _, segment := range slices.Backward(segments) {
		srh.Data = append(srh.Data, net.ParseIP(segment)...)
	}
	e.push(srh)
	// Checksums cover the final destination (RFC 8200 §8.1).
	e.network = &layers.IPv6{SrcIP: outer.SrcIP, DstIP: net.ParseIP(segments[last])}
	return nil
}

func (e *encoder) addTransport(h header) error {
	if e.network == nil || h.kind == "arp" {
		return errors.New("only udp, tcp and icmp can be sent, after an ip or ip6 header")
	}
	src, dst := h.number("src", defaultSourcePort), h.number("dst", discardPort)
	code, mtu := uint8(h.number("code", 0)), h.number("mtu", 0)
	switch h.kind {
	case "udp":
		udp := &layers.UDP{SrcPort: layers.UDPPort(src), DstPort: layers.UDPPort(dst)}
		e.push(udp)
		return udp.SetNetworkLayerForChecksum(e.network)
	case "tcp":
		mss := layers.TCPOption{
			OptionType: layers.TCPOptionKindMSS,
			OptionData: binary.BigEndian.AppendUint16(nil, uint16(h.number("mss", 1460))),
		}
		tcp := &layers.TCP{
			SrcPort: layers.TCPPort(src), DstPort: layers.TCPPort(dst),
			SYN: true, Window: 65535, Options: []layers.TCPOption{mss},
		}
		e.push(tcp)
		return tcp.SetNetworkLayerForChecksum(e.network)
	case "icmp":
		e.push(&layers.ICMPv4{
			TypeCode: layers.CreateICMPv4TypeCode(uint8(h.number("type", layers.ICMPv4TypeEchoRequest)),
				code), Seq: uint16(mtu),
		})
		return nil
	default:
		icmp := &layers.ICMPv6{
			TypeCode: layers.CreateICMPv6TypeCode(uint8(h.number("type", layers.ICMPv6TypeEchoRequest)), code),
		}
		e.push(icmp, gopacket.Payload(binary.BigEndian.AppendUint32(nil, uint32(mtu))))
		return icmp.SetNetworkLayerForChecksum(e.network)
	}
}

func (h header) etherType() layers.EthernetType {
	const experimental = 0x88b5
	return cmp.Or(map[string]layers.EthernetType{
		"vlan": layers.EthernetTypeDot1Q, "mpls": layers.EthernetTypeMPLSUnicast,
		"ip": layers.EthernetTypeIPv4, "ip6": layers.EthernetTypeIPv6,
	}[h.kind], experimental)
}

func (h header) protocol() layers.IPProtocol {
	return cmp.Or(map[string]layers.IPProtocol{
		"eth": protocolEthernet, "mpls": layers.IPProtocolMPLSInIP,
		"ip": layers.IPProtocolIPv4, "ip6": layers.IPProtocolIPv6,
		"srh": layers.IPProtocolIPv6Routing, "udp": layers.IPProtocolUDP, "tcp": layers.IPProtocolTCP,
		"icmp": layers.IPProtocolICMPv4, "icmp6": layers.IPProtocolICMPv6,
	}[h.kind], layers.IPProtocolNoNextHeader)
}

// activeSegment returns the segment that an SRH points at, or "".
func (h header) activeSegment() string {
	segments := strings.Split(h.fields["segments"], ",")
	last := len(segments) - 1
	return segments[max(0, last-h.number("left", last))]
}

func (h header) source() net.IP {
	if h.kind == "ip" {
		return h.ip("src", "192.0.2.99")
	}
	return h.ip("src", "2001:db8:eeee::99")
}

// ip and mac read fields that were checked when the header was made.
func (h header) ip(name, fallback string) net.IP {
	a, _ := netip.ParseAddr(cmp.Or(h.fields[name], fallback))
	return a.AsSlice()
}

func (h header) mac(name string, fallback net.HardwareAddr) net.HardwareAddr {
	if a, err := net.ParseMAC(h.fields[name]); err == nil {
		return a
	}
	return fallback
}
