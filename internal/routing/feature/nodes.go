package feature

import (
	"fmt"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/yang/schema"
)

// Node resolves a path below base. The modules are embedded, so a bad path is a
// programming error: it panics at start-up, and so in every test.
func Node(base *schema.Node, path string) *schema.Node {
	node, err := base.Find(path)
	if err != nil {
		panic(fmt.Errorf("resolving a schema path: %w", err))
	}
	return node
}

// Identity resolves an identity, and panics like [Node].
func Identity(s *schema.Schema, module, name string) schema.Value {
	if m := s.Module(module); m != nil && m.Identity(name) != nil {
		return m.Identity(name).Value()
	}
	panic("no identity " + module + ":" + name)
}

// Uint32 returns the value of a leaf whose type is at most 32 bits wide.
func Uint32(v schema.Value) uint32 {
	return uint32(v.Uint())
}

// Number makes the value of an unsigned leaf.
func Number[T ~uint8 | ~uint16 | ~uint32 | ~uint64](n T) schema.Value {
	return schema.UintValue(uint64(n))
}

// Text makes the value of a string leaf that is absent when it has nothing to
// say, such as a reason.
func Text(s string) schema.Value {
	if s == "" {
		return schema.Value{}
	}
	return schema.StringValue(s)
}

// Flag returns the value of a sysctl that is on or off.
func Flag(on bool) int {
	if on {
		return 1
	}
	return 0
}

// LabelValue makes the value of a leaf of type rt-types:mpls-label, which has
// identities in place of the reserved numbers. It is absent for those that
// cannot be on the wire or have no name.
func LabelValue(leaf *schema.Node, label uint32) schema.Value {
	names := map[uint32]string{0: "ipv4-explicit-null-label", 1: "router-alert-label", 2: "ipv6-explicit-null-label"}
	if label >= dataplane.MinLabel {
		return Number(label)
	}
	types := leaf.Module().Resolve("rt-types")
	if name, ok := names[label]; ok && types != nil {
		return types.Identity(name).Value()
	}
	return schema.Value{}
}
