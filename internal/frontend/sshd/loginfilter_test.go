package sshd

import (
	"crypto/rand"
	"crypto/rsa"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"github.com/srconfd/srconfd/internal/mgmt/users"
)

// The compiler checks neither a linked name's signature nor a field reached by reflection.
func TestLibraryIsAsLoginFilterExpects(t *testing.T) {
	t.Parallel()
	dir := strings.TrimSpace(
		string(must(exec.Command("go", "list", "-f", "{{.Dir}}", "golang.org/x/crypto/ssh").Output())))
	source := string(must(os.ReadFile(filepath.Join(dir, "handshake.go"))))
	for text, count := range map[string]int{
		"func (t *handshakeTransport) writePacket(p []byte) error {": 1,
		// Only readLoop adds to the queue or closes it, and only readPacket takes from it.
		".incoming":         3,
		"t.incoming <- p":   1,
		"close(t.incoming)": 1,
		"<-t.incoming":      1,
	} {
		if got := strings.Count(source, text); got != count {
			t.Errorf("handshake.go has %q %d times, not %d; check loginfilter.go against this version",
				text, got, count)
		}
	}

	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	go func() {
		_, _ = ssh.Dial("tcp", listener.Addr().String(),
			&ssh.ClientConfig{HostKeyCallback: ssh.InsecureIgnoreHostKey()})
	}()
	var reached transport
	config := &ssh.ServerConfig{NoClientAuth: true, PreAuthConnCallback: func(conn ssh.ServerPreAuthConn) {
		reached, _ = transportOf(conn)
	}}
	config.AddHostKey(newSigner())
	conn, _, _, err := ssh.NewServerConn(must(listener.Accept()), config)
	must(0, err)
	defer conn.Close()
	// earlyBytes counts on that capacity.
	if reached.pointer == nil || cap(reached.queue) != 16 {
		t.Errorf("reached %+v, with room for %d packets", reached, cap(reached.queue))
	}
}

// The first bytes of the server's answers.
const (
	disconnected = 1
	accepted     = 6
	refused      = 51
	admitted     = 52
	keyIsRight   = 60
)

func askService() []byte { return ssh.Marshal(serviceRequest{"ssh-userauth"}) }

func tryPassword(text string) []byte {
	return ssh.Marshal(authRequest{
		"ops", "ssh-connection", methodPassword, ssh.Marshal(passwordFields{Password: []byte(text)}),
	})
}

func offerKey(key ssh.PublicKey, algorithm string, signed bool) []byte {
	fields := keyFields{Signed: signed, Algorithm: algorithm, Key: key.Marshal()}
	return ssh.Marshal(authRequest{"ops", "ssh-connection", methodKey, ssh.Marshal(fields)})
}

// signedOffer offers a key under one algorithm, and signs with a key and an algorithm that may be others.
func (c *rawClient) signedOffer(key ssh.PublicKey, algorithm string, signer ssh.Signer, signedAs string) []byte {
	offer := offerKey(key, algorithm, true)
	data := append(ssh.Marshal(struct{ Session []byte }{c.session}), offer...)
	choosing, _ := signer.(ssh.AlgorithmSigner)
	signature := must(choosing.SignWithAlgorithm(rand.Reader, data, signedAs))
	return append(offer, ssh.Marshal(struct{ Signature []byte }{ssh.Marshal(signature)})...)
}

func (c *rawClient) tryKey(key ssh.Signer) []byte {
	return c.signedOffer(key.PublicKey(), key.PublicKey().Type(), key, key.PublicKey().Type())
}

// next returns the server's next packet, or nil once it has hung up.
func (c *rawClient) next() []byte {
	size := make([]byte, 4)
	if _, err := io.ReadFull(c.in, size); err != nil {
		return nil
	}
	sealed := make([]byte, int(binary.BigEndian.Uint32(size))+c.open.Overhead())
	must(io.ReadFull(c.in, sealed))
	packet := must(c.open.Open(nil, c.openNonce, sealed, size))
	increment(c.openNonce)
	return packet[1 : len(packet)-int(packet[0])]
}

