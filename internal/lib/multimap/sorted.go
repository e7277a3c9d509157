package multimap

import (
	"iter"

	"github.com/srconfd/srconfd/internal/lib/btree"
)

// A Sorted is a [Map] for large sets whose values mostly arrive in order, as forwarding
// entries do. It then needs no hashing and less memory. The zero Sorted is ready for use.
type Sorted[K comparable, V interface{ Compare(V) int }] struct {
	sets map[K]*btree.Editor[V, struct{}]
}

// Set adds value to the key's set if present is true, and otherwise deletes it.
func (m *Sorted[K, V]) Set(key K, value V, present bool) {
	set := m.sets[key]
	switch {
	case present && set == nil:
		if m.sets == nil {
			m.sets = map[K]*btree.Editor[V, struct{}]{}
		}
		set = btree.New[V, struct{}](V.Compare).Edit()
		m.sets[key] = set
		set.Set(value, struct{}{})
	case present:
		set.Set(value, struct{}{})
	case set != nil:
		set.Delete(value)
		if set.Len() == 0 {
			delete(m.sets, key)
		}
	}
}

// Values iterates in order over the key's set, as it is when the iteration begins.
func (m *Sorted[K, V]) Values(key K) iter.Seq[V] {
	return func(yield func(V) bool) {
		set := m.sets[key]
		if set == nil {
			return
		}
		for value := range set.Map().All() {
			if !yield(value) {
				return
			}
		}
	}
}
