package validate

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/test/treetest"
)

// randomEdit returns lines that add, change, remove or move something in the
// test module. Values come from small sets, so that they often collide.
func randomEdit(intN func(int) int) string {
	pick := func(options ...string) string { return options[intN(len(options))] }
	number, name := func() string { return pick("1", "2", "3") }, func() string { return pick("a", "b", "c") }
	port, route := "/net/port[name='"+name()+"']", "/net/route[id='"+number()+"']"
	unit := port + "/unit[id='" + pick("1", "2") + "']"
	line := pick(
		"/net/limit "+number(), "/net/mode "+pick("a", "b"), "/net/level "+number(), "/net/boost 1",
		port, port+"/kind "+pick("wired", "fibre", "radio"), port+"/slot 1", port+"/place/row "+pick("1", "2"),
		port+"/cable/length 1", port+"/kind fibre\n"+port+"/cable/length 1", port+"/kind radio\n"+port+"/channel 1",
		port+"/power "+number(), unit, unit+"/tag "+number(),
		route, route+"/port "+name(), route+"/unit "+number(), route+"/tag "+number(), route+"/loose "+name(),
		route+"/either "+pick("1", "2", "none"), route+"/avoid "+name(), route+"/fast", route+"/first",
		"/net/group", "/net/group/member "+name(), "/net/group/auto\n/net/group/member "+name(),
		"/net/group/leader "+name(), "/net/group/leader a\n/net/group/member a",
		"/net/group/rank 1", "/net/group/timers/hold "+number(),
		"/net/rate "+number(), "/net/source 1", "/net/hard", "/net/soft", "/net/follows "+number(),
		"/net/watch /v:"+pick(port, unit+"/tag", "/net/level", "/net/rate", "/net/group/member[.='a']")[1:],
		"/net/audit/owner me\n"+port,
	)
	if intN(4) == 0 {
		return "-" + strings.Fields(line)[0]
	}
	return line
}

func TestChangeFindsWhatAllFinds(t *testing.T) {
	t.Parallel()
	s, v := load(t, testModule)
	routes, _ := s.Find("/v:net/route")
	rapid.Check(t, func(t *rapid.T) {
		intN := func(n int) int { return int(rapid.Uint32().Draw(t, "choice")*2654435761>>8) % n }
		root := treetest.Tree(s)
		for range 150 {
			next := root
			for range 1 + intN(2) {
				next = treetest.Edit(next, randomEdit(intN))
			}
			entries := slices.Collect(next.At(tree.PathTo(routes.Parent())).List(routes).All())
			if len(entries) > 1 && intN(8) == 0 {
				next = tree.Update(next, tree.PathTo(routes.Parent()), func(b *tree.Builder) {
					b.Move(routes, entries[1].Key(), "")
				})
			}
			want := describe(v.All(next))
			if diff := cmp.Diff(want, describe(v.Change(root, next))); diff != "" {
				t.Fatalf("from %q\nto %q\n%s", treetest.Lines(root), treetest.Lines(next), diff)
			}
			pruned := v.Prune(root, next, &tree.Edit{})
			if left := fmt.Sprint(describe(v.All(pruned))); strings.Contains(left, "is allowed only when") {
				t.Fatalf("from %q\nto %q\nPrune leaves %s", treetest.Lines(root), treetest.Lines(next), left)
			}
			if want == nil {
				root = next
			}
		}
	})
}

// The index of a long list outlives refused changes and serves every instance of the list.
func TestUniqueIndexAgreesWithAScan(t *testing.T) {
	t.Parallel()
	s, v := load(t, `module m { namespace "urn:m"; prefix m;
		list zone { key id; leaf id { type uint8; }
			list host { key id; unique number; leaf id { type uint8; } leaf number { type uint8; default 0; } } } }`)
	start := treetest.Tree(s)
	for i := range 4 * minIndexed {
		start = treetest.Edit(start, fmt.Sprintf("/zone[id='%d']/host[id='%d']/number %[2]d", i%2, i/2))
	}
	rapid.Check(t, func(t *rapid.T) {
		root, small := start, rapid.IntRange(0, 3*minIndexed)
		for range 10 {
			host := fmt.Sprintf("/zone[id='%d']/host[id='%d']", small.Draw(t, "zone")%2, small.Draw(t, "host"))
			edits := []string{"-" + host, "-" + host + "/number", fmt.Sprint(host, "/number ", small.Draw(t, "number"))}
			next := treetest.Edit(root, rapid.SampledFrom(edits).Draw(t, "edit"))
			want := describe(v.All(next))
			if diff := cmp.Diff(want, describe(v.Change(root, next))); diff != "" {
				t.Fatal(diff)
			}
			if want == nil {
				root = next
			}
		}
	})
}
