package frr

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"time"

	"github.com/srconfd/srconfd/internal/routing/feature"
)

const (
	// commandLimit is how long a daemon may take to answer.
	commandLimit = 30 * time.Second
	maxReply     = 256 << 20
	// maxCommand fits FRR's line buffer. It would answer a longer one without the frame's end.
	maxCommand = 4094
)

// A VTY is a connection to the command socket of one of FRR's daemons. A
// command ends with a NUL, and its reply with three and a status byte.
type VTY struct {
	conn    net.Conn
	replies *bufio.Reader
	release func() bool
}

// A RefusedError is a daemon's answer to a command that it did not carry out.
// Its text may repeat the command.
type RefusedError struct{ Text string }

func (e *RefusedError) Error() string { return e.Text }

// Dial opens a privileged session, which ends with ctx at the latest.
func Dial(ctx context.Context, path string) (*VTY, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "unix", path)
	if err != nil {
		return nil, err
	}
	v := &VTY{conn: conn, replies: bufio.NewReader(conn), release: context.AfterFunc(ctx, func() { _ = conn.Close() })}
	if _, err := v.Run("enable"); err != nil {
		v.Close()
		return nil, err
	}
	return v, nil
}

// Close ends the session.
func (v *VTY) Close() {
	v.release()
	_ = v.conn.Close() // every write has been answered
}

// Run carries out one command and returns its output. After any error but a
// [RefusedError], the session is of no more use.
func (v *VTY) Run(command string) (string, error) {
	// A NUL would start another command, and a bar a filter.
	if strings.ContainsFunc(command, func(r rune) bool { return r < ' ' || r > '~' || r == '|' }) {
		return "", &RefusedError{"the command holds a character that FRR would interpret"}
	}
	if len(command) > maxCommand {
		return "", &RefusedError{fmt.Sprintf("the command is longer than the %d bytes that FRR reads", maxCommand)}
	}
	if err := v.conn.SetDeadline(time.Now().Add(commandLimit)); err != nil {
		return "", err
	}
	if _, err := io.WriteString(v.conn, command+"\x00"); err != nil {
		return "", err
	}
	return readReply(v.replies)
}

func readReply(r *bufio.Reader) (string, error) {
	var text []byte
	for err := bufio.ErrBufferFull; err != nil; {
		if !errors.Is(err, bufio.ErrBufferFull) {
			return "", err
		}
		var part []byte
		part, err = r.ReadSlice(0)
		text = append(text, part...)
		if len(text) > maxReply {
			return "", fmt.Errorf("the reply is longer than %d bytes", maxReply)
		}
	}
	var end [3]byte
	if _, err := io.ReadFull(r, end[:]); err != nil {
		return "", err
	}
	switch reply := string(text[:len(text)-1]); {
	case end[0] != 0 || end[1] != 0:
		return "", errors.New("the reply is not framed as FRR's are")
	case end[2] != 0:
		if _, description, ok := strings.Cut(reply, "Error description:"); ok {
			reply = description
		}
		return "", &RefusedError{feature.Printable(strings.Join(strings.Fields(reply), " "))}
	default:
		return reply, nil
	}
}
