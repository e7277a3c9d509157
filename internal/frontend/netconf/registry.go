package netconf

import (
	"maps"
	"slices"
	"sync"

	"github.com/srconfd/srconfd/datastore"
)

// A Registry holds the open sessions. It is apart from the Server because access
// control asks it for roles, and is needed first. The zero value is ready to use.
type Registry struct {
	mu       sync.RWMutex
	sessions map[uint32]*Session
	lastID   uint32
}

// Groups returns the NACM groups that the transport gives an author: their role,
// as it stood when their current request or notification began.
func (r *Registry) Groups(who datastore.Author) []string {
	if s := r.find(who.Session); s != nil {
		return []string{string(*s.role.Load())}
	}
	return nil
}

// add gives a session its id, through open, and holds it. It does neither if
// limit sessions are open already.
func (r *Registry) add(limit int, open func(id uint32) *Session) *Session {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.sessions) >= limit {
		return nil
	}
	if r.sessions == nil {
		r.sessions = map[uint32]*Session{}
	}
	r.lastID++
	for r.lastID == 0 || r.sessions[r.lastID] != nil { // the counter has wrapped
		r.lastID++
	}
	r.sessions[r.lastID] = open(r.lastID)
	return r.sessions[r.lastID]
}

func (r *Registry) remove(id uint32) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.sessions, id)
}

func (r *Registry) find(id uint32) *Session {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.sessions[id]
}

func (r *Registry) all() []*Session {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return slices.Collect(maps.Values(r.sessions))
}
