package datastore

import (
	"fmt"

	"github.com/srconfd/srconfd/datastore/tree"
)

// An Author is whoever asks for a change. The zero Author is the server itself.
type Author struct {
	User    string
	Session uint32
	// Local and Remote are the two ends of the session's transport: "host:port"
	// for TCP, and free text such as "local" otherwise.
	Local, Remote string
	// Recovery marks a session that access control does not apply to (RFC 8341 §2.5).
	Recovery bool
}

// who names an author in a message.
func (a Author) who() string {
	if a.User == "" {
		return fmt.Sprintf("session %d", a.Session)
	}
	return fmt.Sprintf("user %q in session %d", a.User, a.Session)
}

// A Change is a valid configuration that is about to replace running.
type Change struct {
	Old, New *tree.Node
	Author   Author
	// Confirmed is set if the change will be reverted unless its author confirms it,
	// and for a dry run of a change that could still be committed that way.
	Confirmed bool
	// Forced marks the revert of a confirmed commit, which must not be refused.
	Forced bool
	// DryRun is set if the plan will be aborted without being applied.
	DryRun bool
}

// A Hook makes running take effect. Calls to it never overlap, and it must not call
// the methods of a Session.
type Hook interface {
	// Start converges on the stored configuration. It is never refused over content.
	// The ledger stays usable until the datastores are closed.
	Start(running *tree.Node, ledger Ledger) error
	// Plan checks a change and touches nothing. If it succeeds, exactly one of the
	// plan's Publish and Abort follows, so it may hold a lock until then.
	Plan(Change) (Plan, error)
}

// A Plan is a change that a Hook has accepted.
type Plan interface {
	// Preview describes what Apply would do, one command to a line.
	Preview() []string
	// Apply makes the change take effect. If it fails or panics, Abort follows.
	Apply() error
	// Records returns the ledger writes that are stored atomically with the commit.
	Records() []Record
	// Publish is called once the commit is on disk.
	Publish()
	// Abort drops the plan, and undoes Apply if it ran.
	Abort() error
}

// A Ledger keeps what a Hook must remember beside the configuration, such as the
// numbers that it has allocated. It may be called from any goroutine, during a commit too.
type Ledger interface {
	// Load returns a copy of one table.
	Load(table string) (map[string][]byte, error)
	// Write stores the records, in order, all or none, and syncs them.
	Write([]Record) error
	// IsNew reports whether the store had never been started before this run. A Start
	// that fails leaves it new.
	IsNew() bool
}

// A Record is one write to a Ledger. A nil Value deletes the key.
type Record struct {
	Table, Key string
	Value      []byte
}

// A StateProvider contributes to the operational datastore.
type StateProvider interface {
	// State returns a root, or nil, that is merged over config. It is called for every
	// read, from many goroutines and during commits, so it should be lazy and not block.
	State(config *tree.Node) *tree.Node
}

// An Authorizer decides who may read and write which nodes. Both methods get running,
// where access rules live, and may be called from many goroutines.
type Authorizer interface {
	// AuthorizeWrite returns an error unless who may make every change from before to after.
	AuthorizeWrite(who Author, running, before, after *tree.Node) error
	// Readable returns root without the nodes that who may not read.
	Readable(who Author, running, root *tree.Node) *tree.Node
}

// noHook stands in for a missing Hook, and for its plans.
type noHook struct{}

func (noHook) Start(*tree.Node, Ledger) error { return nil }
func (noHook) Plan(Change) (Plan, error)      { return noHook{}, nil }
func (noHook) Preview() []string              { return nil }
func (noHook) Apply() error                   { return nil }
func (noHook) Records() []Record              { return nil }
func (noHook) Publish()                       {}
func (noHook) Abort() error                   { return nil }

// allowAll stands in for a missing Authorizer.
type allowAll struct{}

func (allowAll) AuthorizeWrite(_ Author, _, _, _ *tree.Node) error { return nil }
func (allowAll) Readable(_ Author, _, root *tree.Node) *tree.Node  { return root }
