package bind

import (
	"fmt"
	"reflect"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

func newAccessor(s *schema.Node, t reflect.Type, opts options, outer *Field) (accessor, error) {
	switch kind := s.Kind(); {
	case kind == schema.Leaf:
		return leafAccessor(s, t, opts)
	case kind == schema.LeafList && t.Kind() == reflect.Slice:
		return leafListAccessor(s, t, opts)
	case kind == schema.Anydata && t.Kind() == reflect.String:
		return anydataAccessor(s), nil
	case kind == schema.Anydata && t == reflect.TypeFor[*string]():
		return optionalAnydata(s), nil
	case kind == schema.Container:
		return containerAccessor(s, t, outer)
	case kind == schema.List:
		return listAccessor(s, t, outer)
	}
	return accessor{}, unsuitable(t)
}

func unsuitable(t reflect.Type) error { return fmt.Errorf("a field of type %v cannot hold it", t) }

// pointer returns the address of a value that is known to be a T.
func pointer[T any](v reflect.Value) *T {
	p, _ := reflect.TypeAssert[*T](v.Addr())
	return p
}

func leafAccessor(s *schema.Node, t reflect.Type, opts options) (accessor, error) {
	c, err := newConverter(s, t)
	read := (*tree.Node).LeafOrDefault
	if opts.noDefault || len(s.Defaults()) == 0 {
		read = (*tree.Node).Leaf
	}
	return accessor{
		decode: func(parent *tree.Node, to reflect.Value) {
			if value := read(parent, s); !value.IsZero() {
				c.set(to, value)
			}
		},
		encode: func(parent *tree.Builder, from reflect.Value) {
			if opts.omitEmpty && from.IsZero() {
				return
			}
			if value := c.get(from); !value.IsZero() {
				parent.Set(s, value)
			}
		},
	}, err
}

func leafListAccessor(s *schema.Node, t reflect.Type, opts options) (accessor, error) {
	c, err := newConverter(s, t.Elem())
	return accessor{
		decode: func(parent *tree.Node, to reflect.Value) {
			values := parent.LeafList(s)
			if len(values) == 0 && !opts.noDefault && parent.InActiveCase(s) {
				values = s.Defaults()
			}
			to.Grow(len(values))
			to.SetLen(len(values))
			for i, value := range values {
				c.set(to.Index(i), value)
			}
		},
		encode: func(parent *tree.Builder, from reflect.Value) {
			values := make([]schema.Value, 0, from.Len())
			for i := range from.Len() {
				if value := c.get(from.Index(i)); !value.IsZero() {
					values = append(values, value)
				}
			}
			parent.SetLeafList(s, values)
		},
	}, err
}

func anydataAccessor(s *schema.Node) accessor {
	return accessor{
		decode: func(parent *tree.Node, to reflect.Value) {
			xml, _ := parent.Anydata(s)
			to.SetString(xml)
		},
		encode: func(parent *tree.Builder, from reflect.Value) {
			if xml := from.String(); xml != "" {
				parent.SetAnydata(s, xml)
			}
		},
	}
}

// optionalAnydata binds a *string, which is nil only when the node is absent.
func optionalAnydata(s *schema.Node) accessor {
	return accessor{
		decode: func(parent *tree.Node, to reflect.Value) {
			if xml, present := parent.Anydata(s); present {
				*pointer[*string](to) = &xml
			}
		},
		encode: func(parent *tree.Builder, from reflect.Value) {
			if xml := *pointer[*string](from); xml != nil {
				parent.SetAnydata(s, *xml)
			}
		},
	}
}

func containerAccessor(s *schema.Node, t reflect.Type, outer *Field) (accessor, error) {
	switch {
	case t == reflect.TypeFor[*tree.Node]():
		return accessor{
			decode: func(parent *tree.Node, to reflect.Value) { *pointer[*tree.Node](to) = parent.Child(s) },
			encode: func(parent *tree.Builder, from reflect.Value) { parent.Add(*pointer[*tree.Node](from)) },
		}, nil
	case t.Kind() == reflect.Bool:
		return accessor{
			decode: func(parent *tree.Node, to reflect.Value) { to.SetBool(parent.Has(s)) },
			encode: func(parent *tree.Builder, from reflect.Value) {
				if from.Bool() {
					parent.Add(tree.Empty(s))
				}
			},
		}, nil
	case t.Kind() == reflect.Pointer:
		return optionalContainer(s, t.Elem(), outer)
	case t.Kind() == reflect.Func && t.NumIn() == 0 && t.NumOut() == 1:
		return lazyContainer(s, t, outer)
	}
	return accessor{}, unsuitable(t)
}

func optionalContainer(s *schema.Node, t reflect.Type, outer *Field) (accessor, error) {
	inner, err := compile(s, t, outer)
	return accessor{
		inner: inner,
		decode: func(parent *tree.Node, to reflect.Value) {
			if child := parent.Child(s); child != nil {
				to.Set(reflect.New(t))
				inner.decode(child, to.Elem())
			}
		},
		encode: func(parent *tree.Builder, from reflect.Value) {
			if !from.IsNil() {
				parent.Add(inner.build(from.Elem()))
			}
		},
	}, err
}

func lazyContainer(s *schema.Node, function reflect.Type, outer *Field) (accessor, error) {
	t := function.Out(0)
	inner, err := compile(s, t, outer)
	return accessor{
		inner: inner,
		decode: func(parent *tree.Node, to reflect.Value) {
			to.Set(reflect.MakeFunc(function, func([]reflect.Value) []reflect.Value {
				value := reflect.New(t).Elem()
				if child := parent.Child(s); child != nil || hasDefaults(parent, s) {
					inner.decode(child, value)
				}
				return []reflect.Value{value}
			}))
		},
		encode: func(parent *tree.Builder, from reflect.Value) {
			if from.IsNil() {
				return
			}
			compute := reflect.ValueOf(from.Interface()) // a copy, since the caller may reuse a slice of entries
			parent.Add(tree.Lazy(s, func() *tree.Node {
				value := reflect.New(t).Elem() // fields are read through their addresses
				value.Set(compute.Call(nil)[0])
				return inner.build(value)
			}))
		},
	}, err
}

func listAccessor(s *schema.Node, t reflect.Type, outer *Field) (accessor, error) {
	switch {
	case t == reflect.TypeFor[tree.List]():
		return accessor{
			decode: func(parent *tree.Node, to reflect.Value) { *pointer[tree.List](to) = parent.List(s) },
			encode: func(parent *tree.Builder, from reflect.Value) { parent.SetList(s, *pointer[tree.List](from)) },
		}, nil
	case t == reflect.TypeFor[tree.Source]():
		return accessor{
			decode: func(parent *tree.Node, to reflect.Value) { *pointer[tree.Source](to) = parent.List(s) },
			encode: func(parent *tree.Builder, from reflect.Value) {
				if source := *pointer[tree.Source](from); source != nil {
					parent.SetSource(s, source)
				}
			},
		}, nil
	case t.Kind() == reflect.Slice:
		return sliceAccessor(s, t, outer)
	case reflect.PointerTo(t).Implements(reflect.TypeFor[anyList]()):
		inner, err := compile(s, asList(reflect.New(t).Elem()).entryType(), outer)
		return accessor{
			inner:  inner,
			decode: func(parent *tree.Node, to reflect.Value) { asList(to).attach(parent.List(s), inner) },
			encode: func(parent *tree.Builder, from reflect.Value) { parent.SetList(s, asList(from).Entries()) },
		}, err
	}
	return accessor{}, unsuitable(t)
}

func asList(v reflect.Value) anyList {
	list, _ := reflect.TypeAssert[anyList](v.Addr())
	return list
}

func sliceAccessor(s *schema.Node, t reflect.Type, outer *Field) (accessor, error) {
	inner, err := compile(s, t.Elem(), outer)
	return accessor{
		inner: inner,
		decode: func(parent *tree.Node, to reflect.Value) {
			if list := parent.List(s); list != (tree.List{}) {
				decodeEntries(list, inner, to)
			}
		},
		encode: func(parent *tree.Builder, from reflect.Value) {
			for i := range from.Len() {
				parent.Add(inner.build(from.Index(i)))
			}
		},
	}, err
}

func decodeEntries(list tree.List, inner *group, to reflect.Value) {
	for entry := range list.All() {
		last := to.Len()
		to.Grow(1)
		to.SetLen(last + 1)
		inner.decode(entry, to.Index(last))
	}
}
