package validate

import (
	_ "embed"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/test/treetest"
	"github.com/srconfd/srconfd/yang/schema"
)

//go:embed testdata/v.yang
var testModule string

func load(tb testing.TB, module string) (*schema.Schema, *Validator) {
	tb.Helper()
	s := treetest.Schema(tb, module)
	v, err := New(s)
	if err != nil {
		tb.Fatal(err)
	}
	return s, v
}

// describe returns each error as its tag, app-tag, text and info, sorted.
func describe(err error) []string {
	if err == nil {
		return nil
	}
	var lines []string
	for _, e := range tree.AsErrors(err) {
		fields := []string{string(e.Tag), e.AppTag, e.Path.String(), e.Message}
		for _, info := range e.Info {
			if info.Path != nil {
				info.Value = info.Path.String()
			}
			fields = append(fields, info.Name+"="+info.Value)
		}
		lines = append(lines, strings.Join(fields, "|"))
	}
	slices.Sort(lines)
	return lines
}

func TestViolations(t *testing.T) {
	t.Parallel()
	s, v := load(t, testModule)
	const group = "/net/port[name='a']\n/net/group/member a\n"
	for _, tc := range []struct{ name, before, edit, want string }{
		{
			"mandatory leaf in a container that a condition reveals",
			"/net/port[name='a']", "/net/port[name='a']/kind fibre",
			`missing-element||/v:net/port[name='a']/cable/length|length is mandatory; ` +
				`give it a value|bad-element=length`,
		},
		{
			"mandatory leaf of the chosen case", group + "/net/group/auto", "-/net/group/auto\n/net/group/rank 1",
			`missing-element||/v:net/group/leader|leader is mandatory; give it a value|bad-element=leader`,
		},
		{
			"mandatory choice", group + "/net/group/auto", "-/net/group/auto",
			`data-missing|missing-choice|/v:net/group|the choice lead is mandatory; ` +
				`give one of: auto, leader, rank, timers|missing-choice=lead`,
		},
		{
			"two cases", group + "/net/group/auto", "/net/group/leader a",
			`bad-element||/v:net/group/leader|auto and leader belong to different cases of the choice lead; ` +
				`remove one of them|bad-element=leader`,
		},
		{
			"min-elements", group + "/net/group/auto", "-/net/group/member",
			`operation-failed|too-few-elements|/v:net/group/member|too few entries: 0, and the minimum is 1; add 1`,
		},
		{
			"max-elements",
			group + "/net/group/auto\n/net/limit 9\n/net/port[name='b']\n/net/port[name='c']\n/net/audit/owner me",
			"/net/group/member b\n/net/group/member c",
			`operation-failed|too-many-elements|/v:net/group/member|too many entries: ` +
				`3, and the maximum is 2; remove 1`,
		},
		{
			"unique, with a default",
			"/net/port[name='a']/slot 1\n/net/port[name='b']/slot 1\n/net/port[name='b']/place/row 2",
			"-/net/port[name='b']/place",
			`operation-failed|data-not-unique|/v:net/port[name='b']|slot "1" with row "1" must be unique, ` +
				`but /v:net/port[name='a'] has the same; ` +
				`change one of the two ` +
				`entries|non-unique=/v:net/port[name='b']/slot|non-unique=/v:net/port[name='b']/place/row`,
		},
		{
			"leafref whose target goes",
			"/net/port[name='a']\n/net/route[id='1']/port a\n/net/route[id='1']/loose a", "-/net/port[name='a']",
			`data-missing|instance-required|/v:net/route[id='1']/port|"a" matches no /net/port/name; ` +
				`create that first, or change or remove this reference`,
		},
		{
			"leafref to a default that an addition hides", "/net/follows 1\n/net/mode b", "/net/hard",
			`data-missing|instance-required|/v:net/follows|"1" matches no ../rate; ` +
				`create that first, or change or remove this reference`,
		},
		{
			"leafref in a union", "/net/route[id='1']/either none", "/net/route[id='1']/either 2",
			`data-missing|instance-required|/v:net/route[id='1']/either|"2" matches no ../../route/id; ` +
				`create that first, or change or remove this reference`,
		},
		{
			"instance-identifier", "/net/mode a\n/net/watch /v:net/level", "/net/mode b",
			`data-missing|instance-required|/v:net/watch|"/v:net/level" names a node that does not exist; ` +
				`create that first, or change or remove this reference`,
		},
		{
			"must on a default", "/net/port[name='a']/kind radio\n/net/port[name='a']/channel 1", "/net/limit 1",
			`operation-failed|must-violation|/v:net/port[name='a']/power|"2" is not allowed: ` +
				`change the data so that this holds: . <= /net/limit`,
		},
		{
			"must that a move breaks", "/net/route[id='1']/first\n/net/route[id='2']",
			"-/net/route[id='1']\n/net/route[id='1']/first",
			`operation-failed|not-first|/v:net/route[id='1']/first|Only the first route may say so.`,
		},
		{
			"when that reads a conditional default", "/net/mode a\n/net/boost 1", "/net/mode b",
			`unknown-element||/v:net/boost|boost is allowed only when ../level = 1; ` +
				`remove it, or change what that depends on|bad-element=boost`,
		},
	} {
		t.Run(tc.name, func(t *testing.T) {
			t.Parallel()
			before := treetest.Tree(s, tc.before)
			if err := v.All(before); err != nil {
				t.Fatalf("before the edit: %v", err)
			}
			after := treetest.Edit(before, tc.edit)
			for name, err := range map[string]error{"All": v.All(after), "Change": v.Change(before, after)} {
				if diff := cmp.Diff([]string{tc.want}, describe(err)); diff != "" {
					t.Errorf("%s: %s", name, diff)
				}
			}
		})
	}
}

