package plan

import (
	"fmt"
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/lib/btree"
)

// entries is every wanted entry, counted as often as it is wanted. Nearly all
// are wanted once, and cost nothing beyond their place in the set and their owner's.
type entries struct {
	set dataplane.Set
	// shared lists all the wants of each key that has several.
	shared btree.Map[dataplane.Key, []share]
	owners owners
}

type share struct {
	entry dataplane.Entry
	count int
}

func newEntries() entries {
	return entries{shared: btree.New[dataplane.Key, []share](dataplane.Key.Compare), owners: newOwners()}
}

type entriesEditor struct {
	set    dataplane.Editor
	shared *btree.Editor[dataplane.Key, []share]
	owners ownersEditor
	// contested are the wants that brought a rival entry to a key in this pass. The
	// rivalry may be over by its end, as when two units swap labels.
	contested []want
}

func (e entries) edit(rules []rule) entriesEditor {
	return entriesEditor{set: e.set.Edit(), shared: e.shared.Edit(), owners: e.owners.edit(rules)}
}

func (e *entriesEditor) freeze() entries {
	return entries{e.set.Set(), e.shared.Map(), e.owners.freeze()}
}

func (e *entriesEditor) settle(owner Unit, before, after []dataplane.Entry) {
	unchanged := func(i int) bool { return i < len(before) && i < len(after) && dataplane.Equal(before[i], after[i]) }
	// Most units want a few entries, whose keys then need no allocation.
	removed, added := make([]dataplane.Key, 0, 8), make([]dataplane.Key, 0, 8)
	for i, entry := range before {
		if !unchanged(i) {
			key := entry.Key()
			e.remove(key, entry)
			removed = append(removed, key)
		}
	}
	for i, entry := range after {
		if !unchanged(i) {
			key := entry.Key()
			e.add(key, entry, owner)
			added = append(added, key)
		}
	}
	if slices.Equal(removed, added) {
		return
	}
	for _, key := range removed {
		e.owners.remove(key, owner)
	}
	for _, key := range added {
		e.owners.add(key, owner)
	}
	for i, entry := range after {
		// A unit that wanted a key twice may still want it once.
		if len(removed) > 0 && unchanged(i) {
			e.owners.add(entry.Key(), owner)
		}
	}
}

func (e *entriesEditor) add(key dataplane.Key, entry dataplane.Entry, owner Unit) {
	current := e.set.Put(entry)
	if current == nil {
		return
	}
	shares, ok := e.shared.Get(key)
	shares = slices.Clone(shares)
	if !ok {
		shares = []share{{current, 1}}
	}
	if i := indexOf(shares, entry); i >= 0 {
		shares[i].count++
	} else {
		shares = append(shares, share{entry, 1})
		e.contested = append(e.contested, want{entry, owner})
	}
	e.set.Put(winner(shares))
	e.shared.Set(key, shares)
}

func (e *entriesEditor) remove(key dataplane.Key, entry dataplane.Entry) {
	shares, ok := e.shared.Get(key)
	if !ok {
		e.set.Delete(key)
		return
	}
	shares = slices.Clone(shares)
	i := indexOf(shares, entry)
	shares[i].count--
	if shares[i].count == 0 {
		shares = slices.Delete(shares, i, i+1)
		e.set.Put(winner(shares))
	}
	if len(shares) == 1 && shares[0].count == 1 {
		e.shared.Delete(key)
	} else {
		e.shared.Set(key, shares)
	}
}

func indexOf(shares []share, entry dataplane.Entry) int {
	return slices.IndexFunc(shares, func(s share) bool { return dataplane.Equal(s.entry, entry) })
}

// winner picks among rivals in a way that does not depend on history.
func winner(shares []share) dataplane.Entry {
	best := shares[0].entry
	for _, s := range shares[1:] {
		if s.entry.String() < best.String() {
			best = s.entry
		}
	}
	return best
}

// refuseContradictions is the net under the rules' own checks, which can say
// more: no commit succeeds while one of its entries is lost to a rival.
func (p *Pass) refuseContradictions() {
	if len(p.outcome.Refusals) > 0 {
		return
	}
	for _, newcomer := range p.entries.contested {
		key := newcomer.entry.Key()
		if shares, _ := p.after.entries.shared.Get(key); len(shares) < 2 {
			continue
		}
		first, rival := p.after.rivals(newcomer)
		p.refuse(&tree.Error{
			Tag:  tree.TagInvalidValue,
			Path: p.after.Path(rival.owner),
			Message: fmt.Sprintf("this needs %q, but %s needs %q; the kernel has one %s, so change one of the two",
				rival.entry, p.after.Path(first.owner), first.entry, key),
		})
		return
	}
}

// rivals returns the first want of a contested key, and one that differs from it.
// The newcomer is one of the two, however many others share the key.
func (s *State) rivals(newcomer want) (first, rival want) {
	for other := range s.wants(newcomer.entry.Key()) {
		if first.entry == nil {
			first = other
		}
		if !dataplane.Equal(newcomer.entry, first.entry) {
			return first, newcomer
		}
		if !dataplane.Equal(other.entry, first.entry) {
			return first, other
		}
	}
	panic("plan: " + newcomer.entry.Key().String() + " has rival entries, but no rival owners")
}
