package mgmt

import (
	"io"
	"iter"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/filter"
	"github.com/srconfd/srconfd/datastore/tree"
)

// Defaults says what a read does about default values (RFC 6243 §3).
type Defaults uint8

// The modes. Whether defaults are tagged is a matter of encoding.
const (
	Explicit  Defaults = iota // the values that were set
	ReportAll                 // those, and the defaults in use
	Trim                      // those that differ from their default
)

// A Query says what to read.
type Query struct {
	Source   datastore.Name
	Defaults Defaults
	Filter   filter.Filter
}

// Get returns what the query selects of all that the caller may read. The result is lazy;
// see [Session.Recover].
func (c Call) Get(q Query) (*tree.Node, error) {
	ops := c.standard()
	operation := ops.getConfig
	if q.Source == datastore.Operational {
		operation = ops.get
	}
	if err := c.require(operation, ops.getData); err != nil {
		return nil, err
	}
	return c.read(q)
}

// Readable is [Call.Get] of a whole datastore, for an rpc that reads it to work out an answer
// of its own. It needs the right to read the data, but none to invoke a standard operation.
func (c Call) Readable(source datastore.Name) (*tree.Node, error) {
	return c.read(Query{Source: source})
}

// read puts defaults in before access control, which may hide them too. The filter
// comes last, or it could probe what is hidden.
func (c Call) read(q Query) (*tree.Node, error) {
	m := c.session.service
	root, err := m.datastores.Get(q.Source)
	if err != nil {
		return nil, err
	}
	running := c.session.running()
	switch {
	case q.Defaults == ReportAll && q.Source == datastore.Operational:
		// A default is in use in what is configured, not in what the system merely found.
		root = tree.Union(tree.WithDefaults(running, m.validator.Defaults(running, false)), root)
	case q.Defaults == ReportAll:
		root = tree.WithDefaults(root, m.validator.Defaults(root, false))
	case q.Defaults == Trim:
		root = tree.WithoutDefaults(root)
	}
	return q.Filter.Apply(m.access.Readable(c.Author(), running, root))
}

// GetSchema returns the text of a module or submodule. The version and the format may be empty.
func (c Call) GetSchema(identifier, version, format string) (string, error) {
	if err := c.require(c.standard().getSchema); err != nil {
		return "", err
	}
	return c.session.service.library.Source(identifier, version, format)
}

// Revision returns one commit of the history, as far as the caller may read it.
func (c Call) Revision(id uint64) (datastore.Revision, error) { return c.session.store.Revision(id) }

// Revisions iterates over the history, newest first, as far as the caller may read it.
func (c Call) Revisions() iter.Seq2[datastore.Revision, error] { return c.session.store.Revisions() }

// Export writes the store's part of a backup, for a recovery session alone.
func (c Call) Export(w io.Writer) error {
	if !c.Author().Recovery {
		return tree.Errorf(tree.TagAccessDenied, nil,
			"a backup holds every secret, so only root on the local socket may make one")
	}
	return c.session.service.datastores.Export(w)
}
