package mgmt

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/mgmt/notify"
	"github.com/srconfd/srconfd/internal/mgmt/users"
)

// ErrEnded is the error of a call on a session that has ended.
var ErrEnded = errors.New("the session has ended")

var errUserRemoved = errors.New("the user has been removed")

// A Caller is someone whom a front end has authenticated.
type Caller struct {
	User string
	// Role returns the user's role as it is now, or false once the account is gone.
	Role func() (users.Role, bool)
	// Recovery marks a caller to whom access control does not apply (RFC 8341 §2.5).
	Recovery bool
	// Local and Remote are the two ends of the connection. They are zero on the local socket.
	Local, Remote netip.AddrPort

	// Transient marks a session that stands for one request of a protocol without sessions.
	// Its start and end send no event, and are logged only for debugging.
	Transient bool
	// OnEnd, if set, is called once, from any goroutine, when the session has let go of all that
	// it held and before its end is announced. It must not call the session.
	OnEnd func(notify.Termination)
}

func (c Caller) author(session uint32) datastore.Author {
	return datastore.Author{
		User: c.User, Session: session, Local: address(c.Local), Remote: address(c.Remote), Recovery: c.Recovery,
	}
}

// address spells one end of a connection for the log and the history.
func address(end netip.AddrPort) string {
	if !end.IsValid() {
		return "local"
	}
	return end.String()
}

// A Session is one caller's use of the service. It owns their locks, their confirmed
// commit and their subscriptions. It is safe for concurrent use; its calls take turns.
type Session struct {
	service *Service
	caller  Caller
	store   *datastore.Session
	groups  atomic.Pointer[[]string]

	ctx    context.Context
	cancel context.CancelFunc

	calling   sync.Mutex
	releasing sync.Once
	released  atomic.Bool // it holds nothing, and runs no further call
	ended     atomic.Bool // nor may anything more be sent to its caller
}

// Open starts a session, which the front end must [Session.End]. It fails if the
// caller's account is gone, or if there are too many sessions.
func (m *Service) Open(ctx context.Context, caller Caller) (*Session, error) {
	s := &Session{service: m, caller: caller}
	err := errUserRemoved
	if s.refreshGroups() {
		err = m.sessions.add(s, func(id uint32) {
			s.store = m.datastores.NewSession(caller.author(id))
			s.ctx, s.cancel = context.WithCancel(ctx)
		})
	}
	if err != nil {
		m.log.Warn("session refused", "user", caller.User, "address", address(caller.Remote), "reason", err.Error())
		return nil, err
	}
	m.journal.sessionStarted(s)
	return s, nil
}

// ID returns the session's number, which is never 0.
func (s *Session) ID() uint32 { return s.Author().Session }

// Author returns who the session belongs to.
func (s *Session) Author() datastore.Author { return s.store.Author() }

// Context is cancelled when the session has ended, and with the context given to Open.
// The front end should then close its transport.
func (s *Session) Context() context.Context { return s.ctx }

// Ended reports whether the session has been ended or killed. From then on the
// front end must begin no message to the caller.
func (s *Session) Ended() bool { return s.ended.Load() }

// Check takes in any change of the user's account, and ends the session if the account
// is gone. It returns [ErrEnded] unless the session can go on. Every call begins with it.
func (s *Session) Check() error {
	if !s.refreshGroups() {
		s.End(notify.Other, errUserRemoved)
	}
	if s.released.Load() || s.ctx.Err() != nil {
		return ErrEnded
	}
	return nil
}

// refreshGroups reports whether the account still exists.
func (s *Session) refreshGroups() bool {
	role, exists := s.caller.Role()
	if !exists {
		return false
	}
	if groups := s.groups.Load(); groups == nil || (*groups)[0] != string(role) {
		s.groups.Store(&[]string{string(role)})
	}
	return true
}

// Replied tells that the answer to a call has been sent. A commit is logged only then, so
// that its answer does not wait for the log; without this, it is logged ahead of the next record.
func (s *Session) Replied() { s.service.journal.replied(s.ID()) }

// Recover is deferred to log a panic and make it an error in err, which may be nil. Calls need
// none. It is for a front end's own work, such as encoding a lazy tree, which is computed only then.
func (s *Session) Recover(err *error) {
	p := recover()
	if p == nil {
		return
	}
	s.service.log.Error("panic",
		"user", s.caller.User, "session", s.ID(), "value", fmt.Sprint(p), "stack", string(debug.Stack()))
	if err != nil {
		*err = tree.Errorf(tree.TagOperationFailed, nil, "internal error; the server's log has the details")
	}
}

// End ends the session and frees all that it holds, after any write that is under way.
// It may be called again: the first reason stands. The cause, for the log, may be nil.
func (s *Session) End(reason notify.Termination, cause error) { s.end(reason, 0, cause) }

func (s *Session) end(reason notify.Termination, killedBy uint32, cause error) {
	s.ended.Store(true) // first, or a read that the release has emptied could pass for an answer
	s.release(reason, killedBy, cause)
	s.cancel()
}

func (s *Session) release(reason notify.Termination, killedBy uint32, cause error) {
	s.releasing.Do(func() {
		s.released.Store(true)
		s.store.Close()
		s.service.sessions.remove(s.ID())
		if s.caller.OnEnd != nil {
			s.caller.OnEnd(reason)
		}
		s.service.journal.sessionEnded(s, reason, killedBy, cause)
	})
}

func (s *Session) running() *tree.Node {
	root, _ := s.service.datastores.Get(datastore.Running) // running always exists
	return root
}

// CloseSession frees all that the session holds, so that the answer means that its locks
// are free. The front end sends that answer, and then calls [Session.End].
func (c Call) CloseSession() { c.session.release(notify.Closed, 0, nil) }

// Errors of [Call.Kill], to which a front end can add its own remedy.
var (
	ErrNoSession  = errors.New("there is no session")
	ErrOwnSession = errors.New("is this session")
)

// Kill ends another session, of any protocol. When it returns, that session's locks are free.
func (c Call) Kill(id uint32) error {
	if err := c.require(c.standard().killSession); err != nil {
		return err
	}
	switch other := c.session.service.sessions.find(id); other {
	case nil:
		return refuse(tree.TagInvalidValue, "%w %d", ErrNoSession, id)
	case c.session:
		return refuse(tree.TagInvalidValue, "session %d %w", id, ErrOwnSession)
	default:
		other.end(notify.Killed, c.session.ID(), nil)
		return nil
	}
}
