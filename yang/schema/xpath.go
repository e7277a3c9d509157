package schema

import (
	"slices"
	"strings"

	"github.com/srconfd/srconfd/internal/lib/xpathlex"
)

// A value of yang:xpath1.0 is kept as JSON has it (RFC 7951 §6.11): prefixes are
// names of modules, and a name has one only if its module is not that of the step
// before it, or of the step whose predicate it is in.

func (t *Type) allowsXPath() bool {
	if t.base == Leafref {
		return t.ref.Target.typ.allowsXPath()
	}
	return t.format == xpathText || slices.ContainsFunc(t.members, (*Type).allowsXPath)
}

// readXPath returns the canonical text of an expression.
func (t *Type) readXPath(text string, r Resolver, m mode) (string, error) {
	resolve := func(prefix string) (*Module, error) { return t.moduleOf(prefix, r, m) }
	return respell(text, resolve, func(module, inherited *Module) bool { return module != inherited })
}

// writeXPath returns an expression with a prefix on each name that has a module.
func (t *Type) writeXPath(canonical string, use func(*Module)) string {
	resolve := func(prefix string) (*Module, error) { return t.moduleOf(prefix, nil, strict) }
	text, err := respell(canonical, resolve, func(module, _ *Module) bool {
		use(module)
		return true
	})
	if err != nil {
		return canonical // A program has made the value without parsing it.
	}
	return text
}

// respell rewrites the names in an expression, and the literals that spell an
// identity. Each gets its module's name as prefix if qualify says so, or else none.
func respell(
	text string, resolve func(prefix string) (*Module, error), qualify func(module, inherited *Module) bool,
) (string, error) {
	tokens, err := xpathlex.Split(text)
	if err != nil {
		return "", err
	}
	var out strings.Builder
	copied := 0
	write := func(at xpathlex.Token, spelled string) {
		out.WriteString(text[copied:at.Offset] + spelled)
		copied = at.Offset + len(at.Text)
	}
	var scope nameScope
	for i, token := range tokens {
		scope.pass(tokens[:i+1])
		switch {
		case token.Kind == xpathlex.Literal:
			if id := identityIn(token.Text, resolve); id != nil && qualify(id.module, nil) {
				write(token, token.Text[:1]+id.qualified+token.Text[:1])
			}
		case token.Kind == xpathlex.Name && token.Text != "*":
			inherited := scope.module
			prefix, name := splitName(token.Text)
			if name == "*" || i > 0 && tokens[i-1].Text == "@" {
				inherited = nil // Without their prefix, these mean something else.
			}
			module := inherited
			if prefix != "" {
				module, err = resolve(prefix)
				if err != nil {
					return "", err
				}
			}
			if module != nil && qualify(module, inherited) {
				name = module.name + ":" + name
			}
			write(token, name)
			scope.module = module
		}
	}
	return out.String() + text[copied:], nil
}

// identityIn returns the identity that a quoted literal names with a prefix, or nil.
func identityIn(literal string, resolve func(string) (*Module, error)) *Identity {
	prefix, name := splitName(literal[1 : len(literal)-1])
	if prefix == "" {
		return nil
	}
	if module, err := resolve(prefix); err == nil {
		return module.identities[name]
	}
	return nil
}

// A nameScope follows which module a name without a prefix inherits.
type nameScope struct {
	module     *Module
	predicates []*Module // of the step before each open bracket
}

// pass takes in the last of the tokens read.
func (s *nameScope) pass(read []xpathlex.Token) {
	var outer *Module
	depth := len(s.predicates)
	if depth > 0 {
		outer = s.predicates[depth-1]
	}
	switch token := read[len(read)-1]; {
	case token.Text == "[":
		s.predicates = append(s.predicates, s.module)
	case token.Text == "]":
		s.module, s.predicates = outer, s.predicates[:max(depth-1, 0)]
	case token.Text == "/" || token.Text == "//":
		if len(read) == 1 || !read[len(read)-2].EndsOperand() {
			s.module = nil // An absolute path names its first module.
		}
	case token.Kind == xpathlex.Operator || token.Text == ",":
		s.module = outer
	}
}
