package nft

import (
	"math/bits"

	"github.com/google/nftables/expr"
	"github.com/vishvananda/netlink/nl"
)

// marks are the bits of the packet mark in which counting tells a later hook what an earlier one saw.
// The egress hook takes them out again. With F for the flag and A for the highest other bit:
//
//	F A number
//	1 0 any      routed by IP; the number is the mark that steered it, and stays
//	1 1 0        arrived with a label
//	1 1 1        arrived with the very segments that we insert
//	1 1 2...     arrived with the binding label of that number
//
// The zero value is that of a table without ports.
type marks struct{ flag, mask uint32 }

const (
	numberPassing = iota + 1
	firstBinding
)

// arrived returns the bits F and A.
func (m marks) arrived() uint32 { return m.flag | uint32(uint64(1)<<bits.Len32(m.mask&^m.flag)>>1) }

// numbered returns the mark of a packet that arrived, if the mask has room for the number.
func (m marks) numbered(number uint32) (mark uint32, ok bool) {
	mark = m.arrived()
	for free := m.mask &^ mark; free != 0; free &= free - 1 {
		mark |= (free & -free) * (number & 1)
		number >>= 1
	}
	return mark, number == 0
}

// bindings returns how many binding labels the mask can number.
func (m marks) bindings() int { return 1<<bits.OnesCount32(m.mask&^m.arrived()) - firstBinding }

func (m marks) labelled() uint32 { return m.arrived() }

func (m marks) passing() uint32 {
	mark, _ := m.numbered(numberPassing) // a port's mask has room for it
	return mark
}

func (p *program) markBits(mask uint32, op expr.CmpOp, value uint32) {
	p.meta(expr.MetaKeyMARK)
	p.bitwise(nl.Uint32Attr(mask), nl.Uint32Attr(0))
	p.compare(op, nl.Uint32Attr(value)...)
}

func (p *program) setMarkBits(mask, value uint32) {
	p.meta(expr.MetaKeyMARK)
	p.bitwise(nl.Uint32Attr(^mask), nl.Uint32Attr(value))
	p.storeMark()
}

func (p *program) storeMark() {
	p.add(&expr.Meta{Key: expr.MetaKeyMARK, Register: register, SourceRegister: true})
}
