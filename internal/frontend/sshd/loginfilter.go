package sshd

import (
	"errors"
	"fmt"
	"net"
	"reflect"
	"slices"
	"unsafe"

	"golang.org/x/crypto/ssh"
)

// This file holds all that reaches into x/crypto/ssh. TestLibraryIsAsLoginFilterExpects
// fails if an upgrade moves any of it.
//
// paramiko, and so ncclient and Ansible, asks for the ssh-userauth service again before
// each login attempt. The library ends the connection at that, and has no hook for it. So
// before the library reads its first attempt, a loginFilter reads them instead: it answers
// service requests, and refuses what cannot succeed (RFC 4252). The first attempt that may
// succeed goes back into the library's queue. The filter can only refuse: the library checks
// that attempt in full, signature included, and alone admits anyone.

const (
	msgServiceRequest = 5
	// maxLoginPackets bounds what is no failed attempt: service requests, and queries about a right key.
	maxLoginPackets = 128
)

var (
	errTooManyAttempts = errors.New("too many authentication failures")
	errTooFarAhead     = errors.New("the client sent too many packets without awaiting the answer to its login attempt")
	errUnknownLibrary  = errors.New("this build has a version of x/crypto/ssh that srconfd does not know")
	errMethod          = errors.New("only password and publickey are offered")
)

// The messages of RFC 4253 §10 and §11.1, and of RFC 4252.
type (
	disconnect struct {
		Reason            uint32 `sshtype:"1"`
		Message, Language string
	}
	serviceRequest struct {
		Service string `sshtype:"5"`
	}
	serviceAccept struct {
		Service string `sshtype:"6"`
	}
	authRequest struct {
		User            string `sshtype:"50"`
		Service, Method string
		Fields          []byte `ssh:"rest"`
	}
	passwordFields struct {
		Change   bool
		Password []byte
	}
	keyFields struct {
		Signed    bool
		Algorithm string
		Key       []byte
		Signature []byte `ssh:"rest"`
	}
	authFailure struct {
		Methods []string `sshtype:"51"`
		Partial bool
	}
	keyAccepted struct {
		Algorithm string `sshtype:"60"`
		Key       []byte
	}
)

// A transport is the library's packet layer for one connection.
type transport struct {
	pointer unsafe.Pointer // to its handshakeTransport
	queue   chan []byte    // the packets that it has decrypted; closed when reading fails
}

//go:linkname writePacket golang.org/x/crypto/ssh.(*handshakeTransport).writePacket
func writePacket(handshakeTransport unsafe.Pointer, packet []byte) error

func transportOf(conn ssh.ServerPreAuthConn) (transport, error) {
	outer := reflect.Indirect(reflect.ValueOf(conn))
	if outer.Kind() != reflect.Struct {
		return transport{}, errUnknownLibrary
	}
	field := outer.FieldByName("transport")
	if field.Kind() != reflect.Interface || field.IsNil() || field.Elem().Type().String() != "*ssh.handshakeTransport" {
		return transport{}, errUnknownLibrary
	}
	queue := field.Elem().Elem().FieldByName("incoming")
	if !queue.IsValid() || queue.Type() != reflect.TypeFor[chan []byte]() {
		return transport{}, errUnknownLibrary
	}
	return transport{field.Elem().UnsafePointer(), *(*chan []byte)(queue.Addr().UnsafePointer())}, nil
}

// send writes a message. During a key exchange, the library holds it until the end.
func (t transport) send(message any) error { return writePacket(t.pointer, ssh.Marshal(message)) }

// drain empties the queue once nothing else will. The socket must be closed, which
// makes the library's reader close the queue.
func (t transport) drain() {
	for open := t.queue != nil; open; {
		_, open = <-t.queue
	}
}

// A pausableConn lets us hold the library's reader inside Read, where it can neither add
// to its queue nor close it.
type pausableConn struct {
	net.Conn
	reading chan struct{} // has a token during Read, which cannot return while we have taken it
}

func newPausableConn(conn net.Conn) *pausableConn {
	return &pausableConn{Conn: conn, reading: make(chan struct{}, 1)}
}

func (c *pausableConn) Read(p []byte) (int, error) {
	c.reading <- struct{}{}
	defer func() { <-c.reading }()
	return c.Conn.Read(p)
}

// A loginFilter answers one connection's login attempts until one may succeed.
type loginFilter struct {
	transport
	socket *pausableConn
	login  *login

	failures, refusedKeys int
	askedMethods          bool
}

