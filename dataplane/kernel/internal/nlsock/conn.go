package nlsock

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// DumpTries is how often a dump is tried while changes interrupt it.
const DumpTries = 20

// A Conn is a socket for requests. The kernel handles a request during the send,
// so no call waits on anything but the kernel's own work. It is safe for concurrent use.
type Conn struct {
	endpoint

	fd  int
	seq uint32
	buf []byte
}

// Dial opens a Conn, on which the kernel filters dumps by their requests.
func Dial(protocol int) (*Conn, error) {
	fd, port, err := openSocket(protocol, 0)
	if err != nil {
		return nil, err
	}
	c := &Conn{endpoint: endpoint{port: port}, fd: fd, buf: make([]byte, maxDatagram)}
	for _, option := range []int{unix.NETLINK_EXT_ACK, unix.NETLINK_CAP_ACK, unix.NETLINK_GET_STRICT_CHK} {
		err = errors.Join(err, unix.SetsockoptInt(fd, unix.SOL_NETLINK, option, 1))
	}
	if err == nil {
		// The kernel sizes a dump's first datagram by earlier receives, and
		// ends the dump at a large route that does not fit.
		err = c.Do(Request(unix.NLMSG_NOOP, unix.NLM_F_ACK))
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("setting up netlink: %w", err), c.Close())
	}
	return c, nil
}

// FD returns the socket, for options and for ioctls in its namespace.
func (c *Conn) FD() int { return c.fd }

// Close does nothing to a Conn that is nil or closed.
func (c *Conn) Close() error {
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
	return unix.Close(fd)
}

// Exchange sends the messages in buf at once, and passes each reply to handle with
// the position of its request. It returns when the kernel has no more to say.
func (c *Conn) Exchange(buf []byte, handle func(position int, m Message)) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	first := c.seq + 1
	for rest := Value(buf); len(rest) > 0; rest = rest.Skip(int(rest.U32())) {
		c.seq++
		c.counts.Requests++
		binary.NativeEndian.PutUint32(rest[8:], c.seq)
	}
	if err := c.send(buf); err != nil {
		return os.NewSyscallError("netlink send", err)
	}
	var lost error
	for {
		n, err := receive(c.fd, c.buf)
		switch {
		case errors.Is(err, unix.EAGAIN):
			return lost
		case IsErrno(err, unix.ENOBUFS, unix.EMSGSIZE):
			// Read on: until its queue is empty, the socket drops further replies
			// without saying so again, and an unfinished dump refuses the next.
			lost = os.NewSyscallError("netlink receive", err)
			continue
		case err != nil:
			return os.NewSyscallError("netlink receive", err)
		}
		for m := range Messages(c.buf[:n]) {
			if position := m.Seq - first; position <= c.seq-first {
				c.counts.Replies++
				handle(int(position), m)
			}
		}
	}
}

func (c *Conn) send(buf []byte) error {
	if c.intercept != nil {
		return c.intercept(buf, func() error { return c.write(buf) })
	}
	return c.write(buf)
}

func (c *Conn) write(buf []byte) error {
	_, err := retryInterrupted(func() (int, error) { return unix.Write(c.fd, buf) })
	return err
}

// Send sends a batch, and passes each refusal to refused. The kernel reports
// failures unasked, and carries on with the next message.
func (c *Conn) Send(batch *Batch, refused func(position int, err error)) error {
	return c.Exchange(batch.Bytes(), func(position int, m Message) {
		if m.Type != unix.NLMSG_ERROR {
			return
		}
		if err := m.Err(); err != nil {
			refused(position, err)
		}
	})
}

// Query sends one request, and passes each reply's body to each, which must not keep it.
func (c *Conn) Query(request *nl.NetlinkRequest, each func(body Value)) error {
	var outcome error
	err := c.Exchange(request.Serialize(), func(_ int, m Message) {
		if m.Flags&unix.NLM_F_DUMP_INTR != 0 {
			outcome = ErrInterrupted
		}
		if m.Type != unix.NLMSG_ERROR && m.Type != unix.NLMSG_DONE {
			each(m.Body)
		} else if err := m.Err(); err != nil {
			outcome = err
		}
	})
	if err != nil {
		return err
	}
	return outcome
}

// Do sends one request that has no reply.
func (c *Conn) Do(request *nl.NetlinkRequest) error { return c.Query(request, func(Value) {}) }

// Collect runs a query, again if a change interrupts it, and returns what parse
// accepts. Parse must not keep the body.
func Collect[T any](c *Conn, request *nl.NetlinkRequest, parse func(body Value) (T, bool)) ([]T, error) {
	var items []T
	err := ErrInterrupted
	for try := 0; try < DumpTries && errors.Is(err, ErrInterrupted); try++ {
		items = items[:0]
		err = c.Query(request, func(body Value) {
			if item, ok := parse(body); ok {
				items = append(items, item)
			}
		})
	}
	return items, err
}
