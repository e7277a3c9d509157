package xsdregexp_test

import (
	"strings"
	"testing"

	"github.com/srconfd/srconfd/internal/lib/xsdregexp"
)

func TestPatterns(t *testing.T) {
	t.Parallel()
	for _, test := range [][3]string{ // pattern, match, mismatch
		{`a|b`, "b", "ab"},
		{`^a$`, "^a$", "a"},
		{`.`, "é", "\r"},
		{`\d`, "٣", "x"},
		{`\w+`, "é+", "_"},
		{`[\S]\s`, "x\t", "  "},
		{`\i\c*`, "_a-1", "1a"},
		{`\p{IsBasicLatin}\P{Lu}`, "Aa", "éa"},
		{`[a-z-[aeiou]]`, "b", "e"},
		{`[^0-9-[a-f-[c]]]`, "c", "d"},
		{`[ab-[a]][+\-]`, "b-", "a-"},
		{`x[a-[a]]?`, "x", "xa"},
		{`\"[\'\_]`, `"_`, `\"_`},
		{`a{1,1500}`, strings.Repeat("a", 1500), strings.Repeat("a", 1501)},
		{`a{1,1500}`, "a", ""},
		{`a{1001}`, strings.Repeat("a", 1001), strings.Repeat("a", 1000)},
		{`a{2000,}`, strings.Repeat("a", 3500), strings.Repeat("a", 1999)},
		{`.{0,65535}`, strings.Repeat("a", 65535), strings.Repeat("a", 65536)},
		{`(a{1,63}\.){1,127}`, strings.Repeat("aa.", 127), strings.Repeat("aa.", 128)},
	} {
		re, err := xsdregexp.Compile(test[0])
		if err != nil || !re.MatchString(test[1]) || re.MatchString(test[2]) {
			t.Errorf("%s became %v, %v; want it to match %q and not %q", test[0], re, err, test[1], test[2])
		}
	}
	for _, bad := range []string{
		`(`, `a)|(b`, `[a`, `[]`, `\b`, `\`, `\p{Nosuch}`, `(?i)a`, `[z-a]`, `a{2000,1999}`, `(a{999}){999}`,
	} {
		if re, err := xsdregexp.Compile(bad); err == nil {
			t.Errorf("%s became %v", bad, re)
		}
	}
}

func TestEveryLengthOfALargeCount(t *testing.T) {
	t.Parallel()
	re, err := xsdregexp.Compile(`(a|b{100}){25,57}`)
	if err != nil {
		t.Fatal(err)
	}
	for n := range 70 {
		if got := re.MatchString(strings.Repeat("a", n)); got != (25 <= n && n <= 57) {
			t.Errorf("%d repetitions match: %v", n, got)
		}
	}
}

func FuzzCompilePattern(f *testing.F) {
	f.Add(`(\i[^a-z-[\d\S]]|\p{L}{1,2})*`, "a")
	f.Fuzz(func(t *testing.T, pattern, text string) {
		re, err := xsdregexp.Compile(pattern)
		if err == nil && re.MatchString(text) && re.FindString(text) != text {
			t.Errorf("%s matches part of %q", pattern, text)
		}
	})
}
