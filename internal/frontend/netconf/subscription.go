package netconf

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/srconfd/srconfd/datastore/filter"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/mgmt/notify"
)

func (s *Session) createSubscription(r *request) (body, error) {
	if s.subscribed.Load() {
		return nil, refuse(tree.TagOperationFailed,
			"this session already has a subscription; open another session for a second one")
	}
	start, err := r.time("startTime")
	if err != nil {
		return nil, err
	}
	stop, err := r.time("stopTime")
	if err != nil {
		return nil, err
	}
	subscription, err := s.server.cfg.Journal.hub.Subscribe(notify.Request{
		Stream: r.trimmed("stream"), Start: start, Stop: stop,
	})
	if err != nil {
		return nil, err
	}
	s.subscribed.Store(true)
	r.afterReply = func() { s.startSubscription(subscription, r.filter) }
	return nil, nil
}

func (r *request) time(name string) (time.Time, error) {
	if !r.has(name) {
		return time.Time{}, nil
	}
	t, err := time.Parse(time.RFC3339, r.leaf(name).String())
	if err != nil {
		return t, refuseElement(tree.TagBadElement, name, "<%s> is not a time: %v", name, err)
	}
	if t.IsZero() { // some clients' way to say "from the beginning"
		t = t.Add(time.Nanosecond)
	}
	return t, nil
}

func (s *Session) startSubscription(subscription *notify.Subscription, selection filter.Filter) {
	ctx, cancel := context.WithCancel(s.ctx)
	s.unsubscribe = cancel
	// Events are chosen apart from being sent, so those that the client does not
	// want are passed over even while it keeps a write waiting.
	chosen := make(chan notify.Event, subscription.OwnQueue())
	fail := func(err error) {
		if err != nil && ctx.Err() == nil {
			s.drop(notify.Other, err) // RFC 5277 has no way to end only the subscription
		}
	}
	s.subscriber.Go(func() {
		defer close(chosen)
		defer subscription.Close()
		fail(s.choose(ctx, subscription, selection, chosen))
	})
	s.subscriber.Go(func() {
		defer cancel()
		fail(s.forward(ctx, chosen))
	})
	// The forwarder may be stuck in a write, which only ending the session wakes.
	s.subscriber.Go(func() {
		select {
		case <-subscription.Dropped():
			s.drop(notify.Other, notify.ErrTooSlow)
		case <-ctx.Done():
		}
	})
}

func (s *Session) stopSubscription() {
	if s.unsubscribe != nil {
		s.unsubscribe()
	}
	s.subscriber.Wait()
}

// roleInterval is how long a role is trusted for the events that came before it was read.
const roleInterval = 100 * time.Millisecond

// choose queues what the session wants and may see, until the subscription is over.
func (s *Session) choose(
	ctx context.Context, subscription *notify.Subscription, selection filter.Filter, chosen chan<- notify.Event,
) (err error) {
	defer s.recoverInto(&err)
	var roleRead time.Time
	for ctx.Err() == nil {
		event, err := subscription.Next(ctx)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if !event.Time.Before(roleRead) || time.Since(roleRead) > roleInterval {
			roleRead = time.Now()
			if !s.refreshRole() {
				return errUserRemoved
			}
		}
		event.Body, err = s.selectEvent(event, selection)
		if err != nil {
			return err
		}
		if event.Body != nil {
			select {
			case chosen <- event:
			case <-ctx.Done():
			}
		}
	}
	return nil
}

// forward sends the chosen events.
func (s *Session) forward(ctx context.Context, chosen <-chan notify.Event) (err error) {
	defer s.recoverInto(&err)
	for event := range chosen {
		if ctx.Err() != nil {
			break
		}
		if event.EndsPhase() && event.Body.Schema().Name() == "notificationComplete" {
			s.subscribed.Store(false) // before the client can know, and ask again
		}
		s.stats.notifications.Add(1)
		s.server.stats.notifications.Add(1)
		if err := s.send(notificationMessage(event)); err != nil {
			return err
		}
	}
	return nil
}

// selectEvent returns what the session may see of an event, or nil. A filter
// chooses whole events and does not trim them (RFC 5277 §3.6).
func (s *Session) selectEvent(event notify.Event, selection filter.Filter) (*tree.Node, error) {
	if event.EndsPhase() {
		return event.Body, nil
	}
	visible := s.server.cfg.Access.Notification(s.author(), s.running(), event.Body)
	if visible == nil {
		return nil, nil
	}
	root := tree.Build(s.server.schema.Root())
	root.Add(visible)
	if matches, err := selection.Matches(root.Node()); err != nil || !matches {
		return nil, err
	}
	return visible, nil
}
