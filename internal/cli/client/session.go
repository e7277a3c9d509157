// Package client is a small NETCONF client (RFC 6241) that speaks over SSH or
// the daemon's Unix socket.
//
// Requests and replies are XML text, and both can stream, so a large
// configuration is never held in memory. A refusal comes back as [Errors].
package client

import (
	"bufio"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/srconfd/srconfd/internal/frontend/netconf/framing"
	"github.com/srconfd/srconfd/internal/lib/xmlscan"
)

// Namespace is the XML namespace of NETCONF's base operations.
const Namespace = "urn:ietf:params:xml:ns:netconf:base:1.0"

// The capabilities that name the two protocol versions.
const (
	Base10 = "urn:ietf:params:netconf:base:1.0"
	Base11 = "urn:ietf:params:netconf:base:1.1"
)

const closeTimeout = 10 * time.Second

// ErrClosed reports that the server ended the session.
var ErrClosed = errors.New("the server closed the session")

// Options adjust a session. The zero value suits most uses.
type Options struct {
	// Base10Only withholds base:1.1, and with it chunked framing.
	Base10Only bool
}

// A Session is one NETCONF session. One goroutine uses it at a time, except
// that any may call Abort.
type Session struct {
	conn    io.Closer
	in      *framing.Reader
	message *bufio.Reader   // over in, to look at the start of a message
	scanner xmlscan.Scanner // reads that start
	out     *framing.Writer

	id           uint32
	capabilities []string
	lastMessage  uint64

	// Notifications that arrived ahead of a reply.
	notifications []Notification
	// A wait for the next message that outlived the Notification call that began it.
	waiting chan error
}

// New exchanges hellos on conn, which the Session then owns. It closes conn if it fails.
func New(ctx context.Context, conn io.ReadWriteCloser, opts Options) (*Session, error) {
	s := &Session{conn: conn, in: framing.NewReader(conn), out: framing.NewWriter(conn)}
	s.message = bufio.NewReader(s.in)
	if err := s.guard(ctx, func() error { return s.greet(opts) }); err != nil {
		s.Abort()
		return nil, fmt.Errorf("exchanging hellos: %w", err)
	}
	return s, nil
}

func (s *Session) greet(opts Options) error {
	capabilities := "<capability>" + Base10 + "</capability>"
	if !opts.Base10Only {
		capabilities += "<capability>" + Base11 + "</capability>"
	}
	// Both peers may speak first, and the transport need not buffer.
	sent := make(chan error, 1)
	ours := `<hello xmlns="` + Namespace + `"><capabilities>` + capabilities + `</capabilities></hello>`
	go func() { sent <- s.send(strings.NewReader(ours)) }()
	if err := s.next(); err != nil {
		return err
	}
	var hello struct {
		XMLName      xml.Name `xml:"hello"`
		Capabilities []string `xml:"capabilities>capability"`
		ID           uint32   `xml:"session-id"`
	}
	if err := xml.NewDecoder(s.message).Decode(&hello); err != nil {
		return err
	}
	if err := errors.Join(s.in.Discard(), <-sent); err != nil {
		return err
	}
	s.id = hello.ID
	for _, uri := range hello.Capabilities {
		s.capabilities = append(s.capabilities, strings.TrimSpace(uri))
	}
	switch {
	case s.Has(Base11) && !opts.Base10Only:
		s.in.SetChunked()
		s.out.SetChunked()
	case !s.Has(Base10):
		return errors.New("the server offers no protocol version that we do")
	}
	return nil
}

// ID returns the session-id that the server assigned.
func (s *Session) ID() uint32 { return s.id }

// Capabilities returns the URIs in the server's hello.
func (s *Session) Capabilities() []string { return slices.Clone(s.capabilities) }

// Has reports whether the server offers a capability, whatever its parameters.
func (s *Session) Has(capability string) bool {
	return slices.ContainsFunc(s.capabilities, func(uri string) bool {
		name, _, _ := strings.Cut(uri, "?")
		return name == capability
	})
}

