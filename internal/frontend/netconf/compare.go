package netconf

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// A side is one of the two datastores of a comparison.
type side struct {
	name    datastore.Name
	root    *tree.Node // readable and filtered
	matches bool
	origins bool
}

// compare answers with the YANG Patch that turns source into target (RFC 9144).
func (s *Session) compare(r *request) (body, error) {
	sourceName, err := r.datastore("source")
	if err != nil {
		return nil, err
	}
	targetName, err := r.datastore("target")
	if err != nil {
		return nil, err
	}
	source, err := s.side(r, sourceName, targetName)
	if err != nil {
		return nil, err
	}
	target, err := s.side(r, targetName, sourceName)
	if err != nil {
		return nil, err
	}
	namespace := r.operation.Module().Namespace()
	if !source.matches && !target.matches {
		return func(o *output) { o.enclose(1, "no-matches", namespace, func(*output) {}) }, nil
	}
	return func(o *output) {
		o.enclose(1, "differences", namespace, func(o *output) {
			o.enclose(2, "yang-patch", "", (&patch{source: source, target: target}).write)
		})
	}, nil
}

func (s *Session) side(r *request, name, other datastore.Name) (side, error) {
	all, err := s.view(name, "")
	if err != nil {
		return side{}, err
	}
	selection := r.filter
	if name == datastore.Operational && other != name && !r.has("all") {
		selection = selection.WithConfig(true)
	}
	result := side{name: name, matches: true, origins: name == datastore.Operational && r.has("report-origin")}
	result.root, err = selection.Apply(all)
	if err == nil && (r.has("subtree-filter") || r.has("xpath-filter")) {
		result.matches = !isHollow(result.root)
	}
	return result, err
}

// isHollow reports whether n is only containers and lazy lists that prove to be empty.
func isHollow(n *tree.Node) bool {
	if n == nil {
		return true
	}
	if s := n.Schema(); s.Kind() != schema.Container || s.Presence() {
		return false
	}
	for s := range n.Members() {
		hollow := s.Kind() == schema.Container && isHollow(n.Child(s)) || s.Kind() == schema.List && n.List(s).IsEmpty()
		if !hollow {
			return false
		}
	}
	return true
}

// A patch streams the edits of one comparison.
type patch struct {
	source, target side
	out            *output
	count          int
}

// An edit is one entry of a patch. Its nodes are as in tree.Change, and nil on
// the side that has no value.
type edit struct {
	operation     string
	path          tree.Path
	where         string
	point         tree.Key
	before, after *tree.Node
}

func (p *patch) write(o *output) {
	p.out = o
	o.element(3, "patch-id", p.source.name.String()+" to "+p.target.name.String())
	for change := range tree.Diff(p.source.root, p.target.root) {
		if change.Schema().Kind() == schema.LeafList {
			p.leafList(change)
		} else if change.Schema().Kind() != schema.Container || !isHollow(change.Old) || !isHollow(change.New) {
			p.add(editFor(change))
		}
		if o.flush() != nil {
			return
		}
	}
}

func editFor(c tree.Change) edit {
	e := edit{path: c.Path}
	switch c.Kind {
	case tree.Created:
		e.operation, e.after = "create", c.New
	case tree.Deleted:
		e.operation, e.before = "delete", c.Old
	case tree.Modified:
		e.operation, e.before, e.after = "replace", c.Old, c.New
	case tree.Moved:
		e.operation, e.before = "move", c.Old
	}
	if c.Schema().OrderedByUser() && c.Kind != tree.Deleted {
		if c.Kind == tree.Created {
			e.operation = "insert"
		}
		e.where, e.point = "first", c.After
		if c.After != "" {
			e.where = "after"
		}
	}
	return e
}

// leafList makes an edit for each value, since a patch cannot address them together.
func (p *patch) leafList(c tree.Change) {
	s := c.Schema()
	before, after := c.Old.LeafList(s), c.New.LeafList(s)
	create := edit{operation: "create"}
	if s.OrderedByUser() {
		// What follows the common start is deleted, and inserted again in its new order.
		same := 0
		for same < min(len(before), len(after)) && before[same] == after[same] {
			same++
		}
		before, after, create = before[same:], after[same:], edit{operation: "insert", where: "last"}
	} else {
		before, after = without(before, after), without(after, before)
	}
	only := func(parent *tree.Node, value schema.Value) (tree.Path, *tree.Node) {
		b := tree.Rebuild(parent)
		b.SetLeafList(s, []schema.Value{value})
		b.SetLeafOrigin(s, parent.LeafOrigin(s))
		return sibling(c.Path, tree.KeyOf(value)), b.Node()
	}
	for _, value := range before {
		path, n := only(c.Old, value)
		p.add(edit{operation: "delete", path: path, before: n})
	}
	for _, value := range after {
		create.path, create.after = only(c.New, value)
		p.add(create)
	}
}

func without(values, others []schema.Value) []schema.Value {
	excluded := make(map[schema.Value]bool, len(others))
	for _, value := range others {
		excluded[value] = true
	}
	return slices.DeleteFunc(slices.Clone(values), func(value schema.Value) bool { return excluded[value] })
}

// sibling returns path with another key in its last step.
func sibling(path tree.Path, key tree.Key) tree.Path {
	path = path.Clone()
	path[len(path)-1].Key = key
	return path
}

func (p *patch) add(e edit) {
	p.count++
	p.out.enclose(3, "edit", "", func(o *output) {
		o.element(4, "edit-id", strconv.Itoa(p.count))
		o.element(4, "operation", e.operation)
		o.element(4, "target", resourcePath(e.path))
		if e.point != "" {
			o.element(4, "point", resourcePath(sibling(e.path, e.point)))
		}
		if e.where != "" {
			o.element(4, "where", e.where)
		}
		p.target.writeValue(o, "value", e.path, e.after)
		p.source.writeValue(o, "source-value", e.path, e.before)
	})
}

func (d side) writeValue(o *output, name string, path tree.Path, n *tree.Node) {
	if n == nil {
		return
	}
	s, options := path[len(path)-1].Schema, codec.WriteOptions{Depth: 5, Self: true, Origin: d.origins}
	isMember := s != n.Schema()
	if d.origins {
		// The value is written without the ancestors from which it inherits its origin.
		inherited, above := tree.Inherited, d.root
		for i := range len(path) - 1 {
			above = above.At(path[i : i+1])
			inherited = cmp.Or(above.Origin(), inherited)
		}
		b := tree.Rebuild(n)
		b.SetOrigin(cmp.Or(n.Origin(), inherited))
		if isMember {
			b.SetLeafOrigin(s, cmp.Or(n.LeafOrigin(s), inherited))
		}
		n = b.Node()
	}
	o.enclose(4, name, "", func(o *output) {
		if isMember {
			_ = codec.WriteXMLMember(o, n, s, options)
		} else {
			o.node(n, options)
		}
	})
}

// resourcePath spells a path as a RESTCONF URI does (RFC 8040 §3.5.3).
func resourcePath(path tree.Path) string {
	var text strings.Builder
	var module *schema.Module
	for _, step := range path {
		text.WriteByte('/')
		if m := step.Schema.Module(); m != module {
			module = m
			text.WriteString(m.Name() + ":")
		}
		text.WriteString(step.Schema.Name())
		if step.Key == "" {
			continue
		}
		separator := "="
		for _, value := range step.Key.Values(step.Schema) {
			text.WriteString(separator + strings.ReplaceAll(url.QueryEscape(value.String()), "+", "%20"))
			separator = ","
		}
	}
	return text.String()
}
