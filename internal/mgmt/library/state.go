package library

import (
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// setName names the one module set and the one schema, which every datastore has.
const setName = "complete"

// A node is a container or list entry being built, with children addressed by name.
type node struct {
	schema  *schema.Node
	builder *tree.Builder
}

func buildNode(s *schema.Node, fill func(node)) *tree.Node {
	n := node{s, tree.Build(s)}
	fill(n)
	return n.builder.Node()
}

func (n node) add(name string, fill func(node)) {
	n.builder.Add(buildNode(n.schema.MustFind(name), fill))
}

func (n node) set(name string, v schema.Value) { n.builder.Set(n.schema.MustFind(name), v) }

// text sets a leaf or leaf-list of a string type. Empty text is left out, except from a key.
func (n node) text(name string, texts ...string) {
	s := n.schema.MustFind(name)
	var values []schema.Value
	for _, text := range texts {
		if text != "" || s.IsKey() {
			values = append(values, schema.StringValue(text))
		}
	}
	n.builder.SetLeafList(s, values)
}

func (n node) identify(name, revision string) {
	n.text("name", name)
	n.text("revision", revision)
}

// describe sets what the three lists of modules have in common.
func (n node) describe(m *schema.Module) {
	n.identify(m.Name(), m.Revision())
	n.text("namespace", m.Namespace())
	for _, sub := range m.Submodules() {
		n.add("submodule", func(n node) { n.identify(sub.Name, sub.Revision) })
	}
}

func (l *Library) library(n node) {
	n.add("module-set", func(set node) {
		set.text("name", setName)
		for _, m := range l.schema.Modules() {
			if !m.Implemented() {
				set.add("import-only-module", func(n node) { n.describe(m) })
				continue
			}
			set.add("module", func(n node) {
				n.describe(m)
				n.text("feature", m.Features()...)
				n.text("deviation", deviationNames(m)...)
			})
		}
	})
	n.add("schema", func(n node) {
		n.text("name", setName)
		n.text("module-set", setName)
	})
	for _, id := range l.datastores {
		n.add("datastore", func(n node) {
			n.set("name", id.Value())
			n.text("schema", setName)
		})
	}
	n.text("content-id", l.contentID)
}

func (l *Library) modulesState(n node) {
	n.text("module-set-id", l.contentID)
	for _, m := range l.schema.Modules() {
		n.add("module", func(n node) {
			n.describe(m)
			n.text("feature", m.Features()...)
			for _, d := range m.Deviations() {
				n.add("deviation", func(n node) { n.identify(d.Name(), d.Revision()) })
			}
			conformance := "import"
			if m.Implemented() {
				conformance = "implement"
			}
			n.set("conformance-type", schema.EnumValue(conformance))
		})
	}
}

func (l *Library) schemas(n node) {
	format := n.schema.Module().Identity("yang").Value()
	n.add("schemas", func(n node) {
		for _, m := range l.schema.Modules() {
			for _, f := range files(m) {
				n.add("schema", func(n node) {
					n.text("identifier", f.Name)
					n.text("version", f.Revision)
					n.set("format", format)
					n.text("namespace", m.Namespace())
					n.builder.SetLeafList(n.schema.MustFind("location"), []schema.Value{schema.EnumValue("NETCONF")})
				})
			}
		}
	})
}
