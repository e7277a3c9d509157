package schema

import (
	"slices"
	"strconv"
	"strings"
)

// compileDefaults comes last, since a leafref's default needs its target's type.
func (c *compiler) compileDefaults() {
	for _, d := range c.leaves {
		n := d.node
		if n.IsKey() || n.mandatory || n.min > 0 {
			continue
		}
		defaults := slices.Collect(d.properties.all("default"))
		if fallback := c.compileType(d.properties.first("type")).fallback; defaults == nil && fallback != nil {
			defaults = append(defaults, fallback)
		}
		for _, s := range defaults {
			v, err := n.typ.parseDefault(s)
			switch {
			case err != nil:
				c.fail(s, "default of %s: %w", n, err)
			case v.Kind() == KindEmpty:
				c.fail(s, "%s is of type empty and cannot have a default", n)
			case n.config && slices.Contains(n.defaults, v):
				c.fail(s, "%s has the default %q twice", n, s.arg)
			}
			n.defaults = append(n.defaults, v)
		}
	}
}

// parseDefault is stricter than Parse about prefixes, but takes integers in
// hexadecimal and octal too (RFC 7950 §9.2.1).
func (t *Type) parseDefault(s *statement) (Value, error) {
	text, resolve := s.arg, s.file.prefixes.resolve
	switch {
	case t.base == Leafref:
		return t.ref.Target.typ.parseDefault(s)
	case t.base <= Uint64 && !strings.ContainsAny(text, "_oO"):
		if i, err := strconv.ParseInt(text, 0, 64); err == nil {
			text = strconv.FormatInt(i, 10)
		} else if u, err := strconv.ParseUint(text, 0, 64); err == nil {
			text = strconv.FormatUint(u, 10)
		}
	}
	for _, member := range t.members {
		if v, err := member.parseDefault(s); err == nil {
			return v, nil
		}
	}
	packed, f := t.pack(nil, text, resolve, strict)
	if !f.ok() {
		return Value{}, t.explain(text, resolve, f)
	}
	v, _ := t.Unpack(string(packed))
	return v, nil
}
