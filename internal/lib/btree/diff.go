package btree

import "iter"

// A Change is one key that differs between two maps.
type Change[K, V any] struct {
	Key            K
	Old, New       V
	HasOld, HasNew bool
}

// Diff iterates in key order over the keys that differ between two maps of the
// same order. Nodes that they share are skipped unread.
func Diff[K any, V comparable](before, after Map[K, V]) iter.Seq[Change[K, V]] {
	return DiffFunc(before, after, func(a, b V) bool { return a == b })
}

// DiffFunc is [Diff] for values that need a function to compare them.
func DiffFunc[K, V any](before, after Map[K, V], equal func(a, b V) bool) iter.Seq[Change[K, V]] {
	return func(yield func(Change[K, V]) bool) {
		if before.root == after.root {
			return
		}
		compare := before.compare
		if compare == nil {
			compare = after.compare
		}
		a, b := newCursor(before.root), newCursor(after.root)
		for align(&a, &b); a.inLeaf() || b.inLeaf(); align(&a, &b) {
			var (
				change Change[K, V]
				order  int
			)
			switch {
			case !b.inLeaf():
				order = -1
			case !a.inLeaf():
				order = 1
			default:
				order = compare(a.keys[0], b.keys[0])
			}
			if order <= 0 {
				change.Key, change.Old = a.take()
				change.HasOld = true
			}
			if order >= 0 {
				change.Key, change.New = b.take()
				change.HasNew = true
			}
			if (order != 0 || !equal(change.Old, change.New)) && !yield(change) {
				return
			}
		}
	}
}

// A cursor holds what is still unread: the rest of one leaf, then a stack of
// runs of whole subtrees, none empty, with the leftmost on top.
type cursor[K, V any] struct {
	keys    []K
	values  []V
	pending [][]*node[K, V]
}

func newCursor[K, V any](root *node[K, V]) (c cursor[K, V]) {
	if root != nil {
		c.pending = append(make([][]*node[K, V], 0, max(root.height, 1)), []*node[K, V]{root})
	}
	return c
}

func (c *cursor[K, V]) inLeaf() bool { return len(c.keys) > 0 }

func (c *cursor[K, V]) take() (K, V) {
	key, value := c.keys[0], c.values[0]
	c.keys, c.values = c.keys[1:], c.values[1:]
	return key, value
}

// subtree returns the whole subtree that comes next, if one does.
func (c *cursor[K, V]) subtree() *node[K, V] {
	if c.inLeaf() || len(c.pending) == 0 {
		return nil
	}
	return c.pending[len(c.pending)-1][0]
}

func (c *cursor[K, V]) skip() {
	top := len(c.pending) - 1
	c.pending[top] = c.pending[top][1:]
	if len(c.pending[top]) == 0 {
		c.pending = c.pending[:top]
	}
}

func (c *cursor[K, V]) open() {
	n := c.subtree()
	c.skip()
	if n.height == 0 {
		c.keys, c.values = n.keys, n.values
	} else {
		c.pending = append(c.pending, n.children)
	}
}

// align advances both cursors to an item or the end. It opens the taller
// subtree first, so that shared ones meet at the same height and cancel.
func align[K, V any](a, b *cursor[K, V]) {
	for {
		switch x, y := a.subtree(), b.subtree(); {
		case x == nil && y == nil:
			return
		case x == y:
			a.skip()
			b.skip()
		case y == nil || x != nil && x.height >= y.height:
			a.open()
		default:
			b.open()
		}
	}
}
