package nacm_test

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/google/go-cmp/cmp"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/mgmt/nacm"
	"github.com/srconfd/srconfd/internal/mgmt/notify"
	"github.com/srconfd/srconfd/yang"
	"github.com/srconfd/srconfd/yang/schema"
)

const moduleA = `module a { yang-version 1.1; namespace urn:a; prefix a;
  import ietf-netconf-acm { prefix nacm; }
  container top {
    leaf open { type string; }
    leaf secret { nacm:default-deny-all; type string; }
    container guarded { nacm:default-deny-write; presence on; leaf x { type string; } }
    leaf-list tag { type string; ordered-by user; }
    choice c { leaf left { type string; } leaf right { type string; } }
    list user { key "name id"; ordered-by user;
      leaf name { type string; } leaf id { type uint8; } leaf mail { type string; }
      action reset;
    }
  }
  rpc reboot { nacm:default-deny-all; }
  notification alarm;
  notification breach { nacm:default-deny-all; }
}`

const moduleB = `module b { namespace urn:b; prefix b; import a { prefix a; }
  container other { leaf z { type string; } }
  augment /a:top/a:user { container extra { leaf y { type string; } } }
}`

type fixture struct {
	*schema.Schema
	*nacm.Control
}

// newFixture gives the user "ann" the role admin, "mo" the role monitor, and others none.
func newFixture(tb testing.TB) fixture {
	tb.Helper()
	files := fstest.MapFS{"a.yang": {Data: []byte(moduleA)}, "b.yang": {Data: []byte(moduleB)}}
	for _, name := range []string{"netconf-acm", "netconf", "netconf-notifications", "yang-types", "inet-types"} {
		paths, _ := fs.Glob(yang.FS(), "ietf/ietf-"+name+"@*")
		data, err := fs.ReadFile(yang.FS(), paths[0])
		if err != nil {
			tb.Fatal(err)
		}
		files[paths[0]] = &fstest.MapFile{Data: data}
	}
	s, err := schema.Compile(files, schema.Options{AllFeatures: true})
	if err != nil {
		tb.Fatal(err)
	}
	c, err := nacm.New(s, func(who datastore.Author) ([]string, bool) {
		return map[string][]string{"ann": {"admin"}, "mo": {"monitor"}}[who.User], true
	})
	if err != nil {
		tb.Fatal(err)
	}
	return fixture{s, c}
}

func user(name string) datastore.Author { return datastore.Author{User: name} }

func (f fixture) path(text string) tree.Path {
	path, err := tree.ParsePath(f.Root(), text)
	if err != nil {
		panic(err)
	}
	return path
}

// data builds a tree from lines of the form "PATH := VALUE". Values of a leaf-list add up.
func (f fixture) data(lines ...string) *tree.Node {
	root := tree.Empty(f.Root())
	for _, line := range lines {
		where, text, _ := strings.Cut(line, " := ")
		path := f.path(where)
		leaf, parent := path[len(path)-1].Schema, path[:len(path)-1]
		value, err := leaf.Type().Parse(text, nil)
		if err != nil {
			panic(err)
		}
		values := []schema.Value{value}
		if leaf.Kind() == schema.LeafList {
			values = append(root.At(parent).LeafList(leaf), value)
		}
		root = tree.Update(root, parent, func(b *tree.Builder) { b.SetLeafList(leaf, values) })
	}
	return root
}

// rule returns the lines of a rule-list with one rule.
func rule(name, group, action string, leaves ...string) []string {
	list := fmt.Sprintf("/nacm/rule-list[name='%s']", name)
	lines := []string{list + "/group := " + group}
	for _, leaf := range append(leaves, "action := "+action) {
		lines = append(lines, list+"/rule[name='r']/"+leaf)
	}
	return lines
}

// instances lists the paths of all that is in n, apart from non-presence containers.
func instances(n *tree.Node, at tree.Path) (paths []tree.Path) {
	for s := range n.Members() {
		switch s.Kind() {
		case schema.List:
			for entry := range n.List(s).All() {
				paths = append(append(paths, at.Append(entry.Step())), instances(entry, at.Append(entry.Step()))...)
			}
		case schema.LeafList:
			for _, v := range n.LeafList(s) {
				paths = append(paths, at.Append(tree.Step{Schema: s, Key: tree.KeyOf(v)}))
			}
		case schema.Container:
			if s.Presence() && n.Has(s) {
				paths = append(paths, at.Child(s))
			}
			paths = append(paths, instances(n.Child(s), at.Child(s))...)
		default:
			paths = append(paths, at.Child(s))
		}
	}
	return paths
}

