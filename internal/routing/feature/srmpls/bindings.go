package srmpls

import (
	"encoding/binary"
	"math/bits"
	"net/netip"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/yang/schema"
)

type bindingKind uint8

const (
	connected bindingKind = iota
	local
	mapped
)

// The algorithm numbers of RFC 8665, section 8.5.
const (
	shortestPath       = 0
	strictShortestPath = 1
)

// A target is what a SID is bound to.
type target struct {
	prefix    netip.Prefix
	algorithm uint8
}

// key sorts by the prefix as text, because that is the order of sid-db.
func (t target) key() plan.Key {
	var buffer [48]byte
	return plan.Key(append(t.prefix.AppendTo(buffer[:0]), 0, t.algorithm))
}

// A binding is one prefix of one list entry, and its label.
type binding struct {
	prefix    netip.Prefix
	label     uint32
	algorithm uint8
	kind      bindingKind
	lastHop   network.LastHop
}

// A prefixSIDConfig is an entry of one of the three lists.
type prefixSIDConfig struct {
	rangeConfig

	Prefix    netip.Prefix `yang:"prefix"`
	Algorithm schema.Value `yang:"algorithm"`
	ValueType string       `yang:"value-type"`
	StartSID  uint32       `yang:"start-sid"`
	LastHop   string       `yang:"last-hop-behavior,optional"` // only a connected one has it
}

type rangeConfig struct {
	Range uint32 `yang:"range"`
}

// prefixes returns how many an entry covers. A range that no SRGB could hold is left for expand to refuse.
func (n *bindingNodes) prefixes(entry *tree.Node) int {
	if count := n.size.Decode(entry).Range; count <= dataplane.MaxLabel {
		return int(count)
	}
	return 0
}

// expand returns the rule that turns an entry of one of the three lists into bindings.
func (f *Feature) expand(n *bindingNodes) func(*plan.View, *tree.Node) {
	return func(v *plan.View, entry *tree.Node) {
		c := n.config.Decode(entry)
		b := binding{prefix: c.Prefix, kind: n.kind}
		if c.Algorithm == f.n.strictSPF {
			b.algorithm = strictShortestPath
		}
		if n.kind == connected {
			b.lastHop = lastHop(c.LastHop)
		}
		srgb := f.env.SRGB.Get(v)
		sids := sidRange{first: c.StartSID, count: c.Range, absolute: c.ValueType == "absolute", srgb: srgb}
		if !sids.check(v) {
			return
		}
		first := b.prefix
		if _, ok := nthPrefix(first, sids.count-1); !ok {
			v.Refuse("range %d runs past the last address when counted from %s; lower the range", sids.count, first)
			return
		}
		for i := range sids.count {
			b.prefix, _ = nthPrefix(first, i)
			b.label = sids.label(i)
			f.bindings.Put(v, target{b.prefix, b.algorithm}, b)
		}
	}
}

// A sidRange is consecutive indexes, or consecutive labels if it is absolute.
type sidRange struct {
	first, count uint32
	absolute     bool
	srgb         network.Blocks
}

func (r sidRange) label(i uint32) uint32 {
	if r.absolute {
		return r.first + i
	}
	label, _ := r.srgb.Label(r.first + i)
	return label
}

// check refuses a range that does not lie wholly in the SRGB.
func (r sidRange) check(v *plan.View) bool {
	size, last := r.srgb.Size(), uint64(r.first)+uint64(r.count)-1
	_, isLabel := r.srgb.Index(r.first)
	switch {
	case size == 0:
		v.Refuse("start-sid %d needs an SRGB, and none is configured; add a range under sr-mpls/srgb", r.first)
	case r.absolute && !isLabel && r.first < size:
		v.Refuse("label %d is outside the SRGB (%s); choose one within it or, "+
			"if this is an index, set value-type to index", r.first, r.srgb)
	case !r.absolute && isLabel && r.first >= size:
		v.Refuse("index %d is past the end of the SRGB (%s), whose last index is %d; "+
			"lower start-sid or, if this is the label itself, set value-type to absolute",
			r.first, r.srgb, size-1)
	case r.absolute:
		// The loop ends at the first label outside, so it is bounded by the SRGB.
		for i := range r.count {
			if _, inside := r.srgb.Index(r.first + i); !inside {
				v.Refuse("label %d is outside the SRGB (%s); choose a start-sid and range within it, or enlarge it",
					r.first+i, r.srgb)
				return false
			}
		}
		return true
	case last < uint64(size):
		return true
	case r.count == 1:
		v.Refuse("index %d is past the end of the SRGB (%s), whose last index is %d; "+
			"lower start-sid, or enlarge the SRGB", r.first, r.srgb, size-1)
	default:
		v.Refuse("start-sid %d with range %d reaches index %d, past the end of the SRGB (%s), "+
			"whose last index is %d; lower one of them, or enlarge the SRGB",
			r.first, r.count, last, r.srgb, size-1)
	}
	return false
}

// nthPrefix returns the prefix of the same length that lies n after first.
func nthPrefix(first netip.Prefix, n uint32) (netip.Prefix, bool) {
	if n == 0 {
		return first, true
	}
	if first.Bits() < 32 && n>>first.Bits() != 0 {
		return first, false
	}
	shift := uint(first.Addr().BitLen() - first.Bits())
	stepHigh, stepLow := uint64(n)>>(64-shift), uint64(n)<<shift
	if shift > 64 {
		stepHigh = uint64(n) << (shift - 64)
	}
	bytes := first.Addr().As16()
	low, carry := bits.Add64(binary.BigEndian.Uint64(bytes[8:]), stepLow, 0)
	high, carry := bits.Add64(binary.BigEndian.Uint64(bytes[:8]), stepHigh, carry)
	binary.BigEndian.PutUint64(bytes[:8], high)
	binary.BigEndian.PutUint64(bytes[8:], low)
	addr := netip.AddrFrom16(bytes)
	if first.Addr().Is4() {
		// Overflow shows as damage to the ::ffff: in front of an IPv4 address.
		return netip.PrefixFrom(addr.Unmap(), first.Bits()), addr.Is4In6()
	}
	return netip.PrefixFrom(addr, first.Bits()), carry == 0
}

// requestLabel gives a target its label. The rows come in the order of their rules, so
// the first is the one that counts, and a connected or local one precedes any mapping.
func (f *Feature) requestLabel(v *plan.View, rows []plan.Row[binding]) {
	b, peer := rows[0].Value, rows[0]
	for _, other := range rows[1:] {
		if other.Value.kind == mapped && peer.Value.kind != mapped {
			peer = other // mappings are overridden, but must still agree among themselves
		}
		if other.Value.label != peer.Value.label {
			v.RefuseAt(v.PathOf(other.Owner), tree.TagInvalidValue,
				"this gives %s label %d, but %s gives it label %d; "+
					"a prefix has one SID for each algorithm, so change or remove one of the two",
				b.prefix, other.Value.label, v.PathOf(peer.Owner), peer.Value.label)
		}
	}
	label := network.Label{In: b.label, Prefix: b.prefix, Hops: f.popHere}
	if b.kind == mapped {
		label.Mapped = true
		label.Hops, label.Reason = f.follow(v, b)
		label.Push = swaps(label.Hops) && f.preferSR.Get(v)
	}
	f.env.Labels.Put(v, b.label, label)
	f.exportToIGP(v, b)
}
