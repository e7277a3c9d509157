package tree

import (
	"iter"
	"strings"

	"github.com/srconfd/srconfd/internal/lib/btree"
	"github.com/srconfd/srconfd/yang/schema"
)

// A Key identifies a list entry. Keys compare as their values do, and the key
// of the leading key leaves is a prefix of the whole. The bytes are valid only
// in this process and must not be stored.
type Key string

// KeyOf makes a key from the values of the key leaves, in the schema's order.
func KeyOf(values ...schema.Value) Key {
	var key Key
	for _, value := range values {
		key += Key(value.Packed())
	}
	return key
}

// Values splits a key of the given list, or the one value of a leaf-list step.
func (k Key) Values(list *schema.Node) []schema.Value {
	leaves := list.Keys()
	if list.Kind() == schema.LeafList {
		leaves = []*schema.Node{list}
	}
	values := make([]schema.Value, 0, len(leaves))
	for i := 0; i < len(leaves) && k != ""; i++ {
		value, size := leaves[i].Type().Unpack(string(k))
		values, k = append(values, value), k[size:]
	}
	return values
}

func compareKeys(a, b Key) int { return strings.Compare(string(a), string(b)) }

// A List is the immutable set of a list's entries. The zero List is empty.
// Two Lists that are == are the very same version.
type List struct{ data *listData }

type listData struct {
	entries btree.Map[Key, *Node] // a keyless list has positions for keys
	order   *order                // only if ordered by the user
	source  Source                // only if lazy, and then there is nothing else
}

func (l List) isLazy() bool { return l.data != nil && l.data.source != nil }

// Len returns the number of entries. A lazy list has to be read to count them.
func (l List) Len() int {
	if !l.isLazy() {
		return l.stored().Len()
	}
	count := 0
	for range l.All() {
		count++
	}
	return count
}

// IsEmpty reports whether there are no entries. It reads one at most.
func (l List) IsEmpty() bool {
	if !l.isLazy() {
		return l.stored().Len() == 0
	}
	for range l.All() {
		return false
	}
	return true
}

// Get returns the entry with the given key, or nil.
func (l List) Get(key Key) *Node {
	if l.isLazy() {
		return l.data.source.Get(key)
	}
	entry, _ := l.stored().Get(key)
	return entry
}

// All iterates in key order, or in the user's order where the schema says so.
// A list without keys keeps the order in which it was built.
func (l List) All() iter.Seq[*Node] { return l.WithPrefix("") }

// WithPrefix iterates, in the order of [List.All], over the entries whose
// leading key leaves are those of prefix.
func (l List) WithPrefix(prefix Key) iter.Seq[*Node] {
	return func(yield func(*Node) bool) {
		switch {
		case l.data == nil:
		case l.data.source != nil:
			readSource(l.data.source, prefix, yield)
		case l.data.order != nil:
			for _, key := range l.data.order.keys.All() {
				if key.hasPrefix(prefix) && !yield(l.Get(key)) {
					return
				}
			}
		default:
			l.data.entries.Ascend(prefix, func(key Key, entry *Node) bool {
				return key.hasPrefix(prefix) && yield(entry)
			})
		}
	}
}

// previous returns the key before the given one in a list ordered by the user,
// or "" for the first.
func (l List) previous(key Key) Key {
	if l.data == nil || l.data.order == nil {
		return ""
	}
	return l.data.order.previous(key)
}

func (k Key) hasPrefix(prefix Key) bool { return strings.HasPrefix(string(k), string(prefix)) }

func (l List) stored() btree.Map[Key, *Node] {
	if l.data == nil {
		return btree.Map[Key, *Node]{}
	}
	return l.data.entries
}

// materialize stores the entries of a lazy list.
func (l List) materialize() List {
	if !l.isLazy() {
		return l
	}
	var editor *listEditor
	for entry := range l.All() {
		if editor == nil {
			editor = editList(entry.schema, List{})
		}
		editor.put(entry)
	}
	if editor == nil {
		return List{}
	}
	return editor.list()
}
