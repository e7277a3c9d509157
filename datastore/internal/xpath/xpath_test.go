package xpath

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/lib/xpathlex"
	"github.com/srconfd/srconfd/internal/test/treetest"
	"github.com/srconfd/srconfd/yang/schema"
)

const (
	mainModule = `module main { yang-version 1.1; namespace "urn:main"; prefix m;
	identity animal; identity cat { base animal; } identity kitten { base cat; }
	container top {
		leaf name { type string; }
		leaf size { type uint8; default 7; }
		leaf color { type enumeration { enum red { value 5; } enum blue; } }
		leaf flags { type bits { bit up; bit fast; } }
		leaf pet { type identityref { base animal; } }
		leaf ratio { type decimal64 { fraction-digits 2; } }
		leaf-list tag { type string; ordered-by user; }
		list item { key id; leaf id { type uint8; } leaf label { type string; } leaf weight { type uint8; default 1; } }
		list step { key "a b"; ordered-by user; leaf a { type string; } leaf b { type uint8; } }
		list den { key pet; leaf pet { type identityref { base animal; } } }
		leaf best { type leafref { path "../item/id"; } }
		leaf pointer { type instance-identifier; }
		container shown { when "../size = 7"; leaf x { type uint8; default 1; } }
		container hidden { when "../size = 8"; leaf x { type uint8; default 2; } }
		leaf selfish { when ". = 3"; type uint8; default 3; }
		choice c { default one; leaf one { type uint8; default 1; } leaf two { type uint8; default 2; } }
		leaf counter { config false; type uint8; default 9; }
	} }`
	otherModule = `module other { yang-version 1.1; namespace "urn:other"; prefix o; import main { prefix zoo; }
	identity cat { base zoo:animal; }
	augment "/zoo:top" { leaf name { type string; } } }`
	data = `/top/main:name hello
		/top/other:name world
		/top/color blue
		/top/flags fast
		/top/pet main:kitten
		/top/ratio 1.5
		/top/tag z
		/top/tag y
		/top/item[id='1']/label one
		/top/item[id='2']/label two
		/top/item[id='2']/weight 5
		/top/item[id='10']/label ten
		/top/step[a='05'][b='2']
		/top/step[a='k'][b='9']
		/top/step[a='05'][b='1']
		/top/den[pet='main:cat']
		/top/den[pet='other:cat']
		/top/best 2
		/top/pointer /main:top/item[id='10']/label`
)

type fixture struct {
	schema *schema.Schema
	root   *tree.Node
	view   View
}

func newFixture(tb testing.TB) fixture {
	tb.Helper()
	s := treetest.Schema(tb, mainModule, otherModule)
	conditions, err := NewConditions(s)
	if err != nil {
		tb.Fatal(err)
	}
	return fixture{s, treetest.Tree(s, data), View{Conditions: conditions}}
}

func (f fixture) compile(text string) (*Expr, error) {
	m := f.schema.Module("main")
	return Compile(&schema.Expr{Text: text, Default: m, Resolve: m.Resolve})
}

// show evaluates x at /top. It gives a leaf as its value, and any other node as its path.
func (f fixture) show(x *Expr, view View) (string, error) {
	e := NewEvaluator(view).begin()
	v := e.run(x, Root(f.root).Descend(tree.PathTo(f.schema.Root().Children()[0])))
	if v.typ != typeNodes {
		return e.toString(v), e.err
	}
	var nodes []string
	for _, c := range v.nodes {
		if c.interior() {
			nodes = append(nodes, strings.TrimPrefix(c.Path().String(), "/main:top/"))
		} else {
			nodes = append(nodes, c.text())
		}
	}
	return strings.Join(nodes, " "), e.err
}

