package store

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"
)

func testOptions() Options {
	return Options{Keep: 10, Logger: slog.New(slog.DiscardHandler), OnFatal: func(error) {}}
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func mustOpen(tb testing.TB, dir string, opts Options) *Store {
	tb.Helper()
	s, err := Open(dir, opts)
	check(tb, err)
	_, err = s.Load()
	check(tb, err)
	return s
}

// filler returns size bytes that depend on id.
func filler(id uint64, size int) []byte {
	return bytes.Repeat(fmt.Appendf(nil, "%07d,", id), size/8)
}

func commitOf(id uint64, size int) Update {
	return Update{
		Commit: &Commit{ID: id, Info: filler(id, 8), Redo: filler(id, size), Undo: filler(id+1, size)},
		Config: func() []byte { return filler(id, 200_000) },
		Ledger: []Record{{"labels", fmt.Sprint(id % 50), filler(id, 16)}},
	}
}

// everything is all that can be read from a store.
type everything struct {
	Contents
	Commits []Commit
	Ledger  []Record
}

func readAll(dir string) (all everything, err error) {
	s, err := Open(dir, testOptions())
	if err != nil {
		return all, err
	}
	defer func() { err = errors.Join(err, s.Close()) }()
	all.Contents, err = s.Load()
	if err != nil {
		return all, err
	}
	for id := all.First; id <= all.Last; id++ {
		c, err := s.Commit(id)
		if err != nil {
			return all, err
		}
		all.Commits = append(all.Commits, c)
	}
	all.Ledger, err = s.Ledger()
	return all, err
}

func mustReadAll(t *testing.T, dir string) everything {
	t.Helper()
	all, err := readAll(dir)
	check(t, err)
	return all
}

func TestRecordsOfEverySizeSurvive(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "a", "b")
	s := mustOpen(t, dir, testOptions())
	var want []Commit
	for i, size := range []int{0, 1, chunkSize - 5, chunkSize - 4, chunkSize - 3, 2 * chunkSize, 1 << 20} {
		c := Commit{ID: uint64(i + 1), Info: []byte{}, Redo: bytes.Repeat([]byte{byte(i)}, size), Undo: []byte{}}
		check(t, s.Write(Update{Commit: &c}))
		want = append(want, c)
	}
	check(t, s.Write(Update{Startup: filler(1, 9000), Pending: &Pending{true, 3}}))
	check(t, s.Write(Update{Startup: []byte{}}))
	check(t, s.Close())

	got := mustReadAll(t, dir)
	if !reflect.DeepEqual(got.Commits, want) {
		t.Error("the commits read back differently")
	}
	if got.Startup == nil || len(got.Startup) != 0 || got.Pending != (Pending{true, 3}) {
		t.Errorf("startup = %q, pending = %v", got.Startup, got.Pending)
	}
	for path, want := range map[string]os.FileMode{dir: 0o700, filepath.Join(dir, FileName): 0o600} {
		info, err := os.Stat(path)
		check(t, err)
		if info.Mode().Perm() != want {
			t.Errorf("%s has mode %v", path, info.Mode())
		}
	}
}

func TestLedgerTablesAreSeparateAndWritesOrdered(t *testing.T) {
	s := mustOpen(t, t.TempDir(), testOptions())
	defer func() { check(t, s.Close()) }()
	check(t, s.Write(Update{Ledger: []Record{
		{"a", "bc", []byte("1")}, {"ab", "c", []byte("2")}, {"a", "", []byte{}},
		{"a", "gone", []byte("3")}, {"a", "gone", nil}, {"a", "back", nil}, {"a", "back", []byte("4")},
	}}))
	err := s.Write(Update{Ledger: []Record{{"a", "b", []byte("5")}, {"a", strings.Repeat("k", 40_000), []byte("6")}}})
	if err == nil || errors.Is(err, ErrOutcomeUnknown) {
		t.Errorf("a huge key gave %v", err)
	}
	got, err := s.Table("a")
	check(t, err)
	if want := map[string][]byte{"bc": []byte("1"), "": {}, "back": []byte("4")}; !reflect.DeepEqual(got, want) {
		t.Errorf("table = %q, want %q", got, want)
	}
}

