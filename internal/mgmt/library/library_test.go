package library_test

import (
	"io/fs"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/mgmt/library"
	"github.com/srconfd/srconfd/yang"
	"github.com/srconfd/srconfd/yang/schema"
)

func load(t *testing.T, options yang.Options, datastores ...string) (*schema.Schema, *library.Library) {
	t.Helper()
	s, err := yang.Load(options)
	if err != nil {
		t.Fatal(err)
	}
	l, err := library.New(s, datastores)
	if err != nil {
		t.Fatal(err)
	}
	return s, l
}

// lines lists the values below n, and checks each against its type.
func lines(t *testing.T, n *tree.Node, at tree.Path) (all []string) {
	for s := range n.Members() {
		switch s.Kind() {
		case schema.List:
			for entry := range n.List(s).All() {
				all = append(all, lines(t, entry, at.Append(entry.Step()))...)
			}
		case schema.Container:
			all = append(all, lines(t, n.Child(s), at.Child(s))...)
		default:
			for _, v := range n.LeafList(s) {
				if s.Type().Member(v) == nil {
					t.Errorf("%s: %q is not a %s", at.Child(s), v, s.Type().Name())
				}
				all = append(all, at.Child(s).String()+" "+v.String())
			}
		}
	}
	return all
}

func TestState(t *testing.T) {
	t.Parallel()
	_, l := load(t, yang.Options{}, "running", "operational")
	got := lines(t, l.State(nil), nil)
	_, id, _ := strings.Cut(l.Capabilities()[1], "content-id=")
	const library, legacy = "/ietf-yang-library:yang-library", "/ietf-yang-library:modules-state"
	const set = library + "/module-set[name='complete']"
	for _, want := range []string{
		set + "/module[name='ietf-netconf']/feature candidate",
		set + "/module[name='ietf-routing']/deviation srconfd-deviations",
		set + "/import-only-module[name='ietf-inet-types'][revision='2013-07-15']/name ietf-inet-types",
		library + "/datastore[name='ietf-datastores:operational']/schema complete",
		library + "/content-id " + id,
		legacy + "/module-set-id " + id,
		legacy + "/module[name='ietf-inet-types'][revision='2013-07-15']/conformance-type import",
		"/ietf-netconf-monitoring:netconf-state/schemas/schema[identifier='ietf-routing']" +
			"[version='2018-03-13'][format='ietf-netconf-monitoring:yang']/location NETCONF",
	} {
		if !slices.Contains(got, want) {
			t.Errorf("state lacks %s", want)
		}
	}
}

func TestCapabilities(t *testing.T) {
	t.Parallel()
	_, l := load(t, yang.Options{}, "running", "candidate")
	hello := strings.Join(l.Capabilities(), "\n")
	for text, want := range map[string]bool{
		"capability:yang-library:1.0?revision=2019-01-04&module-set-id=":       true,
		"?module=ietf-netconf-monitoring&revision=2010-10-04":                  true,
		"base:1.0?module=ietf-netconf&revision=2011-06-01&features=candidate,": true,
		"?module=ietf-routing&": false,
	} {
		if strings.Contains(hello, text) != want {
			t.Errorf("hello has %q: %t", text, !want)
		}
	}
	_, again := load(t, yang.Options{}, "candidate", "running")
	if !slices.Equal(again.Capabilities(), l.Capabilities()) {
		t.Error("capabilities differ after a restart")
	}
	_, other := load(t, yang.Options{CandidateOnly: true}, "running", "candidate")
	if other.Capabilities()[1] == l.Capabilities()[1] {
		t.Error("content-id ignores a change of features")
	}
}

func TestSource(t *testing.T) {
	t.Parallel()
	_, l := load(t, yang.Options{})
	for request, want := range map[[3]string]string{
		{"ietf-routing", "", ""}: "module ietf-routing {",
		{"ietf-routing", "2016-11-04", ""}: `invalid-value: ietf-routing is not available in version "2016-11-04"; ` +
			`ask for "2018-03-13"`,
		{"ietf-routing", "", "yin"}: `invalid-value: ietf-routing is not available in the format "yin"`,
		{"ietf-ruoting", "", ""}: `invalid-value: there is no schema "ietf-ruoting"; ` +
			`did you mean "ietf-routing"?`,
	} {
		got, err := l.Source(request[0], request[1], request[2])
		for _, e := range tree.AsErrors(err) {
			got = string(e.Tag) + ": " + e.Message
		}
		if !strings.HasPrefix(got, want) {
			t.Errorf("Source(%q) = %.100q, want %q", request, got, want)
		}
	}
}

func TestSubmodule(t *testing.T) {
	t.Parallel()
	const part = `submodule part { belongs-to whole { prefix w; } revision 2020-01-01; }`
	files := fstest.MapFS{
		"whole.yang": {Data: []byte(`module whole { namespace "urn:whole"; prefix w; include part; }`)},
		"part.yang":  {Data: []byte(part)},
	}
	for _, name := range []string{
		"datastores@2018-02-14", "inet-types@2013-07-15", "netconf-monitoring@2010-10-04",
		"yang-library@2019-01-04", "yang-types@2013-07-15",
	} {
		text, err := fs.ReadFile(yang.FS(), "ietf/ietf-"+name+".yang")
		if err != nil {
			t.Fatal(err)
		}
		files["ietf-"+name+".yang"] = &fstest.MapFile{Data: text}
	}
	s, err := schema.Compile(files, schema.Options{})
	if err != nil {
		t.Fatal(err)
	}
	l, err := library.New(s, nil)
	if err != nil {
		t.Fatal(err)
	}
	state := strings.Join(lines(t, l.State(nil), nil), "\n")
	for _, want := range []string{
		"/module[name='whole']/submodule[name='part']/revision 2020-01-01", "/schema[identifier='part']",
	} {
		if !strings.Contains(state, want) {
			t.Errorf("state lacks %s", want)
		}
	}
	if got, err := l.Source("part", "2020-01-01", "yang"); got != part {
		t.Errorf("Source = %q, %v", got, err)
	}
}
