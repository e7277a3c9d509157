package store

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"

	"github.com/srconfd/srconfd/datastore/internal/wire"
)

// A specimen is a sound store to do damage to.
type specimen struct {
	dir      string
	data     []byte
	earlier  [][]byte // the file after each commit
	contents everything
	wal      wal
	tx       uint64
}

// newSpecimen makes a commit of each size. The first, and those too large for a slot, are transactions.
func newSpecimen(tb testing.TB, sizes ...int) specimen {
	tb.Helper()
	sp := specimen{dir: tb.TempDir()}
	s := openByHand(tb, sp.dir, testOptions())
	for i, size := range sizes {
		check(tb, s.Write(commitOf(uint64(i+1), size)))
		data := fileOf(tb, s)
		check(tb, s.db.View(func(tx *bolt.Tx) error { sp.data = data[:tx.Size()]; return nil }))
		sp.earlier = append(sp.earlier, sp.data)
	}
	sp.wal, sp.tx = s.wal, s.head.tx
	check(tb, s.Close())
	plant(tb, sp.dir, sp.data) // as a crash would leave it, with updates in the log
	var err error
	sp.contents, err = readAll(sp.dir)
	check(tb, err)
	return sp
}

// mixedSpecimen has branch pages, spent slots and current ones.
func mixedSpecimen(tb testing.TB) specimen {
	tb.Helper()
	return newSpecimen(tb, 500, 500, 2000, 500, 500, 500, 2000, 500, 500)
}

// plant makes data the store in dir.
func plant(tb testing.TB, dir string, data []byte) {
	tb.Helper()
	// In place: truncating to nothing makes ext4 flush.
	f, err := os.OpenFile(filepath.Join(dir, FileName), os.O_WRONLY|os.O_CREATE, 0o600)
	check(tb, err)
	_, err = f.Write(data)
	check(tb, errors.Join(err, f.Truncate(int64(len(data))), f.Close()))
}

// try opens data as the store. Either it reads just as the specimen does, or it is
// refused with a proper message; and it is never changed.
func (sp specimen) try(t *testing.T, what string, data []byte) (refused bool) {
	t.Helper()
	path := filepath.Join(sp.dir, FileName)
	plant(t, sp.dir, data)
	got, err := readAll(sp.dir)
	switch {
	case err == nil && !reflect.DeepEqual(got, sp.contents):
		t.Fatalf("%s: opened with other contents", what)
	case err != nil && (!errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), path) ||
		!strings.Contains(err.Error(), "it was left untouched")):
		t.Fatalf("%s: %v", what, err)
	}
	if after, _ := os.ReadFile(path); !bytes.Equal(after, data) {
		t.Fatalf("%s: the file was changed", what)
	}
	return err != nil
}

func TestTruncatedFileIsRefused(t *testing.T) {
	sp := mixedSpecimen(t)
	for size := 0; size < len(sp.data); size += pageSize / 4 {
		if !sp.try(t, fmt.Sprint("cut at ", size), sp.data[:size]) {
			t.Errorf("cut at %d: accepted", size)
		}
	}
}

func TestFlippedBitsAreRefusedOrHarmless(t *testing.T) {
	for name, sp := range map[string]specimen{"inline bucket": newSpecimen(t, 16), "branches": mixedSpecimen(t)} {
		t.Run(name, func(t *testing.T) {
			random, refused := rand.New(rand.NewPCG(1, 2)), 0
			for at := range sp.data {
				// Every byte of the structure at the start of a page, and a sample of the rest.
				inLog := at >= int(sp.wal.start) && at < int(sp.wal.start)+walSlots*pageSize
				if (inLog || at%pageSize >= 128) && random.IntN(100) > 0 {
					continue
				}
				data := bytes.Clone(sp.data)
				data[at] ^= 1 << random.IntN(8)
				inMeta := at < 2*pageSize && at%pageSize >= pageHeaderSize && at%pageSize < pageHeaderSize+metaSize+8
				if sp.try(t, fmt.Sprint("byte ", at), data) {
					refused++
				} else if inMeta || inLog {
					t.Errorf("byte %d: a damaged meta page or slot was accepted", at)
				}
			}
			if refused < 200 {
				t.Errorf("only %d flips were refused", refused)
			}
		})
	}
}

