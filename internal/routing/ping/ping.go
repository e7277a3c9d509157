// Package ping sends one ICMP echo request and waits for its answer. It can put
// segments on the request itself, so that trying a path installs nothing. It
// needs CAP_NET_RAW.
package ping

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// ErrNoAnswer means that nothing came back in time.
var ErrNoAnswer = errors.New("no answer")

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
	conn, err := r.listen(ctx)
	if err != nil {
		return 0, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()

	var id [2]byte
	_, _ = rand.Read(id[:]) // it never fails
	echo := echoRequest(r, binary.BigEndian.Uint16(id[:]))
	sent := time.Now()
	if err := conn.SetDeadline(sent.Add(r.Timeout)); err != nil {
		return 0, err
	}
	if r.Tunnel != nil {
		err = r.Tunnel.send(ctx, ipPacket(r.Source, r.Destination, icmpProtocol(r.Destination), echo))
	} else {
		_, err = conn.WriteTo(echo, &net.IPAddr{IP: r.Destination.AsSlice()})
	}
	if err != nil {
		return 0, plainly(err)
	}
	if err := r.await(conn, echo); err != nil {
		return 0, err
	}
	return time.Since(sent), nil
}

func (r Request) listen(ctx context.Context) (net.PacketConn, error) {
	// Probing sets "do not fragment", and ignores any path MTU learned earlier.
	network, level, option, value := "ip4:1", unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_PROBE
	if r.Destination.Is6() {
		network, level, option, value = "ip6:58", unix.IPPROTO_IPV6, unix.IPV6_DONTFRAG, 1
	}
	config := net.ListenConfig{Control: control(func(fd int) error {
		return errors.Join(bindToDevice(fd, r.Device), unix.SetsockoptInt(fd, level, option, value))
	})}
	address := ""
	if r.Source.IsValid() {
		address = r.Source.String()
	}
	conn, err := config.ListenPacket(ctx, network, address)
	if errors.Is(err, unix.EADDRNOTAVAIL) {
		return nil, fmt.Errorf("the source %s is not a usable address of this node, in this VRF", r.Source)
	}
	return conn, plainly(err)
}

func (r Request) await(conn net.PacketConn, echo []byte) error {
	buffer := make([]byte, 1<<16)
	for {
		n, from, err := conn.ReadFrom(buffer)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return ErrNoAnswer
		} else if err != nil {
			return plainly(err)
		}
		message, ipv6 := buffer[:n], r.Destination.Is6()
		if n < icmpHeaderSize {
			continue
		}
		if message[0] == replyType(ipv6) && bytes.Equal(message[4:], echo[4:]) {
			return nil
		}
		// An error quotes the request, and so its identifier and sequence number.
		complaint := icmpError(message, ipv6)
		if complaint != "" && bytes.Contains(message[icmpHeaderSize:], echo[4:icmpHeaderSize]) {
			return fmt.Errorf("%s reports: %s", from, complaint)
		}
	}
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
		return errors.New("too large for the outgoing link; lower the size, or raise the link's MTU")
	case errors.Is(err, unix.ENETUNREACH), errors.Is(err, unix.EHOSTUNREACH):
		return errors.New("no route leads there")
	case errors.Is(err, unix.EPERM):
		const causes = "the daemon lacks CAP_NET_RAW, or a firewall refuses the packet"
		return fmt.Errorf("not permitted: %s: %w", causes, unix.EPERM)
	}
	return err
}
