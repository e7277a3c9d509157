package schema_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/srconfd/srconfd/yang/schema"
)

func wantRefusal(t *testing.T, want string, modules ...string) {
	t.Helper()
	_, err := schema.Compile(files(modules...), schema.Options{AllFeatures: true})
	if !strings.Contains(fmt.Sprint(err), want) {
		t.Errorf("%s\ngot  %v\nwant %s", modules, err, want)
	}
}

func TestWhatOnlyYANG11Allows(t *testing.T) {
	t.Parallel()
	for _, body := range []string{
		`anydata blob;`,
		`container port { action reset; }`,
		`container port { notification flapped; }`,
		`rpc reset { input { must 1; } }`,
		`notification flapped { must 1; }`,
		`choice outer { choice inner; }`,
		`feature f; container c { if-feature "not f"; }`,
		`feature f; identity i { if-feature f; }`,
		`feature f; typedef t { type enumeration { enum up { if-feature f; } } }`,
		`feature f; typedef t { type bits { bit up { if-feature f; } } }`,
		`feature f; grouping g { container c; } uses g { refine c { if-feature f; } }`,
		`identity p; identity q; identity both { base p; base q; }`,
		`identity p; identity q; typedef t { type identityref { base p; base q; } }`,
		`typedef t { type string { pattern x { modifier invert-match; } } }`,
		`typedef t { type enumeration { enum up; } } typedef u { type t { enum up; } }`,
		`typedef t { type bits { bit up; } } typedef u { type t { bit up; } }`,
		`typedef t { type leafref { path /x; require-instance false; } }`,
		`leaf-list tags { type string; default x; }`,
		`grouping g { leaf-list tags { type string; } } uses g { refine tags { default x; } }`,
		`leaf-list flags { type empty; }`,
		`list l { key k; leaf k { type empty; } }`,
	} {
		compile(t, schema.Options{AllFeatures: true}, body)
		wantRefusal(t, "needs YANG 1.1", "module a { namespace urn:a; prefix a; "+body+" }")
	}
}

func TestConflictsInAModule(t *testing.T) {
	t.Parallel()
	const (
		text  = " type string; "
		typ   = " typedef t {" + text + "} "
		old   = " status deprecated; "
		ports = " list port { key id; leaf id {" + text + "} } "
	)
	ref := func(path string) string { return `leaf ref { type leafref { path "` + path + `"; } }` }
	for want, bodies := range map[string][]string{
		"is also defined at": {
			"container c {" + typ + typ + "}",
			typ + "list l { config false; " + typ + "}",
			"container c { container d {" + typ + "}" + typ + "}",
			"grouping g; rpc r { input { grouping g; } }",
			"container c { grouping g { grouping g; } }",
		},
		"but within something that is": {
			"container c {" + old + "container d { container e { status current; } } }",
			"grouping g { container c {" + old + "} } uses g { status obsolete; }",
			"container c; augment /c {" + old + "container d { status current; } }",
		},
		"so what refers to it cannot be": {
			"typedef t {" + text + old + "} leaf x { type union { type int8; type t; } }",
			"typedef t {" + text + "status obsolete; } typedef u { type t;" + old + "}",
			"grouping g {" + old + "container c; } uses g;",
			"identity p {" + old + "} identity q { base p; }",
			"container c {" + old + "leaf x {" + text + "} }" + ref("/c/x"),
		},
		"own value": {
			`leaf x {` + text + `when "../x = 'on'"; }`,
			`leaf x {` + text + `when "1 < current()/../a:x"; }`,
			`grouping g { leaf x {` + text + `} } container c { uses g { when "x != ''"; } }`,
		},
		"which is inside it": {`container c { when "not(x)"; leaf x {` + text + `} }`},
		"depend on each other": {
			`leaf x {` + text + `when ../y; } leaf y {` + text + `when "string(/x) = 'on'"; }`,
			`container c { when "/port[id = current()/../z]"; leaf x {` +
				text + `} }` + ports + `leaf z {` + text + `when /c/x; }`,
		},
		"cannot have a when": {`list l { key k; leaf k {` + text + `when 1; } }`},
		"mixes configuration": {
			`list l { key k; unique "k s"; leaf k {` + text + `} leaf s {` + text + `config false; } }`,
		},
		"needs a path":            {`grouping unused { leaf x { type leafref; } }`},
		`no grouping "gone"`:      {`grouping unused { uses gone; }`},
		"name of a built-in type": {`container c { typedef int8 {` + text + `} }`},
		"needs an argument":       {`extension note { argument text; } a:note;`},
		"is not a date":           {`revision 2020-13-01;`},
		"must stand alone":        {`container c; deviation /c { deviate add { must 1; } deviate not-supported; }`},
		"is given twice":          {ports + ref("/port[id=current()/../ref][id=current()/../ref]/id")},
		"has no value for a key":  {ports + ref("/port[id=current()/../port]/id")},
		"is in another operation": {
			`notification n { leaf x {` + text + `} } rpc r { input {` + ref("/n/x") + `} }`,
		},
		`write \] for the character`: {`typedef t { type string { pattern 'x]'; } }`},
	} {
		for _, body := range bodies {
			wantRefusal(t, want, body)
		}
	}
}

func TestConflictsBetweenFiles(t *testing.T) {
	t.Parallel()
	wantRefusal(t, "depends on itself", `import b { prefix b; }`, `container c;`)
	wantRefusal(t, "is also defined at", `include s; grouping g;`,
		`submodule s { yang-version 1.1; belongs-to a { prefix a; } container c { grouping g; } }`)
}

func TestWhatOnlyLooksLikeAConflict(t *testing.T) {
	t.Parallel()
	compile(t, schema.Options{},
		`container c { typedef t { type int8; } } container d { typedef t { type int8; } grouping t; }
		typedef old { type int8; status deprecated; } grouping g { leaf x { type old; } }
		container e { status deprecated; uses g; }
		container f { when "../y = 1"; leaf x { type int8; when "../z = 1 and /f"; } leaf z { type int8; } }
		leaf y { type int8; when ". = 1 or count(../y) < 2 or ../y/../d or //y/self::y"; }`,
		`leaf x { type a:old; } augment /a:e { leaf new { type int8; status current; } }`)
}
