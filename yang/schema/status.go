package schema

// A status tells whether a definition is still to be used (RFC 7950 §7.21.2).
type status uint8

const (
	current status = iota
	deprecated
	obsolete
)

func (s status) String() string { return [...]string{"current", "deprecated", "obsolete"}[s] }

// ownStatus returns the status that s gives itself.
func (s *statement) ownStatus() (_ status, given bool) {
	switch s.subs.arg("status") {
	case "deprecated":
		return deprecated, true
	case "obsolete":
		return obsolete, true
	}
	return current, s.subs.first("status") != nil
}

// status returns the status of s or, if that is further gone, of a statement around it.
func (s *statement) status() (worst status) {
	for ; s != nil; s = s.parent {
		own, _ := s.ownStatus()
		worst = max(worst, own)
	}
	return worst
}

// buildStatus gives a node the status that it states or inherits, and checks what it refers to.
func (c *compiler) buildStatus(d *draft) {
	inherited := d.parent.node.status
	for _, from := range d.inherited {
		inherited = max(inherited, from.status())
		if from.keyword == "uses" {
			c.checkReference(from, inherited, "grouping")
		}
	}
	own, given := d.source.ownStatus()
	// A module cannot know what another will make obsolete.
	if given && own < inherited && d.source.file.module == d.module && !d.addedToOtherModule() {
		c.fail(d.source, "%s is %s, but within something that is %s", d.node, own, inherited)
	}
	d.node.status = max(inherited, d.source.status())
	if typ := d.properties.first("type"); typ != nil {
		c.checkTypeStatus(typ, d.node.status)
	}
}

func (d *draft) addedToOtherModule() bool {
	for above := d.parent; above.module != nil; above = above.parent {
		if above.module != d.module {
			return true
		}
	}
	return false
}

// checkReference refuses a reference from s, whose status is from, to a
// definition in the same module that is further gone.
func (c *compiler) checkReference(s *statement, from status, keyword string) {
	def := c.lookUp(s, keyword, s.arg)
	if def != nil && def.file.module == s.file.module && def.status() > max(from, s.status()) {
		c.fail(s, "%s %s is %s, so what refers to it cannot be %s", keyword, def.arg, def.status(), from)
	}
}

func (c *compiler) checkTypeStatus(typ *statement, from status) {
	if _, isBuiltIn := builtIn(typ.arg); !isBuiltIn {
		c.checkReference(typ, from, "typedef")
	}
	for member := range typ.subs.all("type") {
		c.checkTypeStatus(member, from)
	}
}
