package toobig

import (
	"fmt"
	"net"
	"time"

	"github.com/mdlayher/packet"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// A socket is a packet socket for IPv6 on every link.
type socket struct{ conn *packet.Conn }

func openSocket(program []bpf.Instruction) (*socket, error) {
	code, err := bpf.Assemble(program)
	if err != nil {
		return nil, err
	}
	everyLink := &net.Interface{}
	conn, err := packet.Listen(everyLink, packet.Datagram, unix.ETH_P_IPV6, &packet.Config{Filter: code})
	if err != nil {
		return nil, fmt.Errorf("opening a packet socket: %w", err)
	}
	return &socket{conn}, nil
}

func (s *socket) setFilter(program []bpf.Instruction) error {
	code, err := bpf.Assemble(program)
	if err != nil {
		return err
	}
	return s.conn.SetBPF(code)
}

func (s *socket) read(buffer []byte) (int, error) {
	size, _, err := s.conn.ReadFrom(buffer)
	return size, err
}

// interrupt ends a read that waits, and all later ones.
func (s *socket) interrupt() { _ = s.conn.SetReadDeadline(time.Unix(1, 0)) }

func (s *socket) close() { _ = s.conn.Close() }
