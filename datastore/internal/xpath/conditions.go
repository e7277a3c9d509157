package xpath

import (
	"errors"
	"slices"

	"github.com/srconfd/srconfd/yang/schema"
)

// Conditions holds the compiled when statements of a schema, which decide
// whether a default is in use. It is safe for concurrent use.
type Conditions struct {
	byNode [][]*condition // by schema node ID
}

type condition struct {
	source  *schema.Expr
	expr    *Expr
	guarded []*schema.Node
}

// NewConditions compiles every when statement of s.
func NewConditions(s *schema.Schema) (*Conditions, error) {
	cs := &Conditions{byNode: make([][]*condition, len(s.Nodes()))}
	compiled := make(map[*schema.Expr]*condition)
	var errs []error
	for _, n := range s.Nodes() {
		for _, source := range n.Whens() {
			c := compiled[source]
			if c == nil {
				x, err := Compile(source)
				errs = append(errs, err)
				c = &condition{source: source, expr: x}
				compiled[source] = c
			}
			c.guarded = append(c.guarded, n)
			cs.byNode[n.ID()] = append(cs.byNode[n.ID()], c)
		}
	}
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	return cs, nil
}

func (cs *Conditions) of(s *schema.Node) []*condition { return cs.byNode[s.ID()] }

// A mask alters the tree while a condition is evaluated (RFC 7950 §7.21.5):
// the nodes that it guards are gone, except that a node's own when has an
// empty dummy for its context. So no condition can depend on itself.
type mask struct {
	hidden []*schema.Node
	dummy  *Cursor
}

func (e *evaluator) masked(s *schema.Node) *mask {
	for i := range e.masks {
		if slices.Contains(e.masks[i].hidden, s) {
			return &e.masks[i]
		}
	}
	return nil
}

// FalseWhen returns the first condition on s that does not hold for a child of
// parent, or nil. The view must have Conditions.
func (ev *Evaluator) FalseWhen(parent *Cursor, s *schema.Node) (*schema.Expr, error) {
	e := ev.begin()
	when := e.falseWhen(parent, s)
	return when, e.err
}

func (e *evaluator) falseWhen(parent *Cursor, s *schema.Node) *schema.Expr {
	for _, c := range e.Conditions.of(s) {
		m, context := mask{hidden: c.guarded}, parent
		if c.source.Context == s {
			m.dummy = parent.Enter(s, nil)
			context = m.dummy
		}
		e.masks = append(e.masks, m)
		holds := e.run(c.expr, context).toBool()
		e.masks = e.masks[:len(e.masks)-1]
		if !holds {
			return c.source
		}
	}
	return nil
}

// implicit reports whether s can be there without being stored.
func implicit(s *schema.Node) bool {
	return len(s.Defaults()) > 0 || s.Kind() == schema.Container && !s.Presence()
}

// implied reports whether the view shows s under parent, where it is not stored.
func (e *evaluator) implied(parent *Cursor, s *schema.Node) bool {
	if e.Conditions == nil || !implicit(s) || !s.Config() && !e.State {
		return false
	}
	isDummy := slices.ContainsFunc(e.masks, func(m mask) bool { return m.dummy == parent })
	return !isDummy && parent.node.InActiveCase(s) && e.falseWhen(parent, s) == nil
}
