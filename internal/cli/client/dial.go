package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"

	"golang.org/x/crypto/ssh"
)

// DialUnix opens a session on the daemon's local socket.
func DialUnix(ctx context.Context, path string, opts Options) (*Session, error) {
	var d net.Dialer
	conn, err := d.DialContext(ctx, "unix", path)
	if err != nil {
		return nil, err
	}
	return New(ctx, conn, opts)
}

// DialSSH opens a session with the server at address, a host and port.
func DialSSH(ctx context.Context, address string, config *ssh.ClientConfig, opts Options) (*Session, error) {
	var d net.Dialer
	conn, err := d.DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	return OverSSH(ctx, conn, address, config, opts)
}

// OverSSH is DialSSH on a connection that the caller made, and which the
// Session then owns. The host key is checked against address.
func OverSSH(
	ctx context.Context, conn net.Conn, address string, config *ssh.ClientConfig, opts Options,
) (*Session, error) {
	stop := context.AfterFunc(ctx, func() { conn.Close() })
	defer stop()
	stream, err := openSubsystem(conn, address, config)
	if err != nil {
		conn.Close()
		if ctx.Err() != nil {
			err = context.Cause(ctx)
		}
		return nil, fmt.Errorf("connecting to %s as %s: %w", address, config.User, err)
	}
	return New(ctx, stream, opts)
}

// subsystem is an SSH channel whose Close ends the whole connection.
type subsystem struct {
	io.ReadWriter
	io.Closer
}

func openSubsystem(conn net.Conn, address string, config *ssh.ClientConfig) (subsystem, error) {
	secure, channels, requests, err := ssh.NewClientConn(conn, address, config)
	if err != nil {
		return subsystem{}, err
	}
	client := ssh.NewClient(secure, channels, requests)
	channel, requests, err := client.OpenChannel("session", nil)
	if err != nil {
		return subsystem{}, err
	}
	go ssh.DiscardRequests(requests)
	ok, err := channel.SendRequest("subsystem", true, ssh.Marshal(struct{ Name string }{"netconf"}))
	if err == nil && !ok {
		err = errors.New("the server has no netconf subsystem")
	}
	return subsystem{channel, client}, err
}
