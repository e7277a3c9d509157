package datastore

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/srconfd/srconfd/datastore/internal/store"
	"github.com/srconfd/srconfd/datastore/tree"
)

func TestStoreIsNewUntilAStartSucceeds(t *testing.T) {
	dir, s, refused := t.TempDir(), compile(t, testModule), errors.New("use --flush")
	_, err := Open(dir, s, Options{Hook: &kernel{trap: func(string) error { return refused }}})
	if !errors.Is(err, refused) {
		t.Fatal(err)
	}
	for _, want := range []bool{true, false} {
		k := &kernel{}
		d, err := Open(dir, s, Options{Hook: k})
		check(t, err)
		if k.ledger.IsNew() != want {
			t.Errorf("IsNew = %v, want %v", k.ledger.IsNew(), want)
		}
		check(t, d.Close())
	}
}

func TestDistinctStartup(t *testing.T) {
	r := newRig(t, Options{})
	check(t, r.set(r.alice, Running, "a=1"))
	r.options.DistinctStartup = true
	r.restart()
	r.want(Startup, "a=1")

	check(t, r.set(r.alice, Running, "unsaved=1"))
	r.restart()
	r.want(Running, "a=1")

	check(t, r.set(r.alice, Candidate, "b=invalid"))
	wantRefusal(t, r.alice.Copy(Startup, Candidate), tree.TagOperationFailed, "item[name='b']")
	check(t, r.set(r.alice, Candidate, "b=2"))
	check(t, r.alice.Copy(Startup, Candidate))
	r.want(Running, "a=1")
	check(t, r.alice.Commit(CommitOptions{Confirmed: true}))
	wantRefusal(t, r.alice.Copy(Startup, Running), tree.TagInUse, "confirmed commit")
	r.restart()
	r.want(Running, "a=1 b=2")

	check(t, r.alice.Delete(Startup))
	r.restart()
	r.want(Running, "")
	r.wantEvents("running#1 running#2 startup#0 running#4 start startup#0")

	// A startup from long ago must not come back with the option.
	check(t, r.set(r.alice, Running, "c=3"))
	for _, distinct := range []bool{false, true} {
		r.options.DistinctStartup = distinct
		r.restart()
		r.want(Running, "c=3")
	}
}

func TestDataThatTheSchemaLacksStopsOpen(t *testing.T) {
	r := newRig(t, Options{})
	check(t, r.set(r.alice, Running, "a=1"))
	check(t, r.Close())
	path := filepath.Join(r.dir, store.FileName)
	before, err := os.ReadFile(path)
	check(t, err)
	_, err = Open(r.dir, compile(t, strings.Replace(testModule, "leaf value", "leaf other", 1)), Options{})
	if !errors.Is(err, ErrSchema) {
		t.Fatal(err)
	}
	for _, word := range []string{path, "/m:item/m:value", "run the version that wrote it"} {
		if !strings.Contains(err.Error(), word) {
			t.Errorf("%q lacks %q", err, word)
		}
	}
	if after, _ := os.ReadFile(path); !bytes.Equal(before, after) {
		t.Error("the file was changed")
	}
}

func TestBackupReplacesADamagedStore(t *testing.T) {
	r := newRig(t, Options{})
	check(t, r.set(r.alice, Running, "b=1 a=2"))
	check(t, r.kernel.ledger.Write([]Record{{Table: "labels", Key: "x", Value: []byte("16")}}))
	check(t, r.set(r.alice, Candidate, "trial=1"))
	check(t, r.alice.Commit(CommitOptions{Confirmed: true}))
	var online, offline bytes.Buffer
	check(t, r.Export(&online))
	if _, err := Import(r.dir, r.sch, bytes.NewReader(online.Bytes())); !errors.Is(err, ErrInUse) {
		t.Errorf("importing under a running daemon gave %v", err)
	}
	check(t, r.Close())
	check(t, Export(r.dir, r.sch, &offline))
	if !bytes.Equal(online.Bytes(), offline.Bytes()) {
		t.Error("the two kinds of export differ")
	}

	check(t, os.WriteFile(filepath.Join(r.dir, store.FileName), []byte("junk"), 0o600))
	if _, err := Open(r.dir, r.sch, Options{}); !errors.Is(err, ErrDamaged) {
		t.Fatal(err)
	}
	kept, err := Import(r.dir, r.sch, &online)
	check(t, err)
	r.open()
	r.want(Running, "b=1 a=2")
	labels, err := r.kernel.ledger.Load("labels")
	check(t, err)
	old, _ := os.ReadFile(kept)
	if string(old) != "junk" || string(labels["x"]) != "16" || r.kernel.ledger.IsNew() || r.CommitID() != 2 {
		t.Errorf("kept %q, labels %q, new %v, commit %d", old, labels, r.kernel.ledger.IsNew(), r.CommitID())
	}
	check(t, r.set(r.alice, Running, "c=3"))
	r.restart()
	r.want(Running, "b=1 a=2 c=3")
}

func TestBadBackupChangesNothing(t *testing.T) {
	r := newRig(t, Options{})
	check(t, r.set(r.alice, Running, "a=1"))
	var backup bytes.Buffer
	check(t, r.Export(&backup))
	dir := t.TempDir()
	for i := range backup.Len() {
		flipped := bytes.Clone(backup.Bytes())
		flipped[i] ^= 0x10
		for _, data := range [][]byte{flipped, backup.Bytes()[:i]} {
			if _, err := Import(dir, r.sch, bytes.NewReader(data)); !errors.Is(err, ErrDamaged) {
				t.Fatalf("byte %d: %v", i, err)
			}
		}
	}
	if _, err := Import(dir, compile(t, strings.Replace(testModule, "list item", "list other", 1)),
		&backup); !errors.Is(err, ErrSchema) {
		t.Errorf("another schema gave %v", err)
	}
	if err := Export(dir, r.sch, &backup); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("exporting from an empty directory gave %v", err)
	}
	if files, _ := os.ReadDir(dir); len(files) > 0 {
		t.Errorf("the directory has %v", files)
	}
}
