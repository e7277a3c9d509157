package sshd

import (
	"context"
	"fmt"
	"net"
	"os"
	"reflect"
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
	// keys. The queue would otherwise hold over 4 MiB for each stranger.
	loginBytes = 256 << 10

	// The type of a packet in the clear follows its two lengths (RFC 4253 §6).
	typeOffset = 5
	msgNewKeys = 21
)

var (
	errLoginTooLarge = fmt.Errorf("the client sent more than %d bytes before logging in", loginBytes)
	errEarlyTooLarge = fmt.Errorf("the client sent more than %d bytes between the key exchange and its service request; "+
		"it must not pad or exchange keys again until after that: %w", earlyBytes, os.ErrDeadlineExceeded)
)

// An sshConn is a connection that has logged in.
type sshConn struct {
	permissions *ssh.Permissions
	channels    <-chan ssh.NewChannel
	requests    <-chan *ssh.Request
	queue       chan []byte
}

// drain empties a packet queue that the library has given up on. The socket must be
// closed, which makes the library's reader close the queue.
func drain(queue chan []byte) {
	for open := queue != nil; open; {
		_, open = <-queue
	}
}

// handshake is ssh.NewServerConn, with a bound on what a client that does not log in can
// cost. The caller ends ctx when the login's time is up, or else once this has returned.
func handshake(ctx context.Context, socket net.Conn, config *ssh.ServerConfig) (sshConn, error) {
	var queue chan []byte
	stranger := &strangerConn{Conn: socket, shown: make(chan struct{}), ended: ctx.Done()}
	config.PreAuthConnCallback = func(conn ssh.ServerPreAuthConn) {
		queue = packetQueue(conn)
		close(stranger.shown)
	}
	conn, channels, requests, err := ssh.NewServerConn(stranger, config)
	if err != nil {
		drain(queue)
		return sshConn{}, err
	}
	stranger.loggedIn.Store(true)
	return sshConn{conn.Permissions, channels, requests, queue}, nil
}

// packetQueue reaches into the library, which exports no way to the queue. If a new
// version moves it, this returns nil and TestFailedConnectionLeavesNoGoroutine fails.
func packetQueue(conn ssh.ServerPreAuthConn) chan []byte {
	field := reflect.ValueOf(conn)
	for _, name := range []string{"transport", "incoming"} {
		for field.Kind() == reflect.Interface || field.Kind() == reflect.Pointer {
			field = field.Elem()
		}
		if field.Kind() != reflect.Struct {
			return nil
		}
		field = field.FieldByName(name)
	}
	if !field.CanAddr() || field.Type() != reflect.TypeFor[chan []byte]() {
		return nil
	}
	return *(*chan []byte)(field.Addr().UnsafePointer())
}

// A strangerConn rations what is read from a client until it has logged in.
type strangerConn struct {
	net.Conn
	shown chan struct{} // closed once we can empty the queue
	ended <-chan struct{}

	keyed    atomic.Bool // the client can encrypt, and so have packets queued
	loggedIn atomic.Bool

	read, readEarly int
}

func (c *strangerConn) Write(p []byte) (int, error) {
	// Nothing is read between our half of the key exchange and this packet.
	if !c.keyed.Load() && len(p) > typeOffset && p[typeOffset] == msgNewKeys {
		c.keyed.Store(true)
	}
	return c.Conn.Write(p)
}

func (c *strangerConn) Read(p []byte) (int, error) {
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
	if c.read += n; early {
		c.readEarly += n
	}
	return n, err
}

func (c *strangerConn) awaitShown() error {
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
