package schema

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
)

// references returns the leafrefs of a type: its own, or its union's members'.
func (t *Type) references() (refs []*Reference) {
	if t.ref != nil {
		return []*Reference{t.ref}
	}
	for _, m := range t.members {
		refs = append(refs, m.references()...)
	}
	return refs
}

func (c *compiler) linkLeafrefs() {
	for _, d := range c.leaves {
		for _, ref := range d.node.typ.references() {
			if err := ref.link(); err != nil {
				c.fail(d.source, "%s: path %q: %w", d.node, ref.Path.Text, err)
			}
		}
	}
}

func (c *compiler) checkLeafrefCycles() {
	for _, d := range c.leaves {
		if refersBack([]*Node{d.node}) {
			c.fail(d.source, "the leafrefs from %s lead in a circle", d.node)
		}
	}
}

func refersBack(chain []*Node) bool {
	return slices.ContainsFunc(chain[len(chain)-1].typ.references(), func(ref *Reference) bool {
		return slices.Contains(chain, ref.Target) || refersBack(append(chain, ref.Target))
	})
}

func (ref *Reference) link() (err error) {
	p := leafrefReader{cursor{ref.Path.Text}, ref.Path}
	leaf := ref.Path.Context
	from := leaf
	if p.take("/") {
		from = leaf.root()
	}
	ref.Target, err = p.path(from, true)
	switch {
	case err != nil:
		return err
	case p.rest != "":
		return p.expected(`"/"`)
	case ref.Target.kind != Leaf && ref.Target.kind != LeafList:
		return fmt.Errorf("%s is not a leaf or leaf-list", ref.Target)
	case ref.Target.inOperation() && !leaf.within(ref.Target.operation()):
		return fmt.Errorf("%s is in another operation or notification", ref.Target)
	case ref.withinModule() && ref.Target.status > leaf.status:
		return fmt.Errorf("%s is %s, so what refers to it cannot be %s", ref.Target, ref.Target.status, leaf.status)
	case leaf.config && ref.required && !ref.Target.config:
		return fmt.Errorf("configuration cannot require an instance of %s, which is state", ref.Target)
	}
	return nil
}

// withinModule reports whether one module has the leaf, its path statement and its target.
func (ref *Reference) withinModule() bool {
	return ref.Target.module == ref.Path.Default && ref.Target.module == ref.Path.Resolve("")
}

// A leafrefReader follows a path statement (RFC 7950 §9.9.2) through the schema.
type leafrefReader struct {
	cursor
	expr *Expr
}

func (p *leafrefReader) path(n *Node, predicates bool) (_ *Node, err error) {
	for more := true; more; more = p.take("/") {
		n, err = p.step(n)
		if err != nil {
			return nil, err
		}
		var keys []*Node
		for predicates && p.take("[") {
			key, err := p.predicate(n)
			if err != nil {
				return nil, err
			}
			if slices.Contains(keys, key) {
				return nil, fmt.Errorf("%s is given twice", key)
			}
			keys = append(keys, key)
		}
	}
	return n, nil
}

// step moves in the data tree, where an operation's parameters are its direct children.
func (p *leafrefReader) step(n *Node) (*Node, error) {
	if p.take("..") {
		if n.parent == nil {
			return nil, errors.New(`too many ".." steps`)
		}
		return n.dataParent(), nil
	}
	written := p.name()
	if written == "" {
		return nil, p.expected("a name")
	}
	module := p.expr.Default
	prefix, name := splitName(written)
	if prefix != "" {
		module = p.expr.Resolve(prefix)
		if module == nil {
			return nil, fmt.Errorf("no import has the prefix of %q", written)
		}
	}
	child := n.Child(module, name)
	if child == nil {
		return nil, n.noChild(module.name + ":" + name)
	}
	for own := p.expr.Context; own != nil; own = own.parent {
		if own.parent == child && (own.kind == Input || own.kind == Output) {
			return own, nil
		}
	}
	return child, nil
}

// predicate checks "key = current()/../leaf]", and returns the key.
func (p *leafrefReader) predicate(list *Node) (*Node, error) {
	key, err := p.step(list)
	if err != nil {
		return nil, err
	}
	if list.kind != List || key.kind != Leaf {
		return nil, fmt.Errorf("%s is not a leaf of a list", key)
	}
	for _, token := range []string{"=", "current", "(", ")", "/"} {
		if !p.take(token) {
			return nil, p.expected(strconv.Quote(token))
		}
	}
	switch value, err := p.path(p.expr.Context, false); {
	case err != nil:
		return nil, err
	case value.typ == nil:
		return nil, fmt.Errorf("%s is not a leaf, and so has no value for a key", value)
	case !p.take("]"):
		return nil, p.expected(`"]"`)
	}
	return key, nil
}
