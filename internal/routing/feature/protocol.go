package feature

import (
	"sync"

	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A Protocol joins a feature to the driver of its speaker. The router calls it
// on the writer, so no method but Close may block. It hears only of published
// plans: never of a dry run or of a commit that failed.
type Protocol interface {
	// Start comes first. preserved tells whether forwarding outlived the previous
	// daemon. The driver calls wake, from any goroutine, when it has facts.
	Start(preserved bool, wake func())
	// Converge hands over the plan after each publication, changed or not.
	Converge(*plan.State)
	// Drain records at most limit facts in a pass that began from before.
	Drain(before *plan.State, pass *plan.Pass, limit int) (recorded int, more bool)
	// Synchronised reports whether the plan holds all that the protocol has to
	// learn after start-up. It is true if the protocol is not configured.
	Synchronised(*plan.State) bool
	// Close stops the driver and waits for it. Forwarding stays in place.
	Close()
}

// An Inbox carries facts from a driver to the router. A fact overwrites an earlier
// one of the same key, so the source never blocks, and a slow reader costs no
// more memory than there are keys. The zero value is ready for concurrent use.
type Inbox[K comparable, V any] struct {
	mu      sync.Mutex
	pending map[K]V
	order   []K
}

// Put records the latest value of a key.
func (b *Inbox[K, V]) Put(key K, value V) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.pending == nil {
		b.pending = map[K]V{}
	}
	if _, queued := b.pending[key]; !queued {
		b.order = append(b.order, key)
	}
	b.pending[key] = value
}

// Take removes at most limit values, of the keys that have waited longest.
func (b *Inbox[K, V]) Take(limit int) (values []V, more bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	taken := b.order[:min(limit, len(b.order))]
	for _, key := range taken {
		values = append(values, b.pending[key])
		delete(b.pending, key)
	}
	b.order = b.order[len(taken):]
	if len(b.order) == 0 {
		b.pending, b.order = nil, nil // a map keeps its largest size
	}
	return values, len(b.order) > 0
}
