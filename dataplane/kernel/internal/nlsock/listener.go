package nlsock

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"syscall"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

const (
	eventBuffer = 8 << 20
	// ReadSize is the size of buffer that Queue.Read needs.
	ReadSize = 2 * maxDatagram

	typeOffset, portOffset = 4, 12 // in a message's header
)

// A Listener receives multicast groups. Unlike the library's subscriptions, it
// can be emptied on demand, and carries on after an overflow.
type Listener struct {
	file *os.File
	raw  syscall.RawConn
}

// Listen joins groups. The filter may be nil.
func Listen(protocol int, filter []unix.SockFilter, groups ...int) (*Listener, error) {
	fd, _, err := openSocket(protocol, unix.SOCK_NONBLOCK)
	if err != nil {
		return nil, err
	}
	l := &Listener{file: os.NewFile(uintptr(fd), "netlink events")}
	GrowReceiveBuffer(fd, eventBuffer)
	l.raw, err = l.file.SyscallConn()
	if filter != nil {
		program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
		err = errors.Join(err, unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &program))
	}
	for _, group := range groups {
		err = errors.Join(err, unix.SetsockoptInt(fd, unix.SOL_NETLINK, unix.NETLINK_ADD_MEMBERSHIP, group))
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("subscribing to netlink events: %w", err), l.Close())
	}
	return l, nil
}

// WithoutRoutesOf returns a filter that drops the route events that one port
// causes, so that a bulk load neither fills the socket nor is parsed again.
func WithoutRoutesOf(port uint32) []unix.SockFilter {
	return []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: portOffset},
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: asLoaded(port), Jf: 4},
		{Code: unix.BPF_LD | unix.BPF_H | unix.BPF_ABS, K: typeOffset},
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: uint32(nl.Swap16(unix.RTM_NEWROUTE)), Jt: 1},
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: uint32(nl.Swap16(unix.RTM_DELROUTE)), Jf: 1},
		{Code: unix.BPF_RET | unix.BPF_K, K: 0},
		{Code: unix.BPF_RET | unix.BPF_K, K: math.MaxUint32},
	}
}

// WithoutEventsOf returns a filter that drops every event that one port causes.
func WithoutEventsOf(port uint32) []unix.SockFilter {
	return []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: portOffset},
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: asLoaded(port), Jf: 1},
		{Code: unix.BPF_RET | unix.BPF_K, K: 0},
		{Code: unix.BPF_RET | unix.BPF_K, K: math.MaxUint32},
	}
}

// asLoaded returns a word of a netlink header, which is in the host's order, as BPF loads it.
func asLoaded(word uint32) uint32 { return binary.BigEndian.Uint32(nl.Uint32Attr(word)) }

// Close ends Serve.
func (l *Listener) Close() error { return l.file.Close() }

// Serve calls drain, which must empty the queue, whenever events arrive.
func (l *Listener) Serve(drain func(Queue)) {
	// Read waits for the socket after each false, and fails only once that is closed.
	_ = l.raw.Read(func(fd uintptr) bool {
		drain(Queue(fd))
		return false
	})
}

// Poll calls drain now, even while Serve runs.
func (l *Listener) Poll(drain func(Queue) error) error {
	var err error
	closed := l.raw.Control(func(fd uintptr) { err = drain(Queue(fd)) })
	return errors.Join(closed, err)
}

// A Queue is a Listener's socket, for the length of one call.
type Queue int

// Events are datagrams that were read together.
type Events struct {
	Data      []byte // for Messages
	Datagrams int
	Lost      bool // the kernel has dropped some
	More      bool // the queue may have others
}

// Read takes up to limit datagrams into a buffer of ReadSize, without waiting.
// What it has read is valid even with an error.
func (q Queue) Read(buf []byte, limit int) (Events, error) {
	events := Events{Data: buf[:0], More: true}
	for events.More && events.Datagrams < limit && len(buf)-len(events.Data) >= maxDatagram {
		n, err := receive(int(q), buf[len(events.Data):])
		switch {
		case errors.Is(err, unix.EAGAIN):
			events.More = false
		case IsErrno(err, unix.ENOBUFS, unix.EMSGSIZE):
			events.Lost = true
			events.Datagrams++
		case err != nil:
			return events, os.NewSyscallError("receiving netlink events", err)
		default:
			events.Data = buf[:len(events.Data)+Align(n)]
			events.Datagrams++
		}
	}
	return events, nil
}
