package sshd

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/crypto/ssh"

	"github.com/srconfd/srconfd/internal/lib/privatefile"
)

// The names of the private host keys in the state directory. Each public key is
// beside its private one, with ".pub" added.
const (
	HostKeyFile      = "ssh_host_ed25519_key"
	ECDSAHostKeyFile = "ssh_host_ecdsa_key"
)

// HostKeys identify the server. The ECDSA key is for clients that may not use ed25519, as under FIPS.
type HostKeys struct{ Ed25519, ECDSA ssh.Signer }

// LoadHostKeys returns the host keys of a state directory, making those that it lacks.
func LoadHostKeys(dir string) (keys HostKeys, err error) {
	keys.Ed25519, err = loadHostKey(filepath.Join(dir, HostKeyFile), func() (crypto.Signer, error) {
		_, key, err := ed25519.GenerateKey(nil)
		return key, err
	})
	if err != nil {
		return HostKeys{}, err
	}
	keys.ECDSA, err = loadHostKey(filepath.Join(dir, ECDSAHostKeyFile), func() (crypto.Signer, error) {
		return ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	})
	return keys, err
}

// signersFor returns the keys to offer to a client that accepts these algorithms, in this order.
//
// The client's order decides among the keys offered. Go's library, libssh2 and others put
// every ECDSA curve before ed25519 whichever key they know, and would take the ECDSA key
// for an impostor's. So a client that accepts ed25519 is offered nothing else, unless it
// has moved P-256 alone ahead of it, as OpenSSH and paramiko do for a key in known_hosts.
func (k HostKeys) signersFor(accepted []string) []ssh.Signer {
	const p256, p384 = ssh.KeyAlgoECDSA256, ssh.KeyAlgoECDSA384
	ed := slices.Index(accepted, k.Ed25519.PublicKey().Type())
	if ed < 0 || slices.Contains(accepted[:ed], p256) && slices.Contains(accepted[ed:], p384) {
		return []ssh.Signer{k.ECDSA, k.Ed25519}
	}
	return []ssh.Signer{k.Ed25519}
}

func loadHostKey(path string, generate func() (crypto.Signer, error)) (ssh.Signer, error) {
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		text, err = makeHostKey(path, generate)
	}
	if err != nil {
		return nil, fmt.Errorf("host key: %w", err)
	}
	key, err := ssh.ParsePrivateKey(text)
	if err != nil {
		return nil, fmt.Errorf("host key %s (restore it, or remove it to get a new one): %w", path, err)
	}
	public := ssh.MarshalAuthorizedKey(key.PublicKey())
	if old, _ := os.ReadFile(path + ".pub"); string(old) != string(public) {
		if err := os.WriteFile(path+".pub", public, 0o644); err != nil {
			return nil, fmt.Errorf("host key: %w", err)
		}
	}
	return key, nil
}

func makeHostKey(path string, generate func() (crypto.Signer, error)) ([]byte, error) {
	key, err := generate()
	if err != nil {
		return nil, err
	}
	block, err := ssh.MarshalPrivateKey(key, "srconfd")
	if err != nil {
		return nil, err
	}
	text := pem.EncodeToMemory(block)
	return text, privatefile.Write(path, text)
}
