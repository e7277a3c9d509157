// Package multimap holds sets of values by key, for indexes that say which
// entries depend on something.
package multimap

import (
	"iter"
	"maps"
)

// A Map holds a set of values for each key. The zero Map is empty and ready for use.
type Map[K, V comparable] struct {
	sets map[K]map[V]struct{}
}

// Add puts value in the key's set.
func (m *Map[K, V]) Add(key K, value V) {
	set := m.sets[key]
	if set == nil {
		if m.sets == nil {
			m.sets = map[K]map[V]struct{}{}
		}
		set = map[V]struct{}{}
		m.sets[key] = set
	}
	set[value] = struct{}{}
}

// Delete takes value out of the key's set. An emptied set gives its memory back.
func (m *Map[K, V]) Delete(key K, value V) {
	set := m.sets[key]
	delete(set, value)
	if len(set) == 0 {
		delete(m.sets, key)
	}
}

// Set adds value if present is true, and otherwise deletes it.
func (m *Map[K, V]) Set(key K, value V, present bool) {
	if present {
		m.Add(key, value)
	} else {
		m.Delete(key, value)
	}
}

// Has reports whether the key has any value.
func (m *Map[K, V]) Has(key K) bool { return len(m.sets[key]) > 0 }

// Values iterates over the key's set, in no order. Values may be deleted meanwhile.
func (m *Map[K, V]) Values(key K) iter.Seq[V] { return maps.Keys(m.sets[key]) }
