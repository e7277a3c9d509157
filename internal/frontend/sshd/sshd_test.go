package sshd

import (
	"bufio"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/srconfd/srconfd/internal/mgmt/users"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// fixture is a server with the user "ops". Its default handler says who the
// peer is, and then echoes.
type fixture struct {
	*Server
	dir, address string
	key          ssh.Signer

	mu  sync.Mutex
	log strings.Builder
}

func (f *fixture) Write(p []byte) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.log.Write(p)
}

func (f *fixture) logged() string {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.log.String()
}

func (f *fixture) awaitLog(t *testing.T, text string) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !strings.Contains(f.logged(), text); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("no %q in the log:\n%s", text, f.logged())
		}
	}
}

func (f *fixture) awaitStats(t *testing.T, want Stats) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); f.Stats() != want; time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("counted %+v, want %+v; the log is:\n%s", f.Stats(), want, f.logged())
		}
	}
}

func newSigner() ssh.Signer {
	_, key, _ := ed25519.GenerateKey(nil)
	return must(ssh.NewSignerFromKey(key))
}

func start(t *testing.T, cfg Config) *fixture {
	t.Helper()
	t.Parallel()
	f := &fixture{dir: filepath.Join(t.TempDir(), strings.Repeat("deep", 30)), key: newSigner()}
	cfg.Users, cfg.Log = users.NewStore(f.dir),
		slog.New(slog.NewTextHandler(f, &slog.HandlerOptions{Level: slog.LevelDebug}))
	err := errors.Join(os.Mkdir(f.dir, 0o700), cfg.Users.Put("ops", func(u *users.User, _ bool) {
		u.PasswordHash = must(users.HashPassword([]byte("sesame")))
		u.Keys = must(users.ReadKeys(strings.NewReader(string(ssh.MarshalAuthorizedKey(f.key.PublicKey())))))
	}))
	if err != nil {
		t.Fatal(err)
	}
	cfg.HostKeys = must(LoadHostKeys(f.dir))
	if cfg.Handler == nil {
		cfg.Handler = func(_ context.Context, peer Peer, stream io.ReadWriteCloser) {
			_, _ = fmt.Fprintln(stream, peer.Transport, peer.Recovery, peer.Remote.Addr())
			_, _ = io.Copy(stream, stream)
		}
	}
	tcp, local := must(Listen(t.Context(), "127.0.0.1:0", cfg.Log)), must(ListenLocal(f.dir))
	f.Server, f.address = New(cfg), tcp.Addr().String()
	var wg sync.WaitGroup
	wg.Go(func() { f.Serve(t.Context(), tcp, local) })
	t.Cleanup(wg.Wait)
	return f
}

func (f *fixture) dial(user string, auth ...ssh.AuthMethod) (*ssh.Client, error) {
	// Reading the key again shows that it is kept.
	hostKey := ssh.FixedHostKey(must(LoadHostKeys(f.dir)).Ed25519.PublicKey())
	config := &ssh.ClientConfig{User: user, Auth: auth, HostKeyCallback: hostKey}
	config.Ciphers = []string{ssh.CipherAES128CTR} // all that paramiko 2 has in common with us
	return ssh.Dial("tcp", f.address, config)
}

func (f *fixture) openNetconf(t *testing.T) (*ssh.Client, ssh.Channel, <-chan *ssh.Request) {
	t.Helper()
	client := must(f.dial("ops", ssh.PublicKeys(f.key)))
	channel, requests, err := client.OpenChannel("session", nil)
	if err != nil || !must(channel.SendRequest("subsystem", true, ssh.Marshal(struct{ Name string }{"netconf"}))) {
		t.Fatal("no netconf subsystem:", err)
	}
	return client, channel, requests
}

func TestLogin(t *testing.T) {
	f := start(t, Config{})
	for _, tt := range []struct {
		user string
		auth ssh.AuthMethod
		ok   bool
	}{
		{"ops", ssh.Password("guess"), false},
		{"admin", ssh.Password("sesame"), false},
		{"admin", ssh.PublicKeys(f.key), false},
		{"ops", ssh.PublicKeys(newSigner()), false},
		{"ops", ssh.PublicKeys(newSigner(), f.key), true},
		{"ops", ssh.Password("sesame"), true},
	} {
		if _, err := f.dial(tt.user, tt.auth); (err == nil) != tt.ok {
			t.Errorf("%+v: %v", tt, err)
		}
	}
	f.awaitStats(t, Stats{Logins: 2, FailedLogins: 4})
	f.awaitLog(t, `msg="login failed" user=admin address=127.0.0.1:`)
	f.awaitLog(t, `msg=login user=ops address=127.0.0.1:`)
	if log := f.logged(); strings.Contains(log, "sesame") || strings.Contains(log, "guess") {
		t.Errorf("a password is in the log:\n%s", log)
	}
}

func TestAttemptsAreLimited(t *testing.T) {
	f := start(t, Config{Limits: Limits{Attempts: 2}})
	passwords := []string{"one", "two", "sesame"}
	next := ssh.PasswordCallback(func() (password string, _ error) {
		password, passwords = passwords[0], passwords[1:]
		return password, nil
	})
	if _, err := f.dial("ops", ssh.RetryableAuthMethod(next, len(passwords))); err == nil {
		t.Error("a third attempt was allowed")
	}
}