func texts(paths []tree.Path) (all []string) {
	for _, p := range paths {
		all = append(all, p.String())
	}
	return all
}

func (f fixture) denied(counter string) uint64 {
	leaf := f.Root().MustFind("/nacm/" + counter)
	return f.State(nil).Child(leaf.Parent()).Leaf(leaf).Uint()
}

func TestOperations(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	var denials uint64
	for _, test := range []struct {
		user, rpc string
		config    []string
		want      bool
	}{
		{"ann", "kill-session", nil, true},
		{"ann", "reboot", []string{"/nacm/exec-default := deny"}, true},
		{"ann", "lock", rule("l", "admin", "deny", "rpc-name := lock"), false},
		{"ann", "get", rule("l", "admin", "deny", "rpc-name := lock"), true},
		{"ann", "get", rule("l", "*", "deny", "path := /"), true},
		{"ann", "get", rule("l", "*", "deny", "module-name := ietf-netconf"), false},
		{"ann", "get", rule("l", "*", "deny", "access-operations := read"), true},
		{"ann", "close-session", rule("l", "*", "deny"), true},
		{"ann", "reboot", []string{"/nacm/enable-external-groups := false"}, false},
		{"mo", "get-config", nil, true},
		{"mo", "get-config", []string{"/nacm/exec-default := deny"}, false},
		{"mo", "lock", nil, false},
		{"mo", "discard-changes", nil, false},
		{"mo", "commit", rule("l", "monitor", "permit", "rpc-name := *"), true},
		{"mo", "reboot", []string{"/nacm/enable-nacm := false"}, true},
		{"mo", "reboot", []string{"/nacm/groups/group[name='admin']/user-name := mo"}, true},
		{"nobody", "lock", rule("l", "*", "deny"), true},
		{"nobody", "kill-session", nil, false},
		{"nobody", "delete-config", nil, false},
	} {
		err := f.AuthorizeExec(user(test.user), f.data(test.config...), f.Root().MustFind(test.rpc))
		if (err == nil) != test.want || err != nil && tree.AsErrors(err)[0].Tag != tree.TagAccessDenied {
			t.Errorf("%s invoking %s under %q: %v", test.user, test.rpc, test.config, err)
		}
		if !test.want {
			denials++
		}
	}
	if got := f.denied("denied-operations"); got != denials {
		t.Errorf("denied-operations = %d, want %d", got, denials)
	}
	recovery := datastore.Author{User: "mo", Recovery: true}
	if err := f.AuthorizeExec(recovery, f.data(rule("l", "*", "deny")...), f.Root().MustFind("reboot")); err != nil {
		t.Errorf("recovery session: %v", err)
	}
}

func TestActions(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	entry := f.path("/top/user[name='x'][id='1']")
	path := entry.Child(entry[1].Schema.MustFind("reset"))
	for _, test := range []struct {
		user   string
		config []string
		want   bool
	}{
		{"ann", nil, true},
		{"ann", rule("l", "*", "deny", "path := /a:top/user/reset"), false},
		{"ann", rule("l", "*", "deny", "path := /a:top/user[name='x']", "access-operations := read"), false},
		{"ann", rule("l", "*", "deny", "path := /a:top/user[name='y']"), true},
		{"mo", nil, false},
		{"mo", rule("l", "*", "permit", "path := /a:top", "access-operations := exec"), true},
	} {
		if err := f.AuthorizeAction(user(test.user), f.data(test.config...), path); (err == nil) != test.want {
			t.Errorf("%s under %q: %v", test.user, test.config, err)
		}
	}
}

func TestNotifications(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	for _, test := range []struct {
		user, event string
		config      []string
		want        bool
	}{
		{"mo", "alarm", nil, true},
		{"mo", "breach", nil, false},
		{"ann", "breach", nil, true},
		{"ann", "alarm", rule("l", "*", "deny", "notification-name := alarm"), false},
		{"mo", "alarm", []string{"/nacm/read-default := deny"}, false},
	} {
		got := f.Notification(user(test.user), f.data(test.config...), tree.Empty(f.Root().MustFind(test.event)))
		if (got != nil) != test.want {
			t.Errorf("%s gets %s under %q: %t", test.user, test.event, test.config, got != nil)
		}
	}
	if got := f.denied("denied-notifications"); got != 3 {
		t.Errorf("denied-notifications = %d, want 3", got)
	}

	events, err := notify.NewEvents(f.Schema)
	if err != nil {
		t.Fatal(err)
	}
	change := events.ConfigChange(datastore.CommitEvent{
		Datastore: datastore.Running, Old: f.data("/top/open := 1"), New: f.data("/top/open := 2", "/top/secret := s"),
	})
	edit := change.Schema().MustFind("edit")
	var targets []string
	for entry := range f.Notification(user("mo"), f.data(), change).List(edit).All() {
		targets = append(targets, entry.Leaf(edit.MustFind("target")).String())
	}
	if !slices.Equal(targets, []string{"/a:top/open"}) {
		t.Errorf("a monitor sees the edits %q", targets)
	}
}

