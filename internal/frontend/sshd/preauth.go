package sshd

import (
	"cmp"
	"fmt"
	"net"
	"os"
	"sync/atomic"

	"golang.org/x/crypto/ssh"
)

// x/crypto/ssh reads a connection on a goroutine that queues up to 16 packets ahead. After
// an error nothing empties that queue, so a client that has sent more leaves the library's
// goroutines and their memory behind for good. We therefore empty it ourselves, and until
// the library has shown us the connection we let in too little to fill it.
const (
	// earlyBytes is 15 of the smallest encrypted packets; the key exchange queues one more.
	// A service request fits with the most padding and the longest MAC.
	earlyBytes = 15 * 26
	// loginBytes is several times what a client needs to try twenty of the largest RSA
	// keys. The queue would otherwise hold over 4 MiB for each such client.
	loginBytes = 256 << 10

	// The type of a packet in the clear follows its two lengths (RFC 4253 §6).
	typeOffset = 5
	msgNewKeys = 21
)

var (
	errLoginTooLarge = fmt.Errorf("the client sent more than %d bytes before logging in", loginBytes)
	errEarlyTooLarge = fmt.Errorf(
		"the client sent more than %d bytes between the key exchange and its service request; "+
			"it must not pad or exchange keys again until after that: %w", earlyBytes, os.ErrDeadlineExceeded)
)

// An sshConn is a connection that has logged in.
type sshConn struct {
	permissions *ssh.Permissions
	channels    <-chan ssh.NewChannel
	requests    <-chan *ssh.Request
	transport   transport
}

// handshake is ssh.NewServerConn, with a login filter in front of it and a bound on what a client
// that does not log in can cost. The login's context must end once this has returned.
func (l *login) handshake(socket net.Conn, config *ssh.ServerConfig) (sshConn, error) {
	limited := &preAuthConn{Conn: socket, shown: make(chan struct{}), ended: l.ctx.Done()}
	filter := &loginFilter{socket: newPausableConn(limited), login: l}
	var filterErr error
	config.PreAuthConnCallback = func(conn ssh.ServerPreAuthConn) {
		filter.transport, filterErr = transportOf(conn)
		if filterErr == nil {
			close(limited.shown)
			filterErr = filter.run()
		}
		if filterErr != nil {
			_ = socket.Close()
			filter.drain() // so that the library finds no further attempt
		}
	}
	conn, channels, requests, err := ssh.NewServerConn(filter.socket, config)
	if err != nil {
		filter.drain()
		return sshConn{}, cmp.Or(filterErr, err)
	}
	limited.loggedIn.Store(true)
	return sshConn{conn.Permissions, channels, requests, filter.transport}, nil
}

// A preAuthConn limits what is read from a client until it has logged in.
type preAuthConn struct {
	net.Conn
	shown chan struct{} // closed once we can empty the queue
	ended <-chan struct{}

	keyed    atomic.Bool // the client can encrypt, and so have packets queued
	loggedIn atomic.Bool

	read, readEarly int
}

func (c *preAuthConn) Write(p []byte) (int, error) {
	// Nothing is read between our half of the key exchange and this packet.
	if !c.keyed.Load() && len(p) > typeOffset && p[typeOffset] == msgNewKeys {
		c.keyed.Store(true)
	}
	return c.Conn.Write(p)
}

func (c *preAuthConn) Read(p []byte) (int, error) {
	if c.loggedIn.Load() {
		return c.Conn.Read(p)
	}
	room, early := loginBytes-c.read, c.keyed.Load() && c.readEarly < earlyBytes
	switch {
	case room == 0:
		return 0, errLoginTooLarge
	case early:
		room = min(room, earlyBytes-c.readEarly)
	case c.keyed.Load():
		if err := c.awaitShown(); err != nil {
			return 0, err
		}
	}
	n, err := c.Conn.Read(p[:min(len(p), room)])
	c.read += n
	if early {
		c.readEarly += n
	}
	return n, err
}

func (c *preAuthConn) awaitShown() error {
	select {
	case <-c.shown:
	case <-c.ended:
	}
	// Both may have happened, for a client that has just logged in.
	select {
	case <-c.shown:
		return nil
	default:
		return errEarlyTooLarge
	}
}
