package tree

import (
	"slices"

	"github.com/srconfd/srconfd/internal/lib/btree"
)

// Share returns a tree equal to fresh that has the nodes of old wherever the
// two agree, and is old itself if they agree everywhere. Later diffs against
// old are then cheap.
func Share(old, fresh *Node) *Node {
	old, fresh = old.force(), fresh.force()
	switch {
	case old == nil || fresh == nil || old == fresh:
		return fresh
	case len(old.branches) == 0 || len(fresh.branches) == 0:
		if old.leaves == fresh.leaves && len(old.branches) == len(fresh.branches) {
			return old
		}
		return fresh
	}
	shared := *fresh
	shared.branches = slices.Clone(fresh.branches)
	for i := range shared.branches {
		br := &shared.branches[i]
		was := old.branch(br.schema)
		br.node, br.list = Share(was.node, br.node), shareList(was, br.list)
	}
	if old.leaves == shared.leaves && slices.Equal(old.branches, shared.branches) {
		return old
	}
	return &shared
}

func shareList(was branch, fresh List) List {
	old := was.list
	if old.data == nil || fresh.data == nil || old.isLazy() || fresh.isLazy() || len(was.schema.Keys()) == 0 {
		return fresh
	}
	e := editList(was.schema, old)
	var placed []Key
	for c := range btree.Diff(old.stored(), fresh.stored()) {
		if c.New == nil {
			e.remove(c.Key)
		} else if entry := Share(c.Old, c.New); entry != c.Old && !e.put(entry) && e.ranks != nil {
			placed = append(placed, c.Key)
		}
	}
	if order := fresh.data.order; order != nil {
		placed = append(placed, movedKeys(old, fresh)...)
		order.sort(placed)
		for _, key := range placed {
			e.move(key, order.previous(key))
		}
	}
	return e.list()
}
