package bind

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// A group holds the fields of one struct that lie at one node of the schema, and
// a group for each container that the paths of its other fields pass through.
type group struct {
	schema *schema.Node
	fields []field
	below  []*group

	// Reflection moves whatever it touches to the heap, so these two are reused.
	// See BenchmarkDecode and BenchmarkEncode.
	values, builders sync.Pool
}

// A field moves one child of a node.
type field struct {
	Field
	accessor

	index []int // from the struct of the topmost group
}

// An accessor moves one child between the node that holds it and a Go value.
type accessor struct {
	decode func(parent *tree.Node, to reflect.Value)
	encode func(parent *tree.Builder, from reflect.Value)
	inner  *group // of the struct that the value holds, if any
}

type options struct{ noDefault, omitEmpty, optional bool }

// compile binds a struct. outer is the field that holds it, if any.
func compile(at *schema.Node, t reflect.Type, outer *Field) (*group, error) {
	if t.Kind() != reflect.Struct {
		return nil, fmt.Errorf("%v is not a struct", t)
	}
	g := &group{schema: at}
	return g, g.addStruct(t, nil, outer)
}

func (g *group) addStruct(t reflect.Type, index []int, outer *Field) error {
	var errs []error
	for i := range t.NumField() {
		f := t.Field(i)
		f.Index = append(slices.Clip(index), i)
		if err := g.addField(t, f, outer); err != nil {
			errs = append(errs, fmt.Errorf("field %s: %w", f.Name, err))
		}
	}
	return errors.Join(errs...)
}

func (g *group) addField(owner reflect.Type, f reflect.StructField, outer *Field) error {
	tag, tagged := f.Tag.Lookup("yang")
	switch {
	case !tagged && f.Anonymous && f.Type.Kind() == reflect.Struct:
		return g.addStruct(f.Type, f.Index, outer)
	case tag == "-", !tagged && !f.IsExported():
		return nil
	case !tagged:
		return errors.New(`it has no yang tag; give it a path, or "-"`)
	case !f.IsExported():
		return errors.New("it has a yang tag, and so must be exported")
	}
	for around := outer; around != nil; around = around.Outer {
		if around.Struct == owner && around.Name == f.Name {
			return fmt.Errorf("%v contains itself", owner)
		}
	}
	node, opts, err := resolve(g.schema, tag)
	if node == nil {
		return err
	}
	bound := Field{Node: node, Struct: owner, Name: f.Name, Outer: outer}
	if node.Kind() == schema.Container && f.Type.Kind() == reflect.Struct {
		inner, err := g.groupAt(node)
		if err != nil {
			return err
		}
		return inner.addStruct(f.Type, f.Index, &bound)
	}
	parent, err := g.groupAt(node.Parent())
	if err != nil {
		return err
	}
	access, err := newAccessor(node, f.Type, opts, &bound)
	if err != nil {
		return fmt.Errorf("%v %s: %w", node.Kind(), node.Name(), err)
	}
	parent.fields = append(parent.fields, field{bound, access, f.Index})
	return nil
}

// resolve reads a tag. It returns no node and no error for an optional one that is missing.
func resolve(at *schema.Node, tag string) (node *schema.Node, opts options, err error) {
	words := strings.Split(tag, ",")
	for _, word := range words[1:] {
		switch word {
		case "nodefault":
			opts.noDefault = true
		case "omitempty":
			opts.omitEmpty = true
		case "optional":
			opts.optional = true
		default:
			return nil, opts, fmt.Errorf("%q is not an option", word)
		}
	}
	for path := range strings.SplitSeq(words[0], "|") {
		node, err = at.Find(path)
		if err == nil {
			return node, opts, nil
		}
	}
	if opts.optional {
		return nil, opts, nil
	}
	return nil, opts, err
}

// groupAt returns the group of a container below g, which it adds if need be.
func (g *group) groupAt(container *schema.Node) (*group, error) {
	if container == g.schema {
		return g, nil
	}
	if container == nil || container.Kind() != schema.Container {
		return nil, fmt.Errorf("the path must lead from %s through containers alone", g.schema.Path())
	}
	parent, err := g.groupAt(container.Parent())
	if err != nil {
		return nil, err
	}
	for _, known := range parent.below {
		if known.schema == container {
			return known, nil
		}
	}
	added := &group{schema: container}
	parent.below = append(parent.below, added)
	return added, nil
}

func (g *group) decode(n *tree.Node, to reflect.Value) {
	for i := range g.fields {
		f := &g.fields[i]
		f.decode(n, to.FieldByIndex(f.index))
	}
	for _, inner := range g.below {
		child := n.Child(inner.schema)
		if child != nil || hasDefaults(n, inner.schema) {
			inner.decode(child, to)
		}
	}
}

// hasDefaults reports whether the defaults in an absent container apply (RFC 7950 §7.6.1).
func hasDefaults(parent *tree.Node, container *schema.Node) bool {
	return !container.Presence() && parent.InActiveCase(container)
}

func (g *group) encode(b *tree.Builder, from reflect.Value) {
	for i := range g.fields {
		f := &g.fields[i]
		f.encode(b, from.FieldByIndex(f.index))
	}
	for _, inner := range g.below {
		begun := b.Get(tree.Step{Schema: inner.schema}) // by a field
		if node := inner.buildOn(begun, "", from); !node.IsEmpty() {
			b.Add(node)
		}
	}
}

func (g *group) build(from reflect.Value) *tree.Node { return g.buildOn(nil, "", from) }

// buildOn adds to base, which may be nil.
func (g *group) buildOn(base *tree.Node, key tree.Key, from reflect.Value) *tree.Node {
	b := borrow[tree.Builder](&g.builders)
	b.Reset(g.schema, base)
	b.SetKey(key)
	g.encode(b, from)
	node := b.Node()
	b.Reset(nil, nil) // or the pool would keep a snapshot alive
	g.builders.Put(b)
	return node
}

func borrow[T any](pool *sync.Pool) *T {
	if p, ok := pool.Get().(*T); ok {
		return p
	}
	return new(T)
}

// giveBack returns what p holds, and leaves it zero in the pool.
func giveBack[T any](pool *sync.Pool, p *T) T {
	var value T
	value, *p = *p, value
	pool.Put(p)
	return value
}

func (g *group) eachField(yield func(Field) bool) bool {
	for _, f := range g.fields {
		if !yield(f.Field) || f.inner != nil && !f.inner.eachField(yield) {
			return false
		}
	}
	for _, inner := range g.below {
		if !inner.eachField(yield) {
			return false
		}
	}
	return true
}
