// Package xpath evaluates XPath 1.0, with the functions of YANG 1.1, over
// immutable data trees. It serves must, when and leafref constraints and the
// filters that clients send.
//
// A predicate that gives a list's keys is a lookup, not a scan. A leaf equals
// a string that spells its value in any way that its type allows, so
// identities compare by module and name.
package xpath

import (
	"fmt"
	"strings"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/lib/xpathlex"
	"github.com/srconfd/srconfd/yang/schema"
)

// Limits on one expression and on one evaluation. A unit of work is about one
// node visited, so the work allows several passes over a million list entries.
const (
	maxSize      = 64 << 10
	maxDepth     = 64
	maxWork      = 30_000_000
	maxNodes     = 2_000_000
	bytesPerUnit = 8
)

// ErrTooCostly ends an evaluation that exceeds the limit on work or on the size of a node-set.
var ErrTooCostly = fmt.Errorf(
	"the expression visits too many nodes: the limits are %d million steps, and %d million nodes in a set; "+
		"narrow it with list keys and avoid //", maxWork/1_000_000, maxNodes/1_000_000)

// An Expr is a compiled expression. It is safe for concurrent use.
type Expr struct {
	root  expr
	scope scope
}

// A scope gives meaning to the names in an expression.
type scope struct {
	names    *schema.Module // of unprefixed node names; nil for any module
	resolve  schema.Resolver
	searched []*schema.Module // where a bare identity name is looked for; only for clients
}

func (s *scope) identity(text string) *schema.Identity {
	prefix, name, qualified := strings.Cut(text, ":")
	if !qualified {
		prefix, name = "", text
	}
	if m := s.resolve(prefix); m != nil {
		return m.Identity(name)
	}
	return nil
}

// parse returns text as a value of the leaf, or zero if it is none.
func (s *scope) parse(leaf *schema.Node, text string) schema.Value {
	v, _ := leaf.Type().Parse(text, s.resolve)
	return v
}

// Compile compiles an expression from a module.
func Compile(source *schema.Expr) (*Expr, error) {
	sc := scope{names: source.Default, resolve: source.Resolve}
	root, err := parse(source.Text, sc)
	if err != nil {
		return nil, fmt.Errorf("%s: XPath %q: %w", source.Location, source.Text, err)
	}
	return &Expr{root, sc}, nil
}

// Namespaces returns the XML namespace that a prefix is bound to.
type Namespaces func(prefix string) (uri string, ok bool)

// CompileQuery compiles an expression from a client.
// Clients often declare no namespaces, so a bare name matches in any module,
// and an undeclared prefix is read as a module's name or own prefix.
//
// Where the query selects all of a list, [Evaluator.Select] may return one
// cursor for it, with no Node, in place of a cursor for each entry.
func CompileQuery(s *schema.Schema, text string, declared Namespaces) (*Expr, error) {
	if declared == nil {
		declared = func(string) (string, bool) { return "", false }
	}
	// The bindings may change once we return, so keep those that the text can use.
	bound := make(map[string]*schema.Module)
	for rest := text[:min(len(text), maxSize)]; rest != ""; {
		n := xpathlex.NameSize(rest)
		if n > 0 && strings.HasPrefix(rest[n:], ":") {
			if uri, ok := declared(rest[:n]); ok {
				bound[rest[:n]] = s.Binding(uri)
			}
		}
		rest = rest[max(n, 1):]
	}
	sc := scope{searched: s.Modules()}
	sc.resolve = func(prefix string) *schema.Module {
		if m := bound[prefix]; m != nil {
			return m
		}
		return s.GuessModule(prefix)
	}
	root, err := parse(text, sc)
	if err != nil {
		return nil, err
	}
	markWholeLists(root)
	return &Expr{root, sc}, nil
}

// SelectsNodes reports whether the result of x is a node-set.
func (x *Expr) SelectsNodes() bool { return x.root.resultType() == typeNodes }

// A View says what an expression sees besides stored data. The zero View adds nothing.
type View struct {
	// Conditions, if set, adds the defaults in use and the non-presence
	// containers, as constraints see them (RFC 7950 §6.4.1).
	Conditions *Conditions
	// State extends that to nodes that are not configuration.
	State bool
}

// An Evaluator evaluates expressions in one View. It is not safe for concurrent use.
type Evaluator struct{ e evaluator }

// NewEvaluator returns an Evaluator for the view.
func NewEvaluator(view View) *Evaluator { return &Evaluator{evaluator{View: view}} }

// begin gives each evaluation the whole allowance of work.
func (ev *Evaluator) begin() *evaluator {
	ev.e.work, ev.e.err = 0, nil
	return &ev.e
}

// Bool evaluates x as a condition, with c as the context node.
func (ev *Evaluator) Bool(x *Expr, c *Cursor) (bool, error) {
	e := ev.begin()
	truth := e.run(x, c).toBool()
	return truth, e.err
}

// Select returns the nodes that x selects from c, in document order.
func (ev *Evaluator) Select(x *Expr, c *Cursor) ([]*Cursor, error) {
	e := ev.begin()
	nodes := e.run(x, c).nodes
	if e.err != nil {
		return nil, e.err
	}
	return nodes, nil
}

// Each calls visit for the instances of s that the view shows under parent.
// Visit may use the Evaluator.
func (ev *Evaluator) Each(parent *Cursor, s *schema.Node, visit func(*Cursor) bool) error {
	e := ev.begin()
	e.instances(parent, s, func(c *Cursor) bool {
		more := visit(c)
		ev.begin()
		return more
	})
	return e.err
}

// Operation makes input, the parameters of an RPC or action, a child of
// parent for all that is evaluated afterwards, and returns its cursor.
func (ev *Evaluator) Operation(parent *Cursor, input *tree.Node) *Cursor {
	ev.e.operation = parent.Enter(input.Schema(), input)
	return ev.e.operation
}

// Work returns about how many nodes the last evaluation visited.
func (ev *Evaluator) Work() int { return ev.e.work }
