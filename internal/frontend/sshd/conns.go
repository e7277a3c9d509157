package sshd

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"time"
)

func (l Limits) withDefaults() Limits {
	return Limits{
		Pending:      cmp.Or(l.Pending, 256),
		Connections:  cmp.Or(l.Connections, 1024),
		Attempts:     cmp.Or(l.Attempts, 10),
		LoginTimeout: cmp.Or(l.LoginTimeout, time.Minute),
	}
}

// conn is an accepted connection.
type conn struct {
	source netip.Addr
	close  func()
}

// connTable holds the connections and enforces their limits.
type connTable struct {
	limits Limits

	mu      sync.Mutex
	pending []*conn // oldest first
	active  map[*conn]*Peer
}

func newConnTable(limits Limits) *connTable {
	return &connTable{limits: limits, active: map[*conn]*Peer{}}
}

// add takes in a new connection. When too many are waiting to log in, it closes
// and returns the oldest of the address that has the most. Refusing the newcomer
// instead would let one stalled client lock everybody out.
func (t *connTable) add(c *conn) (evicted *conn) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.pending = append(t.pending, c)
	if len(t.pending) <= t.limits.Pending {
		return nil
	}
	counts := map[netip.Addr]int{}
	for _, p := range t.pending {
		counts[p.source]++
	}
	evicted = slices.MaxFunc(t.pending, func(a, b *conn) int { return counts[a.source] - counts[b.source] })
	t.leavePending(evicted)
	evicted.close()
	return evicted
}

func (t *connTable) leavePending(c *conn) {
	t.pending = slices.DeleteFunc(t.pending, func(p *conn) bool { return p == c })
}

func (t *connTable) loggedIn(c *conn, peer *Peer) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.active) >= t.limits.Connections && !peer.Recovery {
		return fmt.Errorf("the limit of %d connections is reached", t.limits.Connections)
	}
	t.leavePending(c)
	t.active[c] = peer
	return nil
}

func (t *connTable) remove(c *conn) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.leavePending(c)
	delete(t.active, c)
}

// peers returns the connections that have logged in.
func (t *connTable) peers() map[*conn]*Peer {
	t.mu.Lock()
	defer t.mu.Unlock()
	return maps.Clone(t.active)
}
