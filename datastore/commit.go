package datastore

import (
	"errors"
	"fmt"
	"time"

	"github.com/srconfd/srconfd/datastore/internal/patch"
	"github.com/srconfd/srconfd/datastore/internal/store"
	"github.com/srconfd/srconfd/datastore/tree"
)

// A CommitEvent reports that running or startup has changed. A change of startup has no ID.
type CommitEvent struct {
	Commit
	Datastore Name
	Old, New  *tree.Node
	// Took is how long a change of running took, from its validation until it was published.
	Took time.Duration
}

// A transaction is a request to replace running.
type transaction struct {
	config  *tree.Node
	author  Author
	comment string
	// pending is the confirmed commit that is to be pending afterwards, if any.
	pending *pending
	// fromCandidate leaves the candidate clean afterwards.
	fromCandidate bool
	// forced marks a revert, which goes back to what was once accepted and is never refused.
	forced bool
}

// commit is the only way that running changes while the datastores are open. The
// caller holds d.writer.
func (d *Datastores) commit(t transaction) error {
	old, began := d.state.Load(), time.Now()
	if tree.Equal(old.running, t.config) {
		return d.commitNothing(old, t)
	}

	// Authorise and validate.
	if !t.forced {
		if err := d.opts.Authorizer.AuthorizeWrite(t.author, old.running, old.running, t.config); err != nil {
			return err
		}
		if err := d.validator.Change(old.running, t.config); err != nil {
			return err
		}
	}
	entry := Commit{ID: old.commitID + 1, Time: now(), Author: t.author, Comment: t.comment}
	update := commitUpdate(entry, old.running, t.config)
	update.Pending = t.pending.stored()

	// Plan.
	plan, err := d.plan(Change{
		Old: old.running, New: t.config, Author: t.author, Confirmed: t.pending != nil, Forced: t.forced,
	})
	if err != nil {
		return err
	}

	// The kernel, then the disk. If either fails, the plan undoes the kernel's part.
	err = d.contain("applying the change", func() error {
		if err := plan.Apply(); err != nil {
			return err
		}
		update.Ledger = storeRecords(plan.Records())
		return d.save(update, t.forced)
	})
	if err != nil {
		return d.abort(plan, err)
	}

	// Publish. The commit is durable, so a hook that fails now can be put right only by a restart.
	err = d.contain("publishing the change", func() error { plan.Publish(); return nil })
	d.update(func(st *state) {
		st.advance(entry, t.config, d.opts.History)
		d.conclude(st, t)
	})
	if err != nil {
		d.fail(fmt.Errorf("%w: %w", ErrOutcomeUnknown, err))
		return err
	}

	// Notify.
	notify(d, d.opts.OnCommit, CommitEvent{
		Commit: entry, Datastore: Running, Old: old.running, New: t.config, Took: time.Since(began),
	})
	return nil
}

// commitNothing handles a transaction that leaves running as it is. It makes no commit,
// but may still begin or end a confirmed one.
func (d *Datastores) commitNothing(old *state, t transaction) error {
	if err := d.validator.Unchanged(old.running); err != nil && !t.forced {
		return err
	}
	if pending := t.pending.stored(); *pending != *old.pending.stored() {
		if err := d.save(store.Update{Pending: pending}, t.forced); err != nil {
			return err
		}
	}
	d.update(func(st *state) { d.conclude(st, t) })
	return nil
}

// conclude gives st the effects that t has beside those on running.
func (d *Datastores) conclude(st *state, t transaction) {
	if t.fromCandidate || st.candidate != nil && st.candidate.root == t.config {
		st.candidate = nil
	}
	if st.pending != t.pending {
		st.pending.stopTimer()
		st.pending = t.pending
		d.startTimer(t.pending)
	}
}

// dryRun takes config as far as the plan, and returns the plan's preview if asked to.
func (d *Datastores) dryRun(c Change, preview bool) (commands []string, err error) {
	if tree.Equal(c.Old, c.New) {
		return nil, d.validator.Unchanged(c.Old)
	}
	if err := d.validator.Change(c.Old, c.New); err != nil {
		return nil, err
	}
	c.DryRun = true
	plan, err := d.plan(c)
	if err != nil {
		return nil, err
	}
	if preview {
		err = d.contain("previewing the change", func() error { commands = plan.Preview(); return nil })
	}
	return commands, d.abort(plan, err)
}

func (d *Datastores) plan(c Change) (plan Plan, err error) {
	err = d.contain("planning the change", func() (err error) {
		plan, err = d.opts.Hook.Plan(c)
		return err
	})
	return plan, err
}

// abort drops a plan, and returns cause together with any failure to undo.
func (d *Datastores) abort(plan Plan, cause error) error {
	err := d.contain("undoing the change", plan.Abort)
	if err == nil {
		return cause
	}
	return errors.Join(cause, tree.Errorf(tree.TagRollbackFailed, nil,
		"running is unchanged, but the change's effects could not all be undone: %w", err))
}

func (d *Datastores) save(u store.Update, forced bool) error {
	if forced {
		return d.store.Force(u)
	}
	return notStored(d.store.Write(u))
}

// commitUpdate returns what has to be stored for a commit.
func commitUpdate(entry Commit, before, after *tree.Node) store.Update {
	return store.Update{
		Commit: &store.Commit{
			ID: entry.ID, Info: entry.encode(),
			Redo: patch.Encode(before, after), Undo: patch.Encode(after, before),
		},
		Config: func() []byte { return patch.Whole(after) },
	}
}

// notify calls an observer. Its panic is logged, and does not undo what it observed.
func notify[E CommitEvent | ConfirmEvent](d *Datastores, observer func(E), event E) {
	if observer != nil {
		_ = d.contain("notifying", func() error { observer(event); return nil })
	}
}

// now returns the time just as it will read back from the store.
func now() time.Time { return time.Now().UTC() }
