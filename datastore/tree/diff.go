package tree

import (
	"iter"
	"slices"

	"github.com/srconfd/srconfd/internal/lib/btree"
	"github.com/srconfd/srconfd/yang/schema"
)

// A ChangeKind says what happened to a node.
type ChangeKind uint8

// The kinds of change. Only a leaf, leaf-list or anydata is Modified, and only
// an entry of a user-ordered list is Moved.
const (
	Created ChangeKind = iota + 1
	Deleted
	Modified
	Moved
)

// String returns the kind in lower case.
func (k ChangeKind) String() string {
	return [...]string{"unchanged", "created", "deleted", "modified", "moved"}[k]
}

// A Change is one difference between two trees. A subtree that is created or
// deleted is one change, and so is any difference in a leaf-list.
type Change struct {
	Kind ChangeKind
	Path Path
	// Old and New are the container or list entry at Path. For a leaf, leaf-list
	// or anydata they are its parent.
	Old, New *Node
	// After is the entry that a created or moved entry of a user-ordered list
	// follows, or "" if it is first.
	After Key
}

// Schema returns the definition of the node that changed.
func (c Change) Schema() *schema.Node { return c.Path[len(c.Path)-1].Schema }

// Diff iterates over the changes that lead from one tree to the other, in an
// order in which they can be applied. It skips what the two share, so it
// costs what the change costs. Origins are ignored.
func Diff(before, after *Node) iter.Seq[Change] {
	return func(yield func(Change) bool) {
		d := differ{yield: yield, path: make(Path, 0, 12)}
		d.nodes(before, after)
	}
}

// Equal reports whether two nodes have the same content, origins apart.
func Equal(a, b *Node) bool {
	if a == b { // before force, which would fetch every shared entry from memory
		return true
	}
	a, b = a.force(), b.force()
	switch {
	case a == b:
		return true
	case a.isAbsent() || b.isAbsent():
		return a.isAbsent() && b.isAbsent()
	case a.schema != b.schema || a.Key() != b.Key():
		return false
	case a.leaves == b.leaves && slices.Equal(a.branches, b.branches):
		return true
	}
	d := differ{}
	return d.nodes(a, b)
}

// DiffList iterates in key order over the entries whose content differs. The
// first of a pair is nil for a new entry, the second for a deleted one. A
// change of order alone shows only in [SameOrder].
func DiffList(before, after List) iter.Seq2[*Node, *Node] {
	return func(yield func(*Node, *Node) bool) {
		if before == after {
			return
		}
		for c := range btree.DiffFunc(before.materialize().stored(), after.materialize().stored(), Equal) {
			if !yield(c.Old, c.New) {
				return
			}
		}
	}
}

// SameOrder reports whether the entries that both lists have are in the same
// order in each.
func SameOrder(a, b List) bool { return len(movedKeys(a.materialize(), b.materialize())) == 0 }

// A differ's methods return false to stop. Without a yield function it stops at
// the first difference.
type differ struct {
	yield func(Change) bool
	path  Path
}

func (d *differ) emit(step Step, c Change) bool {
	if d.yield == nil {
		return false
	}
	c.Path = d.path.Append(step)
	return d.yield(c)
}

func (d *differ) nodes(a, b *Node) bool {
	if a == b {
		return true
	}
	a, b = a.force(), b.force()
	if a == b {
		return true
	}
	either := a
	if either == nil {
		either = b
	}
	sameLeaves := a != nil && b != nil && a.leaves == b.leaves
	was, is := a.scanRecords(), b.scanRecords()
	for _, s := range either.schema.Children() {
		ok := true
		switch {
		case isInline(s):
			ok = sameLeaves || d.records(s, &was, &is)
		case s.Kind() == schema.List:
			ok = d.lists(s, a.List(s), b.List(s))
		case a.branch(s).node != b.branch(s).node:
			ok = d.children(Step{Schema: s}, a.Child(s), b.Child(s))
		}
		if !ok {
			return false
		}
	}
	return true
}

func (d *differ) records(s *schema.Node, a, b *recordScan) bool {
	x, y := a.next(s), b.next(s)
	kind := Modified
	switch {
	case x == y:
		return true
	case x == "":
		kind = Created
	case y == "":
		kind = Deleted
	}
	return d.emit(Step{Schema: s}, Change{Kind: kind, Old: a.node, New: b.node})
}

func (d *differ) children(step Step, a, b *Node) bool {
	switch {
	case a == b:
		return true
	case a == nil:
		return d.emit(step, Change{Kind: Created, New: b})
	case b == nil:
		return d.emit(step, Change{Kind: Deleted, Old: a})
	case d.yield == nil:
		return d.nodes(a, b)
	}
	d.path = append(d.path, step)
	ok := d.nodes(a, b)
	d.path = d.path[:len(d.path)-1]
	return ok
}

// lists reports new and moved entries of a user-ordered list last and in their
// new order, so that the entry that each follows is already in its place.
func (d *differ) lists(s *schema.Node, a, b List) bool {
	if a == b {
		return true
	}
	a, b = a.materialize(), b.materialize()
	ordered := b.data != nil && b.data.order != nil
	var placed []Key
	for c := range btree.Diff(a.stored(), b.stored()) {
		key := c.Key
		if len(s.Keys()) == 0 {
			key = ""
		}
		if ordered && c.Old == nil {
			placed = append(placed, key)
		} else if !d.children(Step{s, key}, c.Old, c.New) {
			return false
		}
	}
	if !ordered {
		return true
	}
	placed = append(placed, movedKeys(a, b)...)
	b.data.order.sort(placed)
	for _, key := range placed {
		c := Change{Kind: Moved, Old: a.Get(key), New: b.Get(key), After: b.previous(key)}
		if c.Old == nil {
			c.Kind = Created
		}
		if !d.emit(Step{s, key}, c) {
			return false
		}
	}
	return true
}
