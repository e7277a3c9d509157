package validate

import (
	"slices"
	"strings"
	"sync/atomic"

	"github.com/srconfd/srconfd/datastore/internal/xpath"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/lib/btree"
	"github.com/srconfd/srconfd/yang/schema"
)

// An index counts terms drawn from every instance of one container or list, so
// that a constraint can tell without a scan that it has nothing to find.
//
// It is built when first asked for. From then on it describes the tree that was
// validated last and moves to the next by a diff, so it is right whether or not
// that tree was committed.
type index struct {
	route []*schema.Node // from the root down to the container or list
	terms func(r *run, c *xpath.Cursor) []string
	last  atomic.Pointer[tally]
}

// A tally is an index of one tree. It is immutable.
type tally struct {
	root    *tree.Node
	counts  btree.Map[string, int]
	repeats int // occurrences of a term beyond its first
}

func (c *compiler) newIndex(s *schema.Node, terms func(*run, *xpath.Cursor) []string) *index {
	x := &index{route: routeFrom(c.root, s), terms: terms}
	c.indexes = append(c.indexes, x)
	return x
}

// routeFrom returns the nodes on the way down from an ancestor to s, with s.
func routeFrom(ancestor, s *schema.Node) (route []*schema.Node) {
	for ; s != ancestor; s = s.Parent() {
		route = append(route, s)
	}
	slices.Reverse(route)
	return route
}

// tally returns the index of the tree that r is changing to.
func (x *index) tally(r *run) *tally { return x.tallyOf(r, r.changed) }

// earlierTally returns the index of the tree that r is changing from.
func (x *index) earlierTally(r *run) *tally {
	if r.earlier[x] == nil {
		if r.earlier == nil {
			r.earlier = make(map[*index]*tally)
		}
		r.earlier[x] = x.tallyOf(r, r.previous)
	}
	return r.earlier[x]
}

func (x *index) tallyOf(r *run, root *tree.Node) *tally {
	old := x.last.Load()
	if old == nil {
		old = &tally{root: tree.Empty(root.Schema()), counts: btree.New[string, int](strings.Compare)}
	}
	if old.root == root {
		return old
	}
	counts, repeats := old.counts.Edit(), old.repeats
	adjust := func(terms []string, by int) {
		for _, term := range terms {
			n, _ := counts.Get(term)
			repeats += max(n+by-1, 0) - max(n-1, 0)
			if n+by == 0 {
				counts.Delete(term)
			} else {
				counts.Set(term, n+by)
			}
		}
	}
	terms := func(c *xpath.Cursor) []string {
		if c.Node() == nil {
			return nil
		}
		return x.terms(r, c)
	}
	diffAlong(x.route, xpath.Root(old.root), xpath.Root(root), func(before, after *xpath.Cursor) {
		if was, is := terms(before), terms(after); !slices.Equal(was, is) {
			adjust(was, -1)
			adjust(is, +1)
		}
	})
	t := &tally{root, counts.Map(), repeats}
	x.last.Store(t)
	return t
}

// diffAlong visits the nodes at the end of a route that differ between two trees.
func diffAlong(route []*schema.Node, before, after *xpath.Cursor, visit func(before, after *xpath.Cursor)) {
	switch was, is := before.Node(), after.Node(); {
	case was == is:
	case len(route) == 0:
		visit(before, after)
	case route[0].Kind() == schema.List:
		for old, entry := range tree.DiffList(was.List(route[0]), is.List(route[0])) {
			diffAlong(route[1:], before.Enter(route[0], old), after.Enter(route[0], entry), visit)
		}
	default:
		diffAlong(route[1:], before.Enter(route[0], was.Child(route[0])),
			after.Enter(route[0], is.Child(route[0])), visit)
	}
}

// indexValues lets a constraint about a leaf ignore entries that come and go in the
// lists that it only looks the leaf's value up in, unless some leaf has that key.
func (c *compiler) indexValues(constraint *constraint, leaf *schema.Node) {
	if len(leaf.Defaults()) > 0 || !leaf.Config() {
		return
	}
	for _, read := range constraint.reads {
		scans := func(other xpath.Read) bool { return other.Node == read.Node && !other.ByValue }
		if read.ByValue && !slices.ContainsFunc(constraint.reads, scans) {
			constraint.looksUp = append(constraint.looksUp, read.Node)
		}
	}
	if constraint.looksUp == nil {
		return
	}
	constraint.values = c.newIndex(leaf.Parent(), func(_ *run, parent *xpath.Cursor) (terms []string) {
		for _, v := range valuesOf(parent.Node(), leaf) {
			terms = append(terms, v.String())
		}
		return terms
	})
}

func valuesOf(parent *tree.Node, leaf *schema.Node) []schema.Value {
	if leaf.Kind() == schema.LeafList {
		return parent.LeafList(leaf)
	}
	if v := parent.Leaf(leaf); !v.IsZero() {
		return []schema.Value{v}
	}
	return nil
}

// concerns reports whether adding or removing these entries of a list can matter to the
// constraint. They can only through a leaf that keeps one's key as its value: a leaf that
// is new or changed is checked for its own sake.
func (r *run) concerns(constraint *constraint, list *schema.Node, entries []*tree.Node) bool {
	if !slices.Contains(constraint.looksUp, list) {
		return true
	}
	before := constraint.values.earlierTally(r).counts
	after := constraint.values.tally(r).counts
	return slices.ContainsFunc(entries, func(entry *tree.Node) bool {
		key := entry.Leaf(list.Keys()[0]).String()
		_, was := before.Get(key)
		_, is := after.Get(key)
		return was && is
	})
}
