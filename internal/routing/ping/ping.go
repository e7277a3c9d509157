// Package ping sends ICMP echo requests and waits for their answers, to ping or to
// trace a path. It can put segments on a request itself, so that trying a path
// installs nothing. It needs CAP_NET_RAW.
package ping

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

var (
	// ErrNoAnswer means that nothing came back in time.
	ErrNoAnswer = errors.New("no answer")

	errTooLarge = errors.New("too large for the outgoing link; lower the size, or raise the link's MTU")
)

// A Request is one echo request.
type Request struct {
	Destination netip.Addr
	// Source may be absent unless there is a Tunnel.
	Source netip.Addr
	// Device is the VRF or link to send from and listen on, if any.
	Device string
	// Size is that of the IP packet, at least [MinSize].
	Size     int
	Sequence uint16
	Timeout  time.Duration
	// Tunnel, if set, carries the request in place of the routing table.
	Tunnel *Tunnel

	// ttls has one for each of the request's layers, if they are not to be the default.
	ttls []uint8
}

// layers counts the headers that have a TTL: labels, an outer IPv6 header, and the request's own.
func (r Request) layers() int {
	switch {
	case r.Tunnel == nil:
		return 1
	case r.Tunnel.encapsulates():
		return len(r.Tunnel.Labels) + 2
	}
	return len(r.Tunnel.Labels) + 1
}

// MinSize returns the size of a request with no data.
func MinSize(destination netip.Addr) int { return ipHeaderSize(destination) + icmpHeaderSize }

// SourceFor returns the address that the kernel would send from. It sends nothing.
func SourceFor(ctx context.Context, destination netip.Addr, device string) (netip.Addr, error) {
	dialer := net.Dialer{Control: control(func(fd int) error { return bindToDevice(fd, device) })}
	conn, err := dialer.DialContext(ctx, "udp", netip.AddrPortFrom(destination, 9).String())
	if err != nil {
		return netip.Addr{}, plainly(err)
	}
	defer conn.Close()
	local, err := netip.ParseAddrPort(conn.LocalAddr().String())
	return local.Addr().WithZone(""), err
}

// Send returns the time until the answer came.
func Send(ctx context.Context, r Request) (time.Duration, error) {
	answer, err := exchange(ctx, r, randomID())
	if err != nil {
		return 0, err
	}
	return answer.RoundTrip, answer.err()
}

func randomID() uint16 {
	var id [2]byte
	_, _ = rand.Read(id[:]) // it never fails
	return binary.BigEndian.Uint16(id[:])
}

// exchange sends a request, and returns the reply or the ICMP error that it causes.
func exchange(ctx context.Context, r Request, id uint16) (answer Answer, err error) {
	if r.Tunnel != nil && r.Tunnel.encapsulates() && !r.Tunnel.Source.IsValid() {
		r.Tunnel = new(*r.Tunnel)
		r.Tunnel.Source, err = SourceFor(ctx, r.Tunnel.SIDs[0], "")
		if err != nil {
			return answer, err
		}
	}
	echo := echoRequest(r, id)
	l, err := listen(ctx, r, echo)
	if err != nil {
		return answer, err
	}
	defer l.close()

	sent := time.Now()
	if err := r.send(l.conn, echo); err != nil {
		return answer, plainly(err)
	}
	select {
	case heard := <-l.heard:
		heard.answer.RoundTrip = max(heard.at.Sub(sent), time.Microsecond)
		return heard.answer, plainly(heard.err)
	case <-time.After(r.Timeout):
		return answer, ErrNoAnswer
	case <-ctx.Done():
		return answer, context.Cause(ctx)
	}
}

func (r Request) send(conn net.PacketConn, echo []byte) error {
	if r.Tunnel == nil {
		_, err := conn.WriteTo(echo, &net.IPAddr{IP: r.Destination.AsSlice()})
		return err
	}
	ttls := r.ttls
	if ttls == nil {
		ttls = slices.Repeat([]uint8{defaultTTL}, r.layers())
	}
	return r.Tunnel.send(ipPacket(r.Source, r.Destination, icmpProtocol(r.Destination), ttls[len(ttls)-1], echo), ttls)
}

func control(set func(fd int) error) func(string, string, syscall.RawConn) error {
	return func(_, _ string, raw syscall.RawConn) error {
		var err error
		return errors.Join(raw.Control(func(fd uintptr) { err = set(int(fd)) }), err)
	}
}

func bindToDevice(fd int, device string) error {
	if device == "" {
		return nil
	}
	return unix.BindToDevice(fd, device)
}

// plainly rewords what the kernel says about a socket.
func plainly(err error) error {
	switch {
	case errors.Is(err, unix.EMSGSIZE):
		return errTooLarge
	case errors.Is(err, unix.ENETUNREACH), errors.Is(err, unix.EHOSTUNREACH):
		return errors.New("no route leads there")
	case errors.Is(err, unix.EPERM):
		const causes = "the daemon lacks CAP_NET_RAW, or a firewall refuses the packet"
		return fmt.Errorf("not permitted: %s: %w", causes, unix.EPERM)
	}
	return err
}