// run returns nil when the library is to go on, with the next attempt or with the
// connection's end. It must run where the library would read, on its goroutine.
func (f *loginFilter) run() error {
	for range maxLoginPackets {
		packet, open := <-f.queue
		if !open {
			return nil
		}
		answer := f.answer(packet)
		if answer == nil {
			return f.putBack(packet)
		}
		if f.failures >= f.login.server.cfg.Limits.Attempts {
			break
		}
		if err := f.send(answer); err != nil {
			return err
		}
	}
	const protocolError = 2
	_ = f.send(disconnect{Reason: protocolError, Message: errTooManyAttempts.Error()}) // the connection ends either way
	return errTooManyAttempts
}

// answer returns the message to send, or nil for a packet that is the library's: one that
// may log in, or one so malformed that the library will end the connection.
func (f *loginFilter) answer(packet []byte) any {
	if packet[0] == msgServiceRequest {
		var request serviceRequest
		if ssh.Unmarshal(packet, &request) != nil || request.Service != "ssh-userauth" {
			return nil
		}
		return serviceAccept(request)
	}
	var request authRequest
	if ssh.Unmarshal(packet, &request) != nil || request.Service != "ssh-connection" {
		return nil
	}
	switch request.Method {
	case methodPassword:
		return f.answerPassword(request)
	case methodKey:
		return f.answerKey(request)
	case methodNone: // how a client asks which methods there are
		free := !f.askedMethods
		f.askedMethods = true
		return f.refuse(request, errMethod, free)
	}
	return f.refuse(request, errMethod, false)
}

func (f *loginFilter) answerPassword(request authRequest) any {
	var fields passwordFields
	if ssh.Unmarshal(request.Fields, &fields) != nil || fields.Change {
		return nil
	}
	if _, err := f.login.checkPassword(request.User, fields.Password); err != nil {
		return f.refuse(request, err, false)
	}
	return nil
}

func (f *loginFilter) answerKey(request authRequest) any {
	var fields keyFields
	if ssh.Unmarshal(request.Fields, &fields) != nil {
		return nil
	}
	if err := f.checkKey(request.User, fields); err != nil {
		// Clients offer every key that they have, and that guesses at nothing. paramiko signs
		// each offer, where others ask first.
		f.refusedKeys++
		return f.refuse(request, err, f.refusedKeys <= f.login.server.cfg.Limits.Attempts)
	}
	if !fields.Signed {
		return keyAccepted{fields.Algorithm, fields.Key}
	}
	return nil
}

// checkKey finds every reason for which the library would refuse a key and go on.
func (f *loginFilter) checkKey(user string, fields keyFields) error {
	key, err := ssh.ParsePublicKey(fields.Key)
	if err != nil {
		return err
	}
	if _, err := f.login.checkKey(user, key); err != nil {
		return err
	}
	if err := checkAlgorithm(key, fields.Algorithm); err != nil || !fields.Signed {
		return err
	}
	// An old agent signs with SHA-1, whatever it was asked for.
	var wrapped struct{ Signature []byte }
	var signature ssh.Signature
	if err := ssh.Unmarshal(fields.Signature, &wrapped); err != nil {
		return err
	}
	if err := ssh.Unmarshal(wrapped.Signature, &signature); err != nil {
		return err
	}
	return checkAlgorithm(key, signature.Format)
}

func checkAlgorithm(key ssh.PublicKey, algorithm string) error {
	keyType := algorithm
	if algorithm == ssh.KeyAlgoRSASHA256 || algorithm == ssh.KeyAlgoRSASHA512 {
		keyType = ssh.KeyAlgoRSA
	}
	if keyType != key.Type() || !slices.Contains(ssh.SupportedAlgorithms().PublicKeyAuths, algorithm) {
		return fmt.Errorf("the signature algorithm %q is not accepted for a key of type %s", algorithm, key.Type())
	}
	return nil
}

func (f *loginFilter) refuse(request authRequest, reason error, free bool) authFailure {
	f.login.attempted(request.User, request.Method, reason)
	if !free {
		f.failures++
	}
	return authFailure{Methods: []string{methodPassword, methodKey}}
}

// putBack returns a packet to the head of the queue. A channel is added to only at its
// tail, so this pauses the reader, and takes out and puts back whatever came behind.
func (f *loginFilter) putBack(packet []byte) error {
	packets := [][]byte{packet}
	for paused := false; !paused || len(f.queue) > 0; {
		select {
		case <-f.socket.reading:
			paused = true
			defer func() { f.socket.reading <- struct{}{} }()
		case next, open := <-f.queue:
			if !open {
				return nil
			}
			if len(packets) == cap(f.queue) {
				return errTooFarAhead
			}
			packets = append(packets, next)
		}
	}
	for _, packet := range packets {
		f.queue <- packet
	}
	return nil
}
