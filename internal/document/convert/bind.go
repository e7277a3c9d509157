package convert

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/yang/schema"
)

// A reference is a value that leafrefs ask of a leaf.
type reference struct {
	target *schema.Node
	value  string
}

// find returns the child of parent that e stands for, or nil.
func (c *converter) find(parent *schema.Node, e *element) *schema.Node {
	var n *schema.Node
	if e.module == "" {
		n = codec.ChildByName(parent, e.name)
	} else if m := c.schema.Module(e.module); m != nil {
		n = parent.Child(m, e.name)
	}
	if n == nil || !n.Kind().IsData() {
		return nil
	}
	return n
}

// bindChildren finds the schema node and the value of each descendant of e, and loses those that have none.
func (c *converter) bindChildren(e *element) {
	c.joinContainers(e)
	for _, child := range e.children {
		c.bind(child)
	}
	e.children = slices.DeleteFunc(e.children, func(child *element) bool { return child.use == skipped })
}

// joinContainers continues a container that is given twice, so that a unit is dropped whole.
func (c *converter) joinContainers(e *element) {
	seen := map[*schema.Node]*element{}
	e.children = slices.DeleteFunc(e.children, func(child *element) bool {
		n := c.find(e.node, child)
		if n == nil || n.Kind() != schema.Container || child.problem != "" || child.text != "" || child.use == skipped {
			return false
		}
		if seen[n] == nil {
			seen[n] = child
			return false
		}
		seen[n].adopt(child.children...)
		return true
	})
}

func (c *converter) bind(e *element) {
	n := c.find(e.parent.node, e)
	switch {
	case e.use == skipped:
		return
	case n != nil && e.problem == "" && c.isState(e, n):
		c.skipState(e)
		return
	case n == nil || !n.Config() || isRIBs(n):
		c.bindUnknown(e)
		return
	}
	e.node, e.module = n, n.Module().Name()
	if n.Kind() == schema.Container || n.Kind() == schema.List {
		if e.text != "" {
			e.refuse("%q holds text where only elements belong", e.name)
		}
		c.bindChildren(e)
	} else {
		c.bindValue(e)
	}
	if e.problem != "" {
		c.lose(e, e.problem)
	}
}

// bindUnknown deals with an element that is no configuration of ours.
func (c *converter) bindUnknown(e *element) {
	if e.problem == "" && c.meansNothing(e) {
		e.use = skipped
		return
	}
	if advice := adviceOnModule(e.module); advice != "" {
		e.refuse("%s; %s", e.unknown(), advice)
	}
	e.refuse("%s", e.unknown())
	e.alone = e.alone || c.unserved(e).alone
	c.lose(e, e.problem)
}

func (c *converter) bindValue(e *element) {
	if len(e.children) > 0 {
		e.refuse("%q holds elements where only a value belongs", e.name)
		return
	}
	var resolve schema.Resolver
	if e.scope != nil {
		resolve = func(prefix string) *schema.Module { return c.schema.Binding(e.scope[prefix]) }
	}
	value, err := e.node.Type().Parse(e.text, resolve)
	switch identity := value.Identity(); {
	case err != nil && c.adviceOnValue(e) != "":
		e.refuse("%s %.80q has no equivalent here; %s", e.name, e.text, c.adviceOnValue(e))
	case err != nil:
		e.refuse("%s: %v", e.name, err)
	case identity != nil && c.identity(e, identity.Module().Name()) == "":
		e.refuse("%s %.80q is not of %s, whose identity has that name", e.name, e.text, identity.Module().Name())
	case e.node.Type().Base() == schema.InstanceIdentifier && !c.namesOnlyServed(e):
		e.refuse("%s %.200q names a module that is not served here", e.name, e.text)
	default:
		e.value, e.text, e.scope = value, value.String(), nil
	}
	if leafref := e.node.Type().Leafref(); leafref != nil && e.problem == "" {
		to := reference{leafref.Target, e.text}
		c.referrers[to] = append(c.referrers[to], e)
	}
}

// checkReferences loses each reference to an entry that the document lacks.
// Validation would too, but lists only so many errors in a round.
func (c *converter) checkReferences() {
	keys := map[reference]bool{}
	var referrers []*element
	var visit func(*element)
	visit = func(e *element) {
		switch {
		case e.node == nil:
		case e.node.Type() == nil:
			for _, child := range e.children {
				visit(child)
			}
		case e.node.Type().Leafref() != nil && e.problem == "":
			referrers = append(referrers, e)
		}
		if e.node != nil && e.node.IsKey() {
			keys[reference{e.node, e.text}] = true
		}
	}
	visit(c.root)
	for _, e := range referrers {
		target := e.node.Type().Leafref().Target
		if target.IsKey() && e.node.Type().RequireInstance() && !keys[reference{target, e.text}] {
			c.lose(e, fmt.Sprintf("%s: the document has no %s %.80q", e.name, target.Parent().Name(), e.text))
		}
	}
}

var (
	predicates = regexp.MustCompile(`\[(?:[^\]'"]|'[^']*'|"[^"]*")*\]`)
	stepPrefix = regexp.MustCompile(`/\s*([\w.-]+):`)
)

// pathModules returns the modules that the steps of the path in e name, as far as the document tells.
func (c *converter) pathModules(e *element) (modules []string) {
	for _, match := range stepPrefix.FindAllStringSubmatch(predicates.ReplaceAllString(e.text, ""), -1) {
		if prefix := match[1]; e.scope == nil {
			modules = append(modules, prefix)
		} else if namespace := e.scope[prefix]; namespace != "" {
			modules = append(modules, c.moduleOf(namespace))
		}
	}
	return modules
}

func (c *converter) namesOnlyServed(e *element) bool {
	return !slices.ContainsFunc(c.pathModules(e), func(module string) bool { return c.schema.Module(module) == nil })
}

// label names e, and the entry that it lies in, for the list of losses.
func (e *element) label() string {
	if e.node == nil || e.node.Kind() != schema.List {
		return cmp.Or(e.title, fmt.Sprintf("%.80q", e.name))
	}
	words := []string{e.name}
	for _, key := range e.node.Keys() {
		words = append(words, fmt.Sprintf("%.80q", e.child(key.Name()).content()))
	}
	label := strings.Join(words, " ")
	for outer := e.parent; outer.node != nil && outer.parent != nil; outer = outer.parent {
		if outer.node.Kind() == schema.List {
			return label + " of " + outer.label()
		}
	}
	return label
}
