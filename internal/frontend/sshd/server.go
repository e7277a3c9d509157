// Package sshd is the daemon's front door. It accepts SSH connections (RFC 6242)
// and local ones, finds out who is calling, and hands each NETCONF stream to a
// handler. It knows nothing of what the streams carry.
package sshd

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/srconfd/srconfd/internal/mgmt/users"
)

// A Transport is the way a peer came in.
type Transport string

// The transports.
const (
	SSH     Transport = "ssh"     // our own SSH server
	Local   Transport = "local"   // the Unix socket
	OpenSSH Transport = "openssh" // the Unix socket, relayed by "srconfd subsystem"
)

// A Peer is an authenticated caller.
type Peer struct {
	User      string
	Transport Transport
	// Recovery marks root, or the daemon's own user, on the local socket (RFC 8341 §2.5).
	Recovery bool
	// Local and Remote are the two ends of the SSH connection, if there is one.
	Local, Remote netip.AddrPort
	// Role returns the user's role as it is now, or false once the account is gone.
	Role func() (users.Role, bool)
}

// Address says where the peer is, for logs and history.
func (p Peer) Address() string {
	if !p.Remote.IsValid() {
		return string(Local)
	}
	return p.Remote.String()
}

// A Handler serves one stream. Closing the stream never blocks, and makes its
// reads and writes fail soon, even if the peer has stalled. The context ends
// when the peer is gone.
type Handler func(ctx context.Context, peer Peer, stream io.ReadWriteCloser)

// Limits bound what callers can hold. A zero field takes its default.
type Limits struct {
	Pending      int           // connections that have not logged in yet; 256
	Connections  int           // connections that have, and channels that have not asked for NETCONF; 1024
	Attempts     int           // failed attempts on one connection, after as many refused keys; 10
	LoginTimeout time.Duration // to log in, and for a channel to ask for NETCONF; one minute
}

// Config is what a Server needs.
type Config struct {
	Users    *users.Store
	HostKeys HostKeys
	Handler  Handler
	Log      *slog.Logger
	Limits   Limits
}

// Stats counts logins since the start.
type Stats struct{ Logins, FailedLogins uint64 }

// A Server accepts connections.
type Server struct {
	cfg                  Config
	conns                *connTable
	unused               *semaphore.Weighted // channels that have not asked for the subsystem
	logins, failedLogins atomic.Uint64
}

// New returns a Server.
func New(cfg Config) *Server {
	cfg.Limits = cfg.Limits.withDefaults()
	unused := semaphore.NewWeighted(int64(cfg.Limits.Connections))
	return &Server{cfg: cfg, conns: newConnTable(cfg.Limits), unused: unused}
}

// Stats returns the counters.
func (s *Server) Stats() Stats {
	return Stats{Logins: s.logins.Load(), FailedLogins: s.failedLogins.Load()}
}

// Serve accepts on the listeners, which come from Listen and ListenLocal, until
// ctx ends. It then closes them and every connection, and waits for the handlers.
func (s *Server) Serve(ctx context.Context, listeners ...net.Listener) {
	var wg sync.WaitGroup
	for _, l := range listeners {
		context.AfterFunc(ctx, func() { _ = l.Close() })
		wg.Go(func() { s.accept(ctx, l, &wg) })
	}
	if err := s.cfg.Users.Watch(ctx, s.dropRemovedUsers); err != nil {
		s.cfg.Log.Warn("a removed user's sessions will end only at their next request", "error", err)
	}
	wg.Wait()
}

func (s *Server) accept(ctx context.Context, l net.Listener, wg *sync.WaitGroup) {
	for {
		socket, err := l.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			// Out of descriptors, most likely, which passes as connections end.
			s.cfg.Log.Error("cannot accept a connection", "listener", l.Addr().String(), "error", err)
			select {
			case <-time.After(time.Second):
			case <-ctx.Done():
			}
			continue
		}
		ctx, cancel := context.WithCancel(ctx)
		context.AfterFunc(ctx, func() { _ = socket.Close() })
		c := &conn{source: addrPort(socket.RemoteAddr()).Addr(), close: cancel}
		if evicted := s.conns.add(c); evicted != nil {
			s.cfg.Log.Warn("too many connections are waiting to log in; dropped one",
				"address", evicted.source.String(), "limit", s.cfg.Limits.Pending)
		}
		wg.Go(func() {
			defer s.conns.remove(c)
			defer cancel()
			if local, ok := socket.(*net.UnixConn); ok {
				s.serveLocal(ctx, c, local)
			} else {
				s.serveSSH(ctx, c, socket)
			}
		})
	}
}

// admit records a login, unless there is no room for it.
func (s *Server) admit(c *conn, peer Peer, method string) error {
	if err := s.conns.loggedIn(c, &peer); err != nil {
		return err
	}
	// Checked after joining the table, so that a removal cannot fall in between.
	role, ok := peer.Role()
	if !ok {
		return users.ErrNotFound
	}
	s.logins.Add(1)
	s.cfg.Log.Info("login", "user", peer.User, "address", peer.Address(),
		"transport", string(peer.Transport), "method", method, "role", string(role))
	return nil
}

func (s *Server) logFailure(peer Peer, method string, reason error) {
	// x/crypto/ssh quotes the client in its errors, at any length.
	s.failedLogins.Add(1)
	s.cfg.Log.Warn("login failed", "user", fmt.Sprintf("%.64s", peer.User), "address", peer.Address(),
		"transport", string(peer.Transport), "method", method, "reason", fmt.Sprintf("%.2000s", reason))
}

func (s *Server) roleOf(u users.User) func() (users.Role, bool) {
	return func() (users.Role, bool) { return s.cfg.Users.CurrentRole(u) }
}

func (s *Server) dropRemovedUsers() {
	if _, err := s.cfg.Users.List(); err != nil {
		s.cfg.Log.Error("nobody can log in", "error", err)
	}
	for c, peer := range s.conns.peers() {
		if _, ok := peer.Role(); !ok {
			s.cfg.Log.Info("disconnecting a removed user", "user", peer.User, "address", peer.Address())
			c.close()
		}
	}
}

func addrPort(addr net.Addr) netip.AddrPort {
	tcp, ok := addr.(*net.TCPAddr)
	if !ok {
		return netip.AddrPort{}
	}
	return netip.AddrPortFrom(tcp.AddrPort().Addr().Unmap(), tcp.AddrPort().Port())
}
