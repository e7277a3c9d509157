package datastore

import (
	"github.com/srconfd/srconfd/datastore/internal/patch"
	"github.com/srconfd/srconfd/datastore/internal/store"
	"github.com/srconfd/srconfd/datastore/tree"
)

// EditOptions are the parameters of an edit.
type EditOptions struct {
	// DefaultOperation applies to the nodes of an edit that name none.
	DefaultOperation tree.Operation
	// TestOnly checks the result as a commit would, whatever the target, and changes nothing.
	TestOnly bool
	// Comment is kept in the history if the target is running.
	Comment string
	// IfCommit, if set, refuses the write with [ErrChanged] unless it is the ID of the latest commit.
	// No other write can come between that check and this one.
	IfCommit *uint64
}

// Edit applies an edit to a datastore, wholly or not at all. An edit of running is a
// commit. One of the candidate is not validated until it is committed (RFC 7950 §8.3.3).
func (s *Session) Edit(target Name, edit *tree.Edit, opts EditOptions) error {
	return s.change(target, opts, true, func(_ *state, current *tree.Node) (*tree.Node, error) {
		return s.d.apply(current, edit, opts.DefaultOperation)
	})
}

func (d *Datastores) apply(root *tree.Node, edit *tree.Edit, op tree.Operation) (*tree.Node, error) {
	edited, err := tree.Apply(root, edit, op)
	if err != nil {
		return nil, err
	}
	return d.validator.Prune(root, edited, edit), nil
}

// Replace gives a datastore a whole new configuration; nil is an empty one.
func (s *Session) Replace(target Name, config *tree.Node, opts EditOptions) error {
	return s.change(target, opts, false, func(st *state, _ *tree.Node) (*tree.Node, error) {
		return st.adopt(config), nil
	})
}

// adopt makes a configuration from elsewhere share what it can with running, so that
// it takes little memory and diffs are cheap.
func (st *state) adopt(config *tree.Node) *tree.Node {
	if config == nil {
		return tree.Empty(st.running.Schema())
	}
	return tree.Share(st.running, config)
}

// Copy replaces one configuration datastore with another (RFC 6241 §7.3).
func (s *Session) Copy(target, source Name) error {
	if source == target {
		return refusal(tree.TagInvalidValue, "%s is both the source and the target", source)
	}
	if target == Candidate && source == Running {
		return s.Discard()
	}
	return s.change(target, EditOptions{}, false, func(st *state, _ *tree.Node) (*tree.Node, error) {
		if target == Running && source == Candidate {
			return st.committable()
		}
		return st.config(source)
	})
}

// config is get for the datastores that hold only configuration.
func (st *state) config(name Name) (*tree.Node, error) {
	if name == Operational {
		return nil, refusal(tree.TagInvalidValue, "operational is not a configuration datastore; use running")
	}
	return st.get(name)
}

// Delete empties startup or the candidate (RFC 6241 §7.4).
func (s *Session) Delete(target Name) error {
	if target == Running {
		return refusal(tree.TagInvalidValue, "running cannot be deleted; copy an empty configuration to it instead")
	}
	return s.Replace(target, nil, EditOptions{})
}

// change writes to target what produce makes of its content. derived says whether the
// result builds on that content.
func (s *Session) change(target Name, opts EditOptions, derived bool,
	produce func(st *state, current *tree.Node) (*tree.Node, error),
) error {
	return s.write(func(st *state) error {
		if err := s.checkTarget(st, target); err != nil {
			return err
		}
		if err := st.checkLatest(opts.IfCommit); err != nil {
			return err
		}
		if err := checkComment(opts.Comment); err != nil {
			return err
		}
		current, err := st.get(target)
		if err != nil {
			return err
		}
		config, err := produce(st, current)
		if err != nil {
			return err
		}
		if target == Running && !opts.TestOnly {
			return s.d.commit(transaction{config: config, author: s.author, comment: opts.Comment, pending: st.pending})
		}
		if err := s.authorize(st, current, config); err != nil {
			return err
		}
		switch {
		case opts.TestOnly:
			return s.check(st, config, target != Running || st.pending != nil)
		case target == Startup:
			return s.saveStartup(st, config)
		}
		s.d.update(func(st *state) { st.editCandidate(config, derived, s.author) })
		return nil
	})
}

// checkTarget refuses s unless it may write to target now.
func (s *Session) checkTarget(st *state, target Name) error {
	if err := st.checkWritable(target); err != nil {
		return err
	}
	if target == Running && s.d.opts.CandidateOnly {
		return refusal(tree.TagOperationNotSupported, "running is not writable here; edit the candidate and commit")
	}
	return st.checkFree(s, target)
}

// checkLatest refuses a write that counts on a commit, unless that is the latest.
func (st *state) checkLatest(id *uint64) error {
	if id == nil || *id == st.commitID {
		return nil
	}
	return refusal(tree.TagOperationFailed, "%w: the latest commit is %d, not %d; read it again and repeat the change",
		ErrChanged, st.commitID, *id)
}

// checkFree refuses s if a lock or a confirmed commit keeps it from writing to target.
func (st *state) checkFree(s *Session, target Name) error {
	// Startup is closed to the owner too: a restart has to revert the commit, not load it.
	if p := st.pending; p != nil && (target == Startup || target == Running && p.owner != s) {
		return p.inUseError()
	}
	return st.checkUnlocked(s, target)
}

// saveStartup stores a configuration once it is known that the next start could use it.
func (s *Session) saveStartup(st *state, config *tree.Node) error {
	if tree.Equal(st.startup, config) {
		return nil
	}
	if !config.IsEmpty() {
		if err := s.check(st, config, true); err != nil {
			return err
		}
	}
	if err := s.d.save(store.Update{Startup: patch.Whole(config)}, false); err != nil {
		return err
	}
	s.d.update(func(st *state) { st.startup = config })
	notify(s.d, s.d.opts.OnCommit, CommitEvent{
		Commit: Commit{Time: now(), Author: s.author}, Datastore: Startup, Old: st.startup, New: config,
	})
	return nil
}

// CommitEdit edits a private copy of running and commits it, in one step. The shared
// candidate is left as it is, but a lock on it is respected, since its holder counts on
// running to stay.
func (s *Session) CommitEdit(edit *tree.Edit, defaultOperation tree.Operation, opts CommitOptions) error {
	return s.write(func(st *state) error {
		if err := st.checkUnlocked(s, Running, Candidate); err != nil {
			return err
		}
		if err := st.checkLatest(opts.IfCommit); err != nil {
			return err
		}
		config, err := s.d.apply(st.running, edit, defaultOperation)
		if err != nil {
			return err
		}
		return s.commitWith(st, transaction{config: config}, opts)
	})
}
