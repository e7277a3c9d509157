package users

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"
	"sync"
	"testing"

	"golang.org/x/crypto/bcrypt"
	"golang.org/x/crypto/ssh"
	"golang.org/x/sys/unix"
	"golang.org/x/text/encoding/unicode"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newKey() ssh.PublicKey {
	public, _, _ := ed25519.GenerateKey(nil)
	return must(ssh.NewPublicKey(public))
}

func put(t *testing.T, s *Store, name string, change func(*User)) {
	t.Helper()
	if err := s.Put(name, func(u *User, _ bool) { change(u) }); err != nil {
		t.Error(err)
	}
}

func TestCredentials(t *testing.T) {
	t.Parallel()
	s, key, password := NewStore(t.TempDir()), newKey(), strings.Repeat("p", maxPassword)
	put(t, s, "ops", func(u *User) { u.PasswordHash = must(HashPassword([]byte(password))) })
	put(t, s, "bot", func(u *User) { u.Keys = []string{keyLine(key) + " bot@lab"} })

	for _, tt := range []struct {
		name, password string
		want           error
	}{{"ops", "wrong", ErrRefused}, {"ops", password +
		"x", ErrRefused}, {"bot", "", ErrRefused}, {"nobody", password, ErrRefused}, {"ops", password, nil}} {
		if _, err := s.CheckPassword(t.Context(), tt.name, []byte(tt.password)); !errors.Is(err, tt.want) {
			t.Errorf("%s with %q: got %v, want %v", tt.name, tt.password, err, tt.want)
		}
	}
	for name, want := range map[string]error{"bot": nil, "ops": ErrRefused, "nobody": ErrRefused} {
		if _, err := s.CheckKey(name, key); !errors.Is(err, want) {
			t.Errorf("%s with the key: got %v, want %v", name, err, want)
		}
	}
	if mode := must(os.Stat(s.path)).Mode(); mode != 0o600 {
		t.Errorf("the file has mode %v", mode)
	}
	if strings.Contains(string(must(os.ReadFile(s.path))), password) {
		t.Error("the file holds the password")
	}
}

func TestDecoyCostsAsMuchAsARealHash(t *testing.T) {
	t.Parallel()
	// A mismatch, unlike a format error, shows that the whole hash was computed.
	err := bcrypt.CompareHashAndPassword([]byte(decoyHash), []byte("x"))
	cost := must(bcrypt.Cost([]byte(decoyHash)))
	if cost != hashCost || !errors.Is(err, bcrypt.ErrMismatchedHashAndPassword) {
		t.Errorf("cost %d, error %v", cost, err)
	}
}

func TestEveryRefusalOfAPasswordComputesAHash(t *testing.T) {
	t.Parallel()
	s := NewStore(t.TempDir())
	put(t, s, "ops", func(u *User) { u.PasswordHash = must(HashPassword([]byte("sesame"))) })
	put(t, s, "bot", func(*User) {})
	// A thread's own processor time does not count the load on the machine.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	cost := func(name, password string) int64 {
		var before, after unix.Timespec
		_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &before)
		_, _ = s.CheckPassword(t.Context(), name, []byte(password))
		_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &after)
		return after.Nano() - before.Nano()
	}
	// Without the hash, a refusal costs a thousandth.
	wrong := min(cost("ops", "wrong"), cost("ops", "wrong"))
	for name, password := range map[string]string{
		"nobody": "wrong", "bot": "wrong", "ops": strings.Repeat("p", maxPassword+1),
	} {
		if got := cost(name, password); got <= wrong/20 {
			t.Errorf("refusing %s took %d ns, and a wrong password %d", name, got, wrong)
		}
	}
}

func TestChangesReachALoggedInUser(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	daemon, command := NewStore(dir), NewStore(dir)
	put(t, command, "ops", func(*User) {})
	ops := must(daemon.Lookup("ops"))
	put(t, command, "ops", func(u *User) { u.Role = Monitor })
	if role, _ := daemon.CurrentRole(ops); role != Monitor {
		t.Errorf("role is %q after the change", role)
	}
	if err := command.Remove("ops"); err != nil {
		t.Fatal(err)
	}
	put(t, command, "ops", func(*User) {})
	if _, ok := daemon.CurrentRole(ops); ok {
		t.Error("a new account of the same name kept the old one's login alive")
	}
}

func TestConcurrentWritersLoseNothing(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	var wg sync.WaitGroup
	for i := range 10 {
		wg.Go(func() { put(t, NewStore(dir), fmt.Sprint("user", i), func(*User) {}) })
	}
	wg.Wait()
	if list := must(NewStore(dir).List()); len(list) != 10 {
		t.Errorf("%d of 10 users remain", len(list))
	}
}

func TestDamagedFileIsLeftAlone(t *testing.T) {
	t.Parallel()
	for _, content := range []string{"", `{"format":2}`, `{"format":1,"users":[{"name":"a","role":"king"}]}`} {
		s := NewStore(t.TempDir())
		if err := os.WriteFile(s.path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		err := s.Put("ops", func(*User, bool) {})
		if err == nil || !strings.Contains(err.Error(), s.path) || string(must(os.ReadFile(s.path))) != content {
			t.Errorf("%q: got %v, want an error that names the untouched file", content, err)
		}
	}
}

func TestReadKeys(t *testing.T) {
	t.Parallel()
	line := keyLine(newKey()) + " ops@lab"
	utf16 := must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(line + "\r\n"))
	for in, want := range map[string]string{
		"":                                    "no public key",
		"-----BEGIN OPENSSH PRIVATE KEY-----": "private key",
		"---- BEGIN SSH2 PUBLIC KEY ----":     "ssh-keygen -i",
		line + "\nrubbish":                    "line 2: not a public key",
		`from="192.0.2.1" ` + line:            "would not be enforced",
		"\ufeff# ours\r\n\r\n " + line:        line,
		utf16:                                 line,
	} {
		if got := fmt.Sprint(ReadKeys(strings.NewReader(in))); !strings.Contains(got, want) {
			t.Errorf("%q: got %s, want %s", in, got, want)
		}
	}
}
