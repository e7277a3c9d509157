package sshd

import (
	"bufio"
	"bytes"
	"io"
	"net"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/crypto/ssh"
)

func TestHostKeyThatAClientGets(t *testing.T) {
	f := start(t, Config{})
	const ed, p256, p384 = ssh.KeyAlgoED25519, ssh.KeyAlgoECDSA256, ssh.KeyAlgoECDSA384
	keys := must(LoadHostKeys(f.dir))
	for name, tc := range map[string]struct {
		accepts []string
		want    ssh.Signer
	}{
		"Go's defaults":             {nil, keys.Ed25519},
		"libssh2":                   {[]string{p256, p384, ssh.KeyAlgoECDSA521, ed, ssh.KeyAlgoRSA}, keys.Ed25519},
		"a short list":              {[]string{p256, ed}, keys.Ed25519},
		"OpenSSH":                   {[]string{ed, p256, p384}, keys.Ed25519},
		"OpenSSH, knowing ECDSA":    {[]string{p256, ed, p384}, keys.ECDSA},
		"FIPS":                      {[]string{ssh.KeyAlgoRSASHA512, p384, p256}, keys.ECDSA},
		"ssh-keyscan, asking ECDSA": {[]string{p256}, keys.ECDSA},
	} {
		client, err := ssh.Dial("tcp", f.address, &ssh.ClientConfig{
			User: "ops", Auth: []ssh.AuthMethod{ssh.PublicKeys(f.key)},
			HostKeyAlgorithms: tc.accepts, HostKeyCallback: ssh.FixedHostKey(tc.want.PublicKey()),
		})
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		client.Close()
	}
}

func TestClientThatWaitsForOurAlgorithmsIsOfferedBothKeys(t *testing.T) {
	c := &rawClient{Conn: must(net.Dial("tcp", start(t, Config{}).address))}
	defer c.Close()
	c.in = bufio.NewReader(c)
	must(io.WriteString(c, "SSH-2.0-patient\r\n"))
	must(c.in.ReadString('\n'))
	if offer := c.receive(); !bytes.Contains(offer, []byte(ssh.KeyAlgoECDSA256+","+ssh.KeyAlgoED25519)) {
		t.Errorf("the offer is %q", offer)
	}
}

func TestECDSAKeyIsAddedToAnExistingDirectory(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	before, path := must(LoadHostKeys(dir)), filepath.Join(dir, ECDSAHostKeyFile)
	must(0, os.Remove(path))
	after := must(LoadHostKeys(dir))
	if !bytes.Equal(before.Ed25519.PublicKey().Marshal(), after.Ed25519.PublicKey().Marshal()) {
		t.Error("the ed25519 key has changed")
	}
	public := must(os.ReadFile(path + ".pub"))
	if !bytes.Equal(public, ssh.MarshalAuthorizedKey(after.ECDSA.PublicKey())) {
		t.Errorf("the public file holds %s", public)
	}
	if mode := must(os.Stat(path)).Mode(); mode != 0o600 {
		t.Errorf("the mode is %v", mode)
	}
}

func FuzzReadHostKeyAlgorithms(f *testing.F) {
	offer := append(append([]byte{4, 20}, make([]byte, 16)...), request(0, "kex", "a,b")[1:]...)
	f.Add(ssh.Marshal(struct{ Packet []byte }{offer}))
	f.Fuzz(func(t *testing.T, input []byte) {
		for _, name := range readHostKeyAlgorithms(bytes.NewReader(input)) {
			if !bytes.Contains(input, []byte(name)) {
				t.Errorf("%q is not in the input", name)
			}
		}
	})
}
