package schema

import (
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/openconfig/goyang/pkg/yang"
)

// A statement is a parsed statement that knows where it stands, which is what
// decides the meaning of the names in it.
type statement struct {
	keyword, arg string
	subs         statements
	parent       *statement
	file         *file
	parsed       *yang.Statement
}

type statements []*statement

func wrap(parsed *yang.Statement, parent *statement, f *file) *statement {
	s := &statement{keyword: parsed.Keyword, arg: parsed.Argument, parent: parent, file: f, parsed: parsed}
	s.subs = make(statements, len(parsed.SubStatements()))
	for i, sub := range parsed.SubStatements() {
		s.subs[i] = wrap(sub, s, f)
	}
	return s
}

func (ss statements) first(keyword string) *statement {
	for _, s := range ss {
		if s.keyword == keyword {
			return s
		}
	}
	return nil
}

func (ss statements) arg(keyword string) string {
	if s := ss.first(keyword); s != nil {
		return s.arg
	}
	return ""
}

func (ss statements) all(keyword string) iter.Seq[*statement] {
	return func(yield func(*statement) bool) {
		for _, s := range ss {
			if s.keyword == keyword && !yield(s) {
				return
			}
		}
	}
}

func (ss statements) without(keyword string) statements {
	return slices.DeleteFunc(slices.Clone(ss), func(s *statement) bool { return s.keyword == keyword })
}

// A grammar maps a keyword to its substatements (RFC 7950 §14), and those to
// how often each may occur: '?' at most once, '!' exactly once, '*' freely.
type grammar map[string]map[string]byte

func newGrammar() grammar {
	const (
		doc         = " description? reference?"
		status      = doc + " status?"
		conditional = status + " if-feature* when?"
		data        = " anydata* anyxml* choice* container* leaf* leaf-list* list* uses*"
		scope       = " typedef* grouping*"
		operations  = " action* notification*"
		bounds      = " min-elements? max-elements?"
		restriction = doc + " error-message? error-app-tag?"
		body        = doc + data + scope + " yang-version? import* include* organization? contact? revision*" +
			" extension* feature* identity* augment* rpc* notification* deviation*"
	)
	g := grammar{}
	for keywords, subs := range map[string]string{
		"module":            body + " namespace! prefix!",
		"submodule":         body + " belongs-to!",
		"belongs-to":        "prefix!",
		"import":            doc + " prefix! revision-date?",
		"include":           doc + " revision-date?",
		"revision when":     doc,
		"extension":         status + " argument?",
		"argument":          "yin-element?",
		"feature":           status + " if-feature*",
		"identity":          status + " if-feature* base*",
		"typedef":           status + " type! units? default?",
		"type":              "base* bit* enum* fraction-digits? length? path? pattern* range? require-instance? type*",
		"enum":              status + " if-feature* value?",
		"bit":               status + " if-feature* position?",
		"must range length": restriction,
		"pattern":           restriction + " modifier?",
		"grouping":          status + data + scope + operations,
		"container":         conditional + data + scope + operations + " must* config? presence?",
		"list": conditional + data + scope + operations +
			bounds + " must* config? key? unique* ordered-by?",
		"leaf":           conditional + " must* config? type! units? default? mandatory?",
		"leaf-list":      conditional + bounds + " must* config? type! units? default* ordered-by?",
		"anydata anyxml": conditional + " must* config? mandatory?",
		"choice":         conditional + strings.TrimSuffix(data, "uses*") + "case* config? default? mandatory?",
		"case":           conditional + data,
		"uses":           conditional + " refine* augment*",
		"refine":         doc + bounds + " if-feature* must* presence? default* config? mandatory?",
		"augment":        conditional + data + operations + " case*",
		"rpc action":     status + scope + " if-feature* input? output?",
		"input output":   data + scope + " must*",
		"notification":   status + data + scope + " if-feature* must*",
		"deviation":      doc + " deviate*",
		"deviate":        bounds + " config? default* mandatory? must* type? unique* units?",
	} {
		counts := map[string]byte{}
		for sub := range strings.FieldsSeq(subs) {
			counts[sub[:len(sub)-1]] = sub[len(sub)-1]
		}
		for keyword := range strings.FieldsSeq(keywords) {
			g[keyword] = counts
		}
	}
	return g
}

// checkGrammar checks s and everything in it, so that later passes can rely on
// required substatements and on the form of simple arguments.
func (c *compiler) checkGrammar(s *statement) {
	c.checkArgument(s)
	allowed := c.grammar[s.keyword]
	for _, sub := range s.subs {
		switch count := allowed[sub.keyword]; {
		case strings.Contains(sub.keyword, ":"):
			s.file.extensions = append(s.file.extensions, sub)
		case count == 0:
			c.fail(sub, "%q is not allowed in %s", sub.keyword, s.keyword)
		case count != '*' && s.subs.first(sub.keyword) != sub:
			c.fail(sub, "%s has more than one %s", s.keyword, sub.keyword)
		default:
			c.checkVersion(sub)
			c.checkGrammar(sub)
		}
	}
	for _, keyword := range []string{"namespace", "prefix", "belongs-to", "type"} {
		if allowed[keyword] == '!' && s.subs.first(keyword) == nil {
			c.fail(s, "%s %s has no %s", s.keyword, s.arg, keyword)
		}
	}
}

func (c *compiler) checkArgument(s *statement) {
	var allowed []string
	switch s.keyword {
	case "input", "output":
		return
	case "config", "mandatory", "require-instance", "yin-element":
		allowed = []string{"true", "false"}
	case "ordered-by":
		allowed = []string{"user", "system"}
	case "status":
		allowed = []string{"current", "deprecated", "obsolete"}
	case "modifier":
		allowed = []string{"invert-match"}
	case "yang-version":
		allowed = []string{"1", "1.1"}
	case "revision", "revision-date":
		if _, err := time.Parse(time.DateOnly, s.arg); err != nil {
			c.fail(s, "%s %q is not a date such as 2030-01-31", s.keyword, s.arg)
		}
	case "deviate":
		allowed = []string{"not-supported", "add", "replace", "delete"}
	case "module", "submodule", "prefix", "extension", "feature", "identity", "typedef", "grouping", "bit", "container",
		"list", "leaf", "leaf-list", "anydata", "anyxml", "choice", "case", "rpc", "action", "notification":
		if !isIdentifier(s.arg) {
			c.fail(s, "%s name %q is not an identifier", s.keyword, s.arg)
		}
		return
	}
	switch {
	case !s.parsed.HasArgument:
		c.fail(s, "%s needs an argument", s.keyword)
	case allowed != nil && !slices.Contains(allowed, s.arg):
		c.fail(s, "%s cannot be %q%s", s.keyword, s.arg, suggest(s.arg, allowed))
	}
}

func isIdentifier(s string) bool {
	c := cursor{s}
	return s != "" && c.span(isNameByte) == s && !isDigit(s[0]) && s[0] != '-' && s[0] != '.'
}
