// Package backup carries a state directory to another machine.
//
// A backup is a gzipped tar file of three members: "datastore", as
// [datastore.Export] writes it, and the state directory's accounts and ed25519 host key
// under their own names. Either of the last two may be absent.
//
// The ECDSA host key follows in a second archive, inside the same gzip stream. A
// version that does not know that key refuses any member that it does not know, but
// stops at the end of the first archive, and so can still restore the rest.
//
// The export also holds which kernel settings the daemon has set. Each names the
// boot and the network namespace it was made in, and is dropped anywhere else.
package backup

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/internal/frontend/sshd"
	"github.com/srconfd/srconfd/internal/lib/privatefile"
	"github.com/srconfd/srconfd/internal/mgmt/users"
	"github.com/srconfd/srconfd/yang/schema"
)

const (
	storeMember = "datastore"
	maxUnpacked = 1 << 30
)

func plainFiles() []string { return []string{users.FileName, sshd.HostKeyFile, sshd.ECDSAHostKeyFile} }

// A Backup is the content of each member, by name.
type Backup struct{ members map[string][]byte }

// New makes a backup of dir, given the export of its store.
func New(dir string, store []byte) (*Backup, error) {
	b := &Backup{members: map[string][]byte{storeMember: store}}
	for _, name := range plainFiles() {
		data, err := os.ReadFile(filepath.Join(dir, name))
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, err
		}
		b.members[name] = data
	}
	if err := b.check(); err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	return b, nil
}

func (b *Backup) check() error {
	if b.members[storeMember] == nil {
		return errors.New("it holds no datastore")
	}
	if data, ok := b.members[users.FileName]; ok {
		if _, err := users.Parse(data); err != nil {
			return fmt.Errorf("%s: %w", users.FileName, err)
		}
	}
	for _, name := range []string{sshd.HostKeyFile, sshd.ECDSAHostKeyFile} {
		if data, ok := b.members[name]; ok {
			if _, err := ssh.ParsePrivateKey(data); err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
		}
	}
	return nil
}

// Encode returns the backup as a file.
func (b *Backup) Encode() ([]byte, error) {
	var file bytes.Buffer
	zipped := gzip.NewWriter(&file)
	err := errors.Join(
		b.writeArchive(zipped, users.FileName, sshd.HostKeyFile, storeMember),
		b.writeArchive(zipped, sshd.ECDSAHostKeyFile),
		zipped.Close())
	return file.Bytes(), err
}

func (b *Backup) writeArchive(w io.Writer, names ...string) error {
	archive := tar.NewWriter(w)
	for _, name := range names {
		data, ok := b.members[name]
		if !ok {
			continue
		}
		header := &tar.Header{Name: name, Mode: 0o600, Size: int64(len(data)), ModTime: time.Now()}
		if err := archive.WriteHeader(header); err != nil {
			return err
		}
		if _, err := archive.Write(data); err != nil {
			return err
		}
	}
	return archive.Close()
}

// Decode reads a backup file to its end, and checks it.
func Decode(r io.Reader) (*Backup, error) {
	b := &Backup{members: map[string][]byte{}}
	err := b.read(r)
	if err == nil {
		err = b.check()
	}
	if err != nil {
		return nil, fmt.Errorf("the file is damaged, or was not made by \"srconfd backup\": %w", err)
	}
	return b, nil
}

func (b *Backup) read(r io.Reader) error {
	zipped, err := gzip.NewReader(r)
	if err != nil {
		return err
	}
	// Read whole, since gzip's checksum comes after the end of the archive.
	unpacked, err := io.ReadAll(io.LimitReader(zipped, maxUnpacked))
	if err != nil {
		return err
	}
	for rest := bytes.NewReader(unpacked); rest.Len() > 0; {
		if err := b.readArchive(tar.NewReader(rest)); err != nil {
			return err
		}
	}
	return nil
}

func (b *Backup) readArchive(archive *tar.Reader) error {
	for {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if header.Name != storeMember && !slices.Contains(plainFiles(), header.Name) {
			return fmt.Errorf("it holds %q", header.Name)
		}
		b.members[header.Name], err = io.ReadAll(io.LimitReader(archive, maxUnpacked))
		if err != nil {
			return err
		}
	}
}

// Restore writes the backup into dir, which no daemon may be using. It returns
// the names under which it kept the files that it replaced. If it is
// interrupted, it can simply be run again.
func (b *Backup) Restore(dir string, s *schema.Schema) (kept []string, err error) {
	if err := privatefile.MakeDir(dir); err != nil {
		return nil, err
	}
	// The store goes first: it is the last part to be checked, and it has the lock.
	oldStore, err := datastore.Import(dir, s, bytes.NewReader(b.members[storeMember]))
	if errors.Is(err, datastore.ErrInUse) {
		return nil, fmt.Errorf("the daemon is using %s; stop it first, which leaves forwarding in place", dir)
	} else if err != nil {
		return nil, err
	}
	if oldStore != "" {
		kept = append(kept, oldStore)
	}
	for _, name := range plainFiles() {
		path, data := filepath.Join(dir, name), b.members[name]
		old, err := os.ReadFile(path)
		if data == nil || bytes.Equal(old, data) {
			continue
		}
		if err == nil {
			aside := path + ".replaced-" + time.Now().UTC().Format("20060102T150405.000")
			kept, err = append(kept, aside), privatefile.Write(aside, old)
		}
		if err == nil || errors.Is(err, fs.ErrNotExist) {
			err = privatefile.Write(path, data)
		}
		if err != nil {
			return kept, err
		}
	}
	if b.members[sshd.HostKeyFile] != nil {
		_, err = sshd.LoadHostKeys(dir) // writes the public halves
	}
	return kept, err
}
