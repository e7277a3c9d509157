package router

import (
	"context"

	"github.com/srconfd/srconfd/internal/routing/feature"
)

// Env returns the shared tables, for reading a [Router.Snapshot].
func (r *Router) Env() *feature.Env { return r.env }

// Responds waits for a turn as the writer, and reports whether it got one
// before ctx ended. A router that does not respond can neither commit nor repair.
func (r *Router) Responds(ctx context.Context) bool {
	select {
	case r.writer <- struct{}{}:
		r.unlock()
		return true
	case <-ctx.Done():
		return false
	}
}
