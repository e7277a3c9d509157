package datastore

import (
	"errors"
	"iter"
	"slices"
	"time"

	"github.com/srconfd/srconfd/datastore/internal/patch"
	"github.com/srconfd/srconfd/datastore/internal/store"
	"github.com/srconfd/srconfd/datastore/internal/wire"
	"github.com/srconfd/srconfd/datastore/tree"
)

// MaxComment is the greatest length of a commit's comment, in bytes.
const MaxComment = 4096

// A Commit is one change of running. IDs count up from 1 without gaps.
type Commit struct {
	ID      uint64
	Time    time.Time
	Author  Author
	Comment string
}

// encode returns the info of a commit record. In format 1 that is the number of
// nanoseconds since 1970, the user, the session's number, the local and the remote
// address, the number 1 or 0 for a recovery session, and the comment.
func (c Commit) encode() []byte {
	b := wire.AppendUint(make([]byte, 0, 96), uint64(c.Time.UnixNano()))
	b = wire.AppendUint(wire.AppendString(b, c.Author.User), uint64(c.Author.Session))
	b = wire.AppendString(wire.AppendString(b, c.Author.Local), c.Author.Remote)
	return wire.AppendString(wire.AppendBool(b, c.Author.Recovery), c.Comment)
}

func decodeCommit(record store.Commit) (Commit, error) {
	r := wire.NewReader(record.Info)
	c := Commit{ID: record.ID, Time: time.Unix(0, int64(r.Uint())).UTC()}
	c.Author = Author{User: r.Text(), Session: uint32(r.Uint()), Local: r.Text(), Remote: r.Text(), Recovery: r.Bool()}
	c.Comment = r.Text()
	return c, r.End()
}

func checkComment(comment string) error {
	if len(comment) > MaxComment {
		return refusal(tree.TagTooBig, "the comment has %d bytes; at most %d are kept", len(comment), MaxComment)
	}
	return nil
}

// advance makes config running, as the result of a commit.
func (st *state) advance(c Commit, config *tree.Node, keep int) {
	st.running, st.commitID = config, c.ID
	st.history = append(st.history[max(0, len(st.history)+1-keep):], c)
}

// History returns the commits that are kept, oldest first.
func (d *Datastores) History() []Commit { return slices.Clone(d.state.Load().history) }

// A Revision is a kept commit with running before and after it, as far as the session
// may read them. [tree.Diff] of the two costs only what the commit changed.
type Revision struct {
	Commit
	Old, New *tree.Node
}

// Revisions iterates over the kept commits, newest first. It stops after an error.
func (s *Session) Revisions() iter.Seq2[Revision, error] {
	return func(yield func(Revision, error) bool) {
		st := s.d.state.Load()
		after := st.running
		for _, c := range slices.Backward(st.history) {
			before, err := s.d.undo(after, c.ID)
			switch {
			case errors.Is(err, store.ErrNotKept):
				return // newer commits have pushed it out meanwhile
			case err != nil:
				yield(Revision{}, err)
				return
			case !yield(Revision{Commit: c, Old: s.readable(st, before), New: s.readable(st, after)}, nil):
				return
			}
			after = before
		}
	}
}

// Revision returns one kept commit.
func (s *Session) Revision(id uint64) (Revision, error) {
	for r, err := range s.Revisions() {
		if err != nil || r.ID == id {
			return r, err
		}
		if r.ID < id {
			break
		}
	}
	return Revision{}, s.d.state.Load().notKept(id)
}

// Rollback commits the configuration as it was after a kept commit, or just before the
// oldest. It is authorised and validated as the edit that it amounts to.
func (s *Session) Rollback(id uint64, opts CommitOptions) error {
	return s.write(func(st *state) error {
		if err := st.checkUnlocked(s, Running); err != nil {
			return err
		}
		if err := st.checkLatest(opts.IfCommit); err != nil {
			return err
		}
		config, err := s.d.configAt(st, id)
		if err != nil {
			return err
		}
		return s.commitWith(st, transaction{config: config}, opts)
	})
}

// configAt returns running as it was after a commit.
func (d *Datastores) configAt(st *state, id uint64) (*tree.Node, error) {
	if id > st.commitID || st.commitID-id > uint64(len(st.history)) {
		return nil, st.notKept(id)
	}
	return d.rewind(st, id)
}

// rewind undoes the commits after id. The result shares with running what they left alone.
func (d *Datastores) rewind(st *state, id uint64) (config *tree.Node, err error) {
	config = st.running
	for at := st.commitID; at > id && err == nil; at-- {
		config, err = d.undo(config, at)
	}
	return config, err
}

// undo returns the configuration before a commit, given the one after it.
func (d *Datastores) undo(after *tree.Node, id uint64) (*tree.Node, error) {
	record, err := d.store.Commit(id)
	if err != nil {
		return nil, err
	}
	return d.decode(after, record.Undo)
}

// decode applies a stored patch.
func (d *Datastores) decode(root *tree.Node, data []byte) (*tree.Node, error) {
	root, err := patch.Apply(d.schema, root, data)
	return root, d.unreadable(err)
}

func (st *state) notKept(id uint64) error {
	if len(st.history) == 0 {
		return tree.Errorf(tree.TagInvalidValue, nil, "there is no commit %d: the history is empty", id)
	}
	return tree.Errorf(tree.TagInvalidValue, nil, "there is no commit %d: the history has commits %d to %d",
		id, st.history[0].ID, st.commitID)
}
