package datastore

import (
	"cmp"
	"crypto/subtle"
	"fmt"
	"time"

	"github.com/srconfd/srconfd/datastore/internal/store"
	"github.com/srconfd/srconfd/datastore/tree"
)

// DefaultConfirmTimeout is how long a confirmed commit waits by default (RFC 6241 §8.4.5.1).
const DefaultConfirmTimeout = 10 * time.Minute

// revertRetry is the pause before a revert that the hook failed is tried again.
const revertRetry = time.Second

// CommitOptions are the parameters of a commit.
type CommitOptions struct {
	// Confirmed reverts the commit unless another follows within Timeout. If one is
	// already pending, its timeout and token are replaced, and a revert undoes both.
	Confirmed bool
	// Timeout is [DefaultConfirmTimeout] if zero. Like Persist, it needs Confirmed.
	Timeout time.Duration
	// Persist lets a confirmed commit outlive its session. Whoever follows it up,
	// confirms it or cancels it must give the same token as PersistID.
	Persist, PersistID string
	// Comment is kept in the history.
	Comment string
	// IfCommit is as in [EditOptions].
	IfCommit *uint64
}

// A ConfirmKind is a step in the life of a confirmed commit.
type ConfirmKind uint8

// The steps, as in RFC 6470's netconf-confirmed-commit.
const (
	ConfirmStart ConfirmKind = iota
	ConfirmCancel
	ConfirmTimeout
	ConfirmExtend
	ConfirmComplete
)

// String returns the value for RFC 6470's confirm-event.
func (k ConfirmKind) String() string {
	return [...]string{"start", "cancel", "timeout", "extend", "complete"}[k]
}

// A ConfirmEvent reports a step of a confirmed commit. A timeout has no Author, and only
// a start or an extension has a Timeout.
type ConfirmEvent struct {
	Kind    ConfirmKind
	Author  Author
	Timeout time.Duration
}

// Pending describes a confirmed commit that awaits its confirmation.
type Pending struct {
	Author   Author
	Deadline time.Time
	// Persistent is set if it outlives its session.
	Persistent bool
	// RevertTo is the last commit before it.
	RevertTo uint64
}

type pending struct {
	owner    *Session
	token    string
	timeout  time.Duration
	before   *tree.Node
	beforeID uint64

	deadline time.Time   // set just before it is published
	timer    *time.Timer // guarded by Datastores.writer
}

// Pending returns the confirmed commit that is pending, if there is one.
func (d *Datastores) Pending() (Pending, bool) {
	p := d.state.Load().pending
	if p == nil {
		return Pending{}, false
	}
	return Pending{Author: p.owner.author, Deadline: p.deadline, Persistent: p.token != "", RevertTo: p.beforeID}, true
}

// commitWith commits t as a plain, confirmed, follow-up or confirming commit.
func (s *Session) commitWith(st *state, t transaction, opts CommitOptions) error {
	if err := opts.check(); err != nil {
		return err
	}
	if err := st.pending.checkControl(s, opts.PersistID); err != nil {
		return err
	}
	t.author, t.comment = s.author, opts.Comment
	event := ConfirmEvent{Kind: ConfirmComplete, Author: s.author}
	if opts.Confirmed {
		event.Kind, event.Timeout = ConfirmStart, cmp.Or(opts.Timeout, DefaultConfirmTimeout)
		t.pending = &pending{
			owner: s, token: opts.Persist, timeout: event.Timeout, before: st.running, beforeID: st.commitID,
		}
		if p := st.pending; p != nil {
			event.Kind, t.pending.before, t.pending.beforeID = ConfirmExtend, p.before, p.beforeID
		}
	}
	if err := s.d.commit(t); err != nil {
		return err
	}
	if opts.Confirmed || st.pending != nil {
		notify(s.d, s.d.opts.OnConfirm, event)
	}
	return nil
}

func (o CommitOptions) check() error {
	switch {
	case o.Timeout < 0:
		return refusal(tree.TagInvalidValue, "the timeout %s is negative", o.Timeout)
	case !o.Confirmed && (o.Persist != "" || o.Timeout > 0):
		// Ignoring them would make permanent what their author takes for a trial.
		return refusal(tree.TagMissingElement, "a timeout and a persist token apply only to a confirmed commit").
			WithInfo("bad-element", "confirmed")
	}
	return checkComment(o.Comment)
}

