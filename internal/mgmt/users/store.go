package users

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/crypto/bcrypt"
	"golang.org/x/crypto/ssh"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/internal/lib/privatefile"
)

// FileName is the name of the accounts' file in the state directory.
const FileName = "users.json"

const (
	fileFormat = 1
	// decoyHash is checked when there is no real hash, so that a refusal takes
	// as long for an unknown user as for a wrong password. Its cost is hashCost.
	decoyHash = "$2a$10$....................................................."
)

var (
	// ErrRefused reports wrong credentials, without saying which part was wrong.
	ErrRefused = errors.New("unknown user or wrong credentials")
	// ErrNotFound reports a name that has no account.
	ErrNotFound = errors.New("no such user")
)

type fileContent struct {
	Format int    `json:"format"`
	Users  []User `json:"users"`
}

// snapshot is the accounts as they were read from one version of the file.
type snapshot struct {
	file  fs.FileInfo // nil if there was none
	users []User
}

// A Store is the accounts of one state directory. It is safe for concurrent
// use, and beside other processes.
type Store struct {
	path    string
	hashing chan struct{} // bounds concurrent hashing, so that logins leave CPU for commits
	last    atomic.Pointer[snapshot]
}

// NewStore returns the accounts in dir. It does not touch the disk.
func NewStore(dir string) *Store {
	s := &Store{
		path:    filepath.Join(dir, FileName),
		hashing: make(chan struct{}, max(1, runtime.GOMAXPROCS(0)/2)),
	}
	s.last.Store(&snapshot{})
	return s
}

// List reads the file and returns its accounts in order of name.
func (s *Store) List() ([]User, error) {
	// With Stat first, a replacement in between only causes another read later.
	info, _ := os.Stat(s.path)
	list, err := s.read()
	if err != nil {
		return nil, err
	}
	s.last.Store(&snapshot{file: info, users: list})
	return slices.Clone(list), nil
}

func (s *Store) read() ([]User, error) {
	data, err := os.ReadFile(s.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, fmt.Errorf("read the users: %w", err)
	}
	list, err := Parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s cannot be used (restore it, or move it away and add the users again): %w",
			s.path, err)
	}
	return list, nil
}

// Parse checks the content of an accounts' file, and returns the accounts.
func Parse(data []byte) ([]User, error) {
	var content fileContent
	err := json.Unmarshal(data, &content)
	if err == nil && content.Format != fileFormat {
		err = fmt.Errorf("format %d is not the format %d of this version", content.Format, fileFormat)
	}
	for i := 0; err == nil && i < len(content.Users); i++ {
		err = content.Users[i].check()
	}
	return content.Users, err
}

// Lookup reads the file and returns one account, or ErrNotFound.
func (s *Store) Lookup(name string) (User, error) {
	list, err := s.List()
	if err != nil {
		return User{}, err
	}
	if i := index(list, name); i >= 0 {
		return list[i], nil
	}
	return User{}, fmt.Errorf("%w: %q", ErrNotFound, name)
}

func index(list []User, name string) int {
	return slices.IndexFunc(list, func(u User) bool { return u.Name == name })
}

// CurrentRole returns the role that a logged-in user has now, or false if the
// account is gone. It costs one stat unless the file changed. While the file is
// damaged, the last good version holds.
func (s *Store) CurrentRole(u User) (Role, bool) {
	info, _ := os.Stat(s.path)
	old := s.last.Load().file
	if !os.SameFile(old, info) || !old.ModTime().Equal(info.ModTime()) || old.Size() != info.Size() {
		_, _ = s.List() // logins report a damaged file
	}
	list := s.last.Load().users
	if i := index(list, u.Name); i >= 0 && list[i].Created.Equal(u.Created) {
		return list[i].Role, true
	}
	return "", false
}

// CheckPassword returns the account if the password is its own, and otherwise ErrRefused.
func (s *Store) CheckPassword(ctx context.Context, name string, password []byte) (User, error) {
	select {
	case s.hashing <- struct{}{}:
		defer func() { <-s.hashing }()
	case <-ctx.Done():
		return User{}, ctx.Err()
	}
	u, err := s.Lookup(name)
	if err != nil && !errors.Is(err, ErrNotFound) {
		return User{}, err
	}
	hash, usable := u.PasswordHash, u.PasswordHash != "" && len(password) <= maxPassword
	if !usable {
		hash = decoyHash
	}
	if bcrypt.CompareHashAndPassword([]byte(hash), password) != nil || !usable {
		return User{}, ErrRefused
	}
	return u, nil
}

// CheckKey returns the account if the key is its own, and otherwise ErrRefused.
func (s *Store) CheckKey(name string, key ssh.PublicKey) (User, error) {
	u, err := s.Lookup(name)
	if err != nil && !errors.Is(err, ErrNotFound) {
		return User{}, err
	}
	if !u.HasKey(key) {
		return User{}, ErrRefused
	}
	return u, nil
}

// Put creates an account, as an admin without credentials, unless it exists,
// and stores it as change leaves it.
func (s *Store) Put(name string, change func(u *User, isNew bool)) error {
	return s.update(func(list []User) ([]User, error) {
		i := index(list, name)
		isNew := i < 0
		if isNew {
			i, list = len(list), append(list, User{Name: name, Role: Admin, Created: time.Now().UTC()})
		}
		change(&list[i], isNew)
		return list, list[i].check()
	})
}

// Remove deletes an account, or returns ErrNotFound.
func (s *Store) Remove(name string) error {
	return s.update(func(list []User) ([]User, error) {
		i := index(list, name)
		if i < 0 {
			return nil, fmt.Errorf("%w: %q", ErrNotFound, name)
		}
		return slices.Delete(list, i, i+1), nil
	})
}

func (s *Store) update(change func([]User) ([]User, error)) error {
	// The lock is on the directory, since the file itself is replaced.
	dir, err := os.Open(filepath.Dir(s.path))
	if err != nil {
		return fmt.Errorf("open the state directory: %w", err)
	}
	defer dir.Close()
	if err := unix.Flock(int(dir.Fd()), unix.LOCK_EX); err != nil {
		return fmt.Errorf("lock %s: %w", dir.Name(), err)
	}
	list, err := s.read()
	if err != nil {
		return err
	}
	list, err = change(list)
	if err != nil {
		return err
	}
	slices.SortFunc(list, func(a, b User) int { return strings.Compare(a.Name, b.Name) })
	data, err := json.MarshalIndent(fileContent{Format: fileFormat, Users: list}, "", "  ")
	if err != nil {
		return fmt.Errorf("encode the users: %w", err)
	}
	return privatefile.Write(s.path, append(data, '\n'))
}
