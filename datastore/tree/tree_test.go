package tree_test

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/test/treetest"
	"github.com/srconfd/srconfd/yang/schema"
)

func entry(list *schema.Node, id uint64) *tree.Node {
	b := tree.Build(list)
	b.SetKey(key(id))
	return b.Node()
}

func TestRepeatedInsertsAtOnePlace(t *testing.T) {
	t.Parallel()
	list := find(t, load(t), "/m:top/ordered")
	b, want := tree.Build(list.Parent()), []uint64{}
	for id := range uint64(3000) {
		at, after := min(int(id%3), len(want)), tree.Key("")
		if id%5 == 0 {
			at = len(want) / 2
		}
		if at > 0 {
			after = key(want[at-1])
		}
		b.Add(entry(list, id))
		b.Move(list, key(id), after)
		want = slices.Insert(want, at, id)
	}
	var got []uint64
	for e := range b.Node().List(list).All() {
		got = append(got, e.Leaf(list.Keys()[0]).Uint())
	}
	if !slices.Equal(got, want) {
		t.Errorf("order = %v, want %v", got, want)
	}
}

//nolint:paralleltest // counts allocations
func TestOneMoveInALargeListIsCheap(t *testing.T) {
	list := find(t, load(t), "/m:top/ordered")
	b := tree.Build(list.Parent())
	for id := range uint64(50_000) {
		b.Add(entry(list, id))
	}
	before := b.Node()
	edit := &tree.Edit{Schema: list.Parent(), Children: []*tree.Edit{
		{Schema: list, Node: entry(list, 7), Insert: tree.InsertAfter, Anchor: key(30_000)},
	}}
	allocations := testing.AllocsPerRun(5, func() {
		after, err := tree.Apply(before, edit, tree.OpMerge)
		if got := describe(before, after); err != nil || got != "moved /ordered[id='7']" {
			t.Errorf("diff = %q, %v", got, err)
		}
	})
	if allocations > 120 {
		t.Errorf("%.0f allocations for one move and its diff", allocations)
	}
}

func TestDiffMovesAsFewAsPossible(t *testing.T) {
	t.Parallel()
	list := find(t, load(t), "/m:top/ordered")
	of := func(ids ...uint64) *tree.Node {
		b := tree.Build(list.Parent())
		for _, id := range ids {
			b.Add(entry(list, id))
		}
		return b.Node()
	}
	if got := describe(of(1, 2, 3, 4), of(2, 3, 4, 1)); got != "moved /ordered[id='1']" {
		t.Errorf("diff = %q", got)
	}
	if !tree.SameOrder(of(1, 2, 3).List(list), of(2, 9, 3).List(list)) ||
		tree.SameOrder(of(1, 2).List(list), of(2, 1).List(list)) {
		t.Error("SameOrder is wrong")
	}
}

func TestPaths(t *testing.T) {
	t.Parallel()
	root := load(t).Root()
	for text, want := range map[string]string{
		"/":                                      "/",
		"/top/keyed[id='07']/k":                  "/m:top/keyed[id='7']/k",
		"/m:top/sorted[.='3']":                   "/m:top/sorted[.='3']",
		`/m:pair[ m:id = "1" ][name="it's/]=:"]`: `/m:pair[name="it's/]=:"][id='1']`,
		`/m:pair[name=concat('a"',"'",'')][id='1']`: `/m:pair[name=concat('a"',"'",'')][id='1']`,
		"/m:pair": "/m:pair",
		"":        "", "top": "", "/top/nope": "", "/top/keyed/k": "",
		"/pair[id='1']": "", "/top[id='1']": "", "/top/keyed[id=1]": "",
		"/top/keyed[id='x']": "", "/top/keyed[id='1'": "", "/top/..": "",
	} {
		path, err := tree.ParsePath(root, text)
		if want == "" && err == nil || want != "" && (err != nil || path.String() != want) {
			t.Errorf("ParsePath(%q) = %v, %v, want %q", text, path, err, want)
		}
	}
}

// ports is a lazy list of the entries ("p", 2) to ("p", 4) that counts its work.
type ports struct {
	list           *schema.Node
	made, counters *int
}

func pairKey(id uint64) tree.Key { return tree.KeyOf(schema.StringValue("p"), schema.UintValue(id)) }

func (p ports) Get(k tree.Key) *tree.Node {
	if k < pairKey(2) || k > pairKey(4) {
		return nil
	}
	*p.made++
	b, counters := tree.Build(p.list), p.list.Children()[3]
	b.SetKey(k)
	b.Set(p.list.Children()[2], schema.UintValue(1500))
	b.Add(tree.Lazy(counters, func() *tree.Node { *p.counters++; return nil }))
	return b.Node()
}

func (p ports) All() iter.Seq[*tree.Node] {
	return func(yield func(*tree.Node) bool) {
		for id := uint64(2); id <= 4 && yield(p.Get(pairKey(id))); id++ {
		}
	}
}