func TestLittleMayBeSentBeforeLogin(t *testing.T) {
	f := start(t, Config{})
	if _, err := f.dial(strings.Repeat("x", loginBytes/2), ssh.PublicKeys(f.key)); err == nil {
		t.Fatal("logged in")
	}
	f.awaitLog(t, errLoginTooLarge.Error())

	f.logFailure(Peer{}, "none", errors.New(strings.Repeat("y", loginBytes)))
	if len(f.logged()) > 4000 {
		t.Errorf("the log has %d bytes", len(f.logged()))
	}

	_, channel, _ := f.openNetconf(t)
	must(channel.Write(make([]byte, 2*loginBytes)))
	must(io.CopyN(io.Discard, channel, 2*loginBytes))
}

func TestPipedInputIsAnsweredAndExitsWithZero(t *testing.T) {
	_, channel, requests := start(t, Config{}).openNetconf(t)
	must(io.WriteString(channel, "request"))
	_ = channel.CloseWrite()
	if got := string(must(io.ReadAll(channel))); got != "ssh false 127.0.0.1\nrequest" {
		t.Errorf("read %q", got)
	}
	if r := <-requests; r == nil || r.Type != "exit-status" || string(r.Payload) != "\x00\x00\x00\x00" {
		t.Errorf("got %+v, want exit status 0", r)
	}
}

func TestOnlyNetconfIsOffered(t *testing.T) {
	f := start(t, Config{})
	client := must(f.dial("ops", ssh.PublicKeys(f.key)))
	session := must(client.NewSession())
	_, _, forward := client.OpenChannel("direct-tcpip", nil)
	for name, err := range map[string]error{
		"pty": session.RequestPty("xterm", 24, 80, nil), "shell": session.Shell(), "exec": session.Start("true"),
		"sftp": session.RequestSubsystem("sftp"), "forwarding": forward,
	} {
		if err == nil {
			t.Errorf("%s was granted", name)
		}
	}
	for _, name := range []string{"keepalive@openssh.com", "KEEP_ALIVE"} {
		if _, _, err := client.SendRequest(name, true, nil); err != nil {
			t.Errorf("%s got no answer: %v", name, err)
		}
	}
}

func TestStalledHandshakesHoldUpNobody(t *testing.T) {
	f := start(t, Config{Limits: Limits{Pending: 2, LoginTimeout: time.Hour}})
	oldest := must(net.Dial("tcp", f.address))
	defer must(net.Dial("tcp", f.address)).Close()
	f.openNetconf(t)
	must(io.ReadAll(oldest)) // ends because the connection was dropped
	f.awaitLog(t, "too many connections")
}

func TestLoginTimesOut(t *testing.T) {
	f := start(t, Config{Limits: Limits{LoginTimeout: 20 * time.Millisecond}})
	must(io.ReadAll(must(net.Dial("tcp", f.address))))
	f.awaitLog(t, "i/o timeout")
}

func TestConnectionsAreLimited(t *testing.T) {
	f := start(t, Config{Limits: Limits{Connections: 1}})
	f.openNetconf(t)
	_, _ = f.dial("ops", ssh.PublicKeys(f.key))
	f.awaitLog(t, "the limit of 1 connections")
}

func TestCloseWakesAWriteThatThePeerDoesNotRead(t *testing.T) {
	result := make(chan error)
	f := start(t, Config{Handler: func(_ context.Context, _ Peer, stream io.ReadWriteCloser) {
		time.AfterFunc(100*time.Millisecond, func() { _ = stream.Close() })
		_, err := stream.Write(make([]byte, 8<<20))
		result <- err
	}})
	f.openNetconf(t)
	if <-result == nil {
		t.Error("the write succeeded")
	}
}

func TestRemovingAUserEndsIdleSessions(t *testing.T) {
	f := start(t, Config{})
	client, _, _ := f.openNetconf(t)
	if err := users.NewStore(f.dir).Remove("ops"); err != nil {
		t.Fatal(err)
	}
	_ = client.Wait()
	f.awaitLog(t, `msg="disconnecting a removed user" user=ops`)
}

func TestLocalSocket(t *testing.T) {
	f := start(t, Config{})
	for sshConnection, want := range map[string]string{
		"":                                "local true invalid IP\n",
		"2001:db8::7 4000 2001:db8::1 22": "openssh true 2001:db8::7\n",
	} {
		if got := must(bufio.NewReader(must(DialLocal(f.dir, sshConnection))).ReadString('\n')); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestOtherSystemUsersNeedAnAccount(t *testing.T) {
	f := start(t, Config{})
	var peer Peer
	if err := f.identify(&peer, 54321); !errors.Is(err, users.ErrNotFound) {
		t.Fatalf("got %v", err)
	}
	if err := errors.Join(f.cfg.Users.Put(peer.User, func(u *users.User, _ bool) { u.Role = users.Monitor }),
		f.identify(&peer, 54321)); err != nil {
		t.Fatal(err)
	}
	if role, _ := peer.Role(); role != users.Monitor || peer.Recovery {
		t.Errorf("role %q, recovery %v", role, peer.Recovery)
	}
}
