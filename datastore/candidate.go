package datastore

import (
	"slices"
	"strings"

	"github.com/srconfd/srconfd/datastore/tree"
)

// maxEditors bounds the sessions that a dirty candidate remembers, to name them in errors.
const maxEditors = 8

// A candidate is the shared candidate while it has changes. A clean one is running itself.
type candidate struct {
	root    *tree.Node
	base    *tree.Node // running when the changes began
	baseID  uint64
	editors []Author // the most recent last
}

// editCandidate gives the candidate a new root. If that was derived from the old one it
// keeps the old one's base; a whole new configuration overwrites nothing by mistake.
func (st *state) editCandidate(root *tree.Node, derived bool, editor Author) {
	next := &candidate{root: root, base: st.running, baseID: st.commitID}
	if old := st.candidate; old != nil && derived {
		if old.root == root {
			return
		}
		next.base, next.baseID = old.base, old.baseID
		next.editors = slices.DeleteFunc(slices.Clone(old.editors), func(a Author) bool { return a == editor })
	}
	next.editors = append(next.editors[max(0, len(next.editors)+1-maxEditors):], editor)
	if tree.Equal(root, next.base) {
		next = nil
	}
	st.candidate = next
}

func (c *candidate) whose() string {
	names := make([]string, len(c.editors))
	for i, editor := range c.editors {
		names[i] = editor.who()
	}
	return strings.Join(names, " and ")
}

// committable returns the candidate, unless committing it would silently take back
// what has been done to running since it was first edited.
func (st *state) committable() (*tree.Node, error) {
	c := st.candidate
	if c == nil {
		return st.running, nil
	}
	if tree.Equal(c.base, st.running) || tree.Equal(c.root, st.running) {
		return c.root, nil
	}
	return nil, refusalFor(ErrCandidateStale, tree.TagOperationFailed,
		"running has gone from commit %d to commit %d since %s edited the candidate, and committing would undo that",
		c.baseID, st.commitID, c.whose())
}

// CandidateDirty reports whether the shared candidate has changes of its own.
func (d *Datastores) CandidateDirty() bool { return d.state.Load().candidate != nil }

// Discard drops the candidate's changes, whoever made them.
func (s *Session) Discard() error {
	return s.write(func(st *state) error {
		if err := st.checkUnlocked(s, Candidate); err != nil {
			return err
		}
		s.d.update(func(st *state) { st.candidate = nil })
		return nil
	})
}

// Commit makes the candidate running, and begins, extends or confirms a confirmed commit
// (RFC 6241 §8.3.4.1, §8.4). If it fails, the candidate keeps its changes.
func (s *Session) Commit(opts CommitOptions) error {
	return s.write(func(st *state) error {
		if err := st.checkUnlocked(s, Running, Candidate); err != nil {
			return err
		}
		if err := st.checkLatest(opts.IfCommit); err != nil {
			return err
		}
		config, err := st.committable()
		if err != nil {
			return err
		}
		return s.commitWith(st, transaction{config: config, fromCandidate: true}, opts)
	})
}
