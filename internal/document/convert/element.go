package convert

import (
	"fmt"
	"slices"
	"strings"

	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/yang/schema"
)

// The modules that more than one translator names.
const (
	ifModule      = "ietf-interfaces"
	ipModule      = "ietf-ip"
	routingModule = "ietf-routing"
	srModule      = "ietf-segment-routing"
	srMPLSModule  = "ietf-segment-routing-mpls"
	bgpModule     = "ietf-bgp"
	vrfModule     = "srconfd-routing"
	policyModule  = "srconfd-sr-policy"
	// noModule keeps an element from being taken for a node of ours.
	noModule = "{}"
)

// An element is a node of a document, or of its translation.
type element struct {
	name string
	// module is "" if the document named none, and an XML namespace in braces if that names no module.
	module   string
	line     int
	parent   *element
	children []*element
	text     string
	scope    codec.Scope // nil unless the text is from XML

	use use
	// problem says why the element cannot be carried. With alone, the unit around it does not depend on it.
	problem string
	alone   bool
	// unused marks defined sets that nothing refers to.
	unused bool
	// title names a marker's entry in the list of losses, if it has no translation to be named by.
	title string

	// These are set once the element is bound to our schema.
	node  *schema.Node
	value schema.Value
	// damaged is set on the way from a loss up to its unit.
	damaged, dropped bool
	// standIn says what has taken the place of a dropped element.
	standIn   string
	isStandIn bool
}

// A use is what a translator has made of an element.
type use uint8

const (
	unread  use = iota
	opened      // its children were looked at
	used        // its text was
	skipped     // it means nothing, and neither do its descendants
)

// is reports whether e stands for that node. Like the server, it takes an element without a module by its name.
func (e *element) is(module, name string) bool {
	return e.name == name && (e.module == module || e.module == "")
}

// all returns the descendants at a path of names in one module. A container
// may be given twice, as when files are concatenated.
func (e *element) all(module string, path ...string) []*element {
	return e.walk(module, path, func(*element) {})
}

func (e *element) walk(module string, path []string, visit func(*element)) (found []*element) {
	if e == nil {
		return nil
	}
	if len(path) == 0 {
		return []*element{e}
	}
	for _, child := range e.children {
		if child.is(module, path[0]) && !child.dropped && child.use != skipped {
			visit(child)
			found = append(found, child.walk(module, path[1:], visit)...)
		}
	}
	return found
}

// first returns the first of all, or nil.
func (e *element) first(module string, path ...string) *element {
	if found := e.all(module, path...); len(found) > 0 {
		return found[0]
	}
	return nil
}

// below returns the elements at a path below each of parents.
func below(parents []*element, module string, path ...string) (found []*element) {
	for _, parent := range parents {
		found = append(found, parent.all(module, path...)...)
	}
	return found
}

// each is all in e's own module, for a translator that will deal with what it finds.
func (e *element) each(path ...string) []*element {
	if e == nil {
		return nil
	}
	module := e.module
	return e.walk(module, path, func(child *element) { child.module, child.use = module, max(child.use, opened) })
}

// leaf returns the leaf at a path in e's module, or nil, for a translator that will deal with its value.
func (e *element) leaf(path ...string) *element {
	found := e.each(path...)
	if len(found) == 0 {
		return nil
	}
	for _, again := range found[1:] {
		again.refuse("%q is given twice", again.name)
	}
	found[0].use = used
	return found[0]
}

// content returns the text of an element that may be absent.
func (e *element) content() string {
	if e == nil {
		return ""
	}
	return e.text
}

// flag returns the value of a boolean leaf that may be absent.
func (e *element) flag(absent bool) bool {
	if e == nil {
		return absent
	}
	if e.text != "true" && e.text != "false" {
		e.refuse("%s is %.40q; write true or false", e.name, e.text)
	}
	return e.text == "true"
}

// take removes the children that stand for a node, and returns them opened.
func (e *element) take(module, name string) (taken []*element) {
	e.children = slices.DeleteFunc(e.children, func(child *element) bool {
		if !child.is(module, name) {
			return false
		}
		child.module, child.use = module, opened
		taken = append(taken, child)
		return true
	})
	return taken
}

