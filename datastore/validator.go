package datastore

import (
	"github.com/srconfd/srconfd/datastore/internal/validate"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// A Validator checks data outside a commit against the constraints that reach
// beyond one value (RFC 7950 §8.1). It returns violations as [tree.Errors], stops
// at the first 100, and is safe for concurrent use.
type Validator struct{ constraints *validate.Validator }

// NewValidator compiles the constraints of s.
func NewValidator(s *schema.Schema) (*Validator, error) {
	constraints, err := validate.New(s)
	if err != nil {
		return nil, err
	}
	return &Validator{constraints}, nil
}

// All checks a whole configuration.
func (v *Validator) All(root *tree.Node) error { return v.constraints.All(root) }

// Input checks the input of an rpc, or of an action on the node at parent. Its
// constraints may refer to the configuration and state in root.
func (v *Validator) Input(root *tree.Node, parent tree.Path, input *tree.Node) error {
	return v.constraints.Input(root, parent, input)
}

// Defaults returns the options with which [tree.WithDefaults] fills in only those
// defaults of root whose when conditions hold.
func (v *Validator) Defaults(root *tree.Node, state bool) tree.Defaults {
	return v.constraints.Defaults(root, state)
}
