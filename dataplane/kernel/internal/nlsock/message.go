package nlsock

import (
	"bytes"
	"encoding/binary"
	"iter"
	"net/netip"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// Align rounds a length up to where the next message or attribute starts.
func Align(n int) int { return (n + 3) &^ 3 }

// A Message is one netlink message. Its body aliases the receive buffer.
type Message struct {
	Type, Flags uint16
	Seq, Port   uint32
	Body        Value
}

// Messages iterates over datagrams, up to the first malformed message.
func Messages(v Value) iter.Seq[Message] {
	return func(yield func(Message) bool) {
		for len(v) >= unix.NLMSG_HDRLEN {
			n := int(v.U32())
			if n < unix.NLMSG_HDRLEN || n > len(v) {
				return
			}
			if !yield(Message{v[4:].U16(), v[6:].U16(), v[8:].U32(), v[12:].U32(), v[unix.NLMSG_HDRLEN:n]}) {
				return
			}
			v = v.Skip(Align(n))
		}
	}
}

// A Value is an attribute's payload. Its readers give zero if it is too short.
// Unlike nl.ParseRouteAttr they allocate nothing, which counts in a dump of routes.
type Value []byte

// Attrs iterates over nested attributes, up to the first malformed one.
func (v Value) Attrs(yield func(uint16, Value) bool) {
	for typ, payload := range v.FlaggedAttrs {
		if !yield(typ&nl.NLA_TYPE_MASK, payload) {
			return
		}
	}
}

// FlaggedAttrs is Attrs with the flags left in the types.
func (v Value) FlaggedAttrs(yield func(uint16, Value) bool) {
	for len(v) >= unix.NLA_HDRLEN {
		n := int(v.U16())
		if n < unix.NLA_HDRLEN || n > len(v) || !yield(v[2:].U16(), v[unix.NLA_HDRLEN:n]) {
			return
		}
		v = v.Skip(Align(n))
	}
}

// Find returns the first nested attribute of a type, or nil.
func (v Value) Find(typ uint16) Value {
	for t, payload := range v.Attrs {
		if t == typ {
			return payload
		}
	}
	return nil
}

// Skip returns what follows the first n bytes.
func (v Value) Skip(n int) Value { return v[min(n, len(v)):] }

// U8 reads the first byte.
func (v Value) U8() uint8 {
	if len(v) < 1 {
		return 0
	}
	return v[0]
}

// U16 reads a number in the host's order.
func (v Value) U16() uint16 {
	if len(v) < 2 {
		return 0
	}
	return binary.NativeEndian.Uint16(v)
}

// U32 reads a number in the host's order.
func (v Value) U32() uint32 {
	if len(v) < 4 {
		return 0
	}
	return binary.NativeEndian.Uint32(v)
}

// U64 reads a number in the host's order.
func (v Value) U64() uint64 {
	if len(v) < 8 {
		return 0
	}
	return binary.NativeEndian.Uint64(v)
}

// BigEndian reads a number of any width, as netfilter sends them.
func (v Value) BigEndian() (n uint64) {
	for _, b := range v {
		n = n<<8 | uint64(b)
	}
	return n
}

// Text reads a string, up to its zero byte.
func (v Value) Text() string {
	s, _, _ := bytes.Cut(v, []byte{0})
	return string(s)
}

// Addr reads an IPv4 or IPv6 address.
func (v Value) Addr() netip.Addr {
	a, _ := netip.AddrFromSlice(v)
	return a
}
