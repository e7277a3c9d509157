// Package validate checks data against the constraints of its schema that
// reach beyond one value (RFC 7950 §8.1): mandatory, choice, min-elements,
// max-elements, unique, require-instance, must and when.
//
// Each constraint is checked at the instances of one
// container or list and knows which schema nodes it reads. So a change checks
// what it adds, and elsewhere only the constraints that read what it touches.
package validate

import (
	"github.com/srconfd/srconfd/datastore/internal/xpath"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// A Validator checks the data of one schema. It is safe for concurrent use.
//
// Its methods return violations as [tree.Errors], and stop at the first 100.
type Validator struct {
	conditions *xpath.Conditions
	all        *constraintSet
	whens      *constraintSet
	indexes    []*index
}

// New compiles the constraints of s.
func New(s *schema.Schema) (*Validator, error) {
	conditions, err := xpath.NewConditions(s)
	if err != nil {
		return nil, err
	}
	c := compiler{conditions: conditions, root: s.Root()}
	if err := c.compile(s); err != nil {
		return nil, err
	}
	return &Validator{
		conditions: conditions, all: newConstraintSet(s, c.constraints),
		whens: newConstraintSet(s, c.whens), indexes: c.indexes,
	}, nil
}

// All checks a whole configuration.
func (v *Validator) All(root *tree.Node) error {
	r := v.newRun(v.all, false)
	r.checkAll(xpath.Root(root))
	return r.errs.Err()
}

// Change checks after, given that before is valid or empty. It finds what All finds.
func (v *Validator) Change(before, after *tree.Node) error {
	if v.Unchanged(before) != nil {
		return v.All(after)
	}
	r := v.newRun(v.all, false)
	r.previous, r.changed = before, after
	r.checkChange(before, xpath.Root(after))
	for _, x := range v.indexes {
		if x.last.Load() != nil { // left behind, it would keep an old tree alive
			x.tally(r)
		}
	}
	return r.errs.Err()
}

// Unchanged checks a configuration that is valid or empty. A store begins empty,
// even if its schema has mandatory nodes at the top.
func (v *Validator) Unchanged(root *tree.Node) error {
	if !root.IsEmpty() {
		return nil
	}
	return v.All(root)
}

// Input checks the input of an RPC, or of an action on the node at parent. Its
// constraints may refer to the configuration and state in root.
func (v *Validator) Input(root *tree.Node, parent tree.Path, input *tree.Node) error {
	r := v.newRun(v.all, true)
	r.checkAll(r.eval.Operation(xpath.Root(root).Descend(parent), input))
	return r.errs.Err()
}

// Defaults returns the options with which [tree.WithDefaults] fills in only
// those defaults of root whose when conditions hold.
func (v *Validator) Defaults(root *tree.Node, state bool) tree.Defaults {
	return tree.Defaults{State: state, When: func(parent tree.Path, s *schema.Node) bool {
		eval := xpath.NewEvaluator(xpath.View{Conditions: v.conditions, State: state})
		when, err := eval.FalseWhen(xpath.Root(root).Descend(parent), s)
		return when == nil && err == nil
	}}
}