// answerTo sends a packet, and returns the kind of the answer, or 0 if the server hangs up.
func (c *rawClient) answerTo(packet []byte) byte {
	c.burst([][]byte{packet})
	return append(c.next(), 0)[0]
}

// attempt is answerTo in the way of paramiko.
func (c *rawClient) attempt(packet []byte) byte {
	if kind := c.answerTo(askService()); kind != accepted {
		return kind
	}
	return c.answerTo(packet)
}

func TestAttemptsInTheWayOfParamiko(t *testing.T) {
	f := start(t, Config{})
	rsaKey := must(ssh.NewSignerFromKey(must(rsa.GenerateKey(rand.Reader, 2048))))
	must(0, f.cfg.Users.Put("ops", func(u *users.User, _ bool) {
		u.Keys = append(u.Keys, strings.TrimSpace(string(ssh.MarshalAuthorizedKey(rsaKey.PublicKey()))))
	}))
	type attempt func(*rawClient) []byte
	fixed := func(packet []byte) attempt { return func(*rawClient) []byte { return packet } }
	withRSA := func(algorithm, signedAs string) attempt {
		return func(c *rawClient) []byte { return c.signedOffer(rsaKey.PublicKey(), algorithm, rsaKey, signedAs) }
	}
	stray := func(c *rawClient) []byte { return c.tryKey(newSigner()) }
	own := func(c *rawClient) []byte { return c.tryKey(f.key) }
	forged := func(c *rawClient) []byte {
		return c.signedOffer(f.key.PublicKey(), ssh.KeyAlgoED25519, newSigner(), ssh.KeyAlgoED25519)
	}
	right, wrong := fixed(tryPassword("sesame")), fixed(tryPassword("guess"))
	method := func(name string) attempt {
		return fixed(ssh.Marshal(authRequest{User: "ops", Service: "ssh-connection", Method: name}))
	}
	times := func(n int, a attempt) []attempt { return slices.Repeat([]attempt{a}, n) }

	for _, tc := range []struct {
		name    string
		refused []attempt
		last    attempt
		want    byte
		logged  uint64
	}{
		{"a stray key, then the password", times(1, stray), right, admitted, 0},
		{"19 stray keys, then the password", times(19, stray), right, admitted, 0},
		{"19 stray keys, then the key", times(19, stray), own, admitted, 0},
		{"20 stray keys", times(19, stray), stray, disconnected, 1},
		{"a wrong password, then the right one", []attempt{stray, wrong}, right, admitted, 1},
		{"10 wrong passwords", times(9, wrong), wrong, disconnected, 10},
		{"other methods", []attempt{method("none"), method("keyboard-interactive")}, right, admitted, 0},
		{"none without end", times(10, method("none")), method("none"), disconnected, 1},
		{"SHA-1, then the password", times(1, withRSA(ssh.KeyAlgoRSA, ssh.KeyAlgoRSA)), right, admitted, 0},
		{"SHA-1 from an old agent", times(1, withRSA(ssh.KeyAlgoRSASHA512, ssh.KeyAlgoRSA)), right, admitted, 0},
		{"another key's algorithm", times(1, withRSA(ssh.KeyAlgoED25519, ssh.KeyAlgoRSASHA256)), right, admitted, 0},
		{"RSA with SHA-2", times(1, stray), withRSA(ssh.KeyAlgoRSASHA512, ssh.KeyAlgoRSASHA256), admitted, 0},
		{"the right key with another's signature", nil, forged, 0, 1},
	} {
		before := f.Stats()
		c := dialRaw(f.address)
		for i, a := range tc.refused {
			if got := c.attempt(a(c)); got != refused {
				t.Fatalf("%s: attempt %d got message %d", tc.name, i, got)
			}
		}
		if got := c.attempt(tc.last(c)); got != tc.want {
			t.Fatalf("%s: got message %d, want %d", tc.name, got, tc.want)
		}
		want := Stats{Logins: before.Logins, FailedLogins: before.FailedLogins + tc.logged}
		if tc.want == admitted {
			want.Logins++
		}
		f.awaitStats(t, want)
		c.Close()
	}
}

