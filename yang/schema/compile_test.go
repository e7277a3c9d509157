package schema_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/srconfd/srconfd/yang/schema"
)

// files wraps each body in a module, named a, b, c and so on, that imports those
// before it. A body starts on line 2. Whole modules and submodules are taken as they are.
func files(bodies ...string) fstest.MapFS {
	fsys, imports := fstest.MapFS{}, ""
	for i, text := range bodies {
		name := string(rune('a' + i))
		if !strings.HasPrefix(text, "module ") && !strings.HasPrefix(text, "submodule ") {
			text = fmt.Sprintf("module %s { yang-version 1.1; namespace urn:%[1]s; prefix %[1]s; %s\n%s\n}",
				name, imports, text)
			imports += fmt.Sprintf("import %s { prefix %[1]s; } ", name)
		}
		fsys[name+".yang"] = &fstest.MapFile{Data: []byte(text)}
	}
	return fsys
}

func compile(tb testing.TB, opts schema.Options, bodies ...string) *schema.Schema {
	tb.Helper()
	s, err := schema.Compile(files(bodies...), opts)
	if err != nil {
		tb.Fatal(err)
	}
	return s
}

// outline renders what is below n on one line.
func outline(n *schema.Node) string {
	var parts []string
	for _, c := range n.Children() {
		text := c.Name()
		if c.Module().Name() != "a" {
			text = c.Module().Name() + ":" + text
		}
		if notes := notes(c); notes != nil {
			text += "(" + strings.Join(notes, ", ") + ")"
		}
		if inner := outline(c); inner != "" {
			text += "{" + inner + "}"
		}
		parts = append(parts, text)
	}
	return strings.Join(parts, " ")
}

func notes(n *schema.Node) (notes []string) {
	note := func(applies bool, format string, args ...any) {
		if applies {
			notes = append(notes, fmt.Sprintf(format, args...))
		}
	}
	for k := n.Case(); k != nil; k = k.Choice().Case() {
		note(true, "%s/%s", k.Choice().Name(), k.Name())
		note(k.Choice().DefaultCase() == k, "default case")
	}
	note(n.Kind().IsData() && !n.Config() && n.Parent().Config(), "ro")
	note(n.IsKey(), "key")
	note(n.Presence(), "presence")
	note(n.Mandatory(), "mandatory")
	note(n.OrderedByUser(), "user")
	note(n.MinElements()+n.MaxElements() > 0, "%d..%d", n.MinElements(), n.MaxElements())
	note(n.Defaults() != nil, "=%v", n.Defaults())
	note(n.Uniques() != nil, "unique %v", n.Uniques())
	note(n.DefaultDenyAll(), "deny-all")
	note(n.DefaultDenyWrite(), "deny-write")
	for _, e := range n.Musts() {
		note(true, "must %s%s", e.Text, e.ErrorMessage)
	}
	for _, e := range n.Whens() {
		note(true, "when %s at %s", e.Text, e.Context)
	}
	if n.Type() != nil && n.Type().Leafref() != nil {
		note(true, "-> %s", n.Type().Leafref().Target)
	}
	return notes
}

