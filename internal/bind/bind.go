// Package bind moves data between trees and structs. A [Binding] is checked
// against the schema when it is made, so a wrong path or type stops start-up.
//
// Each exported field names its node in a tag, by a path that may pass through
// containers:
//
//	type route struct {
//		Prefix netip.Prefix `yang:"destination-prefix"`
//		Metric uint32       `yang:"srconfd-routing:metric"`
//		Hops   []hop        `yang:"next-hop/next-hop-list/next-hop"`
//	}
//
// An embedded struct without a tag adds its own fields, as a grouping does.
// Unexported fields, and those tagged "-", are left alone.
//
// # Field types
//
//	leaf       bool, for boolean and empty
//	           an integer that can hold the leaf's built-in type
//	           string, for the canonical text of any type
//	           netip.Addr (IPv6 keeps its zone), netip.Prefix, time.Time
//	           []byte, *schema.Identity, schema.Value
//	           a pointer to one of these, which is nil when there is no value
//	leaf-list  a slice of one of these
//	anydata    string, or *string to tell empty from absent
//	container  a struct
//	           a pointer to a struct, which is nil when the container is absent
//	           bool, for whether it exists
//	           func() T, where T is a struct that is made only when it is read
//	           *tree.Node
//	list       a slice of structs
//	           List[T], which decodes entries as they are read
//	           tree.List, or to encode, tree.Source
//
// # Options
//
// Options follow the path after commas. "a|b" is the first of two paths that exists.
//
//	nodefault  Decode gives only a value that was set, as inheritance needs.
//	omitempty  Encode leaves out 0 and false.
//	optional   The schema may lack the node, as when a grouping differs by place.
package bind

import (
	"fmt"
	"iter"
	"reflect"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// A Binding joins the struct T to a root, container, list entry, input, output
// or notification. It is safe for concurrent use.
type Binding[T any] struct{ top *group }

// New binds T to a node, or says which field does not suit the schema.
func New[T any](at *schema.Node) (*Binding[T], error) {
	top, err := compile(at, reflect.TypeFor[T](), nil)
	if err != nil {
		return nil, fmt.Errorf("binding %v to %s: %w", reflect.TypeFor[T](), at.Path(), err)
	}
	return &Binding[T]{top}, nil
}

// Must is [New] for an embedded module, where an error is the programmer's. It
// panics at start-up, and so in every test.
func Must[T any](at *schema.Node) *Binding[T] {
	b, err := New[T](at)
	if err != nil {
		panic(err)
	}
	return b
}

// Schema returns the node that T is bound to.
func (b *Binding[T]) Schema() *schema.Node { return b.top.schema }

// Decode reads a node, which may be nil. A leaf that is not set has its default,
// unless it lies in a presence container that is absent or in a case not in use.
func (b *Binding[T]) Decode(n *tree.Node) T {
	value := borrow[T](&b.top.values)
	b.top.decode(n, reflect.ValueOf(value).Elem())
	return giveBack(&b.top.values, value)
}

// Encode builds a node. It leaves out nil, empty text, the zero address, prefix,
// time and Value, and a number or name that the leaf's built-in type cannot hold.
// It does not check ranges and patterns, and panics if a list entry lacks a key.
func (b *Binding[T]) Encode(value T) *tree.Node { return b.EncodeEntry("", value) }

// EncodeEntry is [Binding.Encode] for a list entry whose key T does not hold.
func (b *Binding[T]) EncodeEntry(key tree.Key, value T) *tree.Node {
	addressable := borrow[T](&b.top.values)
	*addressable = value
	node := b.top.buildOn(nil, key, reflect.ValueOf(addressable).Elem())
	giveBack(&b.top.values, addressable)
	return node
}

// Annotate returns the state of a configured list: for each entry, as it is read,
// one with the same key.
func (b *Binding[T]) Annotate(configured tree.List, state func(entry *tree.Node) T) tree.List {
	return configured.Map(func(entry *tree.Node) *tree.Node { return b.EncodeEntry(entry.Key(), state(entry)) })
}

// A Field is a struct's field and the node that it is bound to.
type Field struct {
	Node   *schema.Node
	Struct reflect.Type
	Name   string
	// Outer is the field that holds the struct, or nil at the top.
	Outer *Field
}

// Fields iterates over the fields of T, and of the structs within it.
func (b *Binding[T]) Fields() iter.Seq[Field] {
	return func(yield func(Field) bool) { b.top.eachField(yield) }
}
