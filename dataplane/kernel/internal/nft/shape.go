package nft

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"net"
	"slices"

	"github.com/google/nftables/expr"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
)

// Offsets and sizes on the wire.
const (
	ipv4Destination = 16
	ipv6NextHeader  = 6
	ipv6Destination = 24
	ipv6HeaderSize  = 40
	srhSegments     = ipv6HeaderSize + 8
	labelSize       = 4
	labelShift      = 12
	labelBits       = 0xfffff << labelShift
	bottomOfStack   = 1 << 8
)

const (
	maxOffset = math.MaxUint8 // from which an expression can load
	// chunkSize is what one round hashes: all 64 bytes of registers, but for the two hashes so far.
	chunkSize = 56
)

// A form is a way in which packets enter a policy.
type form uint8

const (
	formImposed form = iota // routed, and given labels
	formBound               // a binding label was swapped
	formEncap
	formReduced
	formInline
)

// A shape is what the tallies that one rule looks up have in common. The rule hashes the fields
// of a packet that the shape names, and a tally's key is the same hash of what it expects there.
type shape struct {
	form    form
	count   uint8 // of labels or segments; 0 if the tally has a link instead
	ipv6    bool  // of the destination
	sourced bool  // the outer source is among the fields
	bits    uint8 // of the destination
}

func shapeOf(t dataplane.Tally) shape {
	s := shape{ipv6: t.Dst.Addr().Is6(), bits: uint8(max(t.Dst.Bits(), 0))}
	if t.InLabel != 0 {
		s.form = formBound
	}
	switch encap := t.Encap.(type) {
	case dataplane.MPLS:
		s.count = uint8(len(encap.Labels))
	case dataplane.Seg6:
		s.count = uint8(len(encap.Segments))
		switch encap.Mode {
		case dataplane.ModeEncapRed:
			s.form = formReduced
		case dataplane.ModeInline:
			s.form = formInline
		default:
			s.form = formEncap
		}
		s.sourced = t.Source.IsValid() && s.form != formInline
	}
	return s
}

const (
	packedIPv6    = 1 << 16
	packedSourced = 1 << 17
)

// pack returns the shape as an element's comment records it.
func (s shape) pack() uint32 {
	packed := uint32(s.form)<<20 | uint32(s.count)<<8 | uint32(s.bits)
	if s.ipv6 {
		packed |= packedIPv6
	}
	if s.sourced {
		packed |= packedSourced
	}
	return packed
}

func unpackShape(packed uint32) (s shape, ok bool) {
	s = shape{form(packed >> 20), uint8(packed >> 8), packed&packedIPv6 != 0, packed&packedSourced != 0, uint8(packed)}
	least, most := uint8(1), uint8(dataplane.MaxSegments)
	if s.form <= formBound {
		least, most = 0, dataplane.MaxLabelStack
	}
	return s, s.form <= formInline && s.count >= least && s.count <= most && int(s.bits) <= 8*s.addressSize()
}

// compare puts first the shape that must be tried first: more labels, and then a longer prefix.
func (s shape) compare(o shape) int {
	return cmp.Or(cmp.Compare(o.count, s.count), cmp.Compare(o.bits, s.bits), cmp.Compare(o.pack(), s.pack()))
}

// family is the table that sees such packets: labels are pushed after the last inet hook.
func (s shape) family() family {
	if s.form <= formBound {
		return netdev
	}
	return inet
}

// chain names the chain of the shapes that have one guard.
func (s shape) chain() string {
	version := 4
	if s.ipv6 {
		version = 6
	}
	name := [...]string{"imposed", "bound", "encap", "reduced", "inline"}[s.form]
	return fmt.Sprintf("%s-%d-ipv%d", name, s.count, version)
}

func (s shape) addressSize() int {
	if s.ipv6 {
		return net.IPv6len
	}
	return net.IPv4len
}

