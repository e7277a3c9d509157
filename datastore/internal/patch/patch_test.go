package patch

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"testing/fstest"

	"pgregory.net/rapid"

	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

const module = `module m { yang-version 1.1; namespace "urn:m"; prefix m;
  import ietf-inet-types { prefix inet; }
  identity base; identity one { base base; } identity two { base base; }
  container c {
    leaf text { type string; }
    leaf flag { type empty; }
    leaf kind { type identityref { base base; } }
    leaf mixed { type union { type int8; type string; } }
    leaf ratio { type decimal64 { fraction-digits 2; } }
    leaf-list set { type uint8; }
    leaf-list sequence { type string; ordered-by user; }
    anydata blob;
    container on { presence "on"; leaf depth { type uint8; } }
    list rule { key "a b"; ordered-by user; leaf a { type uint8; } leaf b { type string; }
      container inner { list step { key n; ordered-by user; leaf n { type uint8; } } } }
    list sid { key prefix; leaf prefix { type inet:ipv4-prefix; } leaf index { type uint32; }
      leaf kind { type enumeration { enum index; } } }
  }
}`

const inet = `module ietf-inet-types { namespace "urn:inet"; prefix inet; typedef ipv4-prefix { type string; } }`

type failer interface {
	Helper()
	Fatal(...any)
}

