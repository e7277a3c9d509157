package netconf

import (
	"slices"
	"time"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/mgmt"
)

// editConfig needs no difference between the error options, or between set and
// test-then-set: an edit is atomic, and running always valid.
func (*session) editConfig(c mgmt.Call, r *request) (body, error) {
	target, err := r.datastore("target")
	if err != nil {
		return nil, err
	}
	if err := r.require("config"); err != nil {
		return nil, err
	}
	_, err = c.Edit(target, r.edit, datastore.EditOptions{
		DefaultOperation: r.defaultOperation(),
		TestOnly:         r.leaf("test-option").String() == "test-only",
		Comment:          r.leaf("comment").String(),
	})
	return nil, err
}

// explainRefusal tells a client that asked for continue-on-error, and so expects the
// good parts of its edit to stand, that they do not.
func (r *request) explainRefusal(err error) error {
	if r.input == nil || r.operation.Name() != "edit-config" || r.leaf("error-option").String() != "continue-on-error" {
		return err
	}
	errs := slices.Clone(tree.AsErrors(err))
	first := *errs[0] // some clients show no other
	first.Message += "; nothing was changed in spite of continue-on-error, " +
		"since an edit is applied wholly or not at all"
	errs[0] = &first
	return errs
}

func (*session) editData(c mgmt.Call, r *request) (body, error) {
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
	_, err = c.Edit(target, r.edit, datastore.EditOptions{DefaultOperation: r.defaultOperation()})
	return nil, err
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

func (*session) copyConfig(c mgmt.Call, r *request) (body, error) {
	target, err := r.datastore("target")
	if err != nil {
		return nil, err
	}
	if r.hasConfig {
		_, err = c.Replace(target, r.config, datastore.EditOptions{})
		return nil, err
	}
	source, err := r.datastore("source")
	if err != nil {
		return nil, err
	}
	_, err = c.Copy(target, source)
	return nil, err
}

func (*session) validate(c mgmt.Call, r *request) (body, error) {
	if r.hasConfig {
		return nil, c.ValidateConfig(r.config)
	}
	source, err := r.datastore("source")
	if err != nil {
		return nil, err
	}
	return nil, c.Validate(source)
}

// onTarget makes the handler of an operation whose only parameter is a target.
func onTarget(do func(mgmt.Call, datastore.Name) error) handler {
	return func(_ *session, c mgmt.Call, r *request) (body, error) {
		target, err := r.datastore("target")
		if err != nil {
			return nil, err
		}
		return nil, do(c, target)
	}
}

func (*session) commit(c mgmt.Call, r *request) (body, error) {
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
	_, err := c.Commit(options)
	return nil, err
}

func (*session) cancelCommit(c mgmt.Call, r *request) (body, error) {
	return nil, c.CancelCommit(r.leaf("persist-id").String())
}

func (*session) discardChanges(c mgmt.Call, _ *request) (body, error) { return nil, c.Discard() }
