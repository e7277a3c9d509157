// Package netconf is the NETCONF protocol: sessions, and the operations of
// RFC 6241, RFC 8526 (NMDA), RFC 9144 (compare), RFC 6022 (monitoring) and
// RFC 5277 (notifications), all under access control.
//
// A request goes through three steps. It is read to its end, which changes
// nothing; then it is authorised and run; then its reply is streamed. A session
// takes one request at a time, in order.
package netconf

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/frontend/netconf/framing"
	"github.com/srconfd/srconfd/internal/frontend/sshd"
	"github.com/srconfd/srconfd/internal/mgmt/library"
	"github.com/srconfd/srconfd/internal/mgmt/nacm"
	"github.com/srconfd/srconfd/yang/schema"
)

// DefaultMaxSessions is the default of Limits.Sessions.
const DefaultMaxSessions = 512

// Limits bound what clients can hold. A zero field takes its default.
type Limits struct {
	Sessions     int           // open sessions; a recovery session is never refused
	MessageSize  int64         // bytes in a request, and half of those in all at one time; framing.DefaultLimit
	HelloTimeout time.Duration // five minutes, which leaves time to paste one by hand
}

// Config is what a Server needs.
type Config struct {
	Datastores *datastore.Datastores
	// Sessions is the registry whose Groups method Access was made with.
	Sessions *Registry
	Access   *nacm.Control
	// Journal is the one that observes Datastores.
	Journal *Journal
	Limits  Limits
}

// A Server serves sessions on a set of datastores.
type Server struct {
	cfg          Config
	schema       *schema.Schema
	log          *slog.Logger
	validator    *datastore.Validator
	library      *library.Library
	datastores   []datastore.Name
	capabilities []string
	operations   map[*schema.Node]operation
	stateSchema  *schema.Node
	started      time.Time
	stats        serverCounters
	requests     budget
}

// A handler runs a request that has been read whole and authorised. A nil body
// stands for <ok/>.
type handler func(*Session, *request) (body, error)

type operation struct {
	run     handler
	builtIn bool // its input is read by a parameterReader
}

// An RPC implements an operation that another package defines. Its input has
// been validated and its caller authorised. A nil or empty output is sent as <ok/>.
type RPC func(ctx context.Context, s *Session, input *tree.Node) (output *tree.Node, err error)

// New returns a Server, and adds its state to the operational datastore.
func New(cfg Config) (*Server, error) {
	cfg.Limits = Limits{
		Sessions:     cmp.Or(cfg.Limits.Sessions, DefaultMaxSessions),
		MessageSize:  cmp.Or(cfg.Limits.MessageSize, framing.DefaultLimit),
		HelloTimeout: cmp.Or(cfg.Limits.HelloTimeout, 5*time.Minute),
	}
	s := &Server{cfg: cfg, schema: cfg.Datastores.Schema(), log: cfg.Journal.log, started: time.Now()}
	s.requests.limit = 2 * cfg.Limits.MessageSize
	var names []string
	for name := datastore.Running; name <= datastore.Operational; name++ {
		if name != datastore.Startup || hasFeature(s.schema, "startup") {
			s.datastores, names = append(s.datastores, name), append(names, name.String())
		}
	}
	var err error
	s.library, err = library.New(s.schema, names)
	if err != nil {
		return nil, err
	}
	s.validator, err = datastore.NewValidator(s.schema)
	if err != nil {
		return nil, err
	}
	s.stateSchema, err = s.schema.Find("/ietf-netconf-monitoring:netconf-state")
	if err != nil {
		return nil, err
	}
	if err := s.addOperations(); err != nil {
		return nil, err
	}
	s.capabilities = append(protocolCapabilities(s.schema), s.library.Capabilities()...)
	cfg.Datastores.AddProvider(s.library)
	cfg.Datastores.AddProvider(s)
	return s, nil
}

func (s *Server) addOperations() error {
	s.operations = map[*schema.Node]operation{}
	for path, h := range map[string]handler{
		"/ietf-netconf:get":                   (*Session).get,
		"/ietf-netconf:get-config":            (*Session).getConfig,
		"/ietf-netconf:edit-config":           (*Session).editConfig,
		"/ietf-netconf:copy-config":           (*Session).copyConfig,
		"/ietf-netconf:delete-config":         onTarget((*datastore.Session).Delete),
		"/ietf-netconf:lock":                  onTarget((*datastore.Session).Lock),
		"/ietf-netconf:unlock":                onTarget((*datastore.Session).Unlock),
		"/ietf-netconf:validate":              (*Session).validate,
		"/ietf-netconf:commit":                (*Session).commit,
		"/ietf-netconf:cancel-commit":         (*Session).cancelCommit,
		"/ietf-netconf:discard-changes":       (*Session).discardChanges,
		"/ietf-netconf:close-session":         (*Session).closeSession,
		"/ietf-netconf:kill-session":          (*Session).killSession,
		"/ietf-netconf-nmda:get-data":         (*Session).getData,
		"/ietf-netconf-nmda:edit-data":        (*Session).editData,
		"/ietf-nmda-compare:compare":          (*Session).compare,
		"/ietf-netconf-monitoring:get-schema": (*Session).getSchema,
		"/notifications:create-subscription":  (*Session).createSubscription,
	} {
		rpc, err := s.schema.Find(path)
		if err != nil {
			return fmt.Errorf("the schema lacks a NETCONF operation: %w", err)
		}
		s.operations[rpc] = operation{run: h, builtIn: true}
	}
	return nil
}

// Register adds an operation. Call it before the first Serve.
func (s *Server) Register(rpc *schema.Node, run RPC) error {
	if _, taken := s.operations[rpc]; taken || rpc.Kind() != schema.RPC {
		return fmt.Errorf("%s is not an rpc, or has a handler already", rpc)
	}
	s.operations[rpc] = operation{run: func(session *Session, r *request) (body, error) {
		if err := s.validator.Input(session.running(), nil, r.input); err != nil {
			return nil, err
		}
		output, err := run(session.ctx, session, r.input)
		if err != nil || output.IsEmpty() {
			return nil, err
		}
		return outputBody(output), nil
	}}
	return nil
}

// Serve runs one session on stream, and returns when it has ended. It is an sshd.Handler.
func (s *Server) Serve(ctx context.Context, peer sshd.Peer, stream io.ReadWriteCloser) {
	defer stream.Close()
	session, err := s.open(ctx, peer, stream)
	if err != nil {
		s.log.Warn("session refused", "user", peer.User, "address", peer.Address(), "reason", err.Error())
		turnAway(stream, err)
		return
	}
	session.run()
}
