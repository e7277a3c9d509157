package schema

import (
	"slices"
	"strings"
)

// checkDefinitions finds the mistakes in definitions, even in those that no node uses.
func (c *compiler) checkDefinitions() {
	for _, f := range c.ordered {
		c.checkDefinitionsIn(f.top)
	}
}

func (c *compiler) checkDefinitionsIn(parent *statement) {
	for _, s := range parent.subs {
		switch s.keyword {
		case "typedef":
			if _, reserved := builtIn(s.arg); reserved {
				c.fail(s, "typedef %s has the name of a built-in type", s.arg)
			}
			c.checkScopedName(s)
			// As in libyang, a nested one is compiled only when it is used.
			if parent.parent == nil {
				c.typedef(s)
			}
			continue
		case "grouping":
			c.checkScopedName(s)
		case "type":
			c.compileType(s)
		case "uses":
			c.lookUp(s, "grouping", s.arg)
		case "identity":
			for base := range s.subs.all("base") {
				c.checkReference(base, s.status(), "identity")
			}
		}
		if !strings.Contains(s.keyword, ":") { // An extension decides what its content means.
			c.checkDefinitionsIn(s)
		}
	}
}

// checkScopedName refuses a nested typedef or grouping that repeats or hides another (RFC 7950 §6.2.1).
func (c *compiler) checkScopedName(def *statement) {
	other := c.definitions[definition{def.file.module, def.keyword, def.arg}]
	same := func(s *statement) bool { return s != def && s.keyword == def.keyword && s.arg == def.arg }
	for scope := def.parent; scope.parent != nil && other == nil; scope = scope.parent {
		if i := slices.IndexFunc(scope.subs, same); i >= 0 {
			other = scope.subs[i]
		}
	}
	if other != nil && other != def {
		c.fail(def, "%s %s is also defined at %s; rename one", def.keyword, def.arg, other.parsed.Location())
	}
}
