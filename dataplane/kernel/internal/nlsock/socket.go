package nlsock

import (
	"errors"
	"os"
	"sync"

	"golang.org/x/sys/unix"
)

// maxDatagram holds any datagram: the kernel fills 32 KiB, or a little more for
// a bridge port that has every VLAN.
const maxDatagram = 64 << 10

func openSocket(protocol, flags int) (fd int, port uint32, err error) {
	fd, err = unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|flags, protocol)
	if err != nil {
		return -1, 0, os.NewSyscallError("netlink socket", err)
	}
	err = unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK})
	if err == nil {
		port, err = portOf(fd)
	}
	if err != nil {
		return -1, 0, errors.Join(os.NewSyscallError("netlink bind", err), unix.Close(fd))
	}
	return fd, port, nil
}

func portOf(fd int) (uint32, error) {
	name, err := unix.Getsockname(fd)
	if err != nil {
		return 0, err
	}
	bound, ok := name.(*unix.SockaddrNetlink)
	if !ok {
		return 0, unix.EAFNOSUPPORT
	}
	return bound.Pid, nil
}

// GrowReceiveBuffer does what it may. A smaller buffer only makes overflows, which we survive, more likely.
func GrowReceiveBuffer(fd, size int) { growBuffer(fd, unix.SO_RCVBUFFORCE, unix.SO_RCVBUF, size) }

// GrowSendBuffer does what it may. The buffer bounds what one send can hold.
func GrowSendBuffer(fd, size int) { growBuffer(fd, unix.SO_SNDBUFFORCE, unix.SO_SNDBUF, size) }

func growBuffer(fd, forced, capped, size int) {
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, forced, size) != nil {
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, capped, size)
	}
}

// receive reads one datagram from the kernel without waiting.
func receive(fd int, buf []byte) (int, error) {
	return retryInterrupted(func() (int, error) {
		n, from, err := unix.Recvfrom(fd, buf, unix.MSG_DONTWAIT|unix.MSG_TRUNC)
		if sender, ok := from.(*unix.SockaddrNetlink); ok && sender.Pid != 0 {
			return 0, nil
		}
		if n > len(buf) {
			return 0, unix.EMSGSIZE
		}
		return n, err
	})
}

func retryInterrupted(call func() (int, error)) (int, error) {
	for {
		if n, err := call(); !errors.Is(err, unix.EINTR) {
			return n, err
		}
	}
}

// Counts are a socket's messages so far, by which tests hold the work to the size of a change.
type Counts struct{ Requests, Replies int64 }

// An Interceptor stands between a socket and the kernel, so that a test can make
// sends fail. The request is nil if the library builds it.
type Interceptor func(request []byte, send func() error) error

// An endpoint is what a Conn and a Handle have in common.
type endpoint struct {
	port uint32

	mu        sync.Mutex // held from a request to its last reply
	counts    Counts
	intercept Interceptor
}

// Port returns the number by which events name this socket as their cause.
func (e *endpoint) Port() uint32 { return e.port }

// Counts returns the messages so far. A call of the library counts as one request and one reply.
func (e *endpoint) Counts() Counts {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.counts
}

// Intercept passes every later send through f.
func (e *endpoint) Intercept(f Interceptor) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.intercept = f
}
