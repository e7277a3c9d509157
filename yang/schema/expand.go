package schema

import (
	"cmp"
	"slices"
	"strings"
)

// A draft is a schema node that refine, augment and deviation may still change.
// Drafts form the schema tree, with choices and cases, and include disabled
// nodes, since paths may lead through those.
type draft struct {
	kind       Kind
	name       string
	module     *Module
	source     *statement
	properties statements // the source's substatements, as refined and deviated
	inherited  statements // the uses and augments that put the node here, outermost first
	parent     *draft
	children   []*draft
	disabled   bool
	node       *Node
}

func nodeKind(keyword string) (Kind, bool) {
	for k := Container; k <= Case; k++ {
		if k.String() == keyword {
			return k, true
		}
	}
	return Anydata, keyword == "anyxml"
}

func (c *compiler) expandModules() {
	for _, f := range c.ordered {
		for _, d := range c.expand(f.top, f.module, c.root) {
			d.disabled = d.disabled || f.module.importOnly
		}
	}
}

// expand adds the nodes that body defines to parent, in module's namespace, and returns them.
func (c *compiler) expand(body *statement, module *Module, parent *draft) []*draft {
	start := len(parent.children)
	for _, s := range body.subs {
		if kind, ok := nodeKind(s.keyword); ok {
			c.addNode(s, kind, module, parent)
		} else if s.keyword == "uses" {
			c.expandUses(s, module, parent)
		}
	}
	return parent.children[start:]
}

func (d *draft) add(kind Kind, name string, module *Module, source *statement) *draft {
	child := &draft{kind: kind, name: name, module: module, source: source, parent: d}
	d.children = append(d.children, child)
	return child
}

func (d *draft) child(module *Module, name string) *draft {
	for _, child := range d.children {
		if child.name == name && child.module == module {
			return child
		}
	}
	return nil
}

func (c *compiler) addNode(s *statement, kind Kind, module *Module, parent *draft) {
	name, disabled := s.arg, !c.enabled(s)
	switch {
	case kind == Input || kind == Output:
		name = s.keyword
	case kind == Case && parent.kind != Choice:
		c.fail(s, "case %s is not in a choice", name)
	case kind != Case && parent.kind == Choice:
		parent = parent.add(Case, name, module, s) // The shorthand of RFC 7950 §7.9.2.
		parent.disabled = disabled
	}
	d := parent.add(kind, name, module, s)
	d.properties, d.disabled = slices.Clip(s.subs), disabled
	c.expand(s, module, d)
	if kind == RPC || kind == Action {
		for _, implied := range []Kind{Input, Output} {
			if s.subs.first(implied.String()) == nil {
				d.add(implied, implied.String(), module, s)
			}
		}
		slices.SortFunc(d.children, func(a, b *draft) int { return int(a.kind) - int(b.kind) })
	}
}

func (c *compiler) expandUses(uses *statement, module *Module, parent *draft) {
	grouping := c.lookUp(uses, "grouping", uses.arg)
	if grouping == nil || !c.enter(grouping) {
		return
	}
	added := c.expand(grouping, module, parent)
	c.leave(grouping)
	c.inherit(added, uses)

	within := &draft{name: grouping.arg, children: added}
	for refine := range uses.subs.all("refine") {
		if target := c.mustFind(refine, refine.arg, within, module); target != nil {
			c.refine(target, refine)
		}
	}
	for augment := range uses.subs.all("augment") {
		if target := c.mustFind(augment, augment.arg, within, module); target != nil {
			c.augment(target, augment, module)
		}
	}
}

// inherit puts nodes under the conditions of the uses or augment that added them.
func (c *compiler) inherit(added []*draft, from *statement) {
	enabled := c.enabled(from)
	for _, d := range added {
		d.disabled = d.disabled || !enabled
		d.inherited = slices.Insert(d.inherited, 0, from)
	}
}

// find follows a schema node identifier that is written at a statement. Names in
// the statement's own module mean nodes of local, where a grouping's nodes end
// up. If there is no such node, find returns the last one reached and the step that fails.
func (c *compiler) find(at *statement, path string, from *draft, local *Module) (d *draft, missing string) {
	for step := range strings.SplitSeq(strings.TrimPrefix(trim(path), "/"), "/") {
		module, name := c.qualify(at, trim(step))
		child := from.child(module, name)
		switch {
		case module != at.file.module:
		case at.parent.keyword != "deviate":
			child = from.child(local, name)
		case child == nil || !strings.Contains(step, ":"):
			// A deviation may mean the target's own nodes, or those that its module has added.
			child = cmp.Or(from.child(local, name), child)
		}
		if child == nil {
			return from, quote(trim(step))
		}
		from = child
	}
	return from, ""
}

