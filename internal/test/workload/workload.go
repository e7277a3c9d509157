// Package workload generates large configurations and small edits of them, for
// the benchmarks and for the tests that count what an edit costs.
package workload

import (
	"fmt"
	"net/netip"
	"strings"
)

// MaxEntries is the most that a [List] can hold, so that both versions of every
// entry have labels of their own.
const MaxEntries = 400_000

// A List is one kind of configuration that can grow large. All texts are XML:
// the content of a <config> or of a subtree <filter>.
type List struct {
	Name string
	// Rules are access rules to commit before the list, or empty.
	Rules string
	// State returns the query for the state of entry i.
	State func(i int) Query

	base           string // what the entries need around them
	loaded, edited entries
}

// A Query asks for the state of one entry.
type Query struct {
	Filter string

	key       string // the value of a key leaf
	installed string // text that the reply has only if an entry is installed
}

// Check requires the reply to show that entry, installed, and no other.
func (q Query) Check(reply string) error {
	for _, want := range []string{">" + q.key + "<", q.installed} {
		if n := strings.Count(reply, want); n != 1 {
			return fmt.Errorf("the reply has %s %d times, not once: %.2000s", want, n, reply)
		}
	}
	return nil
}

type entries struct {
	wrap func(entries string) string
	// entry returns entry i in version 0 or 1, which forward differently.
	entry func(i, version int) string
}

// Load returns a configuration with n entries.
func (l List) Load(n int) string {
	var all strings.Builder
	for i := range n {
		all.WriteString(l.loaded.entry(i, 0))
	}
	return l.base + l.loaded.wrap(all.String())
}

// Add returns an edit that adds entry i to a smaller Load.
func (l List) Add(i int) string { return l.loaded.wrap(l.loaded.entry(i, 0)) }

// Remove returns an edit that undoes Add(i).
func (l List) Remove(i int) string {
	var marked strings.Builder
	for rest := l.loaded.entry(i, 0); rest != ""; { // an entry may be several elements
		name, _, _ := strings.Cut(rest[1:], ">")
		var content string
		content, rest, _ = strings.Cut(rest[len(name)+2:], "</"+name+">")
		fmt.Fprintf(&marked, `<%s xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0" nc:operation="delete">%s</%[1]s>`,
			name, content)
	}
	return l.loaded.wrap(marked.String())
}

// Edit returns the k-th of an endless series of edits to Load(n). Each changes one entry.
func (l List) Edit(k, n int) string { return l.edited.wrap(l.edited.entry(Spread(k, n), (k/n+1)%2)) }

// Spread returns the k-th of a series that visits each of 0 to n-1 in turn, in
// an order that gives caches no help.
func Spread(k, n int) int {
	stride := 7919 // a prime
	if n%stride == 0 {
		stride = 1
	}
	return k * stride % n
}

// Host returns the i-th /32 of 10.0.0.0/8.
func Host(i int) netip.Prefix {
	return netip.PrefixFrom(netip.AddrFrom4([4]byte{10, byte(i >> 16), byte(i >> 8), byte(i)}), 32)
}

// in nests content in the elements of a path. A step is NAME, or MODULE:NAME where the module changes.
func in(path string, content ...any) string {
	step, rest, nested := strings.Cut(path, "/")
	inner := fmt.Sprint(content...)
	if nested {
		inner = in(rest, inner)
	}
	if module, name, qualified := strings.Cut(step, ":"); qualified {
		return "<" + name + ` xmlns="` + namespace(module) + `">` + inner + "</" + name + ">"
	}
	return "<" + step + ">" + inner + "</" + step + ">"
}

// identity returns a leaf whose value is an identity of a module.
func identity(leaf, module, name string) string {
	return "<" + leaf + ` xmlns:i="` + namespace(module) + `">i:` + name + "</" + leaf + ">"
}

func namespace(module string) string {
	if name, ours := strings.CutPrefix(module, "srconfd-"); ours {
		return "urn:srconfd:" + name
	}
	return "urn:ietf:params:xml:ns:yang:" + module
}
