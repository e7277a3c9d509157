package netconf

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/mgmt"
	"github.com/srconfd/srconfd/internal/mgmt/notify"
)

// createSubscription allows one at a time, since its notifications do not say which they belong to.
func (s *session) createSubscription(c mgmt.Call, r *request) (body, error) {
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
	subscription, err := c.Subscribe(notify.Request{Stream: r.trimmed("stream"), Start: start, Stop: stop}, r.filter)
	if err != nil {
		return nil, err
	}
	s.subscription = subscription
	s.subscribed.Store(true)
	r.afterReply = func() { s.startSubscription(subscription) }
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

func (s *session) startSubscription(subscription *mgmt.Subscription) {
	fail := func(err error) {
		if err != nil && !errors.Is(err, context.Canceled) && s.Context().Err() == nil {
			s.End(notify.Other, err) // RFC 5277 has no way to end only the subscription
		}
	}
	s.subscriber.Go(func() {
		defer subscription.Close()
		fail(s.forward(subscription))
	})
	// The forwarder may be stuck in a write, which only ending the session wakes.
	s.subscriber.Go(func() {
		<-subscription.Done()
		fail(subscription.Err())
	})
}

func (s *session) stopSubscription() {
	if s.subscription != nil {
		s.subscription.Close()
	}
	s.subscriber.Wait()
}

// forward sends the events of a subscription, until it is over.
func (s *session) forward(subscription *mgmt.Subscription) (err error) {
	defer s.Recover(&err)
	for {
		event, err := subscription.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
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
}
