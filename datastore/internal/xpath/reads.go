package xpath

import (
	"slices"

	"github.com/srconfd/srconfd/yang/schema"
)

// A Read says that a result may change when an instance of Node is added,
// removed, changed or moved.
type Read struct {
	Node *schema.Node
	// Scope is an ancestor of Node, and the context node or an ancestor of that.
	// Only instances in the same instance of Scope as the context node are read.
	Scope *schema.Node
	// Hides is set if adding an instance can take something away: a default,
	// or a non-presence container that holds one.
	Hides bool
	// ByValue is set if Node is a list of which only the entries are read whose
	// first key equals the context node.
	ByValue bool
}

// Reads returns the configuration that x may read from an instance of context.
func (cs *Conditions) Reads(x *Expr, context *schema.Node) []Read {
	a := cs.newAnalysis()
	a.current = place{node: context, scope: context}
	a.places(x.root, a.current)
	return a.reads
}

// WhenReads returns what decides whether the when conditions of s hold.
func (cs *Conditions) WhenReads(s *schema.Node) []Read {
	a := cs.newAnalysis()
	a.conditions(place{node: s, scope: s.Parent()})
	return a.reads
}

// CaseReads returns what decides whether the cases around s are chosen.
func (cs *Conditions) CaseReads(s *schema.Node) []Read {
	a := cs.newAnalysis()
	a.cases(place{node: s, scope: s.Parent()})
	return a.reads
}

// AllReads returns every node of the configuration, which is what an instance-identifier may name.
func (cs *Conditions) AllReads(root *schema.Node) []Read {
	a := cs.newAnalysis()
	a.descendants(place{node: root, scope: root}, nodeTest{kind: testNode})
	return a.reads
}

// A place stands for all the instances of node that a path may have reached.
type place struct {
	node   *schema.Node
	scope  *schema.Node // the highest node that the path went through
	isText bool
}

// An analysis evaluates an expression over the schema instead of the data.
type analysis struct {
	*Conditions
	reads   []Read
	noted   map[Read]bool
	entered map[place]bool
	current place
	nested  bool // current() is not the node that was asked about
	hides   bool
}

func (cs *Conditions) newAnalysis() *analysis {
	return &analysis{Conditions: cs, noted: make(map[Read]bool), entered: make(map[place]bool)}
}

// run analyses an expression that another one depends on.
func (a *analysis) run(x *Expr, at place) []place {
	outer, nested := a.current, a.nested
	a.current, a.nested = at, true
	defer func() { a.current, a.nested = outer, nested }()
	return a.places(x.root, at)
}

func (a *analysis) note(r Read) {
	if !a.noted[r] {
		a.noted[r] = true
		a.reads = append(a.reads, r)
	}
}

// enter records a step down to p, and what decides whether p is there without being stored.
func (a *analysis) enter(p place, s *step) {
	a.note(Read{
		Node: p.node, Scope: p.scope,
		Hides:   a.hides || len(p.node.Defaults()) > 0,
		ByValue: !a.nested && s.looksUpCurrent(p.node),
	})
	if implicit(p.node) && !a.entered[p] {
		a.entered[p] = true
		a.cases(p)
		a.conditions(p)
	}
}

func (a *analysis) cases(p place) {
	for c := p.node.Case(); c != nil; c = c.Choice().Case() {
		for _, rival := range c.Choice().Children() {
			for _, member := range rival.Children() {
				a.note(Read{Node: member, Scope: p.scope, Hides: true})
			}
		}
	}
}

func (a *analysis) conditions(p place) {
	outer := a.hides
	a.hides = true
	for _, when := range a.of(p.node) {
		a.run(when.expr, place{node: when.source.Context, scope: p.scope})
	}
	a.hides = outer
}

// places records what x reads and returns where its nodes may be.
func (a *analysis) places(x expr, at place) []place {
	switch x := x.(type) {
	case *negationExpr:
		a.values(x.operand, at)
	case *binaryExpr:
		if x.op == opUnion || x.op == opAnd || x.op == opOr {
			found := slices.Concat(a.places(x.left, at), a.places(x.right, at))
			if x.op == opUnion {
				return found
			}
		} else {
			a.values(x.left, at)
			a.values(x.right, at)
		}
	case *callExpr:
		return a.call(x, at)
	case *filterExpr:
		return a.narrow(a.places(x.nodes, at), x.predicates)
	case *pathExpr:
		return a.path(x, at)
	}
	return nil
}

