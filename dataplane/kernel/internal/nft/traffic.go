package nft

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
	"github.com/srconfd/srconfd/internal/lib/recent"
)

// Traffic is the traffic tables as the kernel has them, without the values of counters, and
// without the set of labels, which may have a million members.
type Traffic struct {
	tables  []family // that exist
	damaged bool     // so far from ours that they count as empty, and the next write replaces them
	// unsettled is set while the shared chains may differ from layout.
	unsettled bool
	// labelsDue is set while a label of ours may lack its counter.
	labelsDue bool
	// talliesDue is set once binding labels have lost their numbers.
	talliesDue bool

	objects  map[string][]family
	elements [sets]map[string]element   // by key; not those of setLabels
	chains   map[chainID][]nlsock.Value // the rules of the shared ones
	ports    map[string]struct{}
	marks    marks

	// The rest follows from the elements.
	tallies     map[string]tally // by name
	users       map[string]int   // of each object
	shapes      map[shape]int
	bound       map[uint32]int // the tallies of each binding label
	bindingsOf  map[uint32]int // the binding labels that have each mark
	lastBinding uint32
	withdrawn   *recent.Set[string]
}

func noTraffic() *Traffic {
	t := &Traffic{
		objects: map[string][]family{}, chains: map[chainID][]nlsock.Value{}, ports: map[string]struct{}{},
		tallies: map[string]tally{}, users: map[string]int{}, shapes: map[shape]int{},
		bound: map[uint32]int{}, bindingsOf: map[uint32]int{}, withdrawn: &recent.Set[string]{},
	}
	for s := range t.elements {
		t.elements[s] = map[string]element{}
	}
	return t
}

// A tally is where the elements of a dataplane.Tally are.
type tally struct {
	shape shape
	label uint32 // the binding label, or 0
	key   string
}

// comment lets parseTally find the tally again after a restart.
func (t tally) comment(name string) string {
	return fmt.Sprintf("%x %d %s", t.shape.pack(), t.label, name)
}

func parseTally(e element) (name string, t tally, ok bool) {
	words := strings.SplitN(e.comment, " ", 3)
	var packed uint32
	if _, err := fmt.Sscanf(e.comment, "%x %d", &packed, &t.label); err != nil || len(words) < 3 {
		return "", t, false
	}
	t.key = e.key
	t.shape, ok = unpackShape(packed)
	return words[2], t, ok
}

// addTo changes a count that is absent while it is zero, and reports whether it came or went.
func addTo[K comparable](counts map[K]int, key K, n int) bool {
	before := len(counts)
	counts[key] += n
	if counts[key] == 0 {
		delete(counts, key)
	}
	return len(counts) != before
}

// enter adds an element to the record, or with n of -1 takes it out.
func (t *Traffic) enter(s set, e element, n int) {
	wasEmpty := len(t.elements[s]) == 0
	if n > 0 {
		t.elements[s][e.key] = e
	} else {
		delete(t.elements[s], e.key)
	}
	t.unsettled = t.unsettled || wasEmpty != (len(t.elements[s]) == 0)
	if e.object != "" {
		addTo(t.users, e.object, n)
	}
	if s == setBindings {
		addTo(t.bindingsOf, e.mark, n)
	}
}

// enterTally adds a tally to the record, or with n of -1 takes it out.
func (t *Traffic) enterTally(name string, one tally, n int) {
	if n > 0 {
		t.tallies[name] = one
	} else {
		delete(t.tallies, name)
	}
	t.unsettled = addTo(t.shapes, one.shape, n) || t.unsettled
	if one.label != 0 {
		addTo(t.bound, one.label, n)
	}
}

// locate returns where a tally belongs.
func (t *Traffic) locate(e dataplane.Tally) tally {
	s := shapeOf(e)
	return tally{s, e.InLabel, s.key(e, t.elements[setBindings][labelKey(e.InLabel)].mark)}
}

// portElement returns the element that stands for a port in the inet table, and records its marks.
func portElement(p dataplane.CountedPort) (set, element) {
	e := element{key: linkKey(p.Link), comment: fmt.Sprintf("%#x/%#x", p.Mark, p.Mask)}
	if p.FromVPN == "" {
		return setCore, e
	}
	e.object = objectName(p.FromVPN)
	return setFromVPN, e
}

func vrfElement(v dataplane.CountedVRF) element {
	return element{key: linkKey(v.VRF), object: objectName(v.ToVPN)}
}

// Damaged reports whether the next write replaces the tables, so that all entries must be written again.
func (t *Traffic) Damaged() bool { return t.damaged }

// Disturb tells of another program's change, which may have been to the labels. The ports then
// count as altered, so that they are written again.
func (t *Traffic) Disturb() { t.unsettled = true }

