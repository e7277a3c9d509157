package lab

import (
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
)

// A Packet is a list of headers, outermost first. One line of text describes a
// packet to send, a pattern to match, or a packet that was captured:
//
//	mpls 16002 ttl=9 / ip 192.0.2.1 > 192.0.2.2 / udp 1000 > 2000
//	ip6 2001:db8::1 > 2001:db8:a::1 / srh 2001:db8:a::1,2001:db8:b::1 left=1 / ip6 / icmp6
//
// The headers and their fields, all of which are optional, are:
//
//	eth SRC > DST
//	vlan ID
//	mpls LABEL ttl= tc=
//	ip SRC > DST ttl= tos= df= offset=    a fragment's offset is in bytes
//	ip6 SRC > DST ttl= tos= flow=
//	srh SEGMENT,... left=            in the order in which they are visited
//	udp SRC > DST
//	tcp SRC > DST mss=               sent as a SYN
//	icmp TYPE code= mtu=             sent as an echo request by default; likewise icmp6
//	icmp TYPE stack=LABEL:TTL,...    in patterns only: the labels that Time Exceeded quotes
//	arp                              in patterns only
//	data TEXT size=                  TEXT is padded with zeros to size bytes
//
// A field that is left out, or given as *, takes a sensible value when sending
// and matches anything in a pattern. A pattern matches the leading headers of a
// packet, and the outermost eth may be left out of both.
type Packet []header

type header struct {
	kind   string
	fields map[string]string // in canonical form, so that patterns compare text
}

// A field has a name and a function that checks a value and makes it canonical.
type field struct {
	name      string
	canonical func(string) (string, error)
}

// syntax returns the fields of a kind of header: first those written by position.
func syntax(kind string) (positional, named []field, ok bool) {
	ends := func(canonical func(string) (string, error)) []field {
		return []field{{"src", canonical}, {"dst", canonical}}
	}
	ttl, tos := field{"ttl", number(8)}, field{"tos", number(8)}
	switch kind {
	case "eth":
		positional = ends(hardwareAddress)
	case "vlan":
		positional = []field{{"id", number(12)}}
	case "mpls":
		positional, named = []field{{"label", number(20)}}, []field{ttl, {"tc", number(3)}}
	case "ip":
		positional, named = ends(address(32)), []field{ttl, tos, {"df", number(1)}, {"offset", number(16)}}
	case "ip6":
		positional, named = ends(address(128)), []field{ttl, tos, {"flow", number(20)}}
	case "srh":
		positional, named = []field{{"segments", segmentList}}, []field{{"left", number(8)}}
	case "udp":
		positional = ends(number(16))
	case "tcp":
		positional, named = ends(number(16)), []field{{"mss", number(16)}}
	case "icmp", "icmp6":
		positional = []field{{"type", number(8)}}
		named = []field{{"code", number(8)}, {"mtu", number(16)}, {"stack", verbatim}}
	case "data":
		positional, named = []field{{"text", verbatim}}, []field{{"size", number(16)}}
	case "arp":
	default:
		return nil, nil, false
	}
	return positional, named, true
}

func verbatim(s string) (string, error) { return s, nil }

func number(bits int) func(string) (string, error) {
	return func(s string) (string, error) {
		n, err := strconv.ParseUint(s, 0, bits)
		return strconv.FormatUint(n, 10), err
	}
}

func address(bits int) func(string) (string, error) {
	return func(s string) (string, error) {
		a, err := netip.ParseAddr(s)
		if err == nil && a.BitLen() != bits {
			err = fmt.Errorf("%s is of the other address family", s)
		}
		return a.WithZone("").String(), err
	}
}

func hardwareAddress(s string) (string, error) {
	a, err := net.ParseMAC(s)
	return a.String(), err
}

func segmentList(s string) (_ string, err error) {
	segments := strings.Split(s, ",")
	for i := range segments {
		segments[i], err = address(128)(segments[i])
		if err != nil {
			return "", err
		}
	}
	return strings.Join(segments, ","), nil
}

// ParsePacket reads the text form of a packet or pattern.
func ParsePacket(text string) (Packet, error) {
	var p Packet
	if strings.TrimSpace(text) == "" {
		return p, nil
	}
	for part := range strings.SplitSeq(text, "/") {
		h, err := parseHeader(strings.Fields(part))
		if err != nil {
			return nil, fmt.Errorf("header %q: %w", strings.TrimSpace(part), err)
		}
		p = append(p, h)
	}
	return p, nil
}

