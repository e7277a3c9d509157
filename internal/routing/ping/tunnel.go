package ping

import (
	"context"
	"encoding/binary"
	"net"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
)

// A Tunnel is the segments of a request: labels or SIDs, in the order of their visit.
type Tunnel struct {
	Labels []uint32
	SIDs   []netip.Addr
	Mode   dataplane.Seg6Mode
	// Source is that of an outer IPv6 header. If it is absent, the kernel chooses.
	Source netip.Addr
	// LinkIndex and MAC name the neighbour. Without them, the packet is routed on its first SID.
	LinkIndex int
	MAC       net.HardwareAddr
}

func (t Tunnel) send(ctx context.Context, inner []byte) (err error) {
	if len(t.SIDs) > 0 && !t.Source.IsValid() && t.Mode != dataplane.ModeInline {
		t.Source, err = SourceFor(ctx, t.SIDs[0], "")
		if err != nil {
			return err
		}
	}
	packet, etherType := t.wrap(inner)
	if t.LinkIndex == 0 {
		firstSID := &unix.SockaddrInet6{Addr: t.SIDs[0].As16()}
		return sendRaw(unix.AF_INET6, unix.SOCK_RAW, unix.IPPROTO_RAW, packet, firstSID)
	}
	to := &unix.SockaddrLinklayer{
		Protocol: binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, etherType)), Ifindex: t.LinkIndex,
	}
	to.Halen = uint8(copy(to.Addr[:], t.MAC))
	return sendRaw(unix.AF_PACKET, unix.SOCK_DGRAM, 0, packet, to)
}

func (t Tunnel) wrap(inner []byte) (packet []byte, etherType uint16) {
	protocol, etherType := byte(unix.IPPROTO_IPV6), uint16(unix.ETH_P_IPV6)
	if inner[0]>>4 == 4 {
		protocol, etherType = unix.IPPROTO_IPIP, unix.ETH_P_IP
	}
	switch {
	case len(t.Labels) > 0:
		return append(labelStack(t.Labels), inner...), unix.ETH_P_MPLS_UC
	case len(t.SIDs) == 0: // the only label was the neighbour's, and is popped here
		return inner, etherType
	case t.Mode == dataplane.ModeInline:
		source, destination := netip.AddrFrom16([16]byte(inner[8:])), netip.AddrFrom16([16]byte(inner[24:]))
		header := routingHeader(unix.IPPROTO_ICMPV6, append(slices.Clip(t.SIDs), destination), len(t.SIDs))
		payload := slices.Concat(header, inner[ipv6HeaderSize:])
		return ipPacket(source, t.SIDs[0], unix.IPPROTO_ROUTING, payload), unix.ETH_P_IPV6
	}
	listed := t.SIDs
	if t.Mode == dataplane.ModeEncapRed {
		listed = listed[1:]
	}
	if len(listed) > 0 {
		inner, protocol = append(routingHeader(protocol, listed, len(t.SIDs)-1), inner...), unix.IPPROTO_ROUTING
	}
	return ipPacket(t.Source, t.SIDs[0], protocol, inner), unix.ETH_P_IPV6
}

func sendRaw(family, kind, protocol int, packet []byte, to unix.Sockaddr) error {
	fd, err := unix.Socket(family, kind|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, protocol)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	return unix.Sendto(fd, packet, 0, to)
}
