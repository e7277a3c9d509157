package kernel

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
)

const (
	// receiveSize holds any datagram: the kernel fills 32 KiB, or a little more
	// for a bridge port that has every VLAN.
	receiveSize = 64 << 10
	dumpTries   = 20
)

var errInterrupted = errors.New("the kernel's table kept changing while it was read")

// A refusal is the kernel's answer to a request, with its own explanation.
type refusal struct {
	errno unix.Errno
	text  string
}

func (r *refusal) Error() string {
	if r.text == "" {
		return "the kernel refused: " + r.errno.Error()
	}
	return fmt.Sprintf("the kernel refused: %s (%s)", r.text, r.errno)
}

func (r *refusal) Unwrap() error { return r.errno }

func (r *refusal) Is(target error) bool {
	return target == dataplane.ErrExists && r.errno == unix.EEXIST
}

// parseOutcome reads NLMSG_ERROR or NLMSG_DONE. Success is nil.
func parseOutcome(m message) error {
	body := value(m.body)
	errno := -int32(body.u32())
	if errno <= 0 {
		return nil
	}
	rest := body.skip(4)
	if m.typ == unix.NLMSG_ERROR && m.flags&unix.NLM_F_CAPPED != 0 {
		rest = rest.skip(unix.NLMSG_HDRLEN)
	} else if m.typ == unix.NLMSG_ERROR {
		rest = rest.skip(align(int(rest.u32() & 0xffffff)))
	}
	return &refusal{unix.Errno(errno), rest.find(unix.NLMSGERR_ATTR_MSG).string()}
}

func isErrno(err error, errnos ...unix.Errno) bool {
	for _, errno := range errnos {
		if errors.Is(err, errno) {
			return true
		}
	}
	return false
}

// A conn is a netlink socket for requests. The kernel handles a request during
// the send, so no call waits on anything but the kernel's own work.
type conn struct {
	port uint32
	ipv6 ipv6Stats // for a route socket

	mu      sync.Mutex
	fd      int
	seq     uint32
	replies int64 // so far, by which tests hold reads to the size of a change
	buf     []byte
	send    func(fd int, request []byte) (int, error) // unix.Write, unless a test makes it fail
}

func openSocket(protocol, flags int) (fd int, port uint32, err error) {
	fd, err = unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|flags, protocol)
	if err != nil {
		return -1, 0, os.NewSyscallError("netlink socket", err)
	}
	var name unix.Sockaddr
	err = unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK})
	if err == nil {
		name, err = unix.Getsockname(fd)
	}
	bound, ok := name.(*unix.SockaddrNetlink)
	if !ok {
		return -1, 0, errors.Join(os.NewSyscallError("netlink bind", err), unix.Close(fd))
	}
	return fd, bound.Pid, nil
}

// growReceiveBuffer does what it may. A smaller buffer only makes overflows, which we survive, more likely.
func growReceiveBuffer(fd, size int) {
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, size) != nil {
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, size)
	}
}

// dial opens a conn in the calling thread's network namespace.
func dial(protocol int) (*conn, error) {
	fd, port, err := openSocket(protocol, 0)
	if err != nil {
		return nil, err
	}
	c := &conn{fd: fd, port: port, buf: make([]byte, receiveSize), send: unix.Write}
	if protocol == unix.NETLINK_ROUTE {
		c.ipv6 = openIPv6Stats()
	}
	for _, option := range []int{unix.NETLINK_EXT_ACK, unix.NETLINK_CAP_ACK, unix.NETLINK_GET_STRICT_CHK} {
		err = errors.Join(err, unix.SetsockoptInt(fd, unix.SOL_NETLINK, option, 1))
	}
	if err == nil {
		// The kernel sizes a dump's first datagram by earlier receives, and
		// ends the dump at a large route that does not fit.
		err = c.do(newRequest(unix.NLMSG_NOOP, unix.NLM_F_ACK, nil))
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("setting up netlink: %w", err), c.close())
	}
	return c, nil
}

func (c *conn) close() error {
	if c == nil {
		return nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	fd := c.fd
	c.fd = -1
	if fd < 0 {
		return nil
	}
	c.ipv6.close()
	return unix.Close(fd)
}

// exchange sends the messages in buf, and passes each reply to handle with the
// position of its request. It returns when the kernel has no more to say.
func (c *conn) exchange(buf []byte, handle func(position int, m message)) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	first := c.seq + 1
	for rest := value(buf); len(rest) > 0; rest = rest.skip(int(rest.u32())) {
		c.seq++
		binary.NativeEndian.PutUint32(rest[8:], c.seq)
	}
	if _, err := retryInterrupted(func() (int, error) { return c.send(c.fd, buf) }); err != nil {
		return os.NewSyscallError("netlink send", err)
	}
	var lost error
	for {
		n, err := receive(c.fd, c.buf)
		switch {
		case errors.Is(err, unix.EAGAIN):
			return lost
		case isErrno(err, unix.ENOBUFS, unix.EMSGSIZE):
			// Read on: until its queue is empty, the socket drops further replies
			// without saying so again, and an unfinished dump refuses the next.
			lost = os.NewSyscallError("netlink receive", err)
			continue
		case err != nil:
			return os.NewSyscallError("netlink receive", err)
		}
		for m := range messages(c.buf[:n]) {
			if position := m.seq - first; position <= c.seq-first {
				c.replies++
				handle(int(position), m)
			}
		}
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

// batch sends messages at once, and passes each refusal to refused. The kernel
// reports failures unasked, and carries on with the next message.
func (c *conn) batch(buf []byte, refused func(position int, err error)) error {
	return c.exchange(buf, func(position int, m message) {
		if m.typ == unix.NLMSG_ERROR {
			if err := parseOutcome(m); err != nil {
				refused(position, err)
			}
		}
	})
}

// query completes and sends one request, and passes each reply's body to each.
func (c *conn) query(request *builder, each func(body value)) error {
	request.end()
	var outcome error
	err := c.exchange(request.buf, func(_ int, m message) {
		if m.flags&unix.NLM_F_DUMP_INTR != 0 {
			outcome = errInterrupted
		}
		if m.typ != unix.NLMSG_ERROR && m.typ != unix.NLMSG_DONE {
			each(m.body)
		} else if err := parseOutcome(m); err != nil {
			outcome = err
		}
	})
	if err != nil {
		return err
	}
	return outcome
}

// do completes and sends one request that has no reply.
func (c *conn) do(request *builder) error { return c.query(request, func(value) {}) }

// collect runs a query, again if a change interrupts it, and returns what parse
// accepts. Parse must not keep the body.
func collect[T any](c *conn, request *builder, parse func(body value) (T, bool)) ([]T, error) {
	var items []T
	err := errInterrupted
	for try := 0; try < dumpTries && errors.Is(err, errInterrupted); try++ {
		items = items[:0]
		err = c.query(request, func(body value) {
			if item, ok := parse(body); ok {
				items = append(items, item)
			}
		})
	}
	return items, err
}
