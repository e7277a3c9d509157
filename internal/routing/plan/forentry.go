package plan

import (
	"slices"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// ForEntry adds a rule that runs once for each entry of a configured list,
// which may lie inside other lists. It sees nothing of the entries around it but
// their keys, through [View.OuterKey]; an earlier rule can put the rest in a table.
func (p *Planner) ForEntry(list *schema.Node, run func(v *View, entry *tree.Node)) *Rule {
	if list.Kind() != schema.List {
		panic("plan: " + list.Path() + " is not a list")
	}
	return p.add(nameOf(run), &entryRule{route: routeTo(list), function: run})
}

// ForNode adds a rule that runs once, and again when a node outside any list
// changes. For a container, it is given that container; for a leaf or a whole
// list, the container around it. Either may be nil.
func (p *Planner) ForNode(node *schema.Node, run func(v *View, container *tree.Node)) *Rule {
	route := routeTo(node)
	if slices.ContainsFunc(route[:len(route)-1], isList) {
		panic("plan: " + node.Path() + " is inside a list")
	}
	return p.add(nameOf(run), &nodeRule{route: route, function: run})
}

// Once adds a rule that has no configuration of its own, and runs again only
// when what it read changes.
func (p *Planner) Once(run func(v *View)) *Rule {
	return p.add(nameOf(run), &nodeRule{function: func(v *View, _ *tree.Node) { run(v) }})
}

// OuterKey returns the key of an entry that encloses the running unit's.
func (v *View) OuterKey(list *schema.Node) tree.Key {
	if rule, ok := v.state.planner.rules[v.unit.rule].runner.(*entryRule); ok {
		var key tree.Key
		rest := v.unit.key
		for _, step := range rule.route {
			key, rest = cutKey(step, rest)
			if step == list {
				return key
			}
		}
	}
	panic("plan: the rule does not run inside " + list.Path())
}

// OuterName is [View.OuterKey] for a list whose one key is a name, such as the
// locator around a SID.
func (v *View) OuterName(list *schema.Node) string {
	name, _ := list.Keys()[0].Type().Unpack(string(v.OuterKey(list)))
	return name.String()
}

func isList(n *schema.Node) bool { return n.Kind() == schema.List }

// routeTo lists the schema nodes from the top down to n.
func routeTo(n *schema.Node) (route []*schema.Node) {
	for ; n.Parent() != nil; n = n.Parent() {
		route = append(route, n)
	}
	slices.Reverse(route)
	return route
}

// cutKey takes a step's key off a unit, which is the keys of its lists, joined.
func cutKey(step *schema.Node, unit string) (key tree.Key, rest string) {
	rest = unit
	for range step.Keys() {
		rest = rest[schema.PackedLen(rest):]
	}
	return tree.Key(unit[:len(unit)-len(rest)]), rest
}

func pathAlong(route []*schema.Node, unit string) tree.Path {
	path := make(tree.Path, len(route))
	for i, step := range route {
		path[i].Schema = step
		path[i].Key, unit = cutKey(step, unit)
	}
	return path
}

type entryRule struct {
	route    []*schema.Node
	function func(*View, *tree.Node)
}

func (r *entryRule) changed(before, after *State, yield func(string, *tree.Node, *tree.Node)) {
	diffAlong(r.route, "", before.config, after.config, yield)
}

func diffAlong(
	route []*schema.Node, unit string, before, after *tree.Node, yield func(string, *tree.Node, *tree.Node),
) {
	switch {
	case before == after:
	case len(route) == 0:
		yield(unit, before, after)
	case isList(route[0]):
		for old, fresh := range tree.DiffList(before.List(route[0]), after.List(route[0])) {
			entry := fresh
			if entry == nil {
				entry = old
			}
			diffAlong(route[1:], unit+string(entry.Key()), old, fresh, yield)
		}
	default:
		diffAlong(route[1:], unit, before.Child(route[0]), after.Child(route[0]), yield)
	}
}

func (r *entryRule) units(s *State, yield func(string)) {
	diffAlong(r.route, "", nil, s.config, func(unit string, _, _ *tree.Node) { yield(unit) })
}

func (r *entryRule) input(s *State, unit string) *tree.Node {
	node := s.config
	for _, step := range r.route {
		if isList(step) {
			var key tree.Key
			key, unit = cutKey(step, unit)
			node = node.List(step).Get(key)
		} else {
			node = node.Child(step)
		}
	}
	return node
}

func (r *entryRule) run(v *View, entry *tree.Node) {
	if entry != nil {
		r.function(v, entry)
	}
}

func (r *entryRule) path(_ *State, unit string) tree.Path { return pathAlong(r.route, unit) }

// A nodeRule has one unit, "", which always exists.
type nodeRule struct {
	route    []*schema.Node
	function func(*View, *tree.Node)
}

func (r *nodeRule) changed(before, after *State, yield func(string, *tree.Node, *tree.Node)) {
	if !before.planned {
		yield("", nil, r.input(after, ""))
		return
	}
	if len(r.route) == 0 {
		return
	}
	old, fresh, target := r.input(before, ""), r.input(after, ""), r.route[len(r.route)-1]
	switch {
	case old == fresh:
	case target.Kind() == schema.Leaf && old.Leaf(target) == fresh.Leaf(target):
	case isList(target) && old.List(target) == fresh.List(target):
	default:
		yield("", old, fresh)
	}
}

func (*nodeRule) units(_ *State, yield func(string)) { yield("") }

func (r *nodeRule) input(s *State, _ string) *tree.Node {
	node := s.config
	for _, step := range r.route {
		if step.Kind() == schema.Container {
			node = node.Child(step)
		}
	}
	return node
}

func (r *nodeRule) run(v *View, container *tree.Node) { r.function(v, container) }

func (r *nodeRule) path(*State, string) tree.Path {
	if len(r.route) == 0 {
		return nil
	}
	return tree.PathTo(r.route[len(r.route)-1])
}