// guard passes the packets whose headers lie where the shape has them.
func (s shape) guard() (p program) {
	version, etherType, payload := byte(4), uint16(unix.ETH_P_IP), byte(unix.IPPROTO_IPIP)
	if s.ipv6 {
		version, etherType, payload = 6, unix.ETH_P_IPV6, unix.IPPROTO_IPV6
	}
	switch {
	case s.form == formBound && s.count == 0:
	case s.form == formBound:
		p.etherType(unix.ETH_P_MPLS_UC)
	case s.form == formImposed && s.count == 0:
		p.etherType(etherType)
	case s.form == formImposed:
		p.etherType(unix.ETH_P_MPLS_UC)
		p.headerBits(labelSize*int(s.count)-2, []byte{1, 0, 0xf0}, 1, 0, version<<4) // the stack ends, and IP starts
	case s.form == formReduced && s.count == 1:
		p.headerIs(ipv6NextHeader, payload)
	default:
		listed, left := s.count, s.count-1
		if s.form == formReduced {
			listed--
		}
		if s.form == formInline {
			listed, left = listed+1, left+1
		}
		p.headerIs(ipv6NextHeader, unix.IPPROTO_ROUTING)
		p.headerIs(ipv6HeaderSize+1, 2*listed, nl.IPV6_SRCRT_TYPE_4, left)
		if s.form != formInline {
			p.headerIs(ipv6HeaderSize, payload)
		}
	}
	return p
}

// An origin is where a field is read.
type origin uint8

const (
	outerHeader origin = iota
	innerHeader        // what follows the extension headers
	outLink
	packetMark
	origins
)

// A field is up to 16 bytes of a packet, in whole words.
type field struct {
	origin origin
	offset int
	mask   []byte
}

func whole(from origin, offset, size int) field {
	return field{from, offset, bytes.Repeat([]byte{0xff}, size)}
}

// destination returns the field that holds the destination of the steered packet.
func (s shape) destination() field {
	f := field{offset: ipv4Destination, mask: net.CIDRMask(int(s.bits), 8*s.addressSize())}
	if s.ipv6 {
		f.offset = ipv6Destination
	}
	switch s.form {
	case formImposed:
		f.offset += labelSize * int(s.count)
	case formInline:
		f.offset = srhSegments
	default:
		f.origin = innerHeader
	}
	return f
}

// segmentAt returns where the i-th segment to be visited is, or -1 if an expression cannot reach it.
func (s shape) segmentAt(i int) int {
	if i == 0 {
		return ipv6Destination
	}
	offset := srhSegments + net.IPv6len*(int(s.count)-1-i)
	if s.form == formInline {
		offset += net.IPv6len
	}
	if offset > maxOffset {
		return -1
	}
	return offset
}

func (s shape) fields() []field {
	var fields []field
	if s.bits > 0 {
		fields = append(fields, s.destination())
	}
	if s.sourced {
		fields = append(fields, whole(outerHeader, ipv6Source, net.IPv6len))
	}
	if s.form == formBound {
		fields = append(fields, whole(packetMark, 0, 4))
	}
	switch {
	case s.count == 0:
		fields = append(fields, whole(outLink, 0, unix.IFNAMSIZ))
	case s.form <= formBound:
		masks := bytes.Repeat(nl.BEUint32Attr(labelBits), int(s.count))
		for offset := 0; offset < len(masks); offset += net.IPv6len {
			fields = append(fields, field{outerHeader, offset, masks[offset:min(offset+net.IPv6len, len(masks))]})
		}
	default:
		for i := range int(s.count) {
			if offset := s.segmentAt(i); offset >= 0 {
				fields = append(fields, whole(outerHeader, offset, net.IPv6len))
			}
		}
	}
	return fields
}

// A chunk is the fields of one round of hashing.
type chunk struct {
	fields []field
	size   int
}

func (s shape) chunks() []chunk {
	var chunks []chunk
	for _, f := range s.fields() {
		if len(chunks) == 0 || chunks[len(chunks)-1].size+len(f.mask) > chunkSize {
			chunks = append(chunks, chunk{})
		}
		last := &chunks[len(chunks)-1]
		last.fields, last.size = append(last.fields, f), last.size+len(f.mask)
	}
	return chunks
}

// seeds keep the keys of different shapes apart. Neither is 0, for which the kernel would choose one.
func (s shape) seeds() (first, second uint32) { return s.pack() | 1<<30, s.pack() | 1<<31 }

