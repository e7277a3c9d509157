// Package xsdregexp compiles the regular expressions of XML Schema, as YANG's pattern
// statement and re-match function take them. They match whole strings only.
package xsdregexp

import (
	"errors"
	"fmt"
	"regexp"
	"regexp/syntax"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"
)

// Lazy checks an expression now, and compiles it when
// it is first used: a given configuration needs few of a schema's patterns.
func Lazy(xsd string) (func() *regexp.Regexp, error) {
	expr, _, err := translate(xsd)
	if err != nil {
		return nil, err
	}
	if _, err := syntax.Parse(expr, syntax.Perl); err != nil {
		return nil, err
	}
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expr) }), nil
}

// A Regexp is a compiled expression.
type Regexp struct {
	*regexp.Regexp

	// Size is about its length with every repetition written out, which is what it costs.
	Size int
}

// Compile compiles an expression.
func Compile(xsd string) (Regexp, error) {
	expr, size, err := translate(xsd)
	if err != nil {
		return Regexp{}, err
	}
	re, err := regexp.Compile(expr)
	return Regexp{re, size}, err
}

// translate rewrites XML Schema's dialect in Go's. There, ^ and $ are
// ordinary characters, the class escapes cover Unicode, and classes subtract.
func translate(xsd string) (expr string, size int, err error) {
	p := reader{xsd}
	whole, err := p.group(0)
	if err == nil && p.rest != "" {
		err = errors.New(`unexpected ")"`)
	}
	return "^" + whole.text + "$", whole.size, err
}

const maxDepth = 200

// group reads up to a closing parenthesis or the end.
func (p *reader) group(depth int) (piece, error) {
	if depth > maxDepth {
		return piece{}, errors.New("parentheses nest too deeply")
	}
	var text strings.Builder
	whole := piece{repeats: 1}
	for p.rest != "" && p.rest[0] != ')' {
		part, err := p.atom(depth)
		if err == nil {
			part, err = p.counted(part)
		}
		if err != nil {
			return piece{}, err
		}
		text.WriteString(part.text)
		whole.repeats, whole.size = max(whole.repeats, part.repeats), whole.size+part.size
		if whole.size > maxSize {
			return piece{}, errTooLarge
		}
	}
	whole.text = "(?:" + text.String() + ")"
	return whole, nil
}

