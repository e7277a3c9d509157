package decode

import (
	"slices"

	"github.com/srconfd/srconfd/yang/schema"
)

// ChildByName finds a child whose module is not given: the one in its parent's
// module, or else the only one.
func ChildByName(parent *schema.Node, name string) *schema.Node {
	named := parent.ChildrenNamed(name)
	if len(named) == 1 {
		return named[0]
	}
	if i := slices.IndexFunc(named, func(s *schema.Node) bool { return s.Module() == parent.Module() }); i >= 0 {
		return named[i]
	}
	return nil
}

// isEnvelope reports whether an element is in no namespace, or in one that it
// can only have inherited from the request around it.
func isEnvelope(space string) bool {
	return space == "" || space == BaseNamespace || space == nmdaNamespace
}
