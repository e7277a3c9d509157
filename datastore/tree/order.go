package tree

import (
	"cmp"
	"encoding/binary"
	"math"

	"github.com/srconfd/srconfd/internal/lib/btree"
	"github.com/srconfd/srconfd/yang/schema"
)

// Ranks start in the middle and far apart, leaving room on every side.
const (
	firstRank = 1 << 63
	rankStep  = 1 << 32
)

// An order gives each entry of a user-ordered list a rank, so that an insert
// touches a few tree nodes and never the whole list.
type order struct {
	ranks btree.Map[Key, uint64]
	keys  btree.Map[uint64, Key]
}

func (o *order) previous(key Key) Key {
	rank, ok := o.ranks.Get(key)
	if !ok {
		return ""
	}
	_, before, _ := o.keys.Floor(rank - 1)
	return before
}

// A listEditor makes the next version of a list.
type listEditor struct {
	base    List
	keyless bool
	entries *btree.Editor[Key, *Node]
	ranks   *btree.Editor[Key, uint64] // these two only if ordered by the user
	keys    *btree.Editor[uint64, Key]
}

func editList(s *schema.Node, base List) *listEditor {
	e := &listEditor{base: base.materialize(), keyless: len(s.Keys()) == 0}
	if data := e.base.data; data != nil {
		e.entries = data.entries.Edit()
		if data.order != nil {
			e.ranks, e.keys = data.order.ranks.Edit(), data.order.keys.Edit()
		}
		return e
	}
	e.entries = btree.New[Key, *Node](compareKeys).Edit()
	if s.OrderedByUser() && !e.keyless {
		e.ranks, e.keys = btree.New[Key, uint64](compareKeys).Edit(), btree.New[uint64, Key](cmp.Compare).Edit()
	}
	return e
}

func (e *listEditor) list() List {
	if e.entries.Len() == 0 {
		return List{}
	}
	data := listData{entries: e.entries.Map()}
	base := e.base.data
	if e.ranks != nil {
		data.order = &order{e.ranks.Map(), e.keys.Map()}
		if base != nil && base.order.ranks.Same(data.order.ranks) {
			data.order = base.order
		}
	}
	if base != nil && base.entries.Same(data.entries) && base.order == data.order {
		return e.base
	}
	return List{&data}
}

// put stores entry in the place of the one with its key, or else at the end.
func (e *listEditor) put(entry *Node) (replaced bool) {
	key := entry.Key()
	if e.keyless {
		key = Key(binary.BigEndian.AppendUint64(nil, uint64(e.entries.Len())))
	}
	if e.base.data != nil {
		if old, _ := e.entries.Get(key); old == entry {
			return true
		}
	}
	_, replaced = e.entries.Set(key, entry)
	if !replaced && e.ranks != nil {
		e.insertAfter(key, e.last())
	}
	return replaced
}

func (e *listEditor) remove(key Key) {
	e.entries.Delete(key)
	if e.ranks != nil {
		e.unrank(key)
	}
}

func (e *listEditor) last() Key {
	_, key, _ := e.keys.Peek().Last()
	return key
}

func (e *listEditor) previous(key Key) Key {
	return (&order{e.ranks.Peek(), e.keys.Peek()}).previous(key)
}

// move puts an entry right after another, or first if after is "".
func (e *listEditor) move(key, after Key) {
	if key != after && e.previous(key) != after {
		e.unrank(key)
		e.insertAfter(key, after)
	}
}

func (e *listEditor) unrank(key Key) {
	if rank, ok := e.ranks.Delete(key); ok {
		e.keys.Delete(rank)
	}
}

// insertAfter ranks key. Where two neighbours leave no gap, it spreads out the
// shortest run of n successors that spans more than n*n ranks, which costs
// O(log n) amortised (Dietz and Sleator's order maintenance).
func (e *listEditor) insertAfter(key, after Key) {
	low, _ := e.ranks.Get(after)
	high, run := uint64(math.MaxUint64), []Key{key}
	roomy := func(high uint64) bool { return high-low > uint64(len(run)*len(run)) }
	for rank, next := range e.keys.Peek().From(low + 1) {
		if roomy(rank) {
			high = rank
			break
		}
		run = append(run, next)
	}
	step := (high - low) / uint64(len(run)+1)
	switch {
	case e.keys.Len() == 0:
		low, step = firstRank, rankStep
	case !roomy(high): // the top of the range is used up: rank everything anew
		var head []Key
		for rank, earlier := range e.keys.Peek().All() {
			if rank <= low {
				head = append(head, earlier)
			}
		}
		run, low, step = append(head, run...), firstRank, rankStep
	case high == math.MaxUint64:
		step = min(step, rankStep)
	case low == 0:
		step = min(step, rankStep)
		low = high - step*uint64(len(run)+1)
	}
	for _, k := range run {
		e.unrank(k)
	}
	for _, k := range run {
		low += step
		e.ranks.Set(k, low)
		e.keys.Set(low, k)
	}
}