// expressions are pairs of an expression and its result.
func expressions() [][2]string {
	return [][2]string{
		// Operators and the lexical rules that tell them from names.
		{"1 + 2 * 3 - -4", "11"}, {"8 div 2 div 2", "2"}, {"-5 mod 2", "-1"},
		{"1 div 0", "Infinity"}, {"0 div 0", "NaN"},
		{"-0", "0"}, {".5 + 5.", "5.5"}, {"size*size", "49"}, {"count(div | mod | or)", "0"}, {"1 or 0 and 0", "true"},
		{"3 > 2 > 1", "false"}, {"'1.0' = 1", "true"}, {"'1.0' = '1'", "false"}, {"true() = 'x'", "true"},
		// Comparisons of node-sets.
		{"item/id = 2", "true"}, {"item/id != 2", "true"}, {"9 < item/id", "true"}, {"10 < item/id", "false"},
		{"item/id = best", "true"}, {"item/id > item/id", "true"},
		{"nothing != 1", "false"}, {"nothing = false()", "true"},
		{"ratio = '1.50'", "true"}, {"name = 'HELLO'", "false"},
		// Axes.
		{"item/label", "one two ten"}, {"/top/tag", "z y"}, {"/", "/"},
		{"/..", ""}, {"item/..", "/main:top"}, {"//label", "one two ten"},
		{"//label[1]", "one two ten"}, {"(//label)[last()]", "ten"},
		{"/descendant::label[2]", "two"}, {"item[2]/*", "2 two 5"},
		{"item[1]/following-sibling::item/id", "2 10"}, {"item[3]/preceding-sibling::item[1]/id", "2"},
		{"item[2]/id/following::label", "two ten"}, {"item[3]/id/preceding::label[1]", "two"},
		{"item[3]/id/preceding::label", "one two"},
		{"item[1]/id/ancestor::*", "/main:top item[id='1']"}, {"item[1]/id/ancestor-or-self::*[2]", "item[id='1']"},
		{
			"count(item/descendant-or-self::node())", "21",
		}, {"item/self::item[id=1]", "item[id='1']"}, {"name/text()", "hello"},
		{"name(name/text()/..)", "main:name"}, {"@x | namespace::* | comment() | processing-instruction('x')", ""},
		{"best | name | best", "hello 2"}, {"item[id > 1][1]/id", "2"},
		{"item[1][id > 1]", ""}, {"item[position() = last()]/id", "10"},
		{"item[1.5]", ""}, {"item[0]", ""},
		// Lookups give what a scan would, in document order.
		{"item[id = 10]/label", "ten"}, {"item['2' = id]/label", "two"}, {"item[id = 1.5]", ""}, {"item[id = 'x']", ""},
		{"item[id = 10 or id = 1]/label", "one ten"}, {"item[id = 1 or label = 'ten']/id", "1 10"},
		{"item[id = 1 and label = 'two']", ""},
		{"item[id = current()/best]/label", "two"}, {"item[id = /top/item/weight]/label", "one"},
		{"item[id = weight]/label", "one"},
		{"item[id = true()]/id", "1 2 10"}, {"item[2][id = 1]", ""},
		{"step[a = 5]/b", "2 1"}, {"step[b = 1][a = '05']/b", "1"},
		{"step[a = '05'][b = 1 or b = 2]/b", "2 1"}, {
			"(step[a = '05'][b = 1] | step[a = 'k'])/b", "9 1",
		}, {"den[pet = 'cat']/pet", "main:cat"},
		// Core functions.
		{"local-name()", "top"}, {"namespace-uri(item)", "urn:main"},
		{"local-name(/)", ""}, {"id('x')", ""}, {"lang('en')", "false"},
		{"string(item)", "1one1"}, {"concat(name, '-', 1, true())", "hello-1true"}, {"starts-with(name, 'he')", "true"},
		{"contains(name, 'x')", "false"}, {"substring-before('a/b/c', '/')", "a"}, {"substring-before('a', 'x')", ""},
		{"substring-after('a/b/c', '/')", "b/c"}, {"substring('12345', 1.5, 2.6)", "234"},
		{"substring('12345', 0, 3)", "12"},
		{"substring('12345', 0 div 0, 3)", ""}, {"substring('12345', -42, 1 div 0)", "12345"},
		{"substring('12345', -1 div 0, 1 div 0)", ""},
		{"substring('žluť', 2)", "luť"}, {"string-length('žluť')", "4"}, {"normalize-space(' a \n b ')", "a b"},
		{"translate('--aaa--', 'abca-', 'ABCX')", "AAA"}, {"boolean(0 div 0)", "false"}, {"not(nothing)", "true"},
		{"number(' -1.5 ')", "-1.5"}, {"number('1e3')", "NaN"}, {"number('+1')", "NaN"}, {"sum(item/weight)", "7"},
		{"floor(-1.5)", "-2"}, {"ceiling(1.2)", "2"}, {"round(-1.5)", "-1"},
		{"round(2.5)", "3"}, {"1 div round(-0.2)", "-Infinity"},
		// YANG's functions and identities.
		{"deref(best)/../label", "two"}, {"deref(pointer)", "ten"},
		{"deref(name)", ""}, {"derived-from(pet, 'm:cat')", "true"},
		{"derived-from(pet, 'kitten')", "false"}, {"derived-from-or-self(pet, concat('m:', 'kitten'))", "true"},
		{"derived-from-or-self(name, 'nothing')", "false"}, {"pet = 'm:kitten'", "true"}, {"pet != 'kitten'", "false"},
		{"re-match(name, 'h.*o')", "true"}, {"re-match(name, 'ell')", "false"},
		{"enum-value(color)", "6"}, {"enum-value(name)", "NaN"},
		{"bit-is-set(flags, 'fast')", "true"}, {"bit-is-set(flags, 'up')", "false"},
		// The accessible tree.
		{"size", "7"}, {"//x", "1"}, {"hidden", ""}, {"selfish", ""}, {"one | two", "1"}, {"counter", ""},
	}
}

