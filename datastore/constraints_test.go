package datastore_test

import (
	"io"
	"strings"
	"testing"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/test/treetest"
	"github.com/srconfd/srconfd/yang/schema"
)

func module(body string) string {
	return "module m { yang-version 1.1; namespace urn:m; prefix p; " + body + " }"
}

func openSession(t *testing.T, s *schema.Schema) *datastore.Session {
	t.Helper()
	ds, err := datastore.Open(t.TempDir(), s, datastore.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = ds.Close() })
	return ds.NewSession(datastore.Author{User: "ops", Session: 1})
}

func TestEmptyStoreIsHeldToTopLevelConstraints(t *testing.T) {
	t.Parallel()
	for _, test := range [][3]string{ // a constraint, what meets it, and the refusal
		{"leaf a { type string; mandatory true; }", "/a 1", "a is mandatory"},
		{"container c { leaf a { type string; mandatory true; } }", "/c/a 1", "a is mandatory"},
		{"choice h { mandatory true; leaf a { type string; } }", "/a 1", "the choice h is mandatory"},
		{"leaf-list a { type string; min-elements 1; }", "/a 1", "too few entries"},
		{"list l { key k; min-elements 1; leaf k { type string; } }", "/l[k='1']", "too few entries"},
	} {
		s := treetest.Schema(t, module("leaf other { type string; } "+test[0]))
		session := openSession(t, s)
		replace := func(lines ...string) error {
			return session.Replace(datastore.Running, treetest.Tree(s, lines...), datastore.EditOptions{})
		}
		for i, err := range []error{replace("/other x"), replace(), session.Validate(datastore.Running)} {
			if err == nil || !strings.Contains(err.Error(), test[2]) {
				t.Errorf("%s, step %d: got %v, want %s", test[0], i, err, test[2])
			}
		}
		if err := replace("/other x", test[1]); err != nil {
			t.Errorf("%s: %v", test[0], err)
		}
	}
}

func TestUnionGoesOnPastALeafref(t *testing.T) {
	t.Parallel()
	s := treetest.Schema(t, module(`leaf name { type string; } leaf number { type uint8; }
		leaf a { type union { type leafref { path ../name; } type enumeration { enum any; } } }
		leaf b { type union { type leafref { path ../number; } type string { length 1; } } }
		leaf c { type union { type leafref { path ../name; } type leafref { path ../number; } } }`))
	session := openSession(t, s)
	for config, valid := range map[string]bool{
		"/a any": true, "/a e0": false, "/a e0\n/name e0": true, "/a any\n/name e0": true,
		"/b x": true, "/b 7": true, "/b 77": false, "/b 77\n/number 77": true,
		"/c 7\n/number 7": true, "/c 7\n/number 8": false,
	} {
		if err := session.ValidateConfig(treetest.Tree(s, config)); (err == nil) != valid {
			t.Errorf("%q: %v", config, err)
		}
	}
}

func TestDeviationAddsUniqueOnAnAugmentedLeaf(t *testing.T) {
	t.Parallel()
	for _, unique := range []string{"x:added p:own", "added own"} {
		s := treetest.Schema(t,
			module("list l { key k; leaf k { type string; } leaf own { type string; default o; } }"),
			`module x { namespace urn:x; prefix x; import m { prefix p; }
			augment /p:l { leaf added { type string; } } deviation /p:l { deviate add { unique "`+unique+`"; } } }`)
		err := openSession(t, s).ValidateConfig(treetest.Tree(s, "/l[k='1']/added same", "/l[k='2']/added same"))
		if errs := tree.AsErrors(err); len(errs) != 1 || errs[0].AppTag != "data-not-unique" {
			t.Errorf("%s: %v", unique, err)
		}
	}
}

const yangTypes = `module ietf-yang-types { namespace urn:types; prefix yang;
	typedef xpath1.0 { type string; } typedef date-and-time { type string; } }`

func typedSchema(t *testing.T) *schema.Schema {
	t.Helper()
	return treetest.Schema(t, yangTypes, module(`import ietf-yang-types { prefix yang; } identity red;
		leaf-list select { type yang:xpath1.0; } leaf time { type yang:date-and-time; }`))
}

func TestXPathValuesChangeTheirPrefixesWithTheEncoding(t *testing.T) {
	t.Parallel()
	s := typedSchema(t)
	const (
		sent = `<select xmlns="urn:m" xmlns:q="urn:m">/q:l[q:k = 'q:red']/q:v | /q:time</select>`
		json = `"/m:l[k = 'm:red']/v | /m:time"`
		xml  = `<select xmlns="urn:m" xmlns:m="urn:m">/m:l[m:k = 'm:red']/m:v | /m:time</select>`
	)
	convert := func(text string, write func(io.Writer, *tree.Node, codec.WriteOptions) error) string {
		var out strings.Builder
		err := write(&out, must(must(codec.Parse([]byte(text), s)).Data()), codec.WriteOptions{})
		return must(strings.TrimSpace(out.String()), err)
	}
	asJSON := convert(sent, codec.WriteJSON)
	if !strings.Contains(asJSON, json) {
		t.Errorf("got %s, want %s", asJSON, json)
	}
	if got := convert(asJSON, codec.WriteXML); got != xml {
		t.Errorf("got %s, want %s", got, xml)
	}
	if _, err := codec.Parse([]byte(`<select xmlns="urn:m" xmlns:m="urn:v">/m:l</select>`), s); err == nil {
		t.Error("a prefix of another namespace was taken for the module of its name")
	}
}

// A store may hold values from when these types were plain strings.
func TestStoredValuesLoadAsTheyAre(t *testing.T) {
	t.Parallel()
	s, dir := typedSchema(t), t.TempDir()
	b := tree.Build(s.Root())
	b.Set(must(s.Find("/time")), schema.StringValue("2024-16-01T00:00:00Z"))
	b.SetLeafList(must(s.Find("/select")), []schema.Value{
		schema.StringValue("/q:l"), schema.StringValue("/m:l/m:v"),
		schema.StringValue("/m:l/v"), schema.StringValue("'"),
	})
	config := b.Node()
	ds := must(datastore.Open(dir, s, datastore.Options{}))
	if err := ds.NewSession(datastore.Author{}).Replace(datastore.Running,
		config, datastore.EditOptions{}); err != nil {
		t.Fatal(err)
	}
	if err := ds.Close(); err != nil {
		t.Fatal(err)
	}
	ds, err := datastore.Open(dir, s, datastore.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = ds.Close() }()
	if !tree.Equal(must(ds.Get(datastore.Running)), config) {
		t.Error("the values changed")
	}
}
