package schema

import "cmp"

func (f *file) version() string { return cmp.Or(f.top.subs.arg("yang-version"), "1") }

// need11 fails if s is written in a YANG 1.0 module or submodule.
func (c *compiler) need11(s *statement, what string) {
	if s.file.version() == "1" {
		c.fail(s, `%s needs YANG 1.1; add "yang-version 1.1;" to %s`, what, s.file.top.arg)
	}
}

// checkVersion refuses in YANG 1.0 the statements that RFC 7950 §1.1 has added.
func (c *compiler) checkVersion(s *statement) {
	switch in := s.parent.keyword; {
	case addedIn11(s.keyword, in):
		c.need11(s, s.keyword+" in "+in)
	case (s.keyword == "base" || s.keyword == "default") && s.parent.subs.first(s.keyword) != s:
		c.need11(s, "more than one "+s.keyword)
	case s.keyword == "if-feature":
		if _, name := splitName(trim(s.arg)); !isIdentifier(name) {
			c.need11(s, "an expression in if-feature")
		}
	}
}

func addedIn11(keyword, in string) bool {
	switch keyword {
	case "action", "anydata", "modifier":
		return true
	case "notification":
		return in != "module" && in != "submodule"
	case "if-feature":
		return in == "enum" || in == "bit" || in == "identity" || in == "refine"
	case "must":
		return in == "input" || in == "output" || in == "notification"
	case "default":
		return in == "leaf-list"
	case "choice":
		return in == "choice"
	case "description", "reference":
		return in == "import" || in == "include"
	}
	return false
}

// checkLeafVersions refuses in YANG 1.0 what shows only once a node has its type and its place.
func (c *compiler) checkLeafVersions() {
	for _, d := range c.leaves {
		n, typ := d.node, d.properties.first("type")
		switch {
		case n.typ.base == Empty && n.kind == LeafList:
			c.need11(typ, "a leaf-list of type empty")
		case n.typ.base == Empty && n.IsKey():
			c.need11(d.parent.source, "a key of type empty")
		case n.IsKey() && n.whens != nil && d.parent.source.file.version() != "1":
			c.fail(d.source, "key %s cannot have a when in YANG 1.1", n)
		}
		if s := d.properties.first("default"); s != nil && n.kind == LeafList {
			c.need11(s, "default in leaf-list")
		}
	}
}