// atom reads one character, class or group. Operators other than counts pass as they are.
func (p *reader) atom(depth int) (part piece, err error) {
	part = piece{size: 1, repeats: 1}
	switch r := p.next(); r {
	case '\\':
		part.text, err = p.escape()
		part.text = "[" + part.text + "]"
	case '[':
		part.text, err = p.class(0)
	case '.':
		part.text = `[^\n\r]`
	case ']':
		err = errors.New(`unexpected "]"; write \] for the character`)
	case '^', '$':
		part.text = `\` + string(r)
	case '(':
		part, err = p.group(depth + 1)
		if err == nil && !p.take(")") {
			err = errors.New(`missing ")"`)
		}
	default:
		part.text = string(r)
	}
	return part, err
}

type reader struct{ rest string }

func (p *reader) next() rune {
	r, n := utf8.DecodeRuneInString(p.rest)
	p.rest = p.rest[n:]
	return r
}

func (p *reader) take(s string) (ok bool) {
	p.rest, ok = strings.CutPrefix(p.rest, s)
	return ok
}

// The name characters of XML 1.0, for \i and \c.
const (
	nameStart = `:A-Z_a-z\xC0-\xD6\xD8-\xF6\xF8-\x{2FF}\x{370}-\x{37D}\x{37F}-\x{1FFF}` +
		`\x{200C}\x{200D}\x{2070}-\x{218F}` +
		`\x{2C00}-\x{2FEF}\x{3001}-\x{D7FF}\x{F900}-\x{FDCF}\x{FDF0}-\x{FFFD}\x{10000}-\x{EFFFF}`
	nameRest = nameStart + `\-.0-9\xB7\x{300}-\x{36F}\x{203F}\x{2040}`
)

// escape reads what follows a backslash, and returns it as the inside of a class.
func (p *reader) escape() (string, error) {
	if p.rest == "" {
		return "", errors.New("trailing backslash")
	}
	r := p.next()
	var set string
	switch unicode.ToLower(r) {
	case 'd':
		set = `\p{Nd}`
	case 's':
		set = ` \t\n\r`
	case 'w':
		set = `\pL\pM\pN\pS`
	case 'i':
		set = nameStart
	case 'c':
		set = nameRest
	case 'p':
		name, rest, closed := strings.Cut(p.rest, "}")
		name, opened := strings.CutPrefix(name, "{")
		set, p.rest = property(name), rest
		if set == "" || !opened || !closed {
			return "", fmt.Errorf("unknown category or block %q", name)
		}
	default:
		// XML Schema lists fewer signs, but published modules escape any, and it can mean only one thing.
		if !strings.ContainsRune("nrt`"+`!"#$%&'()*+,-./:;<=>?@[\]^_{|}~ `, r) {
			return "", fmt.Errorf(`unknown escape \%c`, r)
		}
		return `\` + string(r), nil
	}
	if unicode.IsUpper(r) {
		return classRanges("[^" + set + "]")
	}
	return set, nil
}

// property returns the characters of a Unicode category or block, or "".
func property(name string) string {
	if unicode.Categories[name] != nil {
		return `\p{` + name + `}`
	}
	return map[string]string{
		"IsBasicLatin": `\x00-\x7F`, "IsLatin-1Supplement": `\x80-\xFF`,
		"IsLatinExtended-A": `\x{100}-\x{17F}`, "IsLatinExtended-B": `\x{180}-\x{24F}`,
		"IsIPAExtensions": `\x{250}-\x{2AF}`, "IsCombiningDiacriticalMarks": `\x{300}-\x{36F}`,
		"IsGreek": `\x{370}-\x{3FF}`, "IsCyrillic": `\x{400}-\x{4FF}`, "IsArmenian": `\x{530}-\x{58F}`,
		"IsHebrew": `\x{590}-\x{5FF}`, "IsArabic": `\x{600}-\x{6FF}`, "IsDevanagari": `\x{900}-\x{97F}`,
		"IsThai": `\x{E00}-\x{E7F}`, "IsLatinExtendedAdditional": `\x{1E00}-\x{1EFF}`,
		"IsGeneralPunctuation": `\x{2000}-\x{206F}`, "IsCurrencySymbols": `\x{20A0}-\x{20CF}`,
		"IsHiragana": `\x{3040}-\x{309F}`, "IsKatakana": `\x{30A0}-\x{30FF}`,
		"IsCJKUnifiedIdeographs": `\x{4E00}-\x{9FFF}`, "IsHangulSyllables": `\x{AC00}-\x{D7AF}`,
	}[name]
}

const maxSubtractions = 16

// class reads what follows a "[", and returns a whole class.
func (p *reader) class(depth int) (string, error) {
	var set strings.Builder
	open := "["
	if p.take("^") {
		open = "[^"
	}
	for {
		switch {
		case p.rest == "":
			return "", errors.New(`missing "]"`)
		case set.Len() == 0 && (p.take("]") || p.take("-[")):
			return "", errors.New("empty character class")
		case p.take("]"):
			return open + set.String() + "]", nil
		case p.take("-["):
			return p.subtract(open+set.String()+"]", depth)
		case p.take(`\`):
			part, err := p.escape()
			if err != nil {
				return "", err
			}
			set.WriteString(part)
		case p.take("["):
			set.WriteString(`\[`)
		default:
			set.WriteRune(p.next())
		}
	}
}

// subtract reads the class that follows "-[", and takes it from the given one.
func (p *reader) subtract(from string, depth int) (string, error) {
	if depth == maxSubtractions {
		return "", errors.New("character classes nest too deeply")
	}
	taken, err := p.class(depth + 1)
	if err != nil {
		return "", err
	}
	if !p.take("]") {
		return "", errors.New(`missing "]" after a subtraction`)
	}
	// A - B is the complement of (the complement of A, together with B).
	kept, err := classRanges(from)
	if err != nil {
		return "", err
	}
	outside, errOutside := classRanges("[^" + kept + "]")
	inside, errInside := classRanges(taken)
	return "[^" + outside + inside + "]", errors.Join(errOutside, errInside)
}

// classRanges spells a class out as plain ranges, which can join another class.
func classRanges(class string) (string, error) {
	// A surrogate is in no string. Naming one keeps the result from being empty,
	// and the parser from reducing the class to a literal.
	re, err := syntax.Parse(class+`|[\x{D800}-\x{D802}]`, syntax.Perl)
	if err != nil {
		return "", err
	}
	switch re.Op {
	case syntax.OpAnyChar:
		return `\x00-\x{10FFFF}`, nil
	case syntax.OpAnyCharNotNL:
		return `\x00-\x09\x0B-\x{10FFFF}`, nil
	case syntax.OpCharClass:
		var b strings.Builder
		for i := 0; i < len(re.Rune); i += 2 {
			fmt.Fprintf(&b, `\x{%X}-\x{%X}`, re.Rune[i], re.Rune[i+1])
		}
		return b.String(), nil
	default:
		return "", fmt.Errorf("bad character class %s", class)
	}
}
