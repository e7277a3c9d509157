package backup

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"crypto/ed25519"
	"encoding/pem"
	"errors"
	"os"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"
	"golang.org/x/crypto/ssh"

	"github.com/srconfd/srconfd/internal/frontend/sshd"
	"github.com/srconfd/srconfd/internal/mgmt/users"
	"github.com/srconfd/srconfd/yang"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// The archive is packed here, and not by Encode, so that it stays as it is.
func TestBackupOfFormat1Restores(t *testing.T) {
	hostKey := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	members := must(txtar.ParseFile("testdata/backup-1.txtar")).Files
	members = append(members,
		txtar.File{Name: "ssh_host_ed25519_key", Data: pem.EncodeToMemory(must(ssh.MarshalPrivateKey(hostKey, "")))},
		txtar.File{Name: "datastore", Data: must(os.ReadFile("../../../datastore/testdata/format-1.backup"))})
	var file bytes.Buffer
	zipped := gzip.NewWriter(&file)
	archive := tar.NewWriter(zipped)
	for _, member := range members {
		err := archive.WriteHeader(&tar.Header{Name: member.Name, Mode: 0o600, Size: int64(len(member.Data))})
		if err != nil {
			t.Fatal(err)
		}
		must(archive.Write(member.Data))
	}
	if err := errors.Join(archive.Close(), zipped.Close()); err != nil {
		t.Fatal(err)
	}

	dir := t.TempDir()
	must(must(Decode(&file)).Restore(dir, must(yang.Load(yang.Options{}))))
	accounts := users.NewStore(dir)
	if ops, err := accounts.CheckPassword(t.Context(), "ops", []byte("correct horse")); err != nil ||
		ops.Role != users.Admin || len(ops.Keys) != 1 || ops.Created.IsZero() {
		t.Errorf("ops is %+v, %v", ops, err)
	}
	if noc, err := accounts.Lookup("noc"); err != nil || noc.Role != users.Monitor {
		t.Errorf("noc is %+v, %v", noc, err)
	}
	got := must(sshd.LoadHostKeys(dir)).Ed25519.PublicKey()
	if !bytes.Equal(got.Marshal(), must(ssh.NewPublicKey(hostKey.Public())).Marshal()) {
		t.Error("the host key has changed")
	}
}
