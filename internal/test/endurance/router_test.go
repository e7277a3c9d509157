package endurance_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/rpc"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel"
	"github.com/srconfd/srconfd/internal/cli/client"
	"github.com/srconfd/srconfd/internal/test/lab"
)

const (
	steadyLink, flappingLink = "e0", "e1"

	patience = 3 * time.Minute // for one step on a loaded or emulated machine
)

func links() []string { return []string{steadyLink, flappingLink} }

// A router is a daemon with two links, which can be stopped and started again.
type router struct {
	*lab.Daemon
	dir, stateDir string
	key           ssh.Signer
	probes        *net.UnixListener
	running       bool
	prepare       func(*exec.Cmd) // if set, has the last word on the daemon's command

	// With the kernel dataplane: its namespace, and the far end of its links.
	own, far *lab.Namespace
	// segments is whether the dataplane has MPLS and SRv6.
	segments bool
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func patient(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return ctx
}

// memoryRouter returns a router on the memory dataplane, not yet started.
func memoryRouter(t *testing.T) *router {
	t.Helper()
	dir, err := os.MkdirTemp("", "endurance") //nolint:usetesting // a test's name makes too long a path for a socket
	check(t, err)
	r := &router{dir: dir, stateDir: filepath.Join(dir, "state"), segments: true}
	self, err := os.Executable()
	check(t, err)
	check(t, os.Symlink(self, r.path("srconfd")))
	r.key, err = lab.NewKey(r.path("key"))
	check(t, err)
	r.probes, err = net.ListenUnix("unix", &net.UnixAddr{Name: r.path("probe")})
	check(t, err)
	t.Cleanup(func() {
		if r.running {
			if err := r.Stop(); err != nil {
				t.Error(err)
			}
		}
		if t.Failed() && r.Daemon != nil {
			log := r.Log()
			t.Logf("the log ends:\n%s", log[max(0, len(log)-4000):])
		}
		r.probes.Close()
		check(t, os.RemoveAll(dir))
	})
	return r
}

// kernelRouter returns a router in a network namespace of its own, not yet started.
func kernelRouter(t *testing.T) *router {
	t.Helper()
	r := memoryRouter(t)
	for _, n := range []**lab.Namespace{&r.own, &r.far} {
		var err error
		*n, err = lab.NewNamespace()
		check(t, err)
		t.Cleanup((*n).Close)
	}
	for _, link := range links() {
		near, far, err := lab.Cable(r.own, link, r.far, link)
		check(t, err)
		near.Close()
		far.Close()
	}
	_, err := os.Stat("/proc/sys/net/mpls")
	r.segments = err == nil
	return r
}

func (r *router) path(name string) string { return filepath.Join(r.dir, name) }

// launch starts the process, and does not wait for it to be ready.
func (r *router) launch(t *testing.T) {
	t.Helper()
	kind, start := "memory", (*exec.Cmd).Start
	if r.own != nil {
		kind, start = "kernel", r.own.Start
	}
	cmd := exec.Command(r.path("srconfd"),
		"serve", "--dataplane", kind, "--listen", "127.0.0.1:0", "--state-dir",
		r.stateDir, "--init-user", "admin:"+r.path("key.pub"),
	)
	probes, err := r.probes.File()
	check(t, err)
	defer probes.Close()
	cmd.ExtraFiles = []*os.File{probes}
	r.Daemon, err = lab.StartDaemon(cmd, func(cmd *exec.Cmd) error {
		if r.prepare != nil {
			r.prepare(cmd)
		}
		return start(cmd)
	})
	check(t, err)
	r.running = true
}

func (r *router) start(t *testing.T) {
	t.Helper()
	r.launch(t)
	check(t, r.AwaitReady(patient(t), r.stateDir))
}

func (r *router) kill(t *testing.T) {
	t.Helper()
	r.running = false
	check(t, r.Kill())
}

func (r *router) connect(ctx context.Context) (net.Conn, error) {
	if r.own != nil {
		return r.own.Dial(ctx, r.Address)
	}
	return new(net.Dialer).DialContext(ctx, "tcp", r.Address)
}

func (r *router) sshConfig() *ssh.ClientConfig {
	return &ssh.ClientConfig{
		User: "admin", Auth: []ssh.AuthMethod{ssh.PublicKeys(r.key)}, HostKeyCallback: ssh.FixedHostKey(r.HostKey),
	}
}

func (r *router) dial(ctx context.Context, opts client.Options) (*client.Session, error) {
	conn, err := r.connect(ctx)
	if err != nil {
		return nil, err
	}
	return client.OverSSH(ctx, conn, r.Address, r.sshConfig(), opts)
}

// session opens a session that lasts no longer than the test.
func (r *router) session(t *testing.T) *client.Session {
	t.Helper()
	s, err := r.dial(patient(t), client.Options{})
	check(t, err)
	t.Cleanup(s.Abort)
	return s
}

// probe calls a method of the daemon's Probe.
func probe[Result, Argument any](r *router, method string, argument Argument) (result Result, err error) {
	c, err := rpc.Dial("unix", r.path("probe"))
	if err != nil {
		return result, err
	}
	defer c.Close()
	err = c.Call("Probe."+method, argument, &result)
	return result, err
}

// forwarding prints the daemon's entries and addresses as the dataplane holds them.
func (r *router) forwarding() (string, error) {
	if r.own == nil {
		return probe[string](r, "Forwarding", struct{}{})
	}
	backend, err := kernel.Open(kernel.Options{Namespace: r.own.Path(), ReadOnly: true})
	if err != nil {
		return "", err
	}
	defer backend.Close()
	ours, err := dataplane.Marked(backend)
	addresses, listErr := r.own.Netlink().AddrList(nil, unix.AF_INET)
	return fmt.Sprint(ours, addresses), errors.Join(err, listErr)
}

func (r *router) setCarrier(on bool) error {
	if r.own != nil {
		return r.far.SetUp(flappingLink, on)
	}
	_, err := probe[struct{}](r, "Carrier", on)
	return err
}

func call(t *testing.T, s *client.Session, operation string) string {
	t.Helper()
	reply, err := s.Call(patient(t), operation)
	check(t, err)
	return string(reply)
}

// wantRefusal requires a first rpc-error with this tag, and a message that matches.
func wantRefusal(t *testing.T, err error, tag, message string) {
	t.Helper()
	e, ok := errors.AsType[*client.Error](err)
	if !ok || e.Tag != tag || !regexp.MustCompile(message).MatchString(e.Message) {
		t.Errorf("got %.1000v; want %s: %s", err, tag, message)
	}
}
