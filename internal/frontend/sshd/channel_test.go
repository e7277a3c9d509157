package sshd

import (
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"
)

func TestChannelsAreLimited(t *testing.T) {
	f := start(t, Config{Limits: Limits{Connections: 2}})
	client := must(f.dial("ops", ssh.PublicKeys(f.key)))
	wantRefusal := func(reason string) {
		t.Helper()
		if _, err := client.NewSession(); err == nil || !strings.Contains(err.Error(), reason) {
			t.Fatalf("got %v, want %q", err, reason)
		}
	}
	use := func(s *ssh.Session) {
		t.Helper()
		if err := s.RequestSubsystem("netconf"); err != nil {
			t.Fatal(err)
		}
	}
	first, second := must(client.NewSession()), must(client.NewSession())
	wantRefusal("have yet to ask")
	use(first)
	use(second)
	for range maxChannels - 2 {
		use(must(client.NewSession()))
	}
	wantRefusal("on this connection")
}

func TestUnusedChannelTimesOut(t *testing.T) {
	f := start(t, Config{Limits: Limits{LoginTimeout: 500 * time.Millisecond}})
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); {
		client, err := f.dial("ops", ssh.PublicKeys(f.key))
		if err != nil {
			continue // too slow to log in
		}
		giveUp := time.AfterFunc(time.Minute, func() { client.Close() })
		_, _ = client.NewSession()
		_ = client.Wait()
		if giveUp.Stop() {
			return
		}
	}
	t.Error("the connection stayed open")
}
