package kernel

import (
	"maps"
	"slices"
)

// An index lists what depends on each key, so that an event costs only what it affects.
type index[K, V comparable] map[K]map[V]struct{}

// mark adds a value to a key's list, or removes it. Nothing is listed under the zero key.
func (x index[K, V]) mark(key K, value V, listed bool) {
	var zero K
	switch {
	case key == zero:
	case !listed:
		delete(x[key], value)
		if len(x[key]) == 0 {
			delete(x, key)
		}
	case x[key] == nil:
		x[key] = map[V]struct{}{value: {}}
	default:
		x[key][value] = struct{}{}
	}
}

// list returns a copy, so the caller may change the index as it goes.
func (x index[K, V]) list(key K) []V { return slices.Collect(maps.Keys(x[key])) }
