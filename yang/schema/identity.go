package schema

import (
	"math"
	"slices"
	"strings"
)

// An Identity is a YANG identity. Identities are compared by pointer.
type Identity struct {
	module    *Module
	name      string
	qualified string
	packed    string
	bases     []*Identity
}

// Name returns the identity's name, without a prefix.
func (id *Identity) Name() string { return id.name }

// Module returns the module that defines the identity.
func (id *Identity) Module() *Module { return id.module }

// String returns "module:name".
func (id *Identity) String() string { return id.qualified }

// Value returns the identity as the value of an identityref.
func (id *Identity) Value() Value { return Value{packed: id.packed, identity: id} }

// DerivedFrom reports whether base is a direct or indirect base of id. An
// identity is not derived from itself, and a nil one from nothing.
func (id *Identity) DerivedFrom(base *Identity) bool {
	if id == nil {
		return false
	}
	for _, b := range id.bases {
		if b == base || b.DerivedFrom(base) {
			return true
		}
	}
	return false
}

// An identitySet holds the identities that are derived from all of its bases.
type identitySet struct {
	bases  []*Identity
	byName map[string][]*Identity
}

func (c *compiler) compileIdentities() {
	s := c.schema
	for def := range c.topLevel("identity") {
		if id := c.identity(def); id != nil && c.enabled(def) {
			id.module.identities[id.name] = id
			s.identities = append(s.identities, id)
			if len(s.identities) > math.MaxUint16 {
				c.fail(def, "a schema can have at most %d identities", math.MaxUint16)
				return
			}
		}
	}
	slices.SortFunc(s.identities, func(a, b *Identity) int { return strings.Compare(a.qualified, b.qualified) })
	for i, id := range s.identities {
		id.packed = string([]byte{tagIdentity, byte(i >> 8), byte(i)})
	}
}

func (c *compiler) identity(def *statement) *Identity {
	if id := c.identities[def]; id != nil || !c.enter(def) {
		return id
	}
	defer c.leave(def)
	m := def.file.module
	id := &Identity{module: m, name: def.arg, qualified: m.name + ":" + def.arg, bases: c.bases(def)}
	c.identities[def] = id
	return id
}

// bases resolves the base statements of an identity or identityref.
func (c *compiler) bases(s *statement) (bases []*Identity) {
	for base := range s.subs.all("base") {
		if def := c.lookUp(base, "identity", base.arg); def != nil {
			if id := c.identity(def); id != nil {
				bases = append(bases, id)
			}
		}
	}
	return bases
}

// derivedFrom returns the identities derived from all of bases. Types share the result.
func (c *compiler) derivedFrom(bases []*Identity) *identitySet {
	key := joinIdentities(bases, " ")
	if set := c.identitySets[key]; set != nil {
		return set
	}
	set := &identitySet{bases: bases, byName: map[string][]*Identity{}}
	for _, id := range c.schema.identities {
		if !slices.ContainsFunc(bases, func(base *Identity) bool { return !id.DerivedFrom(base) }) {
			set.byName[id.name] = append(set.byName[id.name], id)
		}
	}
	c.identitySets[key] = set
	return set
}
