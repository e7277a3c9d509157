package mgmt

import (
	"cmp"
	"context"
	"fmt"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/bind"
	"github.com/srconfd/srconfd/yang/schema"
)

// A handler implements an rpc or an action on trees.
type handler func(c Call, input *tree.Node) (output *tree.Node, err error)

// Handle makes run the implementation of the rpc or action at path. It binds In and Out to the
// operation's input and output, and fails if they do not fit. Call it before the first session.
//
// When run is called, the caller has been authorised and the input validated, and an action's
// [Call.Instance] exists. Its context ends with the session.
func Handle[In, Out any](m *Service, path string, run func(context.Context, Call, In) (Out, error)) error {
	operation, err := m.schema.Find(path)
	switch {
	case err != nil:
		return err
	case operation.Kind() != schema.RPC && operation.Kind() != schema.Action:
		return fmt.Errorf("%s is a %s, not an rpc or an action", operation, operation.Kind())
	case m.Handles(operation):
		return fmt.Errorf("%s has a handler already", operation)
	}
	inputs, err := bind.New[In](operation.Input())
	if err != nil {
		return err
	}
	outputs, err := bind.New[Out](operation.Output())
	if err != nil {
		return err
	}
	m.handlers[operation] = func(c Call, input *tree.Node) (*tree.Node, error) {
		out, err := run(c.session.ctx, c, inputs.Decode(input))
		if err != nil {
			return nil, err
		}
		return outputs.Encode(out), nil
	}
	return nil
}

// Handles reports whether an rpc or an action has been given to [Handle].
func (m *Service) Handles(operation *schema.Node) bool { return m.handlers[operation] != nil }

// Invoke is [Session.Do] for an operation that has been given to [Handle]. For an action, instance is
// the path of the node that it is invoked on, with all its keys; for an rpc it is nil.
func (s *Session) Invoke(operation *schema.Node, instance tree.Path, input *tree.Node) (output *tree.Node, err error) {
	if err := checkInstance(operation, instance); err != nil {
		return nil, cmp.Or(s.Check(), err)
	}
	if input == nil {
		input = tree.Empty(operation.Input())
	}
	err = s.do(Call{session: s, operation: operation, instance: instance}, func(c Call) (err error) {
		run := s.service.handlers[operation]
		if run == nil {
			return refuse(tree.TagOperationNotSupported, "the %s %s is not supported",
				operation.Kind(), operation.Name())
		}
		if err := c.validateInput(input); err != nil {
			return err
		}
		output, err = run(c, input)
		return err
	})
	return output, err
}

// checkInstance refuses a path that does not lead to exactly one parent of the operation.
// Access rules could not decide on it.
func checkInstance(operation *schema.Node, instance tree.Path) error {
	ancestors := tree.PathTo(operation)
	ancestors = ancestors[:len(ancestors)-1]
	for i, step := range ancestors {
		if len(instance) != len(ancestors) || instance[i].Schema != step.Schema {
			return refuse(tree.TagInvalidValue, "%s is invoked on %s", operation.Name(), operation.Parent())
		}
		if keys := step.Schema.Keys(); len(keys) > 0 {
			if given := len(instance[i].Key.Values(step.Schema)); given < len(keys) {
				missing := keys[given].Name()
				return tree.Errorf(tree.TagMissingElement, instance[:i].Child(step.Schema),
					"the key %s is missing; an action is invoked on one entry",
					missing).WithInfo("bad-element", missing)
			}
		}
	}
	return nil
}

func (c Call) validateInput(input *tree.Node) error {
	m := c.session.service
	if c.operation.Kind() == schema.RPC {
		return m.validator.Input(c.session.running(), nil, input)
	}
	// An action is invoked on what is in use, configured or not (RFC 8342 §6.2).
	operational, err := m.datastores.Get(datastore.Operational)
	if err != nil {
		return err
	}
	n := operational
	for i, step := range c.instance {
		n = n.At(c.instance[i : i+1])
		if n == nil && (step.Schema.Kind() == schema.List || step.Schema.Presence()) {
			return tree.Errorf(tree.TagDataMissing, c.instance.Child(c.operation),
				"%s does not exist; invoke the action on a node that operational holds", c.instance[:i+1].Short())
		}
	}
	return m.validator.Input(operational, c.instance, input)
}
