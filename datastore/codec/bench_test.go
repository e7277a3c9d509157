package codec_test

import (
	"bytes"
	"fmt"
	"io"
	"testing"

	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/internal/decode"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang"
)

const benchEntries = 100_000

// prefixSIDs returns a function that reads so many entries as a request would.
func prefixSIDs(tb testing.TB, entries int) func() *tree.Node {
	tb.Helper()
	const ns = "urn:ietf:params:xml:ns:yang:ietf-"
	s, err := yang.Load(yang.Options{})
	if err != nil {
		tb.Fatal(err)
	}
	request := []byte(`<routing xmlns="` + ns + `routing"><segment-routing xmlns="` + ns + `segment-routing">` +
		`<sr-mpls xmlns="` + ns + `segment-routing-mpls"><bindings><connected-prefix-sid-map>`)
	for i := range entries {
		request = fmt.Appendf(request, `<connected-prefix-sid><prefix>10.%d.%d.%d/32</prefix>`+
			`<algorithm xmlns:sr-cmn="`+ns+
			`segment-routing-common">sr-cmn:prefix-sid-algorithm-shortest-path</algorithm>`+
			`<start-sid>%d</start-sid></connected-prefix-sid>`, i>>16, i>>8&255, i&255, i)
	}
	request = append(request, "</connected-prefix-sid-map></bindings></sr-mpls></segment-routing></routing>"...)
	return func() *tree.Node {
		edit, err := decode.NewReader(bytes.NewReader(request), s).ReadEdit()
		if err != nil {
			tb.Fatal(err)
		}
		root, err := tree.Apply(tree.Empty(s.Root()), edit, tree.OpMerge)
		if err != nil {
			tb.Fatal(err)
		}
		return root
	}
}

//nolint:paralleltest // counts allocations
func TestAllocationsPerEntry(t *testing.T) {
	const entries = 5000
	read := prefixSIDs(t, entries)
	if n := testing.AllocsPerRun(2, func() { read() }) / entries; n > 2.5 {
		t.Errorf("reading takes %.2f allocations per entry", n)
	}
	root := read()
	if n := testing.AllocsPerRun(2, func() {
		_ = codec.WriteXML(io.Discard, root, codec.WriteOptions{})
	}) / entries; n > 0.1 {
		t.Errorf("writing takes %.2f allocations per entry", n)
	}
}

func BenchmarkReadXML(b *testing.B) {
	read := prefixSIDs(b, benchEntries)
	b.ReportAllocs()
	for b.Loop() {
		read()
	}
}

func BenchmarkWrite(b *testing.B) {
	root := prefixSIDs(b, benchEntries)()
	for name, write := range map[string]func(io.Writer, *tree.Node, codec.WriteOptions) error{
		"XML": codec.WriteXML, "JSON": codec.WriteJSON,
	} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if err := write(io.Discard, root, codec.WriteOptions{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
