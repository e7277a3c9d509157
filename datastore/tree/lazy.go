package tree

import (
	"iter"
	"sync"

	"github.com/srconfd/srconfd/yang/schema"
)

// A Source computes the entries of a lazy list as they are read. It must be
// safe for concurrent use, and may also implement [Seeker].
type Source interface {
	// Get returns the entry with the given key, or nil.
	Get(Key) *Node
	// All iterates in key order, unless the list is keyless or user-ordered.
	All() iter.Seq[*Node]
}

// A Seeker is a [Source] that finds entries by leading keys without a scan.
type Seeker interface {
	WithPrefix(Key) iter.Seq[*Node]
}

func lazyList(source Source) List { return List{&listData{source: source}} }

func readSource(source Source, prefix Key, yield func(*Node) bool) {
	if seeker, ok := source.(Seeker); ok && prefix != "" {
		seeker.WithPrefix(prefix)(yield)
		return
	}
	for entry := range source.All() {
		if entry != nil && entry.Key().hasPrefix(prefix) && !yield(entry) {
			return
		}
	}
}

// Lazy returns a container or root that is computed once, when first read.
// compute may return nil.
func Lazy(s *schema.Node, compute func() *Node) *Node {
	d := &deferred{compute: compute}
	d.node = Node{schema: s, deferred: d}
	return &d.node
}

// A deferred holds its lazy node, so that the two take one allocation: a read of
// operational makes dozens that it never computes.
type deferred struct {
	node Node

	mu      sync.Mutex
	compute func() *Node // nil once it has given the result
	result  *Node
}

func (d *deferred) get() *Node {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.compute != nil {
		if n := d.compute().force(); !n.isAbsent() {
			d.result = n
		}
		d.compute = nil
	}
	return d.result
}

func (n *Node) force() *Node {
	if n == nil || n.deferred == nil {
		return n
	}
	return n.deferred.get()
}

// Map returns a lazy list of what f makes of each entry. f must keep the key,
// or return nil to leave the entry out.
func (l List) Map(f func(entry *Node) *Node) List {
	if l.data == nil {
		return l
	}
	return lazyList(mapped{l, f})
}

type mapped struct {
	list List
	f    func(*Node) *Node
}

func (m mapped) Get(key Key) *Node {
	if entry := m.list.Get(key); entry != nil {
		return m.f(entry)
	}
	return nil
}

func (m mapped) All() iter.Seq[*Node] { return m.WithPrefix("") }

func (m mapped) WithPrefix(prefix Key) iter.Seq[*Node] {
	return func(yield func(*Node) bool) {
		for entry := range m.list.WithPrefix(prefix) {
			entry = m.f(entry)
			if entry != nil && !yield(entry) {
				return
			}
		}
	}
}
