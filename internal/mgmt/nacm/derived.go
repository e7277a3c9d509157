package nacm

import (
	"slices"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// Derived is state whose text can quote other trees, and so could show what rules hide there.
type Derived struct {
	// Container lies outside any list.
	Container *schema.Node
	// Sources are the top-level nodes that it can quote.
	Sources []*schema.Node
	// Censor returns the container without what quotes them.
	Censor func(*tree.Node) *tree.Node
}

// AddDerived has [Control.Readable] censor the state for those who may not read
// all of its sources, unless a rule whose path names it permits them. It must
// be called before the first decision.
func (c *Control) AddDerived(d Derived) { c.derived = append(c.derived, d) }

func (c *Control) censor(who datastore.Author, running, root *tree.Node) *tree.Node {
	for _, d := range c.derived {
		path := tree.PathTo(d.Container)
		hidden := func(source *schema.Node) bool { return !c.ReadsAll(who, running, tree.PathTo(source)) }
		if !holds(root, path[0].Schema) || !slices.ContainsFunc(d.Sources, hidden) {
			continue
		}
		if r := c.view(who, running, read).at(path).decider(); r == nil || len(r.path) < len(path) {
			root = replaceLazily(root, path, d.Censor)
		}
	}
	return root
}

// holds is [tree.Node.Has], but computes nothing.
func holds(n *tree.Node, child *schema.Node) bool {
	return slices.Contains(slices.Collect(n.Members()), child)
}

func replaceLazily(n *tree.Node, path tree.Path, replace func(*tree.Node) *tree.Node) *tree.Node {
	if len(path) == 0 {
		return replace(n)
	}
	s := path[0].Schema
	if !holds(n, s) {
		return n
	}
	b := tree.Rebuild(n)
	b.Add(tree.Lazy(s, func() *tree.Node { return replaceLazily(n.Child(s), path[1:], replace) }))
	return b.Node()
}
