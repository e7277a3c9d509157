package store

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"syscall"
	"testing"
)

// ranInChild runs the test in a process of its own and returns true, unless this is that process.
func ranInChild(t *testing.T) bool {
	t.Helper()
	const marker = "STORE_TEST_CHILD"
	if os.Getenv(marker) != "" {
		return false
	}
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), marker+"=1")
	if out, err := cmd.CombinedOutput(); err != nil || !bytes.Contains(out, []byte("--- PASS: "+t.Name())) {
		t.Errorf("%v\n%s", err, out)
	}
	return true
}

// withFileLimit makes the kernel fail every write beyond an offset while f runs. The
// limit would hit the files of "go test" too, so callers use ranInChild.
func withFileLimit(t *testing.T, offset uint64, f func() error) error {
	t.Helper()
	var old syscall.Rlimit
	check(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &old))
	check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: offset, Max: old.Max}))
	defer func() { check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &old)) }()
	return f()
}

// copyOf reads the file as a daemon that started now would find it.
func copyOf(t *testing.T, s *Store) everything {
	t.Helper()
	dir := t.TempDir()
	plant(t, dir, fileOf(t, s))
	return mustReadAll(t, dir)
}

func TestEachWriteMayFail(t *testing.T) {
	if ranInChild(t) {
		return
	}
	for name, size := range map[string]int{"within the file": 20_000, "growing the file": 200_000} {
		t.Run(name, func(t *testing.T) {
			s := openByHand(t, t.TempDir(), testOptions())
			defer func() { check(t, s.Close()) }()
			check(t, s.Write(commitOf(1, 5000)))
			before := copyOf(t, s)

			// The limit moves through every page that the commit writes, cutting some in half.
			failures := 0
			for limit := uint64(0); ; limit += uint64(size) / 10 {
				err := withFileLimit(t, limit, func() error { return s.Write(commitOf(2, size)) })
				if err == nil {
					break
				}
				failures++
				if errors.Is(err, ErrOutcomeUnknown) {
					t.Fatalf("limit %d: %v", limit, err)
				}
				if !reflect.DeepEqual(copyOf(t, s), before) {
					t.Fatalf("limit %d: the failed write left a trace", limit)
				}
			}
			after := copyOf(t, s)
			if failures < 10 || len(after.Commits) != 2 ||
				!reflect.DeepEqual(after.Commits[1], *commitOf(2, size).Commit) {
				t.Errorf("%d failures, then %d commits", failures, len(after.Commits))
			}
		})
	}
}

func TestFailedCreationLeavesNoStore(t *testing.T) {
	if ranInChild(t) {
		return
	}
	dir := t.TempDir()
	for limit := uint64(0); ; limit += 2 * pageSize {
		var s *Store
		err := withFileLimit(t, limit, func() (err error) { s, err = Open(dir, testOptions()); return err })
		if err == nil {
			check(t, s.Close())
			break
		}
		if files, _ := filepath.Glob(filepath.Join(dir, FileName+"*")); len(files) > 0 {
			t.Fatalf("limit %d left %v", limit, files)
		}
	}
	if mustReadAll(t, dir).Started {
		t.Error("the store is not new")
	}
}

func TestUnknownOutcomeEndsWriting(t *testing.T) {
	metaWrite := &fs.PathError{Op: "write", Err: syscall.EIO}
	for name, tc := range map[string]struct {
		fail    func(commit func() error) error
		commits int
	}{
		"sync of the pages":       {func(func() error) error { return syscall.EIO }, 0},
		"sync of the meta page":   {func(commit func() error) error { return errors.Join(commit(), syscall.EIO) }, 1},
		"short write of the meta": {func(commit func() error) error { return errors.Join(commit(), metaWrite) }, 1},
	} {
		t.Run(name, func(t *testing.T) {
			dir, opts, fatal := t.TempDir(), testOptions(), 0
			opts.Disk, opts.OnFatal = tc.fail, func(error) { fatal++ }
			s := mustOpen(t, dir, opts)
			for _, err := range []error{s.Write(commitOf(1, 100)), s.Write(Update{}), s.Force(Update{})} {
				if !errors.Is(err, ErrOutcomeUnknown) {
					t.Errorf("got %v, want ErrOutcomeUnknown", err)
				}
			}
			check(t, s.Close())
			all := mustReadAll(t, dir)
			if fatal != 1 || len(all.Commits) != tc.commits || len(all.Ledger) != tc.commits {
				t.Errorf("%d fatal reports, %d commits, %d ledger records", fatal, len(all.Commits), len(all.Ledger))
			}
		})
	}
}

