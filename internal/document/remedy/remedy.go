// Package remedy completes the errors of the public packages, which say what is wrong
// but know no protocol and no command line, with what a user of srconfd can do about them.
package remedy

import (
	"errors"
	"fmt"
	"slices"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/tree"
)

// A Remedy is the text that continues the message of an error with a certain cause.
type Remedy struct {
	Cause error
	Text  string
}

// A Table holds remedies. The first that fits an error is taken.
type Table []Remedy

// ForDocuments returns the remedies for reading a configuration.
func ForDocuments() Table {
	return Table{{codec.ErrState, ", or start from get-config rather than get"}}
}

// ForStore returns the remedies for opening and using the daemon's datastores.
func ForStore() Table {
	const restore = "`srconfd restore FILE`"
	return Table{
		{datastore.ErrNoStartup, "; --distinct-startup adds one"},
		{datastore.ErrInUse, ", or choose another --state-dir"},
		{datastore.ErrDamaged, ": replace it from a backup with " + restore},
		{datastore.ErrNewer, ", or replace the file from a backup of this version with " + restore},
		{datastore.ErrSchema, ", or remove the node with that version, take a backup, and load it here with " +
			restore},
	}
}

// Add returns err with the remedy for each refusal in it, and err itself if there is none.
func (t Table) Add(err error) error {
	if t.textFor(err) == "" {
		return err
	}
	if _, refused := errors.AsType[*tree.Error](err); !refused {
		return fmt.Errorf("%w%s", err, t.textFor(err))
	}
	refusals := slices.Clone(tree.AsErrors(err))
	for i, refusal := range refusals {
		completed := *refusal
		completed.Message += t.textFor(refusal)
		refusals[i] = &completed
	}
	return refusals
}

func (t Table) textFor(err error) string {
	for _, r := range t {
		if errors.Is(err, r.Cause) {
			return r.Text
		}
	}
	return ""
}
