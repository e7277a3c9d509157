package tree_test

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

func load(tb testing.TB) *schema.Schema {
	tb.Helper()
	s, err := schema.Compile(os.DirFS("testdata"), schema.Options{})
	if err != nil {
		tb.Fatal(err)
	}
	return s
}

func find(tb testing.TB, s *schema.Schema, path string) *schema.Node {
	tb.Helper()
	n, err := s.Find(path)
	if err != nil {
		tb.Fatal(err)
	}
	return n
}

func key(id uint64) tree.Key { return tree.KeyOf(schema.UintValue(id)) }

// A plain is the oracle's tree: every instance is a node, kept in a slice.
// id is a leaf's value or an entry's key.
type plain struct {
	schema   *schema.Node
	id       uint64
	children []*plain

	op     tree.Operation
	insert tree.Insert
	anchor uint64
}

func multiple(s *schema.Node) bool { return s.Kind() == schema.List || s.Kind() == schema.LeafList }

func structural(s *schema.Node) bool { return s.Kind() == schema.Container && !s.Presence() }

func (p *plain) index(s *schema.Node, id uint64) int {
	if p == nil {
		return -1
	}
	return slices.IndexFunc(p.children, func(c *plain) bool { return c.schema == s && (!multiple(s) || c.id == id) })
}

func (p *plain) String() string {
	children := slices.Clone(p.children)
	slices.SortStableFunc(children, func(a, b *plain) int {
		if a.schema == b.schema && !a.schema.OrderedByUser() {
			return cmp.Compare(a.id, b.id)
		}
		return cmp.Compare(a.schema.Index(), b.schema.Index())
	})
	return fmt.Sprintf("%s=%d%v", p.schema.Name(), p.id, children)
}

func flatten(n *tree.Node) *plain {
	p := &plain{schema: n.Schema()}
	for s := range n.Members() {
		switch {
		case s.IsKey():
			p.id = n.Leaf(s).Uint()
		case s.Kind() == schema.List:
			for entry := range n.List(s).All() {
				p.children = append(p.children, flatten(entry))
			}
		case s.Kind() == schema.Container:
			if child := n.Child(s); child != nil {
				p.children = append(p.children, flatten(child))
			}
		default:
			for _, value := range n.LeafList(s) {
				p.children = append(p.children, &plain{schema: s, id: value.Uint()})
			}
		}
	}
	return p
}

// apply is edit-config done the slow way. It returns nil for a refusal.
func (p *plain) apply(e *plain, op tree.Operation) *plain {
	out := &plain{schema: e.schema, id: e.id}
	if p != nil && op != tree.OpReplace {
		out.children = slices.Clone(p.children)
	}
	var written []*schema.Node
	for _, c := range e.children {
		var old *plain
		if i := p.index(c.schema, c.id); i >= 0 {
			old = p.children[i]
		}
		op, at := cmp.Or(c.op, op), out.index(c.schema, c.id)
		if op == tree.OpCreate && old != nil ||
			old == nil && (op == tree.OpDelete || op == tree.OpNone && !structural(c.schema)) {
			return nil
		}
		if op == tree.OpNone && c.schema.Kind() == schema.Leaf {
			continue
		}
		if at >= 0 {
			out.children = slices.Delete(out.children, at, at+1)
		}
		if op.Removes() {
			continue
		}
		next := old.apply(c, op)
		if next == nil {
			return nil
		}
		switch anchor := out.index(c.schema, c.anchor); {
		case c.insert == tree.InsertFirst:
			at = 0
		case c.insert == tree.InsertLast || c.insert == tree.InsertDefault && at < 0:
			at = len(out.children)
		case c.insert == tree.InsertDefault:
		case anchor < 0:
			return nil
		case c.insert == tree.InsertBefore:
			at = anchor
		default:
			at = anchor + 1
		}
		if len(next.children) > 0 || !structural(c.schema) {
			out.children, written = slices.Insert(out.children, at, next), append(written, c.schema)
		}
	}
	out.children = slices.DeleteFunc(out.children, func(c *plain) bool {
		return c.schema.Case() != nil &&
			slices.ContainsFunc(written, func(s *schema.Node) bool { return s.Case() != nil && s != c.schema })
	})
	return out
}