func TestQueryAboutTheRightKeyAdmitsNobody(t *testing.T) {
	f := start(t, Config{})
	c := dialRaw(f.address)
	defer c.Close()
	if got := c.attempt(offerKey(f.key.PublicKey(), ssh.KeyAlgoED25519, false)); got != keyIsRight {
		t.Fatalf("got message %d", got)
	}
	if got := c.answerTo(append(request(90, "session"), make([]byte, 12)...)); got != 0 {
		t.Errorf("opening a channel got message %d", got)
	}
	f.awaitStats(t, Stats{FailedLogins: 1})
}

func TestServiceRequestsAreLimited(t *testing.T) {
	c := dialRaw(start(t, Config{}).address)
	defer c.Close()
	answered := 0
	for c.answerTo(askService()) == accepted && answered < 2*maxLoginPackets {
		answered++
	}
	if answered != 1+maxLoginPackets { // the library answers the first
		t.Errorf("%d were answered", answered)
	}
}

func TestPipelinedPacketsKeepTheirOrder(t *testing.T) {
	f := start(t, Config{})
	for behind := range 16 {
		c := dialRaw(f.address)
		burst := [][]byte{askService(), c.tryKey(newSigner()), askService(), c.tryKey(f.key)}
		want := []string{"\x06", "\x33", "\x06", "\x34"}
		for i := range behind {
			ping := request(192, fmt.Sprint(i))
			burst, want = append(burst, ping), append(want, "\xc1"+string(ping[1:]))
		}
		c.burst(burst)
		for i, start := range want {
			if got := string(c.next()); !strings.HasPrefix(got, start) {
				t.Fatalf("with %d packets behind, answer %d is %q, want %q", behind, i, got, start)
			}
		}
		c.Close()
	}
}

func TestPipelinedAttemptsBeyondTheLimitAreNotTried(t *testing.T) {
	f := start(t, Config{Limits: Limits{Attempts: 2}})
	c := dialRaw(f.address)
	defer c.Close()
	c.burst([][]byte{askService(), tryPassword("one"), tryPassword("two"), tryPassword("sesame")})
	for packet := c.next(); packet != nil; packet = c.next() {
		if packet[0] == admitted {
			t.Fatal("a third attempt was allowed")
		}
	}
	f.awaitStats(t, Stats{FailedLogins: 2})
}

// Hanging up closes the queue, perhaps just as the attempt is being put back.
func TestHangingUpBehindTheRightAttempt(t *testing.T) {
	f := start(t, Config{})
	for range 50 {
		c := dialRaw(f.address)
		c.burst([][]byte{askService(), c.tryKey(f.key)})
		tcp, _ := c.Conn.(*net.TCPConn)
		must(0, tcp.CloseWrite())
		_, _ = io.Copy(io.Discard, c)
		c.Close()
	}
	f.openNetconf(t)
}

func TestKeyExchangesBetweenAttempts(t *testing.T) {
	f := start(t, Config{})
	keys := []ssh.Signer{newSigner(), newSigner(), newSigner(), newSigner(), newSigner(), newSigner(), f.key}
	config := &ssh.ClientConfig{User: "ops", Auth: []ssh.AuthMethod{ssh.PublicKeys(keys...)}}
	config.HostKeyCallback = ssh.FixedHostKey(f.cfg.HostKeys.Ed25519.PublicKey())
	config.RekeyThreshold = 256 // bytes, which is every third attempt
	must(ssh.Dial("tcp", f.address, config)).Close()
}
