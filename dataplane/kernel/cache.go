package kernel

import (
	"sync"
	"sync/atomic"
)

// A cache holds one of our tables that the kernel can only list whole. Our own
// writes keep it up to date, and an event of anyone else's has it read again.
type cache[T any] struct {
	fresh atomic.Bool

	mu    sync.Mutex
	value T
}

// invalidate does not wait for a use to end.
func (c *cache[T]) invalidate() { c.fresh.Store(false) }

// use passes the table to f, which must enter in it whatever it changes in the kernel.
func (c *cache[T]) use(b *Backend, read func() (T, error), f func(*T) error) error {
	watched := b.watcher.Load() != nil && b.Sync() == nil
	c.mu.Lock()
	defer c.mu.Unlock()
	if wasFresh := c.fresh.Swap(true); !wasFresh || !watched {
		value, err := read()
		if err != nil {
			c.invalidate()
			return err
		}
		c.value = value
	}
	return f(&c.value)
}

// invalidateCaches is for when events may have been missed.
func (b *Backend) invalidateCaches() {
	b.rules.invalidate()
	b.filters.invalidate()
	b.traffic.invalidate()
}
