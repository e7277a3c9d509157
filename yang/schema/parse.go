package schema

import (
	"encoding/base64"
	"math"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
	"unsafe"
)

// Parse checks text against the type and returns its canonical value. An error
// is a [*ValueError]. White space around anything but a string is ignored.
//
// When nothing else fits, an identity is found by its name, if only one that the
// type allows has it and its prefix is absent or can stand for its module; see
// [Module.NamedBy]. In a path, an XML prefix that is not bound is read by
// [Schema.GuessModule].
func (t *Type) Parse(text string, r Resolver) (Value, error) {
	packed, err := t.parse(make([]byte, 0, 64), text, r)
	if err != nil {
		return Value{}, err
	}
	v, _ := t.Unpack(string(packed))
	return v, nil
}

// AppendPacked is Parse for bulk readers: it appends the value's packed form to
// dst, and does not allocate for the common types. On error dst is returned as it was.
func (t *Type) AppendPacked(dst, text []byte, r Resolver) ([]byte, error) {
	// Nothing keeps the string: values and errors copy from it. Converting would
	// cost an allocation for each value; see BenchmarkAppendPacked.
	return t.parse(dst, unsafe.String(unsafe.SliceData(text), len(text)), r) //nolint:gosec // See above.
}

// AppendStored is AppendPacked for text that [Value.String] once gave and that
// must read back unchanged. It holds a date-and-time only to its pattern, and
// takes an xpath1.0 as it is, since stores exist that were written by those rules.
func (t *Type) AppendStored(dst, text []byte) ([]byte, error) {
	s := unsafe.String(unsafe.SliceData(text), len(text)) //nolint:gosec // As in AppendPacked.
	out, f := t.pack(dst, s, nil, stored)
	if !f.ok() {
		return t.parse(dst, s, nil)
	}
	return out, nil
}

// A mode says how closely a text is held to its type.
type mode uint8

const (
	strict  mode = iota
	lenient      // prefixes may have lost their declarations
	stored       // see AppendStored
)

func (t *Type) parse(dst []byte, text string, r Resolver) ([]byte, error) {
	out, f := t.pack(dst, text, r, strict)
	if !f.ok() {
		out, f = t.pack(dst, text, r, lenient)
		if !f.ok() {
			return dst, t.explain(text, r, f)
		}
	}
	return out, nil
}

// A fault says why a text is not a value. It is cheap, since every member of a
// union but one fails.
type fault struct {
	kind    faultKind
	pattern *pattern
}

type faultKind uint8

const (
	noFault faultKind = iota
	badSyntax
	badCharacter
	outOfLimits
	badPattern
)

func (f fault) ok() bool { return f.kind == noFault }

func (t *Type) pack(dst []byte, text string, r Resolver, m mode) ([]byte, fault) {
	switch t.base {
	case Leafref:
		return t.ref.Target.typ.pack(dst, text, r, m)
	case Union:
		for _, member := range t.members {
			if out, f := member.pack(dst, text, r, m); f.ok() {
				return out, f
			}
		}
		return dst, fault{kind: badSyntax}
	case String:
		if t.format >= ipv4Address {
			return t.packInet(dst, trim(text))
		}
		return t.packString(dst, text, r, m)
	case Binary:
		return t.packBinary(dst, text)
	case Boolean, Empty, Enumeration, Bits, Identityref, InstanceIdentifier:
		if out := t.packNamed(dst, trim(text), r, m); out != nil {
			return out, fault{}
		}
		return dst, fault{kind: badSyntax}
	default:
		return t.packNumber(dst, trim(text))
	}
}

// packNamed packs the types that have no restrictions beyond their names. It
// returns nil for a bad value.
func (t *Type) packNamed(dst []byte, text string, r Resolver, m mode) []byte {
	switch {
	case t.base == Empty && text == "":
		return append(dst, tagEmpty)
	case t.base == Boolean && (text == "true" || text == "false"):
		return append(dst, BoolValue(text == "true").packed...)
	case t.base == Enumeration && t.item(text) >= 0:
		return packText(dst, tagEnum, text)
	case t.base == Bits:
		return t.packBits(dst, text)
	case t.base == Identityref:
		if id := t.identity(text, r, m); id != nil {
			return append(dst, id.packed...)
		}
	case t.base == InstanceIdentifier:
		if steps, err := t.readPath(text, r, m); err == nil {
			return packText(dst, tagInstanceID, formatPath(steps, nil))
		}
	}
	return nil
}

func (t *Type) packBits(dst []byte, text string) []byte {
	names := strings.Fields(text)
	if slices.ContainsFunc(names, func(name string) bool { return t.item(name) < 0 }) {
		return nil
	}
	slices.SortFunc(names, func(a, b string) int { return t.item(a) - t.item(b) })
	if len(slices.Compact(names)) != len(names) {
		return nil
	}
	return packText(dst, tagBits, strings.Join(names, " "))
}

// A number is an integer, or a decimal64 scaled to one. Zero is not negative.
type number struct {
	abs      uint64
	negative bool
}

func (a number) less(b number) bool {
	switch {
	case a.negative != b.negative:
		return a.negative
	case a.negative:
		return a.abs > b.abs
	}
	return a.abs < b.abs
}

func (a number) int64() int64 {
	if a.negative {
		return int64(-a.abs)
	}
	return int64(a.abs)
}

// limits is a range or length restriction.
type limits struct {
	spans           []span
	message, appTag string
}

type span struct{ low, high number }

// A pattern is a pattern restriction.
type pattern struct {
	regexp          func() *regexp.Regexp
	location        string
	invert          bool
	message, appTag string
}

