// Package users keeps the accounts that may log in: their roles, public keys
// and password hashes. There is no default account.
//
// They live in one private JSON file in the state directory. Writers replace it
// atomically under a lock, so the daemon reads it without one.
package users

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"

	"golang.org/x/crypto/bcrypt"
	"golang.org/x/crypto/ssh"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// A Role is the NACM group that a user belongs to.
type Role string

// The roles.
const (
	Admin   Role = "admin"   // may do anything that no rule denies
	Monitor Role = "monitor" // may only read
)

const (
	maxPassword = 72 // bcrypt ignores what follows
	maxKeyFile  = 1 << 20
	hashCost    = 10
)

var validName = regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9_.@-]{0,63}$`)

// A User is one account. With neither keys nor a password, it admits only the
// system user of the same name, on the local socket.
type User struct {
	Name string `json:"name"`
	Role Role   `json:"role"`
	// Created tells this account from an earlier one of the same name.
	Created      time.Time `json:"created"`
	PasswordHash string    `json:"password-hash,omitempty"`
	Keys         []string  `json:"keys,omitempty"` // lines of an authorized_keys file
}

func (u *User) check() error {
	if !validName.MatchString(u.Name) {
		return fmt.Errorf("user name %q is not valid: use 1 to 64 letters, "+
			"digits and _.@-, starting with a letter, digit or _", u.Name)
	}
	if u.Role != Admin && u.Role != Monitor {
		return fmt.Errorf("user %s: role %q is not valid: use %s or %s", u.Name, u.Role, Admin, Monitor)
	}
	return nil
}

// HasKey reports whether key is one of the user's.
func (u *User) HasKey(key ssh.PublicKey) bool {
	want := keyLine(key)
	return slices.ContainsFunc(u.Keys, func(line string) bool {
		return line == want || strings.HasPrefix(line, want+" ")
	})
}

func keyLine(key ssh.PublicKey) string {
	return string(bytes.TrimSpace(ssh.MarshalAuthorizedKey(key)))
}

// HashPassword returns the value of PasswordHash for a password.
func HashPassword(password []byte) (string, error) {
	if len(password) == 0 || len(password) > maxPassword {
		return "", fmt.Errorf("a password needs 1 to %d bytes", maxPassword)
	}
	hash, err := bcrypt.GenerateFromPassword(password, hashCost)
	if err != nil {
		return "", fmt.Errorf("hash the password: %w", err)
	}
	return string(hash), nil
}

// ReadKeyFiles returns the keys in the named files; see ReadKeys.
func ReadKeyFiles(paths ...string) ([]string, error) {
	var all []string
	for _, path := range paths {
		file, err := os.Open(path)
		if err != nil {
			return nil, fmt.Errorf("read public keys: %w", err)
		}
		keys, err := ReadKeys(file)
		if err := errors.Join(err, file.Close()); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		all = append(all, keys...)
	}
	return all, nil
}

// ReadKeys reads public keys in OpenSSH's format, one to a line, and returns
// them as values for Keys. Errors never quote the input, which may be a secret.
func ReadKeys(r io.Reader) ([]string, error) {
	// PowerShell's redirection writes UTF-16, and Notepad a byte order mark.
	text, err := io.ReadAll(transform.NewReader(io.LimitReader(r, maxKeyFile+1), unicode.BOMOverride(transform.Nop)))
	switch {
	case err != nil:
		return nil, err
	case len(text) > maxKeyFile:
		return nil, errors.New("the file is too large to hold public keys")
	case bytes.Contains(text, []byte("PRIVATE KEY-----")), bytes.HasPrefix(text, []byte("PuTTY-User-Key-File")):
		return nil, errors.New("this is a private key: give the public one, whose name usually ends in .pub")
	case bytes.Contains(text, []byte("BEGIN SSH2 PUBLIC KEY")):
		return nil, errors.New("this key is in RFC 4716 format: convert it with ssh-keygen -i -f FILE")
	}
	var keys []string
	for i, line := range strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text)), "\n") {
		line = strings.TrimSpace(line)
		if line == "" || line[0] == '#' {
			continue
		}
		key, err := parseKey(line)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
		keys = append(keys, key)
	}
	if len(keys) == 0 {
		return nil, errors.New("the file holds no public key")
	}
	return keys, nil
}

func parseKey(line string) (string, error) {
	key, comment, options, _, err := ssh.ParseAuthorizedKey([]byte(line))
	if err != nil {
		return "", errors.New(`not a public key: expected one line such as "ssh-ed25519 AAAA... comment"`)
	}
	if len(options) > 0 {
		return "", errors.New("key options such as from= would not be enforced: remove what precedes the key type")
	}
	if !slices.Contains(ssh.SupportedAlgorithms().PublicKeyAuths, key.Type()) && key.Type() != ssh.KeyAlgoRSA {
		return "", fmt.Errorf("keys of type %s cannot log in: use a plain ed25519, ECDSA or RSA key", key.Type())
	}
	return strings.TrimSpace(keyLine(key) + " " + comment), nil
}
