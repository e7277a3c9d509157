package mgmt

import (
	"errors"
	"fmt"
	"slices"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/mgmt/notify"
	"github.com/srconfd/srconfd/yang/schema"
)

// A Call is one request whose operation has been authorised. It is the only way from a session
// to the datastores, and must not be kept beyond the function that is given it.
//
// A method that does the work of a standard operation, as Lock does, also needs the right to
// invoke that one. So no front end or rpc can lead around an access rule against it.
type Call struct {
	session   *Session
	operation *schema.Node
	instance  tree.Path
}

// Do runs one request, if the caller may invoke the rpc that it stands for. A protocol with other
// verbs names the NETCONF operation that does the same, as in RFC 8341 §3.2.3.
//
// A panic in run fails only this request. An error is logged, and comes back without what the
// caller may not read. After [datastore.ErrOutcomeUnknown] the session has ended, since neither
// success nor failure would be the truth.
func (s *Session) Do(operation *schema.Node, run func(Call) error) error {
	return s.do(Call{session: s, operation: operation}, run)
}

func (s *Session) do(c Call, run func(Call) error) (err error) {
	s.calling.Lock()
	defer s.calling.Unlock()
	defer s.Recover(&err)
	if err := s.Check(); err != nil {
		return err
	}
	err = c.authorize()
	if err == nil {
		err = run(c)
	}
	switch {
	case err == nil:
	case errors.Is(err, datastore.ErrOutcomeUnknown):
		s.End(notify.Other, err)
	default:
		err = c.Redact(err)
		s.service.journal.refused(s.Author(), c.operation, err)
	}
	return err
}

func (c Call) authorize() error {
	access := c.session.service.access
	if c.operation.Kind() == schema.Action {
		return access.AuthorizeAction(c.Author(), c.session.running(), c.instance.Child(c.operation))
	}
	return access.AuthorizeExec(c.Author(), c.session.running(), c.operation)
}

// require returns an error unless the caller may invoke the standard operation. The call
// needs no further right if it is that operation, or one of those that stand beside it.
func (c Call) require(standard *schema.Node, alike ...*schema.Node) error {
	if c.operation == standard || slices.Contains(alike, c.operation) {
		return nil
	}
	return c.session.service.access.AuthorizeExec(c.Author(), c.session.running(), standard)
}

// Author returns who is calling.
func (c Call) Author() datastore.Author { return c.session.Author() }

// Instance returns the node on which an action was invoked, and nil for an rpc.
func (c Call) Instance() tree.Path { return c.instance }

// CanRead reports whether the caller may read the node at path.
func (c Call) CanRead(path tree.Path) bool {
	return c.session.service.access.CanRead(c.Author(), c.session.running(), path)
}

// ReadsAll reports whether the caller may read everything at and below path, secrets apart.
// Only then may they see free text that is derived from it.
func (c Call) ReadsAll(path tree.Path) bool {
	return c.session.service.access.ReadsAll(c.Author(), c.session.running(), path)
}

// Redact returns err without what the caller may not read. The error of every call goes through
// it. A handler needs it only before it gives lines to errors, which makes them pass for errors
// about the caller's own text.
func (c Call) Redact(err error) error {
	return c.session.service.access.Redact(c.Author(), c.session.running(), err)
}

// refuse returns an error about a request rather than about data.
func refuse(tag tree.Tag, format string, args ...any) *tree.Error {
	err := tree.Errorf(tag, nil, format, args...)
	err.Type = tree.TypeProtocol
	return err
}

// standardOperations are the rpcs by which access rules name the service's methods.
type standardOperations struct {
	get, getConfig, getData, compare, getSchema, subscribe *schema.Node
	editConfig, editData, copyConfig, deleteConfig         *schema.Node
	validate, commit, cancelCommit, discardChanges         *schema.Node
	lock, unlock, killSession                              *schema.Node
}

func (c Call) standard() *standardOperations { return &c.session.service.standard }

func findStandardOperations(s *schema.Schema) (ops standardOperations, err error) {
	for path, rpc := range map[string]**schema.Node{
		"/ietf-netconf:get":                   &ops.get,
		"/ietf-netconf:get-config":            &ops.getConfig,
		"/ietf-netconf:edit-config":           &ops.editConfig,
		"/ietf-netconf:copy-config":           &ops.copyConfig,
		"/ietf-netconf:delete-config":         &ops.deleteConfig,
		"/ietf-netconf:validate":              &ops.validate,
		"/ietf-netconf:commit":                &ops.commit,
		"/ietf-netconf:cancel-commit":         &ops.cancelCommit,
		"/ietf-netconf:discard-changes":       &ops.discardChanges,
		"/ietf-netconf:lock":                  &ops.lock,
		"/ietf-netconf:unlock":                &ops.unlock,
		"/ietf-netconf:kill-session":          &ops.killSession,
		"/ietf-netconf-nmda:get-data":         &ops.getData,
		"/ietf-netconf-nmda:edit-data":        &ops.editData,
		"/ietf-nmda-compare:compare":          &ops.compare,
		"/ietf-netconf-monitoring:get-schema": &ops.getSchema,
		"/notifications:create-subscription":  &ops.subscribe,
	} {
		*rpc, err = s.Find(path)
		if err != nil {
			return ops, fmt.Errorf("the schema lacks a standard operation: %w", err)
		}
	}
	return ops, nil
}
