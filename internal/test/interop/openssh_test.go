package interop_test

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"strings"
	"sync"
	"testing"

	"golang.org/x/crypto/ssh/knownhosts"

	"github.com/srconfd/srconfd/internal/test/lab"
)

// startSSHD puts a private OpenSSH server in front of r, and returns its port. It
// runs sshd as inetd would, so that the port is ours before sshd needs it.
func startSSHD(t *testing.T, r *router) string {
	t.Helper()
	sshd := lab.RequireProgram(t, "sshd")
	if os.Geteuid() == 0 { // sshd's service would have made it
		check(t, os.MkdirAll("/run/sshd", 0o755))
	}
	hostKey, err := lab.NewKey(r.path("sshd_key"))
	check(t, err)
	config := fmt.Sprintf(`HostKey %[1]s/sshd_key
AuthorizedKeysFile %[1]s/key.pub
StrictModes no
AuthenticationMethods publickey
Subsystem netconf %[1]s/srconfd subsystem --state-dir %[1]s/state
`, r.dir)
	check(t, os.WriteFile(r.path("sshd_config"), []byte(config), 0o600))

	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	check(t, err)
	var running sync.WaitGroup
	t.Cleanup(func() {
		listener.Close()
		running.Wait()
		if log, _ := os.ReadFile(r.path("sshd.log")); t.Failed() {
			t.Logf("sshd's log:\n%s", log)
		}
	})
	running.Go(func() {
		for {
			conn, err := listener.AcceptTCP()
			if err != nil {
				return
			}
			socket, err := conn.File()
			conn.Close()
			if err != nil {
				t.Error(err)
				return
			}
			cmd := exec.CommandContext(t.Context(), sshd, "-i", "-f", r.path("sshd_config"), "-E", r.path("sshd.log"))
			cmd.Stdin, cmd.Stdout = socket, socket
			running.Go(func() {
				defer socket.Close()
				_ = cmd.Run() // its status is 255 even after a good session
			})
		}
	})
	address := listener.Addr().String()
	check(t, os.WriteFile(r.path("known_hosts"),
		[]byte(knownhosts.Line([]string{address}, hostKey.PublicKey())+"\n"), 0o600))
	_, port, err := net.SplitHostPort(address)
	check(t, err)
	return port
}

func output(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
	return string(out)
}

func TestOpenSSHInFront(t *testing.T) {
	t.Parallel()
	ssh, python := lab.RequireProgram(t, "ssh"), lab.RequirePython(t, "ncclient")
	me, err := user.Current()
	check(t, err)
	r := newRouter(t)
	port := startSSHD(t, r)

	piped := exec.CommandContext(t.Context(), ssh, "-F", "none", "-i",
		r.path("key"), "-o", "BatchMode=yes", "-o", "IdentitiesOnly=yes",
		"-o", "UserKnownHostsFile="+r.path("known_hosts"), "-p", port, "-l", me.Username, "-s", "127.0.0.1", "netconf")
	piped.Stdin = strings.NewReader(readFile(t, "examples/clients/get.txt"))
	wantText(t, output(t, piped), "<dataplane>memory</dataplane>")

	// Here paramiko may try a wrong key before the right one.
	_, err = lab.NewKey(r.path("unrelated"))
	check(t, err)
	const script = `
import os, sys
from router import connect
with connect(username=sys.argv[1], key_filename=[sys.argv[2], os.environ["KEY"]]) as router:
    router.edit_config(sys.argv[3], target="running")
`
	edit := exec.CommandContext(t.Context(), python, "-B", "-c", script, me.Username,
		r.path("unrelated"), "<config>"+interfaceXML("e0", "x")+"</config>")
	edit.Env = []string{
		"PYTHONPATH=" + root + "/testdata/clients", "PORT=" + port,
		"KEY=" + r.path("key"), "KNOWN_HOSTS=" + r.path("known_hosts"),
	}
	output(t, edit)
	wantText(t, r.call(t, getXPath("/system/commits")), "<user>"+me.Username+"</user>", "<address>127.0.0.1</address>")
}
