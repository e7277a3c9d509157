// Package toobig hears what routers further on say about the size of our SRv6 packets.
// Linux neither remembers such a Packet Too Big, nor passes it on to the customer.
//
// It uses a packet socket, since the source of those packets need not be an
// address that this node answers to. That needs CAP_NET_RAW.
package toobig

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"golang.org/x/sys/unix"
	"golang.org/x/time/rate"

	"github.com/srconfd/srconfd/internal/routing/feature/edge"
	"github.com/srconfd/srconfd/internal/routing/headend"
)

// Reports beyond this rate wait in the socket, or are lost. Their cause sends more.
const reportsPerSecond = 200

// A Speaker is an [edge.Speaker]. It has a socket and a goroutine only while it listens.
type Speaker struct {
	log     *slog.Logger
	socket  *socket
	stop    context.CancelFunc
	running sync.WaitGroup
}

// New returns a speaker that does not listen yet.
func New(log *slog.Logger) *Speaker { return &Speaker{log: log} }

// Listen implements [edge.Speaker].
func (s *Speaker) Listen(links []int, handle func(edge.Report) edge.Verdict) error {
	if len(links) == 0 {
		s.hangUp()
		return nil
	}
	if s.socket != nil {
		return s.socket.setLinks(links)
	}
	socket, err := openSocket(links)
	if errors.Is(err, unix.EPERM) {
		return fmt.Errorf("%w; give the daemon CAP_NET_RAW", err)
	} else if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(context.Background())
	s.socket, s.stop = socket, stop
	s.running.Go(func() { s.serve(ctx, socket, handle) })
	return nil
}

// Close implements [edge.Speaker].
func (s *Speaker) Close() {
	s.hangUp()
	s.running.Wait()
}

func (s *Speaker) hangUp() {
	if s.socket != nil {
		s.stop()
		s.socket = nil
	}
}

func (s *Speaker) serve(ctx context.Context, socket *socket, handle func(edge.Report) edge.Verdict) {
	// Closing waits for the kernel, so it happens here and not in Listen.
	defer socket.close()
	defer context.AfterFunc(ctx, socket.interrupt)()
	pace := rate.NewLimiter(rate.Every(time.Second/reportsPerSecond), reportsPerSecond)
	buffer := make([]byte, headend.MinIPv6MTU) // which no ICMPv6 error exceeds
	for pace.Wait(ctx) == nil {
		packet, err := socket.read(buffer)
		if err != nil {
			continue // a link has gone, or ctx has ended
		}
		report, inner, ok := parse(packet)
		if !ok {
			continue
		}
		if verdict := handle(report); verdict.RelayMTU != 0 {
			if err := relay(inner, verdict.RelayMTU); err != nil {
				s.log.Debug("a Packet Too Big was not passed on", "error", err)
			}
		}
	}
}
