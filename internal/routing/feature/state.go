package feature

import (
	"iter"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// StateAt returns a root that holds one container, which lies outside any list.
// fill is called only if a reader gets that far.
func StateAt(container *schema.Node, fill func(*tree.Builder)) *tree.Node {
	node := Lazy(container, fill)
	for s := container.Parent(); s != nil; s = s.Parent() {
		parent := tree.Build(s)
		parent.Add(node)
		node = parent.Node()
	}
	return node
}

// Lazy returns a container that fill builds when it is first read.
func Lazy(container *schema.Node, fill func(*tree.Builder)) *tree.Node {
	return tree.Lazy(container, func() *tree.Node { return Build(container, fill) })
}

// Build returns the node that fill builds.
func Build(s *schema.Node, fill func(*tree.Builder)) *tree.Node {
	b := tree.Build(s)
	fill(b)
	return b.Node()
}

// Annotate returns state for a configured list: for each entry, as it is read,
// one with the same key and whatever fill adds.
func Annotate(configured tree.List, fill func(b *tree.Builder, entry *tree.Node)) tree.List {
	return configured.Map(func(entry *tree.Node) *tree.Node {
		b := tree.Build(entry.Schema())
		b.SetKey(entry.Key())
		fill(b, entry)
		return b.Node()
	})
}

// Configured returns the configured container outside any list, or nil.
func Configured(root *tree.Node, container *schema.Node) *tree.Node {
	if container.Parent() == nil {
		return root
	}
	return Configured(root, container.Parent()).Child(container)
}

// Rows is the source of a lazy list whose entries are found by their first key leaf.
type Rows struct {
	List *schema.Node
	// Entries iterates in key order over the entries whose first key leaf has the
	// given value, or over all if that is absent.
	Entries func(first schema.Value) iter.Seq[*tree.Node]
}

// All implements [tree.Source].
func (r Rows) All() iter.Seq[*tree.Node] { return r.Entries(schema.Value{}) }

// Get implements [tree.Source].
func (r Rows) Get(key tree.Key) *tree.Node {
	for entry := range r.WithPrefix(key) {
		return entry
	}
	return nil
}

// WithPrefix implements [tree.Seeker].
func (r Rows) WithPrefix(prefix tree.Key) iter.Seq[*tree.Node] {
	if prefix == "" {
		return r.All()
	}
	first, _ := r.List.Keys()[0].Type().Unpack(string(prefix))
	return func(yield func(*tree.Node) bool) {
		for entry := range r.Entries(first) {
			if key := entry.Key(); len(key) >= len(prefix) && key[:len(prefix)] == prefix && !yield(entry) {
				return
			}
		}
	}
}

// Keyless is the source of a lazy list that has no keys.
type Keyless iter.Seq[*tree.Node]

// All implements [tree.Source].
func (k Keyless) All() iter.Seq[*tree.Node] { return iter.Seq[*tree.Node](k) }

// Get implements [tree.Source].
func (Keyless) Get(tree.Key) *tree.Node { return nil }

// InstallState is the pair of leaves that says whether configuration is in the kernel.
type InstallState struct{ installed, reason *schema.Node }

// ResolveInstallState finds the leaves below parent. module is the one that adds
// them there, or "" if that is the parent's own.
func ResolveInstallState(parent *schema.Node, module string) InstallState {
	if module != "" {
		module += ":"
	}
	return InstallState{Node(parent, module+"installed"), Node(parent, module+"reason")}
}

// SetPartly is Set for something that has several next hops. If it is installed
// without one of them, it has that one's reason.
func (n InstallState) SetPartly(b *tree.Builder, reason, unusedHop string) {
	n.Set(b, reason)
	if reason == "" && unusedHop != "" {
		b.Set(n.reason, Text("not every next hop is used: "+unusedHop))
	}
}

// Set says "installed" unless there is a reason.
func (n InstallState) Set(b *tree.Builder, reason string) {
	b.Set(n.installed, schema.BoolValue(reason == ""))
	b.Set(n.reason, Text(reason))
}

// SetInstalled says "installed", with the reason, if any, why packets go elsewhere all the same.
func (n InstallState) SetInstalled(b *tree.Builder, unused string) {
	b.Set(n.installed, schema.BoolValue(true))
	b.Set(n.reason, Text(unused))
}
