package feature

import (
	"iter"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// A Cursor reads configuration by relative paths, which it resolves at each call
// and panics over like [Node]. It suits entries that are few, and groupings that
// occur at several places. The node that it stands at need not exist.
type Cursor struct {
	schema *schema.Node
	node   *tree.Node
}

// CursorAt returns a cursor at a node that exists.
func CursorAt(node *tree.Node) Cursor { return Cursor{node.Schema(), node} }

// CursorIn returns a cursor at a container or list entry, which may be nil.
func CursorIn(s *schema.Node, node *tree.Node) Cursor { return Cursor{s, node} }

// Exists reports whether the node is configured.
func (c Cursor) Exists() bool { return c.node != nil }

// find returns the definition at a path, and the container that would hold it.
func (c Cursor) find(path string) (*schema.Node, *tree.Node) {
	target := Node(c.schema, path)
	return target, c.descend(target.Parent())
}

func (c Cursor) descend(container *schema.Node) *tree.Node {
	if container == c.schema {
		return c.node
	}
	return c.descend(container.Parent()).Child(container)
}

// At moves to a container.
func (c Cursor) At(path string) Cursor {
	container := Node(c.schema, path)
	return Cursor{container, c.descend(container)}
}

// Leaf returns the value that was set, or the zero Value.
func (c Cursor) Leaf(path string) schema.Value {
	leaf, parent := c.find(path)
	return parent.Leaf(leaf)
}

// Text returns a leaf's value or default as text, or "".
func (c Cursor) Text(path string) string {
	leaf, parent := c.find(path)
	return parent.LeafOrDefault(leaf).String()
}

// Uint32 returns a leaf's value or default, or 0.
func (c Cursor) Uint32(path string) uint32 {
	leaf, parent := c.find(path)
	return Uint32(parent.LeafOrDefault(leaf))
}

// Values returns those of a leaf-list.
func (c Cursor) Values(path string) []schema.Value {
	leafList, parent := c.find(path)
	return parent.LeafList(leafList)
}

// Entries iterates over a list.
func (c Cursor) Entries(path string) iter.Seq[Cursor] {
	list, parent := c.find(path)
	return func(yield func(Cursor) bool) {
		for entry := range parent.List(list).All() {
			if !yield(Cursor{list, entry}) {
				return
			}
		}
	}
}

// Entry moves to one entry of a list.
func (c Cursor) Entry(path string, key ...schema.Value) Cursor {
	list, parent := c.find(path)
	return Cursor{list, parent.List(list).Get(tree.KeyOf(key...))}
}
