package validate

import (
	"slices"

	"github.com/srconfd/srconfd/datastore/internal/xpath"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// Prune takes after, the result of applying edit to before, and deletes the
// nodes whose when condition has become false (RFC 7950 §8.3.2). A node that
// the edit itself supplies stays, so that Change refuses it and no input is
// silently lost.
func (v *Validator) Prune(before, after *tree.Node, edit *tree.Edit) *tree.Node {
	edits := make(editIndex)
	// A deletion can make another condition false, so go on until none does.
	for {
		var stale []tree.Path
		r := v.newRun(v.whens, false)
		r.onFalseWhen = func(parent *xpath.Cursor, s *schema.Node) {
			if path := parent.Path(); !edits.supplies(edit, path, s) {
				stale = append(stale, path.Child(s))
			}
		}
		r.checkChange(before, xpath.Root(after))
		if len(stale) == 0 {
			return after
		}
		before = after
		for _, path := range stale {
			parent, last := path[:len(path)-1], path[len(path)-1]
			if after.At(parent) != nil { // it may have gone with an ancestor
				after = tree.Update(after, parent, func(b *tree.Builder) { b.Delete(last.Schema) })
			}
		}
	}
}

// An editIndex finds the children of an edit by key, since there may be very many.
type editIndex map[*tree.Edit]map[tree.Step][]*tree.Edit

func (x editIndex) children(e *tree.Edit, step tree.Step) []*tree.Edit {
	if x[e] == nil {
		x[e] = make(map[tree.Step][]*tree.Edit)
		for _, child := range e.Children {
			at := tree.Step{Schema: child.Schema, Key: child.Node.Key()}
			x[e][at] = append(x[e][at], child)
		}
	}
	return x[e][step]
}

// supplies reports whether e writes anything to the child s of the node at parent.
func (x editIndex) supplies(e *tree.Edit, parent tree.Path, s *schema.Node) bool {
	switch {
	case e.Op.Removes():
		return false
	case e.Node.At(parent).Has(s):
		return true
	case len(parent) == 0:
		return slices.ContainsFunc(e.Children, func(child *tree.Edit) bool {
			return child.Schema == s && writes(child)
		})
	}
	return slices.ContainsFunc(x.children(e, parent[0]), func(child *tree.Edit) bool {
		return x.supplies(child, parent[1:], s)
	})
}

// writes reports whether e does more than lead the way to removals.
func writes(e *tree.Edit) bool {
	if e.Op.Removes() || e.ToDefault {
		return false
	}
	for member := range e.Node.Members() {
		if !member.IsKey() {
			return true
		}
	}
	return len(e.Children) == 0 || slices.ContainsFunc(e.Children, writes)
}
