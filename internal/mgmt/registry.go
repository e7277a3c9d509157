package mgmt

import (
	"fmt"
	"sync"

	"github.com/srconfd/srconfd/datastore"
)

// A registry holds the open sessions of every protocol.
type registry struct {
	limit int

	mu     sync.RWMutex
	byID   map[uint32]*Session
	lastID uint32
}

// add holds a session, once identify has been told its id.
func (r *registry) add(s *Session, identify func(id uint32)) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.byID) >= r.limit && !s.caller.Recovery { // someone has to be able to kill the others
		return fmt.Errorf("the limit of %d sessions is reached; close one, or raise --max-sessions", r.limit)
	}
	if r.byID == nil {
		r.byID = map[uint32]*Session{}
	}
	r.lastID++
	for r.lastID == 0 || r.byID[r.lastID] != nil { // the counter has wrapped
		r.lastID++
	}
	identify(r.lastID)
	r.byID[r.lastID] = s
	return nil
}

func (r *registry) remove(id uint32) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.byID, id)
}

func (r *registry) find(id uint32) *Session {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.byID[id]
}

// groups is a [nacm.Groups]. It gives them as they stood when the session's
// current call or notification began.
func (r *registry) groups(who datastore.Author) (groups []string, known bool) {
	s := r.find(who.Session)
	if s == nil || s.caller.User != who.User {
		return nil, false
	}
	return *s.groups.Load(), true
}