func TestCompile(t *testing.T) {
	t.Parallel()
	const x, y = " leaf x { type string; } ", " leaf y { type string; } "
	for name, test := range map[string]struct {
		modules []string
		want    string
	}{
		"keys come first, then schema order": {
			[]string{
				`list l { key "z x"; ordered-by user;` + y + x +
					`leaf z { type int8; } container b { presence p; } anyxml a; }`,
			},
			"l(user){z(key) x(key) y b(presence) a}",
		},
		"two augments in a uses": {
			[]string{`grouping g { container k; } uses g { augment k {` + x + `} augment k {` + y + `} }`},
			"k{x y}",
		},
		"refine changes one use": {
			[]string{`grouping g {` + x + y + `leaf-list l { type int8; default 9; } }
				container c { uses g { refine x { default d; config false; must 1; }
				refine y { mandatory true; } refine l { default 1; default 2; } } }
				container d { uses g; }`},
			"c{x(ro, =[d], must 1) y(mandatory) l(=[1 2])} d{x y l(=[9])}",
		},
		"one name in two namespaces": {
			[]string{`container c;`, `augment /a:c {` + x + `}`, `augment /a:c {` + x + `}`},
			"c{b:x c:x}",
		},
		"an augment of a later augment": {
			[]string{`container c; augment /c/d {` + x + `} augment /c { container d; }`},
			"c{d{x}}",
		},
		"a grouping's nodes take the user's namespace and keep their own scope": {
			[]string{
				`typedef t { type int8; default 1; } container c;
				 grouping inner { leaf x { type t; } }
				 grouping g { uses inner { refine a:x { must m; } } leaf r { type leafref { path ../x; } } }`,
				`typedef t { type string; } augment /a:c { uses a:g; }`,
			},
			"c{b:x(=[1], must m) b:r(-> /a:c/b:x)}",
		},
		"nested definitions": {
			[]string{`container c { typedef t { type int8; default 1; } grouping g { leaf x { type a:t; } }
				container d { uses g; } }
				container e { typedef t { type int8; default 2; } leaf x { type t; } }`},
			"c{d{x(=[1])}} e{x(=[2])}",
		},
		"contexts of when": {
			[]string{
				`grouping g { leaf x { when own; type string; } } container c { ` +
					`choice h { when h; case k { when k; uses g { when u; } } } }`,
				`augment /a:c/a:h { when aug;` + y + `}`,
			},
			"c{x(h/k, when h at /a:c, when k at /a:c, when u at /a:c, " +
				"when own at /a:c/x) b:y(h/y, when h at /a:c, when aug at /a:c)}",
		},
		"shorthand cases and nested choices": {
			[]string{
				`rpc r { input { must i; choice h { default x;` + x +
					`choice inner {` + y + `} } } } notification n { must n; }`,
			},
			"r{input(must i){x(h/x, default case) y(inner/y, h/inner)} output} n(must n)",
		},
		"each use of an action has its own input": {
			[]string{
				`grouping g { action go; } container c { uses g; notification n; ` +
					`} container d { uses g; } augment /c/go/input {` + x + `}`,
			},
			"c{go{input{x} output} n} d{go{input output}}",
		},
		"disabled nodes can be augmented and refined": {
			[]string{`feature f; grouping g { container c { if-feature f; }` + x +
				`} uses g { refine c { presence p; } refine x { if-feature f; } }
				augment /c {` + y + `} container d { if-feature "not f"; uses g { if-feature f; } }`},
			"d",
		},
		"deviations": {
			[]string{
				`grouping g { list l { key x; must old; unique x;` + x + y + `leaf z { type string; default z; } } }
				 container c { uses g; } container d { uses g; } container gone;
				 leaf s { config false; type string; default 1; }`,
				`deviation /a:c/a:l { deviate add { must new { error-message "!"; } unique a:y; max-elements 2; }
				 deviate delete { must old; unique x; } }
				 deviation /a:c/a:l/a:z { deviate delete { default z; } deviate replace { mandatory true; } }
				 deviation /a:gone { deviate not-supported; }
				 deviation /a:s { deviate replace { type int8; default +02; config true; } }`,
			},
			"c{l(0..2, unique [[/a:c/l/y]], must new!){x(key) y z(mandatory)}} " +
				"d{l(unique [[/a:d/l/x]], must old){x(key) y z(=[z])}} s(=[2])",
		},
		"leafrefs through choices, predicates and operations": {
			[]string{`list l { key x;` + x + y + `action go { input { leaf r { type leafref { path ../../y; } } } } }
				choice h { leaf r { type leafref { path "../l[x = current()/../z]/y"; } default d; } }
				leaf z { type string; }
				rpc q { output {` + x + `leaf r { type leafref { path /a:q/a:x; } } } }`},
			"l{x(key) y go{input{r(-> /a:l/y)} output}} r(h/r, =[d], " +
				"-> /a:l/y) z q{input output{x r(-> /a:q/output/x)}}",
		},
		"a typedef's default": {
			[]string{`typedef t { type uint8; default 0x10; } typedef u { type t; }
				list l { key k; leaf k { type u; } leaf m { type u; mandatory true; }
				leaf x { type u; } leaf o { type u; default 010; } }`},
			"l{k(key) m(mandatory) x(=[16]) o(=[8])}",
		},
		"a submodule sees its module": {
			[]string{
				`include s; typedef t { type int8; default 1; } grouping g { ` +
					`leaf x { type t; } } container c { uses h; }`,
				`submodule s { yang-version 1.1; belongs-to a { prefix p; } ` +
					`grouping h { leaf y { type p:t; } } container d { uses g; } }`,
			},
			"c{y(=[1])} d{x(=[1])}",
		},
		"access marks are inherited": {
			[]string{
				`import ietf-netconf-acm { prefix n; } container c { n:default-deny-write; ` +
					`leaf x { n:default-deny-all; type string; }` + y + `}`,
				`module ietf-netconf-acm { namespace n; prefix nacm; ` +
					`extension default-deny-all; extension default-deny-write; }`,
			},
			"c(deny-write){x(deny-all, deny-write) y(deny-write)}",
		},
	} {
		t.Run(name, func(t *testing.T) {
			if got := outline(compile(t, schema.Options{}, test.modules...).Root()); got != test.want {
				t.Errorf("got  %s\nwant %s", got, test.want)
			}
		})
	}
}

