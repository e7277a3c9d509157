package xpath

import (
	"slices"

	"github.com/srconfd/srconfd/yang/schema"
)

// A visitor receives nodes until it returns false. Walks return false if they were stopped.
type visitor func(*Cursor) bool

// axis visits the nodes on the step's axis that pass its node test, nearest first.
func (e *evaluator) axis(c *Cursor, s *step, visit visitor) bool {
	switch s.axis {
	case axisChild:
		return e.children(c, s, visit)
	case axisSelf:
		return e.offer(c, s, visit)
	case axisParent:
		return c.parent == nil || e.offer(c.parent, s, visit)
	case axisDescendant:
		return e.descendants(c, s, visit)
	case axisDescendantOrSelf:
		return e.subtree(c, s, visit)
	case axisAncestor:
		return e.ancestors(c.parent, s, visit)
	case axisAncestorOrSelf:
		return e.ancestors(c, s, visit)
	case axisFollowingSibling, axisPrecedingSibling:
		return e.siblings(c, s.axis.reverse(), func(sibling *Cursor) bool { return e.offer(sibling, s, visit) })
	case axisFollowing, axisPreceding:
		return e.beyond(c, s, visit)
	default: // YANG data has no attributes, and its prefixes belong to the encoding
		return true
	}
}

func (e *evaluator) offer(c *Cursor, s *step, visit visitor) bool {
	if !e.spend(1) {
		return false
	}
	if c.isText {
		return s.test.kind != testText && s.test.kind != testNode || visit(c)
	}
	return !s.test.matches(c.schema) || visit(c)
}

func (e *evaluator) ancestors(c *Cursor, s *step, visit visitor) bool {
	for ; c != nil; c = c.parent {
		if !e.offer(c, s, visit) {
			return false
		}
	}
	return true
}

func (e *evaluator) children(c *Cursor, s *step, visit visitor) bool {
	if !c.interior() {
		wanted := s.test.kind == testText || s.test.kind == testNode
		return !wanted || c.isText || c.text() == "" || visit(c.textNode())
	}
	for _, child := range c.schema.Children() {
		if s.test.matches(child) && !e.candidates(c, child, s, visit) {
			return false
		}
	}
	return e.spend(1)
}

func (e *evaluator) subtree(c *Cursor, s *step, visit visitor) bool {
	return e.offer(c, s, visit) && e.descendants(c, s, visit)
}

// descendants does not enter a subtree whose schema rules out a match, which
// leaves unrelated lazy lists unread.
func (e *evaluator) descendants(c *Cursor, s *step, visit visitor) bool {
	if !c.interior() {
		return e.children(c, s, visit)
	}
	for _, child := range c.schema.Children() {
		more := true
		if e.reaches(child, s.test) {
			more = e.instances(c, child, func(d *Cursor) bool { return e.subtree(d, s, visit) })
		} else if s.test.matches(child) {
			more = e.candidates(c, child, s, visit)
		}
		if !more || !e.spend(1) {
			return false
		}
	}
	return true
}

type reachKey struct {
	node *schema.Node
	test nodeTest
}

// reaches reports whether anything below an instance of s can pass the test.
func (e *evaluator) reaches(s *schema.Node, test nodeTest) bool {
	if test.kind != testElement {
		return test.kind != testNothing
	}
	if len(s.Children()) == 0 || !e.spend(len(s.Children())) {
		return false
	}
	found, known := e.reach[reachKey{s, test}]
	if !known {
		found = slices.ContainsFunc(s.Children(), func(c *schema.Node) bool {
			return test.matches(c) || e.reaches(c, test)
		})
		if e.reach == nil || len(e.reach) > maxSize {
			e.reach = make(map[reachKey]bool)
		}
		if e.err == nil {
			e.reach[reachKey{s, test}] = found
		}
	}
	return found
}

// siblings visits the siblings after c, or those before it, nearest first.
func (e *evaluator) siblings(c *Cursor, before bool, visit visitor) bool {
	if c.parent == nil {
		return true
	}
	all := &step{test: nodeTest{kind: testNode}}
	if before {
		return backwards(visit, func(collect visitor) bool {
			return e.children(c.parent, all, func(s *Cursor) bool { return e.order(s, c) < 0 && collect(s) })
		})
	}
	return e.children(c.parent, all, func(s *Cursor) bool { return e.order(s, c) <= 0 || visit(s) })
}

// beyond walks the following or the preceding axis.
func (e *evaluator) beyond(c *Cursor, s *step, visit visitor) bool {
	each := func(sibling *Cursor) bool { return e.subtree(sibling, s, visit) }
	if s.axis.reverse() {
		each = func(sibling *Cursor) bool {
			return backwards(visit, func(collect visitor) bool { return e.subtree(sibling, s, collect) })
		}
	}
	for ; c != nil; c = c.parent {
		if !e.siblings(c, s.axis.reverse(), each) {
			return false
		}
	}
	return true
}

// backwards visits what walk yields, last first.
func backwards(visit visitor, walk func(visitor) bool) bool {
	var nodes []*Cursor
	walk(func(c *Cursor) bool {
		nodes = append(nodes, c)
		return true
	})
	for _, c := range slices.Backward(nodes) {
		if !visit(c) {
			return false
		}
	}
	return true
}
