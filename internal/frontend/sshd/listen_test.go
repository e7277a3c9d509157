package sshd

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/srconfd/srconfd/internal/test/lab"
)

func TestListenExplainsBadAddresses(t *testing.T) {
	t.Parallel()
	for address, want := range map[string]string{
		"830":                          "write it as",
		"127.0.0.1:0@":                 "write it as",
		"127.0.0.1:99999@absent":       "invalid port",
		"127.0.0.1:0@sixteen-letters!": "at most 15 bytes",
	} {
		_, err := Listen(t.Context(), address, slog.New(slog.DiscardHandler))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", address, err, want)
		}
	}
}

// A socket is bound to any link as it is to a VRF, so this needs no kernel with VRFs.
func TestListenerWaitsForItsAddressAndLink(t *testing.T) {
	t.Parallel()
	for _, tc := range []struct{ listen, own, peer, dial, warning string }{
		{"192.0.2.1:830", "192.0.2.1/24", "192.0.2.2/24", "192.0.2.1:830", "no interface has this address"},
		{"[2001:db8::1]:830", "2001:db8::1/64", "2001:db8::2/64", "[2001:db8::1]:830", "no interface has this address"},
		{":830@e0", "192.0.2.1/24", "192.0.2.2/24", "192.0.2.1:830", "no such VRF or link"},
		{"192.0.2.1:830@e0", "192.0.2.1/24", "192.0.2.2/24", "192.0.2.1:830", "no such VRF or link"},
		{"[fe80::1%e0]:830", "fe80::1/64", "fe80::2/64", "[fe80::1%INDEX]:830", "no such VRF or link"},
	} {
		t.Run(tc.listen, func(t *testing.T) {
			t.Parallel()
			router, host, log := newNamespace(t), newNamespace(t), new(fixture)
			var l net.Listener
			must(0, router.Do(func() (err error) {
				l, err = Listen(t.Context(), tc.listen, slog.New(slog.NewTextHandler(log, nil)))
				return err
			}))
			log.awaitLog(t, tc.warning)
			ended := make(chan error)
			go func() { ended <- router.Do(func() error { return hangUpOnAll(l) }) }()

			for range 2 { // the second link has another index
				near, far, err := lab.Cable(router, "e0", host, "h0")
				must(0, err)
				near.Close()
				far.Close()
				must(0, router.AddAddress("e0", netip.MustParsePrefix(tc.own)))
				must(0, host.AddAddress("h0", netip.MustParsePrefix(tc.peer)))
				index := must(host.Netlink().LinkByName("h0")).Attrs().Index
				if err := awaitHangUp(t.Context(), host,
					strings.Replace(tc.dial, "INDEX", strconv.Itoa(index), 1)); err != nil {
					t.Errorf("%v; the log is:\n%s", err, log.logged())
				}
				must(0, router.DeleteLink("e0"))
			}
			l.Close()
			if err := <-ended; !errors.Is(err, net.ErrClosed) {
				t.Errorf("Accept ended with %v", err)
			}
		})
	}
}

func TestListenerOnATentativeAddress(t *testing.T) {
	t.Parallel()
	router, host := newNamespace(t), newNamespace(t)
	near, far, err := lab.Cable(router, "e0", host, "h0")
	must(0, err)
	defer near.Close()
	defer far.Close()
	// Without carrier, duplicate address detection does not begin.
	must(0, errors.Join(router.Sysctl("net.ipv6.conf.e0.accept_dad", "1"),
		host.SetUp("h0", false), router.AwaitCarrier("e0", false)))
	must(router.Run(t.Context(), lab.RequireProgram(t, "ip"), "address", "add", "2001:db8::1/64", "dev", "e0"))
	var l net.Listener
	must(0, router.Do(func() (err error) {
		l, err = Listen(t.Context(), "[2001:db8::1]:830", slog.New(slog.DiscardHandler))
		return err
	}))
	defer l.Close()
	go func() { _ = hangUpOnAll(l) }()

	must(0, errors.Join(host.SetUp("h0", true), host.AddAddress("h0", netip.MustParsePrefix("2001:db8::2/64"))))
	if err := awaitHangUp(t.Context(), host, "[2001:db8::1]:830"); err != nil {
		t.Error(err)
	}
}

func newNamespace(t *testing.T) *lab.Namespace {
	t.Helper()
	lab.RequireNamespaces(t)
	n := must(lab.NewNamespace())
	t.Cleanup(n.Close)
	return n
}

func hangUpOnAll(l net.Listener) error {
	for {
		conn, err := l.Accept()
		if err != nil {
			return err
		}
		conn.Close()
	}
}

// awaitHangUp dials until a connection is accepted and closed.
func awaitHangUp(ctx context.Context, from *lab.Namespace, address string) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	return lab.Poll(ctx, func() error {
		conn, err := from.Dial(ctx, address)
		if err != nil {
			return err
		}
		defer conn.Close()
		_ = conn.SetDeadline(time.Now().Add(time.Minute))
		_, err = io.ReadAll(conn)
		return err
	})
}
