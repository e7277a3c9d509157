package nlsock

import (
	"errors"
	"fmt"
	"os"
	"reflect"
	"strings"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// A Handle is the library's handle on one socket, with the kernel's explanation
// in its errors. It is safe for concurrent use.
type Handle struct {
	endpoint

	library *netlink.Handle // nil once closed
}

// OpenHandle opens a Handle. It serves only the library's calls of that protocol:
// the others would open a socket in whichever namespace the caller is in.
func OpenHandle(protocol int) (*Handle, error) {
	library, err := netlink.NewHandle(protocol)
	if err != nil {
		return nil, os.NewSyscallError("netlink socket", err)
	}
	h := &Handle{library: library}
	fd, err := socketOf(library, protocol)
	if err == nil {
		err = unix.SetsockoptInt(fd, unix.SOL_NETLINK, unix.NETLINK_EXT_ACK, 1)
	}
	if err == nil {
		h.port, err = portOf(fd)
	}
	if err != nil {
		library.Close()
		return nil, fmt.Errorf("setting up netlink: %w", err)
	}
	return h, nil
}

// socketOf reads a private field. The library decodes extended acks but cannot
// ask for them on a handle, and does not tell the port that marks our own events.
// Its package-level calls can ask, but need a process-wide switch and open a
// socket, with a new port, for each request.
func socketOf(library *netlink.Handle, protocol int) (int, error) {
	var fd reflect.Value
	sockets := reflect.ValueOf(library).Elem().FieldByName("sockets")
	if sockets.IsValid() && sockets.Type() == reflect.TypeFor[map[int]*nl.SocketHandle]() {
		socket := sockets.MapIndex(reflect.ValueOf(protocol)).Elem().FieldByName("Socket")
		fd = socket.Elem().FieldByName("fd")
	}
	if !fd.CanInt() {
		return -1, errors.New("this version of github.com/vishvananda/netlink hides its socket: build with v1.3.1")
	}
	return int(fd.Int()), nil
}

// Close does nothing to a Handle that is nil or closed.
func (h *Handle) Close() {
	if h == nil {
		return
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.library != nil {
		h.library.Close()
		h.library = nil
	}
}

// Do makes one call of the library, again if that is a dump and a change interrupts it.
func (h *Handle) Do(call func(*netlink.Handle) error) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.library == nil {
		// A closed handle of the library goes on working, in the process's own namespace.
		return os.NewSyscallError("netlink send", unix.EBADF)
	}
	for range DumpTries {
		if err := h.send(call); !errors.Is(err, netlink.ErrDumpInterrupted) {
			return libraryError(err)
		}
	}
	return ErrInterrupted
}

func (h *Handle) send(call func(*netlink.Handle) error) error {
	h.counts.Requests++
	h.counts.Replies++
	if h.intercept != nil {
		return h.intercept(nil, func() error { return call(h.library) })
	}
	return call(h.library)
}

// libraryError turns the library's "errno: explanation" into a *RefusedError.
func libraryError(err error) error {
	errno, ok := errors.AsType[unix.Errno](err)
	if !ok {
		return err
	}
	_, text, _ := strings.Cut(err.Error(), errno.Error()+": ")
	if text == "" && errno == unix.ENOBUFS {
		return os.NewSyscallError("netlink", errno) // the socket's own, so the outcome is not known
	}
	return &RefusedError{errno, text}
}