// values is places for an expression whose nodes are turned into text.
func (a *analysis) values(x expr, at place) {
	for _, p := range a.places(x, at) {
		a.descendants(p, nodeTest{kind: testNode})
	}
}

func (a *analysis) call(c *callExpr, at place) []place {
	var found []place
	switch c.name {
	case "current":
		found = append(found, a.current)
	case "deref":
		for _, p := range a.places(c.args[0], at) {
			found = append(found, a.deref(p)...)
		}
	case "boolean", "not", "count", "name", "local-name", "namespace-uri":
		a.places(c.args[0], at)
	default:
		for _, arg := range c.args {
			a.values(arg, at)
		}
	}
	return found
}

func (a *analysis) deref(p place) (found []place) {
	if p.node.Type() == nil {
		return nil
	}
	for _, t := range Alternatives(p.node.Type()) {
		if t.Base() == schema.InstanceIdentifier {
			found = append(found, a.descendants(p.root(), nodeTest{kind: testNode})...)
		} else if t.Leafref() != nil {
			// A path that does not compile reads nothing: deref() fails on it.
			if x, err := Compile(t.Leafref().Path); err == nil {
				found = append(found, a.run(x, p)...)
			}
		}
	}
	return found
}

func (a *analysis) narrow(places []place, predicates []expr) []place {
	for _, p := range places {
		for _, predicate := range predicates {
			a.places(predicate, p)
		}
	}
	return places
}

func (a *analysis) path(x *pathExpr, at place) []place {
	places := []place{at}
	if x.absolute {
		places[0] = at.root()
	} else if x.start != nil {
		places = a.places(x.start, at)
	}
	for _, s := range x.steps {
		var next []place
		seen := make(map[place]bool)
		for _, from := range places {
			for _, p := range a.axis(from, s) {
				if !seen[p] && p.passes(s.test) {
					seen[p] = true
					next = append(next, p)
				}
			}
		}
		places = a.narrow(next, s.predicates)
	}
	return places
}

func (a *analysis) axis(p place, s *step) []place {
	switch s.axis {
	case axisChild:
		return a.children(p, s)
	case axisSelf:
		return []place{p}
	case axisDescendant, axisDescendantOrSelf:
		return append(a.descendants(p, s.test), p)
	case axisParent:
		return p.ancestors()[1:min(2, len(p.ancestors()))]
	case axisAncestor, axisAncestorOrSelf:
		return p.ancestors()
	case axisFollowingSibling, axisPrecedingSibling:
		if up := p.ancestors(); len(up) > 1 {
			return a.children(up[1], &step{test: s.test})
		}
	case axisFollowing, axisPreceding:
		return a.descendants(p.root(), s.test)
	}
	return nil
}

func (a *analysis) children(p place, s *step) (found []place) {
	if p.node.Type() != nil {
		return []place{{p.node, p.scope, true}}
	}
	for _, child := range p.node.Children() {
		if child.Config() && s.test.matches(child) {
			found = append(found, place{node: child, scope: p.scope})
			a.enter(found[len(found)-1], s)
		}
	}
	return found
}

// descendants reads all that is below p, since any of it may hold or hide a match.
func (a *analysis) descendants(p place, test nodeTest) (found []place) {
	if p.isText {
		return nil
	}
	for _, child := range a.children(p, &step{test: nodeTest{kind: testNode}}) {
		if child.passes(test) {
			found = append(found, child)
		}
		found = append(found, a.descendants(child, test)...)
	}
	return found
}

func (p place) passes(test nodeTest) bool {
	if p.isText {
		return test.kind == testText || test.kind == testNode
	}
	return test.matches(p.node)
}

// ancestors returns p and its ancestors, nearest first.
func (p place) ancestors() []place {
	places := []place{p}
	if p.isText {
		p.isText = false
		places = append(places, p)
	}
	for p.node.Parent() != nil {
		if p.scope == p.node {
			p.scope = p.node.Parent()
		}
		p.node = p.node.Parent()
		places = append(places, p)
	}
	return places
}

func (p place) root() place {
	places := p.ancestors()
	return places[len(places)-1]
}
