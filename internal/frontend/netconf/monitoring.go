package netconf

import (
	"net/netip"
	"time"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// netconfState is /netconf-state of RFC 6022, apart from its schemas.
type netconfState struct {
	Capabilities func() capabilityList `yang:"capabilities"`
	Datastores   []datastoreState      `yang:"datastores/datastore"`
	Sessions     func() sessionList    `yang:"sessions"`
	Statistics   statistics            `yang:"statistics"`
}

type capabilityList struct {
	URIs []string `yang:"capability"`
}

type datastoreState struct {
	Name string     `yang:"name"`
	Lock *lockState `yang:"locks/global-lock"`
}

type lockState struct {
	Session uint32    `yang:"locked-by-session"`
	Since   time.Time `yang:"locked-time"`
}

type sessionList struct {
	Sessions []sessionState `yang:"session"`
}

type sessionState struct {
	counterState

	ID        uint32           `yang:"session-id"`
	Transport *schema.Identity `yang:"transport"`
	User      string           `yang:"username"`
	Host      schema.Value     `yang:"source-host"`
	Since     time.Time        `yang:"login-time"`
}

type statistics struct {
	counterState

	Started   time.Time `yang:"netconf-start-time"`
	BadHellos uint32    `yang:"in-bad-hellos"`
	Sessions  uint32    `yang:"in-sessions"`
	Dropped   uint32    `yang:"dropped-sessions"`
}

// counterState is counters as 32-bit values, which wrap.
type counterState struct {
	RPCs          uint32 `yang:"in-rpcs"`
	BadRPCs       uint32 `yang:"in-bad-rpcs"`
	Errors        uint32 `yang:"out-rpc-errors"`
	Notifications uint32 `yang:"out-notifications"`
}

func (c *counters) state() counterState {
	return counterState{
		RPCs:          uint32(c.rpcs.Load()),
		BadRPCs:       uint32(c.badRPCs.Load()),
		Errors:        uint32(c.errors.Load()),
		Notifications: uint32(c.notifications.Load()),
	}
}

// State returns /netconf-state, apart from its schemas. It is a datastore.StateProvider.
func (s *Server) State(*tree.Node) *tree.Node {
	root := tree.Build(s.schema.Root())
	root.Add(tree.Lazy(s.monitoring.Schema(), func() *tree.Node {
		return s.monitoring.Encode(netconfState{
			Capabilities: func() capabilityList { return capabilityList{s.capabilities} },
			Datastores:   s.datastoreStates(),
			Sessions:     s.sessionStates,
			Statistics: statistics{
				counterState: s.stats.state(),
				Started:      s.started,
				BadHellos:    uint32(s.stats.badHellos.Load()),
				Sessions:     uint32(s.stats.sessions.Load()),
				Dropped:      uint32(s.stats.dropped.Load()),
			},
		})
	}))
	return root.Node()
}

func (s *Server) datastoreStates() (states []datastoreState) {
	locks := s.service.Datastores().Locks()
	for _, name := range s.service.DatastoreNames() {
		if name == datastore.Intended || name == datastore.Operational {
			continue // RFC 6022 is older than these
		}
		state := datastoreState{Name: name.String()}
		for _, lock := range locks {
			if lock.Datastore == name {
				state.Lock = &lockState{Session: lock.Holder.Session, Since: lock.Time}
			}
		}
		states = append(states, state)
	}
	return states
}

// sessionStates reports the local socket as SSH too: the leaf is mandatory, and
// RFC 6022 has no identity for it. Such a session has no source-host.
func (s *Server) sessionStates() (list sessionList) {
	ssh := s.monitoring.Schema().Module().Identity("netconf-ssh")
	for _, open := range s.listed() {
		who := open.Author()
		remote, _ := netip.ParseAddrPort(who.Remote)
		list.Sessions = append(list.Sessions, sessionState{
			counterState: open.stats.state(),
			ID:           who.Session,
			Transport:    ssh,
			User:         who.User,
			Host:         schema.AddrValue(remote.Addr()),
			Since:        open.since,
		})
	}
	return list
}
