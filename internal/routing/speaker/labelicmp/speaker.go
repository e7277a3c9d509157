// Package labelicmp answers the labelled packets that Linux drops in silence: those
// whose TTL has run out, and those that are too big for their next link.
//
// A packet socket gets a copy of each such packet, and the kernel drops the original.
// The answer is handed back to the kernel as if it had just arrived, so the package
// chooses no next hop. A router in the core cannot reach a customer, so the answer
// usually keeps the packet's labels, and turns round where they end (RFC 3032, section
// 2.3.2).
package labelicmp

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/srconfd/srconfd/internal/routing/feature/srmpls"
)

// retryInterval paces what failed.
const retryInterval = 2 * time.Second

// A Speaker is a [srmpls.Speaker]. It has no goroutine until answers are first
// wanted, and a socket only while they are.
type Speaker struct {
	log    *slog.Logger
	open   func() (*socket, error)
	wanted chan srmpls.Wanted
	start  sync.Once
	stop   chan struct{}
	loop   sync.WaitGroup
	counts counts

	// mu guards these against Status. Only the loop writes to them.
	mu       sync.Mutex
	listener *listener
	reason   string
}

type counts struct {
	timeExceeded, tooBig, fragmented, rateLimited, unanswerable atomic.Uint64
}

// New returns an idle speaker.
func New(log *slog.Logger) *Speaker {
	return &Speaker{log: log, open: openSocket, wanted: make(chan srmpls.Wanted, 1), stop: make(chan struct{})}
}

// Converge implements [srmpls.Speaker].
func (s *Speaker) Converge(wanted srmpls.Wanted) {
	select {
	case <-s.wanted:
	default:
	}
	s.wanted <- wanted
	s.start.Do(func() { s.loop.Go(s.run) })
}

// Status implements [srmpls.Speaker].
func (s *Speaker) Status() srmpls.Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.listener != nil {
		s.counts.rateLimited.Add(s.listener.socket.takeOverflows())
	}
	return srmpls.Status{
		Active:       s.listener != nil,
		Reason:       s.reason,
		TimeExceeded: s.counts.timeExceeded.Load(),
		TooBig:       s.counts.tooBig.Load(),
		Fragmented:   s.counts.fragmented.Load(),
		RateLimited:  s.counts.rateLimited.Load(),
		Unanswerable: s.counts.unanswerable.Load(),
	}
}

// Close implements [srmpls.Speaker].
func (s *Speaker) Close() {
	close(s.stop)
	s.loop.Wait()
}

// run follows the latest plan.
func (s *Speaker) run() {
	defer s.replace(nil, "")
	var wanted srmpls.Wanted
	var retry <-chan time.Time
	for {
		select {
		case <-s.stop:
			return
		case wanted = <-s.wanted:
		case <-retry:
		}
		retry = nil
		if wanted.Rate() == 0 {
			s.replace(nil, "")
			wanted = srmpls.Wanted{} // an idle speaker keeps no plan alive
		} else if err := s.follow(wanted); err != nil {
			s.replace(nil, explain(err))
			retry = time.After(retryInterval)
		}
	}
}

func (s *Speaker) follow(wanted srmpls.Wanted) error {
	if s.listener != nil {
		return s.listener.follow(wanted)
	}
	socket, err := s.open()
	if err != nil {
		return err
	}
	l, err := listen(socket, wanted, &s.counts)
	if err == nil {
		s.replace(l, "")
	}
	return err
}

// replace closes the present listener, if there is one, and shows another or why there is none.
func (s *Speaker) replace(l *listener, reason string) {
	if reason != "" && reason != s.reason {
		s.log.Warn("labelled packets get no ICMP errors", "reason", reason)
	}
	old := s.listener
	s.mu.Lock()
	s.listener, s.reason = l, reason
	s.mu.Unlock()
	if old != nil {
		old.close()
	}
}

func explain(err error) string {
	if errors.Is(err, os.ErrPermission) {
		return fmt.Sprintf("%v; give the daemon CAP_NET_RAW, or set rate-limit to 0", err)
	}
	return fmt.Sprintf("%v; this is tried again every %v", err, retryInterval)
}
