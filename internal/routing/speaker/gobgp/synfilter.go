package gobgp

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

// A synFilter keeps new connections from GoBGP's listeners for a while. GoBGP cannot
// start to listen later, nor change a neighbour's direction without a reset, so
// its sockets get a filter. The zero value keeps none out.
type synFilter struct {
	// listeners are GoBGP's descriptors, and valid only until it stops.
	listeners []int
	until     time.Time
}

// attach has the listeners ignore every SYN, which its sender will repeat. With
// no addresses, they are those that listen on every one.
func (f *synFilter) attach(addrs []netip.Addr, port uint16) error {
	const flagsOffset, syn, ack = 13, 0x02, 0x10
	program := []unix.SockFilter{ // it sees a packet from the TCP header on
		{Code: unix.BPF_LD | unix.BPF_B | unix.BPF_ABS, K: flagsOffset},
		{Code: unix.BPF_ALU | unix.BPF_AND | unix.BPF_K, K: syn | ack},
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: syn, Jf: 1},
		{Code: unix.BPF_RET | unix.BPF_K, K: 0},
		{Code: unix.BPF_RET | unix.BPF_K, K: math.MaxUint32},
	}
	descriptors, err := os.ReadDir("/proc/self/fd")
	if err != nil {
		return fmt.Errorf("finding the listeners: %w", err)
	}
	for _, descriptor := range descriptors {
		fd, _ := strconv.Atoi(descriptor.Name())
		at := listensAt(fd)
		listed := slices.ContainsFunc(addrs, func(a netip.Addr) bool { return a.WithZone("") == at.Addr() })
		wildcard := len(addrs) == 0 && at.Addr().IsUnspecified()
		if at.Port() != port || !listed && !wildcard {
			continue
		}
		filter := &unix.SockFprog{Len: uint16(len(program)), Filter: &program[0]}
		if err := unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, filter); err != nil {
			return fmt.Errorf("filtering the listener at %s: %w", at, err)
		}
		f.listeners = append(f.listeners, fd)
	}
	if len(f.listeners) == 0 {
		return fmt.Errorf("no listener was found at port %d", port)
	}
	return nil
}

func (f *synFilter) detach() (err error) {
	for _, fd := range f.listeners {
		err = errors.Join(err, unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_DETACH_FILTER, 0))
	}
	f.listeners = nil
	return err
}

// listensAt returns zero for anything but a listening IP socket.
func listensAt(fd int) netip.AddrPort {
	if listening, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_ACCEPTCONN); err != nil || listening == 0 {
		return netip.AddrPort{}
	}
	switch name, _ := unix.Getsockname(fd); at := name.(type) {
	case *unix.SockaddrInet4:
		return netip.AddrPortFrom(netip.AddrFrom4(at.Addr), uint16(at.Port))
	case *unix.SockaddrInet6:
		return netip.AddrPortFrom(netip.AddrFrom16(at.Addr), uint16(at.Port))
	}
	return netip.AddrPort{}
}
