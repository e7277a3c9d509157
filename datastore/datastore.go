// Package datastore holds the NETCONF datastores (RFC 6241, RFC 8342) for any YANG
// schema: running, the candidate, startup, intended and operational, with their locks,
// confirmed commits, history and durable storage.
//
// A change of running that succeeds is valid, has been applied by the [Hook], and is on
// disk. One that fails has changed nothing, unless its error is [ErrOutcomeUnknown].
// Refusals are [tree.Error] or [tree.Errors] values. Their messages name no protocol's
// operations and no program's flags; a caller can add those by testing for the Err variables.
//
// Everything here is safe for concurrent use. Writers take turns; readers get an
// immutable tree and never wait for a writer.
package datastore

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/srconfd/srconfd/datastore/internal/store"
	"github.com/srconfd/srconfd/datastore/internal/validate"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// A Name identifies a datastore.
type Name uint8

// The datastores. Intended always equals Running.
const (
	Running Name = iota
	Candidate
	Startup
	Intended
	Operational
)

// String returns the name of the datastore's identity in ietf-datastores.
func (n Name) String() string {
	if n > Operational {
		return fmt.Sprintf("datastore %d", n)
	}
	return [...]string{"running", "candidate", "startup", "intended", "operational"}[n]
}

// DefaultHistory is how many commits are kept unless [Options] says otherwise.
const DefaultHistory = 100

// Options configure [Open]. Every field may be left zero.
type Options struct {
	// Hook makes running take effect. Without one, a valid change is only stored.
	Hook Hook
	// Authorizer limits what sessions read and write. Without one they may do anything.
	Authorizer Authorizer
	// Providers add state to operational. Where two give a leaf, the later one wins.
	Providers []StateProvider

	// DistinctStartup adds the startup datastore, from which running is then loaded at
	// each start (RFC 6241 §8.7). Without it running itself survives a restart.
	DistinctStartup bool
	// CandidateOnly refuses edits of running, and copies to it.
	CandidateOnly bool
	// History is how many commits are kept; [DefaultHistory] if zero.
	History int
	// Logger is told of panics in the hook, and of what a restart changes.
	Logger *slog.Logger

	// OnCommit observes each change of running or startup after Open, and OnConfirm each
	// step of a confirmed commit. They are called in order and hold up other writers,
	// so they must not block or write.
	OnCommit  func(CommitEvent)
	OnConfirm func(ConfirmEvent)
	// OnFatal is called once, from any goroutine, when writes start to fail with
	// [ErrOutcomeUnknown]. It must not block. The program should exit.
	OnFatal func(error)
}

// Datastores is one set of datastores and the directory that stores them.
type Datastores struct {
	schema    *schema.Schema
	opts      Options
	validator *validate.Validator
	store     *store.Store
	isNew     bool

	writer sync.Mutex            // held to replace state
	state  atomic.Pointer[state] // what readers see
	closed bool                  // guarded by writer
	fatal  atomic.Pointer[error]
}

// state is everything that readers see, and never changes once it is published.
type state struct {
	running   *tree.Node
	startup   *tree.Node // nil without DistinctStartup
	candidate *candidate // nil while it is clean
	pending   *pending   // nil without a confirmed commit
	locks     [Startup + 1]lock
	commitID  uint64
	history   []Commit // oldest first; only ever appended to and cut at the front
	providers []StateProvider
}

// Open loads the datastores that are stored in dir, or creates empty ones, and starts the
// hook on running. A confirmed commit that was pending is reverted first.
//
// It fails with [ErrInUse], [ErrDamaged], [ErrNewer] or [ErrSchema] without touching the
// stored file.
func Open(dir string, s *schema.Schema, opts Options) (*Datastores, error) {
	return open(dir, s, opts, store.Options{})
}

func open(dir string, s *schema.Schema, opts Options, storage store.Options) (*Datastores, error) {
	if opts.History < 0 {
		return nil, fmt.Errorf("cannot keep a history of %d commits", opts.History)
	}
	opts.History = cmp.Or(opts.History, DefaultHistory)
	opts.Hook = cmp.Or[Hook](opts.Hook, noHook{})
	opts.Authorizer = cmp.Or[Authorizer](opts.Authorizer, allowAll{})
	opts.Logger = cmp.Or(opts.Logger, slog.New(slog.DiscardHandler))

	d := &Datastores{schema: s, opts: opts}
	var err error
	d.validator, err = validate.New(s)
	if err != nil {
		return nil, err
	}
	storage.Keep, storage.Logger, storage.OnFatal = uint64(opts.History), opts.Logger, d.fail
	d.store, err = store.Open(dir, storage)
	if err != nil {
		return nil, err
	}
	if err := d.start(); err != nil {
		return nil, errors.Join(err, d.store.Close())
	}
	return d, nil
}

// Close waits for the write in progress and releases the directory. A confirmed commit
// that is still pending is reverted by the next Open.
func (d *Datastores) Close() error {
	d.writer.Lock()
	defer d.writer.Unlock()
	if d.closed {
		return nil
	}
	d.closed = true
	d.state.Load().pending.stopTimer()
	return d.store.Close()
}

// Schema returns the schema of the data.
func (d *Datastores) Schema() *schema.Schema { return d.schema }

// CommitID returns the number of the latest commit, or 0 if there has been none.
func (d *Datastores) CommitID() uint64 { return d.state.Load().commitID }

// AddProvider adds a source of operational state, for one that needs d to be made.
func (d *Datastores) AddProvider(p StateProvider) {
	d.writer.Lock()
	defer d.writer.Unlock()
	d.update(func(st *state) { st.providers = append(slices.Clip(st.providers), p) })
}

// Get returns the root of a datastore, without access control. See [Session.Get].
func (d *Datastores) Get(name Name) (*tree.Node, error) { return d.state.Load().get(name) }

func (st *state) get(name Name) (*tree.Node, error) {
	switch {
	case name == Candidate && st.candidate != nil:
		return st.candidate.root, nil
	case name == Running, name == Intended, name == Candidate:
		return st.running, nil
	case name == Startup && st.startup != nil:
		return st.startup, nil
	case name == Startup:
		return nil, refusal(tree.TagInvalidValue, "%w, since running itself is stored", ErrNoStartup)
	case name == Operational:
		return st.operational(), nil
	}
	return nil, refusal(tree.TagInvalidValue, "there is no %s", name)
}

// operational lays every provider's state over intended. Nothing is computed until it is read.
func (st *state) operational() *tree.Node {
	parts := make([]*tree.Node, len(st.providers))
	for i, p := range st.providers {
		parts[i] = p.State(st.running)
	}
	return tree.Merge(st.running, tree.Union(parts...))
}

// update publishes a changed copy of the state. The caller holds d.writer.
func (d *Datastores) update(change func(*state)) {
	next := *d.state.Load()
	change(&next)
	d.state.Store(&next)
}

// write runs f as the only writer.
func (d *Datastores) write(f func(*state) error) error {
	d.writer.Lock()
	defer d.writer.Unlock()
	if d.closed {
		return refusal(tree.TagOperationFailed, "%w", ErrClosed)
	}
	var err error
	if d.fatal.Load() == nil {
		err = f(d.state.Load())
		if err == nil {
			return nil
		}
	}
	// A hook may have met the failure in the ledger, and reported it in its own words.
	if fatal := d.fatal.Load(); fatal != nil {
		return *fatal
	}
	return err
}

// fail ends all writing.
func (d *Datastores) fail(err error) {
	if d.fatal.CompareAndSwap(nil, &err) && d.opts.OnFatal != nil {
		d.opts.OnFatal(err)
	}
}