func TestReadingSharesWhatNoRuleCanHide(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	root := f.data("/top/secret := s", "/top/user[name='x'][id='1']/mail := m")
	running := f.data(rule("l", "monitor", "deny", "path := /a:top/open")...)
	if f.Readable(user("ann"), running, root) != root {
		t.Error("an administrator gets a copy of the tree")
	}
	list := f.Root().MustFind("/top/user")
	if f.Readable(user("mo"), running, root).Child(list.Parent()).List(list) != root.Child(list.Parent()).List(list) {
		t.Error("a list that no rule touches is wrapped")
	}
}

func TestWrites(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	const one, two = "/top/user[name='x'][id='1']/mail := m", "/top/user[name='x'][id='2']/mail := m"
	noUpdate := rule("l", "*", "deny", "access-operations := update")
	for _, test := range []struct {
		name, user            string
		config, before, after []string
		want                  string
	}{
		{
			"monitors ignore write-default", "mo", []string{"/nacm/write-default := permit"},
			nil, []string{"/top/open := 1"},
			`/a:top/open: user "mo" may not create this node`,
		},
		{
			"a hidden node is not named", "ann", rule("l", "*", "deny",
				"path := /a:top/user[id='2']"), []string{one, two}, nil,
			`/a:top: user "ann" may not delete a node below this one`,
		},
		{
			"moving an entry", "ann", noUpdate, []string{one, two}, []string{two, one},
			`user "ann" may not update this node`,
		},
		{
			"reordering a leaf-list", "ann", noUpdate, []string{"/top/tag := 1", "/top/tag := 2"},
			[]string{"/top/tag := 2", "/top/tag := 1"},
			`/a:top/tag: user "ann" may not update this node`,
		},
		{
			"a displaced case", "ann", rule("l", "*", "deny", "path := /a:top/left"),
			[]string{"/top/left := 1"}, []string{"/top/right := 1"},
			"",
		},
	} {
		err := f.AuthorizeWrite(user(test.user), f.data(test.config...), f.data(test.before...), f.data(test.after...))
		if (err == nil) != (test.want == "") || !strings.Contains(fmt.Sprint(err), test.want) {
			t.Errorf("%s: got %v, want %q", test.name, err, test.want)
		}
	}
	if got := f.denied("denied-data-writes"); got != 4 {
		t.Errorf("denied-data-writes = %d, want 4", got)
	}
}

func TestRedactHidesOtherTrees(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	running := f.data(append(rule("l", "admin", "deny", "path := /b:other"), "/other/z := hidden")...)
	err := tree.Errorf(tree.TagInvalidValue, f.path("/top/open"), "collides with hidden")
	if got := f.Redact(user("ann"), running, err); strings.Contains(got.Error(), "hidden") {
		t.Errorf("a user who may not read /other gets %v", got)
	}
	if got := f.Redact(user("mo"), running, err); got.Error() != err.Error() {
		t.Errorf("a user who may read it gets %v", got)
	}
}

func TestRedact(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	running := f.data(rule("l", "admin", "deny", "path := /a:top/user[name='hidden']")...)
	hidden := tree.Errorf(tree.TagDataExists, f.path("/top/user[name='hidden'][id='1']/mail"), "hidden exists")
	conflict := tree.Errorf(tree.TagInvalidValue, f.path("/top/open"), "collides with hidden")
	own := &tree.Error{Tag: tree.TagInvalidValue, Path: f.path("/top/open"), Message: "too long", Line: 3}
	err := tree.Errors{hidden, hidden, conflict, own}

	redacted := f.Redact(user("ann"), running, err)
	var got []string
	for _, e := range tree.AsErrors(redacted) {
		got = append(got, string(e.Tag)+" "+e.Path.String())
	}
	want := []string{"access-denied /a:top", "invalid-value /a:top/open", "invalid-value /a:top/open"}
	diff := cmp.Diff(want, got)
	if diff != "" || strings.Contains(redacted.Error(), "hidden") || !errors.Is(redacted, own) {
		t.Errorf("%v\n%s", redacted, diff)
	}
	if got := f.Redact(user("mo"), running, err); got.Error() != err.Error() {
		t.Errorf("a user who may read it all gets %v", got)
	}
}
