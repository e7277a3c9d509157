package nlsock

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
)

// ErrInterrupted is the error of a dump that met a change each time.
var ErrInterrupted = errors.New("the kernel's table kept changing while it was read")

// A RefusedError is the kernel's answer to a request, with its own explanation.
// After any other error, the request may have been carried out.
type RefusedError struct {
	Errno unix.Errno
	Text  string
}

func (r *RefusedError) Error() string {
	if r.Text == "" {
		return "the kernel refused: " + r.Errno.Error()
	}
	return fmt.Sprintf("the kernel refused: %s (%s)", r.Text, r.Errno)
}

func (r *RefusedError) Unwrap() error { return r.Errno }

// Is matches dataplane.ErrExists.
func (r *RefusedError) Is(target error) bool {
	return target == dataplane.ErrExists && r.Errno == unix.EEXIST
}

// Err reads an NLMSG_ERROR or NLMSG_DONE. Success is nil.
func (m Message) Err() error {
	errno := -int32(m.Body.U32())
	if errno <= 0 {
		return nil
	}
	rest := m.Body.Skip(4)
	if m.Type == unix.NLMSG_ERROR && m.Flags&unix.NLM_F_CAPPED != 0 {
		rest = rest.Skip(unix.NLMSG_HDRLEN)
	} else if m.Type == unix.NLMSG_ERROR {
		rest = rest.Skip(Align(int(rest.U32() & 0xffffff)))
	}
	return &RefusedError{unix.Errno(errno), rest.Find(unix.NLMSGERR_ATTR_MSG).Text()}
}

// IsErrno reports whether err is any of the errnos.
func IsErrno(err error, errnos ...unix.Errno) bool {
	for _, errno := range errnos {
		if errors.Is(err, errno) {
			return true
		}
	}
	return false
}
