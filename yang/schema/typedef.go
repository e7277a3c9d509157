package schema

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/srconfd/srconfd/internal/lib/xsdregexp"
)

// A derivedType is a compiled type statement, before it is bound to a leaf.
type derivedType struct {
	Type
	alternatives []*derivedType // a union's members
	path         *statement     // a leafref's path
	fallback     *statement     // the default of the nearest typedef that has one
}

func builtIn(name string) (Base, bool) {
	for b := Int8; b <= InstanceIdentifier; b++ {
		if b.String() == name {
			return b, true
		}
	}
	return 0, false
}

func (c *compiler) typedef(def *statement) *derivedType {
	if t, known := c.types[def]; known || !c.enter(def) {
		return t
	}
	defer c.leave(def)
	var t *derivedType
	if inner := c.compileType(def.subs.first("type")); inner != nil {
		c.checkTypeStatus(def.subs.first("type"), def.status())
		t = new(*inner)
		t.name, t.fallback = def.arg, cmp.Or(def.subs.first("default"), t.fallback)
		if def.parent.parent == nil {
			t.recognise(def.file.module.name + ":" + def.arg)
		}
	}
	c.types[def] = t
	return t
}

// recognise gives the standard typedefs their canonical forms, which only their
// descriptions define. For addresses the parser takes the place of the patterns.
func (t *derivedType) recognise(typedef string) {
	if f := formOf(typedef); f != nil {
		t.setForm(f)
	}
	switch typedef {
	case "ietf-yang-types:date-and-time":
		t.format = dateAndTime
	case "ietf-yang-types:xpath1.0":
		t.format = xpathText
	case "ietf-inet-types:ipv4-address":
		t.format, t.patterns = ipv4Address, nil
	case "ietf-inet-types:ipv6-address":
		t.format, t.patterns = ipv6Address, nil
	case "ietf-inet-types:ipv4-prefix":
		t.format, t.patterns = ipv4Prefix, nil
	case "ietf-inet-types:ipv6-prefix":
		t.format, t.patterns = ipv6Prefix, nil
	case "ietf-inet-types:ipv4-address-no-zone", "ietf-inet-types:ipv6-address-no-zone":
		t.noZone, t.patterns = true, nil
	case "ietf-inet-types:domain-name", "ietf-yang-types:phys-address", "ietf-yang-types:mac-address",
		"ietf-yang-types:hex-string", "ietf-yang-types:uuid":
		t.format = lowercase
	case "ietf-netconf-acm:node-instance-identifier":
		t.base, t.format = InstanceIdentifier, nodeSelector
	}
}

// setForm also reaches the members of a union, which other types may share.
func (t *derivedType) setForm(f *form) {
	t.form, t.alternatives = f, slices.Clone(t.alternatives)
	for i, member := range t.alternatives {
		if member.patterns != nil {
			t.alternatives[i] = new(*member)
			t.alternatives[i].form = f
		}
	}
}

// compileType compiles a type statement. It returns nil after an error.
func (c *compiler) compileType(s *statement) *derivedType {
	if t, known := c.types[s]; known {
		return t
	}
	var t *derivedType
	base, isBuiltIn := builtIn(s.arg)
	if isBuiltIn {
		t = c.define(s, base)
	} else if def := c.lookUp(s, "typedef", s.arg); def != nil {
		if inner := c.typedef(def); inner != nil {
			t = new(*inner)
		}
	}
	if t != nil {
		c.restrict(t, s, isBuiltIn)
	}
	c.types[s] = t
	return t
}

// definingKeyword returns the substatement that a built-in type requires, if any.
func definingKeyword(b Base) string {
	return [InstanceIdentifier + 1]string{
		Decimal64: "fraction-digits", Enumeration: "enum", Bits: "bit",
		Union: "type", Leafref: "path", Identityref: "base",
	}[b]
}

