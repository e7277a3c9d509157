package datastore

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/internal/patch"
	"github.com/srconfd/srconfd/datastore/internal/store"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang"
	"github.com/srconfd/srconfd/yang/schema"
)

var addFixture = flag.Bool("add-fixture", false, "write the fixtures of a new storage format")

// fixtureConfigs returns running after each commit of a fixture, from commit 1 on. The
// first is its snapshot and its startup, and the last awaits confirmation.
func fixtureConfigs(t *testing.T, s *schema.Schema) []*tree.Node {
	t.Helper()
	data, err := os.ReadFile("testdata/fixture.xml")
	check(t, err)
	var configs []*tree.Node
	for _, changes := range [][]string{
		{"30000", "20000", "20000", "30000", "30999", "20999", "20999", "30999", "core1", "old0"}, // the ranges swapped
		{"<start-sid>9<", "<start-sid>8<"},
		{},
		{"pe9", "trial"},
	} {
		doc, err := codec.Parse([]byte(strings.NewReplacer(changes...).Replace(string(data))), s)
		check(t, err)
		config, err := doc.Data()
		check(t, err)
		configs = append(configs, config)
	}
	return configs
}

// recorder is a Hook that only keeps the ledger.
type recorder struct {
	noHook
	ledger Ledger
}

func (r *recorder) Start(_ *tree.Node, ledger Ledger) error { r.ledger = ledger; return nil }

func fixtureAuthor() Author {
	return Author{User: "ops", Session: 7, Local: "192.0.2.9:830", Remote: "192.0.2.200:4000"}
}

// The files in testdata were written by earlier versions and must never be changed: every
// later version has to read them, with the modules that it ships.
func TestFixturesOfEveryFormatOpen(t *testing.T) {
	s, err := yang.Load(yang.Options{})
	check(t, err)
	configs := fixtureConfigs(t, s)
	if *addFixture {
		writeFixture(t, s, configs)
	}
	for format := 1; format <= store.Format; format++ {
		t.Run(fmt.Sprint("store of format ", format), func(t *testing.T) {
			dir, hook := t.TempDir(), &recorder{}
			check(t, os.WriteFile(filepath.Join(dir, store.FileName), readFixture(t, format, "db"), 0o600))
			// The first start writes, which brings the file to the current format.
			d, err := Open(dir, s, Options{})
			check(t, err)
			check(t, d.Close())
			d, err = Open(dir, s, Options{Hook: hook})
			check(t, err)
			defer func() { check(t, d.Close()) }()
			wantFixture(t, d, hook.ledger, configs[2])
			c := d.History()[0]
			if c.ID != 2 || c.Author != fixtureAuthor() || c.Comment != "step 2" || d.CommitID() != 5 {
				t.Errorf("the history is %+v", d.History())
			}
			for id := uint64(2); id <= 4; id++ {
				r, err := d.NewSession(Author{}).Revision(id)
				if err != nil || !tree.Equal(r.Old, configs[id-2]) || !tree.Equal(r.New, configs[id-1]) {
					t.Errorf("commit %d reads differently: %v", id, err)
				}
			}
		})
	}
	for format := 1; format <= backupFormat; format++ {
		t.Run(fmt.Sprint("backup of format ", format), func(t *testing.T) {
			dir, hook := t.TempDir(), &recorder{}
			_, err := Import(dir, s, bytes.NewReader(readFixture(t, format, "backup")))
			check(t, err)
			d, err := Open(dir, s, Options{Hook: hook, DistinctStartup: true})
			check(t, err)
			defer func() { check(t, d.Close()) }()
			wantFixture(t, d, hook.ledger, configs[0])
			if r, err := d.NewSession(Author{}).Revision(5); err != nil || !tree.Equal(r.Old, configs[2]) {
				t.Errorf("running, before startup replaced it, reads differently: %v", err)
			}
		})
	}
}

func fixturePath(format int, kind string) string {
	return fmt.Sprintf("testdata/format-%d.%s", format, kind)
}

func readFixture(t *testing.T, format int, kind string) []byte {
	t.Helper()
	data, err := os.ReadFile(fixturePath(format, kind))
	check(t, err)
	return data
}

func wantFixture(t *testing.T, d *Datastores, ledger Ledger, want *tree.Node) {
	t.Helper()
	running, err := d.Get(Running)
	check(t, err)
	for c := range tree.Diff(want, running) {
		t.Errorf("%s is %s", c.Path, c.Kind)
	}
	if table, err := ledger.Load("fixture"); err != nil || len(table) != 1 || string(table["owner"]) != "15000" {
		t.Errorf("the ledger has %q, %v", table, err)
	}
}

func writeFixture(t *testing.T, s *schema.Schema, configs []*tree.Node) {
	t.Helper()
	dir, first := t.TempDir(), patch.Whole(configs[0])
	_, err := store.Replace(dir, store.Image{
		ID: 1, Running: first, Startup: first, Ledger: []store.Record{
			{Table: "fixture", Key: "owner", Value: []byte("15000")},
		},
	})
	check(t, err)
	d, err := Open(dir, s, Options{DistinctStartup: true})
	check(t, err)
	session := d.NewSession(fixtureAuthor())
	for id := 2; id <= len(configs); id++ {
		check(t, session.Replace(Candidate, configs[id-1], EditOptions{}))
		check(t, session.Commit(CommitOptions{Comment: fmt.Sprint("step ", id), Confirmed: id == len(configs)}))
	}
	var backup bytes.Buffer
	data, err := os.ReadFile(filepath.Join(dir, store.FileName)) // before Close empties the write-ahead log
	check(t, errors.Join(err, d.Export(&backup), d.Close()))
	// bbolt has grown the file ahead of its use; all that is zeros.
	const page = 4096
	data = data[:(len(bytes.TrimRight(data, "\x00"))+page-1)/page*page]
	for path, content := range map[string][]byte{
		fixturePath(store.Format, "db"): data, fixturePath(backupFormat, "backup"): backup.Bytes(),
	} {
		if _, err := os.Stat(path); errors.Is(err, os.ErrNotExist) {
			check(t, os.WriteFile(path, content, 0o600))
		}
	}
}
