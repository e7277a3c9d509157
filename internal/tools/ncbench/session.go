package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/srconfd/srconfd/internal/cli/client"
	"github.com/srconfd/srconfd/internal/lib/xmlscan"
	"github.com/srconfd/srconfd/internal/test/lab"
)

// server says how to reach the NETCONF server.
type server struct {
	addr   string
	config *ssh.ClientConfig
	pause  time.Duration
	pids   numbers
	// namespace is where to connect from, if not from ours.
	namespace *lab.Namespace
	// stateDir is empty if the server is not ours.
	stateDir string
	// restart stops the server, starts it again and returns the time that starting
	// took. It is nil if the server is not ours.
	restart func(*server) (time.Duration, error)
}

// session is one NETCONF session on its own SSH connection.
type session struct {
	*client.Session
	timeout time.Duration
	opening time.Duration // from the TCP connect to the server's hello
	buffer  bytes.Buffer  // kept, so that growing it is not timed again
	scanner xmlscan.Scanner
}

func (s *server) connect(ctx context.Context) (net.Conn, error) {
	if s.namespace != nil {
		return s.namespace.Dial(ctx, s.addr)
	}
	return new(net.Dialer).DialContext(ctx, "tcp", s.addr)
}

func (b *bench) dial() (*session, error) {
	ctx, cancel := context.WithTimeout(context.Background(), b.timeout)
	defer cancel()
	start := time.Now()
	conn, err := b.server.connect(ctx)
	if err != nil {
		return nil, err
	}
	inner, err := client.OverSSH(ctx, conn, b.server.addr, b.server.config, client.Options{})
	if err != nil {
		return nil, err
	}
	s := &session{Session: inner, timeout: b.timeout, opening: time.Since(start)}
	time.Sleep(b.server.pause)
	return s, nil
}

// call sends one operation and returns its reply, or an error for an rpc-error.
func (s *session) call(op string) (*reply, error) {
	ctx, cancel := context.WithTimeout(context.Background(), s.timeout)
	defer cancel()
	s.buffer.Reset()
	request := bytes.NewReader([]byte(op)) // a string would be copied while the clock runs
	r, start := &reply{}, time.Now()
	err := s.Stream(ctx, request, func(message io.Reader) error {
		_, err := s.buffer.ReadFrom(message)
		r.took, r.size = time.Since(start), s.buffer.Len()
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("%.24s...: %w", op, err)
	}
	if err := r.parse(&s.scanner, s.buffer.Bytes()); err != nil {
		return nil, fmt.Errorf("bad reply %.200q: %w", s.buffer.Bytes(), err)
	}
	return r, nil
}

// do sends operations in turn, requires <ok/> for each and sums their times.
func (s *session) do(ops ...string) (time.Duration, error) {
	var total time.Duration
	for _, op := range ops {
		r, err := s.call(op)
		if err != nil {
			return 0, err
		}
		if !r.ok {
			return 0, fmt.Errorf("reply to %.24s... has no <ok/>", op)
		}
		total += r.took
	}
	return total, nil
}
