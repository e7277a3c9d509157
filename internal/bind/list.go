package bind

import (
	"iter"
	"reflect"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// A List is a field for a list that may be long. Entries are decoded as they are
// read, so one that is not wanted costs nothing. The zero List is empty.
type List[T any] struct {
	entries tree.List
	binding Binding[T]
}

// All iterates in the order of [tree.List.All].
func (l List[T]) All() iter.Seq[T] {
	return func(yield func(T) bool) {
		for entry := range l.entries.All() {
			if !yield(l.binding.Decode(entry)) {
				return
			}
		}
	}
}

// Get returns the entry whose key leaves have these values.
func (l List[T]) Get(key ...schema.Value) (value T, ok bool) {
	entry := l.entries.Get(tree.KeyOf(key...))
	if entry == nil {
		return value, false
	}
	return l.binding.Decode(entry), true
}

// Len returns the number of entries.
func (l List[T]) Len() int { return l.entries.Len() }

// Entries returns the list as the tree holds it.
func (l List[T]) Entries() tree.List { return l.entries }

// anyList is a *List[T] whose T is known only to reflection.
type anyList interface {
	entryType() reflect.Type
	attach(tree.List, *group)
	Entries() tree.List
}

func (List[T]) entryType() reflect.Type { return reflect.TypeFor[T]() }

func (l *List[T]) attach(entries tree.List, entry *group) {
	l.entries, l.binding = entries, Binding[T]{entry}
}
