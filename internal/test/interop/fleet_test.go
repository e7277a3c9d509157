package interop_test

import (
	"flag"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh/knownhosts"

	"github.com/srconfd/srconfd/internal/test/lab"
)

var fleetSize = flag.Int("fleet", 0, "run the example playbook against this many daemons")

// TestLargeFleet is testdata/clients-ansible-fleet.txtar at any size. Ansible takes too long for it to run by default.
func TestLargeFleet(t *testing.T) {
	t.Parallel()
	if *fleetSize == 0 {
		t.Skip("needs a size, such as -fleet 50")
	}
	ansible, home := lab.RequireProgram(t, "ansible-playbook"), t.TempDir()
	example, err := filepath.Abs(root + "/examples/ansible")
	check(t, err)

	fleet := make([]*router, *fleetSize)
	inventory, knownHosts := []string{"[routers]"}, []string{}
	for i := range fleet {
		r := newRouter(t)
		fleet[i] = r
		inventory = append(inventory, fmt.Sprintf(
			"r%[1]d ansible_host=127.0.0.1 ansible_port=%[2]d ansible_user=admin "+
				"ansible_private_key_file=%[3]s loopback=198.18.%[4]d.%[5]d sid_index=%[1]d",
			i, netip.MustParseAddrPort(r.Address).Port(), r.path("key"), i/250, 1+i%250))
		knownHosts = append(knownHosts, knownhosts.Line([]string{r.Address}, r.HostKey))
	}
	check(t, os.Mkdir(home+"/.ssh", 0o700))
	check(t, os.WriteFile(home+"/.ssh/known_hosts", []byte(strings.Join(knownHosts, "\n")), 0o600))
	playbook := func(inventory ...string) *exec.Cmd {
		check(t, os.WriteFile(home+"/inventory.ini", []byte(strings.Join(inventory, "\n")), 0o600))
		cmd := exec.CommandContext(t.Context(), ansible, "-i", home+"/inventory.ini", "site.yml")
		cmd.Dir, cmd.Env = example, []string{"HOME=" + home, "PATH=" + os.Getenv("PATH"), "LC_ALL=C.UTF-8"}
		return cmd
	}

	// The first router cannot take its commit, and learns so only after validation.
	out, err := playbook(append(inventory, "r0 srconfd_confirm_timeout=never")...).CombinedOutput()
	if err == nil {
		t.Error("the playbook succeeded")
	}
	wantText(t, string(out), `No router keeps the new configuration. Failed: r0"`)
	for i, r := range fleet {
		wantText(t, r.call(t, "<get-config><source><running/></source></get-config>"), "<data/>")
		if i > 0 {
			wantText(t, r.call(t, getXPath("/system/commits")), "it was cancelled")
		}
	}

	output(t, playbook(inventory...))
	for i, r := range fleet {
		wantText(t, r.call(t, getXPath("//connected-prefix-sid")), fmt.Sprintf("<start-sid>%d<", i))
		wantText(t, r.Log(), "event=complete")
	}
}
