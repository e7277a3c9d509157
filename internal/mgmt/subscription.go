package mgmt

import (
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"github.com/srconfd/srconfd/datastore/filter"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/mgmt/notify"
)

// roleInterval is how long a role is trusted for the events that came before it was read.
const roleInterval = 100 * time.Millisecond

// A Subscription queues the events that one session wants and may see. They are chosen apart from
// being sent, so unwanted ones are passed over even while the caller keeps a write waiting.
type Subscription struct {
	session *Session
	stream  *notify.Subscription
	filter  filter.Filter
	chosen  chan notify.Event

	ctx     context.Context
	stop    context.CancelCauseFunc
	workers sync.WaitGroup
}

// Subscribe starts a subscription, which the front end must close. A session may have several,
// within the hub's limit for all sessions together, and they stop when it ends. The filter
// chooses whole events and does not trim them (RFC 5277 §3.6).
func (c Call) Subscribe(r notify.Request, f filter.Filter) (*Subscription, error) {
	if err := c.require(c.standard().subscribe); err != nil {
		return nil, err
	}
	stream, err := c.session.service.hub.Subscribe(r)
	if err != nil {
		return nil, err
	}
	s := &Subscription{
		session: c.session, stream: stream, filter: f, chosen: make(chan notify.Event, stream.OwnQueue()),
	}
	s.ctx, s.stop = context.WithCancelCause(c.session.ctx)
	s.workers.Go(func() {
		defer close(s.chosen)
		defer stream.Close()
		if err := s.choose(); err != nil {
			s.stop(err)
		}
	})
	// Choosing stands still while the queue is full, which is just when the hub gives up.
	s.workers.Go(func() {
		select {
		case <-stream.Dropped():
			s.stop(notify.ErrTooSlow)
		case <-s.ctx.Done():
		}
	})
	return s, nil
}

// Next waits for an event. After notificationComplete it returns [io.EOF], and
// once the subscription has stopped, [Subscription.Err].
func (s *Subscription) Next() (notify.Event, error) {
	event, more := <-s.chosen
	if err := s.Err(); err != nil {
		return notify.Event{}, err
	}
	if !more {
		return notify.Event{}, io.EOF
	}
	return event, nil
}

// Done is closed when the subscription has stopped, so that its owner can end a write that is stuck.
func (s *Subscription) Done() <-chan struct{} { return s.ctx.Done() }

// Err says why the subscription has stopped, or is nil. It is [context.Canceled] if it was closed
// or its session has ended, and otherwise a failure such as [notify.ErrTooSlow].
func (s *Subscription) Err() error {
	if s.session.ctx.Err() != nil {
		return context.Canceled // whatever ended the session is no failure of the subscription
	}
	return context.Cause(s.ctx)
}

// Close stops the subscription, and returns once its slot in the hub is free. It may be called again.
func (s *Subscription) Close() {
	s.stop(nil)
	s.workers.Wait()
}

// choose fills the queue until the stream is over or the subscription stops.
func (s *Subscription) choose() (err error) {
	defer s.session.Recover(&err)
	var roleRead time.Time
	for s.ctx.Err() == nil {
		event, err := s.stream.Next(s.ctx)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if !event.Time.Before(roleRead) || time.Since(roleRead) > roleInterval {
			roleRead = time.Now()
			if s.session.Check() != nil {
				return context.Canceled
			}
		}
		event.Body, err = s.visible(event)
		if err != nil {
			return err
		}
		if event.Body != nil {
			select {
			case s.chosen <- event:
			case <-s.ctx.Done():
			}
		}
	}
	return nil
}

// visible returns what the session may see of an event that it wants, or nil.
func (s *Subscription) visible(event notify.Event) (*tree.Node, error) {
	if event.EndsPhase() {
		return event.Body, nil
	}
	m := s.session.service
	body := m.access.Notification(s.session.Author(), s.session.running(), event.Body)
	if body == nil {
		return nil, nil
	}
	root := tree.Build(m.schema.Root())
	root.Add(body)
	if matches, err := s.filter.Matches(root.Node()); err != nil || !matches {
		return nil, err
	}
	return body, nil
}
