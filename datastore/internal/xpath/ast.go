package xpath

import "github.com/srconfd/srconfd/yang/schema"

// A valueType is one of XPath's four types. Without variables, the type of
// every expression is known when it is compiled.
type valueType uint8

const (
	typeNodes valueType = iota
	typeBool
	typeNumber
	typeString
	typeAny // of a function's parameter only
)

// An expr is a node of the syntax tree.
type expr interface {
	resultType() valueType
	eval(e *evaluator, f focus) value
}

type (
	numberExpr float64

	literalExpr struct {
		text     string
		identity *schema.Identity // what the text names, if it names one
	}

	negationExpr struct{ operand expr }

	binaryExpr struct {
		op          operator
		left, right expr
	}

	callExpr struct {
		name string
		fn   function
		args []expr
	}

	// A filterExpr is a node-set narrowed by predicates, as in (a|b)[1].
	filterExpr struct {
		nodes      expr
		predicates []expr
	}

	// A pathExpr starts at the root, at the nodes of start, or else at the context node.
	pathExpr struct {
		absolute bool
		start    expr
		steps    []*step
	}
)

func (numberExpr) resultType() valueType    { return typeNumber }
func (*literalExpr) resultType() valueType  { return typeString }
func (*negationExpr) resultType() valueType { return typeNumber }
func (c *callExpr) resultType() valueType   { return c.fn.result }
func (*filterExpr) resultType() valueType   { return typeNodes }
func (*pathExpr) resultType() valueType     { return typeNodes }

func (b *binaryExpr) resultType() valueType {
	switch {
	case b.op == opUnion:
		return typeNodes
	case b.op <= opGreaterEqual:
		return typeBool
	default:
		return typeNumber
	}
}

type operator uint8

const (
	opOr operator = iota
	opAnd
	opEqual
	opNotEqual
	opLess
	opLessEqual
	opGreater
	opGreaterEqual
	opAdd
	opSubtract
	opMultiply
	opDivide
	opModulo
	opUnion
)

type axis uint8

const (
	axisChild axis = iota
	axisSelf
	axisDescendant
	axisDescendantOrSelf
	axisFollowingSibling
	axisFollowing
	axisAttribute
	axisNamespace
	// The reverse axes follow.
	axisParent
	axisAncestor
	axisAncestorOrSelf
	axisPrecedingSibling
	axisPreceding
)

func (a axis) reverse() bool { return a >= axisParent }

type step struct {
	axis       axis
	test       nodeTest
	predicates []expr
	plain      int        // how many of the leading predicates ignore positions
	equalities []equality // what those demand of children
	wholeLists bool       // one cursor may stand for all the entries of a list
}

// An equality is a predicate, or one side of its "and", that compares a child
// with something that is the same for every candidate.
type equality struct {
	child    nodeTest
	operands []expr // the child equals one of these
}

type testKind uint8

const (
	testElement testKind = iota
	testNode
	testText
	testNothing // comments and processing instructions, which YANG data lacks
)

type nodeTest struct {
	kind   testKind
	module *schema.Module // nil matches any
	name   string         // "" matches any
}

// matches reports whether the instances of s pass the test.
func (t nodeTest) matches(s *schema.Node) bool {
	if t.kind != testElement {
		return t.kind == testNode
	}
	s = element(s)
	return (t.name == "" || t.name == s.Name()) && (t.module == nil || t.module == s.Module()) && s.Parent() != nil
}
