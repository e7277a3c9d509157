package xpath

import (
	"slices"
	"strings"

	"github.com/srconfd/srconfd/yang/schema"
)

// compare applies a comparison operator as XPath 1.0 §3.4 says: a node-set
// satisfies it if any of its nodes does.
func (e *evaluator) compare(op operator, a, b value) bool {
	if a.typ != typeNodes && b.typ == typeNodes {
		op, a, b = op.mirror(), b, a
	}
	switch {
	case a.typ != typeNodes:
		return e.compareAtoms(op, a, b)
	case b.typ == typeBool:
		return e.compareAtoms(op, boolValue(a.toBool()), b)
	case b.typ != typeNodes:
		return slices.ContainsFunc(a.nodes, func(c *Cursor) bool { return e.compareNode(op, c, b) })
	}
	return slices.ContainsFunc(b.nodes, func(other *Cursor) bool {
		text := stringValue(e.text(other))
		return e.err == nil && slices.ContainsFunc(a.nodes, func(c *Cursor) bool {
			return e.spend(1) && e.compareAtoms(op, stringValue(e.text(c)), text)
		})
	})
}

func (op operator) mirror() operator {
	switch op {
	case opLess, opLessEqual:
		return op + opGreater - opLess
	case opGreater, opGreaterEqual:
		return op + opLess - opGreater
	default:
		return op
	}
}

func (e *evaluator) compareNode(op operator, c *Cursor, atom value) bool {
	if atom.typ == typeString && !c.value.IsZero() && (op == opEqual || op == opNotEqual) {
		return e.spend(1) && e.equalsText(c, atom) == (op == opEqual)
	}
	return e.compareAtoms(op, stringValue(e.text(c)), atom)
}

// equalsText reports whether a leaf has the value that a string stands for.
// An identity has as many spellings as its module has prefixes, and an
// operator expects 2001:DB8::1 to find 2001:db8::1.
func (e *evaluator) equalsText(c *Cursor, s value) bool {
	if id := c.value.Identity(); id != nil {
		return e.identity(s) == id || e.scope.searched != nil && s.text == id.Name()
	}
	// In a path, the same text may have its prefixes bound to other modules.
	if c.schema.Type().IsPath(c.value) {
		return e.canonical(c.schema, s.text) == c.value
	}
	if e.text(c) == s.text {
		return true
	}
	switch c.value.Kind() {
	case schema.KindBool, schema.KindEnum, schema.KindEmpty:
		return false
	case schema.KindString: // some are kept in lower case
		if !strings.EqualFold(c.value.String(), s.text) {
			return false
		}
	}
	return e.canonical(c.schema, s.text) == c.value
}

// identity returns the identity that a string names, or nil.
func (e *evaluator) identity(s value) *schema.Identity {
	if s.literal != nil {
		return s.literal.identity
	}
	return e.scope.identity(s.text)
}

// canonical returns text as a value of the leaf, or zero if it is none. It
// remembers the last answer, since a scan asks the same for every entry.
func (e *evaluator) canonical(leaf *schema.Node, text string) schema.Value {
	if m := &e.lastCanonical; m.leaf != leaf || m.text != text {
		e.spendText(text)
		m.leaf, m.text, m.value = leaf, text, e.scope.parse(leaf, text)
	}
	return e.lastCanonical.value
}

func (e *evaluator) compareAtoms(op operator, a, b value) bool {
	if op == opEqual || op == opNotEqual {
		return e.equalAtoms(a, b) == (op == opEqual)
	}
	x, y := e.toNumber(a), e.toNumber(b)
	switch op {
	case opLess:
		return x < y
	case opLessEqual:
		return x <= y
	case opGreater:
		return x > y
	default:
		return x >= y
	}
}

func (e *evaluator) equalAtoms(a, b value) bool {
	switch {
	case a.typ == typeBool || b.typ == typeBool:
		return a.toBool() == b.toBool()
	case a.typ == typeNumber || b.typ == typeNumber:
		return e.toNumber(a) == e.toNumber(b)
	default:
		return a.text == b.text
	}
}
