package schema

import (
	"iter"
	"regexp"
	"slices"
	"strings"

	"github.com/srconfd/srconfd/internal/lib/xsdregexp"
)

// patternRule explains a pattern by an example, since few can read the pattern itself.
func (t *Type) patternRule(text string, failed *pattern) string {
	rule := "is not of the required form"
	switch {
	case failed.invert:
		rule = "is of a form that is not allowed"
	case t.form != nil && t.allows(t.form.example):
		rule = "is not " + t.form.noun
	}
	if meant := t.corrected(text); meant != "" {
		return rule + "; write " + meant
	}
	switch example, found := t.example(); {
	case !found:
		return rule + "; see the pattern at " + failed.location
	case slices.Contains(wordsOf(failed.message), example) && strings.ContainsAny(example, "0123456789"):
		return rule // The module's own message gives it.
	default:
		return rule + "; a valid example is " + quote(example)
	}
}

func (t *Type) allows(text string) bool {
	_, f := t.pack(nil, text, nil, strict)
	return f.ok()
}

// corrected returns the value that text stands for in another common notation, or "".
func (t *Type) corrected(text string) string {
	if t.form == nil || t.secret || len(text) > maxQuoted {
		return ""
	}
	candidates := []string{trim(text)}
	if t.form.respell != nil {
		candidates = append(candidates, t.form.respell(trim(text))...)
	}
	if i := slices.IndexFunc(candidates, t.allows); i >= 0 {
		return candidates[i]
	}
	return ""
}

func (t *Type) findExample() (string, bool) {
	for text := range t.exampleCandidates() {
		if t.allows(text) {
			return text, true
		}
	}
	return "", false
}

// exampleCandidates yields texts that may be values of t, the most telling first.
func (t *Type) exampleCandidates() iter.Seq[string] {
	var written []string
	if t.form != nil {
		written = append(written, t.form.example)
	}
	for _, p := range t.patterns {
		for _, word := range wordsOf(p.message) {
			// A word with a digit in an error-message is likely to be an example.
			if strings.ContainsAny(word, "0123456789") {
				written = append(written, word)
			}
		}
	}
	return func(yield func(string) bool) {
		for _, text := range written {
			if !yield(text) {
				return
			}
		}
		for text := range xsdregexp.Samples(t.shapes(), t.leastLengths()) {
			if !yield(text) {
				return
			}
		}
	}
}

func wordsOf(message string) []string {
	words := strings.Fields(message)
	for i, word := range words {
		words[i] = strings.Trim(word, `.,;()'"`)
	}
	return words
}

// shapes returns the expressions to draw examples from. The last stands for the
// type's syntax, which its patterns may leave open or only take from.
func (t *Type) shapes() (shapes []*regexp.Regexp) {
	for _, p := range t.patterns {
		if !p.invert {
			shapes = append(shapes, p.regexp())
		}
	}
	const (
		ipv4 = `(10|192|127|169|172|22[4-9]|23\d|[1-9]\d?)(\.(\d|16|168|254)){3}`
		ipv6 = `(2001:db8|fe80|fc00|fd00|ff0\d|ff3e)::\d?`
	)
	syntax := map[format]string{
		ipv4Address: ipv4, ipv4Prefix: ipv4 + `/(32|24|[12]?\d|3[01])`,
		ipv6Address: ipv6, ipv6Prefix: ipv6 + `/(128|127|64|48|[1-9]\d)`,
	}[t.format]
	if syntax == "" {
		syntax = `[a-z]+|[A-Z]+|\d+|[!-~]+`
	}
	return append(shapes, regexp.MustCompile(syntax))
}

// leastLengths returns where each span of allowed lengths begins.
func (t *Type) leastLengths() []int {
	if t.limits == nil {
		return []int{0}
	}
	lengths := make([]int, len(t.limits.spans))
	for i, s := range t.limits.spans {
		lengths[i] = int(min(s.low.abs, xsdregexp.MaxSample))
	}
	return lengths
}
