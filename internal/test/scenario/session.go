package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"strings"

	"golang.org/x/crypto/ssh"

	"github.com/srconfd/srconfd/internal/cli/client"
	"github.com/srconfd/srconfd/internal/frontend/sshd"
)

var errNoRouter = errors.New("the current node runs no daemon: use serve, restart or on")

// A session is a NETCONF session with one node.
type session struct {
	*client.Session
	node *node
}

func (w *world) openSession(c *call) (string, error) {
	if len(c.args) != 1 {
		return "", errUsage
	}
	name := c.args[0]
	if w.nodes[name] != nil {
		return "", fmt.Errorf("%s is the name of a node", name)
	}
	s, err := w.connect(name, c)
	if err != nil {
		return "", err
	}
	if old := w.sessions[name]; old != nil {
		old.Abort()
	}
	w.sessions[name] = s
	w.use(s.node, s)
	return strings.Join(s.Capabilities(), "\n") + "\n", nil
}

// connect opens a session with the current node, as the options of c say.
func (w *world) connect(name string, c *call) (*session, error) {
	n := w.node
	if n == nil || !n.running {
		return nil, errNoRouter
	}
	from := n
	if host := c.option("-from"); host != "" {
		from = w.nodes[host]
		if from == nil {
			return nil, fmt.Errorf("there is no node %q", host)
		}
	}
	config := &ssh.ClientConfig{
		User:            cmp.Or(c.option("-user"), "admin"),
		Auth:            []ssh.AuthMethod{ssh.PublicKeys(w.key)},
		HostKeyCallback: ssh.FixedHostKey(n.daemon.HostKey),
	}
	if password := c.option("-password"); password != "" {
		config.Auth = []ssh.AuthMethod{ssh.Password(password)}
	}
	opts := client.Options{Base10Only: c.option("-base10") != ""}
	s, err := within(longestStep, func(ctx context.Context) (*client.Session, error) {
		if c.option("-socket") != "" {
			conn, err := sshd.DialLocal(n.stateDir, "")
			if err != nil {
				return nil, err
			}
			return client.New(ctx, conn, opts)
		}
		address := cmp.Or(c.option("-to"), n.daemon.Address)
		conn, err := from.dial(ctx, address)
		if err != nil {
			return nil, err
		}
		return client.OverSSH(ctx, conn, address, config, opts)
	})
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errRefused, err)
	}
	w.ts.Setenv(name+"_ID", fmt.Sprint(s.ID()))
	return &session{s, n}, nil
}

func (n *node) dial(ctx context.Context, address string) (net.Conn, error) {
	if n.namespace != nil {
		return n.namespace.Dial(ctx, address)
	}
	if !strings.HasPrefix(address, "127.") && !strings.HasPrefix(address, "[::1]") {
		return nil, errors.New("without namespaces, sessions stay on loopback")
	}
	var d net.Dialer
	return d.DialContext(ctx, "tcp", address)
}

// current returns the current session, opening the node's own if need be.
func (w *world) current() (s *session, err error) {
	switch {
	case w.session != nil:
		return w.session, nil
	case w.node == nil:
		return nil, errNoRouter
	case w.node.own == nil:
		w.node.own, err = w.connect(w.node.name, &call{})
	}
	return w.node.own, err
}

func (w *world) hangUp(*call) (string, error) {
	s, err := w.current()
	if err != nil {
		return "", err
	}
	s.Abort()
	if s == s.node.own {
		s.node.own = nil
	}
	w.use(s.node, nil)
	return "", nil
}

// exchange sends a whole message on the current session, and notes a refusal for "error".
func (w *world) exchange(message string) (client.Reply, error) {
	w.refused = nil
	s, err := w.current()
	if err != nil {
		return nil, err
	}
	reply, err := within(longestStep, func(ctx context.Context) (client.Reply, error) {
		return s.Exchange(ctx, message)
	})
	if err != nil {
		return nil, err
	}
	err = reply.Err()
	w.refused, _ = errors.AsType[client.Errors](err)
	return reply, err
}

// request sends an operation and returns the content of its reply. Like
// ncclient's, the envelope has no default namespace, so what a script writes
// without one arrives in none, and the server resolves it by name.
func (w *world) request(operation string) (string, error) {
	reply, refusal := w.exchange(`<nc:rpc xmlns:nc="` + client.Namespace +
		`" message-id="1">` + operation + `</nc:rpc>`)
	if reply == nil {
		return "", refusal
	}
	content, err := reply.Content()
	return outdent(content), cmp.Or(refusal, err)
}

func (w *world) notification(c *call) (string, error) {
	s, err := w.current()
	if err != nil {
		return "", err
	}
	return within(c.wait(), func(ctx context.Context) (string, error) {
		for {
			n, err := s.Notification(ctx)
			switch {
			case errors.Is(err, context.DeadlineExceeded):
				return "", fmt.Errorf("%w: no such notification arrived", errRefused)
			case err != nil:
				return "", err
			case len(c.args) == 0 || n.Event.Local == c.args[0]:
				return string(n.XML) + "\n", nil
			}
		}
	})
}