// A disk that loses a write leaves an older page that is sound in itself. The loss
// of the newest slot cannot be told from a crash before it.
func TestStaleAndZeroedPagesAreRefusedOrHarmless(t *testing.T) {
	sp := mixedSpecimen(t)
	versions := append([][]byte{make([]byte, len(sp.data))}, sp.earlier...)
	for age, version := range versions {
		for at := 2 * pageSize; at < len(version); at += pageSize {
			if age > 0 && at == int(sp.wal.offset())-pageSize ||
				bytes.Equal(sp.data[at:at+pageSize], version[at:at+pageSize]) {
				continue
			}
			data := bytes.Clone(sp.data)
			copy(data[at:at+pageSize], version[at:])
			sp.try(t, fmt.Sprintf("page %d of version %d", at/pageSize, age), data)
		}
	}
}

func TestForeignFilesAreRefused(t *testing.T) {
	sp := newSpecimen(t, 16)
	other := filepath.Join(t.TempDir(), "other.db")
	db, err := bolt.Open(other, 0o600, &bolt.Options{PageSize: pageSize, NoFreelistSync: true})
	check(t, err)
	check(t, errors.Join(db.Update(func(*bolt.Tx) error { return nil }), db.Close()))
	data, err := os.ReadFile(other)
	check(t, err)
	if !sp.try(t, "another database", data) || !sp.try(t, "text", bytes.Repeat([]byte("<config/>\n"), 5000)) {
		t.Error("a foreign file was accepted")
	}
}

func TestNewerFormatIsRefused(t *testing.T) {
	dir := t.TempDir()
	s := mustOpen(t, dir, testOptions())
	check(t, s.step(func(r *records) error { return r.put([]byte(formatKey), wire.AppendUint(nil, Format+1)) }))
	check(t, s.Close())
	before, err := os.ReadFile(s.path)
	check(t, err)
	_, err = Open(dir, testOptions())
	if !errors.Is(err, ErrNewer) || !strings.Contains(err.Error(), s.path) ||
		!strings.Contains(err.Error(), fmt.Sprint("format ", Format+1)) {
		t.Errorf("got %v", err)
	}
	if after, _ := os.ReadFile(s.path); !bytes.Equal(before, after) {
		t.Error("the file was changed")
	}
}

func FuzzDamage(f *testing.F) {
	sp := mixedSpecimen(f)
	f.Add(uint32(2*pageSize+10), []byte{0xff, 0xff})
	f.Add(uint32(len(sp.data)-pageSize+16), []byte{1, 0, 0, 0, 0xff, 0xff, 0xff, 0xff})
	f.Add(uint32(sp.wal.start-pageSize+10), make([]byte, 6)) // the log's bucket loses its key and its pages
	f.Add(uint32(sp.wal.start-1), []byte{1})                 // harmless
	f.Fuzz(func(t *testing.T, at uint32, garbage []byte) {
		data := bytes.Clone(sp.data)
		copy(data[int(at%uint32(len(data))):], garbage)
		if sp.try(t, "fuzzed", data) {
			return
		}
		// Damage that is accepted must stay harmless once the file is written.
		s, last := openByHand(t, sp.dir, testOptions()), sp.contents.Last+3
		for id := sp.contents.Last + 1; id <= last; id++ {
			check(t, s.Write(commitOf(id, 100)))
		}
		check(t, s.Close())
		if mustReadAll(t, sp.dir).Last != last {
			t.Error("later commits were lost")
		}
	})
}