func (c *compiler) define(s *statement, base Base) *derivedType {
	t := &derivedType{
		Type: Type{base: base, name: s.arg, requireInstance: base == Leafref || base == InstanceIdentifier},
	}
	keyword := definingKeyword(base)
	defining := s.subs.first(keyword)
	if keyword != "" && defining == nil {
		c.fail(s, "type %s needs a %s statement", base, keyword)
		return nil
	}
	switch base {
	case Int8, Int16, Int32, Int64:
		t.limits = signedLimits(8 << (base - Int8))
	case Uint8, Uint16, Uint32, Uint64:
		t.limits = unsignedLimits(8 << (base - Uint8))
	case Decimal64:
		t.limits, t.digits = signedLimits(64), int(c.integer(defining, 1, 18))
	case Leafref:
		t.path = defining
	case Identityref:
		t.identities = c.derivedFrom(c.bases(s))
	case Enumeration:
		t.items = c.defineItems(s, "enum", "value", math.MinInt32, math.MaxInt32)
	case Bits:
		t.items = c.defineItems(s, "bit", "position", 0, math.MaxUint32)
		slices.SortFunc(t.items, func(a, b item) int { return cmp.Compare(a.number, b.number) })
	case Union:
		for sub := range s.subs.all("type") {
			switch member := c.compileType(sub); {
			case member == nil:
				return nil
			case member.base == Union:
				t.alternatives = append(t.alternatives, member.alternatives...)
			default:
				t.alternatives = append(t.alternatives, member)
			}
		}
	default:
	}
	return t
}

func signedLimits(bits int) *limits {
	half := uint64(1) << (bits - 1)
	return &limits{spans: []span{{number{abs: half, negative: true}, number{abs: half - 1}}}}
}

func unsignedLimits(bits int) *limits {
	return &limits{spans: []span{{high: number{abs: math.MaxUint64 >> (64 - bits)}}}}
}

// integer reads the argument of s.
func (c *compiler) integer(s *statement, low, high int64) int64 {
	n, err := strconv.ParseInt(s.arg, 10, 64)
	if err != nil || n < low || n > high {
		c.fail(s, "%s %q is not an integer from %d to %d", s.keyword, s.arg, low, high)
		return low
	}
	return n
}

func (c *compiler) defineItems(s *statement, keyword, numberKeyword string, low, high int64) (items []item) {
	var next int64
	for def := range s.subs.all(keyword) {
		it := item{name: def.arg, number: next, disabled: !c.enabled(def)}
		if given := def.subs.first(numberKeyword); given != nil {
			it.number = c.integer(given, low, high)
		}
		switch {
		case it.name == "" || it.name != trim(it.name):
			c.fail(def, "%s %q is empty or has white space at an end", keyword, it.name)
		case it.number > high:
			c.fail(def, "%s %q needs an explicit %s", keyword, it.name, numberKeyword)
		case slices.ContainsFunc(items, func(other item) bool {
			return other.name == it.name || other.number == it.number
		}):
			c.fail(def, "%s %q repeats an earlier name or %s", keyword, it.name, numberKeyword)
		}
		if items == nil || it.number >= next {
			next = it.number + 1
		}
		items = append(items, it)
	}
	return items
}

// restrict applies the substatements of the type statement s.
func (c *compiler) restrict(t *derivedType, s *statement, isBuiltIn bool) {
	for _, sub := range s.subs {
		switch keyword := sub.keyword; {
		case strings.Contains(keyword, ":"), isBuiltIn && keyword == definingKeyword(t.base):
		case keyword == "range" && t.base <= Decimal64:
			t.limits = c.narrow(t.limits, sub, t.digits)
		case keyword == "length" && (t.base == String || t.base == Binary):
			t.limits = c.narrow(cmp.Or(t.limits, unsignedLimits(64)), sub, 0)
		case keyword == "pattern" && t.base == String:
			t.patterns = append(slices.Clip(t.patterns), c.pattern(sub))
		case keyword == "require-instance" && (t.base == Leafref || t.base == InstanceIdentifier):
			t.requireInstance = sub.arg == "true"
			if t.base == Leafref {
				c.need11(sub, "require-instance in a leafref")
			}
		case keyword == "enum" && t.base == Enumeration, keyword == "bit" && t.base == Bits:
			if sub == s.subs.first(keyword) {
				t.items = c.restrictItems(t.items, s, keyword)
			}
		default:
			c.fail(sub, "%s cannot restrict type %s", keyword, s.arg)
		}
	}
}

