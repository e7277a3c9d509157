package toobig

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"sync/atomic"
	"time"

	"github.com/mdlayher/packet"
	"golang.org/x/net/bpf"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/internal/routing/headend"
)

// A socket is a packet socket for IPv6 on every link.
type socket struct {
	conn *packet.Conn
	// links holds the indexes of those that are heard, in order.
	links atomic.Pointer[[]int]
}

func openSocket(links []int) (*socket, error) {
	code, err := bpf.Assemble(filter(links))
	if err != nil {
		return nil, err
	}
	everyLink := &net.Interface{}
	conn, err := packet.Listen(everyLink, packet.Datagram, unix.ETH_P_IPV6, &packet.Config{Filter: code})
	if err != nil {
		return nil, fmt.Errorf("opening a packet socket: %w", err)
	}
	s := &socket{conn: conn}
	s.links.Store(&links)
	return s, nil
}

func (s *socket) setLinks(links []int) error {
	s.links.Store(&links)
	code, err := bpf.Assemble(filter(links))
	if err != nil {
		return err
	}
	return s.conn.SetBPF(code)
}

// read returns the next packet, or nil if it came in by a link that is not heard.
// The library's ReadFrom does not tell the link.
func (s *socket) read(buffer []byte) ([]byte, error) {
	raw, err := s.conn.SyscallConn()
	if err != nil {
		return nil, err
	}
	var size int
	var from unix.Sockaddr
	ended := raw.Read(func(fd uintptr) bool {
		size, from, err = unix.Recvfrom(int(fd), buffer, 0)
		return !errors.Is(err, unix.EAGAIN)
	})
	link, ok := from.(*unix.SockaddrLinklayer)
	if !ok {
		return nil, errors.Join(ended, err)
	}
	if _, heard := slices.BinarySearch(*s.links.Load(), link.Ifindex); !heard {
		return nil, nil
	}
	return buffer[:size], nil
}

// interrupt ends a read that waits, and all later ones.
func (s *socket) interrupt() { _ = s.conn.SetReadDeadline(time.Unix(1, 0)) }

func (s *socket) close() { _ = s.conn.Close() }

// maxListed bounds the links in a filter, since two must fit in the 20 kB that
// Linux 6.1 allows a socket. A longer list is left to read.
const maxListed = 200

// filter passes each Packet Too Big about an encapsulated packet that comes in by one of the links.
func filter(links []int) []bpf.Instruction {
	const nextHeader = 6
	refuse, accept := bpf.RetConstant{}, bpf.RetConstant{Val: headend.MinIPv6MTU}
	program := []bpf.Instruction{
		bpf.LoadAbsolute{Off: nextHeader, Size: 1},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.IPPROTO_ICMPV6, SkipFalse: 6},
		bpf.LoadAbsolute{Off: ipv6.HeaderLen, Size: 1},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: uint32(ipv6.ICMPTypePacketTooBig), SkipFalse: 4},
		bpf.LoadAbsolute{Off: ipv6.HeaderLen + icmpHeaderSize + nextHeader, Size: 1},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.IPPROTO_ROUTING, SkipTrue: 3},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.IPPROTO_IPV6, SkipTrue: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.IPPROTO_IPIP, SkipTrue: 1},
		refuse,
	}
	if len(links) > maxListed {
		return append(program, accept)
	}
	program = append(program, bpf.LoadExtension{Num: bpf.ExtInterfaceIndex})
	for _, index := range links {
		//nolint:gosec // An index is positive, and has 32 bits.
		program = append(program, bpf.JumpIf{Cond: bpf.JumpEqual, Val: uint32(index), SkipFalse: 1}, accept)
	}
	return append(program, refuse)
}