func compile(t failer, text string) *schema.Schema {
	t.Helper()
	s, err := schema.Compile(fstest.MapFS{
		"m.yang": {Data: []byte(text)}, "ietf-inet-types.yang": {Data: []byte(inet)},
	}, schema.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func child(s *schema.Node, name string) *schema.Node { return s.ChildrenNamed(name)[0] }

func rootOf(s *schema.Schema, c *tree.Builder) *tree.Node {
	root := tree.Build(s.Root())
	root.Add(c.Node())
	return root.Node()
}

// random draws the content of a node from few enough values that two draws overlap.
func random(t *rapid.T, s *schema.Node) *tree.Builder {
	value := func(leaf *schema.Node) schema.Value {
		var values []schema.Value
		for _, text := range []string{
			"", "1", "2", "3", "1.5", " é\n<", "m:one", "m:two", "index", "10.0.0.0/8", "10.1.0.0/16",
		} {
			if v, err := leaf.Type().Parse(text, nil); err == nil {
				values = append(values, v)
			}
		}
		if leaf.Name() == "mixed" {
			values = append(values, schema.StringValue("1"))
		}
		return rapid.SampledFrom(values[:min(len(values), 12/(1+3*len(s.Keys())/2))]).Draw(t, leaf.Name())
	}
	b := tree.Build(s)
	for _, c := range s.Children() {
		if !c.IsKey() && rapid.Bool().Draw(t, "absent") {
			continue
		}
		switch c.Kind() {
		case schema.Leaf:
			b.Set(c, value(c))
		case schema.LeafList:
			b.SetLeafList(c, []schema.Value{value(c), value(c)})
		case schema.Anydata:
			b.SetAnydata(c, rapid.SampledFrom([]string{"", "<a/>"}).Draw(t, "xml"))
		case schema.List:
			for range rapid.IntRange(1, 8).Draw(t, "entries") {
				b.Add(random(t, c).Node())
			}
		default:
			b.Add(random(t, c).Node())
		}
	}
	return b
}

func TestPatchLeadsToItsTarget(t *testing.T) {
	// The reader has a schema of its own, as after a restart.
	writer, reader := compile(t, module), compile(t, module)
	rapid.Check(t, func(t *rapid.T) {
		from := tree.Empty(writer.Root())
		here, there := from, tree.Empty(reader.Root())
		for range 5 {
			to := random(t, writer.Root()).Node()
			var err, errThere error
			here, err = Apply(writer, here, Encode(from, to))
			there, errThere = Apply(reader, there, Encode(from, to))
			if err != nil || errThere != nil {
				t.Fatal(err, errThere)
			}
			if !tree.Equal(here, to) || !bytes.Equal(Whole(there), Whole(to)) {
				t.Fatalf("got %q\nwant %q", Whole(there), Whole(to))
			}
			from = to
		}
	})
}

func sample(s *schema.Schema) *tree.Node {
	c := child(s.Root(), "c")
	b := tree.Build(c)
	b.Set(child(c, "text"), schema.StringValue("hello"))
	b.SetLeafList(child(c, "set"), []schema.Value{schema.UintValue(200)})
	rule := tree.Build(child(c, "rule"))
	rule.SetKey(tree.KeyOf(schema.UintValue(1), schema.StringValue("x")))
	b.Add(rule.Node())
	return rootOf(s, b)
}

func TestChangedSchema(t *testing.T) {
	patch := Whole(sample(compile(t, module)))
	for _, tc := range []struct{ name, from, to, want string }{
		{"node added", "leaf text {", "leaf first { type string; } leaf text {", ""},
		{"type widened", "set { type uint8", "set { type uint64", ""},
		{"node gone", "leaf text {", "leaf other {", "no configuration node /m:c/m:text"},
		{"top node gone", "container c {", "container d {", "no configuration node /m:c"},
		{"now state", "leaf text {", "leaf text { config false;", "no configuration node /m:c/m:text"},
		{"other kind", "leaf text {", "leaf-list text {", "/m:c/text is now a leaf-list"},
		{"keys swapped", `key "a b"`, `key "b a"`, "keys have changed at /m:c/rule"},
		{"type narrowed", "set { type uint8", "set { type int8", "200"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			s := compile(t, strings.Replace(module, tc.from, tc.to, 1))
			got, err := Apply(s, tree.Empty(s.Root()), patch)
			if tc.want == "" && (err != nil || !tree.Equal(got, sample(s))) {
				t.Errorf("the data did not carry over: %v", err)
			}
			if tc.want != "" && (!errors.Is(err, ErrSchema) || !strings.Contains(err.Error(), tc.want)) {
				t.Errorf("got %v, want ErrSchema with %q", err, tc.want)
			}
		})
	}
}

func TestCutPatchIsRefused(t *testing.T) {
	s := compile(t, module)
	patch := Whole(sample(s))
	for size := 1; size < len(patch); size++ {
		if _, err := Apply(s, tree.Empty(s.Root()), patch[:size]); err == nil {
			t.Errorf("%d of %d bytes were accepted", size, len(patch))
		}
	}
}

func FuzzApply(f *testing.F) {
	s := compile(f, module)
	for seed := range 8 {
		draw := rapid.Custom(func(t *rapid.T) *tree.Node { return random(t, s.Root()).Node() })
		f.Add(Encode(sample(s), draw.Example(seed)))
	}
	f.Fuzz(func(t *testing.T, patch []byte) {
		root, err := Apply(s, sample(s), patch)
		if err != nil {
			return
		}
		again, err := Apply(s, tree.Empty(s.Root()), Whole(root))
		if err != nil || !tree.Equal(again, root) {
			t.Fatalf("the result does not survive storing: %v", err)
		}
	})
}

func sids(s *schema.Schema, count int) *tree.Node {
	c := child(s.Root(), "c")
	list, b := child(c, "sid"), tree.Build(c)
	for i := range count {
		entry := tree.Build(list)
		entry.Set(child(list, "prefix"),
			schema.PrefixValue(netip.MustParsePrefix(fmt.Sprintf("10.%d.%d.%d/32", i>>16, i>>8&255, i&255))))
		entry.Set(child(list, "index"), schema.UintValue(uint64(i)))
		entry.Set(child(list, "kind"), schema.EnumValue("index"))
		b.Add(entry.Node())
	}
	return rootOf(s, b)
}

func TestPatchHoldsOnlyTheChange(t *testing.T) {
	s := compile(t, module)
	if size := len(Encode(sids(s, 5000), sids(s, 5001))); size > 100 {
		t.Errorf("one new entry takes %d bytes", size)
	}
	c := tree.Build(child(s.Root(), "c"))
	c.Set(child(child(s.Root(), "c"), "flag"), schema.EmptyValue())
	if size := len(Encode(sids(s, 5000), rootOf(s, c))); size > 100 {
		t.Errorf("deleting a whole list takes %d bytes", size)
	}
}

func Benchmark100000Entries(b *testing.B) {
	s := compile(b, module)
	root, few := sids(s, 100_000), sids(s, 1)
	patch := Whole(root)
	b.Run("encode", func(b *testing.B) {
		for b.Loop() {
			Whole(root)
		}
		b.ReportMetric(float64(len(patch))/100_000, "B/entry")
	})
	b.Run("encode into a list", func(b *testing.B) {
		for b.Loop() {
			Encode(few, root)
		}
	})
	var xml bytes.Buffer
	if err := codec.WriteXML(&xml, root, codec.WriteOptions{}); err != nil {
		b.Fatal(err)
	}
	b.Run("decode XML instead", func(b *testing.B) {
		for b.Loop() {
			if _, err := codec.ReadXML(bytes.NewReader(xml.Bytes()), s, codec.ReadOptions{}); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("decode", func(b *testing.B) {
		for b.Loop() {
			if _, err := Apply(s, tree.Empty(s.Root()), patch); err != nil {
				b.Fatal(err)
			}
		}
	})
}
