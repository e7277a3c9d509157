package datastore

import (
	"errors"
	"fmt"
	"runtime/debug"
	"strconv"
	"syscall"

	"github.com/srconfd/srconfd/datastore/internal/patch"
	"github.com/srconfd/srconfd/datastore/internal/store"
	"github.com/srconfd/srconfd/datastore/tree"
)

// Errors to test for with [errors.Is].
var (
	// ErrOutcomeUnknown means that a write may or may not survive a restart, as after a
	// failed sync. Neither success nor failure may be reported for it: the program
	// should exit, and the next Open finds the write whole or not at all.
	ErrOutcomeUnknown = store.ErrOutcomeUnknown
	// ErrClosed means that the session or the datastores have been closed.
	ErrClosed = errors.New("the session has ended")

	// ErrChanged means that IfCommit does not name the latest commit.
	ErrChanged = errors.New("running has changed")
	// ErrLocked means that another session holds the lock on a datastore.
	ErrLocked = errors.New("the datastore is locked")
	// ErrCandidateDirty means that the candidate cannot be locked until it is committed or discarded.
	ErrCandidateDirty = errors.New("the candidate has uncommitted changes")
	// ErrCandidateStale means that the candidate must be discarded, since running has changed beneath it.
	ErrCandidateStale = errors.New("the candidate is older than running")
	// ErrPersistentCommit means that a confirmed commit is pending, which its token could confirm or cancel.
	ErrPersistentCommit = errors.New("a persistent confirmed commit is pending")
	// ErrToken means that no pending confirmed commit has the token that was given as PersistID.
	ErrToken = errors.New("no pending confirmed commit has this token")
	// ErrNoStartup means that [Options.DistinctStartup] is off.
	ErrNoStartup = errors.New("there is no startup datastore")

	// ErrInUse means that another process has the directory open.
	ErrInUse = store.ErrInUse
	// ErrDamaged means that a store or a backup is not as it was written.
	ErrDamaged = store.ErrDamaged
	// ErrNewer means that a store or a backup has a format from a later version.
	ErrNewer = store.ErrNewer
	// ErrSchema means that stored data has a node or value that the schema lacks.
	ErrSchema = patch.ErrSchema
)

// refusal returns an error about a request rather than about data.
func refusal(tag tree.Tag, format string, args ...any) *tree.Error {
	err := tree.Errorf(tag, nil, format, args...)
	err.Type = tree.TypeProtocol
	return err
}

// refusalFor is refusal with a cause that the message need not quote.
func refusalFor(cause error, tag tree.Tag, format string, args ...any) *tree.Error {
	err := refusal(tag, format, args...)
	err.Err = cause
	return err
}

// lockDenied makes a refusal that of a lock, which names the session that holds it, or 0.
func lockDenied(holder uint32, err *tree.Error) error {
	err.Tag = tree.TagLockDenied
	return err.WithInfo("session-id", strconv.FormatUint(uint64(holder), 10))
}

// notStored explains a failed write.
func notStored(err error) error {
	switch {
	case err == nil, errors.Is(err, ErrOutcomeUnknown):
		return err
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		return tree.Errorf(tree.TagResourceDenied, nil,
			"nothing was changed, since the disk is full: %w; free some space and try again", err)
	}
	return tree.Errorf(tree.TagOperationFailed, nil, "nothing was changed, since the disk refused the write: %w", err)
}

// contain runs other people's code, and turns a panic in it into an error.
func (d *Datastores) contain(step string, f func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			d.opts.Logger.Error("panic", "step", step, "value", fmt.Sprint(p), "stack", string(debug.Stack()))
			err = tree.Errorf(tree.TagOperationFailed, nil,
				"internal error while %s; the server's log has the details", step)
		}
	}()
	return f()
}
