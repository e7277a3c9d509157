package validate

import (
	"slices"
	"strings"

	"github.com/srconfd/srconfd/datastore/internal/xpath"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// violation returns an error with one of the app-tags of RFC 7950 §15.
func violation(tag tree.Tag, appTag string, path tree.Path, format string, args ...any) *tree.Error {
	err := tree.Errorf(tag, path, format, args...)
	err.AppTag = appTag
	return err
}

// required reports whether the cases and conditions around s call for it under parent.
func (r *run) required(parent *xpath.Cursor, s *schema.Node) bool {
	if !parent.Node().InActiveCase(s) {
		return false
	}
	when, err := r.eval.FalseWhen(parent, s)
	return !r.failed(parent, err) && when == nil
}

// addCounts covers mandatory, min-elements and max-elements.
func (c *compiler) addCounts(s *schema.Node) {
	atLeast := func(check func(*run, *xpath.Cursor)) {
		reads := append(itself(s), c.applicability(s)...)
		c.add(&constraint{
			owner: s.Parent(), reads: reads, monotone: true, failsEmpty: true, check: check,
		})
	}
	if s.Mandatory() && !s.IsKey() {
		atLeast(func(r *run, parent *xpath.Cursor) {
			if !parent.Node().Has(s) && r.required(parent, s) {
				r.report(tree.Errorf(tree.TagMissingElement, parent.Path().Child(s),
					"%s is mandatory; give it a value", s.Name()).WithInfo("bad-element", s.Name()))
			}
		})
	}
	if least := s.MinElements(); least > 0 {
		atLeast(func(r *run, parent *xpath.Cursor) {
			if n := count(parent.Node(), s); n < least && r.required(parent, s) {
				r.report(violation(tree.TagOperationFailed, "too-few-elements", parent.Path().Child(s),
					"too few entries: %d, and the minimum is %d; add %d", n, least, least-n))
			}
		})
	}
	if most := s.MaxElements(); most > 0 {
		c.add(&constraint{owner: s.Parent(), reads: itself(s), check: func(r *run, parent *xpath.Cursor) {
			if n := count(parent.Node(), s); n > most {
				r.report(violation(tree.TagOperationFailed, "too-many-elements", parent.Path().Child(s),
					"too many entries: %d, and the maximum is %d; remove %d", n, most, n-most))
			}
		}})
	}
}

func count(parent *tree.Node, s *schema.Node) int {
	if s.Kind() == schema.List {
		return parent.List(s).Len()
	}
	return len(parent.LeafList(s))
}

func (c *compiler) addChoice(choice *schema.Node) {
	var reads []xpath.Read
	for _, member := range members(choice) {
		reads = append(reads, itself(member)...)
	}
	if choice.Mandatory() {
		reads = append(reads, c.applicability(choice)...)
	}
	check := func(r *run, parent *xpath.Cursor) { r.checkChoice(parent, choice) }
	c.add(&constraint{owner: choice.Parent(), reads: reads, failsEmpty: choice.Mandatory(), check: check})
}

func members(choice *schema.Node) (nodes []*schema.Node) {
	for _, c := range choice.Children() {
		nodes = append(nodes, c.Children()...)
	}
	return nodes
}

func (r *run) checkChoice(parent *xpath.Cursor, choice *schema.Node) {
	var chosen *schema.Node
	for _, c := range choice.Children() {
		i := slices.IndexFunc(c.Children(), parent.Node().Has)
		if i < 0 {
			continue
		}
		if member := c.Children()[i]; chosen == nil {
			chosen = member
		} else {
			r.report(tree.Errorf(tree.TagBadElement, parent.Path().Child(member),
				"%s and %s belong to different cases of the choice %s; remove one of them",
				chosen.Name(), member.Name(), choice.Name()).WithInfo("bad-element", member.Name()))
		}
	}
	if chosen != nil || !choice.Mandatory() || !r.required(parent, choice) {
		return
	}
	var names []string
	for _, member := range members(choice) {
		names = append(names, member.Name())
	}
	err := violation(tree.TagDataMissing, "missing-choice", parent.Path(),
		"the choice %s is mandatory; give one of: %s", choice.Name(), strings.Join(names, ", "))
	err.Info = []tree.Info{{Name: "missing-choice", Value: choice.Name(), Namespace: tree.YANGNamespace}}
	r.report(err)
}
