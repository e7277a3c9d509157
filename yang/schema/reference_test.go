package schema_test

import (
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"

	"github.com/srconfd/srconfd/yang/schema"
)

func referenceFiles(tb testing.TB) fstest.MapFS {
	tb.Helper()
	dir := os.Getenv("SRCONFD_REFERENCE_YANG")
	if dir == "" {
		tb.Skip("SRCONFD_REFERENCE_YANG does not name a directory of published modules")
	}
	files := fstest.MapFS{}
	for _, set := range []string{"rfc", "draft"} {
		entries, err := os.ReadDir(filepath.Join(dir, set))
		if err != nil {
			tb.Fatal(err)
		}
		for _, e := range entries {
			data, err := os.ReadFile(filepath.Join(dir, set, e.Name()))
			if err != nil {
				tb.Fatal(err)
			}
			files[e.Name()] = &fstest.MapFile{Data: data}
		}
	}
	return files
}

func TestPublishedModules(t *testing.T) {
	t.Parallel()
	s, err := schema.Compile(referenceFiles(t), schema.Options{AllFeatures: true})
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range []string{
		"/routing/control-plane-protocols/control-plane-protocol/static-routes/" +
			"ipv4/route/next-hop/next-hop-list/next-hop/next-hop-address",
		"/ietf-subscribed-notifications:establish-subscription/input/stream",
		"/routing/segment-routing/sr-mpls/bindings/connected-prefix-sid-map/connected-prefix-sid/start-sid",
	} {
		if _, err := s.Find(path); err != nil {
			t.Error(err)
		}
	}
	for _, n := range s.Nodes() {
		if n.Kind() == schema.Choice || n.Kind() == schema.Case {
			continue
		}
		if found, err := s.Find(n.Path()); found != n {
			t.Errorf("Find(%s) = %v, %v", n, found, err)
		}
	}
}

func BenchmarkCompilePublished(b *testing.B) {
	files := referenceFiles(b)
	b.ReportAllocs()
	for b.Loop() {
		if _, err := schema.Compile(files, schema.Options{AllFeatures: true}); err != nil {
			b.Fatal(err)
		}
	}
}
