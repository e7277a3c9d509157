package plan

import (
	"slices"

	"github.com/srconfd/srconfd/internal/lib/btree"
)

// A dependency is one read by a unit: of the rows whose key begins with key or,
// for a lookup, of the prefixes that cover key and are at least shortest long.
type dependency struct {
	table    tableID
	lookup   bool
	key      Key
	shortest uint8
}

// watchers knows which units to wake when a row of one table changes.
type watchers struct {
	name string
	// followers are the rules that run for each key of the table.
	followers []ruleID
	// everyUnit are the rules in which some unit has read the whole table. All
	// their units wake, which saves an index entry for each.
	everyUnit []ruleID
	readers   btree.Map[rowKey, struct{}]
	// lengths has a bit for each length of key in readers; the top bit stands
	// for all longer ones.
	lengths uint64
	lookups btree.Map[rowKey, uint8]

	// Only while a pass holds it:
	readersEditor *btree.Editor[rowKey, struct{}]
	lookupsEditor *btree.Editor[rowKey, uint8]
	woken         map[Key]struct{}
}

func newWatchers(name string) watchers {
	return watchers{
		name:    name,
		readers: btree.New[rowKey, struct{}](compareRowKeys),
		lookups: btree.New[rowKey, uint8](compareRowKeys),
	}
}

func (w *watchers) fork() watchers {
	forked := *w
	forked.readersEditor, forked.lookupsEditor = w.readers.Edit(), w.lookups.Edit()
	return forked
}

func (w *watchers) freeze() {
	w.readers, w.lookups = w.readersEditor.Map(), w.lookupsEditor.Map()
	w.readersEditor, w.lookupsEditor, w.woken = nil, nil, nil
}

func lengthBit(length int) uint64 { return 1 << min(length, 63) }

func (w *watchers) add(d dependency, reader Unit) {
	switch {
	case d.lookup:
		w.lookupsEditor.Set(rowKey{d.key, reader}, d.shortest)
	case d.key == "":
		if !slices.Contains(w.everyUnit, reader.rule) {
			w.everyUnit = append(slices.Clip(w.everyUnit), reader.rule)
		}
	default:
		w.readersEditor.Set(rowKey{d.key, reader}, struct{}{})
		w.lengths |= lengthBit(len(d.key))
	}
}

func (w *watchers) remove(d dependency, reader Unit) {
	if d.lookup {
		w.lookupsEditor.Delete(rowKey{d.key, reader})
	} else if d.key != "" {
		w.readersEditor.Delete(rowKey{d.key, reader})
	}
}

// wake schedules every unit that has read the row at key. All writers run
// before any reader, so the indexes are still as the pass found them.
func (w *watchers) wake(p *Pass, key Key) {
	for _, rule := range w.everyUnit {
		p.agenda[rule].all = true
	}
	if w.readers.Len() > 0 {
		for length := 1; length <= len(key); length++ {
			if w.lengths&lengthBit(length) != 0 {
				w.wakeReaders(p, key[:length])
			}
		}
	}
	if w.lookups.Len() > 0 {
		w.wakeLookups(p, key)
	}
}

func (w *watchers) wakeReaders(p *Pass, prefix Key) {
	if _, done := w.woken[prefix]; done {
		return
	}
	w.readers.Ascend(rowKey{key: prefix}, func(at rowKey, _ struct{}) bool {
		if at.key != prefix {
			return false
		}
		if w.woken == nil {
			w.woken = map[Key]struct{}{}
		}
		w.woken[prefix] = struct{}{}
		p.schedule(at.owner)
		return true
	})
}

func (w *watchers) wakeLookups(p *Pass, key Key) {
	changed := decodeScopedPrefix(key)
	w.lookups.Ascend(rowKey{key: key}, func(at rowKey, shortest uint8) bool {
		if !changed.covers(decodeScopedPrefix(at.key)) {
			return false
		}
		if changed.prefix.Bits() >= int(shortest) {
			p.schedule(at.owner)
		}
		return true
	})
}