func TestBadModules(t *testing.T) {
	t.Parallel()
	const x = " leaf x { type string; } "
	leaf := func(body string) string { return "leaf x { " + body + " }" }
	for body, want := range map[string]string{
		`import nosuch { prefix n; }`:         "module nosuch is not among the files",
		`box c;`:                              `"box" is not allowed in module`,
		`leaf x;`:                             "leaf x has no type",
		`container 9;`:                        "not an identifier",
		`container c { config flase; }`:       `did you mean "false"`,
		`container c { a:mark; }`:             `no extension "mark"`,
		`container c { z:mark; }`:             `no import has the prefix of "z:mark"`,
		`grouping g { uses g; } uses g;`:      "grouping g depends on itself",
		`typedef t { type t; }`:               "typedef t depends on itself",
		`identity i { base i; }`:              "identity i depends on itself",
		`feature f { if-feature f; }`:         "feature f depends on itself",
		`identity i; identity i;`:             "also defined at a.yang:2:1",
		x + `choice h {` + x + `}`:            "two nodes named x",
		`list l {` + x + `}`:                  "needs a key",
		`list l { key nosuch; }`:              `key "nosuch" is not a leaf`,
		`list l { key x; unique z;` + x + `}`: `there is no node "z"`,
		`container c; augment /z:c;`:          "no import has the prefix",
		`container c; augment c;`:             "begins with a slash",
		`augment /nosuch;`:                    `there is no node "nosuch"`,
		`container c; augment /c { case k; }`: "case k is not in a choice",
		x + `augment /x { container c; }`:     "leaf x cannot be augmented",
		`choice h { default z; }`:             `there is no node "z"`,

		`rpc r { input { container c { action go; } } }`: "must be in a container or list of the data tree",

		`container c { config false; container d { config true; } }`:    "config true below",
		`feature f; container c { if-feature "f and nosuch"; }`:         `no feature "nosuch"`,
		`feature f; container c { if-feature "(f or"; }`:                "malformed if-feature",
		`choice h { default x; leaf x { type int8; mandatory true; } }`: "default case x has a mandatory node",
		`leaf-list l { type int8; min-elements 2; max-elements 1; }`:    "below its min-elements",
		`grouping g {` + x + `} uses g { refine x { presence p; } }`:    "leaf x cannot have presence",
		x + `deviation /x { deviate add { type int8; } }`:               "already has type",
		x + `deviation /x { deviate delete { must m; } }`:               `has no must "m"`,
		x + `deviation /x { deviate replace { default d; } }`:           "no default to replace",
		`typedef t { type int8 { range "1..5|7"; } } typedef u { type t { ` +
			`range 1..7; } }`: "not within its base type's 1..5 | 7",
		`typedef t { type enumeration { enum p; } } typedef u { type t { enum q; } }`: `has no enum "q"`,
		`leaf s { config false; type int8; }` + leaf(`type leafref { path ../s; }`):   "which is state",
		leaf(
			`type uint8; default 999;`): `"999" is outside the range 0..255`,
		leaf(`type int8; default 1; mandatory true;`): "cannot have a default",
		leaf(`type int8 { range "5|1"; }`):            "ascending order",
		leaf(
			`type int8 { length 1; }`): "length cannot restrict type int8",
		leaf(`type decimal64;`):                "needs a fraction-digits",
		leaf(`type string { pattern "((("; }`): `missing ")"`,
		leaf(
			`type enumeration { enum p; enum q { value 0; } }`): "repeats an earlier name or value",
		leaf(`type leafref { path ../nosuch; }`):                      `has no child "a:nosuch"`,
		leaf(`type leafref { path ../../x; }`):                        "too many",
		leaf(`type union { type int8; type leafref { path ../x; } }`): "lead in a circle",
	} {
		_, err := schema.Compile(files(body), schema.Options{})
		if err == nil || !strings.HasPrefix(err.Error(), "a.yang:2:") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot  %v\nwant a.yang:2: and %s", body, err, want)
		}
	}
	_, err := schema.Compile(files(`container c;`, `augment /a:c { leaf x { type int8; mandatory true; } }`),
		schema.Options{})
	if !strings.Contains(fmt.Sprint(err), "adds the mandatory node /a:c/b:x") {
		t.Errorf("a mandatory node added to another module: %v", err)
	}
}

