package feature

import (
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/bind"
	"github.com/srconfd/srconfd/yang/schema"
)

// LazyState returns a root that holds the binding's container, which lies outside
// any list. state is called only if a reader gets that far.
func LazyState[T any](b *bind.Binding[T], state func() T) *tree.Node {
	node := tree.Lazy(b.Schema(), func() *tree.Node { return b.Encode(state()) })
	for s := b.Schema().Parent(); s != nil; s = s.Parent() {
		parent := tree.Build(s)
		parent.Add(node)
		node = parent.Node()
	}
	return node
}

// ConfiguredEntries returns the entries of a list that lies in no other.
func ConfiguredEntries(root *tree.Node, list *schema.Node) tree.List {
	return Configured(root, list.Parent()).List(list)
}
