// Package lab builds small networks out of network namespaces and veth cables,
// and sends and captures packets in them, for tests and the demo. It needs root.
//
// Namespaces have no name in the file system, so they vanish with the process
// however it ends. Everything is done in-process, because starting a program
// is slow in an emulated guest. See [Packet] for the text form of packets.
package lab

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

// A Namespace is one host or router: a network namespace with lo up.
type Namespace struct {
	handle  netns.NsHandle
	netlink *netlink.Handle
}

// NewNamespace returns an empty namespace, which the caller must Close.
func NewNamespace() (*Namespace, error) {
	n := &Namespace{handle: netns.None()}
	err := onOwnThread(func() (err error) {
		n.handle, err = netns.New()
		if err != nil {
			return err
		}
		n.netlink, err = netlink.NewHandle(unix.NETLINK_ROUTE)
		if err != nil {
			return err
		}
		// IPv4 settings are inherited from the machine, so pin those that matter.
		// Without DAD and solicitations, addresses work at once and links are quiet.
		for _, name := range []string{
			"net.ipv4.ip_forward", "net.ipv4.conf.all.rp_filter",
			"net.ipv4.conf.default.rp_filter", "net.ipv4.conf.lo.rp_filter",
			"net.ipv6.conf.default.accept_dad", "net.ipv6.conf.default.router_solicitations",
		} {
			if err := writeSysctl(name, "0"); err != nil {
				return err
			}
		}
		return n.SetUp("lo", true)
	})
	if err != nil {
		n.Close()
		return nil, fmt.Errorf("making a network namespace: %w", err)
	}
	return n, nil
}

// Close releases the namespace. It lasts until its processes and sockets are gone too.
func (n *Namespace) Close() {
	if n.netlink != nil {
		n.netlink.Close()
	}
	if n.handle.IsOpen() {
		n.handle.Close()
	}
}

// Path names the namespace for nsenter --net, while this process lives.
func (n *Namespace) Path() string { return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), int(n.handle)) }

// Netlink returns a route netlink handle inside the namespace.
func (n *Namespace) Netlink() *netlink.Handle { return n.netlink }

// Do runs f on a thread inside the namespace. Sockets that f opens and
// processes that it starts stay there; goroutines that it starts do not.
func (n *Namespace) Do(f func() error) error {
	return onOwnThread(func() error {
		if err := netns.Set(n.handle); err != nil {
			return fmt.Errorf("entering the namespace: %w", err)
		}
		return f()
	})
}

// onOwnThread runs f, which may change its thread's namespace, and moves the thread back.
func onOwnThread(f func() error) error {
	done := make(chan error)
	go func() {
		runtime.LockOSThread()
		home, err := netns.Get()
		if err != nil {
			done <- err
			return
		}
		defer home.Close()
		err = f()
		// A thread that cannot return stays locked, and ends with this goroutine.
		if netns.Set(home) == nil {
			runtime.UnlockOSThread()
		}
		done <- err
	}()
	return <-done
}

// Start starts cmd inside the namespace. It is killed if this process dies.
func (n *Namespace) Start(cmd *exec.Cmd) error {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return n.Do(cmd.Start)
}

// Run runs a program inside the namespace and returns its standard output.
func (n *Namespace) Run(ctx context.Context, program string, args ...string) (string, error) {
	var stdout, stderr strings.Builder
	cmd := exec.CommandContext(ctx, Program(program), args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	err := n.Start(cmd)
	if err == nil {
		err = cmd.Wait()
	}
	if err != nil {
		return "", fmt.Errorf("%s: %w: %s", cmd, err, stderr.String())
	}
	return stdout.String(), nil
}

// Program returns the path of a program, looking also where Debian keeps those
// for administrators. It returns name if there is none.
func Program(name string) string {
	for _, dir := range []string{"", "/usr/sbin/", "/sbin/", "/usr/lib/frr/"} {
		if path, err := exec.LookPath(dir + name); err == nil {
			return path
		}
	}
	return name
}

// Dial opens a TCP connection from inside the namespace to a numeric address.
func (n *Namespace) Dial(ctx context.Context, address string) (conn net.Conn, err error) {
	err = n.Do(func() error {
		var d net.Dialer
		conn, err = d.DialContext(ctx, "tcp", address)
		return err
	})
	return conn, err
}

// Sysctl sets a variable under net., named as for sysctl(8).
func (n *Namespace) Sysctl(name, value string) error {
	return n.Do(func() error { return writeSysctl(name, value) })
}

func writeSysctl(name, value string) error {
	if !strings.HasPrefix(name, "net.") {
		return errors.New(name + " is not private to a network namespace")
	}
	return os.WriteFile(sysctlPath(name), []byte(value), 0)
}

// sysctlPath swaps dots and slashes, so that a VLAN such as e0.10 is written e0/10.
func sysctlPath(name string) string {
	return filepath.Join("/proc/sys", strings.NewReplacer(".", "/", "/", ".").Replace(name))
}
