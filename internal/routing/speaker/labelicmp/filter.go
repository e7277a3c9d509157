package labelicmp

import (
	"maps"
	"slices"

	"golang.org/x/net/bpf"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/internal/routing/feature/srmpls"
)

// narrowLabels holds the labels that a packet can be too big for, each with its least room.
// It is empty where links have one MTU and no label grows the stack.
type narrowLabels struct {
	rooms map[uint32]int
	// counts says how many labels have each room, so that finding the least takes no pass over them.
	counts map[int]int
}

// set gives a label its room, or takes it out if that is unlimited.
func (n *narrowLabels) set(label uint32, room int) (changed bool) {
	old, listed := n.rooms[label]
	if listed {
		delete(n.rooms, label)
		n.counts[old]--
		if n.counts[old] == 0 {
			delete(n.counts, old)
		}
	}
	if room == unlimited {
		return listed
	}
	n.rooms[label] = room
	n.counts[room]++
	return !listed || room != old
}

// update follows a change of plan. before is nil for the first.
func (n *narrowLabels) update(before, after *view) (changed bool) {
	var earlier srmpls.Wanted
	if before != nil && before.widest == after.widest && !after.MTUChanged(before.Wanted) {
		earlier = before.Wanted
	} else {
		*n, changed = narrowLabels{map[uint32]int{}, map[int]int{}}, true
	}
	for label := range after.ChangedLabels(earlier) {
		room := unlimited
		for _, hop := range after.Hops(label) {
			room = min(room, after.room(hop))
		}
		if room >= after.widest {
			room = unlimited
		}
		changed = n.set(label, room) || changed
	}
	return changed
}

// maxListed bounds each list in a filter. A jump reaches 255 instructions, and two programs must
// fit in the 20 kB that Linux 6.1 allows a socket. A longer list is left out, which copies more.
const maxListed = 200

// A filter says which labelled frames the kernel copies to the socket.
type filter struct {
	// ports are the indexes of the links that take labels. None means any.
	ports []uint32
	// innerTTL asks for packets with one label, beneath which the TTL runs out.
	innerTTL bool
	// room, unless it is unlimited, asks for larger packets that have one of
	// labels on top. No labels means any.
	room   int
	labels []uint32
	// snap is how much of a frame to copy.
	snap int
}

func newFilter(v *view, narrow narrowLabels) filter {
	const linkHeaders = 128
	f := filter{innerTTL: !v.PropagatesTTL(), room: unlimited, snap: max(v.widest, minIPv6MTU) + linkHeaders}
	if len(v.ports) <= maxListed {
		for _, index := range slices.Sorted(maps.Keys(v.ports)) {
			f.ports = append(f.ports, uint32(index))
		}
	}
	for room := range narrow.counts {
		f.room = min(f.room, room)
	}
	if len(narrow.rooms) <= maxListed {
		f.labels = slices.Sorted(maps.Keys(narrow.rooms))
	}
	return f
}

// program returns the filter in classic BPF. Each part returns, or goes on to the next.
func (f filter) program() []bpf.Instruction {
	keep, skip := bpf.RetConstant{Val: uint32(f.snap)}, bpf.RetConstant{}
	program := requireOneOf([]uint32{unix.PACKET_HOST}, bpf.LoadExtension{Num: bpf.ExtType})
	program = append(program, requireOneOf(f.ports, bpf.LoadExtension{Num: bpf.ExtInterfaceIndex})...)
	program = append(program,
		load(3, 1), // the top label's TTL
		bpf.JumpIf{Cond: bpf.JumpGreaterThan, Val: 1, SkipTrue: 1},
		keep)
	if f.innerTTL {
		program = append(program,
			load(2, 1),
			bpf.JumpIf{Cond: bpf.JumpBitsSet, Val: 1, SkipFalse: 8}, // the bottom of the stack
			load(labelSize, 1),
			bpf.ALUOpConstant{Op: bpf.ALUOpShiftRight, Val: 4},
			bpf.JumpIf{Cond: bpf.JumpEqual, Val: ipv6.Version, SkipTrue: 2},
			load(labelSize+8, 1), // IPv4's TTL
			bpf.Jump{Skip: 1},
			load(labelSize+7, 1), // IPv6's hop limit
			bpf.JumpIf{Cond: bpf.JumpGreaterThan, Val: 1, SkipTrue: 1},
			keep)
	}
	if f.room == unlimited {
		return append(program, skip)
	}
	program = append(program,
		// The length counts the link's header. Of other kinds than these, it is taken to be empty.
		bpf.LoadConstant{Dst: bpf.RegX, Val: uint32(max(f.room, 0) + ethernetHeaderSize)},
		bpf.LoadExtension{Num: bpf.ExtLinkLayerType},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.ARPHRD_ETHER, SkipTrue: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.ARPHRD_LOOPBACK, SkipTrue: 1},
		bpf.LoadConstant{Dst: bpf.RegX, Val: uint32(max(f.room, 0))},
		bpf.LoadExtension{Num: bpf.ExtLen},
		bpf.JumpIfX{Cond: bpf.JumpGreaterThan, SkipTrue: 1},
		skip)
	topLabel := []bpf.Instruction{load(0, labelSize), bpf.ALUOpConstant{Op: bpf.ALUOpShiftRight, Val: 12}}
	return append(append(program, requireOneOf(f.labels, topLabel...)...), keep)
}

// requireOneOf skips a frame unless what the instructions load is among the values, or there are none.
func requireOneOf(values []uint32, loads ...bpf.Instruction) []bpf.Instruction {
	if len(values) == 0 {
		return nil
	}
	program := slices.Clone(loads)
	for i, value := range values {
		program = append(program, bpf.JumpIf{Cond: bpf.JumpEqual, Val: value, SkipTrue: uint8(len(values) - i)})
	}
	return append(program, bpf.RetConstant{})
}

// load reads at an offset from the top label, whatever header the link has.
func load(offset uint32, size int) bpf.Instruction {
	const networkHeader = 1<<32 - 0x100000 // SKF_NET_OFF
	return bpf.LoadAbsolute{Off: networkHeader + offset, Size: size}
}
