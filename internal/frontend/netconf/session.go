package netconf

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/frontend/netconf/framing"
	"github.com/srconfd/srconfd/internal/frontend/sshd"
	"github.com/srconfd/srconfd/internal/mgmt/notify"
	"github.com/srconfd/srconfd/internal/mgmt/users"
)

var errUserRemoved = errors.New("the user has been removed")

// A Session is one client's conversation with the server.
type Session struct {
	server *Server
	peer   sshd.Peer
	store  *datastore.Session
	role   atomic.Pointer[users.Role]
	since  time.Time
	stats  counters

	// ctx ends with the session, and that closes stream.
	ctx    context.Context
	cancel context.CancelFunc
	ending sync.Once
	muted  atomic.Bool // no further request is run, and no message begun

	// Only the session's own goroutine reads.
	in     *framing.Reader
	meter  meter
	head   headRecorder
	xml    *codec.Reader
	base11 bool

	sending sync.Mutex // held for a whole message, since notifications interleave
	out     output

	subscribed  atomic.Bool
	unsubscribe context.CancelFunc
	subscriber  sync.WaitGroup
}

// Datastores returns the session's access to the datastores.
func (s *Session) Datastores() *datastore.Session { return s.store }

func (s *Session) author() datastore.Author { return s.store.Author() }

func (s *Session) running() *tree.Node {
	root, _ := s.server.cfg.Datastores.Get(datastore.Running) // running always exists
	return root
}

func (s *Server) open(ctx context.Context, peer sshd.Peer, stream io.ReadWriteCloser) (*Session, error) {
	session := &Session{server: s, peer: peer, since: time.Now()}
	if !session.refreshRole() {
		return nil, errUserRemoved
	}
	limit := s.cfg.Limits.Sessions
	if peer.Recovery {
		limit = math.MaxInt // someone has to be able to kill the others
	}
	added := s.cfg.Sessions.add(limit, func(id uint32) *Session {
		author := datastore.Author{
			User: peer.User, Session: id, Remote: peer.Address(), Local: string(sshd.Local), Recovery: peer.Recovery,
		}
		if peer.Local.IsValid() {
			author.Local = peer.Local.String()
		}
		session.store = s.cfg.Datastores.NewSession(author)
		session.ctx, session.cancel = context.WithCancel(ctx)
		return session
	})
	if added == nil {
		return nil, fmt.Errorf("the limit of %d sessions is reached; close one, or raise --max-sessions", limit)
	}
	context.AfterFunc(session.ctx, func() { _ = stream.Close() })
	paced := newPacedStream(stream, &session.meter, func(err error) { session.drop(notify.TimedOut, err) })
	session.in, session.out.Writer = framing.NewReader(paced), framing.NewWriter(paced)
	session.meter = meter{from: session.in, budget: &s.requests}
	session.xml = codec.NewReader(session.in, s.schema)
	return session, nil
}

// refreshRole takes in a change of the user's account, and reports whether it still exists.
func (s *Session) refreshRole() bool {
	role, ok := s.peer.Role()
	if ok {
		s.role.Store(&role)
	}
	return ok
}

func (s *Session) run() {
	defer s.subscriber.Wait()
	defer s.drop(notify.Dropped, nil)
	defer s.recoverInto(nil)
	defer s.meter.release()
	s.server.stats.sessions.Add(1)
	s.server.cfg.Journal.sessionStarted(s.author())
	if !s.exchangeHellos() {
		return
	}
	s.in.SetLimit(s.server.cfg.Limits.MessageSize)
	for s.ctx.Err() == nil {
		r := &request{}
		if err := s.in.Next(); err != nil {
			s.streamEnded(r, err)
			return
		}
		refusal := s.read(r)
		// Nothing is answered before the message has ended: a client that is still
		// writing may not be reading.
		if err := s.in.Discard(); err != nil {
			s.streamEnded(r, err)
			return
		}
		s.answer(r, refusal)
		s.meter.release()
		s.xml.Reset(s.in) // an idle session keeps no large buffer
	}
}

