package nft

import (
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

const ipv4TTL = 8 // its offset

// inherit copies fields from an inner IPv4 header, which to nftables is the
// transport header, into the outer one.
func (p *program) inherit(f dataplane.Filter) {
	if f.InheritHopLimit {
		p.load(expr.PayloadBaseTransportHeader, ipv4TTL, 1)
		p.store(ipv6HopLimit, 1, 0)
	}
	if f.InheritTrafficClass {
		// The class lies half a byte earlier in IPv6. No expression merges two
		// fields, so the top four bits of the flow label are lost.
		reorder := func(op expr.ByteorderOp) expr.Any {
			return &expr.Byteorder{SourceRegister: register, DestRegister: register, Op: op, Len: 4, Size: 4}
		}
		p.load(expr.PayloadBaseTransportHeader, 0, 4)
		p.add(reorder(expr.ByteorderNtoh), leftShift(4), reorder(expr.ByteorderHton))
		p.bitwise([]byte{0x0f, 0xf0}, []byte{6 << 4, 0})
		p.store(0, 2, 0)
	}
}

// From linux/netfilter/nf_tables.h.
const (
	bitwiseOp        = 6
	bitwiseData      = 7
	bitwiseLeftShift = 1
)

// leftShift shifts the register's first word.
func leftShift(bits uint32) expr.Any {
	return handmade{name: "bitwise", data: nlsock.Nested(unix.NFTA_EXPR_DATA,
		bigEndian32(unix.NFTA_BITWISE_SREG, register),
		bigEndian32(unix.NFTA_BITWISE_DREG, register),
		bigEndian32(unix.NFTA_BITWISE_LEN, 4),
		bigEndian32(bitwiseOp, bitwiseLeftShift),
		nlsock.Nested(bitwiseData, nlsock.U32(unix.NFTA_DATA_VALUE, bits)))}
}
