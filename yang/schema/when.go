package schema

import (
	"slices"

	"github.com/srconfd/srconfd/internal/lib/xpathlex"
)

// checkWhens refuses conditions that depend on themselves (RFC 7950 §7.21.5).
func (c *compiler) checkWhens() {
	// A node's existence depends on its parent's, and on what its conditions read.
	reads := map[*Node][]*Node{}
	for _, d := range c.conditional {
		n := d.node
		for _, when := range n.whens {
			for _, read := range pathEnds(when) {
				switch {
				case read.node != n && read.node.within(n):
					c.fail(d.source, "the when of %s reads %s, which is inside it", n, read.node)
				case read.node == n && read.compared:
					c.fail(d.source, "the when of %s reads that node's own value", n)
				case !slices.Contains(read.node.whens, when):
					reads[n] = append(reads[n], read.node)
				}
			}
		}
	}
	search := cycleSearch{reads: reads, open: map[*Node]bool{}}
	for _, d := range c.conditional {
		if n := search.from(d.node); n != nil && len(c.errors) == 0 {
			c.fail(d.source, "the when of %s leads to conditions that depend on each other, at %s", d.node, n)
			return
		}
	}
}

func (n *Node) within(ancestor *Node) bool {
	return n != nil && (n == ancestor || n.parent.within(ancestor))
}

type cycleSearch struct {
	reads map[*Node][]*Node
	open  map[*Node]bool // false once all that a node depends on has been searched
}

// from returns a node that n depends on and that depends on itself, or nil.
func (s cycleSearch) from(n *Node) *Node {
	if open, seen := s.open[n]; open {
		return n
	} else if seen || n.parent == nil {
		return nil
	}
	s.open[n] = true
	defer func() { s.open[n] = false }()
	for _, next := range append(s.reads[n], n.parent) {
		if found := s.from(next); found != nil {
			return found
		}
	}
	return nil
}

// A pathEnd is a node at which a path in an expression ends.
type pathEnd struct {
	node     *Node
	compared bool // an operator takes its value
}

// pathEnds follows the paths of plain steps in an expression. It gives up on a
// path with an axis or a wildcard, and leaves mistakes of syntax to the evaluator.
func pathEnds(e *Expr) []pathEnd {
	tokens, err := xpathlex.Split(e.Text)
	if err != nil {
		return nil
	}
	w := pathWalker{expr: e, tokens: tokens}
	for w.next < len(tokens) {
		w.expression(e.Context)
	}
	return w.ends
}

type pathWalker struct {
	expr   *Expr
	tokens []xpathlex.Token
	next   int
	ends   []pathEnd
}

// peek returns a token at a distance from the next, or one of the kind End.
func (w *pathWalker) peek(distance int) xpathlex.Token {
	if i := w.next + distance; i >= 0 && i < len(w.tokens) {
		return w.tokens[i]
	}
	return xpathlex.Token{}
}

func (w *pathWalker) take(text string) bool {
	if w.peek(0).Text != text {
		return false
	}
	w.next++
	return true
}

// expression reads up to and including a closing bracket, or to the end. A nil context is not known.
func (w *pathWalker) expression(context *Node) {
	for w.next < len(w.tokens) && !w.take("]") && !w.take(")") {
		start, before := w.next, w.peek(-1)
		switch n := w.path(context); {
		case w.next == start:
			w.next++
		case n == w.expr.Context && w.peek(-1).Kind != xpathlex.Name:
			// The RFC gives "." and current() a meaning: a node with no value.
		case n != nil:
			w.ends = append(w.ends, pathEnd{n, takesValue(before) || takesValue(w.peek(0))})
		}
	}
}

func takesValue(t xpathlex.Token) bool {
	return t.Kind == xpathlex.Operator && t.Text != "and" && t.Text != "or" && t.Text != "|"
}

// path reads a path, if one comes next, and returns where it ends, if that is known.
func (w *pathWalker) path(context *Node) *Node {
	at := context
	switch {
	case w.take("/"):
		at = w.expr.Context.root()
	case w.take("//"):
		at = nil
	}
	for {
		at = w.step(at)
		for w.take("[") {
			w.expression(at)
		}
		if w.take("//") {
			at = nil
		} else if !w.take("/") {
			return at
		}
	}
}

func (w *pathWalker) step(from *Node) *Node {
	switch token := w.peek(0); {
	case w.take("."):
		return from
	case w.take(".."):
		return from.dataParent()
	case token.Kind == xpathlex.Name:
		w.next++
		prefix, name := splitName(token.Text)
		module := w.expr.Default
		if prefix != "" {
			module = w.expr.Resolve(prefix)
		}
		if from != nil {
			return from.Child(module, name)
		}
	case token.Kind == xpathlex.Function:
		w.next += 2
		w.expression(from)
		if token.Text == "current" {
			return w.expr.Context
		}
	case w.take("("):
		w.expression(from)
	case token.Kind == xpathlex.Axis:
		w.next += 2
		w.step(nil)
	case w.take("@"):
		w.step(nil)
	}
	return nil
}

// dataParent is Parent in the data tree, where an input or output stands for its operation.
func (n *Node) dataParent() *Node {
	if n == nil {
		return nil
	}
	if n.kind == Input || n.kind == Output {
		return n.parent.parent
	}
	return n.parent
}
