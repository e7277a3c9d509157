package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/srconfd/srconfd/yang/schema"
)

const referenceIntro = `# Configuration reference

Every node that can be configured. A name has its module in front where that differs from its parent's.
State, operations and notifications are in the modules themselves, under ` + "[`yang/`](../../yang)" + `.
`

func reference(s *schema.Schema) string {
	var page strings.Builder
	page.WriteString(referenceIntro)
	for _, top := range configurable(s.Root()) {
		sections := []*schema.Node{top}
		if top.Name() == "routing" { // too large for one section
			sections = configurable(top)
		}
		for _, section := range sections {
			fmt.Fprintf(&page, "\n## %s\n\n", prefixes.ReplaceAllString(section.Path(), "/"))
			describe(&page, section, "", map[string]string{})
		}
	}
	return page.String()
}

func configurable(parent *schema.Node) []*schema.Node {
	return slices.DeleteFunc(slices.Clone(parent.Children()), func(n *schema.Node) bool {
		return !n.Kind().IsData() || !n.Config()
	})
}

// describe lists a node and all below it. Groupings repeat long runs of nodes, so
// seen holds the runs so far, each with the path at which it first stood.
func describe(page *strings.Builder, n *schema.Node, indent string, seen map[string]string) {
	const worthRepeating = 4
	page.WriteString(indent + line(n))
	children := content(n)
	if first, ok := seen[children]; ok && strings.Count(children, "\n") > worthRepeating {
		fmt.Fprintf(page, "%s  - As in `%s`.\n", indent, first)
		return
	}
	seen[children] = prefixes.ReplaceAllString(n.Path(), "/")
	for _, child := range configurable(n) {
		describe(page, child, indent+"  ", seen)
	}
}

func content(n *schema.Node) (text string) {
	for _, child := range configurable(n) {
		text += line(child) + content(child)
	}
	return text
}

func line(n *schema.Node) string {
	name := n.Name()
	if n.Module() != n.Parent().Module() {
		name = n.Module().Name() + ":" + name
	}
	var facts []string
	add := func(holds bool, fact string) {
		if holds {
			facts = append(facts, fact)
		}
	}
	add(n.Kind() == schema.List || n.Kind() == schema.LeafList, n.Kind().String())
	add(n.OrderedByUser(), "in your order")
	add(n.Presence(), "presence")
	if n.Type() != nil {
		facts = append(facts, typeName(n.Type()))
	}
	add(n.IsKey(), "key")
	add(n.Mandatory() && !n.IsKey(), "mandatory")
	for _, value := range n.Defaults() {
		add(true, "default `"+value.String()+"`")
	}
	if n.Case() != nil {
		add(true, "case `"+n.Case().Name()+"`")
	}
	add(n.DefaultDenyAll(), "secret")

	text := "- `" + name + "`"
	if len(facts) > 0 {
		text += " (" + strings.Join(facts, ", ") + ")"
	}
	return strings.TrimSpace(text+" "+inline(n.Description())) + "\n"
}

func typeName(t *schema.Type) string {
	if reference := t.Leafref(); reference != nil {
		return "the `" + reference.Target.Name() + "` of a configured `" + reference.Target.Parent().Name() + "`"
	}
	if names := t.EnumNames(); len(names) > 0 {
		return "`" + strings.Join(names, "` or `") + "`"
	}
	return t.Name()
}
