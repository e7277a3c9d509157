package xpath

import (
	"math"
	"slices"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// plan finds the predicates that can be answered by looking up keys.
func (s *step) plan() {
	s.plain, s.equalities = 0, nil
	for _, predicate := range s.predicates {
		if predicate.resultType() == typeNumber || uses(predicate, isPosition) {
			return
		}
		s.plain++
		s.equalities = append(s.equalities, equalities(predicate)...)
	}
}

// markWholeLists marks the final steps of x that take every entry of a list.
func markWholeLists(x expr) {
	switch x := x.(type) {
	case *binaryExpr:
		if x.op == opUnion {
			markWholeLists(x.left)
			markWholeLists(x.right)
		}
	case *pathExpr:
		if n := len(x.steps); n > 0 {
			x.steps[n-1].wholeLists = len(x.steps[n-1].predicates) == 0
		}
	}
}

// uses reports whether x, or a part of it with the same context node, satisfies is.
func uses(x expr, is func(expr) bool) bool {
	if is(x) {
		return true
	}
	switch x := x.(type) {
	case *negationExpr:
		return uses(x.operand, is)
	case *binaryExpr:
		return uses(x.left, is) || uses(x.right, is)
	case *callExpr:
		return slices.ContainsFunc(x.args, func(arg expr) bool { return uses(arg, is) })
	case *filterExpr:
		return uses(x.nodes, is)
	case *pathExpr:
		return x.start != nil && uses(x.start, is)
	}
	return false
}

func isPosition(x expr) bool {
	c, ok := x.(*callExpr)
	return ok && (c.name == "position" || c.name == "last")
}

func isRelative(x expr) bool {
	p, ok := x.(*pathExpr)
	return ok && !p.absolute && p.start == nil
}

// equalities returns what a predicate demands of single children.
func equalities(predicate expr) []equality {
	b, ok := predicate.(*binaryExpr)
	if !ok {
		return nil
	}
	switch b.op {
	case opAnd:
		return append(equalities(b.left), equalities(b.right)...)
	case opOr: // k='a' or k='b'
		left, right := equalities(b.left), equalities(b.right)
		if len(left) > 0 && len(right) > 0 && left[0].child == right[0].child {
			return []equality{{left[0].child, append(left[0].operands, right[0].operands...)}}
		}
	case opEqual:
		for _, sides := range [][2]expr{{b.left, b.right}, {b.right, b.left}} {
			if child, ok := childName(sides[0]); ok && !uses(sides[1], isRelative) {
				return []equality{{child, []expr{sides[1]}}}
			}
		}
	}
	return nil
}

// childName returns the name test of a path such as a or ./a.
func childName(x expr) (nodeTest, bool) {
	path, ok := x.(*pathExpr)
	if !ok || !isRelative(path) {
		return nodeTest{}, false
	}
	steps := path.steps
	if len(steps) == 2 && steps[0].axis == axisSelf {
		steps = steps[1:]
	}
	if len(steps) != 1 || steps[0].axis != axisChild {
		return nodeTest{}, false
	}
	return steps[0].test, steps[0].test.name != ""
}

// looksUpCurrent reports whether the step takes only entries of list whose first key equals current().
func (s *step) looksUpCurrent(list *schema.Node) bool {
	return len(list.Keys()) > 0 && slices.ContainsFunc(s.equalities, func(q equality) bool {
		call, ok := q.operands[0].(*callExpr)
		return ok && call.name == "current" && len(q.operands) == 1 &&
			q.child.module != nil && q.child.matches(list.Keys()[0])
	})
}

// candidates visits the instances of child that may satisfy the step's
// predicates. The caller still applies those, so a lookup may find too much
// but never too little.
func (e *evaluator) candidates(parent *Cursor, child *schema.Node, s *step, visit visitor) bool {
	if child.Kind() == schema.List && s.wholeLists {
		return !parent.node.Has(child) || visit(parent.Enter(child, nil))
	}
	if child.Kind() != schema.List || len(s.equalities) == 0 || e.masked(child) != nil {
		return e.instances(parent, child, visit)
	}
	prefixes, given := []tree.Key{""}, 0
	for _, key := range child.Keys() {
		values, ok := e.keyValues(parent, key, s.equalities)
		if !ok || len(prefixes)*len(values) > maxNodes {
			break
		}
		prefixes, given = extend(prefixes, values), given+1
	}
	if given == 0 {
		return e.instances(parent, child, visit)
	}
	for _, c := range e.seek(parent, child, prefixes, given == len(child.Keys())) {
		if !visit(c) {
			return false
		}
	}
	return e.err == nil
}

// seek returns the entries whose keys begin with one of the prefixes, which may be complete keys.
func (e *evaluator) seek(parent *Cursor, child *schema.Node, prefixes []tree.Key, complete bool) []*Cursor {
	var found []*Cursor
	list := parent.node.List(child)
	for _, prefix := range prefixes {
		if !e.spend(1) {
			return nil
		}
		if complete {
			if entry := list.Get(prefix); entry != nil {
				found = append(found, parent.Enter(child, entry))
			}
			continue
		}
		for entry := range list.WithPrefix(prefix) {
			if !e.spend(1) {
				return nil
			}
			found = append(found, parent.Enter(child, entry))
		}
	}
	return e.sort(found)
}

func extend(prefixes []tree.Key, values []schema.Value) []tree.Key {
	longer := make([]tree.Key, 0, len(prefixes)*len(values))
	for _, prefix := range prefixes {
		for _, v := range values {
			longer = append(longer, prefix+tree.KeyOf(v))
		}
	}
	return longer
}

// keyValues returns the values that the equalities leave for a key, if they narrow it down.
func (e *evaluator) keyValues(parent *Cursor, key *schema.Node, demands []equality) (values []schema.Value, ok bool) {
	i := slices.IndexFunc(demands, func(q equality) bool { return q.child.matches(key) })
	if i < 0 || demands[i].child.module == nil && len(key.Parent().ChildrenNamed(key.Name())) > 1 {
		return nil, false
	}
	for _, operand := range demands[i].operands {
		values, ok = e.appendEqual(values, key, operand.eval(e, focus{node: parent}))
		if !ok {
			return nil, false
		}
	}
	return values, true
}

// appendEqual appends the values of key that equal v, if they can be listed.
func (e *evaluator) appendEqual(values []schema.Value, key *schema.Node, v value) ([]schema.Value, bool) {
	add := func(candidate schema.Value) {
		if !candidate.IsZero() && (len(values) == 0 || values[len(values)-1] != candidate) {
			values = append(values, candidate)
		}
	}
	base := finalType(key.Type()).Base()
	switch v.typ {
	case typeNodes:
		for _, c := range v.nodes {
			if !c.value.IsZero() && finalType(c.schema.Type()) == finalType(key.Type()) {
				add(c.value)
			} else {
				add(e.canonical(key, e.text(c)))
			}
		}
	case typeString:
		parsed := e.canonical(key, v.text)
		add(parsed)
		// A bare name may stand for identities of several modules.
		return values, !parsed.IsZero() || base != schema.Identityref && base != schema.Union
	case typeNumber:
		// Many strings equal one number, and so do large integers.
		if base > schema.Uint64 || math.Abs(v.number) >= 1<<53 {
			return nil, false
		}
		add(e.canonical(key, formatNumber(v.number)))
	default:
		return nil, false
	}
	return values, true
}

// finalType looks through leafrefs.
func finalType(t *schema.Type) *schema.Type {
	for t.Leafref() != nil {
		t = t.Leafref().Target.Type()
	}
	return t
}
