package nacm_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// A policy is RFC 8341 §3.4.5 written plainly: every node against every rule, by text.
type policy struct {
	user, role                string
	readDefault, writeDefault string
	rules                     []plainRule
}

type plainRule struct{ group, module, path, access, action string }

func pick(t *rapid.T, choices ...string) string { return rapid.SampledFrom(choices).Draw(t, "choice") }

func drawPolicy(t *rapid.T) policy {
	p := policy{
		user: pick(t, "ann", "mo", "op"), readDefault: pick(t, "permit", "deny"),
		writeDefault: pick(t, "permit", "deny"),
	}
	p.role = map[string]string{"ann": "admin", "mo": "monitor", "op": "operator"}[p.user]
	for range rapid.IntRange(0, 12).Draw(t, "rules") {
		p.rules = append(p.rules, plainRule{
			group:  pick(t, "*", p.role, "others"),
			module: pick(t, "*", "*", "a", "b", "unknown"),
			path: pick(t, "", "/", "/a:top", "/a:top/secret", "/a:top/guarded/x", "/a:top/tag", "/a:top/tag[.='1']",
				"/a:top/user", "/a:top/user[name='op']", "/a:top/user[id='2']/mail", "/a:top/user[name=$USER]",
				"/a:top/user[name='mo'][id='1']/b:extra", "/a:top/user/id", "/a:top/user/b:extra/y",
				"/a:top/user[name=$USER][id='2']", "/a:top/user[id='1']", "/a:top/user[name='mo']/mail",
				"/a:top/user[name='op'][id='1']", "/a:top/user[name='op'][id='2']/id", "/a:top/tag[.='3']"),
			access: pick(t, "*", "read", "create", "update", "delete", "create update delete"),
			action: pick(t, "permit", "deny"),
		})
	}
	return p
}

func (p policy) lines() []string {
	lines := []string{
		"/nacm/read-default := " + p.readDefault, "/nacm/write-default := " + p.writeDefault,
		"/nacm/groups/group[name='operator']/user-name := op",
	}
	for i, r := range p.rules {
		leaves := []string{"module-name := " + r.module, "access-operations := " + r.access}
		if r.path != "" {
			leaves = append(leaves, "path := "+r.path)
		}
		// The names sort against the order of the lists, which is the one that counts.
		lines = append(lines, rule(fmt.Sprint(99-i), r.group, r.action, leaves...)...)
	}
	return lines
}

func (p policy) selects(selector string, path tree.Path) bool {
	have := strings.Split(path.String(), "/")
	for i, step := range strings.Split(strings.TrimSuffix(selector, "/"), "/") {
		if i >= len(have) {
			return false
		}
		got, want := strings.Split(have[i], "["), strings.Split(strings.ReplaceAll(step, "$USER", "'"+p.user+"'"), "[")
		if got[0] != want[0] ||
			slices.ContainsFunc(want[1:], func(key string) bool { return !slices.Contains(got, key) }) {
			return false
		}
	}
	return true
}

func (p policy) permits(op string, path tree.Path) bool {
	s := path[len(path)-1].Schema
	for _, r := range p.rules {
		if r.group != "others" && (r.module == "*" || r.module == s.Module().Name()) &&
			(r.access == "*" || strings.Contains(r.access, op)) && p.selects(r.path, path) {
			return r.action == "permit"
		}
	}
	switch {
	case p.role == "admin":
		return true
	case op == "read":
		return !s.DefaultDenyAll() && p.readDefault == "permit"
	}
	return !s.DefaultDenyAll() && !s.DefaultDenyWrite() && p.role != "monitor" && p.writeDefault == "permit"
}

func (p policy) shows(path tree.Path) bool {
	for i, step := range path {
		hidden := func(key *schema.Node) bool { return !p.permits("read", path[:i+1].Child(key)) }
		if !p.permits("read", path[:i+1]) || slices.ContainsFunc(step.Schema.Keys(), hidden) {
			return false
		}
	}
	return true
}

