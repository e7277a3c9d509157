package router

import (
	"sync"
	"time"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/siddb"
	"github.com/srconfd/srconfd/yang/schema"
)

const (
	// conflictGap is the least time between two notifications of one kind of SID
	// conflict (RFC 9020, section 8).
	conflictGap = 5 * time.Second
	// conflictBacklog bounds those that wait their turn. State shows every conflict.
	conflictBacklog = 12
)

// A throttle passes notifications on, and spaces out those of SID conflicts.
type throttle struct {
	send  func(*tree.Node)
	mu    sync.Mutex
	lanes map[*schema.Node]*lane
}

type lane struct {
	timer   *time.Timer // nil while the next may go at once
	backlog []*tree.Node
}

func newThrottle(s *schema.Schema, send func(*tree.Node)) *throttle {
	events := siddb.NewConflictEvents(s)
	blocks := feature.Node(s.Root(), "ietf-segment-routing-mpls:segment-routing-srgb-collision")
	lanes := map[*schema.Node]*lane{events.Collision(): {}, events.OutOfRange(): {}, blocks: {}}
	return &throttle{send: send, lanes: lanes}
}

func (t *throttle) notify(event *tree.Node) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch l := t.lanes[event.Schema()]; {
	case l == nil:
		t.send(event)
	case l.timer == nil:
		t.send(event)
		l.timer = time.AfterFunc(conflictGap, func() { t.reopen(l) })
	case len(l.backlog) < conflictBacklog:
		l.backlog = append(l.backlog, event)
	}
}

func (t *throttle) reopen(l *lane) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(l.backlog) == 0 {
		l.timer = nil
		return
	}
	t.send(l.backlog[0])
	l.backlog = l.backlog[1:]
	l.timer.Reset(conflictGap)
}

// close drops what is waiting.
func (t *throttle) close() {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, l := range t.lanes {
		l.backlog = nil
		if l.timer != nil {
			l.timer.Stop()
		}
	}
}
