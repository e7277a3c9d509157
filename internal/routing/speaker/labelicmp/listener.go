package labelicmp

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/net/bpf"
	"golang.org/x/time/rate"

	"github.com/srconfd/srconfd/internal/routing/feature/srmpls"
)

const (
	// maxBurst is that of Linux's own ICMP errors, net.ipv4.icmp_msgs_burst.
	maxBurst = 50
	// spareReads is how many more packets are read in a second than are answered. It keeps
	// the socket's queue short, and so answers prompt, however low the rate limit is.
	spareReads = 2000
	// readBurst exceeds what the socket's queue holds.
	readBurst = 512
)

// A listener is an open socket, and the goroutine that answers what it gets.
type listener struct {
	socket *socket
	counts *counts
	view   atomic.Pointer[view]
	// reads bounds the processor time that a flood can take. What is not read overflows
	// the socket's queue, and costs the daemon nothing.
	reads, answers *rate.Limiter
	cancel         context.CancelFunc
	reader         sync.WaitGroup

	// Of the caller of follow:
	narrow narrowLabels
	filter []bpf.Instruction
}

// listen takes over a socket, and closes it on failure.
func listen(socket *socket, wanted srmpls.Wanted, counts *counts) (*listener, error) {
	ctx, cancel := context.WithCancel(context.Background())
	l := &listener{
		socket: socket, counts: counts, cancel: cancel,
		reads: rate.NewLimiter(spareReads, readBurst), answers: rate.NewLimiter(rate.Limit(wanted.Rate()), maxBurst),
	}
	err := l.follow(wanted)
	if err == nil {
		err = socket.bind()
	}
	if err != nil {
		l.close()
		return nil, err
	}
	l.reader.Go(func() { l.read(ctx) })
	return l, nil
}

// follow takes in a plan, at a cost that follows the change unless an MTU has changed.
func (l *listener) follow(wanted srmpls.Wanted) error {
	before := l.view.Load()
	after := newView(wanted, before)
	l.view.Store(after)
	l.reads.SetLimit(rate.Limit(wanted.Rate() + spareReads))
	l.answers.SetLimit(rate.Limit(wanted.Rate()))
	l.answers.SetBurst(min(wanted.Rate(), maxBurst))

	changed := l.narrow.update(before, after)
	if before != nil && !changed && !wanted.PortsChanged(before.Wanted) &&
		wanted.PropagatesTTL() == before.PropagatesTTL() {
		return nil
	}
	filter := newFilter(after, l.narrow).program()
	if slices.Equal(filter, l.filter) {
		return nil
	}
	l.filter = filter
	return l.socket.setFilter(filter)
}

func (l *listener) close() {
	l.cancel()
	l.counts.rateLimited.Add(l.socket.takeOverflows())
	l.socket.close()
	l.reader.Wait()
}

func (l *listener) read(ctx context.Context) {
	for l.reads.Wait(ctx) == nil {
		frame, err := l.socket.receive()
		if err == nil {
			l.handle(frame)
		} else if ctx.Err() == nil {
			// Linux gives up a packet whose offloads it cannot describe.
			l.counts.unanswerable.Add(1)
		}
	}
}

func (l *listener) handle(f frame) {
	view := l.view.Load()
	action, dropped := view.diagnose(f)
	switch {
	case !dropped:
	case action.kind == unanswerable:
		l.counts.unanswerable.Add(1)
	case !l.answers.Allow():
		l.counts.rateLimited.Add(1)
	case l.answer(view, action) != nil:
		l.counts.unanswerable.Add(1)
	case action.kind == timeExceeded:
		l.counts.timeExceeded.Add(1)
	case action.kind == tooBig:
		l.counts.tooBig.Add(1)
	default:
		l.counts.fragmented.Add(1)
	}
}

func (l *listener) answer(v *view, a action) error {
	if a.kind == fragment {
		for _, piece := range a.packet.fragments(a.mtu) {
			if err := l.socket.send(v.loopback, a.packet.stack, piece); err != nil {
				return err
			}
		}
		return nil
	}
	message, err := a.message(v.source(a))
	if err != nil {
		return err
	}
	link := v.loopback
	if a.path.vrf.Name != "" {
		link, _ = v.Link(a.path.vrf.Name)
	}
	return l.socket.send(link, a.path.labels.refreshed(), message)
}
