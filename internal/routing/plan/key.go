package plan

import (
	"encoding/binary"
	"net/netip"

	"github.com/srconfd/srconfd/datastore/tree"
)

// A Key addresses rows of a table. The encodings below delimit themselves, so
// they can be joined with + into a key of several parts, whose leading parts
// suit [Table.Scan].
type Key string

// NameKey encodes text that holds no NUL, as no YANG string does.
func NameKey(name string) Key { return Key(name + "\x00") }

// EntryKey encodes the key of a list entry; keys sort as the entries do.
func EntryKey(key tree.Key) Key { return Key(key) }

// NumberKey encodes a number; keys sort by value.
func NumberKey(n uint32) Key {
	var buffer [4]byte
	return Key(binary.BigEndian.AppendUint32(buffer[:0], n))
}

// FlagKey encodes a truth value; false sorts first.
func FlagKey(on bool) Key {
	if on {
		return "\x01"
	}
	return "\x00"
}

// AddrKey encodes an address without its zone; keys sort by address.
func AddrKey(addr netip.Addr) Key {
	var buffer [17]byte
	return Key(appendAddr(buffer[:0], addr))
}

// PrefixKey encodes a prefix; keys sort by address, then by length.
func PrefixKey(prefix netip.Prefix) Key {
	var buffer [18]byte
	return Key(append(appendAddr(buffer[:0], prefix.Addr()), byte(prefix.Bits())))
}

func appendAddr(dst []byte, addr netip.Addr) []byte {
	switch {
	case addr.Is4():
		bytes := addr.As4()
		return append(append(dst, byte(len(bytes))), bytes[:]...)
	case addr.Is6():
		bytes := addr.As16()
		return append(append(dst, byte(len(bytes))), bytes[:]...)
	}
	return append(dst, 0)
}
