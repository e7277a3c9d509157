// Package tlv reads and writes the segment routing parts of BGP attributes.
// GoBGP has no typed form for several of them, and gives labels in three
// different units for the others, so all are handled as bytes, in one place.
package tlv

import (
	"encoding/binary"
	"errors"
)

// A format is the sizes of a TLV's type and length, in bytes.
type format struct{ typeSize, lengthSize int }

type item struct {
	kind  uint32
	value []byte
	whole []byte
}

var errTruncated = errors.New("a TLV runs past the end of what holds it")

// longFrom is the first type of a tunnel sub-TLV whose length takes two bytes (RFC 9012, section 2).
const longFrom = 128

func prefixSIDFormat() format { return format{1, 2} }
func wideFormat() format      { return format{2, 2} }
func narrowFormat() format    { return format{1, 1} }

// tunnelFormat has a length whose size depends on the type.
func tunnelFormat() format { return format{typeSize: 1} }

func (f format) lengthSizeOf(kind uint32) int {
	switch {
	case f.lengthSize > 0:
		return f.lengthSize
	case kind >= longFrom:
		return 2
	}
	return 1
}

func (f format) split(data []byte) (items []item, err error) {
	for len(data) > 0 {
		if len(data) < f.typeSize {
			return nil, errTruncated
		}
		kind := number(data[:f.typeSize])
		start := f.typeSize + f.lengthSizeOf(kind)
		if len(data) < start {
			return nil, errTruncated
		}
		end := start + int(number(data[f.typeSize:start]))
		if len(data) < end {
			return nil, errTruncated
		}
		items, data = append(items, item{kind, data[start:end], data[:end]}), data[end:]
	}
	return items, nil
}

// add appends a TLV whose value is the parts, end to end.
func (f format) add(dst []byte, kind uint32, parts ...[]byte) []byte {
	var length uint32
	for _, part := range parts {
		length += uint32(len(part)) //nolint:gosec // Configuration is bounded to fit a message.
	}
	dst = append(append(dst, field(f.typeSize, kind)...), field(f.lengthSizeOf(kind), length)...)
	for _, part := range parts {
		dst = append(dst, part...)
	}
	return dst
}

// number reads up to four bytes, and field writes them.
func number(data []byte) (n uint32) {
	for _, b := range data {
		n = n<<8 | uint32(b)
	}
	return n
}

func field(size int, n uint32) []byte { return binary.BigEndian.AppendUint32(nil, n)[4-size:] }
