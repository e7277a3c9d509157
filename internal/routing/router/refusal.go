package router

import (
	"errors"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

const (
	maxKernelErrors = 20
	plannerBug      = "this is a bug in srconfd, please report it"
	undoFailed      = "running is unchanged, but forwarding could not all be put back, and srconfd will keep trying"
)

// explainRefusal turns the kernel's refusals into errors about the
// configuration that asked for each entry.
func explainRefusal(err error, before, after *plan.State) error {
	refused, ok := errors.AsType[*dataplane.RefusedError](err)
	if !ok {
		return err
	}
	if notStored, ok := errors.AsType[*tree.Error](refused.Refusals[0].Err); ok && len(refused.Undo) == 0 {
		return notStored // the disk refused a claim, and the kernel nothing
	}
	var errs tree.Errors
	for _, problem := range refused.Refusals[:min(len(refused.Refusals), maxKernelErrors)] {
		key := problem.Entry.Key()
		path := ownerPath(key, before, after)
		switch _, taken := errors.AsType[*dataplane.OwnerError](problem.Err); {
		case taken:
			errs = append(errs, tree.Errorf(tree.TagInUse, path, "%s: %w", key, problem.Err))
		case after.Wanted().Get(key) == nil:
			errs = append(errs, tree.Errorf(tree.TagOperationFailed, path,
				"the kernel refused to remove %s: %w", key, problem.Err))
		default:
			errs = append(errs, tree.Errorf(tree.TagOperationFailed, path,
				"the kernel refused %q: %w; nothing was changed, so correct this node or the cause and commit again",
				problem.Entry, problem.Err))
		}
	}
	if len(refused.Undo) > 0 {
		first := refused.Undo[0]
		errs = append(errs, tree.Errorf(tree.TagRollbackFailed, nil, "%s (%d entries; %s: %w)",
			undoFailed, len(refused.Undo), first.Entry.Key(), first.Err))
	}
	return errs
}

// ownerPath returns the configuration that asked for a key. An entry that could
// not be removed has its owner in the old plan only.
func ownerPath(key dataplane.Key, before, after *plan.State) tree.Path {
	for _, state := range []*plan.State{after, before} {
		if owner, ok := state.Owner(key); ok {
			return state.Path(owner)
		}
	}
	return nil
}

// logFaults tells why a change would have been refused, had that been possible.
func (r *Router) logFaults(outcome plan.Outcome) {
	if outcome.Undeclared != nil {
		r.opts.Log.Error(plannerBug, "error", outcome.Undeclared)
	}
	for _, refusal := range outcome.Refusals {
		r.opts.Log.Warn("configuration cannot take effect", "path", refusal.Path.String(), "reason", refusal.Message)
	}
}