func (l *limits) allow(n number) bool {
	for _, s := range l.spans {
		if !n.less(s.low) && !s.high.less(n) {
			return true
		}
	}
	return false
}

// readNumber reads a decimal number and scales it by 10^digits.
func readNumber(text string, digits int) (n number, kind faultKind) {
	if text != "" && (text[0] == '-' || text[0] == '+') {
		n.negative, text = text[0] == '-', text[1:]
	}
	if digits > 0 {
		whole, fraction, point := strings.Cut(text, ".")
		if whole == "" || point && fraction == "" {
			return n, badSyntax
		}
		fraction = strings.TrimRight(fraction, "0")
		if len(fraction) > digits {
			return n, badSyntax
		}
		text = whole + fraction + strings.Repeat("0", digits-len(fraction))
	}
	if text == "" {
		return n, badSyntax
	}
	for i := range len(text) {
		d := uint64(text[i] - '0')
		if d > 9 {
			return n, badSyntax
		}
		if n.abs > (math.MaxUint64-d)/10 {
			kind = outOfLimits
		}
		n.abs = n.abs*10 + d
	}
	n.negative = n.negative && n.abs != 0
	return n, kind
}

func (t *Type) packNumber(dst []byte, text string) ([]byte, fault) {
	n, kind := readNumber(text, t.digits)
	switch {
	case kind != noFault:
		return dst, fault{kind: kind}
	case !t.limits.allow(n):
		return dst, fault{kind: outOfLimits}
	case t.base == Decimal64:
		return packDecimal(dst, n.int64(), t.digits), fault{}
	case n.negative:
		return packInt(dst, n.int64()), fault{}
	}
	return packUint(dst, n.abs), fault{}
}

func (t *Type) packString(dst []byte, text string, r Resolver, m mode) ([]byte, fault) {
	if !utf8.ValidString(text) || strings.ContainsFunc(text, func(r rune) bool { return !legalRune(r) }) {
		return dst, fault{kind: badCharacter}
	}
	if f := t.checkString(text); !f.ok() {
		return dst, f
	}
	switch {
	case t.format == lowercase:
		text = strings.ToLower(text)
	case m == stored:
	case t.format == dateAndTime && !onCalendar(text):
		return dst, fault{kind: badSyntax}
	case t.format == xpathText:
		var err error
		text, err = t.readXPath(text, r, m)
		if err != nil {
			return dst, fault{kind: badSyntax}
		}
	}
	return packText(dst, tagString, text), fault{}
}

// onCalendar reports whether a text that has the shape of a date-and-time is one (RFC 3339 §5.7).
func onCalendar(text string) bool {
	// Package time knows no leap second, and allows an offset of 24 hours or of 60 minutes.
	const seconds = len("2006-01-02T15:04:")
	if len(text) < seconds+len("05Z") {
		return false
	}
	if text[seconds:seconds+2] == "60" {
		text = text[:seconds] + "59" + text[seconds+2:]
	}
	_, err := time.Parse(time.RFC3339, text)
	if err == nil && !strings.HasSuffix(text, "Z") {
		_, err = time.Parse("15:04", text[len(text)-len("07:00"):])
	}
	return err == nil
}

func (t *Type) checkString(text string) fault {
	if t.limits != nil && !t.limits.allow(number{abs: uint64(utf8.RuneCountInString(text))}) {
		return fault{kind: outOfLimits}
	}
	for _, p := range t.patterns {
		if p.regexp().MatchString(text) == p.invert {
			return fault{kind: badPattern, pattern: p}
		}
	}
	return fault{}
}

func (t *Type) packBinary(dst []byte, text string) ([]byte, fault) {
	data, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		return dst, fault{kind: badSyntax}
	}
	if t.limits != nil && !t.limits.allow(number{abs: uint64(len(data))}) {
		return dst, fault{kind: outOfLimits}
	}
	return packText(dst, tagBinary, base64.StdEncoding.EncodeToString(data)), fault{}
}

func (t *Type) packInet(dst []byte, text string) ([]byte, fault) {
	isPrefix, is6 := t.format >= ipv4Prefix, t.format == ipv6Address || t.format == ipv6Prefix
	separator := "%"
	if isPrefix {
		separator = "/"
	}
	host, suffix, hasSuffix := strings.Cut(text, separator)
	// These checks spare a union's wrong member the allocation of netip's error.
	if isPrefix && !hasSuffix || strings.Contains(host, ":") != is6 || strings.Contains(host, "/") {
		return dst, fault{kind: badSyntax}
	}
	addr, err := netip.ParseAddr(host)
	if err != nil || addr.Zone() != "" {
		return dst, fault{kind: badSyntax}
	}
	if isPrefix {
		length, kind := readNumber(suffix, 0)
		// The typedefs' patterns allow a leading zero only in IPv6's two-digit lengths.
		padded := len(suffix) > 1 && suffix[0] == '0' && (!is6 || len(suffix) > 2)
		if kind != noFault || suffix[0] < '0' || padded || length.abs > uint64(addr.BitLen()) {
			return dst, fault{kind: badSyntax}
		}
		return packPrefix(dst, netip.PrefixFrom(addr, int(length.abs))), t.checkString(text)
	}
	notInZone := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsNumber(r) }
	if hasSuffix && (t.noZone || suffix == "" || strings.ContainsFunc(suffix, notInZone)) {
		return dst, fault{kind: badSyntax}
	}
	return packAddr(dst, addr, suffix), t.checkString(text)
}
