package ping

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/mdlayher/packet"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// A listener waits for what answers one request.
type listener struct {
	// conn is in the request's VRF. It can also send the request.
	conn net.PacketConn
	// heard gets the first answer or failure of each socket.
	heard chan hearing

	sockets []io.Closer
	readers sync.WaitGroup
}

type hearing struct {
	answer Answer
	at     time.Time
	err    error
}

// A reader gives the next ICMP message of a socket.
type reader func(buffer []byte) (message []byte, from netip.Addr, err error)

// listen opens the sockets on which a request can be answered. The caller must close the result.
func listen(ctx context.Context, r Request, echo []byte) (*listener, error) {
	conn, err := r.open(ctx)
	if err != nil {
		return nil, err
	}
	l := &listener{conn: conn, heard: make(chan hearing, 2)}
	l.watch(conn, readICMP(conn, r.Destination.Is6()), echo)
	if r.Tunnel != nil && r.Tunnel.encapsulates() {
		tap, err := tapErrors()
		if err != nil {
			l.close()
			return nil, plainly(err)
		}
		l.watch(tap, readErrors(tap), echo)
	}
	return l, nil
}

func (l *listener) watch(socket io.Closer, read reader, echo []byte) {
	l.sockets = append(l.sockets, socket)
	l.readers.Go(func() {
		buffer := make([]byte, 1<<16)
		for {
			message, from, err := read(buffer)
			if answer, ours := parseAnswer(message, from, echo); ours || err != nil {
				l.heard <- hearing{answer, time.Now(), err}
				return
			}
		}
	})
}

func (l *listener) close() {
	for _, socket := range l.sockets {
		_ = socket.Close() // nothing is buffered
	}
	l.readers.Wait()
}

// open returns an ICMP socket in the request's VRF.
func (r Request) open(ctx context.Context) (net.PacketConn, error) {
	// Probing sets "do not fragment", and ignores any path MTU learned earlier.
	network, level, ttlOption := "ip4:1", unix.IPPROTO_IP, unix.IP_TTL
	option, value := unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_PROBE
	if r.Destination.Is6() {
		network, level, ttlOption = "ip6:58", unix.IPPROTO_IPV6, unix.IPV6_UNICAST_HOPS
		option, value = unix.IPV6_DONTFRAG, 1
	}
	ttl := -1 // the route's
	if r.ttls != nil {
		ttl = int(r.ttls[0])
	}
	config := net.ListenConfig{Control: control(func(fd int) error {
		return errors.Join(bindToDevice(fd, r.Device),
			unix.SetsockoptInt(fd, level, option, value), unix.SetsockoptInt(fd, level, ttlOption, ttl))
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

func readICMP(conn net.PacketConn, ipv6 bool) reader {
	return func(buffer []byte) ([]byte, netip.Addr, error) {
		n, from, err := conn.ReadFrom(buffer)
		if err != nil {
			return nil, netip.Addr{}, err
		}
		addr, err := netip.ParseAddr(from.String())
		if ipv6 { // package net unmaps the source that an IPv4 core gives its ICMPv6 (RFC 4798)
			addr = netip.AddrFrom16(addr.As16())
		}
		return buffer[:n], addr.WithZone(""), err
	}
}

// tapErrors returns a packet socket that gets a copy of each ICMPv6 error that
// arrives. Those about an outer header go to its source, which is outside the
// request's VRF and need not be assigned, so that no ICMP socket would get them.
func tapErrors() (*packet.Conn, error) {
	const nextHeaderAt, firstInformational = 6, 128
	program, err := bpf.Assemble([]bpf.Instruction{
		bpf.LoadAbsolute{Off: nextHeaderAt, Size: 1},
		bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: unix.IPPROTO_ICMPV6, SkipTrue: 3},
		bpf.LoadAbsolute{Off: ipv6HeaderSize, Size: 1},
		bpf.JumpIf{Cond: bpf.JumpGreaterOrEqual, Val: firstInformational, SkipTrue: 1},
		bpf.RetConstant{Val: 1 << 16},
		bpf.RetConstant{Val: 0},
	})
	if err != nil {
		return nil, err
	}
	everyLink := &net.Interface{}
	return packet.Listen(everyLink, packet.Datagram, unix.ETH_P_IPV6, &packet.Config{Filter: program})
}

func readErrors(tap net.PacketConn) reader {
	return func(buffer []byte) ([]byte, netip.Addr, error) {
		n, _, err := tap.ReadFrom(buffer)
		if n < ipv6HeaderSize {
			return nil, netip.Addr{}, err
		}
		return buffer[ipv6HeaderSize:n], ipv6Source(buffer), err
	}
}