func (p policy) permitsChange(before, after *tree.Node) bool {
	old, fresh := instances(before, nil), instances(after, nil)
	for _, path := range slices.Concat(old, fresh) {
		s, parent, op := path[len(path)-1].Schema, path[:len(path)-1], ""
		switch {
		case !slices.Contains(texts(old), path.String()):
			op = "create"
		case !slices.Contains(texts(fresh), path.String()):
			op = "delete"
		case s.Kind() == schema.Leaf && before.At(parent).Leaf(s) != after.At(parent).Leaf(s):
			op = "update"
		}
		if op != "" && !p.permits(op, path) {
			return false
		}
	}
	return true
}

// drawData returns lines of data, and the same with a few changes.
func drawData(t *rapid.T) (before, after []string) {
	draw := func(candidate string) []string {
		if value := pick(t, "", "1", "2"); value != "" {
			return []string{strings.ReplaceAll(candidate, "?", value)}
		}
		return nil
	}
	for _, candidate := range []string{
		"/top/open := ?", "/top/secret := ?", "/top/guarded/x := ?", "/top/tag := ?", "/top/tag := 3",
		"/top/user[name='op'][id='1']/mail := ?", "/top/user[name='op'][id='2']/mail := ?",
		"/top/user[name='mo'][id='1']/mail := ?", "/top/user[name='mo'][id='1']/extra/y := ?",
	} {
		lines := draw(candidate)
		before = append(before, lines...)
		if rapid.IntRange(0, 4).Draw(t, "change") == 0 {
			lines = draw(candidate)
		}
		after = append(after, lines...)
	}
	return before, after
}

func TestAgainstOracle(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	rapid.Check(t, func(t *rapid.T) {
		oldLines, newLines := drawData(t)
		before, after := f.data(oldLines...), f.data(newLines...)
		for range 10 {
			p := drawPolicy(t)
			running, who := f.data(p.lines()...), user(p.user)

			var want []tree.Path
			for _, path := range instances(before, nil) {
				if got := f.CanRead(who, running, path); got != p.shows(path) {
					t.Fatalf("%+v: CanRead(%s) = %t", p, path, got)
				} else if got {
					want = append(want, path)
				}
			}
			if diff := cmp.Diff(texts(want), texts(instances(f.Readable(who, running, before), nil))); diff != "" {
				t.Fatalf("%+v: Readable (-want +got):\n%s", p, diff)
			}

			err := f.AuthorizeWrite(who, running, before, after)
			if (err == nil) != p.permitsChange(before, after) {
				t.Fatalf("%+v: from %q to %q: %v", p, oldLines, newLines, err)
			}
			if err != nil && !p.shows(tree.AsErrors(err)[0].Path) {
				t.Fatalf("%+v: the error names a hidden node: %v", p, err)
			}
		}
	})
}

func TestNamedRulesAgainstOracle(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	reboot, alarm := f.Root().MustFind("/a:reboot"), f.Root().MustFind("/a:alarm")
	rapid.Check(t, func(t *rapid.T) {
		var lines []string
		// With no rule, the first is denied by the schema and the second permitted by default.
		verdicts := map[*schema.Node][]bool{}
		for i := range rapid.IntRange(0, 8).Draw(t, "rules") {
			group, module := pick(t, "*", "monitor", "others"), pick(t, "*", "a", "b")
			action := pick(t, "permit", "deny")
			kind, name := pick(t, "", "rpc-name", "notification-name", "path"), pick(t, "*", "reboot", "alarm")
			leaves := []string{"module-name := " + module}
			if kind == "path" {
				name = "/"
			}
			if kind != "" {
				leaves = append(leaves, kind+" := "+name)
			}
			lines = append(lines, rule(fmt.Sprint(9-i), group, action, leaves...)...)
			for s, ownKind := range map[*schema.Node]string{reboot: "rpc-name", alarm: "notification-name"} {
				named := kind == ownKind && (name == "*" || name == s.Name())
				if group != "others" && module != "b" && (kind == "" || named) {
					verdicts[s] = append(verdicts[s], action == "permit")
				}
			}
		}
		running := f.data(lines...)
		if got := f.AuthorizeExec(user("mo"), running, reboot) == nil; got != append(verdicts[reboot], false)[0] {
			t.Fatalf("%q: may reboot: %t", lines, got)
		}
		got := f.Notification(user("mo"), running, tree.Empty(alarm)) != nil
		if got != append(verdicts[alarm], true)[0] {
			t.Fatalf("%q: hears the alarm: %t", lines, got)
		}
	})
}
