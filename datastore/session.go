package datastore

import (
	"sync/atomic"

	"github.com/srconfd/srconfd/datastore/tree"
)

// A Session is one client's access to the datastores. It owns locks and confirmed
// commits, and its reads and writes are subject to the [Authorizer].
type Session struct {
	d      *Datastores
	author Author
	closed atomic.Bool
	wrote  atomic.Bool
	last   atomic.Pointer[Commit] // into a history, whose entries never change
}

// NewSession starts a session, which must be closed.
func (d *Datastores) NewSession(author Author) *Session { return &Session{d: d, author: author} }

// Author returns who the session belongs to.
func (s *Session) Author() Author { return s.author }

// LastCommit returns the latest commit that a write of this session made, or the zero Commit.
func (s *Session) LastCommit() Commit {
	if c := s.last.Load(); c != nil {
		return *c
	}
	return Commit{}
}

// Close releases the session's locks, and reverts its confirmed commit unless that is
// persistent. It may be called again, and from another goroutine than the session's:
// a write that is under way finishes first, and later ones fail with [ErrClosed].
func (s *Session) Close() {
	s.closed.Store(true)
	if !s.wrote.Load() {
		return // it holds nothing, so it need not wait for someone else's commit
	}
	// This fails only if the datastores are closed or broken, and then a restart does the same.
	_ = s.d.write(func(st *state) error {
		if p := st.pending; p != nil && p.owner == s && p.token == "" {
			s.d.revertOrRetry(p, ConfirmCancel, s.author, "its session ended")
		}
		s.d.update(func(st *state) {
			for name, l := range st.locks {
				if l.holder == s {
					st.unlock(Name(name))
				}
			}
		})
		return nil
	})
}

// write runs f as the only writer, unless the session has ended.
func (s *Session) write(f func(*state) error) error {
	s.wrote.Store(true)
	return s.d.write(func(st *state) error {
		if s.closed.Load() {
			return refusal(tree.TagOperationFailed, "%w", ErrClosed)
		}
		err := f(st)
		if after := s.d.state.Load(); after.commitID != st.commitID {
			s.last.Store(&after.history[len(after.history)-1])
		}
		return err
	})
}

// Get returns the part of a datastore that the session may read.
func (s *Session) Get(name Name) (*tree.Node, error) {
	st := s.d.state.Load()
	root, err := st.get(name)
	if err != nil {
		return nil, err
	}
	return s.readable(st, root), nil
}

func (s *Session) readable(st *state, root *tree.Node) *tree.Node {
	if part := s.d.opts.Authorizer.Readable(s.author, st.running, root); part != nil {
		return part
	}
	return tree.Empty(root.Schema())
}

func (s *Session) authorize(st *state, before, after *tree.Node) error {
	return s.d.opts.Authorizer.AuthorizeWrite(s.author, st.running, before, after)
}
