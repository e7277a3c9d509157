package netconf

import (
	"errors"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/mgmt/notify"
)

// counters are the common-counters of RFC 6022.
type counters struct {
	rpcs, badRPCs, errors, notifications atomic.Uint64
}

type serverCounters struct {
	counters
	sessions, badHellos, dropped atomic.Uint64
}

// Stats holds a Server's totals since its start, and the sessions open now.
type Stats struct {
	OpenSessions                         int
	Sessions, BadHellos, DroppedSessions uint64
	RPCs, BadRPCs, ErrorReplies          uint64
	Notifications                        uint64
}

// Stats returns the counters.
func (s *Server) Stats() Stats {
	c := &s.stats
	return Stats{
		OpenSessions: len(s.listed()),
		Sessions:     c.sessions.Load(), BadHellos: c.badHellos.Load(), DroppedSessions: c.dropped.Load(),
		RPCs: c.rpcs.Load(), BadRPCs: c.badRPCs.Load(), ErrorReplies: c.errors.Load(),
		Notifications: c.notifications.Load(),
	}
}

// list counts a new session, and lists it unless it has been killed already.
func (s *Server) list(opened *session) {
	s.stats.sessions.Add(1)
	s.mu.Lock()
	defer s.mu.Unlock()
	if !opened.unlisted {
		s.sessions[opened] = true
	}
}

// unlist counts the end of a session.
func (s *Server) unlist(ended *session, reason notify.Termination) {
	switch reason {
	case notify.BadHello:
		s.stats.badHellos.Add(1)
	case notify.Dropped, notify.TimedOut, notify.Other:
		s.stats.dropped.Add(1)
	case notify.Closed, notify.Killed:
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	ended.unlisted = true
	delete(s.sessions, ended)
}

func (s *Server) listed() []*session {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.sessions))
}

// count counts a message, given the error that reading it gave.
func (s *session) count(err error) {
	if refusal, ok := errors.AsType[*tree.Error](err); ok && refusal.Type == tree.TypeRPC {
		s.stats.badRPCs.Add(1)
		s.server.stats.badRPCs.Add(1)
		return
	}
	s.stats.rpcs.Add(1)
	s.server.stats.rpcs.Add(1)
}
