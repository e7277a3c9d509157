package interop_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/knownhosts"

	"github.com/srconfd/srconfd/dataplane/memory"
	"github.com/srconfd/srconfd/internal/cli"
	"github.com/srconfd/srconfd/internal/cli/client"
	"github.com/srconfd/srconfd/internal/test/lab"
	"github.com/srconfd/srconfd/internal/test/scenario"
)

const root = "../../.."

func TestMain(m *testing.M) {
	scenario.Main(func(args []string, _ func(*memory.Backend)) int { return cli.Main(args, cli.Options{}) })
	m.Run()
}

// A router is a daemon on loopback with the memory dataplane and the user admin.
type router struct {
	*lab.Daemon
	dir string
	key ssh.Signer
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(root, path))
	check(t, err)
	return string(text)
}

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%.3000s", part, text)
		}
	}
}

func newRouter(t *testing.T) *router {
	t.Helper()
	r := &router{dir: t.TempDir()}
	self, err := os.Executable()
	check(t, err)
	check(t, os.Symlink(self, r.path("srconfd")))
	r.key, err = lab.NewKey(r.path("key"))
	check(t, err)
	r.start(t)
	t.Cleanup(func() {
		if err := r.Stop(); err != nil {
			t.Errorf("%v\n%s", err, r.Log())
		}
	})
	return r
}

func (r *router) path(name string) string { return filepath.Join(r.dir, name) }

func (r *router) start(t *testing.T) {
	t.Helper()
	cmd := exec.Command(r.path("srconfd"), "serve", "--dataplane", "memory", "--listen", "127.0.0.1:0",
		"--state-dir", r.path("state"), "--init-user", "admin:"+r.path("key.pub"))
	var err error
	r.Daemon, err = lab.StartDaemon(cmd, (*exec.Cmd).Start)
	check(t, err)
	if err := r.AwaitReady(t.Context(), r.path("state")); err != nil {
		t.Fatalf("%v\n%s", err, r.Log())
	}
	check(t, os.WriteFile(r.path("known_hosts"), []byte(knownhosts.Line([]string{r.Address}, r.HostKey)+"\n"), 0o600))
}

func (r *router) sshConfig() *ssh.ClientConfig {
	return &ssh.ClientConfig{
		User: "admin", Auth: []ssh.AuthMethod{ssh.PublicKeys(r.key)}, HostKeyCallback: ssh.FixedHostKey(r.HostKey),
	}
}

// call makes one request on a session of its own.
func (r *router) call(t *testing.T, operation string) string {
	t.Helper()
	session, err := client.DialSSH(t.Context(), r.Address, r.sshConfig(), client.Options{})
	check(t, err)
	reply, err := session.Call(t.Context(), operation)
	check(t, err)
	check(t, session.Close())
	return string(reply)
}

func getXPath(expression string) string {
	return `<get><filter type="xpath" select="` + expression + `"/></get>`
}

func interfaceXML(name, description string) string {
	return "<interfaces xmlns='urn:ietf:params:xml:ns:yang:ietf-interfaces'><interface><name>" + name +
		"</name><type>ethernetCsmacd</type><description>" + description + "</description></interface></interfaces>"
}
