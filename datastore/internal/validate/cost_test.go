package validate

import (
	"fmt"
	"testing"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/test/treetest"
	"github.com/srconfd/srconfd/yang/schema"
)

const costModule = `module m { yang-version 1.1; namespace "urn:m"; prefix m;
	list link { key name; leaf name { type string; } leaf note { type string; } }
	list policy { key id; unique color; leaf id { type uint32; } leaf color { type uint32; }
		leaf note { type string; } }
	list zone { key id; leaf id { type uint32; } }
	list steer { key id; leaf id { type uint32; must "not(/zone[id = current()])"; }
		leaf link { type leafref { path "/link/name"; } mandatory true; }
		leaf policy { type leafref { path "/policy/id"; } must ". != 0"; }
		leaf color { when "../policy"; type leafref { path "/policy[id = current()/../policy]/color"; } } }
	list paint { key id; leaf id { type uint32; } leaf color { type leafref { path "/policy/color"; } } } }`

// large returns a valid tree with n entries in each of the lists.
func large(s *schema.Schema, n int, lists ...string) *tree.Node {
	root := tree.Rebuild(treetest.Tree(s, "/link[name='a']", "/link[name='spare']"))
	for _, name := range lists {
		list := s.Root().ChildrenNamed(name)[0]
		for i := range n {
			entry := tree.Build(list)
			for _, leaf := range list.Children() {
				switch leaf.Name() {
				case "link", "note":
					entry.Set(leaf, schema.StringValue("a"))
				default:
					entry.Set(leaf, schema.UintValue(uint64(i+1)))
				}
			}
			root.Add(entry.Node())
		}
	}
	return root.Node()
}

// Every node that is visited takes an allocation, so those measure the work.
func TestChangeCostsWhatItChanges(t *testing.T) {
	for _, edit := range []string{
		"/link[name='b']",
		"/link[name='a']/note changed",
		"/steer[id='0']/link a\n/steer[id='0']/policy 7\n/steer[id='0']/color 7",
		"/steer[id='5']/policy 6\n/steer[id='5']/color 6",
		"-/steer[id='5']",
		"/policy[id='5']/note changed",
		"/policy[id='0']/color 0",
		"-/link[name='spare']",
		"/zone[id='0']",
	} {
		var costs []float64
		for _, n := range []int{100, 5000} {
			s, v := load(t, costModule)
			before := large(s, n, "policy", "steer")
			after := treetest.Edit(before, edit)
			costs = append(costs, testing.AllocsPerRun(2, func() {
				if err := v.Change(before, v.Prune(before, after, &tree.Edit{})); err != nil {
					t.Fatal(err)
				}
			}))
		}
		if costs[1] > costs[0]+20 {
			t.Errorf("%q: %v allocations at 100 entries, %v at 5,000", edit, costs[0], costs[1])
		}
	}
}

func TestReferencesToPlainLeavesAreNotQuadratic(t *testing.T) {
	const n = 1000
	s, v := load(t, costModule)
	root := large(s, n, "policy", "paint")
	cost := testing.AllocsPerRun(1, func() {
		if err := v.All(root); err != nil {
			t.Fatal(err)
		}
	})
	if cost > 50*n {
		t.Errorf("%v allocations for %d references", cost, n)
	}
}

func BenchmarkChange(b *testing.B) {
	s, v := load(b, costModule)
	for _, n := range []int{1000, 100_000} {
		full := large(s, n, "policy", "steer")
		for name, before := range map[string]*tree.Node{
			"bulk": treetest.Tree(s), "edit": treetest.Edit(full, "-/steer[id='5']"),
		} {
			b.Run(fmt.Sprint(name, "/", n), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					if err := v.Change(before, full); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