// entries takes the entries of a list in e's module, each to be translated by
// itself. Those below a container that cannot be carried stay, and go with it.
func (e *element) entries(path ...string) []*element {
	switch {
	case e.problem != "":
		return nil
	case len(path) == 1:
		return e.take(e.module, path[0])
	}
	var taken []*element
	for _, container := range e.each(path[0]) {
		taken = append(taken, container.entries(path[1:]...)...)
	}
	return taken
}

// inherit gives e's module to the descendants that have none, so that none passes for a node of ours.
func (e *element) inherit() {
	for _, child := range e.children {
		if child.module == "" {
			child.module = e.module
		}
		child.inherit()
	}
}

// adopt appends children.
func (e *element) adopt(children ...*element) {
	for _, child := range children {
		child.parent = e
	}
	e.children = append(e.children, children...)
}

// add appends a new child that stands for from, and is blamed on its line.
func (e *element) add(module, name string, from *element) *element {
	child := &element{module: module, name: name, line: from.line}
	e.adopt(child)
	return child
}

// set appends a new leaf in e's module.
func (e *element) set(name, text string, from *element) *element {
	leaf := e.add(e.module, name, from)
	leaf.text = text
	return leaf
}

// carry appends a leaf with the value of from, unless that is absent.
func (e *element) carry(name string, from *element) {
	if from != nil {
		e.set(name, from.text, from)
	}
}

// container returns the container of that name, which it adds if there is none.
func (e *element) container(module, name string, from *element) *element {
	if found := e.first(module, name); found != nil {
		return found
	}
	return e.add(module, name, from)
}

// clone copies e and what has not been dropped below it, as they were before binding.
func (e *element) clone() *element {
	copied := *e
	copied.children, copied.node, copied.damaged = nil, nil, false
	for _, child := range e.children {
		if !child.dropped {
			copied.adopt(child.clone())
		}
	}
	return &copied
}

// refuse records why e cannot be carried. The first reason stays.
func (e *element) refuse(format string, args ...any) {
	if e.problem == "" {
		e.problem = fmt.Sprintf(format, args...)
	}
}

// refuseAlone is refuse for an element without which the rest means the same.
func (e *element) refuseAlone(format string, args ...any) {
	e.alone = e.alone || e.problem == ""
	e.refuse(format, args...)
}

// leftovers returns a marker for each part of e that a translator has refused or not dealt with.
// Adopting them ties the fate of a translation to what it lacks.
func (e *element) leftovers() (markers []*element) {
	if e == nil || e.use == skipped {
		return nil
	}
	if e.use == unread {
		e.refuse("%s", e.unknown())
	} else if e.use == opened && e.text != "" {
		e.refuse("%q holds text where only elements belong", e.name)
	}
	if e.problem != "" {
		return []*element{{name: e.name, module: noModule, line: e.line, problem: e.problem, alone: e.alone}}
	}
	for _, child := range e.children {
		markers = append(markers, child.leftovers()...)
	}
	return markers
}

// replaceByLeftovers ends the translation of e.
func (e *element) replaceByLeftovers() {
	e.parent.adopt(e.leftovers()...)
	e.use = skipped
}

// unknown says that e has no place. It quotes no value, since one that we know nothing about may be a secret.
func (e *element) unknown() string {
	if e.module == "" || e.parent == nil || e.module == e.parent.module {
		return fmt.Sprintf("%.80q has no equivalent here", e.name)
	}
	return fmt.Sprintf("%.80q of %.200s has no equivalent here", e.name, strings.Trim(e.module, "{}"))
}

// ancestor returns the nearest element above e that has the name, or nil.
func (e *element) ancestor(name string) *element {
	for e = e.parent; e != nil && e.name != name; {
		e = e.parent
	}
	return e
}

// child returns the bound child of that name that has not been dropped, or nil.
func (e *element) child(name string) *element {
	if e == nil {
		return nil
	}
	for _, child := range e.children {
		if child.name == name && child.node != nil && !child.dropped {
			return child
		}
	}
	return nil
}
