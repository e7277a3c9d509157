package sshd

import (
	"context"
	"errors"
	"net"
	"os"
	"strings"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/srconfd/srconfd/internal/users"
)

// paramiko asks for the ssh-userauth service again before each attempt, and
// x/crypto/ssh, which has no hook for that, ends the connection with this text.
const repeatedServiceRequest = "unexpected message type 5 ("

var errParamiko = errors.New("the client made a second login attempt in the way of paramiko (ncclient, Ansible), which " +
	"this server cannot follow; make the first one count with look_for_keys=False and allow_agent=False, or " +
	"ANSIBLE_PARAMIKO_LOOK_FOR_KEYS=false, or put OpenSSH in front with \"srconfd subsystem\"")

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
	server *Server
	peer   Peer
	// A refused key is logged only if no later attempt succeeds: clients try all that they have.
	keyErr error
	logged bool
}

func (s *Server) serveSSH(ctx context.Context, c *conn, socket net.Conn) {
	l := &login{server: s, peer: Peer{Transport: SSH, Local: addrPort(socket.LocalAddr()), Remote: addrPort(socket.RemoteAddr())}}
	deadline := time.Now().Add(s.cfg.Limits.LoginTimeout)
	loginCtx, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	_ = socket.SetDeadline(deadline) // fails only on a closed socket, as the handshake then does
	loggedIn, err := handshake(loginCtx, socket, l.config(loginCtx))
	if err != nil {
		l.failed(err)
		return
	}
	_ = socket.SetDeadline(time.Time{})

	granted, _ := loggedIn.permissions.ExtraData[grantKey{}].(grant)
	l.peer.User, l.peer.Role = granted.user.Name, s.roleOf(granted.user)
	if err := s.admit(c, l.peer, granted.method); err != nil {
		s.logFailure(l.peer, granted.method, err)
		c.close() // serveChannels still runs, to drain what the client has queued
	}
	s.serveChannels(ctx, c, l.peer, loggedIn)
}

func (l *login) config(ctx context.Context) *ssh.ServerConfig {
	cfg, algorithms := &l.server.cfg, ssh.SupportedAlgorithms()
	config := &ssh.ServerConfig{
		Config:                  ssh.Config{KeyExchanges: algorithms.KeyExchanges, Ciphers: algorithms.Ciphers, MACs: algorithms.MACs},
		PublicKeyAuthAlgorithms: algorithms.PublicKeyAuths,
		MaxAuthTries:            cfg.Limits.Attempts,
		ServerVersion:           "SSH-2.0-srconfd",
		PasswordCallback: func(meta ssh.ConnMetadata, password []byte) (*ssh.Permissions, error) {
			u, err := cfg.Users.CheckPassword(ctx, meta.User(), password)
			return permit(u, "password", err)
		},
		PublicKeyCallback: func(meta ssh.ConnMetadata, key ssh.PublicKey) (*ssh.Permissions, error) {
			u, err := cfg.Users.CheckKey(meta.User(), key)
			return permit(u, "publickey "+ssh.FingerprintSHA256(key), err)
		},
		AuthLogCallback: l.attempted,
	}
	config.AddHostKey(cfg.HostKey)
	return config
}

func (l *login) attempted(meta ssh.ConnMetadata, method string, err error) {
	l.peer.User = meta.User()
	switch {
	case err == nil:
	case method == "password":
		l.server.logFailure(l.peer, method, err)
		l.logged = true
	case method == "publickey":
		l.keyErr = err
	}
}

// failed logs a connection that ended without a login.
func (l *login) failed(err error) {
	var mismatch *ssh.AlgorithmNegotiationError
	switch {
	case strings.Contains(err.Error(), repeatedServiceRequest):
		l.server.logFailure(l.peer, "none", errParamiko)
	case l.logged:
	case l.keyErr != nil:
		l.server.logFailure(l.peer, "publickey", l.keyErr)
	case l.peer.User != "", errors.As(err, &mismatch), errors.Is(err, os.ErrDeadlineExceeded), errors.Is(err, errLoginTooLarge):
		l.server.logFailure(l.peer, "none", err)
	default: // health checks and ssh-keyscan
		l.server.cfg.Log.Debug("connection closed before login", "address", l.peer.Address(), "error", err)
	}
}
