package sshd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/internal/mgmt/users"
)

// SocketFile is the local socket's name in the state directory.
const SocketFile = "netconf.sock"

// relayPrefix begins the abstract address that a relay gives its end of the
// socket, "@srconfd PID CLIENT SERVER". That tells us where its SSH connection
// comes from, and leaves the stream pure NETCONF.
const relayPrefix = "@srconfd"

const maxSocketPath = len(unix.RawSockaddrUnix{}.Path) - 1

// withSocketAddr calls use with an address of the local socket that is short
// enough for the kernel, however deep the directory lies.
func withSocketAddr(dir string, use func(*net.UnixAddr) error) error {
	path, err := filepath.Abs(filepath.Join(dir, SocketFile))
	if err != nil {
		return err
	}
	if len(path) > maxSocketPath {
		fd, err := unix.Open(dir, unix.O_PATH|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
		if err != nil {
			return err
		}
		defer unix.Close(fd)
		path = fmt.Sprintf("/proc/self/fd/%d/%s", fd, SocketFile)
	}
	return use(&net.UnixAddr{Net: "unix", Name: path})
}

// localListener removes its socket by the full path, which the address may not be.
type localListener struct {
	*net.UnixListener
	path string
}

func (l localListener) Close() error {
	_ = os.Remove(l.path) // a leftover is replaced at the next start
	return l.UnixListener.Close()
}

// ListenLocal opens the local socket. It replaces one that is left over, so the
// caller must know that no other daemon uses dir.
func ListenLocal(dir string) (net.Listener, error) {
	l := localListener{path: filepath.Join(dir, SocketFile)}
	if err := os.Remove(l.path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("replace the local socket: %w", err)
	}
	err := withSocketAddr(dir, func(addr *net.UnixAddr) (err error) {
		l.UnixListener, err = net.ListenUnix("unix", addr)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("open the local socket: %w", err)
	}
	l.SetUnlinkOnClose(false)
	// Anyone may connect; the peer's credentials decide who gets a session.
	if err := os.Chmod(l.path, 0o666); err != nil {
		return nil, errors.Join(fmt.Errorf("open the local socket: %w", err), l.Close())
	}
	return l, nil
}

// DialLocal connects to the daemon that uses dir. A relay under OpenSSH passes
// the value of SSH_CONNECTION, and other callers an empty string.
func DialLocal(dir, sshConnection string) (*net.UnixConn, error) {
	var from *net.UnixAddr
	if f := strings.Fields(sshConnection); len(f) == 4 {
		name := fmt.Sprintf("%s %x %s %s", relayPrefix, os.Getpid(), net.JoinHostPort(f[0], f[1]), f[2])
		if len(name) <= maxSocketPath {
			from = &net.UnixAddr{Net: "unix", Name: name}
		}
	}
	var socket *net.UnixConn
	err := withSocketAddr(dir, func(addr *net.UnixAddr) (err error) {
		socket, err = net.DialUnix("unix", from, addr)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("cannot reach the daemon in %s (is it running, with this --state-dir?): %w", dir, err)
	}
	return socket, nil
}

func (s *Server) serveLocal(ctx context.Context, c *conn, socket *net.UnixConn) {
	const method = "peer-credentials"
	peer := localPeer(socket)
	uid, err := peerUID(socket)
	if err == nil {
		err = s.identify(&peer, uid)
	}
	if err == nil {
		err = s.admit(c, peer, method)
	}
	if err != nil {
		s.logFailure(peer, method, err)
		return
	}
	s.cfg.Handler(ctx, peer, socket)
}

func localPeer(socket *net.UnixConn) Peer {
	if addr, ok := socket.RemoteAddr().(*net.UnixAddr); ok && addr != nil {
		if f := strings.Fields(addr.Name); len(f) == 4 && f[0] == relayPrefix {
			remote, remoteErr := netip.ParseAddrPort(f[2])
			local, localErr := netip.ParseAddr(f[3])
			if remoteErr == nil && localErr == nil {
				return Peer{Transport: OpenSSH, Remote: remote, Local: netip.AddrPortFrom(local, 0)}
			}
		}
	}
	return Peer{Transport: Local}
}

// identify maps a system user to the account of the same name. The daemon's own
// user is trusted like root, since it can rewrite the accounts anyway.
func (s *Server) identify(peer *Peer, uid int) error {
	peer.User = strconv.Itoa(uid)
	system, err := user.LookupId(peer.User)
	if err == nil {
		peer.User = system.Username
	}
	if uid == 0 || uid == os.Geteuid() {
		peer.Recovery = true
		peer.Role = func() (users.Role, bool) { return users.Admin, true }
		return nil
	}
	// A user that /etc/passwd does not list has its number as its name.
	account, err := s.cfg.Users.Lookup(peer.User)
	if err != nil {
		return fmt.Errorf("%w (\"srconfd user add\" admits a system user)", err)
	}
	peer.Role = s.roleOf(account)
	return nil
}

func peerUID(socket *net.UnixConn) (int, error) {
	raw, err := socket.SyscallConn()
	if err != nil {
		return 0, err
	}
	var credentials *unix.Ucred
	var getErr error
	err = raw.Control(func(fd uintptr) {
		credentials, getErr = unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED)
	})
	if err := cmp.Or(err, getErr); err != nil {
		return 0, fmt.Errorf("read the peer's credentials: %w", err)
	}
	return int(credentials.Uid), nil
}
