package scenario

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
	"golang.org/x/crypto/ssh"

	"github.com/srconfd/srconfd/internal/cli/client"
	"github.com/srconfd/srconfd/internal/test/lab"
)

const (
	// How long to wait for what should happen. Only a failing script waits it out.
	patience = 30 * time.Second
	// How long one request, or a daemon's start or stop, may take on a loaded guest.
	longestStep = 3 * time.Minute
	// How long to wait for what should not happen.
	silence = 300 * time.Millisecond
)

// A world is the state of one running script.
type world struct {
	settings
	tb      testing.TB
	ts      *testscript.TestScript
	script  string // the archive's path
	work    string
	environ []string
	key     ssh.Signer

	nodes    map[string]*node
	ports    map[string]*port
	sessions map[string]*session
	node     *node    // current
	session  *session // current; nil means the node's own

	patience time.Duration // of eventually
	printed  bool          // testscript already has the running command's output
	refused  client.Errors // by the last NETCONF command
	flows    int           // in the last send
	streams  []*lab.Stream
	updates  map[string]string // new content for the archive's files
}

type worldKey struct{}

func setUp(env *testscript.Env, shared settings, scripts []string) error {
	tb, ok := env.T().(testing.TB)
	if !ok {
		return errors.New("scripts must run under go test")
	}
	w := &world{
		settings: shared, patience: patience, tb: tb, work: env.WorkDir,
		nodes: map[string]*node{}, ports: map[string]*port{},
		sessions: map[string]*session{}, updates: map[string]string{},
	}
	name := filepath.Base(tb.Name()) + ".txtar"
	i := slices.IndexFunc(scripts, func(path string) bool { return filepath.Base(path) == name })
	if i < 0 {
		return fmt.Errorf("%s: each script needs a name of its own, without spaces", name)
	}
	w.script = scripts[i]

	env.Setenv("PATH", w.bin+":"+env.Getenv("PATH")+":/usr/sbin:/sbin")
	env.Setenv("GORACE", "atexit_sleep_ms=0")
	env.Setenv("ROOT", w.root)
	env.Setenv("EXAMPLES", filepath.Join(w.root, "examples"))
	env.Setenv("TESTDATA", filepath.Join(w.root, "testdata"))
	env.Setenv("SRMPLS", "/routing/segment-routing/sr-mpls")
	env.Setenv("SRV6", "/routing/srv6")
	env.Setenv("KEY", w.keyFile())
	// Until a router is current, no command may fall back on the machine's own.
	env.Setenv("SRCONFD_STATE_DIR", filepath.Join(w.work, "state"))
	if reference := os.Getenv("SRCONFD_REFERENCE_YANG"); reference != "" {
		env.Setenv("REFERENCE", reference)
		env.Setenv("SHARED", filepath.Dir(filepath.Clean(reference)))
	}
	w.environ = slices.Clone(env.Vars)
	env.Values[worldKey{}] = w
	env.Defer(w.tearDown)
	tb.Cleanup(w.showLogs)
	var err error
	w.key, err = lab.NewKey(w.keyFile())
	return err
}

func (w *world) keyFile() string { return filepath.Join(w.work, ".key") }

func (w *world) tearDown() {
	var errs []error
	if len(w.streams) > 0 {
		_, err := w.stopStreams(0)
		errs = append(errs, errors.New("a stream was never checked with 'stream stop'"), err)
	}
	for _, s := range w.sessions {
		s.Abort()
	}
	for _, n := range w.nodes {
		errs = append(errs, n.close())
	}
	for _, p := range w.ports {
		p.close()
	}
	if err := errors.Join(append(errs, w.writeUpdates())...); err != nil {
		w.tb.Error(err)
	}
}

func (w *world) showLogs() {
	const linesShown = 60
	for _, n := range w.nodes {
		if n.daemon != nil && w.tb.Failed() {
			lines := strings.SplitAfter(n.daemon.Log(), "\n")
			if !n.daemon.Broken() {
				lines = lines[max(0, len(lines)-linesShown):]
			}
			w.tb.Logf("the log of %s ends:\n%s", n.name, strings.Join(lines, ""))
		}
	}
}

// within runs f with a context that ends after limit.
func within[T any](limit time.Duration, f func(context.Context) (T, error)) (T, error) {
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	return f(ctx)
}

// use makes a node and one of its sessions current.
func (w *world) use(n *node, s *session) {
	w.node, w.session = n, s
	if n == nil {
		return
	}
	w.ts.Setenv("SRCONFD_STATE_DIR", n.stateDir)
	w.ts.Setenv("KNOWN_HOSTS", n.knownHosts())
	if n.namespace != nil {
		w.ts.Setenv("NETNS", n.namespace.Path())
	}
	if n.running {
		_, port, _ := strings.Cut(n.daemon.Address, ":")
		w.ts.Setenv("PORT", port)
		w.ts.Setenv("PID", fmt.Sprint(n.daemon.PID()))
	}
}

// on implements the command of that name.
func (w *world) on(c *call) (string, error) {
	if len(c.args) == 0 {
		return "", errUsage
	}
	if len(c.args) > 1 {
		defer w.use(w.node, w.session)
	}
	if n, ok := w.nodes[c.args[0]]; ok {
		w.use(n, nil)
	} else if s, ok := w.sessions[c.args[0]]; ok {
		w.use(s.node, s)
	} else {
		return "", fmt.Errorf("there is no node or session %q", c.args[0])
	}
	if len(c.args) == 1 {
		return "", nil
	}
	return w.execute(c.negated, c.args[1:])
}
