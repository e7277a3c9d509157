package nft

import (
	"encoding/binary"
	"testing"

	"github.com/srconfd/srconfd/dataplane"
)

func TestJhashIsLookup3(t *testing.T) {
	if binary.NativeEndian.Uint16([]byte{1, 0}) != 1 {
		t.Skip("lookup3's own examples are for a little-endian host")
	}
	for seed, want := range []uint32{0x17770551, 0xcd628161} {
		if got := jhash([]byte("Four score and seven years ago"), uint32(seed)); got != want {
			t.Errorf("with the seed %d: got %#x, want %#x", seed, got, want)
		}
	}
}

func TestEveryShapeFitsARuleAndAComment(t *testing.T) {
	const maxExpressions = 128
	for f := range formInline + 1 {
		for count := range uint8(dataplane.MaxSegments + 1) {
			s := shape{form: f, count: count, ipv6: true, sourced: count%2 == 0, bits: 127}
			got, ok := unpackShape(s.pack())
			if got != s {
				t.Fatalf("%+v came back as %+v", s, got)
			}
			if n := len(s.guard()) + len(s.tally()); ok && n > maxExpressions {
				t.Errorf("%+v takes %d expressions", s, n)
			}
		}
	}
}

func TestMarksAreNumberedAroundTheFlag(t *testing.T) {
	m := marks{flag: 0x20, mask: 0xf0}
	for number, want := range []uint32{0xa0, 0xb0, 0xe0, 0xf0} {
		if got, ok := m.numbered(uint32(number)); got != want || !ok {
			t.Errorf("number %d has the mark %#x, %t, want %#x", number, got, ok, want)
		}
	}
	if _, ok := m.numbered(4); ok {
		t.Error("four bits hold the number 4")
	}
}