// Call sends one operation, such as "<commit/>", and returns the whole reply.
// The default namespace and the prefix nc are bound to [Namespace].
func (s *Session) Call(ctx context.Context, operation string) (Reply, error) {
	var reply Reply
	err := s.Stream(ctx, strings.NewReader(operation), func(r io.Reader) (err error) {
		reply, err = io.ReadAll(r)
		return err
	})
	return reply, err
}

// Stream is Call for large messages. Unless the server refuses the operation,
// consume reads the <rpc-reply> as it arrives; what it leaves is skipped.
//
// If ctx ends first, or operation cannot be read, the session is aborted: its
// place in the stream is lost.
func (s *Session) Stream(ctx context.Context, operation io.Reader, consume func(io.Reader) error) error {
	s.lastMessage++
	id := strconv.FormatUint(s.lastMessage, 10)
	start := `<rpc xmlns="` + Namespace + `" xmlns:nc="` + Namespace + `" message-id="` + id + `">`
	return s.guard(ctx, func() error {
		head, err := s.roundTrip(strings.NewReader(start), operation, strings.NewReader("</rpc>"))
		switch {
		case err != nil:
			return err
		case head.refused:
			reply, err := io.ReadAll(s.message)
			if err != nil {
				return err
			}
			return Reply(reply).Err()
		case head.messageID != id:
			return fmt.Errorf("the reply has message-id %q, but the request had %q", head.messageID, id)
		}
		return consume(s.message)
	})
}

// Exchange sends a whole message exactly as given, and returns the reply even
// if it is a refusal.
func (s *Session) Exchange(ctx context.Context, message string) (Reply, error) {
	var reply Reply
	err := s.guard(ctx, func() (err error) {
		_, err = s.roundTrip(strings.NewReader(message))
		if err == nil {
			reply, err = io.ReadAll(s.message)
		}
		return err
	})
	return reply, err
}

// Close ends the session politely, so that its locks are free on return.
func (s *Session) Close() error {
	defer s.Abort()
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	_, err := s.Call(ctx, "<close-session/>")
	return err
}

// Abort drops the connection without a word to the server.
func (s *Session) Abort() {
	_ = s.conn.Close() // nothing that we still wanted to send can be lost
}

// guard runs an exchange, aborting the session to interrupt it if ctx ends.
func (s *Session) guard(ctx context.Context, exchange func() error) error {
	stop := context.AfterFunc(ctx, s.Abort)
	err := exchange()
	if !stop() && err != nil {
		return context.Cause(ctx)
	}
	return err
}

// roundTrip sends a request and leaves s.message at the start of its reply.
func (s *Session) roundTrip(request ...io.Reader) (head, error) {
	if err := s.send(request...); err != nil {
		s.Abort()
		return head{}, fmt.Errorf("sending the request: %w", closed(err))
	}
	for {
		if err := s.next(); err != nil {
			return head{}, err
		}
		h, err := readHead(s.message, &s.scanner)
		if err != nil || h.root == "rpc-reply" {
			return h, err
		}
		n, err := readNotification(s.message)
		if err != nil {
			return head{}, err
		}
		s.notifications = append(s.notifications, n)
	}
}

func (s *Session) send(parts ...io.Reader) error {
	for _, part := range parts {
		if _, err := io.Copy(s.out, part); err != nil {
			return err
		}
	}
	return s.out.End()
}

// next waits for the start of the next message.
func (s *Session) next() error {
	if s.waiting != nil {
		return s.arrived(<-s.waiting)
	}
	return s.arrived(s.in.Next())
}

func (s *Session) arrived(err error) error {
	s.waiting = nil
	s.message.Reset(s.in)
	return closed(err)
}

// closed gives one name to the ways in which a transport says that its peer has gone.
func closed(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, syscall.EPIPE) || errors.Is(err, syscall.ECONNRESET) {
		return ErrClosed
	}
	return err
}
