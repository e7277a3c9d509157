package datastore

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/srconfd/srconfd/datastore/internal/patch"
	"github.com/srconfd/srconfd/datastore/internal/store"
	"github.com/srconfd/srconfd/datastore/internal/wire"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// An export is backupMagic, then in the terms of package wire: the format, the commit's
// id, running as a patch, whether there is a startup and its patch, and each ledger write
// as table, key, whether it has a value, and the value. The SHA-256 of all that ends it.
const (
	backupMagic  = "srconfd datastore\n"
	backupFormat = 1
)

// Export writes running, startup and the ledger as of one moment, for [Import]. It
// leaves out the history, and a confirmed commit that is pending, as a restart would.
// No access control applies, so the output holds every secret.
func (d *Datastores) Export(w io.Writer) error {
	var (
		at     state
		ledger []store.Record
	)
	err := d.write(func(st *state) (err error) {
		at = *st
		ledger, err = d.store.Ledger()
		return err
	})
	if err != nil {
		return err
	}
	if at.pending != nil {
		at.running = at.pending.before
	}
	return writeBackup(w, &at, ledger)
}

// Export is [Datastores.Export] for a directory that no process has open.
func Export(dir string, s *schema.Schema, w io.Writer) (err error) {
	// Opening would make an empty store, and a useless backup of it.
	if _, err := os.Stat(filepath.Join(dir, store.FileName)); err != nil {
		return fmt.Errorf("there is no store to export: %w", err)
	}
	d := &Datastores{schema: s, opts: Options{History: 1}}
	d.store, err = store.Open(dir, store.Options{Logger: slog.New(slog.DiscardHandler), OnFatal: d.fail})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, d.store.Close()) }()
	at, err := d.load()
	if err != nil {
		return err
	}
	ledger, err := d.store.Ledger()
	if err != nil {
		return err
	}
	at.running = at.confirmed
	return writeBackup(w, &at.state, ledger)
}

func writeBackup(w io.Writer, st *state, ledger []store.Record) error {
	var startup []byte
	if st.startup != nil {
		startup = patch.Whole(st.startup)
	}
	b := wire.AppendUint(wire.AppendUint([]byte(backupMagic), backupFormat), st.commitID)
	b = wire.AppendOptional(wire.AppendString(b, patch.Whole(st.running)), startup)
	for _, r := range ledger {
		b = r.Append(b)
	}
	sum := sha256.Sum256(b)
	_, err := w.Write(append(b, sum[:]...))
	return err
}

// Import replaces the store in dir, which no process may have open, with an export. The
// export is checked in full first. An old store, sound or damaged, is kept under the
// name that is returned.
func Import(dir string, s *schema.Schema, r io.Reader) (kept string, err error) {
	data, err := io.ReadAll(r)
	if err != nil {
		return "", fmt.Errorf("read the backup: %w", err)
	}
	image, err := parseBackup(data)
	if err != nil {
		return "", fmt.Errorf("the backup %w", err)
	}
	for _, config := range [][]byte{image.Running, image.Startup} {
		if _, err := patch.Apply(s, tree.Empty(s.Root()), config); errors.Is(err, ErrSchema) {
			return "", fmt.Errorf("the backup %w; restore it with the version that made it", err)
		} else if err != nil {
			return "", fmt.Errorf("the backup %w: %w", ErrDamaged, err)
		}
	}
	return store.Replace(dir, image)
}

func parseBackup(data []byte) (store.Image, error) {
	end := len(data) - sha256.Size
	if end < len(backupMagic) || !bytes.HasPrefix(data, []byte(backupMagic)) {
		return store.Image{}, fmt.Errorf("%w, or is not an export of the datastores", ErrDamaged)
	}
	if sha256.Sum256(data[:end]) != [sha256.Size]byte(data[end:]) {
		return store.Image{}, fmt.Errorf("%w: it fails its checksum", ErrDamaged)
	}
	r := wire.NewReader(data[len(backupMagic):end])
	if format := r.Uint(); format != backupFormat {
		return store.Image{}, fmt.Errorf("%w: it has format %d and this version reads format %d",
			ErrNewer, format, backupFormat)
	}
	image := store.Image{ID: r.Uint(), Running: r.Bytes(), Startup: r.Optional()}
	for r.More() {
		image.Ledger = append(image.Ledger, store.ReadRecord(r))
	}
	if err := r.End(); err != nil {
		return store.Image{}, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return image, nil
}
