package main

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"time"

	"github.com/srconfd/srconfd/internal/test/lab"
	"github.com/srconfd/srconfd/yang"
)

const (
	peerStartTime = 20 * time.Second
	// peerPatience is how long netconfd may take over one request.
	peerPatience = 10 * time.Second
)

// runNetconfd times Debian's netconfd, behind an OpenSSH server of its own, with
// our modules and its defaults. It programs nothing, and saves nothing to disk.
func (s *suite) runNetconfd(n int) error {
	me, err := user.Current()
	if err != nil {
		return err
	}
	// Not under s.dir, whose path may be too long for a socket.
	dir, err := os.MkdirTemp("", "netconfd")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if err := os.CopyFS(dir, yang.FS()); err != nil {
		return err
	}
	port, err := freePort()
	if err != nil {
		return err
	}
	if os.Geteuid() == 0 { // sshd's service would have made it
		if err := os.MkdirAll("/run/sshd", 0o755); err != nil {
			return err
		}
	}

	b := s.newBench("netconfd", n, &s.peer)
	b.timeout = min(b.timeout, peerPatience)
	b.budget = min(b.budget, time.Second)
	// It loses a request that arrives right behind the hello.
	b.server = server{
		addr: "127.0.0.1:" + port, config: s.login(me.Username, s.key.PublicKey()), pause: 100 * time.Millisecond,
	}
	var daemons []*lab.Daemon
	for _, cmd := range s.peerCommands(dir, port, me.Username) {
		cmd.Dir, cmd.Env = dir, []string{"HOME=" + dir}
		d, err := lab.StartDaemon(cmd, (*exec.Cmd).Start)
		if err != nil {
			return err
		}
		defer d.Kill() //nolint:errcheck // a failure shows in the run
		daemons, b.server.pids = append(daemons, d), append(b.server.pids, d.PID())
	}
	ctx, cancel := context.WithTimeout(context.Background(), peerStartTime)
	defer cancel()
	err = lab.Poll(ctx, func() error {
		session, err := b.dial()
		if err != nil {
			return err
		}
		return session.Close()
	})
	if err != nil {
		return fmt.Errorf("%w\n%s%s", err, daemons[0].Log(), daemons[1].Log())
	}
	return b.run()
}

func (s *suite) peerCommands(dir, port, username string) []*exec.Cmd {
	socket := filepath.Join(dir, "socket")
	return []*exec.Cmd{
		exec.Command(lab.Program("netconfd"), "--port="+port, "--ncxserver-sockname="+socket, "--superuser="+username,
			"--no-startup", "--with-startup=true", "--log-level=error",
			"--modpath=/usr/share/yuma/modules:"+filepath.Join(dir, "ietf"),
			"--module=ietf-segment-routing-mpls"),
		exec.Command(lab.Program("sshd"), "-D", "-e", "-f", os.DevNull, "-h", s.keyFile(),
			"-o", "ListenAddress=127.0.0.1:"+port, "-o", "PidFile=none", "-o", "LogLevel=ERROR",
			"-o", "AuthorizedKeysFile="+s.keyFile()+".pub", "-o",
			"AuthenticationMethods=publickey", "-o", "StrictModes=no",
			"-o", "Subsystem=netconf "+lab.Program("netconf-subsystem")+" --ncxserver-sockname="+port+"@"+socket),
	}
}

func freePort() (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	defer listener.Close()
	_, port, err := net.SplitHostPort(listener.Addr().String())
	return port, err
}