func (c *compiler) mustFind(at *statement, path string, from *draft, local *Module) *draft {
	if absolute := from == c.root; absolute != strings.HasPrefix(trim(path), "/") {
		c.fail(at, "%s %q: a path begins with a slash at the top of a module, and only there", at.keyword, path)
		return nil
	}
	d, missing := c.find(at, path, from, local)
	if missing != "" {
		c.fail(at, "%s %q: there is no node %s in %q", at.keyword, path, missing, cmp.Or(d.name, "/"))
		return nil
	}
	return d
}

func (c *compiler) augment(target *draft, s *statement, module *Module) {
	switch target.kind {
	case Leaf, LeafList, Anydata, RPC, Action:
		c.fail(s, "%s %s cannot be augmented", target.kind, target.name)
	default:
		c.inherit(c.expand(s, module, target), s)
	}
}

// applyAugments works in rounds, since one augment may add the target of another.
func (c *compiler) applyAugments() {
	pending := slices.Collect(c.topLevel("augment"))
	for before := -1; len(pending) != before; {
		before = len(pending)
		pending = slices.DeleteFunc(pending, func(s *statement) bool {
			module := s.file.module
			if module.importOnly {
				return true
			}
			target, missing := c.find(s, s.arg, c.root, module)
			if missing != "" || !strings.HasPrefix(trim(s.arg), "/") {
				return false
			}
			c.augment(target, s, module)
			return true
		})
	}
	for _, s := range pending {
		c.mustFind(s, s.arg, c.root, s.file.module)
	}
}

// occurs returns how often the draft may have a property, as a grammar does; 0
// if never, which is an error.
func (c *compiler) occurs(d *draft, property *statement) byte {
	if strings.Contains(property.keyword, ":") {
		return '*'
	}
	count := c.grammar[d.kind.String()][property.keyword]
	if count == 0 {
		c.fail(property, "%s %s cannot have %s", d.kind, d.name, property.keyword)
	}
	return count
}

// replace sets the property p. Several defaults in one statement replace the old ones together.
func (c *compiler) replace(d *draft, p *statement) {
	if p == p.parent.subs.first(p.keyword) {
		d.properties = d.properties.without(p.keyword)
	}
	c.addProperty(d, p)
}

func (c *compiler) addProperty(d *draft, p *statement) {
	if c.occurs(d, p) != '*' && d.properties.first(p.keyword) != nil {
		c.fail(p, "%s %s already has %s", d.kind, d.name, p.keyword)
	}
	d.properties = append(d.properties, p)
}

func (c *compiler) refine(d *draft, refine *statement) {
	d.disabled = !c.enabled(refine) || d.disabled
	for _, p := range refine.subs {
		if p.keyword == "must" {
			c.addProperty(d, p)
		} else {
			c.replace(d, p)
		}
	}
}

func (c *compiler) applyDeviations() {
	type deviated struct {
		target *draft
		by     *Module
	}
	first := map[deviated]*statement{}
	for s := range c.topLevel("deviation") {
		by := s.file.module
		if by.importOnly {
			continue
		}
		target := c.mustFind(s, s.arg, c.root, by)
		if target == nil {
			continue
		}
		if m := target.module; m != by && !slices.Contains(m.deviations, by) {
			m.deviations = append(m.deviations, by)
			slices.SortFunc(m.deviations, func(a, b *Module) int { return strings.Compare(a.name, b.name) })
		}
		for deviate := range s.subs.all("deviate") {
			switch other := first[deviated{target, by}]; {
			case other == nil:
				first[deviated{target, by}] = deviate
			case other.arg == "not-supported" || deviate.arg == "not-supported":
				c.fail(deviate, "%s is also deviated at %s, and not-supported must stand alone",
					target.name, other.parsed.Location())
			}
			c.deviate(target, deviate)
		}
	}
}

func (c *compiler) deviate(d *draft, deviate *statement) {
	if deviate.arg == "not-supported" {
		if d.kind == Input || d.kind == Output {
			d.children, d.properties = nil, nil
		} else {
			d.disabled = true
		}
		return
	}
	for _, p := range deviate.subs {
		switch deviate.arg {
		case "add":
			c.addProperty(d, p)
		case "replace":
			// Config, mandatory and the bounds have a value even where none is written.
			if (p.keyword == "default" || p.keyword == "units") && d.properties.first(p.keyword) == nil {
				c.fail(p, "%s %s has no %s to replace", d.kind, d.name, p.keyword)
			}
			c.replace(d, p)
		case "delete":
			i := slices.IndexFunc(d.properties, func(q *statement) bool {
				return q.keyword == p.keyword && q.arg == p.arg
			})
			if i < 0 || p.keyword == "type" {
				c.fail(p, "%s %s has no %s %q that can be deleted", d.kind, d.name, p.keyword, p.arg)
				continue
			}
			d.properties = slices.Delete(slices.Clone(d.properties), i, i+1)
		}
	}
}