func TestForcedUpdateOutlastsAFullDisk(t *testing.T) {
	if ranInChild(t) {
		return
	}
	s := mustOpen(t, t.TempDir(), testOptions())
	defer func() { check(t, s.Close()) }()
	check(t, s.Write(Update{})) // after which the log has room, and the next commit must not take it
	check(t, withFileLimit(t, 0, func() error { return s.Force(commitOf(1, 5000)) }))
	c, err := s.Commit(1)
	check(t, err)
	table, err := s.Table("labels")
	check(t, err)
	if c.ID != 1 || len(table) != 1 || copyOf(t, s).Last != 0 {
		t.Fatalf("commit %d and table %q should be in memory only", c.ID, table)
	}
	check(t, s.Write(commitOf(2, 100)))
	if all := copyOf(t, s); all.Last != 2 || len(all.Ledger) != 2 {
		t.Errorf("the file has %d commits and %d ledger records, want 2 of each", all.Last, len(all.Ledger))
	}
}

func TestForcedUpdateIsInTheNextSnapshotOrWrittenAtClose(t *testing.T) {
	dir := t.TempDir()
	s := openByHand(t, dir, testOptions())
	force := func(u Update) {
		sound := s.opts.Disk
		s.opts.Disk = func(func() error) error { return &fs.PathError{Op: "write", Err: syscall.ENOSPC} }
		check(t, s.Force(u))
		s.opts.Disk = sound
	}
	check(t, s.Write(commitOf(1, 500_000)))
	force(commitOf(2, 100))
	check(t, s.compact())
	force(commitOf(3, 100))
	check(t, s.Close())
	all := mustReadAll(t, dir)
	if all.Last != 3 || all.SnapshotID != 2 || !bytes.Equal(all.Snapshot, filler(2, 200_000)) {
		t.Errorf("the last commit is %d, and snapshot %d begins with %.8s", all.Last, all.SnapshotID, all.Snapshot)
	}
}

func TestCompactionMayStopAtEachStep(t *testing.T) {
	for failAt := 1; ; failAt++ {
		opts, steps := testOptions(), -1000
		opts.Disk = func(write func() error) error {
			steps++
			if steps == failAt {
				return &fs.PathError{Op: "write", Err: syscall.ENOSPC}
			}
			return write()
		}
		s := openByHand(t, t.TempDir(), opts)
		for id := uint64(1); id <= 30; id++ {
			check(t, s.Write(commitOf(id, 16_000)))
		}
		steps = 0
		err := s.compact()
		if all := copyOf(t, s); all.Last != 30 ||
			all.SnapshotID != 0 && !bytes.Equal(all.Snapshot, filler(30, 200_000)) {
			t.Fatalf("step %d: last commit %d, snapshot %d of %d bytes",
				failAt, all.Last, all.SnapshotID, len(all.Snapshot))
		}
		check(t, s.compact())
		if all := copyOf(t, s); all.SnapshotID != 30 || !bytes.Equal(all.Snapshot, filler(30, 200_000)) {
			t.Fatalf("step %d: the second try gave snapshot %d", failAt, all.SnapshotID)
		}
		check(t, s.Close())
		if err == nil {
			if failAt < 6 {
				t.Errorf("compaction took only %d steps", failAt-1)
			}
			return
		}
	}
}

func TestTruncationWhileOpenIsAnError(t *testing.T) {
	s := mustOpen(t, t.TempDir(), testOptions())
	defer func() { check(t, s.Close()) }()
	check(t, s.Write(commitOf(1, 50_000)))
	check(t, os.Truncate(s.path, 2*pageSize))
	if _, err := s.Commit(1); !errors.Is(err, ErrDamaged) {
		t.Errorf("read: %v", err)
	}
	if err := s.Write(commitOf(2, 100)); !errors.Is(err, errFault) {
		t.Errorf("write: %v", err)
	}
}
