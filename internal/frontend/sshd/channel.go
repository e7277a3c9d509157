package sshd

import (
	"context"
	"sync"
	"time"

	"golang.org/x/crypto/ssh"
)

const (
	maxChannels = 64 // on one connection
	// closeGrace is how long a peer has to acknowledge that we closed its channel.
	closeGrace = 2 * time.Second
)

// serveChannels serves a connection that has logged in, until it ends.
func (s *Server) serveChannels(ctx context.Context, c *conn, peer Peer, loggedIn sshConn) {
	var wg sync.WaitGroup
	defer wg.Wait()
	defer loggedIn.transport.drain()
	defer c.close()
	wg.Go(func() { ssh.DiscardRequests(loggedIn.requests) }) // its refusal is the answer that keepalives want

	open := make(chan struct{}, maxChannels)
	for opening := range loggedIn.channels {
		switch {
		case opening.ChannelType() != "session":
			_ = opening.Reject(ssh.Prohibited, "this server offers only the netconf subsystem")
		case ctx.Err() != nil || len(open) == cap(open):
			_ = opening.Reject(ssh.ResourceShortage, "too many channels on this connection")
		case !s.unused.TryAcquire(1):
			_ = opening.Reject(ssh.ResourceShortage, "too many channels have yet to ask for the netconf subsystem")
		default:
			channel, requests, err := opening.Accept()
			if err != nil {
				s.unused.Release(1)
				continue
			}
			open <- struct{}{}
			wg.Go(func() {
				defer func() { <-open }()
				s.serveChannel(ctx, c, peer, channel, requests)
			})
		}
	}
}

// serveChannel starts the handler when the netconf subsystem is asked for, and
// refuses everything else: terminals, shells, commands.
func (s *Server) serveChannel(
	ctx context.Context, c *conn, peer Peer, channel ssh.Channel, requests <-chan *ssh.Request,
) {
	var wg sync.WaitGroup
	defer wg.Wait()
	ctx, gone := context.WithCancel(ctx)
	defer gone()

	// x/crypto/ssh buffers 2 MiB for a channel that nobody reads, and the limit on
	// sessions does not count this one yet.
	overdue := time.AfterFunc(s.cfg.Limits.LoginTimeout, c.close)
	used := sync.OnceFunc(func() {
		overdue.Stop()
		s.unused.Release(1)
	})
	defer used()

	started := false
	for request := range requests {
		start := !started && isNetconf(request)
		_ = request.Reply(start, nil)
		if !start {
			continue
		}
		started = true
		used()
		closing, closeStream := context.WithCancel(ctx)
		served := make(chan struct{})
		wg.Go(func() {
			defer close(served)
			defer closeStream()
			s.cfg.Handler(ctx, peer, stream{channel, closeStream})
		})
		wg.Go(func() {
			<-closing.Done()
			// Only the peer's own close wakes a blocked read or write, so one
			// that has stalled loses its whole connection.
			stalled := time.AfterFunc(closeGrace, c.close)
			defer stalled.Stop()
			// OpenSSH's client exits with 255 unless it is given a status.
			_, _ = channel.SendRequest("exit-status", false, ssh.Marshal(struct{ Status uint32 }{0}))
			_ = channel.Close()
			select {
			case <-served: // a slow link may still be carrying the last reply
			case <-ctx.Done():
			}
		})
	}
}

func isNetconf(request *ssh.Request) bool {
	var subsystem struct{ Name string }
	return request.Type == "subsystem" && ssh.Unmarshal(request.Payload, &subsystem) == nil &&
		subsystem.Name == "netconf"
}

// stream is a channel whose Close does not block.
type stream struct {
	ssh.Channel
	close func()
}

func (s stream) Close() error {
	s.close()
	return nil
}
