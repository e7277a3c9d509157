package sshd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// linkPoll is how often a listener in a VRF looks whether the VRF has come, gone or been replaced.
const linkPoll = 250 * time.Millisecond

// Listen opens a listener on HOST:PORT, or on HOST:PORT@VRF inside a VRF. If the address or
// the VRF is not there yet, it logs a warning, and the listener accepts once they are.
func Listen(ctx context.Context, address string, log *slog.Logger) (net.Listener, error) {
	hostPort, vrf, inVRF := strings.Cut(address, "@")
	_, _, err := net.SplitHostPort(hostPort)
	if err != nil || inVRF && vrf == "" {
		return nil, fmt.Errorf("cannot listen on %q: write it as :830, 192.0.2.1:830, [2001:db8::1]:830 or :830@VRF",
			address)
	}
	e := endpoint{address: address, link: vrf, log: log}
	e.tcp, err = net.ResolveTCPAddr("tcp", hostPort)
	if err != nil {
		return nil, fmt.Errorf("cannot listen on %s: %w", address, err)
	}
	if _, err := strconv.Atoi(e.tcp.Zone); err != nil && isLinkLocal(e.tcp) {
		e.link = e.tcp.Zone // the kernel binds such a socket to that link, whichever VRF it is in
	}
	if e.link == "" {
		return e.listen(ctx, 0)
	}
	return followLink(ctx, e)
}

func isLinkLocal(tcp *net.TCPAddr) bool {
	return tcp.Zone != "" && tcp.IP.IsLinkLocalUnicast()
}

// An endpoint is a parsed address to listen on.
type endpoint struct {
	address string // as the user wrote it
	tcp     *net.TCPAddr
	link    string // the VRF, or the link of a link-local address; may be empty
	log     *slog.Logger
}

// listen opens a socket, bound to the link of that index unless it is 0.
func (e endpoint) listen(ctx context.Context, index int) (net.Listener, error) {
	l, err := e.bind(ctx, index, false)
	if errors.Is(err, unix.EADDRNOTAVAIL) { // absent, or still tentative
		l, err = e.bind(ctx, index, true)
		if err == nil {
			e.log.Warn("no interface has this address yet; connections are accepted once one does", "listen", e.address)
		}
	}
	switch {
	case errors.Is(err, unix.EACCES):
		return nil, fmt.Errorf("cannot listen on %s: run as root, or give --listen a port above 1023: %w",
			e.address, err)
	case err != nil:
		return nil, fmt.Errorf("cannot listen on %s: %w", e.address, err)
	}
	return l, nil
}

func (e endpoint) bind(ctx context.Context, index int, absent bool) (net.Listener, error) {
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		var optionErr error
		err := raw.Control(func(fd uintptr) {
			if index != 0 {
				optionErr = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_BINDTOIFINDEX, index)
			}
			if absent && optionErr == nil {
				optionErr = unix.SetsockoptInt(int(fd), unix.SOL_IP, unix.IP_FREEBIND, 1) // for IPv6 too
			}
		})
		return cmp.Or(err, optionErr)
	}}
	tcp := *e.tcp
	if tcp.Zone == e.link {
		tcp.Zone = "" // the index says it, and the net package may remember an earlier link of that name
	}
	return config.Listen(ctx, "tcp", tcp.String())
}

// A linkListener listens in a VRF or on a link by name. The kernel binds a socket to a
// link's index, so a link that is made again needs a new socket.
type linkListener struct {
	endpoint
	ctx    context.Context // ends with Close
	cancel context.CancelFunc

	mu     sync.Mutex
	index  int              // of the link that socket is bound to
	socket *net.TCPListener // nil while waiting
	warned string           // the last reason for waiting that was logged
}

var errNoLink = errors.New("there is no such VRF or link")

func followLink(ctx context.Context, e endpoint) (net.Listener, error) {
	if len(e.link) >= unix.IFNAMSIZ {
		return nil, fmt.Errorf("cannot listen on %s: a link's name has at most %d bytes", e.address, unix.IFNAMSIZ-1)
	}
	l := &linkListener{endpoint: e}
	l.ctx, l.cancel = context.WithCancel(context.WithoutCancel(ctx))
	err := l.rebind()
	if errors.Is(err, errNoLink) {
		l.warn(err)
	} else if err != nil {
		l.cancel()
		return nil, err
	}
	return l, nil
}

// rebind makes the socket match the link that has the name now.
func (l *linkListener) rebind() error {
	index, err := linkIndex(l.link)
	if err != nil && !errors.Is(err, errNoLink) {
		return err // out of descriptors, say, which is no reason to give up a socket
	}
	if l.socket != nil && index != l.index {
		_ = l.socket.Close() // nothing can reach it
		l.socket = nil
	}
	if err != nil || l.socket != nil {
		return err
	}
	socket, err := l.listen(l.ctx, index)
	if err != nil {
		return err
	}
	l.index = index
	l.socket, _ = socket.(*net.TCPListener)
	if bound, ok := socket.Addr().(*net.TCPAddr); ok {
		l.tcp.Port = bound.Port // a port that the kernel chose is kept
	}
	return nil
}

func (l *linkListener) warn(reason error) {
	if reason.Error() != l.warned {
		l.warned = reason.Error()
		l.log.Warn("waiting to listen", "listen", l.address, "reason", reason)
	}
}

// current returns the socket to accept on, or nil while there is none.
func (l *linkListener) current() *net.TCPListener {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.ctx.Err() != nil {
		return nil
	}
	before := l.socket
	if err := l.rebind(); err != nil {
		l.warn(err)
	} else if l.socket != before {
		l.warned = ""
		l.log.Info("listening", "listen", l.address)
	}
	return l.socket
}

func (l *linkListener) Accept() (net.Conn, error) {
	for {
		socket := l.current()
		if socket == nil {
			select {
			case <-l.ctx.Done():
				return nil, net.ErrClosed
			case <-time.After(linkPoll):
				continue
			}
		}
		_ = socket.SetDeadline(time.Now().Add(linkPoll)) // fails only on a closed socket, as Accept then does
		if conn, err := socket.Accept(); !errors.Is(err, os.ErrDeadlineExceeded) {
			return conn, err
		}
	}
}

func (l *linkListener) Close() error {
	l.cancel()
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.socket == nil {
		return nil
	}
	return l.socket.Close()
}

func (l *linkListener) Addr() net.Addr {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.socket != nil {
		return l.socket.Addr()
	}
	return new(*l.tcp)
}

// linkIndex asks for one link, where net.InterfaceByName would list them all.
func linkIndex(name string) (int, error) {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return 0, err
	}
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, err
	}
	defer unix.Close(fd)
	err = unix.IoctlIfreq(fd, unix.SIOCGIFINDEX, request)
	if errors.Is(err, unix.ENODEV) {
		return 0, fmt.Errorf("%w as %q", errNoLink, name)
	}
	return int(request.Uint32()), err
}