func TestErrorsAreBounded(t *testing.T) {
	t.Parallel()
	s, v := load(t, testModule)
	root := treetest.Tree(s)
	for i := range 2 * maxErrors {
		root = treetest.Edit(root, fmt.Sprintf("/net/route[id='%d']/port nowhere", i))
	}
	if got := len(describe(v.All(root))); got != maxErrors {
		t.Errorf("got %d errors, want %d", got, maxErrors)
	}
}

func TestBadExpressionIsRefused(t *testing.T) {
	t.Parallel()
	for _, statement := range []string{"must", "when"} {
		s := treetest.Schema(t, `module m { namespace "urn:m"; prefix m; leaf a { type string; `+statement+` "((";} }`)
		if _, err := New(s); err == nil || !strings.Contains(err.Error(), "m.yang:1") {
			t.Errorf("%s: got %v, want an error with the location", statement, err)
		}
	}
}

func TestSecretsStayOutOfErrors(t *testing.T) {
	t.Parallel()
	s := treetest.Schema(t,
		`module ietf-netconf-acm { namespace "urn:acm"; prefix nacm; extension default-deny-all; }`,
		`module m { namespace "urn:m"; prefix m; import ietf-netconf-acm { prefix nacm; }
			list user { nacm:default-deny-all; key id; unique password; leaf id { type uint8; }
				leaf password { type string; must "false()"; }
				leaf-list old { type leafref { path "../password"; } } } }`)
	v, err := New(s)
	if err != nil {
		t.Fatal(err)
	}
	got := describe(v.All(treetest.Tree(s, "/user[id='1']/password hush",
		"/user[id='2']/password hush", "/user[id='2']/old hush2")))
	if len(got) != 4 || strings.Contains(fmt.Sprint(got), "hush") {
		t.Errorf("want four errors without the secret, got %q", got)
	}
}

