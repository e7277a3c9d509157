package schema

import "slices"

// Base is a built-in type of YANG.
type Base uint8

// The built-in types.
const (
	Int8 Base = iota
	Int16
	Int32
	Int64
	Uint8
	Uint16
	Uint32
	Uint64
	Decimal64
	String
	Boolean
	Enumeration
	Bits
	Binary
	Empty
	Union
	Leafref
	Identityref
	InstanceIdentifier
)

// String returns the type's name in YANG.
func (b Base) String() string {
	return [...]string{
		"int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64", "decimal64",
		"string", "boolean", "enumeration", "bits", "binary", "empty", "union",
		"leafref", "identityref", "instance-identifier",
	}[b]
}

// format marks the standard string typedefs that get native treatment.
type format uint8

const (
	plain format = iota
	lowercase
	dateAndTime
	xpathText
	nodeSelector // NACM's node-instance-identifier
	ipv4Address
	ipv6Address
	ipv4Prefix
	ipv6Prefix
)

// A Type is the type of one leaf or leaf-list, with every restriction of its typedefs.
type Type struct {
	leaf       *Node
	name       string
	limits     *limits // the range of a number, or the length of a string or binary
	patterns   []*pattern
	items      []item // enums, or bits in order of position
	members    []*Type
	identities *identitySet
	ref        *Reference
	form       *form                 // of the nearest typedef that has one
	example    func() (string, bool) // of a type with patterns
	digits     int
	base       Base
	format     format

	noZone, requireInstance bool
	secret                  bool // errors must not repeat the value
}

// An item is an enum or a bit.
type item struct {
	name     string
	number   int64
	disabled bool
}

// A Reference is the resolved path of a leafref.
type Reference struct {
	// Path is the path statement. Its Context is the referring leaf.
	Path *Expr
	// Target is the leaf or leaf-list that the path leads to.
	Target *Node

	required bool // the value must exist at the target
}

// Base returns the built-in type. NACM's node-instance-identifier counts as an
// InstanceIdentifier, since its prefixes need the same treatment.
func (t *Type) Base() Base { return t.base }

// Name returns the name of the typedef or built-in type, without a prefix.
func (t *Type) Name() string { return t.name }

// Members returns a union's member types in order, nested unions flattened.
func (t *Type) Members() []*Type { return t.members }

// Leafref returns the reference of a leafref; nil for other types.
func (t *Type) Leafref() *Reference { return t.ref }

// RequireInstance reports whether a leafref or instance-identifier must refer
// to data that exists.
func (t *Type) RequireInstance() bool { return t.requireInstance }

// EnumNames returns the names that an enumeration allows, and nil for any other type.
func (t *Type) EnumNames() []string {
	if t.base != Enumeration {
		return nil
	}
	return t.itemNames()
}

// EnumNumber returns the integer that is assigned to the enum v.
func (t *Type) EnumNumber(v Value) (int64, bool) {
	if m := t.Member(v); m != nil && m.base == Enumeration {
		return m.items[m.item(v.String())].number, true
	}
	return 0, false
}

func (t *Type) item(name string) int {
	for i := range t.items {
		if t.items[i].name == name && !t.items[i].disabled {
			return i
		}
	}
	return -1
}

// Member returns the first type that v is valid for, looking through unions and
// leafrefs, or nil if v is not a value of t.
func (t *Type) Member(v Value) *Type {
	switch t.base {
	case Leafref:
		return t.ref.Target.typ.Member(v)
	case Union:
		for _, m := range t.members {
			if found := m.Member(v); found != nil {
				return found
			}
		}
		return nil
	case Identityref:
		if v.identity != nil && slices.Contains(t.identities.byName[v.identity.name], v.identity) {
			return t
		}
		return nil
	default:
		packed, f := t.pack(make([]byte, 0, 32), v.String(), nil, strict)
		// An xpath1.0 that was stored may have prefixes that it does not need.
		if f.ok() && (string(packed) == v.packed || t.format == xpathText && v.tag() == tagString) {
			return t
		}
		return nil
	}
}

// Unpack returns the value that packed begins with and its length in bytes,
// without allocating. It must be given what [Value.Packed] or
// [Type.AppendPacked] made. The empty string gives the zero Value.
func (t *Type) Unpack(packed string) (v Value, n int) {
	n = PackedLen(packed)
	v.packed = packed[:n]
	if v.tag() == tagIdentity {
		v.identity = t.schema().identities[int(packed[1])<<8|int(packed[2])]
	}
	return v, n
}

func (t *Type) schema() *Schema { return t.leaf.module.schema }
