package sshd

import (
	"bufio"
	"bytes"
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/ecdh"
	"crypto/sha256"
	"encoding/binary"
	"io"
	"math/big"
	"net"
	"runtime/pprof"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"
)

// A rawClient gets as far as encryption (RFC 4253, RFC 8731, RFC 5647), and then sends
// packets without waiting for answers, which no client library will do.
type rawClient struct {
	net.Conn
	in               *bufio.Reader
	session          []byte
	seal, open       cipher.AEAD
	nonce, openNonce []byte
}

func (c *rawClient) plain(payload []byte) {
	padding := 4 + (8-(len(payload)+9)%8)%8
	must(c.Write(ssh.Marshal(struct{ Packet []byte }{
		slices.Concat([]byte{byte(padding)}, payload, make([]byte, padding)),
	})))
}

func (c *rawClient) receive() []byte {
	var size uint32
	must(0, binary.Read(c.in, binary.BigEndian, &size))
	packet := make([]byte, size)
	must(io.ReadFull(c.in, packet))
	return packet[1 : len(packet)-int(packet[0])]
}

func dialRaw(address string) *rawClient {
	const version = "SSH-2.0-raw"
	c := &rawClient{Conn: must(net.Dial("tcp", address))}
	c.in = bufio.NewReader(c)
	must(io.WriteString(c, version+"\r\n"))
	theirVersion := strings.TrimSpace(must(c.in.ReadString('\n')))

	offer := append([]byte{20}, make([]byte, 16)...)
	for _, names := range []string{
		ssh.KeyExchangeCurve25519, ssh.KeyAlgoED25519, ssh.CipherAES128GCM,
		ssh.CipherAES128GCM, ssh.HMACSHA256, ssh.HMACSHA256, "none", "none", "", "",
	} {
		offer = append(offer, ssh.Marshal(struct{ Names string }{names})...)
	}
	offer = append(offer, make([]byte, 5)...)
	c.plain(offer)
	theirOffer := c.receive()

	key := must(ecdh.X25519().GenerateKey(nil))
	c.plain(append([]byte{30}, ssh.Marshal(struct{ Public []byte }{key.PublicKey().Bytes()})...))
	var reply struct{ HostKey, Public, Signature []byte }
	must(0, ssh.Unmarshal(c.receive()[1:], &reply))
	c.plain(c.receive()) // NEWKEYS

	secret := ssh.Marshal(struct{ K *big.Int }{
		new(big.Int).SetBytes(must(key.ECDH(must(ecdh.X25519().NewPublicKey(reply.Public))))),
	})
	id := sha256.Sum256(append(ssh.Marshal(struct {
		Version, TheirVersion                    string
		Offer, TheirOffer, HostKey, Ours, Theirs []byte
	}{version, theirVersion, offer, theirOffer, reply.HostKey, key.PublicKey().Bytes(), reply.Public}), secret...))
	derive := func(letter byte, size int) []byte {
		sum := sha256.Sum256(slices.Concat(secret, id[:], []byte{letter}, id[:]))
		return sum[:size]
	}
	c.seal, c.nonce = must(cipher.NewGCM(must(aes.NewCipher(derive('C', 16))))), derive('A', 12)
	c.open, c.openNonce = must(cipher.NewGCM(must(aes.NewCipher(derive('D', 16))))), derive('B', 12)
	c.session = id[:]
	return c
}

// burst sends the payloads in one write, with the least padding that the server takes.
func (c *rawClient) burst(payloads [][]byte) {
	var out []byte
	for _, payload := range payloads {
		packet := slices.Concat([]byte{4}, payload, make([]byte, 4))
		size := binary.BigEndian.AppendUint32(nil, uint32(len(packet)))
		out = c.seal.Seal(append(out, size...), c.nonce, packet, size)
		increment(c.nonce)
	}
	must(c.Write(out))
}

func increment(nonce []byte) {
	binary.BigEndian.PutUint64(nonce[4:], binary.BigEndian.Uint64(nonce[4:])+1)
}

func request(kind byte, fields ...string) []byte {
	payload := []byte{kind}
	for _, field := range fields {
		payload = append(payload, ssh.Marshal(struct{ Field string }{field})...)
	}
	return payload
}

func TestFailedConnectionLeavesNoGoroutine(t *testing.T) {
	service, junk := askService(), slices.Repeat([][]byte{{50}}, 100)
	for name, tc := range map[string]struct {
		burst [][]byte
		log   string
	}{
		"before the service request": {junk, "connection closed before login"},
		"after the service request":  {append([][]byte{service}, junk...), "connection closed before login"},
		"after too many passwords": {
			append([][]byte{service}, slices.Repeat([][]byte{tryPassword("guess")}, 100)...), "login failed",
		},
		"after logging in": {
			append([][]byte{service, tryPassword("sesame")}, junk[:15]...), "method=password",
		},
		"far ahead of logging in": {
			append([][]byte{service, tryPassword("sesame")}, junk...), errTooFarAhead.Error(),
		},
	} {
		t.Run(name, func(t *testing.T) {
			// Goroutines inherit a label, which tells this server's from those of other tests.
			var f *fixture
			pprof.Do(t.Context(), pprof.Labels("test", t.Name()), func(context.Context) {
				f = start(t, Config{Limits: Limits{Attempts: 2}})
			})
			c := dialRaw(f.address)
			defer c.Close()
			c.burst(tc.burst)
			_, _ = io.Copy(io.Discard, c) // until the server hangs up, perhaps with a reset
			f.awaitLog(t, tc.log)

			left := func(stack string) bool {
				return strings.Contains(stack, t.Name()) && strings.Contains(stack, "x/crypto")
			}
			for deadline := time.Now().Add(10 * time.Second); ; time.Sleep(5 * time.Millisecond) {
				var profile bytes.Buffer
				must(0, pprof.Lookup("goroutine").WriteTo(&profile, 1))
				stacks := strings.Split(profile.String(), "\n\n")
				if i := slices.IndexFunc(stacks, left); i < 0 {
					return
				} else if time.Now().After(deadline) {
					t.Fatalf("this goroutine is still there:\n%s", stacks[i])
				}
			}
		})
	}
}

func TestPaddingBeforeTheServiceRequestIsNamedInTheLog(t *testing.T) {
	f := start(t, Config{Limits: Limits{LoginTimeout: 2 * time.Second}})
	c := dialRaw(f.address)
	defer c.Close()
	c.burst([][]byte{request(2, strings.Repeat("x", earlyBytes)), askService()})
	f.awaitLog(t, errEarlyTooLarge.Error())
}