func TestInput(t *testing.T) {
	t.Parallel()
	s, v := load(t, testModule)
	root := treetest.Tree(s, "/net/port[name='a']")
	input := s.Root().ChildrenNamed("reset")[0].Input()
	for parameters, want := range map[string]string{
		"/port a\n/warm":                       "",
		"/port a\n/warm\n/delay 1\n/reason up": "",
		"/warm":                                "missing-element||/v:reset/port|",
		"/port a":                              "data-missing|missing-choice|/v:reset|",
		"/port b\n/warm":                       "data-missing|instance-required|/v:reset/port|",
		"/port a\n/warm\n/delay 10":            "operation-failed|must-violation|/v:reset|",
		"/port a\n/warm\n/reason up":           "unknown-element||/v:reset/reason|",
	} {
		got := describe(v.Input(root, nil, treetest.Edit(tree.Empty(input), parameters)))
		if want == "" && got != nil || want != "" && (len(got) != 1 || !strings.HasPrefix(got[0], want)) {
			t.Errorf("%q: got %q, want %q", parameters, got, want)
		}
	}
}

func TestDefaultsFollowConditions(t *testing.T) {
	t.Parallel()
	s, v := load(t, testModule)
	for mode, want := range map[string]bool{"a": true, "b": false} {
		root := treetest.Tree(s, "/net/mode "+mode)
		lines := treetest.Lines(tree.WithDefaults(root, v.Defaults(root, false)))
		if slices.Contains(lines, "/v:net/level 1") != want {
			t.Errorf("mode %s: got %q", mode, lines)
		}
	}
}

func TestPrune(t *testing.T) {
	t.Parallel()
	s, v := load(t, testModule)
	const (
		chain = "/net/mode a\n/net/level 1\n/net/boost 5"
		wired = "/net/port[name='a']/kind wired\n/net/port[name='a']/cable/length 1"
		radio = "/net/port[name='a']/kind radio\n/net/port[name='a']/channel 1"
	)
	for _, tc := range []struct {
		name, before, edit, want string
		valid                    bool
	}{
		{"one deletion leads to another", chain, "/net/mode b", "/net/mode b", true},
		{"container", wired, radio, radio, true},
		{"uses", radio, wired, wired, true},
		{"supplied", "/net/mode b", "/net/level 1", "/net/mode b\n/net/level 1", false},
		{"supplied again as it was", wired, radio +
			"\n/net/port[name='a']/cable/length 1", wired + "\n" + radio, false},
	} {
		before, content := treetest.Tree(s, tc.before), treetest.Tree(s, tc.edit)
		for form, edit := range map[string]*tree.Edit{
			"plain": {Schema: s.Root(), Node: content}, "spelled out": spellOut(content),
		} {
			after, err := tree.Apply(before, edit, tree.OpMerge)
			if err != nil {
				t.Fatal(err)
			}
			after = v.Prune(before, after, edit)
			if diff := cmp.Diff(treetest.Lines(treetest.Tree(s, tc.want)), treetest.Lines(after)); diff != "" {
				t.Errorf("%s, %s: %s", tc.name, form, diff)
			}
			if err := v.Change(before, after); (err == nil) != tc.valid {
				t.Errorf("%s, %s: Change gives %v", tc.name, form, err)
			}
		}
	}
}

// spellOut returns an edit that merges n with an operation on every node.
func spellOut(n *tree.Node) *tree.Edit {
	keys := tree.Build(n.Schema())
	keys.SetKey(n.Key())
	edit := &tree.Edit{Schema: n.Schema(), Op: tree.OpMerge, Node: keys.Node()}
	for s := range n.Members() {
		switch {
		case s.IsKey():
		case s.Kind() == schema.Leaf:
			edit.Children = append(edit.Children, &tree.Edit{Schema: s, Op: tree.OpMerge, Value: n.Leaf(s)})
		case s.Kind() == schema.List:
			for entry := range n.List(s).All() {
				edit.Children = append(edit.Children, spellOut(entry))
			}
		default:
			edit.Children = append(edit.Children, spellOut(n.Child(s)))
		}
	}
	return edit
}
