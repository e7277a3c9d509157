package endurance_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/internal/cli/client"
	"github.com/srconfd/srconfd/internal/test/lab"
)

// Addresses and settings are the hard part of an undo, since their claims go to the same disk.
const (
	dropAddress = `<interfaces><interface><name>e0</name><ipv4><address nc:operation="delete">` +
		`<ip>10.0.0.1</ip></address></ipv4></interface></interfaces>`
	changeMTU = `<interfaces><interface><name>e1</name><ipv4><mtu>1400</mtu></ipv4></interface></interfaces>`
)

// describe is a change that takes as much room in the store as it is asked to.
func describe(size int) string {
	return "<interfaces><interface><name>e9</name><type>ethernetCsmacd</type><description>" +
		strings.Repeat("x", size) + "</description></interface></interfaces>"
}

// A trial is a router with one committed tenant, and what it held before a fault.
type trial struct {
	*router
	s      *client.Session
	tenant *tenant
	before string
}

func newTrial(t *testing.T, r *router) *trial {
	r.start(t)
	tr := &trial{router: r, s: r.session(t), tenant: &tenant{id: 1}}
	call(t, tr.s, editConfig("running", baseConfig))
	check(t, tr.tenant.commit(patient(t), tr.s, r.segments))
	r.audit(t, []*tenant{tr.tenant})
	tr.before = tr.state(t)
	return tr
}

func (tr *trial) state(t *testing.T) string {
	t.Helper()
	forwarding, err := tr.forwarding()
	check(t, err)
	running, err := client.Reply(call(t, tr.s, getRunning)).Content()
	check(t, err)
	return running + forwarding
}

func (tr *trial) wantUnchanged(t *testing.T) {
	t.Helper()
	if diff := cmp.Diff(tr.before, tr.state(t)); diff != "" {
		t.Fatalf("running or forwarding has changed (-before +after):\n%s", diff)
	}
}

func (tr *trial) fail(t *testing.T, call uint32, errno unix.Errno) {
	_, err := probe[struct{}](tr.router, "Fail", Failure{call, errno})
	check(t, err)
}

func (tr *trial) restart(t *testing.T) {
	tr.kill(t)
	tr.start(t)
	tr.s = tr.session(t)
}

func TestFailedWriteChangesNothing(t *testing.T) {
	t.Parallel()
	for errno, tag := range map[unix.Errno]string{
		unix.ENOSPC: "resource-denied", unix.EROFS: "operation-failed", unix.EIO: "operation-failed",
	} {
		t.Run(unix.ErrnoName(errno), func(t *testing.T) {
			t.Parallel()
			tr := newTrial(t, memoryRouter(t))
			tr.fail(t, unix.SYS_PWRITE64, errno)
			for _, change := range []string{
				tr.tenant.next(true), dropAddress, changeMTU,
				`<interfaces nc:operation="delete"/><routing nc:operation="delete"/>`,
			} {
				_, err := tr.s.Call(patient(t), editConfig("running", change))
				wantRefusal(t, err, tag, "^nothing was changed, since the disk .*"+errno.Error())
				tr.wantUnchanged(t)
			}
			tr.restart(t)
			tr.wantUnchanged(t)
		})
	}
}

func TestRevertNeedsNoDisk(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, memoryRouter(t))
	call(t, tr.s, editConfig("candidate", dropAddress+changeMTU))
	call(t, tr.s, "<commit><confirmed/></commit>")
	tr.fail(t, unix.SYS_PWRITE64, unix.ENOSPC)
	call(t, tr.s, "<cancel-commit/>")
	tr.wantUnchanged(t)
	tr.restart(t)
	tr.wantUnchanged(t)
}

func TestFailedSyncEndsTheDaemonWithoutAReply(t *testing.T) {
	t.Parallel()
	// The first sync is that of the commit's slot in the write-ahead log, of its transaction, or of a claim.
	for name, change := range map[string]func(*tenant) string{
		"small commit": func(*tenant) string {
			return `<interfaces><interface><name>e0</name><description>x</description></interface></interfaces>`
		},
		"large commit": func(t *tenant) string { return t.next(true) + describe(20_000) },
		"claim":        func(t *tenant) string { return t.next(true) + changeMTU },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			tr := newTrial(t, memoryRouter(t))
			call(t, tr.s, editConfig("running", describe(10_000))) // a transaction, which leaves the log empty
			tr.fail(t, unix.SYS_FDATASYNC, unix.EIO)
			tr.tenant.attempted++
			if _, err := tr.s.Call(patient(t), editConfig("running", change(tr.tenant))); !errors.Is(err,
				client.ErrClosed) {
				t.Fatalf("got %v, and want no reply", err)
			}
			tr.running = false
			if err := tr.Wait(patient(t)); err == nil || tr.Broken() ||
				!strings.Contains(tr.Log(), "check the disk and start again") {
				t.Fatalf("the daemon ended with %v", err)
			}
			tr.start(t)
			tr.audit(t, []*tenant{tr.tenant})
		})
	}
}

func TestKernelFullAndReadOnlyDisk(t *testing.T) {
	lab.RequireKernel(t)
	r := kernelRouter(t)
	check(t, os.Mkdir(r.stateDir, 0o700))
	check(t, unix.Mount("tmpfs", r.stateDir, "tmpfs", 0, "size=2m,mode=700"))
	t.Cleanup(func() { check(t, unix.Unmount(r.stateDir, unix.MNT_DETACH)) })
	tr := newTrial(t, r)

	filler := filepath.Join(r.stateDir, "filler")
	if err := os.WriteFile(filler, make([]byte, 4<<20), 0o600); !errors.Is(err, unix.ENOSPC) {
		t.Fatalf("filling the disk: %v", err)
	}
	// The description is more than the file's free pages hold.
	large := editConfig("running", dropAddress+changeMTU+tr.tenant.next(r.segments)+describe(200_000))
	_, err := tr.s.Call(patient(t), large)
	wantRefusal(t, err, "resource-denied", "the disk is full")
	tr.wantUnchanged(t)
	tr.restart(t)
	tr.wantUnchanged(t)

	r.kill(t)
	check(t, unix.Mount("", r.stateDir, "", unix.MS_REMOUNT|unix.MS_RDONLY, ""))
	r.launch(t)
	r.running = false
	if err := r.AwaitReady(patient(t), r.stateDir); err == nil || r.Broken() ||
		!strings.Contains(r.Log(), "config.db: read-only file system") {
		t.Fatalf("on a read-only disk: %v", err)
	}
	check(t, unix.Mount("", r.stateDir, "", unix.MS_REMOUNT, ""))
	r.start(t)
	tr.s = r.session(t)
	tr.wantUnchanged(t)

	check(t, os.Remove(filler))
	call(t, tr.s, large)
}

func TestSecretFilesArePrivate(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, memoryRouter(t))
	modes := map[string]fs.FileMode{}
	check(t, filepath.Walk(tr.stateDir, func(_ string, info fs.FileInfo, err error) error {
		if err == nil && info.Mode().Perm() != 0o600 {
			modes[info.Name()] = info.Mode().Perm()
		}
		return err
	}))
	want := map[string]fs.FileMode{
		"state": 0o711, "netconf.sock": 0o666, "ssh_host_ecdsa_key.pub": 0o644, "ssh_host_ed25519_key.pub": 0o644,
	}
	if diff := cmp.Diff(want, modes); diff != "" {
		t.Errorf("the files whose mode is not 0600 (-want +got):\n%s", diff)
	}
}
