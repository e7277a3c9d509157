package client_test

import (
	"context"
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/google/go-cmp/cmp"

	"github.com/srconfd/srconfd/internal/cli/client"
	"github.com/srconfd/srconfd/internal/frontend/netconf/framing"
)

const (
	okReply = `<rpc-reply message-id="1"><ok/></rpc-reply>`
	event   = `<notification><eventTime>2026-01-02T03:04:05Z</eventTime><up xmlns="urn:x"/></notification>`
)

// dial returns a session with a server that sends the next group of messages
// after each request, and then hangs up on the one after.
func dial(tb testing.TB, opts client.Options, groups ...[]string) *client.Session {
	tb.Helper()
	near, far := net.Pipe()
	go func() {
		defer far.Close()
		in, out := framing.NewReader(far), framing.NewWriter(far)
		hello := []string{`<hello><capabilities><capability> ` +
			client.Base10 + ` </capability><capability>` + client.Base11 +
			`</capability><capability>urn:x?a=b</capability></capabilities><session-id>7</session-id></hello>`}
		for i, group := range append([][]string{hello}, append(groups, nil)...) {
			if in.Next() != nil || in.Discard() != nil {
				return
			}
			for _, message := range group {
				_, _ = io.WriteString(out, message)
				_ = out.End()
			}
			if i == 0 && !opts.Base10Only {
				in.SetChunked()
				out.SetChunked()
			}
		}
	}()
	s, err := client.New(tb.Context(), near, opts)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(s.Abort)
	return s
}

func TestCallInBothFramings(t *testing.T) {
	t.Parallel()
	data := strings.Repeat("<a>1</a>", 10_000)
	for _, opts := range []client.Options{{}, {Base10Only: true}} {
		s := dial(t, opts, []string{
			`<?xml version="1.0"?><rpc-reply message-id="1"><data>` + data + `</data></rpc-reply>`,
		})
		if s.ID() != 7 || !s.Has("urn:x") || s.Has("urn:y") {
			t.Errorf("session %d has capabilities %q", s.ID(), s.Capabilities())
		}
		reply, err := s.Call(t.Context(), "<get/>")
		if err != nil {
			t.Fatal(err)
		}
		if got, err := reply.Content(); got != data {
			t.Errorf("got %.40q, %v", got, err)
		}
		if _, err := s.Call(t.Context(), "<get/>"); !errors.Is(err, client.ErrClosed) {
			t.Errorf("after the server hung up: %v", err)
		}
	}
}

func TestRefusalIsTypedAndKeepsTheSession(t *testing.T) {
	t.Parallel()
	s := dial(t, client.Options{}, []string{`<rpc-reply message-id="1">
		<rpc-error><error-tag> lock-denied </error-tag><error-info><session-id>3</session-id></error-info></rpc-error>
		<rpc-error><error-tag>in-use</error-tag><error-path>/a</error-path>
		<error-message>a &lt; b</error-message></rpc-error>
		</rpc-reply>`}, []string{`<rpc-reply message-id="2"><ok/></rpc-reply>`})
	_, err := s.Call(t.Context(), "<lock/>")
	got, _ := errors.AsType[client.Errors](err)
	want := client.Errors{
		{Tag: "lock-denied", Info: client.ErrorInfo{SessionID: 3}}, {Tag: "in-use", Path: "/a", Message: "a < b"},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	if err := s.Close(); err != nil {
		t.Error(err)
	}
}

func TestBadReplies(t *testing.T) {
	t.Parallel()
	for reply, want := range map[string]string{
		`<rpc-reply message-id="9"><ok/></rpc-reply>`: `message-id "9"`,
		`login:`:   "no NETCONF message",
		`<hello/>`: "expected element type <notification>",
	} {
		_, err := dial(t, client.Options{}, []string{reply}).Call(t.Context(), "<get/>")
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", reply, err, want)
		}
	}
}

func TestNotificationsInterleave(t *testing.T) {
	t.Parallel()
	s := dial(t, client.Options{}, []string{event, okReply, event})
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := s.Notification(ended); !errors.Is(err, context.Canceled) {
		t.Fatalf("waiting with an ended context: %v", err)
	}
	if _, err := s.Call(t.Context(), "<get/>"); err != nil {
		t.Fatal(err)
	}
	for range 2 {
		if n, err := s.Notification(t.Context()); err != nil || n.Event.Local != "up" || n.Time.Year() != 2026 {
			t.Fatalf("got %+v, %v", n, err)
		}
	}
}

func TestCancelInterruptsACall(t *testing.T) {
	t.Parallel()
	s := dial(t, client.Options{}, nil)
	ctx, cancel := context.WithCancel(t.Context())
	go cancel()
	if _, err := s.Call(ctx, "<get/>"); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestUnreadableRequestIsNeverCompleted(t *testing.T) {
	t.Parallel()
	s := dial(t, client.Options{}, []string{okReply})
	broken := errors.New("disk failure")
	if err := s.Stream(t.Context(), iotest.ErrReader(broken), nil); !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
	if _, err := s.Exchange(t.Context(), "<rpc/>"); err == nil {
		t.Error("the session went on after half a request")
	}
}
