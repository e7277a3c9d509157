package network

import (
	"net/netip"

	"github.com/srconfd/srconfd/internal/routing/plan"
)

// CompressSIDs packs each run of micro-SIDs into as few containers as hold it
// (RFC 9800, section 6.2), and leaves other segments as they are.
//
// A segment is a micro-SID if it lies in the block of one of this node's
// micro-SID locators, whose layout the other nodes of the block must share:
//
//	fc00:0:2::  fc00:0:3:e001::  fc00:0:4:d::   ->   fc00:0:2:3:e001:4:d:0
func (t *SRv6Tables) CompressSIDs(r plan.Reader, segments []netip.Addr) []netip.Addr {
	packed := make([]netip.Addr, 0, len(segments))
	var (
		open      netip.Prefix // the block of the last container, while more may follow in it
		container [16]byte
		used      int
	)
	for _, segment := range segments {
		locator, _ := coveringLocator(r, t.MicroBlocks, segment)
		compressed := locator.compress(segment)
		switch {
		case len(compressed) == 0:
			packed, open = append(packed, segment), netip.Prefix{}
		case open == locator.Block() && used+len(compressed) <= len(container):
			used += copy(container[used:], compressed)
			packed[len(packed)-1] = netip.AddrFrom16(container)
		default:
			packed = append(packed, segment)
			open, container, used = locator.Block(), segment.As16(), locator.BlockBits/8+len(compressed)
		}
	}
	return packed
}

// Block returns the prefix that a micro-SID locator shares with other nodes.
func (l Locator) Block() netip.Prefix { return netip.PrefixFrom(l.Prefix.Addr(), l.BlockBits).Masked() }

// compress returns the bytes that stand for a SID of the locator's block in a
// container: its node, and its function if it has one. There are none for what
// is not a single micro-SID, such as a container that the user packed.
func (l Locator) compress(sid netip.Addr) []byte {
	endsWithin := func(bits int) bool { return netip.PrefixFrom(sid, bits).Masked().Addr() == sid }
	if l.BlockBits == 0 || endsWithin(l.BlockBits) {
		return nil
	}
	for _, end := range []int{l.Prefix.Bits(), l.Prefix.Bits() + l.FunctionBits} {
		if endsWithin(end) {
			return sid.AsSlice()[l.BlockBits/8 : end/8]
		}
	}
	return nil
}
