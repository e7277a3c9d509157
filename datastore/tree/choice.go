package tree

import (
	"cmp"
	"slices"

	"github.com/srconfd/srconfd/yang/schema"
)

// InActiveCase reports whether every case around the child s is the one in use
// in n: it has data, or is the default of a choice that has none. That is when
// s's default applies (RFC 7950, section 7.6.1).
func (n *Node) InActiveCase(s *schema.Node) bool {
	for c := s.Case(); c != nil; c = c.Choice().Case() {
		hasData := func(c *schema.Node) bool { return slices.ContainsFunc(c.Children(), n.Has) }
		if hasData(c) {
			return true
		}
		if choice := c.Choice(); choice.DefaultCase() != c || slices.ContainsFunc(choice.Children(), hasData) {
			return false
		}
	}
	return true
}

// Rival returns a child that has been put in and that belongs to another case
// of a choice than s does, or nil.
func (b *Builder) Rival(s *schema.Node) *schema.Node {
	for c := s.Case(); c != nil; c = c.Choice().Case() {
		for _, other := range c.Choice().Children() {
			if other == c {
				continue
			}
			if i := slices.IndexFunc(other.Children(), b.Has); i >= 0 {
				return other.Children()[i]
			}
		}
	}
	return nil
}

// settleChoices removes what the edit's own nodes displace (RFC 7950, section
// 7.9.6). It runs last, so that the edit may also delete those by name.
func (a *applier) settleChoices(f *frame, e *Edit) {
	var written []*schema.Node
	note := func(s *schema.Node, op Operation) {
		passive := op == OpNone && f.base.Has(s)
		if s.Case() != nil && !op.Removes() && !passive && f.Has(s) && !slices.Contains(written, s) {
			written = append(written, s)
		}
	}
	for s := range e.Node.Members() {
		note(s, f.op)
	}
	for _, child := range e.Children {
		note(child.Schema, cmp.Or(child.Op, f.op))
	}
	for _, s := range written {
		for rival := f.Rival(s); rival != nil; rival = f.Rival(s) {
			if slices.Contains(written, rival) {
				_ = a.fail(TagBadElement, Step{Schema: rival}, e.Line,
					"cannot be set together with %s, which is another case of the same choice", s.Name()).
					WithInfo("bad-element", rival.Name())
				return
			}
			f.Delete(rival)
		}
	}
}
