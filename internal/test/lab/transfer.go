package lab

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"

	"golang.org/x/sync/errgroup"
)

// ErrStalled reports a transfer that did not complete.
var ErrStalled = errors.New("the transfer stalled")

// Transfer sends size bytes by TCP to an address of another namespace, between the
// two kernels' own stacks, and checks what arrives. It wraps [ErrStalled] if ctx ends first.
func (n *Namespace) Transfer(ctx context.Context, to *Namespace, addr netip.Addr, size int) error {
	sender, receiver, err := n.connect(ctx, to, addr)
	if err != nil {
		return fmt.Errorf("%w: connecting to %s: %w", ErrStalled, addr, err)
	}
	hangUp := func() { _, _ = sender.Close(), receiver.Close() }
	defer hangUp()
	defer context.AfterFunc(ctx, hangUp)()

	sent, received := make([]byte, size), make([]byte, size)
	_, _ = rand.Read(sent) // it never fails
	var sending errgroup.Group
	sending.Go(func() error {
		_, err := sender.Write(sent)
		return err
	})
	arrived, err := io.ReadFull(receiver, received)
	if err := errors.Join(err, sending.Wait()); err != nil {
		return fmt.Errorf("%w after %d of %d bytes: %w", ErrStalled, arrived, size, err)
	}
	if !bytes.Equal(sent, received) {
		return errors.New("the bytes that arrived differ from those sent")
	}
	return nil
}

// connect returns both ends of a TCP connection.
func (n *Namespace) connect(ctx context.Context, to *Namespace, addr netip.Addr) (near, far net.Conn, err error) {
	var listener net.Listener
	err = to.Do(func() (err error) {
		listener, err = new(net.ListenConfig).Listen(ctx, "tcp", netip.AddrPortFrom(addr, 0).String())
		return err
	})
	if err != nil {
		return nil, nil, err
	}
	defer listener.Close()
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	err = n.Do(func() (err error) {
		near, err = new(net.Dialer).DialContext(ctx, "tcp", listener.Addr().String())
		return err
	})
	if err != nil {
		return nil, nil, err
	}
	far, err = listener.Accept()
	if err != nil {
		return nil, nil, errors.Join(err, near.Close())
	}
	return near, far, nil
}
