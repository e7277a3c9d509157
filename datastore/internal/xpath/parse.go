package xpath

import (
	"slices"
	"strconv"
	"strings"

	"github.com/srconfd/srconfd/internal/lib/xpathlex"
)

// A parser builds the syntax tree by recursive descent. After its first error
// it sees only the end of the input, so callers need not check as they go.
type parser struct {
	scope  scope
	tokens []xpathlex.Token
	depth  int
	err    error
}

func parse(text string, sc scope) (expr, error) {
	if len(text) > maxSize {
		return nil, xpathlex.Errorf(maxSize,
			"the expression is longer than %d bytes; split it into several requests", maxSize)
	}
	tokens, err := xpathlex.Split(text)
	if err != nil {
		return nil, err
	}
	p := &parser{scope: sc, tokens: tokens}
	x := p.binary(0)
	if p.peek().Kind != xpathlex.End {
		p.expected("an operator")
	}
	return x, p.err
}

func (p *parser) peek() xpathlex.Token { return p.tokens[0] }

func (p *parser) next() xpathlex.Token {
	t := p.tokens[0]
	if t.Kind != xpathlex.End {
		p.tokens = p.tokens[1:]
	}
	return t
}

// accept consumes the next token if it is the given symbol or operator.
func (p *parser) accept(text string) bool {
	t := p.peek()
	if t.Text != text || t.Kind != xpathlex.Symbol && t.Kind != xpathlex.Operator {
		return false
	}
	p.next()
	return true
}

func (p *parser) expect(text string) {
	if !p.accept(text) {
		p.expected(strconv.Quote(text))
	}
}

func (p *parser) expected(what string) {
	if t := p.peek(); t.Kind == xpathlex.End {
		p.fail(t, "expected %s, but the expression ends", what)
	} else {
		p.fail(t, "expected %s, found %q", what, t.Text)
	}
}

func (p *parser) fail(at xpathlex.Token, format string, args ...any) {
	if p.err == nil {
		p.err = xpathlex.Errorf(at.Offset, format, args...)
		p.tokens = p.tokens[len(p.tokens)-1:]
	}
}

func (p *parser) needNodes(x expr, at xpathlex.Token, user string) {
	if x.resultType() != typeNodes {
		p.fail(at, "%s needs a node-set, such as a path", user)
	}
}

// binaryOperator returns the operator that t stands for and its precedence, which is 0 if there is none.
func binaryOperator(t xpathlex.Token) (op operator, precedence int) {
	if t.Kind != xpathlex.Operator {
		return 0, 0
	}
	names := [...]string{"or", "and", "=", "!=", "<", "<=", ">", ">=", "+", "-", "*", "div", "mod"}
	precedences := [len(names)]int{1, 2, 3, 3, 4, 4, 4, 4, 5, 5, 6, 6, 6}
	if i := slices.Index(names[:], t.Text); i >= 0 {
		return operator(i), precedences[i]
	}
	return 0, 0
}

// binary parses operands joined by operators that bind tighter than floor.
func (p *parser) binary(floor int) expr {
	left := p.unary()
	for {
		op, precedence := binaryOperator(p.peek())
		if precedence <= floor {
			return left
		}
		p.next()
		left = &binaryExpr{op, left, p.binary(precedence)}
	}
}

func (p *parser) unary() expr {
	p.depth++
	defer func() { p.depth-- }()
	if p.depth > maxDepth {
		p.fail(p.peek(), "the expression is nested more than %d levels deep", maxDepth)
	}
	if p.accept("-") {
		return &negationExpr{p.unary()}
	}
	left := p.path()
	for at := p.peek(); p.accept("|"); at = p.peek() {
		right := p.path()
		p.needNodes(left, at, `"|"`)
		p.needNodes(right, at, `"|"`)
		left = &binaryExpr{opUnion, left, right}
	}
	return left
}

func (p *parser) path() expr {
	path := &pathExpr{}
	switch at := p.peek(); {
	case at.Kind == xpathlex.Operator && (at.Text == "/" || at.Text == "//"):
		path.absolute = true
		if at.Text == "/" && !startsStep(p.tokens[1]) {
			p.next()
			return path
		}
	case startsStep(at):
		path.steps = append(path.steps, p.step())
	default:
		path.start = p.filter()
		at = p.peek()
		if at.Text != "/" && at.Text != "//" {
			return path.start
		}
		p.needNodes(path.start, at, strconv.Quote(at.Text))
	}
	for {
		switch {
		case p.accept("/"):
			path.steps = append(path.steps, p.step())
		case p.accept("//"):
			path.steps = appendDescendant(path.steps, p.step())
		default:
			return path
		}
	}
}

