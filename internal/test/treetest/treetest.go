// Package treetest lets tests write schemas and data trees as short text.
//
// A tree is a list of lines. Each is a path, followed for a leaf or leaf-list
// by a space and a value:
//
//	/box/item[id='1']/name first
package treetest

import (
	"fmt"
	"iter"
	"strings"
	"sync/atomic"
	"testing"
	"testing/fstest"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// Schema compiles the texts of modules.
func Schema(tb testing.TB, modules ...string) *schema.Schema {
	tb.Helper()
	files := make(fstest.MapFS)
	for _, text := range modules {
		files[strings.Fields(text)[1]+".yang"] = &fstest.MapFile{Data: []byte(text)}
	}
	s, err := schema.Compile(files, schema.Options{})
	if err != nil {
		tb.Fatal(err)
	}
	return s
}

// Tree builds a root from lines. It panics on a bad one.
func Tree(s *schema.Schema, lines ...string) *tree.Node {
	return Edit(tree.Empty(s.Root()), lines...)
}

// Edit returns root with the lines added, and without the nodes of lines that
// start with a minus sign. It panics on a bad line.
func Edit(root *tree.Node, lines ...string) *tree.Node {
	for line := range strings.Lines(strings.Join(lines, "\n")) {
		line, remove := strings.CutPrefix(strings.TrimSpace(line), "-")
		if line == "" {
			continue
		}
		where, text, _ := strings.Cut(line, " ")
		path := must(tree.ParsePath(root.Schema(), where))
		parent, last := path[:len(path)-1], path[len(path)-1]
		switch s := last.Schema; {
		case remove && root.At(parent) == nil:
		case remove && last.Key != "":
			root = tree.Update(root, parent, func(b *tree.Builder) { b.DeleteEntry(s, last.Key) })
		case remove:
			root = tree.Update(root, parent, func(b *tree.Builder) { b.Delete(s) })
		case s.Type() == nil:
			root = tree.Update(root, path, func(*tree.Builder) {})
		default:
			root = set(root, parent, s, must(s.Type().Parse(text, nil)))
		}
	}
	return root
}

func set(root *tree.Node, parent tree.Path, leaf *schema.Node, v schema.Value) *tree.Node {
	return tree.Update(root, parent, func(b *tree.Builder) {
		if leaf.Kind() == schema.LeafList {
			b.SetLeafList(leaf, append(root.At(parent).LeafList(leaf), v))
		} else {
			b.Set(leaf, v)
		}
	})
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(fmt.Errorf("treetest: %w", err))
	}
	return v
}

// Lines returns the lines that make a tree, in document order.
func Lines(root *tree.Node) []string { return appendLines(nil, root, nil) }

func appendLines(lines []string, n *tree.Node, path tree.Path) []string {
	start := len(lines)
	for s := range n.Members() {
		switch {
		case s.IsKey():
		case s.Type() != nil:
			for _, v := range n.LeafList(s) {
				lines = append(lines, strings.TrimSpace(path.Child(s).String()+" "+v.String()))
			}
		case s.Kind() == schema.List:
			for entry := range n.List(s).All() {
				lines = appendLines(lines, entry, path.Append(entry.Step()))
			}
		default:
			lines = appendLines(lines, n.Child(s), path.Child(s))
		}
	}
	if len(lines) == start && n != nil && len(path) > 0 {
		lines = append(lines, path.String())
	}
	return lines
}

// A CountingSource serves a list lazily, and counts the entries that are read.
type CountingSource struct {
	List  tree.List
	Reads atomic.Int64
}

// Get implements [tree.Source].
func (c *CountingSource) Get(key tree.Key) *tree.Node {
	c.Reads.Add(1)
	return c.List.Get(key)
}

// All implements [tree.Source].
func (c *CountingSource) All() iter.Seq[*tree.Node] { return c.WithPrefix("") }

// WithPrefix implements [tree.Seeker].
func (c *CountingSource) WithPrefix(prefix tree.Key) iter.Seq[*tree.Node] {
	return func(yield func(*tree.Node) bool) {
		for entry := range c.List.WithPrefix(prefix) {
			c.Reads.Add(1)
			if !yield(entry) {
				return
			}
		}
	}
}
