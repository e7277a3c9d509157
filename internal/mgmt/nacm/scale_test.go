package nacm_test

import (
	"fmt"
	"runtime"
	"strconv"
	"testing"

	"github.com/srconfd/srconfd/datastore/tree"
)

// A shape gives the leaves of the i-th of many rules, which all deny.
type shape func(i int) []string

func byKey(i int) []string {
	return []string{fmt.Sprintf("path := /a:top/user[name='u%d'][id='2']", i)}
}

// A crowd is n rules, each in a rule-list and a group of its own, and 10 n entries.
type crowd struct {
	fixture

	running, entries *tree.Node
}

func newCrowd(tb testing.TB, n int, leaves shape) crowd {
	tb.Helper()
	f := newFixture(tb)
	var rules, entries []string
	for i := range n {
		name := "g" + strconv.Itoa(i)
		rules = append(rules, fmt.Sprintf("/nacm/groups/group[name='%s']/user-name := op", name))
		rules = append(rules, rule(name, name, "deny", leaves(i)...)...)
	}
	for i := range 10 * n {
		entries = append(entries, fmt.Sprintf("/top/user[name='u%d'][id='1']/mail := m", i))
	}
	return crowd{f, f.data(append(rules, "/nacm/write-default := permit")...), f.data(entries...)}
}

// edit makes the next decision index the rules anew, as a change of /nacm does.
func (c crowd) edit() { c.CanRead(user("op"), c.data(), nil) }

func (c crowd) read(tb testing.TB) {
	tb.Helper()
	top, list := c.Root().MustFind("/a:top"), c.Root().MustFind("/a:top/user")
	got := c.Readable(user("op"), c.running, c.entries).Child(top).List(list).Len()
	if got != c.entries.Child(top).List(list).Len() {
		tb.Fatalf("only %d entries are readable", got)
	}
}

func (c crowd) write(tb testing.TB) {
	tb.Helper()
	// Beside the leaf, each entry is a change of its own. Without it, they are one subtree.
	for _, before := range []*tree.Node{c.data(), c.data("/top/open := 1")} {
		if err := c.AuthorizeWrite(user("op"), c.running, before, c.entries); err != nil {
			tb.Fatal(err)
		}
	}
}

func (c crowd) notify(tb testing.TB) {
	tb.Helper()
	alarm := tree.Empty(c.Root().MustFind("/a:alarm"))
	for range c.entries.Child(c.Root().MustFind("/a:top")).List(c.Root().MustFind("/a:top/user")).All() {
		if c.Notification(user("op"), c.running, alarm) == nil {
			tb.Fatal("the alarm is denied")
		}
	}
}

func allocatedBytes(work func()) float64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return float64(after.TotalAlloc - before.TotalAlloc)
}

// It is not parallel, since it counts the allocations of the whole process.
func TestCostFollowsRulesPlusEntries(t *testing.T) {
	for name, leaves := range map[string]shape{
		"whole keys": byKey,
		"partial keys": func(i int) []string {
			return []string{fmt.Sprintf("path := /a:top/user[name='u%d']/b:extra", i)}
		},
		"the same path": func(int) []string { return []string{"path := /a:top/user[id='1']/b:extra"} },
		"modules": func(i int) []string {
			return []string{"module-name := " + []string{"b", "m" + strconv.Itoa(i)}[i%2]}
		},
		"names": func(i int) []string { return []string{"notification-name := n" + strconv.Itoa(i)} },
	} {
		small, large := newCrowd(t, 20, leaves), newCrowd(t, 200, leaves)
		works := map[string]func(crowd, testing.TB){"read": crowd.read, "write": crowd.write, "notify": crowd.notify}
		for what, work := range works {
			cost := func(c crowd) float64 {
				c.edit()
				return allocatedBytes(func() { work(c, t) })
			}
			if ratio := cost(large) / cost(small); ratio > 15 {
				t.Errorf("%s, %s: ten times the rules and entries allocate %.0f times as much", name, what, ratio)
			}
		}
		consulted := func(c crowd) int {
			return c.Consulted(user("op"), c.running, c.path("/top/user[name='u1'][id='1']/extra/y"))
		}
		if consulted(large) != consulted(small) {
			t.Errorf("%s: a decision consults %d things, and %d with ten times the rules",
				name, consulted(small), consulted(large))
		}
	}
}

// benchmarkScale includes the indexing of the rules in each round.
func benchmarkScale(b *testing.B, work func(crowd, testing.TB)) {
	b.Helper()
	const rounds = 20 // so that even one iteration is long enough to measure
	for _, n := range []int{100, 1000} {
		b.Run(fmt.Sprint("N=", n), func(b *testing.B) {
			c := newCrowd(b, n, byKey)
			runtime.GC()
			for b.Loop() {
				for range rounds {
					c.edit()
					work(c, b)
				}
			}
		})
	}
}

func BenchmarkScaleRead(b *testing.B) { benchmarkScale(b, crowd.read) }

func BenchmarkScaleWrite(b *testing.B) { benchmarkScale(b, crowd.write) }