// TakeTalliesDue reports whether a write of ports has altered tallies, and forgets that it has.
func (t *Traffic) TakeTalliesDue() bool {
	due := t.talliesDue
	t.talliesDue = false
	return due
}

// isEmpty reports whether the tables exist, and hold no entry.
func (t *Traffic) isEmpty() bool {
	counters := len(t.objects)
	if t.objects[noObject] != nil {
		counters--
	}
	return len(t.tables) > 0 && counters+len(t.ports)+len(t.elements[setToVPN])+len(t.tallies) == 0
}

// has reports whether anything is at a key. The Counter without a name stands
// for tables that hold no entry, so that they are removed like any leftover.
func (t *Traffic) has(key dataplane.Key) (ok bool) {
	switch name := key.Name(); key.Kind() {
	case dataplane.KindCounter:
		ok = name != "" && t.objects[objectName(name)] != nil || name == "" && t.isEmpty()
	case dataplane.KindCountedPort:
		_, ok = t.ports[name]
	case dataplane.KindCountedVRF:
		_, ok = t.elements[setToVPN][linkKey(name)]
	case dataplane.KindTally:
		_, ok = t.tallies[name]
	}
	return ok
}

// holds reports whether the objects and elements of an entry are right. Wrong shared chains
// are put down to the ports or, without any, to everything.
func (t *Traffic) holds(entry dataplane.Entry) bool {
	if t.unsettled && (len(t.ports) == 0 || entry.Key().Kind() == dataplane.KindCountedPort) {
		return false
	}
	switch e := entry.(type) {
	case dataplane.Counter:
		return len(t.objects[objectName(e.Name)]) == len(families())
	case dataplane.CountedPort:
		s, want := portElement(e)
		return t.elements[s][want.key] == want
	case dataplane.CountedVRF:
		return t.elements[setToVPN][linkKey(e.VRF)] == vrfElement(e)
	case dataplane.Tally:
		want := t.locate(e)
		lists, policies := tallyMaps(want.shape.family())
		return t.tallies[e.Key().Name()] == want && t.elements[lists][want.key].object == objectName(e.List) &&
			t.elements[policies][want.key].object == objectName(e.Policy)
	}
	return false
}

func opaqueTraffic(key dataplane.Key) dataplane.Entry {
	return dataplane.Opaque{At: key, Description: "in nftables"}
}

// Entries lists the entries of one kind, each as a dataplane.Opaque.
func (t *Traffic) Entries(kind dataplane.Kind) []dataplane.Entry {
	var entries []dataplane.Entry
	add := func(key dataplane.Key) {
		if t.has(key) {
			entries = append(entries, opaqueTraffic(key))
		}
	}
	switch kind {
	case dataplane.KindCounter:
		add(dataplane.Counter{}.Key())
		for object := range t.objects {
			if name, ok := strings.CutPrefix(object, objectPrefix); ok {
				add(dataplane.Counter{Name: name}.Key())
			}
		}
	case dataplane.KindCountedPort:
		for link := range t.ports {
			add(dataplane.CountedPort{Link: link}.Key())
		}
	case dataplane.KindCountedVRF:
		for key := range t.elements[setToVPN] {
			add(dataplane.CountedVRF{VRF: nlsock.Value(key).Text()}.Key())
		}
	case dataplane.KindTally:
		for name := range t.tallies {
			add(dataplane.TallyKey(name))
		}
	}
	return entries
}

// settled reports whether the shared chains are those of layout.
func (t *Traffic) settled() bool { return maps.EqualFunc(t.chains, t.layout(), sameRules) }

// index derives the rest of the record from the elements that were read.
func (t *Traffic) index() {
	for _, s := range []set{setCore, setFromVPN} {
		for key, e := range t.elements[s] {
			var m marks
			t.ports[nlsock.Value(key).Text()] = struct{}{}
			if _, err := fmt.Sscanf(e.comment, "0x%x/0x%x", &m.flag, &m.mask); err == nil {
				t.marks = m
			}
		}
	}
	for _, s := range []set{setLists, setPolicies, setLabelLists, setLabelPolicies} {
		for _, e := range t.elements[s] {
			name, one, ok := parseTally(e)
			known, twice := t.tallies[name]
			if !ok || one.shape.family() != s.family() || twice && known != one {
				t.damaged = true
			} else if !twice {
				t.enterTally(name, one, 1)
			}
		}
	}
	oldestFirst := func(a, b element) int { return strings.Compare(a.comment, b.comment) }
	for _, e := range slices.SortedFunc(maps.Values(t.elements[setWithdrawn]), oldestFirst) {
		t.withdrawn.Add(e.key)
	}
	t.unsettled, t.labelsDue = !t.settled(), true
}
