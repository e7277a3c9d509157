package datastore

import (
	"time"

	"github.com/srconfd/srconfd/datastore/tree"
)

// A Lock is a session's hold on a datastore.
type Lock struct {
	Datastore Name
	Holder    Author
	Time      time.Time
}

type lock struct {
	holder *Session
	since  time.Time
}

// Locks returns the locks that are held.
func (d *Datastores) Locks() []Lock {
	var locks []Lock
	for name, l := range d.state.Load().locks {
		if l.holder != nil {
			locks = append(locks, Lock{Datastore: Name(name), Holder: l.holder.author, Time: l.since})
		}
	}
	return locks
}

// Lock keeps other sessions from changing a datastore (RFC 6241 §7.5).
func (s *Session) Lock(name Name) error {
	return s.write(func(st *state) error {
		if err := st.checkWritable(name); err != nil {
			return err
		}
		switch holder, p := st.locks[name].holder, st.pending; {
		case holder == s:
			return lockDenied(s.author.Session,
				refusal(tree.TagInUse, "this session already holds the lock on %s", name))
		case holder != nil:
			return lockDenied(holder.author.Session, st.lockedError(name))
		case name == Candidate && st.candidate != nil:
			return lockDenied(0, refusal(tree.TagInUse, "%w by %s", ErrCandidateDirty, st.candidate.whose()))
		case name == Running && p != nil && p.owner != s:
			return lockDenied(p.liveSession(), p.inUseError())
		}
		s.d.update(func(st *state) { st.locks[name] = lock{holder: s, since: now()} })
		return nil
	})
}

// Unlock releases a lock. Unlocking the candidate discards its changes (RFC 6241 §8.3.5.2).
func (s *Session) Unlock(name Name) error {
	return s.write(func(st *state) error {
		if err := st.checkWritable(name); err != nil {
			return err
		}
		switch holder := st.locks[name].holder; {
		case holder == nil:
			return refusal(tree.TagOperationFailed, "%s is not locked", name)
		case holder != s:
			return lockDenied(holder.author.Session, st.lockedError(name))
		}
		s.d.update(func(st *state) { st.unlock(name) })
		return nil
	})
}

func (st *state) unlock(name Name) {
	st.locks[name] = lock{}
	if name == Candidate {
		st.candidate = nil
	}
}

// checkWritable refuses a datastore that is read-only or does not exist.
func (st *state) checkWritable(name Name) error {
	if name == Intended || name == Operational {
		return refusal(tree.TagInvalidValue, "%s is read-only; use running or the candidate", name)
	}
	_, err := st.get(name)
	return err
}

// checkUnlocked refuses s if another session has locked one of the datastores.
func (st *state) checkUnlocked(s *Session, names ...Name) error {
	for _, name := range names {
		if holder := st.locks[name].holder; holder != nil && holder != s {
			return st.lockedError(name)
		}
	}
	return nil
}

func (st *state) lockedError(name Name) *tree.Error {
	l := st.locks[name]
	return refusalFor(ErrLocked, tree.TagInUse, "%s has been locked by %s since %s; wait for it",
		name, l.holder.author.who(), l.since.Format(time.RFC3339))
}
