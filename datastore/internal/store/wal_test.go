package store

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"syscall"
	"testing"
)

func fileOf(tb testing.TB, s *Store) []byte {
	tb.Helper()
	data, err := os.ReadFile(s.path)
	check(tb, err)
	return data
}

// changed returns the offsets of the blocks of one size in which after differs from before.
func changed(before, after []byte, size int) (offsets []int) {
	for at := 0; at < len(after); at += size {
		if at >= len(before) || !bytes.Equal(before[at:at+size], after[at:at+size]) {
			offsets = append(offsets, at)
		}
	}
	return offsets
}

// promised is what the updates so far amount to, worked out without a store.
type promised struct {
	Last    Commit
	Pending Pending
	Labels  map[string][]byte
}

func (p promised) after(u Update) promised {
	if u.Commit != nil {
		p.Last = *u.Commit
	}
	if u.Pending != nil {
		p.Pending = *u.Pending
	}
	p.Labels = maps.Clone(p.Labels)
	for _, r := range u.Ledger {
		p.Labels[r.Key] = r.Value
		if r.Value == nil {
			delete(p.Labels, r.Key)
		}
	}
	return p
}

func kept(all everything) promised {
	p := promised{Pending: all.Pending, Labels: map[string][]byte{}}.after(Update{Ledger: all.Ledger})
	if len(all.Commits) > 0 {
		p.Last = all.Commits[len(all.Commits)-1]
	}
	return p
}

func randomUpdate(random *rand.Rand, id uint64) Update {
	u := commitOf(id, 8+random.IntN(slotData*11/20)) // one in ten is too large for a slot
	u.Ledger = append(u.Ledger, Record{Table: "labels", Key: fmt.Sprint(random.IntN(50))})
	switch random.IntN(6) {
	case 0:
		u.Commit = nil
	case 1:
		u.Pending = &Pending{random.IntN(2) == 0, id - 1}
	}
	return u
}

// A power failure keeps any of the sectors that were written since the last sync. Each
// write here is cut short that way, and now and then the store goes on from the wreck.
func TestPowerFailureKeepsEveryAcknowledgedUpdate(t *testing.T) {
	random, dir, wreck := rand.New(rand.NewPCG(3, 4)), t.TempDir(), t.TempDir()
	s := openByHand(t, dir, testOptions())
	want, slots, transactions := promised{Labels: map[string][]byte{}}, 0, 0
	for step := range 200 {
		u, before := randomUpdate(random, want.Last.ID+1), fileOf(t, s)
		check(t, s.Write(u))
		after := fileOf(t, s)

		sectors := changed(before, after, sectorSize)
		if sectors[0] < 2*pageSize {
			// bbolt writes the meta page only once the others are synced.
			sectors, transactions = sectors[1:], transactions+1
		} else {
			slots++
		}
		random.Shuffle(len(sectors), func(i, j int) { sectors[i], sectors[j] = sectors[j], sectors[i] })
		torn := append(slices.Clone(before), make([]byte, len(after)-len(before))...)
		for _, at := range sectors[:random.IntN(len(sectors))] {
			copy(torn[at:at+sectorSize], after[at:])
		}
		plant(t, wreck, torn)
		if got := kept(mustReadAll(t, wreck)); !reflect.DeepEqual(got, want) {
			t.Fatalf("step %d, cut short: the store has commit %d, and should be as after %d",
				step, got.Last.ID, want.Last.ID)
		}
		if random.IntN(8) == 0 {
			check(t, s.Close())
			plant(t, dir, torn)
			s = openByHand(t, dir, testOptions())
			continue
		}
		plant(t, wreck, after)
		want = want.after(u)
		if !reflect.DeepEqual(kept(mustReadAll(t, wreck)), want) {
			t.Fatalf("step %d: the acknowledged update is not in the file", step)
		}
	}
	check(t, s.Close())
	if slots < 100 || transactions < 20 {
		t.Errorf("only %d writes went to the log, and %d to a transaction", slots, transactions)
	}
}

func TestSmallCommitWritesOnePage(t *testing.T) {
	s := openByHand(t, t.TempDir(), testOptions())
	defer func() { check(t, s.Close()) }()
	check(t, s.Write(commitOf(1, 50_000)))
	var transactions []uint64
	for id := uint64(2); id < 140; id++ {
		before := fileOf(t, s)
		check(t, s.Write(commitOf(id, 300)))
		if len(changed(before, fileOf(t, s), pageSize)) != 1 {
			transactions = append(transactions, id)
		}
	}
	if want := []uint64{2 + walSlots, 3 + 2*walSlots}; !slices.Equal(transactions, want) {
		t.Errorf("commits %v wrote more, want only those that found the log full: %v", transactions, want)
	}
}

func TestUpdatesAroundTheSizeOfASlotSurvive(t *testing.T) {
	s := openByHand(t, t.TempDir(), testOptions())
	defer func() { check(t, s.Close()) }()
	for id := uint64(1); id < 20; id++ {
		c := Commit{ID: id, Info: []byte{}, Redo: bytes.Repeat([]byte{0xff}, slotData-15+int(id)), Undo: []byte{}}
		check(t, s.Write(Update{Commit: &c}))
		if got := copyOf(t, s).Commits; !reflect.DeepEqual(got[len(got)-1], c) {
			t.Fatalf("a diff of %d bytes read back differently", len(c.Redo))
		}
	}
}

