package tree

import (
	"slices"

	"github.com/srconfd/srconfd/yang/schema"
)

// Defaults says which defaults [WithDefaults] fills in.
type Defaults struct {
	// State includes the defaults of nodes that are not configuration.
	State bool
	// When, if set, decides whether the when conditions of s hold for a child
	// of the node at parent. Without it they are taken to hold.
	When func(parent Path, s *schema.Node) bool
}

// WithDefaults returns a lazy view of root in which the defaults that apply are
// present, with the origin [Default]. This is RFC 6243's report-all; filters
// are to be applied after it.
func WithDefaults(root *Node, options Defaults) *Node { return options.fill(root, nil) }

func (o Defaults) fill(n *Node, path Path) *Node {
	n = n.force()
	if n == nil || n.stub {
		return n
	}
	b := Rebuild(n)
	for _, s := range n.schema.Children() {
		switch {
		case isInline(s):
			if len(s.Defaults()) > 0 && !b.Has(s) && o.applies(n, path, s) {
				b.SetLeafList(s, s.Defaults())
				b.SetLeafOrigin(s, Default)
			}
		case !o.reaches(s):
		case s.Kind() == schema.List:
			b.SetList(s, n.List(s).Map(func(entry *Node) *Node { return o.fill(entry, o.descend(path, entry)) }))
		case b.Has(s) || isStructural(s):
			b.Add(Lazy(s, func() *Node {
				child := n.Child(s)
				if child == nil && isStructural(s) && o.applies(n, path, s) {
					child = Empty(s)
				}
				return o.fill(child, o.descend(path, child))
			}))
		}
	}
	return b.Node()
}

func (o Defaults) descend(path Path, child *Node) Path {
	if o.When == nil {
		return nil
	}
	return path.Append(child.Step())
}

func (o Defaults) applies(parent *Node, path Path, s *schema.Node) bool {
	return (o.State || s.Config()) && parent.InActiveCase(s) &&
		(o.When == nil || len(s.Whens()) == 0 || o.When(path, s))
}

// reaches reports whether there is a default to fill in at or below s.
func (o Defaults) reaches(s *schema.Node) bool {
	return s.Kind().IsData() && (o.State || s.Config()) &&
		(len(s.Defaults()) > 0 || slices.ContainsFunc(s.Children(), o.reaches))
}

// WithoutDefaults returns a lazy view of n that leaves out every leaf and
// leaf-list whose value is its default. This is RFC 6243's trim.
func WithoutDefaults(n *Node) *Node {
	n = n.force()
	if n == nil {
		return nil
	}
	b := Rebuild(n)
	for s := range n.members {
		switch {
		case isInline(s):
			if n.IsDefault(s) {
				b.Delete(s)
			}
		case s.Kind() == schema.List:
			b.SetList(s, n.List(s).Map(WithoutDefaults))
		case n.branch(s).node.deferred == nil:
			b.Add(WithoutDefaults(n.Child(s)))
		default:
			b.Add(Lazy(s, func() *Node { return WithoutDefaults(n.Child(s)) }))
		}
	}
	return b.Node()
}

// IsDefault reports whether a leaf or leaf-list is set, and to its default.
func (n *Node) IsDefault(s *schema.Node) bool {
	return len(s.Defaults()) > 0 && n.record(s).data == packValues(s, s.Defaults())
}
