// Package patch turns the difference between two configurations into bytes that outlive
// the process, and applies such bytes. A whole configuration is its difference from nothing.
//
// # Format 1
//
// A patch is a sequence of instructions for the root, made of the numbers and strings of
// package wire. An instruction begins with the number name<<3|op and acts on one child
// of the current node:
//
//	op  followed by
//	0   nothing; name is 0            leave the current node
//	1   keys                          enter a container or list entry, creating it if absent
//	2   value                         set a leaf
//	3   count, that many values       set a leaf-list
//	4   string                        set anydata
//	5   nothing                       delete the child
//	6   keys                          delete a list entry
//	7   keys, then 0, or 1 and keys   put a list entry first, or after another
//
// Names are numbered from 0 as a patch first uses them, and the first use is followed at
// once by the definition: the module's name, the node's name, the count of its keys and
// their names. So a patch depends on names alone, not on the layout of a schema.
//
// Keys are one value for each key leaf, and nothing for a container. A new entry of a list
// that is ordered by the user goes last. A value begins with a number:
//
//	0     a string follows: the canonical text, as RFC 7951 has it
//	1     likewise, and the value is of a string type, which settles a union
//	2     like 0, and the value is remembered, for this leaf only
//	3+n   the nth remembered value, from 0
package patch

import (
	"github.com/srconfd/srconfd/datastore/internal/wire"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

type op uint64

const (
	opLeave op = iota
	opEnter
	opLeaf
	opLeafList
	opAnydata
	opDelete
	opDeleteEntry
	opMove

	opBits = 3
)

// The numbers that begin a value.
const (
	valueText = iota
	valueString
	valueRemember
	valueRecall
)

// A leafValue is a value that many entries repeat: an identity or an enum.
type leafValue struct {
	leaf  *schema.Node
	value schema.Value
}

// Encode returns the patch that leads from one root to another. It is empty, but not
// nil, if they are equal.
func Encode(from, to *tree.Node) []byte {
	e := encoder{
		to: to, out: make([]byte, 0, 512), names: make(map[*schema.Node]uint64, 16), values: map[leafValue]uint64{},
	}
	for c := range tree.Diff(from, to) {
		e.change(c)
	}
	e.goTo(nil)
	return e.out
}

// Whole returns the patch that builds root from nothing.
func Whole(root *tree.Node) []byte { return Encode(tree.Empty(root.Schema()), root) }

type encoder struct {
	to      *tree.Node
	out     []byte
	names   map[*schema.Node]uint64
	values  map[leafValue]uint64
	at      tree.Path    // of the current node
	deleted *schema.Node // the child of the current node that was deleted last
	text    []byte
}

func (e *encoder) change(c tree.Change) {
	step := c.Path[len(c.Path)-1]
	s := step.Schema
	e.goTo(c.Path[:len(c.Path)-1])
	switch {
	case s == e.deleted:
		// The list went whole, with its first entry.
	case c.Kind == tree.Deleted && s.Kind() == schema.List && e.to.At(e.at).Has(s):
		e.instruction(opDeleteEntry, s)
		e.keys(s, step.Key)
	case c.Kind == tree.Deleted:
		e.instruction(opDelete, s)
		e.deleted = s
	case s.Kind() != schema.List && s.Kind() != schema.Container:
		e.member(c.New, s)
	default:
		if c.Kind == tree.Created {
			e.subtree(c.New)
		}
		if s.OrderedByUser() {
			e.move(step, c.After)
		}
	}
}

// goTo leaves and enters nodes until the current one is at path.
func (e *encoder) goTo(path tree.Path) {
	shared := 0
	for shared < len(path) && shared < len(e.at) && path[shared] == e.at[shared] {
		shared++
	}
	if shared < len(path) || shared < len(e.at) {
		e.deleted = nil
	}
	for range e.at[shared:] {
		e.out = append(e.out, byte(opLeave))
	}
	for _, step := range path[shared:] {
		e.instruction(opEnter, step.Schema)
		e.keys(step.Schema, step.Key)
	}
	e.at = append(e.at[:shared], path[shared:]...)
}

func (e *encoder) move(entry tree.Step, after tree.Key) {
	e.instruction(opMove, entry.Schema)
	e.keys(entry.Schema, entry.Key)
	e.out = wire.AppendBool(e.out, after != "")
	if after != "" {
		e.keys(entry.Schema, after)
	}
}

func (e *encoder) subtree(n *tree.Node) {
	e.instruction(opEnter, n.Schema())
	e.keys(n.Schema(), n.Key())
	for s := range n.Members() {
		if !s.IsKey() {
			e.member(n, s)
		}
	}
	e.out = append(e.out, byte(opLeave))
}

func (e *encoder) member(parent *tree.Node, s *schema.Node) {
	switch s.Kind() {
	case schema.Leaf:
		e.instruction(opLeaf, s)
		e.value(s, parent.Leaf(s))
	case schema.LeafList:
		values := parent.LeafList(s)
		e.instruction(opLeafList, s)
		e.out = wire.AppendUint(e.out, uint64(len(values)))
		for _, v := range values {
			e.value(s, v)
		}
	case schema.Anydata:
		xml, _ := parent.Anydata(s)
		e.instruction(opAnydata, s)
		e.out = wire.AppendString(e.out, xml)
	case schema.List:
		for entry := range parent.List(s).All() {
			e.subtree(entry)
		}
	default:
		if child := parent.Child(s); child != nil {
			e.subtree(child)
		}
	}
}

func (e *encoder) instruction(o op, s *schema.Node) {
	name, known := e.names[s]
	if !known {
		name = uint64(len(e.names))
		e.names[s] = name
	}
	e.out = wire.AppendUint(e.out, name<<opBits|uint64(o))
	if known {
		return
	}
	e.out = wire.AppendString(wire.AppendString(e.out, s.Module().Name()), s.Name())
	e.out = wire.AppendUint(e.out, uint64(len(s.Keys())))
	for _, key := range s.Keys() {
		e.out = wire.AppendString(e.out, key.Name())
	}
}

func (e *encoder) keys(s *schema.Node, key tree.Key) {
	for _, leaf := range s.Keys() {
		v, size := leaf.Type().Unpack(string(key))
		e.value(leaf, v)
		key = key[size:]
	}
}

func (e *encoder) value(leaf *schema.Node, v schema.Value) {
	form := byte(valueText)
	if kind := v.Kind(); kind == schema.KindString {
		form = valueString
	} else if kind == schema.KindIdentity || kind == schema.KindEnum {
		if n, known := e.values[leafValue{leaf, v}]; known {
			e.out = wire.AppendUint(e.out, valueRecall+n)
			return
		}
		n := uint64(len(e.values))
		form, e.values[leafValue{leaf, v}] = valueRemember, n
	}
	e.text = v.Append(e.text[:0])
	e.out = wire.AppendString(append(e.out, form), e.text)
}