// draw makes an edit in which no node appears twice, and one case of a choice at most.
func draw(t *rapid.T, s *schema.Node, id uint64, instruct bool) *plain {
	p, chosen := &plain{schema: s, id: id}, false
	ids := rapid.Uint64Range(0, 4)
	for _, c := range s.Children() {
		most := 1
		if multiple(c) {
			most = 4
		}
		if c.IsKey() || c.Name() == "pair" || c.Case() != nil && chosen {
			continue
		}
		for _, id := range rapid.SliceOfNDistinct(ids, 0, most, rapid.ID).Draw(t, c.Name()) {
			if c.Kind() == schema.Container {
				id = 0
			}
			child := draw(t, c, id, instruct)
			if instruct && rapid.IntRange(0, 3).Draw(t, "instruct") == 3 {
				child.op = rapid.SampledFrom([]tree.Operation{
					tree.OpMerge, tree.OpReplace, tree.OpRemove, tree.OpMerge,
					tree.OpReplace, tree.OpCreate, tree.OpDelete,
				}).Draw(t, "op")
				if child.op.Removes() {
					child.children = nil
				} else if c.OrderedByUser() {
					child.insert = tree.Insert(rapid.IntRange(0, 4).Draw(t, "insert"))
					child.anchor = (id + 1 + rapid.Uint64Range(0, 3).Draw(t, "anchor")) % 5
				}
			}
			p.children, chosen = append(p.children, child), chosen || c.Case() != nil
		}
	}
	return p
}

// edit converts as a reader does: children are plain until one has instructions.
func (p *plain) edit() *tree.Edit {
	e := &tree.Edit{Schema: p.schema, Op: p.op, Insert: p.insert}
	if p.insert >= tree.InsertBefore {
		e.Anchor = key(p.anchor)
	}
	if p.schema.Type() != nil {
		e.Value = schema.UintValue(p.id)
		return e
	}
	b, values := tree.Build(p.schema), map[*schema.Node][]schema.Value{}
	b.SetKey(key(p.id))
	for _, c := range p.children {
		switch child := c.edit(); {
		case e.Children != nil || child.Op != tree.OpInherit || child.Children != nil:
			e.Children = append(e.Children, child)
		case child.Node != nil:
			b.Add(child.Node)
		default:
			values[c.schema] = append(values[c.schema], child.Value)
		}
	}
	for s := range maps.Keys(values) {
		b.SetLeafList(s, values[s])
	}
	e.Node = b.Node()
	return e
}

func TestEditsAgreeWithTheOracle(t *testing.T) {
	t.Parallel()
	s := load(t)
	rapid.Check(t, func(t *rapid.T) {
		root := draw(t, s.Root(), 0, false).edit().Node
		for range 12 {
			before, request := flatten(root), draw(t, s.Root(), 0, rapid.IntRange(0, 3).Draw(t, "kind") < 3)
			op := rapid.SampledFrom([]tree.Operation{tree.OpMerge, tree.OpMerge, tree.OpReplace, tree.OpNone}).Draw(t,
				"default")
			next, err := tree.Apply(root, request.edit(), op)
			want := before.apply(request, op)
			if (want == nil) != (err != nil) {
				t.Fatalf("%v of %v on %v: error %v, want %v", op, request, before, err, want)
			}
			if flatten(root).String() != before.String() {
				t.Fatal("the edit changed the old tree")
			}
			if err != nil {
				continue
			}
			if got := flatten(next); got.String() != want.String() {
				t.Fatalf("%v of %v on %v\n got %v\nwant %v", op, request, before, got, want)
			}
			if want.String() == before.String() && next != root {
				t.Fatalf("%v of %v changed nothing, yet made new nodes", op, request)
			}
			checkDiff(t, root, next)
			root = next
		}
	})
}

func TestUnrelatedTrees(t *testing.T) {
	t.Parallel()
	s := load(t)
	rapid.Check(t, func(t *rapid.T) {
		a, b := draw(t, s.Root(), 0, false), draw(t, s.Root(), 0, false)
		root := a.edit().Node
		checkDiff(t, root, b.edit().Node)
		for _, op := range []tree.Operation{tree.OpMerge, tree.OpReplace, tree.OpNone} {
			if again, err := tree.Apply(root, a.edit(), op); again != root {
				t.Fatalf("%v of the same content made new nodes: %v", op, err)
			}
		}
	})
}

func checkDiff(t *rapid.T, before, after *tree.Node) {
	want := flatten(after).String()
	if got := flatten(tree.Patch(before, tree.Diff(before, after))).String(); got != want {
		t.Fatalf("patching %v\n got %v\nwant %v", flatten(before), got, want)
	}
	if got := flatten(tree.Share(before, after)).String(); got != want {
		t.Fatalf("sharing with %v\n got %v\nwant %v", flatten(before), got, want)
	}
	same := flatten(before).String() == want
	if changes := describe(before, after); tree.Equal(before, after) != same || (changes == "") != same {
		t.Fatalf("same = %t, but Equal = %t and the changes are %q", same, tree.Equal(before, after), changes)
	}
}

func describe(before, after *tree.Node) string {
	var lines []string
	for c := range tree.Diff(before, after) {
		lines = append(lines, fmt.Sprint(c.Kind, " ", c.Path))
	}
	return strings.Join(lines, "; ")
}
