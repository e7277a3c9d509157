package endurance_test

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/internal/cli/client"
	"github.com/srconfd/srconfd/internal/frontend/sshd"
	"github.com/srconfd/srconfd/internal/test/lab"
)

const (
	hello10     = `<hello><capabilities><capability>` + client.Base10 + `</capability></capabilities></hello>]]>]]>`
	openRequest = hello10 + `<rpc message-id="1">`
)

// socket returns a TCP connection that lasts no longer than the test.
func (r *router) socket(t *testing.T) net.Conn {
	t.Helper()
	conn, err := r.connect(patient(t))
	check(t, err)
	t.Cleanup(func() { conn.Close() })
	check(t, conn.SetDeadline(time.Now().Add(patience)))
	return conn
}

func (r *router) login(t *testing.T, config *ssh.ClientConfig) (*ssh.Client, error) {
	conn, channels, requests, err := ssh.NewClientConn(r.socket(t), r.Address, config)
	if err != nil {
		return nil, err
	}
	return ssh.NewClient(conn, channels, requests), nil
}

// channel opens the netconf subsystem, for a client that does not follow the protocol.
func (r *router) channel(t *testing.T) ssh.Channel {
	t.Helper()
	c, err := r.login(t, r.sshConfig())
	check(t, err)
	channel, requests, err := c.OpenChannel("session", nil)
	check(t, err)
	go ssh.DiscardRequests(requests)
	_, err = channel.SendRequest("subsystem", true, ssh.Marshal(struct{ Name string }{"netconf"}))
	check(t, err)
	return channel
}

func (r *router) awaitLog(t *testing.T, text string, times int) {
	t.Helper()
	check(t, lab.Poll(patient(t), func() error {
		if n := strings.Count(r.Log(), text); n != times {
			return fmt.Errorf("the log has %q %d times, not %d", text, n, times)
		}
		return nil
	}))
}

// wantService requires that a new session can commit.
func (tr *trial) wantService(t *testing.T) {
	t.Helper()
	s := tr.session(t)
	check(t, tr.tenant.commit(patient(t), s, tr.segments))
	check(t, s.Close())
}

func TestStrangersAreLimited(t *testing.T) {
	const pending, beyond, attempts = 256, 20, 10
	tr := cappedRouter(t, 384)
	// Each stalls in the largest packet that SSH allows.
	stalled := make([]net.Conn, pending+beyond)
	for i := range stalled {
		stalled[i] = tr.socket(t)
		_, err := bufio.NewReader(stalled[i]).ReadString('\n')
		check(t, err)
		_, err = io.WriteString(stalled[i], "SSH-2.0-test\r\n\x00\x03\xff\xfc\x04"+strings.Repeat("x", 200<<10))
		check(t, err)
	}
	for _, conn := range stalled[:beyond] {
		if _, err := io.ReadAll(conn); errors.Is(err, os.ErrDeadlineExceeded) {
			t.Fatal("one of the oldest connections is still open")
		}
	}
	tr.awaitLog(t, "too many connections are waiting to log in", beyond)
	tr.wantService(t)

	asked, config := 0, tr.sshConfig()
	config.Auth = []ssh.AuthMethod{ssh.RetryableAuthMethod(ssh.PasswordCallback(func() (string, error) {
		asked++
		return "wrong", nil
	}), 2*attempts)}
	if _, err := tr.login(t, config); err == nil || asked != attempts {
		t.Errorf("after %d passwords: %v", asked, err)
	}
}

func TestSessionsAndSubscriptionsAreLimited(t *testing.T) {
	const subscriptions, sessions, connections = 64, 512, 1024
	tr := cappedRouter(t, 512)
	open := []*client.Session{tr.s}
	for len(open) < sessions {
		open = append(open, tr.session(t))
	}
	answer, _ := io.ReadAll(tr.channel(t))
	if !strings.Contains(string(answer), "the limit of 512 sessions is reached") {
		t.Errorf("one session too many got %s", answer)
	}

	for _, s := range open[1 : 1+subscriptions] {
		call(t, s, "<create-subscription/>")
	}
	_, err := tr.s.Call(patient(t), "<create-subscription/>")
	wantRefusal(t, err, "resource-denied", "the limit of 64 subscriptions")

	// The refused session's connection is still open.
	for range connections - sessions - 1 {
		c, err := tr.login(t, tr.sshConfig())
		check(t, err)
		_, _, err = c.SendRequest("keepalive@openssh.com", true, nil)
		check(t, err)
	}
	if c, err := tr.login(t, tr.sshConfig()); err == nil {
		_ = c.Wait()
	}
	tr.awaitLog(t, "the limit of 1024 connections is reached", 1)

	recovery, err := client.DialUnix(patient(t), filepath.Join(tr.stateDir, sshd.SocketFile), client.Options{})
	check(t, err)
	defer recovery.Abort()
	check(t, tr.tenant.commit(patient(t), recovery, tr.segments))
	for _, s := range open[1:] {
		call(t, s, "<discard-changes/>")
	}
}

func TestStalledSessionsHoldUpNobody(t *testing.T) {
	tr := cappedRouter(t, 512)
	// The reply is more than the SSH window and the socket hold.
	call(t, tr.s, editConfig("running", "<interfaces><interface><name>e0</name><description>"+
		strings.Repeat("x", 8<<20)+"</description></interface></interfaces>"))
	writing, reading := tr.channel(t), tr.channel(t)
	_, err := io.WriteString(writing,
		openRequest+"<edit-config><target><running/></target><config><interfaces>"+strings.Repeat(" ", 4<<20))
	check(t, err)
	_, err = io.WriteString(reading, openRequest+getRunning+"</rpc>]]>]]>")
	check(t, err)
	_, err = io.CopyN(io.Discard, reading, 1<<20)
	check(t, err)
	tr.wantService(t)
}

func TestHistoryIsLimited(t *testing.T) {
	const kept = 100
	tr := cappedRouter(t, 128)
	for range kept + 5 {
		check(t, tr.tenant.commit(patient(t), tr.s, tr.segments))
	}
	for range 2 {
		history := call(t, tr.s, `<get><filter><system xmlns="urn:srconfd:system"><commits/></system></filter></get>`)
		n := strings.Count(history, "<commit>")
		if n != kept || !strings.Contains(history, fmt.Sprintf("<id>%d</id>", kept+7)) {
			t.Fatalf("the history has %d commits:\n%s", n, history)
		}
		check(t, tr.Stop())
		tr.start(t)
		tr.s = tr.session(t)
	}
}

func TestUnreadLogHoldsUpNobody(t *testing.T) {
	t.Parallel()
	unread, pipe, err := os.Pipe()
	check(t, err)
	defer unread.Close()
	defer pipe.Close()
	size, err := unix.FcntlInt(pipe.Fd(), unix.F_SETPIPE_SZ, 0)
	check(t, err)

	r := memoryRouter(t)
	r.prepare = func(cmd *exec.Cmd) {
		log := cmd.Stderr
		cmd.Stderr = pipe
		go func() { // reads up to the line that the test waits for
			for lines := bufio.NewScanner(unread); lines.Scan(); {
				_, _ = fmt.Fprintln(log, lines.Text())
				if strings.Contains(lines.Text(), "msg=ready") {
					return
				}
			}
		}()
	}
	tr := newTrial(t, r)
	for range size/1000 + 2 {
		call(t, tr.s, editConfig("candidate", tr.tenant.next(tr.segments)))
		call(t, tr.s, "<commit><comment>"+strings.Repeat("x", 1000)+"</comment></commit>")
		tr.tenant.acknowledged++
	}
	tr.wantService(t)
}