func TestDamagedLogIsRefused(t *testing.T) {
	sp := newSpecimen(t, 100, 100, 100, 100, 100) // a transaction, and four slots
	slot := func(data []byte, i int) []byte { return data[sp.wal.start+int64(i)*pageSize:][:pageSize] }
	for name, damage := range map[string]func(data []byte){
		"a bit of the newest slot":  func(data []byte) { slot(data, 3)[20] ^= 1 },
		"the newest slot zeroed":    func(data []byte) { clear(slot(data, 3)) },
		"a sector of it zeroed":     func(data []byte) { clear(slot(data, 3)[sectorSize:][:sectorSize]) },
		"a slot in the wrong place": func(data []byte) { copy(slot(data, 4), slot(data, 3)) },
		"an earlier slot lost":      func(data []byte) { copy(slot(data, 2), slot(sp.earlier[0], 2)) },
		"a sector of that lost":     func(data []byte) { copy(slot(data, 2)[:sectorSize], slot(sp.earlier[0], 2)) },
		"a slot of a lost transaction": func(data []byte) {
			copy(slot(data, 0), sealSlot(0, sp.tx+1, Update{}.encode()))
		},
		"a gap before ledger writes": func(data []byte) {
			copy(slot(data, 5), sealSlot(5, sp.tx, Update{}.encode()))
		},
		"the bucket without its pages": func(data []byte) { clear(slot(data, -1)[10:16]) },
		"the bucket renamed": func(data []byte) {
			copy(data, bytes.ReplaceAll(data, []byte(walBucket), []byte("wam")))
		},
	} {
		data := bytes.Clone(sp.data)
		damage(data)
		if !sp.try(t, name, data) {
			t.Errorf("%s: accepted", name)
		}
	}
}

func TestShortWriteOfASlotLeavesNoTrace(t *testing.T) {
	if ranInChild(t) {
		return
	}
	s := openByHand(t, t.TempDir(), testOptions())
	defer func() { check(t, s.Close()) }()
	for i, cut := range []int64{0, 1, sectorSize, sectorSize + 100, pageSize - 1} {
		id := uint64(i + 1)
		check(t, s.Write(commitOf(id, 100)))
		before := fileOf(t, s)
		err := withFileLimit(t, uint64(s.wal.offset()+cut), func() error { return s.Write(commitOf(id+1, 200)) })
		if !errors.Is(err, syscall.EFBIG) || errors.Is(err, ErrOutcomeUnknown) || !bytes.Equal(fileOf(t, s), before) {
			t.Fatalf("cut after %d bytes: got %v, and want that error and an unchanged file", cut, err)
		}
		if s.wal.hasRoom() {
			t.Fatal("the slot may be written a second time")
		}
	}
}

func TestFailedSyncClosesTheLog(t *testing.T) {
	for name, size := range map[string]int{"of a slot": 100, "of a transaction": 5000} {
		t.Run(name, func(t *testing.T) {
			s := openByHand(t, t.TempDir(), testOptions())
			defer func() { check(t, s.Close()) }()
			check(t, s.Write(commitOf(1, 100)))
			fatal, sound := 0, s.opts.Disk
			s.opts.OnFatal = func(error) { fatal++ }
			s.opts.Disk = func(write func() error) error { return errors.Join(write(), syscall.EIO) }
			failed := s.Write(commitOf(2, size))
			s.opts.Disk = sound
			next := s.Write(commitOf(2, 100))
			if !errors.Is(failed, ErrOutcomeUnknown) || !errors.Is(next, ErrOutcomeUnknown) || fatal != 1 {
				t.Errorf("got %v, then %v, and %d fatal reports", failed, next, fatal)
			}
		})
	}
}

func TestShortWriteThatCannotBeUndoneEndsWriting(t *testing.T) {
	s := openByHand(t, t.TempDir(), testOptions())
	defer func() { check(t, s.Close()) }()
	check(t, s.Write(commitOf(1, 100)))
	writable, offset := s.file, s.wal.offset()
	defer writable.Close()
	var err error
	s.file, err = os.Open(s.path)
	check(t, err)
	s.opts.Disk = func(write func() error) error {
		_, err := writable.WriteAt([]byte("part"), offset)
		return errors.Join(err, write())
	}
	if err := s.Write(commitOf(2, 100)); !errors.Is(err, ErrOutcomeUnknown) {
		t.Errorf("got %v, want ErrOutcomeUnknown", err)
	}
}

func TestClosedStoreDoesNotDependOnItsLog(t *testing.T) {
	dir := t.TempDir()
	s := openByHand(t, dir, testOptions())
	blank := fileOf(t, s)
	for id := uint64(1); id <= 5; id++ {
		check(t, s.Write(commitOf(id, 100)))
	}
	start := s.wal.start
	check(t, s.Close())
	data := fileOf(t, s)
	copy(data[start:], blank[start:][:walSlots*pageSize])
	plant(t, dir, data)
	if mustReadAll(t, dir).Last != 5 {
		t.Error("commits were left in the log")
	}
}

func FuzzUpdate(f *testing.F) {
	f.Add(commitOf(1, 16).encode())
	f.Add(Update{Pending: &Pending{true, 7}, Ledger: []Record{{"a", "b", nil}, {"a", "c", []byte{}}}}.encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		u, err := decodeUpdate(data[:min(len(data), slotData)])
		if err != nil {
			return
		}
		if again, err := decodeUpdate(u.encode()); err != nil || !reflect.DeepEqual(again, u) {
			t.Errorf("%+v came back as %+v, %v", u, again, err)
		}
	})
}
