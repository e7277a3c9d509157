package xpath

import (
	"slices"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/lib/xpathlex"
	"github.com/srconfd/srconfd/yang/schema"
)

// A Reference is a compiled leafref.
type Reference struct {
	// Targets selects every node that the leafref may refer to.
	Targets *Expr
	// Referents selects those that have the context node's value.
	Referents *Expr

	path *pathExpr
}

// CompileReference compiles the path of a leafref.
func CompileReference(ref *schema.Reference) (*Reference, error) {
	targets, err := Compile(ref.Path)
	if err != nil {
		return nil, err
	}
	// a/b/key becomes a/b[key=current()]/key[.=current()], which is a lookup.
	path, ok := targets.root.(*pathExpr)
	if !ok || len(path.steps) == 0 {
		return nil, xpathlex.Errorf(0, "%q is not the path of a leafref", ref.Path.Text)
	}
	current := &callExpr{name: "current", fn: yangFunction("current")}
	steps := slices.Clone(path.steps)
	last := len(steps) - 1
	if last > 0 && ref.Target.IsKey() && steps[last-1].axis == axisChild {
		list := *steps[last-1]
		list.equalities = append([]equality{{steps[last].test, []expr{current}}}, list.equalities...)
		steps[last-1] = &list
	}
	leaf := *steps[last]
	leaf.predicates = append(slices.Clone(leaf.predicates), &binaryExpr{opEqual, &pathExpr{}, current})
	leaf.plan()
	steps[last] = &leaf
	referents := &pathExpr{absolute: path.absolute, start: path.start, steps: steps}
	return &Reference{Targets: targets, Referents: &Expr{referents, targets.scope}, path: path}, nil
}

// Origin returns the node from which the path descends for the leafref at c.
// Leafrefs with one origin have the same targets. If the path has predicates,
// that is not so, and Origin returns nil.
func (r *Reference) Origin(c *Cursor) *Cursor {
	if r.path.start != nil {
		return nil
	}
	if r.path.absolute {
		c = c.root()
	}
	for _, s := range r.path.steps {
		if len(s.predicates) > 0 || c == nil {
			return nil
		}
		if s.axis == axisParent {
			c = c.parent
		}
	}
	return c
}

// Alternatives returns the members of a union, or else the type itself.
func Alternatives(t *schema.Type) []*schema.Type {
	if t.Base() == schema.Union {
		return t.Members()
	}
	return []*schema.Type{t}
}

// deref follows the leafref or instance-identifier at c (RFC 7950 §10.3.1).
func (e *evaluator) deref(c *Cursor) []*Cursor {
	if c.value.IsZero() || c.isText {
		return nil
	}
	for _, t := range Alternatives(c.schema.Type()) {
		var found []*Cursor
		switch {
		case t.Member(c.value) == nil:
		case t.Leafref() != nil:
			if ref := e.reference(t.Leafref()); ref != nil {
				found = e.run(ref.Referents, c).nodes
			}
		case t.Base() == schema.InstanceIdentifier:
			found = e.locate(c.root(), t.Steps(c.value))
		default:
			return nil
		}
		if len(found) > 0 {
			return found
		}
	}
	return nil
}

func (e *evaluator) reference(source *schema.Reference) *Reference {
	ref := e.references[source]
	if ref == nil {
		var err error
		ref, err = CompileReference(source)
		if err != nil {
			e.fail(err)
		}
		if e.references == nil {
			e.references = make(map[*schema.Reference]*Reference)
		}
		e.references[source] = ref
	}
	return ref
}

// Exists reports whether the tree of c has the node that an instance-identifier names.
func (ev *Evaluator) Exists(c *Cursor, steps []schema.Step) (bool, error) {
	e := ev.begin()
	found := e.locate(c.root(), steps)
	return len(found) > 0, e.err
}

// locate returns the node that the steps lead to from c, if there is one.
func (e *evaluator) locate(c *Cursor, steps []schema.Step) []*Cursor {
	for _, s := range steps {
		c = e.locateStep(c, s)
		if c == nil {
			return nil
		}
	}
	return []*Cursor{c}
}

func (e *evaluator) locateStep(parent *Cursor, s schema.Step) (found *Cursor) {
	if s.Node.Kind() == schema.List && len(s.Keys) > 0 {
		var key tree.Key
		for _, k := range s.Keys {
			key += tree.KeyOf(k.Value)
		}
		if len(s.Keys) == len(s.Node.Keys()) {
			if entry := parent.node.List(s.Node).Get(key); entry != nil {
				return parent.Enter(s.Node, entry)
			}
		}
		return nil
	}
	e.instances(parent, s.Node, func(c *Cursor) bool {
		if (s.Position == 0 || s.Position == c.position) && (len(s.Keys) == 0 || s.Keys[0].Value == c.value) {
			found = c
		}
		return found == nil
	})
	return found
}