func TestFeatures(t *testing.T) {
	t.Parallel()
	const module = `feature f; feature g; feature h { if-feature g; } identity i { if-feature g; }
		container p { if-feature "f or g and h"; } container q { if-feature "(f or g) and h"; }
		container r { if-feature "not g and f"; }`
	for features, want := range map[string]string{"f": "p r", "g": "", "g h": "p q", "*": "p q"} {
		s := compile(t, schema.Options{Features: map[string][]string{"a": strings.Fields(features)}}, module)
		if got := outline(s.Root()); got != want || (s.Module("a").Identity("i") == nil) != (features == "f") {
			t.Errorf("with %s: nodes %q, want %q; identity %v", features, got, want, s.Module("a").Identity("i"))
		}
	}
	for feature, want := range map[string]string{"h": "its if-feature is false", "nosuch": "not defined"} {
		_, err := schema.Compile(files(module), schema.Options{Features: map[string][]string{"a": {feature}}})
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("enabling %s: %v", feature, err)
		}
	}
}

func TestModules(t *testing.T) {
	t.Parallel()
	s := compile(t, schema.Options{ImportOnly: []string{"b"}},
		`revision 2020-01-01; revision 2021-01-01; container c; container d;`,
		`container unused; augment /a:c { container unused; } grouping g { container e { must "a:c"; } }`,
		`deviation /a:d { deviate not-supported; } uses b:g;`)
	a, b, c := s.ModuleByNamespace("urn:a"), s.Module("b"), s.Module("c")
	if got := outline(s.Root()); got != "c c:e(must a:c)" || b.Implemented() {
		t.Errorf("with b imported only: %s", got)
	}
	if a.Revision() != "2021-01-01" || len(a.Deviations()) != 1 || a.Deviations()[0] != c {
		t.Errorf("revision %s, deviations %v", a.Revision(), a.Deviations())
	}
	must := s.Root().MustFind("e").Musts()[0]
	if must.Default != c || must.Resolve("") != b || must.Resolve("a") != a ||
		must.Resolve("c") != nil || !strings.HasPrefix(must.Location, "b.yang:2:") {
		t.Errorf("a grouping's must has the context %+v", must)
	}
}

func FuzzCompile(f *testing.F) {
	f.Add(
		`grouping g { list l { key x; unique "y"; leaf x { type int8 { range "1..5"; } }
		leaf y { type leafref { path ../x; } default 1; } } }
		container c { uses g { refine l { max-elements 2; }
		augment l { choice h { default z; leaf z { type string { pattern "[a-z-[b]]"; } } } } } }
		feature f; identity i { if-feature "not f"; }
		deviation /c/l/y { deviate replace { type union { type empty; type uint8; } } } rpc r;`)
	f.Fuzz(func(t *testing.T, body string) {
		s, err := schema.Compile(files(body), schema.Options{})
		if err != nil {
			return
		}
		for i, n := range s.Nodes() {
			if n.ID() != i || i > 0 && n.Kind().IsData() && n.Parent().Children()[n.Index()] != n {
				t.Errorf("%s is not where its ID and Index say", n)
			}
		}
	})
}

func TestImportOnlyMustNameAModule(t *testing.T) {
	t.Parallel()
	_, err := schema.Compile(files("container c;"), schema.Options{ImportOnly: []string{"aa"}})
	if !strings.Contains(fmt.Sprint(err), "module aa import-only") {
		t.Errorf("got %v", err)
	}
}

func TestEnumNamesLeaveOutDisabledOnes(t *testing.T) {
	t.Parallel()
	s := compile(t, schema.Options{}, "feature f; leaf x { type enumeration { enum on; enum off { if-feature f; } } }")
	if got := fmt.Sprint(s.Root().MustFind("x").Type().EnumNames()); got != "[on]" {
		t.Errorf("got %s", got)
	}
}
