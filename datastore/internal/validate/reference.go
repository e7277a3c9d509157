package validate

import (
	"slices"

	"github.com/srconfd/srconfd/datastore/internal/xpath"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// An alternative is a leaf's type, or one member of its union.
type alternative struct {
	typ     *schema.Type
	leafref *xpath.Reference
}

// addReference covers require-instance, for leafrefs and instance-identifiers.
func (c *compiler) addReference(s *schema.Node) {
	if s.Type() == nil || !slices.ContainsFunc(xpath.Alternatives(s.Type()), (*schema.Type).RequireInstance) {
		return
	}
	constraint := &constraint{owner: s, monotone: true}
	var alternatives []alternative
	for _, t := range xpath.Alternatives(s.Type()) {
		a := alternative{typ: t}
		switch {
		case !t.RequireInstance():
		case t.Leafref() == nil:
			constraint.reads = append(constraint.reads, c.conditions.AllReads(c.root)...)
		default:
			var err error
			a.leafref, err = xpath.CompileReference(t.Leafref())
			if err != nil {
				c.errs = append(c.errs, err)
				return
			}
			constraint.reads = append(constraint.reads, c.conditions.Reads(a.leafref.Referents, s)...)
		}
		alternatives = append(alternatives, a)
	}
	constraint.check = func(r *run, leaf *xpath.Cursor) { r.checkReference(leaf, alternatives) }
	c.moveToParent(constraint)
	c.add(constraint)
}

// checkReference accepts a value that any one alternative accepts (RFC 7950 §9.12).
func (r *run) checkReference(c *xpath.Cursor, alternatives []alternative) {
	var unmet *schema.Type
	for _, a := range alternatives {
		value := c.Value()
		if len(alternatives) > 1 && a.typ.Member(value) == nil {
			// The value has the form of the first member that took its text, before any instance was looked for.
			var err error
			value, err = a.typ.Parse(value.String(), nil)
			if err != nil || unmet == nil {
				continue
			}
		}
		if found, err := r.resolves(c, value, a); r.failed(c, err) || found {
			return
		}
		unmet = a.typ
	}
	missing := "names a node that does not exist"
	if unmet != nil && unmet.Leafref() != nil {
		missing = "matches no " + oneLine(unmet.Leafref().Path.Text)
	}
	r.report(violation(tree.TagDataMissing, "instance-required", pathOf(c),
		"%s %s; create that first, or change or remove this reference", show(c.Schema(), c.Value()), missing))
}

func (r *run) resolves(c *xpath.Cursor, value schema.Value, a alternative) (bool, error) {
	switch {
	case !a.typ.RequireInstance():
		return true, nil
	case a.leafref == nil:
		return r.eval.Exists(c, a.typ.Steps(value))
	case value != c.Value():
		found, err := r.eval.Select(a.leafref.Referents, c)
		return len(found) > 0, err
	default:
		return r.hasTarget(c, a.leafref)
	}
}

// knownTargets holds values that a leafref may take, for the leaves with one origin.
type knownTargets struct {
	origin   *xpath.Cursor
	values   map[schema.Value]bool
	complete bool
}

// A search for one target that took more work than this was a scan, not a lookup.
const lookupWork = 200

// maxRemembered bounds the targets that are kept only to save a lookup.
const maxRemembered = 4096

func (r *run) hasTarget(c *xpath.Cursor, ref *xpath.Reference) (bool, error) {
	known := r.knownTargets(ref, ref.Origin(c))
	if known != nil && (known.complete || known.values[c.Value()]) {
		return known.values[c.Value()], nil
	}
	found, err := r.eval.Select(ref.Referents, c)
	if err != nil || known == nil {
		return len(found) > 0, err
	}
	// Scanning once for each of many references would take quadratic time.
	known.complete = r.eval.Work() > lookupWork
	if known.complete {
		found, err = r.eval.Select(ref.Targets, c)
		if err != nil {
			return false, err
		}
	} else if len(known.values) >= maxRemembered {
		clear(known.values)
	}
	for _, target := range found {
		known.values[target.Value()] = true
	}
	return known.values[c.Value()], nil
}

// knownTargets returns nil where nothing can be shared between leaves.
func (r *run) knownTargets(ref *xpath.Reference, origin *xpath.Cursor) *knownTargets {
	if origin == nil {
		return nil
	}
	known := r.targets[ref]
	if known == nil {
		if r.targets == nil {
			r.targets = make(map[*xpath.Reference]*knownTargets)
		}
		known = &knownTargets{values: make(map[schema.Value]bool)}
		r.targets[ref] = known
	}
	if known.origin != origin {
		known.origin, known.complete = origin, false
		clear(known.values)
	}
	return known
}
