package lab

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"syscall"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"golang.org/x/sys/unix"
)

const (
	pingInterval   = 250 * time.Millisecond
	streamInterval = 5 * time.Millisecond
	longestStream  = 60_000 // packets
)

// ErrNoReply reports a ping that was not answered.
var ErrNoReply = errors.New("no echo reply")

// PingOptions adjust a ping.
type PingOptions struct {
	Source netip.Addr // by default the kernel chooses
	Device string     // a link or VRF to send from
	Size   int        // of the payload in bytes, if more than a few
}

// Ping sends echo requests from the namespace's own stack until one is
// answered, and returns that round trip's time. It wraps [ErrNoReply] if ctx ends first.
func (n *Namespace) Ping(ctx context.Context, to netip.Addr, opts PingOptions) (time.Duration, error) {
	request, reply := uint8(layers.ICMPv6TypeEchoRequest), uint8(layers.ICMPv6TypeEchoReply)
	if to.Is4() {
		request, reply = layers.ICMPv4TypeEchoRequest, layers.ICMPv4TypeEchoReply
	}
	conn, err := n.listenICMP(to.Is4(), opts)
	if err != nil {
		return 0, fmt.Errorf("pinging %s: %w", to, err)
	}
	defer conn.Close()

	// Both versions share one echo format, and the kernel redoes the checksum for IPv6.
	payload := []byte("ping-" + rand.Text()[:6])
	payload = append(payload, make([]byte, max(0, opts.Size-len(payload)))...)
	echo := gopacket.NewSerializeBuffer()
	err = gopacket.SerializeLayers(echo, gopacket.SerializeOptions{ComputeChecksums: true},
		&layers.ICMPv4{TypeCode: layers.CreateICMPv4TypeCode(request, 0), Id: 1, Seq: 1}, gopacket.Payload(payload))
	if err != nil {
		return 0, err
	}

	buffer := make([]byte, largestFrame)
	for {
		sent := time.Now()
		// Having no route yet is one more way of getting no reply.
		_, unsent := conn.WriteTo(echo.Bytes(), &net.IPAddr{IP: to.AsSlice()})
		for err = conn.SetReadDeadline(time.Now().Add(pingInterval)); err == nil; {
			var size int
			size, _, err = conn.ReadFrom(buffer)
			if err == nil && buffer[0] == reply && bytes.HasSuffix(buffer[:size], payload) {
				return time.Since(sent), nil
			}
		}
		if ctx.Err() != nil {
			return 0, errors.Join(fmt.Errorf("%w from %s", ErrNoReply, to), unsent)
		}
	}
}

func (n *Namespace) listenICMP(ipv4 bool, opts PingOptions) (conn net.PacketConn, err error) {
	network, source := "ip6:58", ""
	if ipv4 {
		network = "ip4:1"
	}
	if opts.Source.IsValid() {
		source = opts.Source.String()
	}
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		var bindErr error
		err := raw.Control(func(fd uintptr) { bindErr = unix.BindToDevice(int(fd), opts.Device) })
		return errors.Join(err, bindErr)
	}}
	err = n.Do(func() error {
		conn, err = config.ListenPacket(context.Background(), network, source)
		return err
	})
	return conn, err
}

// A Stream sends a packet again and again in the background, and counts the
// copies that reach another port.
type Stream struct {
	from, to *Port
	packet   Packet
	marker   []byte

	stop           context.CancelFunc
	done           chan struct{}
	sent, received int
	err            error
}

// StartStream starts a stream once its first packet has got through, or fails
// if ctx ends before that. It appends a payload to the packet, to know it again.
func StartStream(ctx context.Context, from, to *Port, packet Packet) (_ *Stream, err error) {
	marker := "stream-" + rand.Text()
	s := &Stream{marker: []byte(marker), done: make(chan struct{})}
	s.packet = slices.Concat(packet, Packet{{"data", fields{"text": marker}}})
	// The stream has sockets of its own, so that the ports stay free for other use.
	s.from, err = from.namespace.Open(from.link)
	if err != nil {
		return nil, err
	}
	s.from.peer = from.peer
	s.to, err = to.namespace.Open(to.link)
	if err != nil {
		s.from.Close()
		return nil, err
	}
	if err := errors.Join(s.send(), s.catchUp(ctx)); err != nil {
		s.from.Close()
		s.to.Close()
		return nil, err
	}
	running, stop := context.WithCancel(context.Background())
	s.stop = stop
	go s.run(running)
	return s, nil
}

func (s *Stream) run(ctx context.Context) {
	defer close(s.done)
	tick := time.NewTicker(streamInterval)
	defer tick.Stop()
	for s.err == nil {
		select {
		case <-ctx.Done():
			// One more, so that the stream spans all that happened before Stop.
			s.err = s.send()
			return
		case <-tick.C:
			s.err = errors.Join(s.send(), s.count())
		}
	}
}

func (s *Stream) send() error {
	s.sent++
	if s.sent > longestStream {
		return fmt.Errorf("the stream was not stopped within %d packets", longestStream)
	}
	return s.from.Send(s.packet)
}

func (s *Stream) count() error {
	return s.to.ring.drain(func(frame []byte) {
		if bytes.Contains(frame, s.marker) {
			s.received++
		}
	})
}

// catchUp waits for the packets that are still on their way.
func (s *Stream) catchUp(ctx context.Context) error {
	return Poll(ctx, func() error {
		if err := s.count(); err != nil || s.received >= s.sent {
			return err
		}
		return fmt.Errorf("%w: the stream lost %d of %d", ErrNoPacket, s.sent-s.received, s.sent)
	})
}

// Stop ends the stream and returns how many packets it sent. The error wraps
// [ErrNoPacket] if any is still missing when ctx ends.
func (s *Stream) Stop(ctx context.Context) (sent int, err error) {
	s.stop()
	<-s.done
	defer s.from.Close()
	defer s.to.Close()
	if s.err != nil {
		return s.sent, s.err
	}
	return s.sent, s.catchUp(ctx)
}