func TestSecondUserIsRefused(t *testing.T) {
	dir := t.TempDir()
	s := mustOpen(t, dir, testOptions())
	_, openErr := Open(dir, testOptions())
	_, replaceErr := Replace(dir, Image{})
	for _, err := range []error{openErr, replaceErr} {
		if !errors.Is(err, ErrInUse) || !strings.Contains(err.Error(), dir) {
			t.Errorf("got %v, want ErrInUse naming the directory", err)
		}
	}
	check(t, s.Close())
	check(t, mustOpen(t, dir, testOptions()).Close())
}

// openByHand opens a store whose compaction runs only when the test calls it.
func openByHand(tb testing.TB, dir string, opts Options) *Store {
	tb.Helper()
	s := mustOpen(tb, dir, opts)
	close(s.stop)
	s.compactor.Wait()
	s.stop = make(chan struct{})
	return s
}

func pagesInUse(t *testing.T, s *Store) (pages int64) {
	t.Helper()
	check(t, s.db.View(func(tx *bolt.Tx) error { pages = tx.Size() / pageSize; return nil }))
	return pages
}

func TestFileStopsGrowing(t *testing.T) {
	dir := t.TempDir()
	s := openByHand(t, dir, testOptions())
	s.db.NoSync, s.db.NoGrowSync = true, true
	var early int64
	for id := uint64(1); id <= 6000; id++ {
		check(t, s.Write(commitOf(id, 300)))
		check(t, s.compact())
		if id == 2000 {
			early = pagesInUse(t, s)
		}
	}
	if late := pagesInUse(t, s); late > early+early/100 {
		t.Errorf("the file grew from %d to %d pages", early, late)
	}
	check(t, s.Close())
	all := mustReadAll(t, dir)
	if !bytes.Equal(all.Snapshot, filler(all.SnapshotID, 200_000)) ||
		all.Last-all.SnapshotID > 1000 || len(all.Commits) < 10 {
		t.Errorf("snapshot %d, commits %d to %d", all.SnapshotID, all.First, all.Last)
	}
}

func TestPruningKeepsWhatARevertNeeds(t *testing.T) {
	s := openByHand(t, t.TempDir(), testOptions())
	defer func() { check(t, s.Close()) }()
	check(t, s.Write(Update{Pending: &Pending{true, 2}}))
	for id := uint64(1); id <= 40; id++ {
		check(t, s.Write(commitOf(id, 20_000)))
	}
	check(t, s.compact())
	if _, err := s.Commit(2); !errors.Is(err, ErrNotKept) {
		t.Errorf("commit 2: %v, want it pruned", err)
	}
	_, err := s.Commit(3)
	check(t, err)
}

func BenchmarkSmallCommit(b *testing.B) {
	b.Run("store", func(b *testing.B) {
		s := mustOpen(b, b.TempDir(), testOptions())
		u := commitOf(0, 150)
		config := filler(0, 8000)
		u.Ledger, u.Config = nil, func() []byte { return config }
		for b.Loop() {
			u.Commit.ID++
			check(b, s.Write(u))
		}
		check(b, s.Close())
	})
	b.Run("bare bbolt", func(b *testing.B) {
		db, err := bolt.Open(filepath.Join(b.TempDir(), "db"), 0o600, nil)
		check(b, err)
		value := filler(0, 300)
		for id := uint64(0); b.Loop(); id++ {
			check(b, db.Update(func(tx *bolt.Tx) error {
				bucket, err := tx.CreateBucketIfNotExists([]byte("b"))
				if err != nil {
					return err
				}
				return bucket.Put(blobKey(kindCommit, id), value)
			}))
		}
		check(b, db.Close())
	})
}