// Confirm makes the pending confirmed commit final. Unlike [Session.Commit], it does not
// also commit what is in the candidate.
func (s *Session) Confirm(persistID string) error {
	return s.write(func(st *state) error {
		if st.pending == nil {
			return refusal(tree.TagOperationFailed,
				"no confirmed commit is pending: it has been confirmed or reverted already")
		}
		return s.commitWith(st, transaction{config: st.running}, CommitOptions{PersistID: persistID})
	})
}

// CancelCommit reverts the pending confirmed commit now. A persistent one needs its token.
func (s *Session) CancelCommit(persistID string) error {
	return s.write(func(st *state) error {
		if err := st.pending.checkControl(s, persistID); err != nil {
			return err
		}
		if st.pending == nil {
			return refusal(tree.TagOperationFailed, "no confirmed commit is pending")
		}
		if err := st.checkUnlocked(s, Running); err != nil {
			return err
		}
		return s.d.revert(st.pending, ConfirmCancel, s.author, "it was cancelled")
	})
}

// checkControl refuses s unless it may follow up, confirm or cancel p, which may be nil.
func (p *pending) checkControl(s *Session, persistID string) error {
	switch {
	case p == nil && persistID != "":
		return refusalFor(ErrToken, tree.TagInvalidValue,
			"no confirmed commit is pending: the one with this token has been confirmed or reverted")
	case p == nil:
		return nil
	case persistID != "" && subtle.ConstantTimeCompare([]byte(persistID), []byte(p.token)) == 0:
		return refusalFor(ErrToken, tree.TagInvalidValue, "the token is not that of the pending confirmed commit")
	case persistID == "" && (p.token != "" || p.owner != s):
		return p.inUseError()
	}
	return nil
}

func (p *pending) inUseError() *tree.Error {
	const format = "a confirmed commit by %s is pending until %s; wait"
	who, deadline := p.owner.author.who(), p.deadline.Format(time.RFC3339)
	if p.token != "" {
		return refusalFor(ErrPersistentCommit, tree.TagInUse, format, who, deadline)
	}
	return refusal(tree.TagInUse, format+" until that session confirms or cancels it", who, deadline)
}

// liveSession returns the id of the owner's session, or 0 if that has ended.
func (p *pending) liveSession() uint32 {
	if p.owner.closed.Load() {
		return 0
	}
	return p.owner.author.Session
}

func (p *pending) stored() *store.Pending {
	if p == nil {
		return &store.Pending{}
	}
	return &store.Pending{Active: true, RevertTo: p.beforeID}
}

// startTimer counts from the end of the commit, so that a slow one does not use up its own time.
func (d *Datastores) startTimer(p *pending) {
	if p != nil {
		p.deadline = now().Add(p.timeout)
		d.revertAfter(p.timeout, p, ConfirmTimeout, Author{}, "it was not confirmed in time")
	}
}

func (p *pending) stopTimer() {
	if p != nil && p.timer != nil {
		p.timer.Stop()
	}
}

func (d *Datastores) revertAfter(delay time.Duration, p *pending, kind ConfirmKind, author Author, why string) {
	p.stopTimer()
	p.timer = time.AfterFunc(delay, func() {
		// This fails only if the datastores are closed or broken, and then a restart reverts.
		_ = d.write(func(st *state) error {
			if st.pending == p {
				d.revertOrRetry(p, kind, author, why)
			}
			return nil
		})
	})
}

// revertOrRetry is revert for when there is nobody to report a failure to.
func (d *Datastores) revertOrRetry(p *pending, kind ConfirmKind, author Author, why string) {
	err := d.contain("reverting", func() error { return d.revert(p, kind, author, why) })
	if err != nil {
		d.opts.Logger.Error("cannot revert the confirmed commit; trying again", "error", err)
		d.revertAfter(revertRetry, p, kind, author, why)
	}
}

func (d *Datastores) revert(p *pending, kind ConfirmKind, author Author, why string) error {
	comment := revertComment(p.beforeID, why)
	err := d.commit(transaction{config: p.before, author: author, comment: comment, forced: true})
	if err == nil {
		notify(d, d.opts.OnConfirm, ConfirmEvent{Kind: kind, Author: author})
	}
	return err
}

func revertComment(to uint64, why string) string {
	return fmt.Sprintf("reverted a confirmed commit to commit %d: %s", to, why)
}