func TestEvaluate(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	for _, tc := range expressions() {
		x, err := f.compile(tc[0])
		if err != nil {
			t.Error(err)
			continue
		}
		var users sync.WaitGroup
		for range 2 {
			users.Go(func() {
				if got, err := f.show(x, f.view); got != tc[1] || err != nil {
					t.Errorf("%s = %q, %v; want %q", tc[0], got, err, tc[1])
				}
			})
		}
		users.Wait()
	}
}

func TestQueries(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	declared := func(prefix string) (string, bool) {
		uri, ok := map[string]string{"x": "urn:other", "o": "urn:main", "alien": "urn:alien"}[prefix]
		return uri, ok
	}
	for text, want := range map[string]string{
		"/top/name": "hello world", "/top/x:name": "world",
		"/top/o:name": "hello", "/m:top/other:*": "world", "/alien:top": "",
		"size | shown": "", "den[pet = 'cat']/pet": "main:cat other:cat", "den[pet = 'x:cat']/pet": "other:cat",
		"pet[derived-from(., 'cat')]": "main:kitten", "pet[derived-from(., 'x:cat')]": "",
		"item": "item", "count(item)": "3",
	} {
		x, err := CompileQuery(f.schema, text, declared)
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		if got, err := f.show(x, View{}); got != want || err != nil {
			t.Errorf("%s = %q, %v; want %q", text, got, err, want)
		}
	}
}

func TestSyntaxErrors(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	for text, want := range map[string]string{
		"": "expected a path", "1 2": `character 3: expected an operator, found "2"`,
		"a b": "expected an operator", "a[": "the expression ends",
		"a/": "expected a node name", "//": "expected a node name",
		"'a": "no closing '", "$v": "no variables", "a#": "unexpected character",
		"f()": "f() is not a function", "count()": "does not take 0",
		"not(1, 2)": "does not take 2", "count(1)": "needs a node-set",
		"1 | a": "needs a node-set", "'a'/b": "needs a node-set",
		"1[1]": "needs a node-set", "up::a": "not an axis", "q:a": `prefix "q"`,
		strings.Repeat("(", 100): "nested more than", strings.Repeat("-", 100): "nested more than",
		strings.Repeat("a/", maxSize): "longer than",
	} {
		_, err := f.compile(text)
		if syntax, ok := errors.AsType[*xpathlex.SyntaxError](err); !ok || !strings.Contains(syntax.Error(), want) {
			t.Errorf("%.40q: got %.200v, want %q", text, err, want)
		}
	}
}

func TestWorkIsLimited(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	x, err := f.compile(strings.Repeat("//node()[", 20) + "true()" + strings.Repeat("]", 20))
	if err != nil {
		t.Fatal(err)
	}
	e := NewEvaluator(View{}).begin()
	e.work = maxWork - 100_000
	e.run(x, Root(f.root))
	if !errors.Is(e.err, ErrTooCostly) {
		t.Errorf("got %v", e.err)
	}
}

func TestReads(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	context, _ := f.schema.Find("/main:top/item/label")
	for text, want := range map[string]string{
		". = 'x'":                      "",
		"../weight":                    "weight in item",
		"count(../../item)":            "item in top",
		"string(..)":                   "id in item, label in item, weight in item",
		"/top/item[id = current()/..]": "id in , id in item, item in , label in item, top in , weight in item",
		"deref(../../best)":            "best in top, id in top, item in top",
		"../../shown/x":                "shown in top, size in top, x in top",
		"../../one":                    "one in top, two in top",
	} {
		x, err := f.compile(text)
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, r := range f.view.Conditions.Reads(x, context) {
			got = append(got, fmt.Sprintf("%s in %s", r.Node.Name(), r.Scope.Name()))
		}
		slices.Sort(got)
		if strings.Join(slices.Compact(got), ", ") != want {
			t.Errorf("%s reads %q, want %q", text, got, want)
		}
	}
}

// FuzzEvaluate checks that no expression panics, and that node-sets are in document order.
func FuzzEvaluate(fuzz *testing.F) {
	f := newFixture(fuzz)
	for _, tc := range expressions() {
		fuzz.Add(tc[0])
	}
	fuzz.Fuzz(func(t *testing.T, text string) {
		x, err := CompileQuery(f.schema, text, nil)
		if err != nil {
			return
		}
		for _, view := range []View{{}, f.view} {
			e := NewEvaluator(view).begin()
			e.work = maxWork - 100_000
			v := e.run(x, Root(f.root).Descend(tree.PathTo(f.schema.Root().Children()[0])))
			if v.typ != x.root.resultType() {
				t.Errorf("the result has type %d, not %d", v.typ, x.root.resultType())
			}
			for i := 1; i < len(v.nodes); i++ {
				if e.order(v.nodes[i-1], v.nodes[i]) >= 0 && e.err == nil {
					t.Errorf("%s comes before %s", v.nodes[i-1].Path(), v.nodes[i].Path())
				}
			}
		}
	})
}
