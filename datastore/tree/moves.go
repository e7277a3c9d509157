package tree

import (
	"cmp"
	"slices"
	"sort"

	"github.com/srconfd/srconfd/internal/lib/btree"
)

// movedKeys returns as few entries as possible whose moving turns the order of
// one stored list into the other's.
//
// From ABCD to BCDA the old ranks, read in the new order, are 2 3 4 1. Their
// longest rising run, BCD, stays put, and A has moved.
func movedKeys(a, b List) []Key {
	if a.data == nil || b.data == nil || a.data.order == b.data.order {
		return nil
	}
	before, after := a.data.order, b.data.order
	var reranked []Key
	for c := range btree.Diff(before.ranks, after.ranks) {
		if c.HasOld && c.HasNew {
			reranked = append(reranked, c.Key)
			if len(reranked) > 1 {
				return outsideLongestRun(before, after)
			}
		}
	}
	// Entries that kept their rank kept their order, so the usual edit is
	// settled without reading the list.
	if len(reranked) == 1 && before.previousIn(after, reranked[0]) == after.previousIn(before, reranked[0]) {
		return nil
	}
	return reranked
}

// previousIn returns the nearest entry before key that other has too.
func (o *order) previousIn(other *order, key Key) Key {
	for {
		key = o.previous(key)
		if _, shared := other.ranks.Get(key); shared || key == "" {
			return key
		}
	}
}

func (o *order) sort(keys []Key) {
	type ranked struct {
		rank uint64
		key  Key
	}
	items := make([]ranked, len(keys))
	for i, key := range keys {
		rank, _ := o.ranks.Get(key)
		items[i] = ranked{rank, key}
	}
	slices.SortFunc(items, func(a, b ranked) int { return cmp.Compare(a.rank, b.rank) })
	for i, item := range items {
		keys[i] = item.key
	}
}

func outsideLongestRun(before, after *order) []Key {
	type item struct {
		key      Key
		rank     uint64
		previous int // in the best run that ends here
	}
	var (
		items []item
		tails []int // tails[n] ends the run of n+1 items that ends lowest
	)
	for _, key := range after.keys.All() {
		rank, shared := before.ranks.Get(key)
		if !shared {
			continue
		}
		n := sort.Search(len(tails), func(i int) bool { return items[tails[i]].rank > rank })
		previous := -1
		if n > 0 {
			previous = tails[n-1]
		}
		if n == len(tails) {
			tails = append(tails, 0)
		}
		tails[n] = len(items)
		items = append(items, item{key, rank, previous})
	}
	var moved []Key
	stays := tails[len(tails)-1]
	for i, it := range slices.Backward(items) {
		if i == stays {
			stays = it.previous
		} else {
			moved = append(moved, it.key)
		}
	}
	return moved
}
