package notify

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync/atomic"
	"time"

	"github.com/srconfd/srconfd/datastore/tree"
)

// ErrTooSlow ends a subscription that has fallen too far behind.
var ErrTooSlow = errors.New("the subscriber does not read its notifications fast enough")

// A Request holds the parameters of create-subscription. All are optional.
type Request struct {
	Stream      string
	Start, Stop time.Time
}

func (r Request) check(now time.Time) error {
	refuse := func(tag tree.Tag, element, format string, args ...any) error {
		err := tree.Errorf(tag, nil, format, args...).WithInfo("bad-element", element)
		err.Type = tree.TypeProtocol
		return err
	}
	switch {
	case r.Stream != "" && r.Stream != Stream:
		return refuse(tree.TagInvalidValue, "stream", "there is no stream %q; the only one is %s", r.Stream, Stream)
	case r.Start.IsZero() && !r.Stop.IsZero():
		return refuse(tree.TagMissingElement, "startTime", "stopTime needs a startTime")
	case r.Start.After(now):
		return refuse(tree.TagBadElement, "startTime", "startTime %s is later than the server's time, %s",
			timeText(r.Start), timeText(now))
	case !r.Stop.IsZero() && r.Stop.Before(r.Start):
		return refuse(tree.TagBadElement, "stopTime", "stopTime %s is earlier than startTime %s",
			timeText(r.Stop), timeText(r.Start))
	}
	return nil
}

func timeText(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }

// A Subscription is one subscriber's position in the stream. Next is for one
// goroutine; the other methods are for any.
type Subscription struct {
	hub     *Hub
	request Request
	// begun is the number of the newest event when the subscription was made, and since is that moment.
	begun int
	since time.Time

	// last is the entry that Next has come to. It is nil once the subscription is
	// over, so as not to keep all later events.
	last    atomic.Pointer[entry]
	arrived chan struct{}
	dropped chan struct{}

	replaying bool
}

// Subscribe starts a subscription, which the caller must close. No event is
// lost or repeated between the replay and the live events.
func (h *Hub) Subscribe(r Request) (*Subscription, error) {
	if err := r.check(time.Now()); err != nil {
		return nil, err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(h.subscribers) == h.options.Subscriptions {
		return nil, tree.Errorf(tree.TagResourceDenied, nil,
			"the limit of %d subscriptions is reached; close a session that has one", h.options.Subscriptions)
	}
	s := &Subscription{
		hub: h, request: r, begun: h.newest.number, since: time.Now(), replaying: !r.Start.IsZero(),
		arrived: make(chan struct{}, 1), dropped: make(chan struct{}),
	}
	s.last.Store(h.newest)
	if s.replaying {
		s.last.Store(h.aged)
	}
	h.subscribers = append(h.subscribers, s)
	return s, nil
}

func (s *Subscription) over(t time.Time) bool {
	return !s.request.Stop.IsZero() && t.After(s.request.Stop)
}

// announce tells of a new event, and reports whether the subscriber is to get more.
func (s *Subscription) announce(e *entry) bool {
	if e.number-max(s.last.Load().number, s.begun) > s.hub.options.Queue {
		close(s.dropped)
		s.last.Store(nil)
		return false
	}
	select {
	case s.arrived <- struct{}{}:
	default:
	}
	return true
}

// OwnQueue returns how many of the events that it has chosen a subscriber may set
// aside. All subscribers together then hold a small part of what the hub may.
func (s *Subscription) OwnQueue() int { return s.hub.options.Queue / 1024 }

// Dropped is closed when the subscriber has fallen too far behind, so that its
// owner can end a write that is stuck.
func (s *Subscription) Dropped() <-chan struct{} { return s.dropped }

// Next waits for an event: the replayed ones, replayComplete if there was a
// start time, the live ones, and at the stop time notificationComplete. After
// that it returns [io.EOF]. It may also return [ErrTooSlow] or the context's error.
func (s *Subscription) Next(ctx context.Context) (Event, error) {
	for {
		last := s.last.Load()
		if last == nil {
			return Event{}, s.ending()
		}
		if s.replaying && last.number == s.begun {
			s.replaying = false
			return Event{Time: s.since, Body: s.hub.replayComplete}, nil
		}
		e, err := s.await(ctx, last)
		if err != nil {
			return Event{}, err
		}
		if e == nil || !s.replaying && s.over(e.Time) {
			s.Close()
			return Event{Time: time.Now(), Body: s.hub.notificationComplete}, nil
		}
		outside := s.replaying && (e.Time.Before(s.request.Start) || s.over(e.Time))
		if s.last.CompareAndSwap(last, e) && !outside {
			return e.Event, nil
		}
	}
}

func (s *Subscription) ending() error {
	select {
	case <-s.dropped:
		return ErrTooSlow
	default:
		return io.EOF
	}
}

// await returns the entry after last, or nil if the stop time comes first.
func (s *Subscription) await(ctx context.Context, last *entry) (*entry, error) {
	for last.next.Load() == nil {
		var stop <-chan time.Time
		if !s.request.Stop.IsZero() {
			stop = time.After(time.Until(s.request.Stop))
		}
		select {
		case <-s.arrived:
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-stop:
			s.hub.mu.Lock() // An event that has its time is in the chain once Publish unlocks.
			next := last.next.Load()
			s.hub.mu.Unlock()
			return next, nil
		}
	}
	return last.next.Load(), nil
}

// Close stops the flow of events and frees the subscription's slot. It may be
// called more than once, and does not interrupt Next.
func (s *Subscription) Close() {
	s.hub.mu.Lock()
	defer s.hub.mu.Unlock()
	s.hub.subscribers = slices.DeleteFunc(s.hub.subscribers, func(other *Subscription) bool { return other == s })
	s.last.Store(nil)
}

// EndsPhase reports whether the event is replayComplete or notificationComplete,
// which no filter may remove (RFC 5277 §3.6).
func (e Event) EndsPhase() bool { return e.Body.Schema().Module().Name() == "nc-notifications" }