// restrictItems keeps the items that s names, with the numbers that they have.
func (c *compiler) restrictItems(base []item, s *statement, keyword string) []item {
	c.need11(s, "restricting a type by "+keyword)
	keep := map[string]bool{}
	for def := range s.subs.all(keyword) {
		i := slices.IndexFunc(base, func(it item) bool { return it.name == def.arg })
		given := cmp.Or(def.subs.first("value"), def.subs.first("position"))
		switch {
		case i < 0:
			c.fail(def, "type %s has no %s %q", s.arg, keyword, def.arg)
		case given != nil && given.arg != strconv.FormatInt(base[i].number, 10):
			c.fail(given, "%s %q has the %s %d in type %s", keyword, def.arg, given.keyword, base[i].number, s.arg)
		}
		keep[def.arg] = c.enabled(def)
	}
	return slices.DeleteFunc(slices.Clone(base), func(it item) bool { return !keep[it.name] })
}

// narrow compiles a range or length, which must lie within outer.
func (c *compiler) narrow(outer *limits, s *statement, digits int) *limits {
	bound := func(text string) (number, bool) {
		text = trim(text)
		switch text {
		case "min":
			return outer.spans[0].low, true
		case "max":
			return outer.spans[len(outer.spans)-1].high, true
		}
		n, kind := readNumber(text, digits)
		return n, kind == noFault
	}
	l := &limits{message: s.subs.arg("error-message"), appTag: s.subs.arg("error-app-tag")}
	for part := range strings.SplitSeq(s.arg, "|") {
		from, to, isSpan := strings.Cut(part, "..")
		if !isSpan {
			to = from
		}
		low, lowOK := bound(from)
		high, highOK := bound(to)
		switch {
		case !lowOK || !highOK:
			c.fail(s, "malformed %s %q", s.keyword, s.arg)
		case high.less(low) || l.spans != nil && !l.spans[len(l.spans)-1].high.less(low):
			c.fail(s, "%s %q is not in ascending order", s.keyword, s.arg)
		case !outer.cover(span{low, high}):
			c.fail(s, "%s %q is not within its base type's %s", s.keyword, s.arg, outer.format(digits))
		default:
			l.spans = append(l.spans, span{low, high})
			continue
		}
		return outer
	}
	return l
}

// cover reports whether every number of s is allowed, by one span or by several that touch.
func (l *limits) cover(s span) bool {
	for _, o := range l.spans {
		if s.low.less(o.low) || o.high.less(s.low) {
			continue
		}
		if !o.high.less(s.high) {
			return true
		}
		s.low = (number{abs: o.high.abs + 1})
		if o.high.negative {
			s.low = number{abs: o.high.abs - 1, negative: o.high.abs > 1}
		}
	}
	return false
}

func (c *compiler) pattern(s *statement) *pattern {
	if c.patterns[s.arg] == nil {
		var err error
		c.patterns[s.arg], err = xsdregexp.Lazy(s.arg)
		if err != nil {
			c.fail(s, "pattern '%s': %w", s.arg, err)
		}
	}
	return &pattern{
		regexp: c.patterns[s.arg], location: s.parsed.Location(), invert: s.subs.first("modifier") != nil,
		message: s.subs.arg("error-message"), appTag: s.subs.arg("error-app-tag"),
	}
}

// bind makes the Type of one leaf. A leafref's target is found later.
func (t *derivedType) bind(leaf *Node, secret bool) *Type {
	bound := new(t.Type)
	bound.leaf, bound.secret = leaf, secret
	if t.patterns != nil {
		bound.example = sync.OnceValues(bound.findExample)
	}
	if t.path != nil {
		bound.ref = &Reference{Path: newExpr(t.path, leaf.module, leaf), required: t.requireInstance}
	}
	for _, member := range t.alternatives {
		bound.members = append(bound.members, member.bind(leaf, secret))
	}
	return bound
}