func TestMergeisLazyAndKeepsOrigins(t *testing.T) {
	t.Parallel()
	s := load(t)
	list, mtu := find(t, s, "/m:pair"), find(t, s, "/m:pair/mtu")
	config := tree.Empty(s.Root())
	for _, id := range []uint64{1, 3, 5} {
		config = tree.Update(config, tree.PathTo(list, pairKey(id)), func(*tree.Builder) {})
	}
	var made, counters int
	state := tree.Build(s.Root())
	state.SetSource(list, ports{list, &made, &counters})
	merged := tree.Merge(config, state.Node()).List(list)
	if got := merged.Get(pairKey(3)); got.Leaf(mtu).Uint() != 1500 || got.LeafOrigin(mtu) != tree.System || made != 1 {
		t.Errorf("mtu = %v from %v after making %d entries", got.Leaf(mtu), got.LeafOrigin(mtu), made)
	}
	var got []string
	for e := range merged.WithPrefix(tree.KeyOf(schema.StringValue("p"))) {
		got = append(got, fmt.Sprint(e.Leaf(list.Keys()[1]), " ", e.Origin()))
	}
	want := []string{"1 inherited", "2 system", "3 inherited", "4 system", "5 inherited"}
	if !slices.Equal(got, want) || counters != 0 {
		t.Errorf("entries = %q after reading %d counters, want %q", got, counters, want)
	}
	if merged.Get(pairKey(3)).Child(list.Children()[3]) != nil || counters != 1 {
		t.Errorf("an empty lazy container exists, or was computed %d times", counters)
	}
}

func TestDefaultsFollowTheCaseInUse(t *testing.T) {
	t.Parallel()
	s := load(t)
	left, r := find(t, s, "/m:top/left"), find(t, s, "/m:top/right/r")
	empty := tree.Empty(s.Root())
	right := tree.Update(empty, tree.PathTo(r.Parent()), func(b *tree.Builder) { b.Set(r, schema.UintValue(3)) })
	for want, got := range map[string]*tree.Node{
		"=0[top=0[a=1[] left=2[]]]":       tree.WithDefaults(empty, tree.Defaults{}),
		"=0[top=0[a=1[] right=0[r=3[]]]]": tree.WithDefaults(right, tree.Defaults{}),
		"=0[]":                            tree.WithoutDefaults(right),
	} {
		if flatten(got).String() != want {
			t.Errorf("got %v, want %s", flatten(got), want)
		}
	}
	if empty.Child(left.Parent()).LeafOrDefault(left).Uint() != 2 ||
		!right.Child(left.Parent()).LeafOrDefault(left).IsZero() {
		t.Error("LeafOrDefault ignores the choice")
	}
}

func TestAsErrors(t *testing.T) {
	t.Parallel()
	one := tree.Errorf(tree.TagInUse, nil, "busy: %w", io.EOF)
	got := tree.AsErrors(fmt.Errorf("outer: %w", errors.Join(tree.Errors{one, one}, io.ErrClosedPipe)))
	if len(got) != 3 || got[1] != one || got[2].Tag != tree.TagOperationFailed || !errors.Is(got, io.EOF) {
		t.Errorf("AsErrors = %v", got)
	}
}

func TestErrorfKeepsEveryCause(t *testing.T) {
	t.Parallel()
	err := tree.Errorf(tree.TagInUse, nil, "%w, then %w", io.EOF, io.ErrClosedPipe)
	if !errors.Is(err, io.EOF) || !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("the cause of %v is %v", err, err.Err)
	}
}

// Taken for a merge, a delete would add what it was meant to remove.
func TestWholeEditCannotCreateOrDelete(t *testing.T) {
	t.Parallel()
	s := load(t)
	content := tree.Update(tree.Empty(s.Root()), tree.PathTo(find(t, s, "/m:pair"), pairKey(1)), func(*tree.Builder) {})
	for _, op := range []tree.Operation{tree.OpCreate, tree.OpDelete, tree.OpRemove} {
		for _, ops := range [][2]tree.Operation{{op, tree.OpMerge}, {tree.OpInherit, op}} {
			_, err := tree.Apply(tree.Empty(s.Root()), &tree.Edit{Schema: s.Root(), Node: content, Op: ops[0]}, ops[1])
			if errs := tree.AsErrors(err); len(errs) != 1 || errs[0].Tag != tree.TagInvalidValue {
				t.Errorf("%v: got %v", ops, err)
			}
		}
	}
}

func TestUnionOfManyIsUnionInPairs(t *testing.T) {
	t.Parallel()
	s := treetest.Schema(t, `module m { namespace "urn:m"; prefix m;
		container a { leaf x { type uint8; } container b { leaf x { type uint8; }
			list l { key k; leaf k { type uint8; } leaf x { type uint8; } } } }
		container c { leaf-list x { type uint8; } }
	}`)
	lines := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) string {
		return rapid.SampledFrom([]string{"/a/x ", "/a/b/x ", "/a/b/l[k='1']/x ", "/a/b/l[k='2']/x ", "/c/x "}).Draw(t,
			"leaf") + rapid.StringMatching("[1-3]").Draw(t, "value")
	}), 0, 4)
	written := func(n *tree.Node) string {
		var out strings.Builder
		if err := codec.WriteXML(&out, n, codec.WriteOptions{Origin: true}); err != nil {
			t.Error(err)
		}
		return out.String()
	}
	rapid.Check(t, func(t *rapid.T) {
		parts := make([]*tree.Node, rapid.IntRange(0, 6).Draw(t, "parts"))
		var inPairs *tree.Node
		for i := range parts {
			if content := lines.Draw(t, "lines"); len(content) > 0 {
				parts[i] = treetest.Tree(s, content...)
			}
			if a := s.Root().MustFind("a"); parts[i].Has(a) && rapid.IntRange(0, 3).Draw(t, "learned") == 0 {
				parts[i] = tree.Update(parts[i], tree.PathTo(a), func(b *tree.Builder) { b.SetOrigin(tree.Learned) })
			}
			inPairs = tree.Union(inPairs, parts[i])
		}
		if got, want := written(tree.Union(parts...)), written(inPairs); got != want {
			t.Fatalf("got\n%swant\n%s", got, want)
		}
	})
}
