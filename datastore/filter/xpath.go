package filter

import (
	"errors"

	"github.com/srconfd/srconfd/datastore/internal/xpath"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// XPath compiles an XPath filter. A bare name matches in any module, and a
// prefix that namespaces does not know is read as a module's name or prefix.
func XPath(s *schema.Schema, text string, namespaces func(prefix string) (uri string, ok bool)) (Filter, error) {
	query, err := xpath.CompileQuery(s, text, namespaces)
	return Filter{query: query}, queryError(err)
}

func queryError(err error) error {
	if err == nil {
		return nil
	}
	tag := tree.TagInvalidValue
	if errors.Is(err, xpath.ErrTooCostly) {
		tag = tree.TagResourceDenied
	}
	return tree.Errorf(tag, nil, "XPath filter: %w", err)
}

func (f Filter) applyQuery(root *tree.Node) (*tree.Node, error) {
	if !f.query.SelectsNodes() {
		err := errors.New("the expression gives a value, not nodes; write a path and put conditions in [ ]")
		return nil, queryError(err)
	}
	top := xpath.Root(root)
	selected, err := xpath.NewEvaluator(xpath.View{}).Select(f.query, top)
	if err != nil {
		return nil, queryError(err)
	}
	return f.sieve.gather(top, tree.Intended, selected), nil
}

// gather builds what is kept of the container or list entry at c, given the
// selected nodes at and below it in document order.
func (sv sieve) gather(c *xpath.Cursor, inherited tree.Origin, selected []*xpath.Cursor) *tree.Node {
	var whole *tree.Node
	if len(selected) > 0 && selected[0].Toward(c) == nil {
		whole, selected = sv.whole(c.Node(), inherited, sv.depth), selected[1:]
		if sv.depth == 0 {
			return whole
		}
	}
	p, lists := sv.newPart(c.Node(), inherited), sv.newPart(c.Node(), inherited)
	var values []schema.Value
	for len(selected) > 0 {
		child, n := selected[0].Toward(c), 1
		for n < len(selected) && selected[n].Toward(c).Same(child) {
			n++
		}
		switch s := child.Schema(); {
		case isLeaf(s):
			values = append(values, child.Value())
			if n == len(selected) || selected[n].Toward(c).Schema() != s {
				p.takeValues(s, values)
				values = values[:0]
			}
		case child.Node() == nil:
			lists.take(s, sv.depth)
		default:
			p.add(sv.gather(child, p.origin, selected[:n]))
		}
		selected = selected[n:]
	}
	return combine(combine(whole, lists.node()), p.node())
}

// combine joins two selections from one node. Entries without keys cannot be
// paired, so a list of them is taken from the first alone, which has them all.
func combine(all, some *tree.Node) *tree.Node {
	if all == nil || some == nil {
		return tree.Union(all, some)
	}
	b := tree.Rebuild(all)
	for s := range some.Members() {
		switch {
		case !all.Has(s):
			b.Copy(some, s)
		case isLeaf(s):
		case s.Kind() != schema.List:
			b.Add(combine(all.Child(s), some.Child(s)))
		case len(s.Keys()) > 0:
			b.SetList(s, all.List(s).Map(func(entry *tree.Node) *tree.Node {
				return combine(entry, some.List(s).Get(entry.Key()))
			}))
		}
	}
	return b.Node()
}
