// Package tree is an immutable tree of YANG data, with edits and diffs.
//
// A [Node] never changes, so a reader holds a root and takes no lock. An edit
// copies only the path to what it changes, and [Diff] skips what two trees
// share. A nil *Node is an absent node: every reader accepts it, so lookups
// can be chained without checks.
//
// Children are addressed by their schema node. Passing one that is not a child
// of the node's own schema is a programming error and panics. Defaults are not
// stored, and a non-presence container with nothing in it does not exist.
package tree

import (
	"iter"
	"strings"

	"github.com/srconfd/srconfd/yang/schema"
)

// A Node is a root, a container, a list entry, or the body of an operation or
// notification.
type Node struct {
	schema *schema.Node
	// leaves holds the key, then a record for each other leaf, leaf-list and
	// anydata in schema order. One string in place of a node per leaf takes a
	// fifth of the memory and gives the collector nothing to scan.
	leaves   string
	branches []branch // in schema order
	deferred *deferred
	keyLen   uint32
	origin   Origin
	stub     bool
}

// A branch is a child container or a list.
type branch struct {
	schema *schema.Node
	node   *Node
	list   List
}

// Empty returns a node with nothing in it, such as the root of a new datastore.
func Empty(s *schema.Node) *Node { return &Node{schema: s} }

// Schema returns the node's definition, or nil for an absent node.
func (n *Node) Schema() *schema.Node {
	if n == nil {
		return nil
	}
	return n.schema
}

// Key returns a list entry's key, and "" for any other node.
func (n *Node) Key() Key {
	if n == nil {
		return ""
	}
	return Key(n.leaves[:n.keyLen])
}

// IsEmpty reports whether the node is absent or has no members.
func (n *Node) IsEmpty() bool {
	n = n.force()
	return n == nil || n.leaves == "" && len(n.branches) == 0
}

// Leaf returns the value that was set, or the zero Value.
func (n *Node) Leaf(s *schema.Node) schema.Value {
	packed := n.record(s).data
	if packed == "" {
		return schema.Value{}
	}
	value, _ := s.Type().Unpack(packed)
	return value
}

// LeafOrDefault returns the value that was set, or else the default. A default
// inside a choice applies only while its case does. When conditions are not
// evaluated.
func (n *Node) LeafOrDefault(s *schema.Node) schema.Value {
	if value := n.Leaf(s); !value.IsZero() {
		return value
	}
	if defaults := s.Defaults(); len(defaults) > 0 && n.InActiveCase(s) {
		return defaults[0]
	}
	return schema.Value{}
}

// LeafList returns the values that were set. Configuration that is not ordered
// by the user is sorted.
func (n *Node) LeafList(s *schema.Node) []schema.Value {
	var values []schema.Value
	for packed := n.record(s).data; packed != ""; {
		value, size := s.Type().Unpack(packed)
		values, packed = append(values, value), packed[size:]
	}
	return values
}

// Anydata returns the content of an anydata or anyxml node, as an XML fragment
// that declares every namespace it uses.
func (n *Node) Anydata(s *schema.Node) (xml string, ok bool) {
	return strings.CutPrefix(n.record(s).data, anydataMark)
}

// Child returns a child container, or nil.
func (n *Node) Child(s *schema.Node) *Node { return n.branch(s).node.force() }

// List returns a child list, which is empty if it has no entries.
func (n *Node) List(s *schema.Node) List { return n.branch(s).list }

// Has reports whether a child of any kind is present.
func (n *Node) Has(s *schema.Node) bool {
	switch {
	case isInline(s):
		return n.record(s).data != ""
	case s.Kind() == schema.List:
		return !n.List(s).IsEmpty()
	default:
		return n.Child(s) != nil
	}
}

// Members iterates in schema order over the children that are present. It
// computes nothing, so a lazy list or container may yet prove to be absent.
func (n *Node) Members() iter.Seq[*schema.Node] {
	return func(yield func(*schema.Node) bool) { n.force().members(yield) }
}

func (n *Node) members(yield func(*schema.Node) bool) {
	if n == nil {
		return
	}
	children := n.schema.Children()
	if n.keyLen > 0 {
		for _, key := range n.schema.Keys() {
			if !yield(key) {
				return
			}
		}
	}
	branches := n.branches
	for rest := n.leaves[n.keyLen:]; rest != ""; {
		var r record
		r, rest = nextRecord(rest)
		for ; len(branches) > 0 && branches[0].schema.Index() < r.index; branches = branches[1:] {
			if !yield(branches[0].schema) {
				return
			}
		}
		if !yield(children[r.index]) {
			return
		}
	}
	for _, b := range branches {
		if !yield(b.schema) {
			return
		}
	}
}

// At follows a path of containers and list entries down from n.
func (n *Node) At(path Path) *Node {
	for _, step := range path {
		n = n.step(step)
	}
	return n
}

func (n *Node) step(step Step) *Node {
	if step.Schema.Kind() == schema.List {
		return n.List(step.Schema).Get(step.Key)
	}
	return n.Child(step.Schema)
}

// Stub returns n with nothing in it but its keys, to show that n exists while
// leaving out its content. Unlike an empty container, a stub is kept.
func (n *Node) Stub() *Node {
	n = n.force()
	if n == nil {
		return nil
	}
	return &Node{schema: n.schema, leaves: string(n.Key()), keyLen: n.keyLen, origin: n.origin, stub: true}
}

// IsStub reports whether n was made by [Node.Stub].
func (n *Node) IsStub() bool {
	n = n.force()
	return n != nil && n.stub
}

func (n *Node) branch(s *schema.Node) branch {
	n = n.force()
	if n == nil {
		return branch{}
	}
	for i := range n.branches {
		if n.branches[i].schema == s {
			return n.branches[i]
		}
	}
	mustBeChild(n.schema, s)
	return branch{}
}

// isAbsent reports whether n is, or is as good as, absent. It forces nothing.
func (n *Node) isAbsent() bool {
	return n == nil || n.deferred == nil && !n.stub && n.IsEmpty() && isStructural(n.schema)
}

// isStructural reports whether s is a container that means nothing by itself.
func isStructural(s *schema.Node) bool {
	return s.Kind() == schema.Container && !s.Presence() && s.Parent() != nil
}

func mustBeChild(parent, child *schema.Node) {
	if child.Parent() != parent {
		panic("tree: " + child.Path() + " is not a child of " + parent.Path())
	}
}
