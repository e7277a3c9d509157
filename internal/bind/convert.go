package bind

import (
	"encoding/base64"
	"fmt"
	"math"
	"net/netip"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/srconfd/srconfd/yang/schema"
)

// A converter turns the values of one leaf into those of one Go type, and back.
type converter struct {
	set func(to reflect.Value, value schema.Value)
	get func(from reflect.Value) schema.Value
}

func converterOf[T any](decode func(schema.Value) T, encode func(T) schema.Value) converter {
	return converter{
		set: func(to reflect.Value, value schema.Value) { *pointer[T](to) = decode(value) },
		get: func(from reflect.Value) schema.Value { return encode(*pointer[T](from)) },
	}
}

func newConverter(s *schema.Node, t reflect.Type) (converter, error) {
	c, ok := specialConverter(s.Type(), t)
	switch {
	case c.set != nil:
	case t.Kind() == reflect.Pointer:
		return pointerConverter(s, t.Elem())
	case t.Kind() == reflect.String:
		c, ok = stringConverter(s), true
	case t.Kind() == reflect.Bool:
		c, ok = boolConverter(s.Type())
	case reflect.Zero(t).CanInt(), reflect.Zero(t).CanUint():
		c, ok = integerConverter(s.Type(), t)
	}
	if !ok {
		return c, fmt.Errorf("a field of type %v cannot hold every %s", t, s.Type().Name())
	}
	return c, nil
}

// specialConverter handles the Go types that are known by name, and reports whether leaf suits t.
func specialConverter(leaf *schema.Type, t reflect.Type) (c converter, ok bool) {
	switch t {
	case reflect.TypeFor[schema.Value]():
		same := func(value schema.Value) schema.Value { return value }
		return converterOf(same, same), true
	case reflect.TypeFor[netip.Addr]():
		zoned := func(value schema.Value) netip.Addr { return value.Addr().WithZone(value.Zone()) }
		return converterOf(zoned, schema.AddrValue), takes(leaf, schema.KindAddr, "192.0.2.1", "2001:db8::1")
	case reflect.TypeFor[netip.Prefix]():
		return converterOf(schema.Value.Prefix, schema.PrefixValue),
			takes(leaf, schema.KindPrefix, "192.0.2.0/24", "2001:db8::/32")
	case reflect.TypeFor[time.Time]():
		return converterOf(decodeTime, encodeTime), leaf.Name() == "date-and-time"
	case reflect.TypeFor[*schema.Identity]():
		return converterOf(schema.Value.Identity, encodeIdentity), only(leaf, schema.Identityref)
	case reflect.TypeFor[[]byte]():
		return bytesConverter(leaf), only(leaf, schema.Binary)
	}
	return converter{}, false
}

// takes reports whether every member of a type reads one of the samples as a value of that kind.
// The inet types are strings in YANG, and show what they are in no other way.
func takes(leaf *schema.Type, kind schema.ValueKind, samples ...string) bool {
	return !slices.ContainsFunc(members(leaf), func(member *schema.Type) bool {
		return !slices.ContainsFunc(samples, func(sample string) bool {
			value, err := member.Parse(sample, nil)
			return err == nil && value.Kind() == kind
		})
	})
}

// members returns the types that a value may have, looking through unions and leafrefs.
func members(t *schema.Type) []*schema.Type {
	switch t.Base() {
	case schema.Leafref:
		return members(t.Leafref().Target.Type())
	case schema.Union:
		var all []*schema.Type
		for _, member := range t.Members() {
			all = append(all, members(member)...)
		}
		return all
	}
	return []*schema.Type{t}
}

func only(leaf *schema.Type, base schema.Base) bool {
	return !slices.ContainsFunc(members(leaf), func(member *schema.Type) bool { return member.Base() != base })
}

func pointerConverter(s *schema.Node, t reflect.Type) (converter, error) {
	c, err := newConverter(s, t)
	return converter{
		set: func(to reflect.Value, value schema.Value) {
			to.Set(reflect.New(t))
			c.set(to.Elem(), value)
		},
		get: func(from reflect.Value) schema.Value {
			if from.IsNil() {
				return schema.Value{}
			}
			return c.get(from.Elem())
		},
	}, err
}

func stringConverter(s *schema.Node) converter {
	parse := parserOf(s.Type())
	keepEmpty := s.IsKey() || s.Kind() == schema.LeafList
	return converter{
		set: func(to reflect.Value, value schema.Value) { to.SetString(value.String()) },
		get: func(from reflect.Value) schema.Value {
			text := from.String()
			if text == "" && !keepEmpty {
				return schema.Value{}
			}
			return parse(text)
		},
	}
}

