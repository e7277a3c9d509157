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

func lockDenied(holder uint32, format string, args ...any) error {
	return refusal(tree.TagLockDenied, format, args...).WithInfo("session-id", strconv.FormatUint(uint64(holder), 10))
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
