package bgp

import (
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/yang/schema"
)

// A filler builds one node of state, naming its children as a [feature.Cursor] does.
type filler struct {
	*tree.Builder

	at *schema.Node
}

func build(s *schema.Node, fill func(filler)) *tree.Node {
	return feature.Build(s, func(b *tree.Builder) { fill(filler{b, s}) })
}

func (w filler) node(name string) *schema.Node           { return feature.Node(w.at, name) }
func (w filler) set(name string, value schema.Value)     { w.Set(w.node(name), value) }
func (w filler) flag(name string, on bool)               { w.set(name, schema.BoolValue(on)) }
func (w filler) number(name string, n uint32)            { w.set(name, feature.Number(n)) }
func (w filler) list(name string, values []schema.Value) { w.SetLeafList(w.node(name), values) }
func (w filler) add(name string, fill func(filler))      { w.Add(build(w.node(name), fill)) }

func (w filler) lazy(name string, fill func(filler)) {
	s := w.node(name)
	w.Add(tree.Lazy(s, func() *tree.Node { return build(s, fill) }))
}

// annotate adds state to each entry of a configured list, as it is read.
func (w filler) annotate(config *tree.Node, list *schema.Node, fill func(filler, feature.Cursor)) {
	configured := feature.Configured(config, w.at).List(list)
	w.SetList(list, feature.Annotate(configured, func(b *tree.Builder, entry *tree.Node) {
		fill(filler{b, list}, feature.CursorAt(entry))
	}))
}

func stateAt(container *schema.Node, fill func(filler)) *tree.Node {
	return feature.StateAt(container, func(b *tree.Builder) { fill(filler{b, container}) })
}
