// Package mgmt is what every management protocol does: it knows who is calling,
// decides what they may see and do, and keeps the record of it. It knows no
// encoding and no transport.
//
// A front end authenticates a [Caller], opens a [Session] for them, and translates
// each request into [Session.Do] or [Session.Invoke]. It holds no access rule of
// its own. Sessions of all protocols share one space of ids, so locks, confirmed
// commits, kills and events reach from one protocol to another.
package mgmt

import (
	"cmp"
	"log/slog"
	"slices"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/internal/mgmt/library"
	"github.com/srconfd/srconfd/internal/mgmt/nacm"
	"github.com/srconfd/srconfd/internal/mgmt/notify"
	"github.com/srconfd/srconfd/yang/schema"
)

// DefaultMaxSessions is the default of Config.MaxSessions.
const DefaultMaxSessions = 512

// Config is what a Service needs.
type Config struct {
	// Dir is where the datastores are stored.
	Dir    string
	Schema *schema.Schema
	// Datastores configures them. The service sets the Authorizer and the Logger,
	// and adds its own state and observers to those that are given.
	Datastores datastore.Options
	// Hub carries the service's events, and others', to subscribers.
	Hub *notify.Hub
	Log *slog.Logger
	// MaxSessions bounds the open sessions of all protocols. A recovery session is never refused.
	MaxSessions int
}

// A Service is the management of one set of datastores. It is safe for concurrent
// use once its handlers have been added.
type Service struct {
	schema     *schema.Schema
	datastores *datastore.Datastores
	names      []datastore.Name
	validator  *datastore.Validator
	access     *nacm.Control
	library    *library.Library
	hub        *notify.Hub
	journal    *journal
	log        *slog.Logger
	sessions   registry
	standard   standardOperations
	handlers   map[*schema.Node]handler
}

// New opens the datastores, which starts their hook. The service must be closed.
func New(cfg Config) (*Service, error) {
	m := &Service{schema: cfg.Schema, hub: cfg.Hub, log: cfg.Log, handlers: map[*schema.Node]handler{}}
	m.sessions.limit = cmp.Or(cfg.MaxSessions, DefaultMaxSessions)
	var names []string
	for name := datastore.Running; name <= datastore.Operational; name++ {
		if name != datastore.Startup || cfg.Datastores.DistinctStartup {
			m.names = append(m.names, name)
			names = append(names, name.String())
		}
	}

	var err error
	m.standard, err = findStandardOperations(m.schema)
	if err != nil {
		return nil, err
	}
	m.library, err = library.New(m.schema, names)
	if err != nil {
		return nil, err
	}
	m.validator, err = datastore.NewValidator(m.schema)
	if err != nil {
		return nil, err
	}
	m.access, err = nacm.New(m.schema, m.sessions.groups)
	if err != nil {
		return nil, err
	}
	m.journal, err = newJournal(m.schema, m.hub, m.log)
	if err != nil {
		return nil, err
	}
	m.datastores, err = datastore.Open(cfg.Dir, m.schema, m.datastoreOptions(cfg.Datastores))
	if err != nil {
		return nil, err
	}
	return m, nil
}

func (m *Service) datastoreOptions(opts datastore.Options) datastore.Options {
	opts.Authorizer, opts.Logger = m.access, m.log
	opts.Providers = append(slices.Clip(opts.Providers), m.access, m.hub, m.library)
	opts.OnCommit = inTurn(opts.OnCommit, m.journal.committed)
	opts.OnConfirm = inTurn(opts.OnConfirm, m.journal.confirmed)
	return opts
}

// inTurn returns an observer that calls first, which may be nil, and then second.
func inTurn[Event any](first, second func(Event)) func(Event) {
	if first == nil {
		return second
	}
	return func(event Event) {
		first(event)
		second(event)
	}
}

// Close closes the datastores. Sessions that are still open can then only read.
func (m *Service) Close() error { return m.datastores.Close() }

// Schema returns the schema that is served.
func (m *Service) Schema() *schema.Schema { return m.schema }

// Datastores returns the datastores without access control. It is for the server's own
// work, such as providing state, and never for answering a caller.
func (m *Service) Datastores() *datastore.Datastores { return m.datastores }

// DatastoreNames returns the datastores that exist.
func (m *Service) DatastoreNames() []datastore.Name { return slices.Clone(m.names) }

// Capabilities returns the URIs that announce the YANG library and the modules.
func (m *Service) Capabilities() []string { return m.library.Capabilities() }

// Commits returns how often running has changed since the service started.
func (m *Service) Commits() uint64 { return m.journal.commits.Load() }

// AddDerived protects state whose text can quote other trees. Call it before the first session.
func (m *Service) AddDerived(d nacm.Derived) { m.access.AddDerived(d) }
