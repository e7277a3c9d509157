package mgmt

import (
	"cmp"
	"iter"
	"slices"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/filter"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// A Comparison says what to compare (RFC 9144).
type Comparison struct {
	Source, Target datastore.Name
	// Filter is nil to compare everything.
	Filter *filter.Filter
	// All includes the state that only operational can have.
	All bool
	// Origins gives each value from operational its origin.
	Origins bool
}

// A Patch is the YANG Patch (RFC 8072) that turns one tree into another.
type Patch struct{ source, target side }

// A side is one of the two datastores of a comparison.
type side struct {
	root    *tree.Node // readable and filtered
	origins bool
}

// A PatchEdit is one entry of a [Patch].
type PatchEdit struct {
	Operation string // create, delete, replace, insert or move
	Target    tree.Path
	// Where is first, last or after in a list that the user orders. Point is the entry that after refers to.
	Where string
	Point tree.Path
	// Value and SourceValue are the container or list entry at Target, and for any other kind of
	// node its parent. Each is nil if that side has no value.
	Value, SourceValue *tree.Node
}

// Compare returns the differences in what the caller may read of two datastores.
// The patch is nil if the filter selects nothing of either.
func (c Call) Compare(q Comparison) (*Patch, error) {
	if err := c.require(c.standard().compare); err != nil {
		return nil, err
	}
	source, err := c.side(q, q.Source)
	if err != nil {
		return nil, err
	}
	target, err := c.side(q, q.Target)
	if err != nil {
		return nil, err
	}
	if q.Filter != nil && holdsNoData(source.root) && holdsNoData(target.root) {
		return nil, nil
	}
	return &Patch{source, target}, nil
}

func (c Call) side(q Comparison, name datastore.Name) (side, error) {
	query := Query{Source: name}
	if q.Filter != nil {
		query.Filter = *q.Filter
	}
	operational := name == datastore.Operational
	if operational && q.Source != q.Target && !q.All {
		query.Filter = query.Filter.WithConfig(true)
	}
	root, err := c.read(query)
	return side{root: root, origins: operational && q.Origins}, err
}

// holdsNoData reports whether n is only containers and lazy lists that prove to be empty.
func holdsNoData(n *tree.Node) bool {
	if n == nil {
		return true
	}
	if s := n.Schema(); s.Kind() != schema.Container || s.Presence() {
		return false
	}
	for s := range n.Members() {
		switch {
		case s.Kind() == schema.Container && holdsNoData(n.Child(s)):
		case s.Kind() == schema.List && n.List(s).IsEmpty():
		default:
			return false
		}
	}
	return true
}

// Edits iterates in an order in which they can be applied. It computes them as it
// goes; see [Session.Recover].
func (p *Patch) Edits() iter.Seq[PatchEdit] {
	return func(yield func(PatchEdit) bool) {
		emit := func(e PatchEdit) bool {
			e.Value = p.target.withOrigin(e.Target, e.Value)
			e.SourceValue = p.source.withOrigin(e.Target, e.SourceValue)
			return yield(e)
		}
		for change := range tree.Diff(p.source.root, p.target.root) {
			more := true
			switch kind := change.Schema().Kind(); {
			case kind == schema.LeafList:
				more = leafListEdits(change, emit)
			case kind != schema.Container || !holdsNoData(change.Old) || !holdsNoData(change.New):
				more = emit(editFor(change))
			}
			if !more {
				return
			}
		}
	}
}

func editFor(c tree.Change) PatchEdit {
	e := PatchEdit{Target: c.Path}
	switch c.Kind {
	case tree.Created:
		e.Operation, e.Value = "create", c.New
	case tree.Deleted:
		e.Operation, e.SourceValue = "delete", c.Old
	case tree.Modified:
		e.Operation, e.SourceValue, e.Value = "replace", c.Old, c.New
	case tree.Moved:
		e.Operation, e.SourceValue = "move", c.Old
	}
	if c.Schema().OrderedByUser() && c.Kind != tree.Deleted {
		if c.Kind == tree.Created {
			e.Operation = "insert"
		}
		e.Where = "first"
		if c.After != "" {
			e.Where, e.Point = "after", sibling(c.Path, c.After)
		}
	}
	return e
}

// leafListEdits yields an edit for each value, since a patch cannot address them together.
func leafListEdits(c tree.Change, yield func(PatchEdit) bool) bool {
	s := c.Schema()
	before, after := c.Old.LeafList(s), c.New.LeafList(s)
	create := PatchEdit{Operation: "create"}
	if s.OrderedByUser() {
		// What follows the common start is deleted, and inserted again in its new order.
		same := 0
		for same < min(len(before), len(after)) && before[same] == after[same] {
			same++
		}
		before, after = before[same:], after[same:]
		create = PatchEdit{Operation: "insert", Where: "last"}
	} else {
		before, after = without(before, after), without(after, before)
	}
	only := func(parent *tree.Node, value schema.Value) (tree.Path, *tree.Node) {
		b := tree.Rebuild(parent)
		b.SetLeafList(s, []schema.Value{value})
		b.SetLeafOrigin(s, parent.LeafOrigin(s))
		return sibling(c.Path, tree.KeyOf(value)), b.Node()
	}
	for _, value := range before {
		path, n := only(c.Old, value)
		if !yield(PatchEdit{Operation: "delete", Target: path, SourceValue: n}) {
			return false
		}
	}
	for _, value := range after {
		create.Target, create.Value = only(c.New, value)
		if !yield(create) {
			return false
		}
	}
	return true
}

func without(values, others []schema.Value) []schema.Value {
	excluded := make(map[schema.Value]bool, len(others))
	for _, value := range others {
		excluded[value] = true
	}
	return slices.DeleteFunc(slices.Clone(values), func(value schema.Value) bool { return excluded[value] })
}

// sibling returns path with another key in its last step.
func sibling(path tree.Path, key tree.Key) tree.Path {
	path = path.Clone()
	path[len(path)-1].Key = key
	return path
}

// withOrigin gives a value the origin that it inherits, since a patch holds it without its ancestors.
func (d side) withOrigin(path tree.Path, n *tree.Node) *tree.Node {
	if n == nil || !d.origins {
		return n
	}
	inherited, above := tree.Inherited, d.root
	for i := range len(path) - 1 {
		above = above.At(path[i : i+1])
		inherited = cmp.Or(above.Origin(), inherited)
	}
	b := tree.Rebuild(n)
	b.SetOrigin(cmp.Or(n.Origin(), inherited))
	if s := path[len(path)-1].Schema; s != n.Schema() {
		b.SetLeafOrigin(s, cmp.Or(n.LeafOrigin(s), inherited))
	}
	return b.Node()
}
