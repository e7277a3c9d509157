// Package unread finds configuration that is accepted and then ignored.
//
// A node counts as read if a [bind.Binding] ties it to a field that the program's
// source reads, along with every field on the way to that one. So neither a
// struct that only shows state nor a field that nothing uses can vouch for it.
// What cannot be seen, such as a binding that only a closure holds, counts as unread.
package unread

import (
	"slices"

	"github.com/srconfd/srconfd/internal/bind"
	"github.com/srconfd/srconfd/yang/schema"
)

// Nodes returns the configuration leaves, leaf-lists, anydata and presence
// containers below root that are not read. program is a value that leads to every
// binding, and that nothing is changing. importPath names the package that makes it.
func Nodes(root *schema.Node, program any, importPath string) ([]*schema.Node, error) {
	reads, err := loadReads(importPath)
	if err != nil {
		return nil, err
	}
	read := map[*schema.Node]bool{}
	for _, b := range findBindings(program) {
		for field := range b.Fields() {
			if reads.reach(&field) {
				read[field.Node] = true
			}
		}
	}
	return appendUnread(nil, root, read), nil
}

// reach reports whether a field is read, and all those around it too.
func (r fieldReads) reach(field *bind.Field) bool {
	return field == nil || r[fieldOf(field.Struct, field.Name)] && r.reach(field.Outer)
}

func appendUnread(unread []*schema.Node, parent *schema.Node, read map[*schema.Node]bool) []*schema.Node {
	for _, node := range parent.Children() {
		if !node.Config() {
			continue
		}
		if holdsValue(node) && !isRead(node, read) {
			unread = append(unread, node)
		}
		unread = appendUnread(unread, node, read)
	}
	return unread
}

// isRead also counts a container through a mandatory leaf, since the two come and go together.
func isRead(node *schema.Node, read map[*schema.Node]bool) bool {
	return read[node] || slices.ContainsFunc(node.Children(), func(child *schema.Node) bool {
		return read[child] && child.Mandatory() && child.Case() == nil
	})
}

func holdsValue(node *schema.Node) bool {
	kind := node.Kind()
	return kind == schema.Leaf || kind == schema.LeafList || kind == schema.Anydata || node.Presence()
}
