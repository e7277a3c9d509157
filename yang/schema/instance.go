package schema

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A Step is one step of an instance-identifier.
type Step struct {
	Node *Node
	// Keys selects a list entry, in the order of the list's keys, or holds the
	// one value that selects a leaf-list entry. Only NACM's paths may leave some out.
	Keys []KeyMatch
	// Position selects an entry of a list without keys, from 1; 0 if not given.
	Position int
}

// A KeyMatch is a predicate of a [Step].
type KeyMatch struct {
	// Leaf is the key, or the leaf-list itself.
	Leaf *Node
	// Value is absent where a NACM path has the variable $USER.
	Value Value
}

// Steps returns the steps of v, an instance-identifier that t has parsed. NACM's
// path "/" has none.
func (t *Type) Steps(v Value) []Step {
	if v.Kind() != KindInstanceID {
		return nil
	}
	reader := Type{leaf: t.leaf, format: nodeSelector}
	steps, _ := reader.readPath(v.String(), nil, strict) // A Value is valid.
	return steps
}

// IsPath reports whether v, a value of t, is an instance-identifier or an
// xpath1.0, which XML writes by [Type.XMLPath].
func (t *Type) IsPath(v Value) bool {
	if v.tag() != tagString {
		return v.tag() == tagInstanceID
	}
	if !t.allowsXPath() {
		return false
	}
	member := t.Member(v)
	return member != nil && member.format == xpathText
}

// XMLPath returns the instance-identifier or xpath1.0 v as XML writes it, with a
// prefix on every name. Each prefix is the name of one of the modules returned,
// which the writer must bind.
func (t *Type) XMLPath(v Value) (text string, modules []*Module) {
	use := func(m *Module) {
		if !slices.Contains(modules, m) {
			modules = append(modules, m)
		}
	}
	if v.Kind() == KindString {
		text = t.writeXPath(v.String(), use)
	} else {
		text = formatPath(t.Steps(v), use)
	}
	return text, modules
}

// formatPath writes the RFC 7951 form or, given a function to tell of the
// modules used, the XML form.
func formatPath(steps []Step, use func(*Module)) string {
	if len(steps) == 0 {
		return "/"
	}
	name := func(n *Node) string {
		if use == nil {
			return n.step()
		}
		use(n.module)
		return n.module.name + ":" + n.name
	}
	var b strings.Builder
	for _, s := range steps {
		b.WriteString("/" + name(s.Node))
		for _, k := range s.Keys {
			key := "."
			if k.Leaf != s.Node {
				key = name(k.Leaf)
			}
			if id := k.Value.identity; id != nil && use != nil {
				use(id.module)
			}
			b.WriteString("[" + key + "=" + literal(k.Value) + "]")
		}
		if s.Position > 0 {
			b.WriteString("[" + strconv.Itoa(s.Position) + "]")
		}
	}
	return b.String()
}

func literal(v Value) string {
	text := v.String()
	switch {
	case v.IsZero():
		return "$USER"
	case strings.Contains(text, "'"):
		return `"` + text + `"`
	}
	return "'" + text + "'"
}

// A pathReader reads an instance-identifier (RFC 7950 §9.13, RFC 7951 §6.11).
type pathReader struct {
	cursor
	typ     *Type
	resolve Resolver
	mode    mode
}

func (t *Type) readPath(text string, r Resolver, m mode) ([]Step, error) {
	if text == "/" && t.format == nodeSelector {
		return nil, nil
	}
	p := pathReader{cursor: cursor{text}, typ: t, resolve: r, mode: m}
	var steps []Step
	for node := t.schema().root; p.rest != "" || steps == nil; {
		if !p.take("/") {
			return nil, p.expected(`"/"`)
		}
		step, err := p.step(node)
		if err != nil {
			return nil, err
		}
		steps, node = append(steps, step), step.Node
	}
	return steps, nil
}

func (p *pathReader) child(parent *Node) (*Node, error) {
	written := p.name()
	if written == "" {
		return nil, p.expected("a name")
	}
	prefix, name := splitName(written)
	if prefix != "" {
		module, err := p.typ.moduleOf(prefix, p.resolve, p.mode)
		if err != nil {
			return nil, err
		}
		name = module.name + ":" + name
	}
	if child := parent.childAt(name); child != nil {
		return child, nil
	}
	return nil, parent.noChild(name)
}

func (p *pathReader) step(parent *Node) (s Step, err error) {
	s.Node, err = p.child(parent)
	if err != nil {
		return s, err
	}
	for p.take("[") {
		if err := p.predicate(&s); err != nil {
			return s, err
		}
		if !p.take("]") {
			return s, p.expected(`"]"`)
		}
	}
	slices.SortFunc(s.Keys, func(a, b KeyMatch) int { return a.Leaf.index - b.Leaf.index })
	// A path may end at a whole list, but cannot pass through one.
	if p.typ.format != nodeSelector && len(s.Keys) < s.Node.keys && (s.Keys != nil || p.rest != "") {
		return s, fmt.Errorf("list %s needs all of its keys", s.Node)
	}
	return s, nil
}

func (p *pathReader) predicate(s *Step) (err error) {
	if digits := p.span(isDigit); digits != "" {
		if s.Node.config || s.Node.keys > 0 || s.Node.kind != List && s.Node.kind != LeafList {
			return fmt.Errorf("%s cannot be selected by position", s.Node)
		}
		s.Position, err = strconv.Atoi(digits)
		if err != nil || s.Position == 0 {
			return errors.New("positions count from 1")
		}
		return nil
	}
	k := KeyMatch{Leaf: s.Node}
	if s.Node.kind != LeafList || !p.take(".") {
		k.Leaf, err = p.child(s.Node)
		if err != nil {
			return err
		}
		if !k.Leaf.IsKey() {
			return fmt.Errorf("%s is not a key", k.Leaf)
		}
	}
	if slices.ContainsFunc(s.Keys, func(other KeyMatch) bool { return other.Leaf == k.Leaf }) {
		return fmt.Errorf("%s is given twice", k.Leaf)
	}
	if !p.take("=") {
		return p.expected(`"="`)
	}
	if p.typ.format != nodeSelector || !p.take("$USER") {
		text, ok := p.quoted()
		if !ok {
			return p.expected("a quoted value")
		}
		k.Value, err = k.Leaf.typ.Parse(text, p.resolve)
		if err != nil {
			return fmt.Errorf("key %s: %w", k.Leaf.name, err)
		}
	}
	s.Keys = append(s.Keys, k)
	return nil
}
