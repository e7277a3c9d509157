package sshd

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"
	"net"
	"time"

	"golang.org/x/crypto/ssh"
)

const (
	// greetingBytes is a version line and the largest packet that RFC 4253 §6.1 requires.
	greetingBytes = 255 + 35000
	// offerWait is how long a client may take from its version line to its list of
	// algorithms. One that waits for our list first is delayed by this much.
	offerWait = 3 * time.Second
)

// greet exchanges version lines and returns the host key algorithms that the client accepts,
// in its order, or none if it does not say. The returned connection is as if nothing had been
// read or written, so the library meets any error again, and checks all that was read.
func greet(socket net.Conn, deadline time.Time) (net.Conn, []string) {
	greeted := &greetedConn{Conn: socket}
	greeted.written, _ = io.WriteString(socket, serverVersion+"\r\n")
	in := bufio.NewReader(io.TeeReader(io.LimitReader(socket, greetingBytes), &greeted.read))
	if line, err := in.ReadSlice('\n'); err != nil || !bytes.HasPrefix(line, []byte("SSH-")) {
		return greeted, nil
	}
	if time.Until(deadline) > offerWait {
		_ = socket.SetReadDeadline(time.Now().Add(offerWait)) // fails only on a closed socket
		defer func() { _ = socket.SetReadDeadline(deadline) }()
	}
	return greeted, readHostKeyAlgorithms(in)
}

// readHostKeyAlgorithms reads a KEXINIT packet in the clear (RFC 4253 §6, §7.1).
func readHostKeyAlgorithms(in io.Reader) []string {
	var size uint32
	if binary.Read(in, binary.BigEndian, &size) != nil || size < 2 || size > greetingBytes {
		return nil
	}
	packet := make([]byte, size)
	if _, err := io.ReadFull(in, packet); err != nil {
		return nil
	}
	var kexInit struct {
		Cookie                 [16]byte `sshtype:"20"`
		KeyExchanges, HostKeys []string
		Rest                   []byte `ssh:"rest"`
	}
	if ssh.Unmarshal(packet[1:], &kexInit) != nil { // after the length of the padding
		return nil
	}
	return kexInit.HostKeys
}

// A greetedConn repeats what greet has read, and leaves out what it has written.
type greetedConn struct {
	net.Conn
	read    bytes.Buffer
	written int
}

func (c *greetedConn) Read(p []byte) (int, error) {
	if c.read.Len() > 0 {
		return c.read.Read(p)
	}
	return c.Conn.Read(p)
}

func (c *greetedConn) Write(p []byte) (int, error) {
	if c.written == 0 {
		return c.Conn.Write(p)
	}
	skipped := min(c.written, len(p))
	c.written -= skipped
	n, err := c.Conn.Write(p[skipped:])
	return skipped + n, err
}
