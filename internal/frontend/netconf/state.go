package netconf

import (
	"errors"
	"sync/atomic"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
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
	Notifications, Commits               uint64
}

// Stats returns the counters.
func (s *Server) Stats() Stats {
	c := &s.stats
	return Stats{
		OpenSessions: len(s.cfg.Sessions.all()),
		Sessions:     c.sessions.Load(), BadHellos: c.badHellos.Load(), DroppedSessions: c.dropped.Load(),
		RPCs: c.rpcs.Load(), BadRPCs: c.badRPCs.Load(), ErrorReplies: c.errors.Load(),
		Notifications: c.notifications.Load(), Commits: s.cfg.Journal.commits.Load(),
	}
}

// count counts a message, given the error that reading it gave.
func (s *Session) count(err error) {
	if refusal, ok := errors.AsType[*tree.Error](err); ok && refusal.Type == tree.TypeRPC {
		s.stats.badRPCs.Add(1)
		s.server.stats.badRPCs.Add(1)
		return
	}
	s.stats.rpcs.Add(1)
	s.server.stats.rpcs.Add(1)
}

// State returns /netconf-state, apart from its schemas. It is a datastore.StateProvider.
func (s *Server) State(*tree.Node) *tree.Node {
	root := tree.Build(s.schema.Root())
	root.Add(tree.Lazy(s.stateSchema, func() *tree.Node {
		state := newDraft(s.stateSchema)
		return state.
			add(s.capabilityState(state.below("capabilities"))).
			add(s.datastoreState(state.below("datastores"))).
			add(s.sessionState(state.below("sessions"))).
			add(s.statistics(state.below("statistics"))).
			Node()
	}))
	return root.Node()
}

func (s *Server) capabilityState(d draft) draft {
	values := make([]schema.Value, len(s.capabilities))
	for i, uri := range s.capabilities {
		values[i] = schema.StringValue(uri)
	}
	d.SetLeafList(child(d.schema, "capability"), values)
	return d
}

func (s *Server) datastoreState(d draft) draft {
	held := s.cfg.Datastores.Locks()
	for _, name := range s.datastores {
		if name == datastore.Intended || name == datastore.Operational {
			continue // RFC 6022 is older than these
		}
		entry := d.below("datastore").enum("name", name.String())
		for _, lock := range held {
			if lock.Datastore == name {
				locks := entry.below("locks")
				entry.add(locks.add(locks.below("global-lock").number("locked-by-session",
					lock.Holder.Session).time("locked-time", lock.Time)))
			}
		}
		d.add(entry)
	}
	return d
}

// sessionState reports the local socket as SSH too: the leaf is mandatory, and
// RFC 6022 has no identity for it. Such a session has no source-host.
func (s *Server) sessionState(d draft) draft {
	ssh := d.schema.Module().Identity("netconf-ssh").Value()
	for _, session := range s.cfg.Sessions.all() {
		who := session.author()
		d.add(d.below("session").
			number("session-id", who.Session).
			set("transport", ssh).
			text("username", who.User).
			host("source-host", who.Remote).
			time("login-time", session.since).
			counters(&session.stats))
	}
	return d
}

func (s *Server) statistics(d draft) draft {
	return d.time("netconf-start-time", s.started).
		counter("in-bad-hellos", &s.stats.badHellos).
		counter("in-sessions", &s.stats.sessions).
		counter("dropped-sessions", &s.stats.dropped).
		counters(&s.stats.counters)
}

func (d draft) counters(c *counters) draft {
	return d.counter("in-rpcs", &c.rpcs).
		counter("in-bad-rpcs", &c.badRPCs).
		counter("out-rpc-errors", &c.errors).
		counter("out-notifications", &c.notifications)
}

// counter sets a counter32, which wraps.
func (d draft) counter(name string, c *atomic.Uint64) draft { return d.number(name, uint32(c.Load())) }