// hash leaves a packet's key in the first two words of the registers. One hash of 32 bits would
// often collide among 100,000 tallies, so there are two. In each round the fields lie between
// those of the round before, and each hash takes the fields and its own past:
//
//	first | field | field | ... | second
func (s shape) hash() (p program) {
	firstSeed, secondSeed := s.seeds()
	chunks := s.chunks()
	for i, c := range chunks {
		word := 1
		for _, f := range c.fields {
			p.loadField(f, word)
			word += len(f.mask) / 4
		}
		from, size, second := 1, c.size, 1
		if i > 0 {
			from, size = 0, size+4
		}
		if i+1 < len(chunks) {
			second += chunks[i+1].size / 4
		}
		p.add(hashOf(from, size, firstSeed, 0), hashOf(1, size, secondSeed, second))
	}
	return p
}

// key returns what hash computes for the packets of a tally. Mark is that of its binding label.
func (s shape) key(t dataplane.Tally, mark uint32) string {
	packet := s.example(t, mark)
	firstSeed, secondSeed := s.seeds()
	var first, second []byte
	for _, c := range s.chunks() {
		data := make([]byte, 0, c.size)
		for _, f := range c.fields {
			for i, mask := range f.mask {
				data = append(data, packet[f.origin][f.offset+i]&mask)
			}
		}
		first = hashValue(slices.Concat(first, data), firstSeed)
		second = hashValue(slices.Concat(data, second), secondSeed)
	}
	return string(first) + string(second)
}

// example returns the fields of a packet that the tally counts, each in its place.
func (s shape) example(t dataplane.Tally, mark uint32) (packet [origins][]byte) {
	outer := make([]byte, maxOffset+net.IPv6len)
	packet[outerHeader], packet[innerHeader] = outer, make([]byte, ipv6HeaderSize)
	packet[outLink], packet[packetMark] = []byte(linkKey(t.Link)), nl.Uint32Attr(mark)
	destination := s.destination()
	copy(packet[destination.origin][destination.offset:], t.Dst.Addr().AsSlice())
	if s.sourced {
		copy(outer[ipv6Source:], t.Source.AsSlice())
	}
	switch encap := t.Encap.(type) {
	case dataplane.MPLS:
		for i, label := range encap.Labels {
			binary.BigEndian.PutUint32(outer[labelSize*i:], label<<labelShift)
		}
	case dataplane.Seg6:
		for i, segment := range encap.Segments {
			if offset := s.segmentAt(i); offset >= 0 {
				copy(outer[offset:], segment.AsSlice())
			}
		}
	}
	return packet
}

// wordRegister names the register that starts at a word, as the kernel lists it.
func wordRegister(word int) uint32 {
	if word%4 == 0 {
		return uint32(unix.NFT_REG_1 + word/4)
	}
	return uint32(unix.NFT_REG32_00 + word)
}

func hashOf(word, size int, seed uint32, into int) expr.Any {
	return &expr.Hash{
		SourceRegister: wordRegister(word), DestRegister: wordRegister(into),
		Length: uint32(size), Modulus: hashModulus, Seed: seed, Type: expr.HashTypeJenkins,
	}
}

func (p *program) loadField(f field, word int) {
	to, size := wordRegister(word), uint32(len(f.mask))
	switch f.origin {
	case outLink:
		p.add(&expr.Meta{Key: expr.MetaKeyOIFNAME, Register: to})
	case packetMark:
		p.add(&expr.Meta{Key: expr.MetaKeyMARK, Register: to})
	default:
		base := expr.PayloadBaseNetworkHeader
		if f.origin == innerHeader {
			base = expr.PayloadBaseTransportHeader
		}
		p.add(&expr.Payload{DestRegister: to, Base: base, Offset: uint32(f.offset), Len: size})
	}
	if bytes.Count(f.mask, []byte{0xff}) < len(f.mask) {
		p.add(&expr.Bitwise{SourceRegister: to, DestRegister: to, Len: size, Mask: f.mask, Xor: make([]byte, size)})
	}
}
