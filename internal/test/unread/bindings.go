package unread

import (
	"iter"
	"reflect"

	"github.com/srconfd/srconfd/internal/bind"
)

// A binding is a *bind.Binding[T] of any T.
type binding interface{ Fields() iter.Seq[bind.Field] }

type walker struct {
	seen  map[reference]bool
	found []binding
}

// A reference has a type, because a struct shares its address with its first field.
type reference struct {
	address uintptr
	of      reflect.Type
}

// findBindings returns those that can be reached from a value, through unexported fields too.
func findBindings(from any) []binding {
	w := walker{seen: map[reference]bool{}}
	w.walk(reflect.ValueOf(from))
	return w.found
}

func (w *walker) walk(v reflect.Value) {
	switch v.Kind() {
	case reflect.Pointer:
		w.walkPointer(v)
	case reflect.Interface:
		w.walk(v.Elem())
	case reflect.Struct:
		for i := range v.NumField() {
			w.walk(v.Field(i))
		}
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			w.walk(v.Index(i))
		}
	case reflect.Map:
		if !w.isNew(v) {
			return
		}
		for entry := v.MapRange(); entry.Next(); {
			w.walk(entry.Key())
			w.walk(entry.Value())
		}
	default: // nothing can be seen inside a function or a channel
	}
}

func (w *walker) walkPointer(v reflect.Value) {
	if !w.isNew(v) {
		return
	}
	to := v.Type().Elem()
	if to.PkgPath() == reflect.TypeFor[bind.Field]().PkgPath() {
		// A value from an unexported field has no methods to call, but a new pointer to it has.
		if b, ok := reflect.TypeAssert[binding](reflect.NewAt(to, v.UnsafePointer())); ok {
			w.found = append(w.found, b)
			return
		}
	}
	w.walk(v.Elem())
}

// isNew reports whether a pointer or a map leads to something that has not been seen.
func (w *walker) isNew(v reflect.Value) bool {
	r := reference{v.Pointer(), v.Type()}
	if v.IsNil() || w.seen[r] {
		return false
	}
	w.seen[r] = true
	return true
}