// streamEnded ends the session when no further message can be read.
func (s *Session) streamEnded(r *request, err error) {
	s.meter.release()
	switch {
	case errors.Is(err, framing.ErrMalformed):
		s.answer(r, refuseMessage(tree.TagMalformedMessage, "%v; the session ends here", err))
		s.drop(notify.Other, err)
	case errors.Is(err, io.EOF):
		s.drop(notify.Dropped, nil)
	default:
		s.drop(notify.Dropped, err)
	}
}

// answer runs a request, unless reading it gave err, and replies.
func (s *Session) answer(r *request, err error) {
	s.count(err)
	if !s.refreshRole() {
		s.drop(notify.Other, errUserRemoved)
	}
	if s.ctx.Err() != nil || s.muted.Load() {
		return
	}
	var content body
	if err == nil {
		content, err = s.execute(r)
	}
	if errors.Is(err, datastore.ErrOutcomeUnknown) {
		s.drop(notify.Other, err) // neither <ok/> nor an error would be the truth
		return
	}
	s.reply(r, content, err)
	s.server.cfg.Journal.replied(s.author().Session)
	if r.afterReply != nil {
		r.afterReply()
	}
}

func (s *Session) execute(r *request) (content body, err error) {
	defer s.recoverInto(&err)
	access, who := s.server.cfg.Access, s.author()
	err = access.AuthorizeExec(who, s.running(), r.operation)
	if err == nil {
		content, err = s.server.operations[r.operation].run(s, r)
	}
	if err == nil || errors.Is(err, datastore.ErrOutcomeUnknown) {
		return content, err
	}
	err = r.explainRefusal(access.Redact(who, s.running(), err))
	s.server.cfg.Journal.refused(who, r.operation, err)
	return nil, err
}

// recoverInto, when deferred, turns a panic into the failure of one request.
func (s *Session) recoverInto(err *error) {
	p := recover()
	if p == nil {
		return
	}
	s.server.log.Error("panic", "user", s.peer.User, "session", s.author().Session,
		"value", fmt.Sprint(p), "stack", string(debug.Stack()))
	if err != nil {
		*err = tree.Errorf(tree.TagOperationFailed, nil, "internal error; the server's log has the details")
	}
}

// release frees all that the session holds, once. It leaves the stream open.
func (s *Session) release(reason notify.Termination, killedBy uint32, cause error) {
	s.ending.Do(func() {
		s.store.Close()
		s.server.cfg.Sessions.remove(s.author().Session)
		switch reason {
		case notify.BadHello:
			s.server.stats.badHellos.Add(1)
		case notify.Dropped, notify.TimedOut, notify.Other:
			s.server.stats.dropped.Add(1)
		case notify.Closed, notify.Killed:
		}
		s.server.cfg.Journal.sessionEnded(s.author(), reason, killedBy, cause)
	})
}

// drop ends the session from any goroutine. The first reason given stands.
func (s *Session) drop(reason notify.Termination, cause error) { s.end(reason, 0, cause) }

func (s *Session) end(reason notify.Termination, killedBy uint32, cause error) {
	// Muted first: once it has left the registry, its role no longer limits what it reads.
	s.muted.Store(true)
	s.release(reason, killedBy, cause)
	s.cancel()
}

// closeSession releases before it replies, so that <ok/> means that the locks are free.
func (s *Session) closeSession(r *request) (body, error) {
	s.stopSubscription()
	s.release(notify.Closed, 0, nil)
	r.afterReply = s.cancel
	return nil, nil
}

func (s *Session) killSession(r *request) (body, error) {
	if err := r.require("session-id"); err != nil {
		return nil, err
	}
	id := uint32(r.leaf("session-id").Uint())
	switch victim := s.server.cfg.Sessions.find(id); victim {
	case nil:
		return nil, refuse(tree.TagInvalidValue, "there is no session %d; /netconf-state/sessions lists them", id)
	case s:
		return nil, refuse(tree.TagInvalidValue, "session %d is this session; use <close-session/>", id)
	default:
		victim.end(notify.Killed, s.author().Session, nil)
		return nil, nil
	}
}
