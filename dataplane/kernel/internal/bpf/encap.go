// Package bpf assembles and loads the eBPF program of a dataplane.FrameEncap.
package bpf

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
)

// Offsets into struct __sk_buff, and other numbers from linux/bpf.h and linux/pkt_cls.h.
const (
	skbLength      = 0
	skbVLANPresent = 20
	skbData        = 76
	skbDataEnd     = 80
	toIngress      = 1
	verdictDrop    = 2
	loIndex        = 1
)

// The wire.
const (
	ethernetHeaderLen = 14
	ipv6HeaderLen     = 40
	protocolEthernet  = 143
	frameHopLimit     = 64
	flowLabelMask     = 1<<20 - 1
)

// Name identifies f's program in the kernel, which cannot give a program back in
// a form that could be compared.
func Name(f dataplane.FrameEncap) string {
	return fmt.Sprintf("srconfd:%.16x", sha256.Sum256([]byte(f.String())))
}

// Load gives f's program to the kernel, to be attached as a direct-action tc filter.
func Load(f dataplane.FrameEncap) (*ebpf.Program, error) {
	spec := ebpf.ProgramSpec{Name: "srconfd_l2", Type: ebpf.SchedCLS, Instructions: assemble(f)}
	program, err := ebpf.NewProgram(&spec)
	if err != nil {
		return nil, fmt.Errorf("loading the program that wraps frames: %w", err)
	}
	return program, nil
}

// assemble returns the program of a FrameEncap. It puts an Ethernet and an
// IPv6 header, and perhaps an SRH, in front of the frame, and passes the result
// to lo. The MAC addresses stay zero, which is lo's own.
func assemble(f dataplane.FrameEncap) asm.Instructions {
	const skb, hash, length = asm.R6, asm.R7, asm.R8
	dot1Q := int32(nl.Swap16(unix.ETH_P_8021Q))
	program := asm.Instructions{
		asm.Mov.Reg(skb, asm.R1),
		asm.FnGetHashRecalc.Call(),
		asm.Mov.Reg32(hash, asm.R0),

		// The kernel holds a frame's outer VLAN tag apart. Pushing a priority tag
		// puts it back in the frame, and lo then ignores the new one.
		asm.LoadMem(asm.R0, skb, skbVLANPresent, asm.Word),
		asm.JEq.Imm(asm.R0, 0, "whole"),
		asm.Mov.Reg(asm.R1, skb),
		asm.Mov.Imm(asm.R2, dot1Q),
		asm.Mov.Imm(asm.R3, 0),
		asm.FnSkbVlanPush.Call(),
		asm.JNE.Imm(asm.R0, 0, "drop"),
		asm.LoadMem(length, skb, skbLength, asm.Word).WithSymbol("whole"),
	}

	// Each list takes the hashes up to its share of their range.
	var total, passed float64
	for _, list := range f.Lists {
		total += float64(max(list.Weight, 1))
	}
	for i, list := range f.Lists {
		passed += float64(max(list.Weight, 1))
		next, header := fmt.Sprint("after list ", i), outerHeader(f, list)
		if i < len(f.Lists)-1 {
			limit := uint32(min(passed/total*(1<<32), 1<<32-1))
			program = append(program, asm.JGE.Imm32(hash, int32(limit), next))
		}
		program = append(program,
			asm.Mov.Reg(asm.R1, skb),
			asm.Mov.Imm(asm.R2, int32(ethernetHeaderLen+len(header))),
			asm.Mov.Imm(asm.R3, 0),
			asm.FnSkbChangeHead.Call(),
			asm.JNE.Imm(asm.R0, 0, "drop"),
			asm.LoadMem(asm.R1, skb, skbData, asm.Word),
			asm.LoadMem(asm.R2, skb, skbDataEnd, asm.Word),
			asm.Mov.Reg(asm.R3, asm.R1),
			asm.Add.Imm(asm.R3, int32(ethernetHeaderLen+len(header))),
			asm.JGT.Reg(asm.R3, asm.R2, "drop"),
			asm.Add.Imm(length, int32(len(header)-ipv6HeaderLen)))
		for at := 0; at < len(header); at += 4 {
			program = append(program,
				asm.Mov.Imm32(asm.R0, int32(binary.NativeEndian.Uint32(header[at:]))),
				asm.StoreMem(asm.R1, int16(ethernetHeaderLen+at), asm.R0, asm.Word))
		}
		program = append(program, asm.Ja.Label("fill in"))
		if i < len(f.Lists)-1 {
			program = append(program, asm.Mov.Imm(asm.R0, 0).WithSymbol(next))
		}
	}

	return append(program,
		asm.Mov.Imm(asm.R0, unix.ETH_P_IPV6).WithSymbol("fill in"),
		asm.HostTo(asm.BE, asm.R0, asm.Half),
		asm.StoreMem(asm.R1, ethernetHeaderLen-2, asm.R0, asm.Half),
		asm.And.Imm(hash, flowLabelMask),
		asm.Or.Imm(hash, 6<<28), // the version
		asm.HostTo(asm.BE, hash, asm.Word),
		asm.StoreMem(asm.R1, ethernetHeaderLen, hash, asm.Word),
		asm.HostTo(asm.BE, length, asm.Half),
		asm.StoreMem(asm.R1, ethernetHeaderLen+4, length, asm.Half),
		asm.Mov.Imm(asm.R1, loIndex),
		asm.Mov.Imm(asm.R2, toIngress),
		asm.FnRedirect.Call(),
		asm.Return(),
		asm.Mov.Imm(asm.R0, verdictDrop).WithSymbol("drop"),
		asm.Return())
}

// outerHeader returns the IPv6 header and the SRH for one list, without the
// version, the flow label and the payload's length.
func outerHeader(f dataplane.FrameEncap, list dataplane.FrameList) []byte {
	listed := list.Segments
	if list.Reduced {
		listed = listed[1:]
	}
	fixed := []byte{0, 0, 0, 0, 0, 0, protocolEthernet, frameHopLimit}
	header := slices.Concat(fixed, f.Source.AsSlice(), list.Segments[0].AsSlice())
	if len(listed) == 0 {
		return header
	}
	header[6] = unix.IPPROTO_ROUTING
	length, segmentsLeft, lastEntry := byte(2*len(listed)), byte(len(list.Segments)-1), byte(len(listed)-1)
	header = append(header, protocolEthernet, length, nl.IPV6_SRCRT_TYPE_4, segmentsLeft, lastEntry, 0, 0, 0)
	for _, segment := range slices.Backward(listed) {
		header = append(header, segment.AsSlice()...)
	}
	return header
}