func parseHeader(words []string) (header, error) {
	h := header{fields: map[string]string{}}
	if len(words) > 0 {
		h.kind, words = words[0], words[1:]
	}
	positional, named, ok := syntax(h.kind)
	if !ok {
		return h, fmt.Errorf("%q is not one of eth, vlan, mpls, ip, ip6, srh, udp, tcp, icmp, icmp6, arp and data",
			h.kind)
	}
	all := slices.Concat(positional, named)
	for _, word := range words {
		name, value, isNamed := strings.Cut(word, "=")
		switch {
		case word == ">":
			continue
		case !isNamed && len(positional) > 0:
			name, value, positional = positional[0].name, word, positional[1:]
		case !isNamed:
			return h, fmt.Errorf("%q is one value too many", word)
		}
		i := slices.IndexFunc(all, func(f field) bool { return f.name == name })
		if i < 0 {
			return h, fmt.Errorf("%s has no field %q", h.kind, name)
		}
		if value == "*" {
			continue
		}
		var err error
		h.fields[name], err = all[i].canonical(value)
		if err != nil {
			return h, err
		}
	}
	return h, nil
}

// String returns the text form, without the outermost eth.
func (p Packet) String() string {
	var parts []string
	for _, h := range p.withoutFrame() {
		parts = append(parts, h.String())
	}
	return strings.Join(parts, " / ")
}

func (h header) String() string {
	positional, named, _ := syntax(h.kind)
	words := []string{h.kind}
	for i, f := range positional {
		value, ok := h.fields[f.name]
		if !ok && len(positional) == 1 {
			break
		}
		if !ok {
			value = "*"
		}
		if i > 0 {
			words = append(words, ">")
		}
		words = append(words, value)
	}
	for _, f := range named {
		if value, ok := h.fields[f.name]; ok && (value != "0" || f.name == "left" || f.name == "ttl") {
			words = append(words, f.name+"="+value)
		}
	}
	return strings.Join(words, " ")
}

func (p Packet) framed() bool { return len(p) > 0 && p[0].kind == "eth" }

func (p Packet) withoutFrame() Packet {
	if p.framed() {
		return p[1:]
	}
	return p
}

// Matches reports whether a packet begins with the headers of the pattern p.
func (p Packet) Matches(packet Packet) bool {
	if !p.framed() {
		packet = packet.withoutFrame()
	}
	if len(packet) < len(p) {
		return false
	}
	return slices.EqualFunc(p, packet[:len(p)], func(want, got header) bool {
		for name, value := range want.fields {
			if got.fields[name] != value {
				return false
			}
		}
		return want.kind == got.kind
	})
}

// housekeeping reports whether p is what hosts say unasked: ARP, IGMP, neighbour
// discovery or multicast listener discovery.
func (p Packet) housekeeping() bool {
	const firstDiscovery, lastDiscovery = 130, 143
	return slices.ContainsFunc(p, func(h header) bool {
		kind := h.number("type", 0)
		return h.kind == "arp" || h.kind == "ip" && h.fields["dst"] == "224.0.0.22" ||
			h.kind == "icmp6" && kind >= firstDiscovery && kind <= lastDiscovery
	})
}

// Flow returns the nth variation of p. Flows differ in all that a router may
// hash: every source address, source port and flow label.
func (p Packet) Flow(n int) Packet {
	flow := slices.Clone(p)
	for i, h := range flow {
		h.fields = maps.Clone(h.fields)
		switch h.kind {
		case "ip", "ip6":
			source := h.source()
			low := len(source) - 2
			sum := int(source[low])<<8 + int(source[low+1]) + n
			source[low], source[low+1] = byte(sum>>8), byte(sum)
			h.fields["src"] = source.String()
			if h.kind == "ip6" {
				h.fields["flow"] = strconv.Itoa(n + 1)
			}
		case "udp", "tcp":
			h.fields["src"] = strconv.Itoa(defaultSourcePort + n%20000)
		}
		flow[i] = h
	}
	return flow
}

// number returns a numeric field, or fallback if it is absent.
func (h header) number(name string, fallback int) int {
	if n, err := strconv.Atoi(h.fields[name]); err == nil {
		return n
	}
	return fallback
}
