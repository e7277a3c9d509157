package netconf

import (
	"slices"
	"time"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/tree"
)

// editConfig needs no difference between the error options, or between set and
// test-then-set: an edit is atomic, and running always valid.
func (s *Session) editConfig(r *request) (body, error) {
	target, err := r.datastore("target")
	if err != nil {
		return nil, err
	}
	if err := r.require("config"); err != nil {
		return nil, err
	}
	return nil, s.store.Edit(target, r.edit, datastore.EditOptions{
		DefaultOperation: r.defaultOperation(),
		TestOnly:         r.leaf("test-option").String() == "test-only",
		Comment:          r.leaf("comment").String(),
	})
}

// explainRefusal adds remedies. It also tells a client that asked for continue-on-error,
// and so expects the good parts of its edit to stand, that they do not.
func (r *request) explainRefusal(err error) error {
	err = remedies().Add(err)
	if r.input == nil || r.leaf("error-option").String() != "continue-on-error" {
		return err
	}
	errs := slices.Clone(tree.AsErrors(err))
	first := *errs[0] // some clients show no other
	first.Message += "; nothing was changed in spite of continue-on-error, " +
		"since an edit is applied wholly or not at all"
	errs[0] = &first
	return errs
}

func (s *Session) editData(r *request) (body, error) {
	target, err := r.datastore("datastore")
	if err != nil {
		return nil, err
	}
	if err := r.require("config"); err != nil {
		return nil, err
	}
	if target != datastore.Running && target != datastore.Candidate {
		return nil, refuse(tree.TagInvalidValue,
			"the %s datastore cannot be edited: use ds:candidate and commit, or ds:running", target)
	}
	return nil, s.store.Edit(target, r.edit, datastore.EditOptions{DefaultOperation: r.defaultOperation()})
}

func (r *request) defaultOperation() tree.Operation {
	switch r.leaf("default-operation").String() {
	case "replace":
		return tree.OpReplace
	case "none":
		return tree.OpNone
	}
	return tree.OpMerge
}

func (s *Session) copyConfig(r *request) (body, error) {
	target, err := r.datastore("target")
	if err != nil {
		return nil, err
	}
	if r.hasConfig {
		return nil, s.store.Replace(target, r.config, datastore.EditOptions{})
	}
	source, err := r.datastore("source")
	if err != nil {
		return nil, err
	}
	return nil, s.store.Copy(target, source)
}

func (s *Session) validate(r *request) (body, error) {
	if r.hasConfig {
		return nil, s.store.ValidateConfig(r.config)
	}
	source, err := r.datastore("source")
	if err != nil {
		return nil, err
	}
	return nil, s.store.Validate(source)
}

// onTarget makes the handler of an operation whose only parameter is a target.
func onTarget(do func(*datastore.Session, datastore.Name) error) handler {
	return func(s *Session, r *request) (body, error) {
		target, err := r.datastore("target")
		if err != nil {
			return nil, err
		}
		return nil, do(s.store, target)
	}
}

func (s *Session) commit(r *request) (body, error) {
	options := datastore.CommitOptions{
		Confirmed: r.has("confirmed"),
		Timeout:   time.Duration(r.leaf("confirm-timeout").Uint()) * time.Second,
		Persist:   r.leaf("persist").String(),
		PersistID: r.leaf("persist-id").String(),
		Comment:   r.leaf("comment").String(),
	}
	// Whoever sends these counts on a revert, so they must not pass for a plain commit.
	for _, name := range []string{"confirm-timeout", "persist"} {
		if r.has(name) && !options.Confirmed {
			return nil, refuseElement(tree.TagMissingElement, "confirmed",
				"<%s> belongs to a confirmed commit: add <confirmed/>, or leave it out to commit for good", name)
		}
	}
	if r.has("persist") && options.Persist == "" {
		return nil, refuse(tree.TagInvalidValue, "<persist> is empty: give it a token to repeat later as <persist-id>")
	}
	return nil, s.store.Commit(options)
}

func (s *Session) cancelCommit(r *request) (body, error) {
	return nil, s.store.CancelCommit(r.leaf("persist-id").String())
}

func (s *Session) discardChanges(*request) (body, error) { return nil, s.store.Discard() }
