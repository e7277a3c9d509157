package endurance_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/srconfd/srconfd/internal/cli/client"
)

func refused(err error) bool {
	_, is := errors.AsType[client.Errors](err)
	return is
}

// A load is a mix of clients: a writer for each tenant, short visits, and a flapping link.
type load struct {
	router  *router
	tenants []*tenant
	pause   time.Duration // each client's mean rest between steps

	trial                    sync.RWMutex // a confirmed commit shuts other writers out
	commits, sessions, flaps atomic.Int64
}

// repeat takes steps until stop ends or one fails.
func (l *load) repeat(stop context.Context, pause time.Duration, step func() error) error {
	for {
		select {
		case <-stop.Done():
			return nil
		case <-time.After(rand.N(2*pause + 1)):
		}
		if err := step(); err != nil {
			return err
		}
	}
}

// write is a tenant's client. ctx bounds its requests, and stop ends it between them.
func (l *load) write(ctx, stop context.Context, n *tenant, s *client.Session) error {
	return l.repeat(stop, l.pause, func() (err error) {
		if way := rand.N(10); way < 2 {
			l.trial.Lock()
			defer l.trial.Unlock()
			err = n.try(ctx, s, l.router.segments, way == 0)
		} else {
			l.trial.RLock()
			defer l.trial.RUnlock()
			err = n.commit(ctx, s, l.router.segments)
		}
		if err == nil {
			l.commits.Add(1)
		}
		return err
	})
}

// visit opens short sessions that read, subscribe or get refused, and often just hang up.
func (l *load) visit(ctx, stop context.Context) error {
	requests := []struct {
		operation string
		refused   bool
	}{
		{operation: "<get/>"},
		{operation: getRunning},
		{operation: `<get><filter type="xpath" select="//route[installed='false']"/></get>`},
		{operation: "<create-subscription/>"},
		{operation: "<create-subscription><startTime>2000-01-01T00:00:00Z</startTime></create-subscription>"},
		{operation: editConfig("running", "<nonsense/>"), refused: true},
		{operation: "<get><unclosed></get>", refused: true},
	}
	return l.repeat(stop, 2*l.pause, func() error {
		s, err := l.router.dial(ctx, client.Options{Base10Only: rand.N(4) == 0})
		if err != nil {
			return err
		}
		defer s.Abort()
		l.sessions.Add(1)
		request := requests[rand.N(len(requests))]
		if _, err := s.Call(ctx, request.operation); refused(err) != request.refused || err != nil && !refused(err) {
			return errors.Join(fmt.Errorf("unexpected answer to %s", request.operation), err)
		}
		if rand.N(2) == 0 {
			return nil
		}
		return s.Close()
	})
}

func (l *load) flap(stop context.Context) error {
	return l.repeat(stop, 2*l.pause+10*time.Millisecond, func() error {
		return l.router.setCarrier(l.flaps.Add(1)%2 == 0)
	})
}
