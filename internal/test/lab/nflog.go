package lab

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// From linux/netfilter/nfnetlink_log.h.
const (
	logConfigure = unix.NFNL_SUBSYS_ULOG<<8 | 1
	logCommand   = 1
	logBind      = 1
	logThreshold = 5
	logTimestamp = 3
	logPayload   = 9
	logHeaderLen = 4
)

// AwaitLog listens to an nflog group, calls provoke, and returns the first IPv6
// packet that is logged, with its time of arrival if the kernel gives one.
func (n *Namespace) AwaitLog(
	ctx context.Context, group uint16, provoke func() error,
) (packet Packet, arrival time.Time, err error) {
	conn, err := netlink.Dial(unix.NETLINK_NETFILTER, &netlink.Config{NetNS: int(n.handle)})
	if err != nil {
		return nil, arrival, err
	}
	defer func() { err = errors.Join(err, conn.Close()) }()
	if err := subscribeToLog(ctx, conn, group); err != nil {
		return nil, arrival, fmt.Errorf("listening to nflog group %d: %w", group, err)
	}
	if err := provoke(); err != nil {
		return nil, arrival, err
	}
	messages, err := conn.Receive()
	if err != nil {
		return nil, arrival, fmt.Errorf("%w in nflog group %d: %w", ErrNoPacket, group, err)
	}
	attrs, err := netlink.NewAttributeDecoder(messages[0].Data[logHeaderLen:])
	if err != nil {
		return nil, arrival, err
	}
	for attrs.Next() {
		switch data := attrs.Bytes(); attrs.Type() {
		case logTimestamp:
			arrival = time.Unix(int64(binary.BigEndian.Uint64(data)), 1000*int64(binary.BigEndian.Uint64(data[8:])))
		case logPayload:
			frame := binary.BigEndian.AppendUint16(make([]byte, 12), unix.ETH_P_IPV6)
			packet = Decode(append(frame, data...)).withoutFrame()
		}
	}
	return packet, arrival, attrs.Err()
}

func subscribeToLog(ctx context.Context, conn *netlink.Conn, group uint16) error {
	deadline, _ := ctx.Deadline()
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	// Older kernels note the time of arrival only while some socket asks for it.
	var optionErr error
	err = raw.Control(func(fd uintptr) {
		optionErr = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_TIMESTAMP, 1)
	})
	attrs, attrsErr := netlink.MarshalAttributes([]netlink.Attribute{
		{Type: logCommand, Data: []byte{logBind}},
		{Type: logThreshold, Data: binary.BigEndian.AppendUint32(nil, 1)},
	})
	if err := errors.Join(err, optionErr, attrsErr, conn.SetDeadline(deadline)); err != nil {
		return err
	}
	_, err = conn.Execute(netlink.Message{
		Header: netlink.Header{Type: logConfigure, Flags: netlink.Request | netlink.Acknowledge},
		Data:   append(binary.BigEndian.AppendUint16([]byte{unix.AF_UNSPEC, 0}, group), attrs...),
	})
	return err
}
