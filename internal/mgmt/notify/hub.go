// Package notify distributes event notifications (RFC 5277) and builds those of
// RFC 6470. Filters, access control and encoding are the subscriber's business.
package notify

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/bind"
	"github.com/srconfd/srconfd/yang/schema"
)

// Stream is the name of the one event stream.
const Stream = "NETCONF"

// An Event is a notification and its eventTime.
type Event struct {
	Time time.Time
	Body *tree.Node
}

// Options bounds what a Hub holds. A zero field takes its default.
type Options struct {
	// Replay is how many events of RFC 6470 are kept for replay; 1000. A request
	// causes only a few of those, but one change can cause an event for every policy.
	Replay int
	// ReplayInAll is how many events of any kind are kept for replay; 131,072.
	ReplayInAll int
	// Queue is how many events a subscriber may fall behind; 1,048,576. They are
	// held once, however many subscribers have yet to read them.
	Queue int
	// Subscriptions is how many there may be at one time; 64.
	Subscriptions int
}

// An entry is a link in the one chain of events. The replay log and each
// subscription point into it, and what all of them have passed is garbage.
type entry struct {
	Event

	number int
	next   atomic.Pointer[entry]
}

func (e *entry) fromRFC6470() bool {
	return e.Body.Schema().Module().Name() == "ietf-netconf-notifications"
}

// computeDelay is how long a lazy event may hold on to what it is computed from.
const computeDelay = 100 * time.Millisecond

// A Hub passes events to subscribers and keeps the latest for replay. It is a
// state provider for /netconf/streams, and is safe for concurrent use.
type Hub struct {
	options Options
	state   *bind.Binding[netconfState]
	created time.Time

	replayComplete, notificationComplete *tree.Node

	mu          sync.Mutex
	aged        *entry // the last to have left the replay log, which begins after it
	newest      *entry
	rfc6470     int // how many such events the replay log holds
	subscribers []*Subscription
	computeDue  bool // a call of computeLazy is on its timer
}

// NewHub returns a Hub with an empty log.
func NewHub(s *schema.Schema, options Options) (*Hub, error) {
	streams, err := s.Find("/nc-notifications:netconf/streams")
	if err != nil {
		return nil, fmt.Errorf("notifications: %w", err)
	}
	start := new(entry)
	return &Hub{
		options: Options{
			Replay: cmp.Or(options.Replay, 1000), ReplayInAll: cmp.Or(options.ReplayInAll, 1<<17),
			Queue: cmp.Or(options.Queue, 1<<20), Subscriptions: cmp.Or(options.Subscriptions, 64),
		},
		aged:                 start,
		newest:               start,
		state:                bind.Must[netconfState](streams.Parent()),
		created:              time.Now(),
		replayComplete:       tree.Empty(streams.MustFind("/nc-notifications:replayComplete")),
		notificationComplete: tree.Empty(streams.MustFind("/nc-notifications:notificationComplete")),
	}, nil
}

// Publish sends a notification to every subscriber. It never waits for one, nor
// runs its filter: one that is too far behind is dropped. A lazy body is computed
// off the caller's goroutine, by its first reader or else shortly afterwards.
func (h *Hub) Publish(body *tree.Node) {
	h.mu.Lock()
	defer h.mu.Unlock()
	e := &entry{Event: Event{Time: time.Now(), Body: body}, number: h.newest.number + 1}
	h.newest.next.Store(e)
	h.newest = e
	if e.fromRFC6470() {
		h.rfc6470++
	}
	for h.rfc6470 > h.options.Replay || e.number-h.aged.number > h.options.ReplayInAll {
		h.aged = h.aged.next.Load()
		if h.aged.fromRFC6470() {
			h.rfc6470--
		}
	}
	if !h.computeDue {
		h.computeDue = true
		time.AfterFunc(computeDelay, func() { h.computeLazy(e) })
	}
	h.subscribers = slices.DeleteFunc(h.subscribers, func(s *Subscription) bool { return !s.announce(e) })
}

// computeLazy computes the lazy events from one on, which lets go of the trees that they compare.
func (h *Hub) computeLazy(from *entry) {
	h.mu.Lock()
	last := h.newest.number
	h.computeDue = false
	h.mu.Unlock()
	for e := from; e != nil && e.number <= last; e = e.next.Load() {
		e.Body.IsEmpty()
	}
}

type netconfState struct {
	Streams []stream `yang:"streams/stream"`
}

type stream struct {
	Name        string    `yang:"name"`
	Description string    `yang:"description"`
	Replays     bool      `yang:"replaySupport"`
	Created     time.Time `yang:"replayLogCreationTime"`
	Aged        time.Time `yang:"replayLogAgedTime"`
}

// State returns /netconf/streams.
func (h *Hub) State(*tree.Node) *tree.Node {
	top := h.state.Schema()
	root := tree.Build(top.Parent())
	root.Add(tree.Lazy(top, func() *tree.Node {
		h.mu.Lock()
		aged := h.aged.Time
		h.mu.Unlock()
		return h.state.Encode(netconfState{[]stream{{
			Name: Stream, Description: "Every notification of this server",
			Replays: true, Created: h.created, Aged: aged,
		}}})
	}))
	return root.Node()
}
