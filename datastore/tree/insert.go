package tree

import (
	"slices"

	"github.com/srconfd/srconfd/yang/schema"
)

// anchored checks that the entry which an insert refers to exists.
func (a *applier) anchored(b *Builder, e *Edit) bool {
	anchor := Step{e.Schema, e.Anchor}
	if e.Insert != InsertBefore && e.Insert != InsertAfter || e.Anchor != "" && b.holds(anchor) {
		return true
	}
	attribute := "key"
	if e.Schema.Kind() == schema.LeafList {
		attribute = "value"
	}
	a.fail(TagBadAttribute, e.step(), e.Line, "cannot be inserted next to %s, which does not exist",
		Path{anchor}.String()[1:]).
		WithInfo("bad-attribute", attribute).WithInfo("bad-element", e.Schema.Name()).AppTag = "missing-instance"
	return false
}

func (a *applier) insertEntry(b *Builder, e *Edit) {
	list, key := b.editor(e.Schema), e.Node.Key()
	if list.ranks == nil || !a.anchored(b, e) {
		return
	}
	switch e.Insert {
	case InsertFirst:
		list.move(key, "")
	case InsertBefore:
		list.move(key, list.previous(e.Anchor))
	case InsertAfter:
		list.move(key, e.Anchor)
	default:
		list.move(key, list.last())
	}
}

func (a *applier) insertValue(b *Builder, e *Edit) {
	data, value := b.data(e.Schema), e.step().Key
	if !a.anchored(b, e) || e.Anchor == value || e.Insert == InsertDefault && holdsValue(data, value) {
		return
	}
	data = withoutValue(data, value)
	at := len(data)
	switch {
	case !e.Schema.OrderedByUser():
		at = findValue(data, func(k Key) bool { return k > value })
	case e.Insert == InsertFirst:
		at = 0
	case e.Insert == InsertBefore:
		at = findValue(data, func(k Key) bool { return k == e.Anchor })
	case e.Insert == InsertAfter:
		at = findValue(data, func(k Key) bool { return k == e.Anchor }) + len(e.Anchor)
	}
	b.setRecord(e.Schema, Inherited, data[:at]+string(value)+data[at:])
}

// findValue returns the offset of the first packed value that matches, or else
// the length of data.
func findValue(data string, match func(Key) bool) int {
	at := 0
	for at < len(data) {
		end := at + schema.PackedLen(data[at:])
		if match(Key(data[at:end])) {
			break
		}
		at = end
	}
	return at
}

// holdsValue reports whether data has the value or, given none, anything.
func holdsValue(data string, value Key) bool {
	return findValue(data, func(k Key) bool { return value == "" || k == value }) < len(data)
}

func withoutValue(data string, value Key) string {
	at := findValue(data, func(k Key) bool { return k == value })
	if at == len(data) {
		return data
	}
	return data[:at] + data[at+len(value):]
}

func splitValues(data string) (values []Key) {
	for data != "" {
		size := schema.PackedLen(data)
		values, data = append(values, Key(data[:size])), data[size:]
	}
	return values
}

// unite appends to old the values that it lacks.
func unite(old, more []schema.Value) []schema.Value {
	seen := make(map[schema.Value]bool, len(old))
	for _, value := range old {
		seen[value] = true
	}
	return append(old, slices.DeleteFunc(more, func(value schema.Value) bool { return seen[value] })...)
}