// parserOf returns the cheapest function that reads a leaf's text.
func parserOf(leaf *schema.Type) func(string) schema.Value {
	if !slices.ContainsFunc(members(leaf), func(member *schema.Type) bool { return member.Name() != "string" }) {
		return schema.StringValue
	}
	if only(leaf, schema.Enumeration) {
		return (&enumParser{leaf: leaf, known: map[string]schema.Value{}}).parse
	}
	isText := only(leaf, schema.String)
	return func(text string) schema.Value {
		value, err := leaf.Parse(text, nil)
		if err != nil && isText {
			return schema.StringValue(text) // a neighbour's text is shown even if it breaks a pattern
		}
		return value
	}
}

// An enumParser remembers the valid names that it has read, which the type bounds.
type enumParser struct {
	leaf *schema.Type

	mu    sync.Mutex
	known map[string]schema.Value
}

func (p *enumParser) parse(name string) schema.Value {
	p.mu.Lock()
	defer p.mu.Unlock()
	if value, ok := p.known[name]; ok {
		return value
	}
	value, err := p.leaf.Parse(name, nil)
	if err == nil {
		p.known[value.String()] = value
	}
	return value
}

func boolConverter(leaf *schema.Type) (c converter, ok bool) {
	if only(leaf, schema.Empty) {
		return converter{
			set: func(to reflect.Value, _ schema.Value) { to.SetBool(true) },
			get: func(from reflect.Value) schema.Value {
				if from.Bool() {
					return schema.EmptyValue()
				}
				return schema.Value{}
			},
		}, true
	}
	return converter{
		set: func(to reflect.Value, value schema.Value) { to.SetBool(value.Bool()) },
		get: func(from reflect.Value) schema.Value { return schema.BoolValue(from.Bool()) },
	}, only(leaf, schema.Boolean)
}

// bounds returns the least and greatest value of a built-in integer type.
func bounds(base schema.Base) (low int64, high uint64, ok bool) {
	switch base {
	case schema.Int8, schema.Int16, schema.Int32, schema.Int64:
		spare := 64 - 8<<(base-schema.Int8)
		return math.MinInt64 >> spare, math.MaxInt64 >> spare, true
	case schema.Uint8, schema.Uint16, schema.Uint32, schema.Uint64:
		return 0, math.MaxUint64 >> (64 - 8<<(base-schema.Uint8)), true
	}
	return 0, 0, false
}

func integerConverter(leaf *schema.Type, t reflect.Type) (c converter, ok bool) {
	var low int64
	var high uint64
	for _, member := range members(leaf) {
		least, greatest, isInteger := bounds(member.Base())
		if !isInteger {
			return c, false
		}
		low, high = min(low, least), max(high, greatest)
	}
	if reflect.Zero(t).CanUint() {
		return converter{
			set: func(to reflect.Value, value schema.Value) { to.SetUint(value.Uint()) },
			get: func(from reflect.Value) schema.Value {
				if n := from.Uint(); n <= high {
					return schema.UintValue(n)
				}
				return schema.Value{}
			},
		}, low == 0 && !t.OverflowUint(high)
	}
	return converter{
		set: func(to reflect.Value, value schema.Value) { to.SetInt(value.Int()) },
		get: func(from reflect.Value) schema.Value {
			if n := from.Int(); low <= n && n <= int64(high) {
				return schema.IntValue(n)
			}
			return schema.Value{}
		},
	}, high <= math.MaxInt64 && !t.OverflowInt(int64(high))
}

// decodeTime gives the zero time for a leap second, which Go cannot hold.
func decodeTime(value schema.Value) time.Time {
	t, _ := time.Parse(time.RFC3339Nano, value.String())
	return t
}

func encodeTime(t time.Time) schema.Value {
	if t.IsZero() {
		return schema.Value{}
	}
	return schema.StringValue(t.UTC().Format(time.RFC3339Nano))
}

func encodeIdentity(identity *schema.Identity) schema.Value {
	if identity == nil {
		return schema.Value{}
	}
	return identity.Value()
}

func bytesConverter(leaf *schema.Type) converter {
	decode := func(value schema.Value) []byte {
		data, _ := base64.StdEncoding.DecodeString(value.String()) // the text is canonical
		return data
	}
	return converterOf(decode, func(data []byte) schema.Value {
		if data == nil {
			return schema.Value{}
		}
		value, _ := leaf.Parse(base64.StdEncoding.EncodeToString(data), nil) // absent if its length is wrong
		return value
	})
}
