package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/crypto/ssh"

	"github.com/srconfd/srconfd/internal/frontend/sshd"
)

// hostKeys is the JSON of "show host-key". The unqualified names are those of the ed25519 key.
type hostKeys struct {
	Key              string `json:"key"`
	Fingerprint      string `json:"fingerprint"`
	ECDSAKey         string `json:"ecdsa-key,omitempty"`
	ECDSAFingerprint string `json:"ecdsa-fingerprint,omitempty"`
}

// hostKey reads the public files, so it works for anyone and while the daemon is stopped.
func (v *show) hostKey(cmd *cobra.Command, _ []string) (err error) {
	var keys hostKeys
	keys.Key, keys.Fingerprint, err = readHostKey(filepath.Join(v.stateDir, sshd.HostKeyFile))
	if err != nil {
		return err
	}
	// A directory that an older version made lacks this one until the next start.
	keys.ECDSAKey, keys.ECDSAFingerprint, err = readHostKey(filepath.Join(v.stateDir, sshd.ECDSAHostKeyFile))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	out := newOutput(cmd)
	return out.finish(v.json, keys, func() {
		out.line(normal, keys.Key+" "+keys.Fingerprint)
		if keys.ECDSAKey != "" {
			out.line(normal, keys.ECDSAKey+" "+keys.ECDSAFingerprint)
		}
	})
}

func readHostKey(privatePath string) (line, fingerprint string, err error) {
	path := privatePath + ".pub"
	text, err := os.ReadFile(path)
	if err != nil {
		return "", "", fmt.Errorf("no host key; the daemon makes one at its first start: %w", err)
	}
	key, _, _, _, err := ssh.ParseAuthorizedKey(text)
	if err != nil {
		return "", "", fmt.Errorf("%s: %w", path, err)
	}
	return strings.TrimSpace(string(ssh.MarshalAuthorizedKey(key))), ssh.FingerprintSHA256(key), nil
}