// appendDescendant appends what "//" followed by s stands for. Where positions
// do not matter, that is one step, which can skip subtrees by their schema.
func appendDescendant(steps []*step, s *step) []*step {
	if s.axis == axisChild && s.plain == len(s.predicates) {
		s.axis = axisDescendant
		return append(steps, s)
	}
	return append(steps, &step{axis: axisDescendantOrSelf, test: nodeTest{kind: testNode}}, s)
}

func startsStep(t xpathlex.Token) bool {
	switch t.Kind {
	case xpathlex.Name, xpathlex.Axis:
		return true
	case xpathlex.Function:
		_, ok := nodeType(t.Text)
		return ok
	default:
		return t.Kind == xpathlex.Symbol && (t.Text == "." || t.Text == ".." || t.Text == "@")
	}
}

func nodeType(name string) (testKind, bool) {
	switch name {
	case "node":
		return testNode, true
	case "text":
		return testText, true
	case "comment", "processing-instruction":
		return testNothing, true
	}
	return 0, false
}

func (p *parser) step() *step {
	s := &step{axis: axisChild}
	switch {
	case p.accept("."):
		return &step{axis: axisSelf, test: nodeTest{kind: testNode}}
	case p.accept(".."):
		return &step{axis: axisParent, test: nodeTest{kind: testNode}}
	case p.accept("@"):
		s.axis = axisAttribute
	case p.peek().Kind == xpathlex.Axis:
		s.axis = p.axis()
	}
	s.test = p.nodeTest()
	s.predicates = p.predicates()
	s.plan()
	return s
}

func (p *parser) axis() axis {
	names := [...]string{
		"child", "self", "descendant", "descendant-or-self", "following-sibling", "following", "attribute",
		"namespace", "parent", "ancestor", "ancestor-or-self", "preceding-sibling", "preceding",
	}
	t := p.next()
	i := slices.Index(names[:], t.Text)
	if i < 0 {
		p.fail(t, "%q is not an axis", t.Text)
		return axisChild
	}
	p.expect("::")
	return axis(i)
}

func (p *parser) nodeTest() nodeTest {
	t := p.peek()
	if kind, ok := nodeType(t.Text); ok && t.Kind == xpathlex.Function {
		p.next()
		p.expect("(")
		if t.Text == "processing-instruction" && p.peek().Kind == xpathlex.Literal {
			p.next()
		}
		p.expect(")")
		return nodeTest{kind: kind}
	}
	if t.Kind != xpathlex.Name {
		p.expected("a node name")
		return nodeTest{}
	}
	p.next()
	if t.Text == "*" {
		return nodeTest{}
	}
	prefix, name, qualified := strings.Cut(t.Text, ":")
	if !qualified {
		return nodeTest{module: p.scope.names, name: t.Text}
	}
	module := p.scope.resolve(prefix)
	switch {
	case module == nil:
		p.fail(t, "the prefix %q is not declared; declare it, or use a module's name", prefix)
	case name == "*":
		name = ""
	}
	return nodeTest{module: module, name: name}
}

func (p *parser) predicates() []expr {
	var predicates []expr
	for p.accept("[") {
		predicates = append(predicates, p.binary(0))
		p.expect("]")
	}
	return predicates
}

func (p *parser) filter() expr {
	x := p.primary()
	at := p.peek()
	predicates := p.predicates()
	if predicates == nil {
		return x
	}
	p.needNodes(x, at, "a predicate")
	return &filterExpr{x, predicates}
}

func (p *parser) primary() expr {
	switch t := p.peek(); {
	case t.Kind == xpathlex.Literal:
		text := p.next().Text[1 : len(t.Text)-1]
		return &literalExpr{text, p.scope.identity(text)}
	case t.Kind == xpathlex.Number:
		return numberExpr(parseNumber(p.next().Text))
	case t.Kind == xpathlex.Function:
		return p.call()
	case p.accept("("):
		x := p.binary(0)
		p.expect(")")
		return x
	}
	p.expected("a path, a value or a function")
	return numberExpr(0)
}

func (p *parser) call() expr {
	name := p.next()
	fn, ok := lookupFunction(name.Text)
	if !ok {
		p.fail(name, "%s() is not a function of XPath 1.0 or YANG 1.1", name.Text)
	}
	c := &callExpr{name: name.Text, fn: fn}
	p.expect("(")
	if !p.accept(")") {
		for more := true; more; more = p.accept(",") {
			c.args = append(c.args, p.binary(0))
		}
		p.expect(")")
	}
	if fn.contextDefault && len(c.args) == 0 {
		c.args = []expr{&pathExpr{}}
	}
	if len(c.args) < len(fn.params)-fn.optional || len(c.args) > len(fn.params) && !fn.variadic {
		p.fail(name, "%s() does not take %d arguments", name.Text, len(c.args))
		return c
	}
	for i, arg := range c.args {
		if fn.param(i) == typeNodes {
			p.needNodes(arg, name, name.Text+"()")
		}
	}
	return c
}
