package sshd

import (
	"context"
	"crypto/subtle"
	"errors"
	"net"
	"os"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/srconfd/srconfd/internal/mgmt/users"
)

const serverVersion = "SSH-2.0-srconfd"

// The methods of RFC 4252.
const (
	methodNone     = "none"
	methodPassword = "password"
	methodKey      = "publickey"
)

// grant is what a successful attempt proved. It travels in the attempt's own
// Permissions, since a client may ask about several keys and sign with any.
type grant struct {
	user   users.User
	method string
}

type grantKey struct{}

func permit(u users.User, method string, err error) (*ssh.Permissions, error) {
	if err != nil {
		return nil, err
	}
	return &ssh.Permissions{ExtraData: map[any]any{grantKey{}: grant{u, method}}}, nil
}

// login is one connection's handshake.
type login struct {
	ctx    context.Context // ends when the login's time is up
	server *Server
	peer   Peer
	// The login filter and then the library ask about the right password, which is hashed only once.
	verified         *users.User
	verifiedPassword []byte
	// A refused key is logged only if no later attempt succeeds: clients try all that they have.
	keyErr error
	logged bool
}

func (s *Server) serveSSH(ctx context.Context, c *conn, socket net.Conn) {
	peer := Peer{Transport: SSH, Local: addrPort(socket.LocalAddr()), Remote: addrPort(socket.RemoteAddr())}
	loggedIn, ok := s.logIn(ctx, peer, socket)
	if !ok {
		return
	}
	granted, _ := loggedIn.permissions.ExtraData[grantKey{}].(grant)
	peer.User, peer.Role = granted.user.Name, s.roleOf(granted.user)
	if err := s.admit(c, peer, granted.method); err != nil {
		s.logFailure(peer, granted.method, err)
		c.close() // serveChannels still runs, to drain what the client has queued
	}
	s.serveChannels(ctx, c, peer, loggedIn)
}

// logIn takes a connection through its handshake, or logs why it could not.
func (s *Server) logIn(ctx context.Context, peer Peer, socket net.Conn) (sshConn, bool) {
	deadline := time.Now().Add(s.cfg.Limits.LoginTimeout)
	ctx, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	_ = socket.SetDeadline(deadline) // fails only on a closed socket, as the handshake then does

	l := &login{ctx: ctx, server: s, peer: peer}
	greeted, accepted := greet(socket, deadline)
	loggedIn, err := l.handshake(greeted, l.config(s.cfg.HostKeys.signersFor(accepted)))
	clear(l.verifiedPassword)
	if err != nil {
		l.failed(err)
		return sshConn{}, false
	}
	_ = socket.SetDeadline(time.Time{})
	return loggedIn, true
}

func (l *login) config(hostKeys []ssh.Signer) *ssh.ServerConfig {
	algorithms := ssh.SupportedAlgorithms()
	config := &ssh.ServerConfig{
		Config: ssh.Config{
			KeyExchanges: algorithms.KeyExchanges, Ciphers: algorithms.Ciphers, MACs: algorithms.MACs,
		},
		PublicKeyAuthAlgorithms: algorithms.PublicKeyAuths,
		MaxAuthTries:            1, // the login filter has counted the others
		ServerVersion:           serverVersion,
		PasswordCallback: func(meta ssh.ConnMetadata, password []byte) (*ssh.Permissions, error) {
			u, err := l.checkPassword(meta.User(), password)
			return permit(u, methodPassword, err)
		},
		PublicKeyCallback: func(meta ssh.ConnMetadata, key ssh.PublicKey) (*ssh.Permissions, error) {
			u, err := l.checkKey(meta.User(), key)
			return permit(u, methodKey+" "+ssh.FingerprintSHA256(key), err)
		},
		AuthLogCallback: func(meta ssh.ConnMetadata, method string, err error) {
			l.attempted(meta.User(), method, err)
		},
	}
	for _, key := range hostKeys {
		config.AddHostKey(key)
	}
	return config
}

func (l *login) checkPassword(user string, password []byte) (users.User, error) {
	l.peer.User = user
	if l.verified != nil && l.verified.Name == user && subtle.ConstantTimeCompare(l.verifiedPassword, password) == 1 {
		return *l.verified, nil
	}
	u, err := l.server.cfg.Users.CheckPassword(l.ctx, user, password)
	if err == nil {
		l.verified, l.verifiedPassword = &u, password
	}
	return u, err
}

func (l *login) checkKey(user string, key ssh.PublicKey) (users.User, error) {
	l.peer.User = user
	return l.server.cfg.Users.CheckKey(user, key)
}

func (l *login) attempted(user, method string, err error) {
	l.peer.User = user
	switch {
	case err == nil:
	case method == methodPassword:
		l.server.logFailure(l.peer, method, err)
		l.logged = true
	case method == methodKey && (l.keyErr == nil || !errors.Is(err, users.ErrRefused)):
		l.keyErr = err // what is amiss with the user's own key says more than the stray ones after it
	}
}

// failed logs a connection that ended without a login.
func (l *login) failed(err error) {
	var mismatch *ssh.AlgorithmNegotiationError
	switch {
	case l.logged:
	case l.keyErr != nil:
		l.server.logFailure(l.peer, methodKey, l.keyErr)
	case l.peer.User != "", errors.As(err, &mismatch), errors.Is(err, os.ErrDeadlineExceeded),
		errors.Is(err, errLoginTooLarge), errors.Is(err, errUnknownLibrary):
		l.server.logFailure(l.peer, methodNone, err)
	default: // health checks and ssh-keyscan
		l.server.cfg.Log.Debug("connection closed before login", "address", l.peer.Address(), "error", err)
	}
}
