// Package remedy completes the errors of the public packages, which say what is wrong
// but know no protocol and no command line, with what a user of srconfd can do about them.
package remedy

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/tree"
)

// A Remedy completes the message of an error with a certain cause.
type Remedy struct {
	Cause error
	// Text continues the message.
	Text string
	// Term, if set, is what a refusal's message says for the parameter that the user knows as Parameter.
	Term, Parameter string
}

// A Table holds remedies. The first that fits an error is taken.
type Table []Remedy

// ForDocuments returns the remedies for reading a configuration.
func ForDocuments() Table {
	return Table{
		{Cause: codec.ErrState, Text: ", or start from get-config rather than get"},
		{Cause: codec.ErrWrapperOperation, Text: ", or use default-operation"},
	}
}

// ForStore returns the remedies for opening and using the daemon's datastores.
func ForStore() Table {
	const restore = "`srconfd restore FILE`"
	return Table{
		{Cause: datastore.ErrNoStartup, Text: "; --distinct-startup adds one"},
		{Cause: datastore.ErrInUse, Text: ", or choose another --state-dir"},
		{Cause: datastore.ErrDamaged, Text: ": replace it from a backup with " + restore},
		{Cause: datastore.ErrNewer, Text: ", or replace the file from a backup of this version with " + restore},
		{
			Cause: datastore.ErrSchema,
			Text:  ", or remove the node with that version, take a backup, and load it here with " + restore,
		},
	}
}

// Add returns err with the remedy for each refusal in it, and err itself if there is none.
func (t Table) Add(err error) error {
	first := t.find(err)
	if first.Cause == nil {
		return err
	}
	if _, refused := errors.AsType[*tree.Error](err); !refused {
		return fmt.Errorf("%w%s", err, first.Text)
	}
	refusals := slices.Clone(tree.AsErrors(err))
	for i, refusal := range refusals {
		r, completed := t.find(refusal), *refusal
		completed.Message = strings.Replace(refusal.Message, r.Term, r.Parameter, 1) + r.Text
		refusals[i] = &completed
	}
	return refusals
}

// find returns the zero Remedy, which changes nothing, if none fits.
func (t Table) find(err error) Remedy {
	for _, r := range t {
		if errors.Is(err, r.Cause) {
			return r
		}
	}
	return Remedy{}
}
