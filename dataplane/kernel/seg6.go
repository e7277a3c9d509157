package kernel

import (
	"fmt"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

// From linux/seg6_genl.h.
const (
	seg6Version   = 1
	seg6SetSource = 3
	seg6GetSource = 4
	seg6AttrDst   = 1
)

// A seg6Family is the generic netlink family that holds the tunnel source. The
// library finds it, but does not know its commands.
type seg6Family struct {
	library *nlsock.Handle
	conn    *nlsock.Conn
	id      uint16 // 0 until it is found; settings.mu guards it
}

// A genericHeader adds the reserved field, for which nl.Genlmsg sends whatever follows it in memory.
type genericHeader struct {
	nl.Genlmsg

	_ uint16
}

func (f *seg6Family) open() (err error) {
	f.library, err = nlsock.OpenHandle(unix.NETLINK_GENERIC)
	if err == nil {
		f.conn, err = nlsock.Dial(unix.NETLINK_GENERIC)
	}
	return err
}

func (f *seg6Family) close() error {
	f.library.Close()
	return f.conn.Close()
}

func (f *seg6Family) request(command uint8) (*nl.NetlinkRequest, error) {
	if f.id == 0 {
		err := f.library.Do(func(h *netlink.Handle) error {
			found, err := h.GenlFamilyGet("SEG6")
			if err == nil {
				f.id = found.ID
			}
			return err
		})
		if err != nil {
			return nil, fmt.Errorf("finding the kernel's SRv6 settings: %w", err)
		}
	}
	header := &genericHeader{Genlmsg: nl.Genlmsg{Command: command, Version: seg6Version}}
	return nlsock.Request(int(f.id), 0, header), nil
}

func (f *seg6Family) source() (dataplane.Entry, error) {
	request, err := f.request(seg6GetSource)
	if err != nil {
		return nil, err
	}
	var source dataplane.TunnelSource
	err = f.conn.Query(request, func(body nlsock.Value) {
		source.Addr = body.Skip(nl.SizeofGenlmsg).Find(seg6AttrDst).Addr()
	})
	return source, err
}

func (f *seg6Family) setSource(source dataplane.TunnelSource) error {
	request, err := f.request(seg6SetSource)
	if err != nil {
		return err
	}
	request.AddData(nlsock.Addr(seg6AttrDst, source.Addr))
	return f.conn.Do(request)
}
