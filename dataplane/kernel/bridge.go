package kernel

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
)

// From linux/if_bridge.h and linux/rtnetlink.h.
const (
	bridgeVLANInfo = 2
	vlanIsPVID     = 1 << 1
	vlanIsUntagged = 1 << 2
	vlanHeaderLen  = 8
	vlanEntry      = 1
	vlanEntryInfo  = 1
	vlanEntryRange = 2
)

// portRequest starts a request about a bridge port.
func (b *Backend) portRequest(typ uint16, name string) (*builder, error) {
	l, err := getLink(b.writer, name)
	if errors.Is(err, dataplane.ErrAbsent) || err == nil && l.port.Link == "" {
		return nil, dataplane.Waitf("interface %s is not in a bridge", name)
	}
	return newRequest(typ, 0, linkHeader(unix.AF_BRIDGE, uint32(l.Index), 0, 0)), err
}

func (b *Backend) writePort(p dataplane.BridgePort) error {
	request, err := b.portRequest(unix.RTM_SETLINK, p.Link)
	if err != nil {
		return err
	}
	nest := request.nest(unix.IFLA_PROTINFO)
	request.bool(unix.IFLA_BRPORT_ISOLATED, p.Isolated)
	request.bool(unix.IFLA_BRPORT_LEARNING, !p.NoLearning)
	request.bool(unix.IFLA_BRPORT_UNICAST_FLOOD, !p.NoFlood)
	if p.NoLearning {
		request.bytes(unix.IFLA_BRPORT_FLUSH) // what it has learned would draw frames for minutes
	}
	request.close(nest)
	return b.writer.do(request)
}

func (b *Backend) writeVLAN(op dataplane.Op, v dataplane.BridgeVLAN) error {
	typ := uint16(unix.RTM_SETLINK)
	if op == dataplane.Delete {
		typ = unix.RTM_DELLINK
	}
	request, err := b.portRequest(typ, v.Link)
	if err != nil {
		return err
	}
	var flags uint16
	if v.PVID {
		flags |= vlanIsPVID
	}
	if v.Untagged {
		flags |= vlanIsUntagged
	}
	nest := request.nest(unix.IFLA_AF_SPEC)
	request.bytes(bridgeVLANInfo,
		binary.NativeEndian.AppendUint16(binary.NativeEndian.AppendUint16(nil, flags), v.VLAN)...)
	request.close(nest)
	if err := b.writer.do(request); op != dataplane.Delete || !errors.Is(err, unix.ENOENT) {
		return err
	}
	return nil
}

// parseVLANs reads an RTM_NEWVLAN, which gives neighbouring VLANs with the same flags as a range.
func parseVLANs(body value, link string) []dataplane.Entry {
	var vlans []dataplane.Entry
	for typ, entry := range body.skip(vlanHeaderLen).attrs {
		info := entry.find(vlanEntryInfo)
		if typ != vlanEntry || info == nil {
			continue
		}
		flags, first := info.u16(), info.skip(2).u16()
		for id := int(first); id <= int(max(first, entry.find(vlanEntryRange).u16())); id++ {
			vlans = append(vlans, dataplane.BridgeVLAN{
				Link: link, VLAN: uint16(id), PVID: flags&vlanIsPVID != 0, Untagged: flags&vlanIsUntagged != 0,
			})
		}
	}
	return vlans
}

func vlansOn(c *conn, l rawLink) ([]dataplane.Entry, error) {
	header := binary.NativeEndian.AppendUint32([]byte{unix.AF_BRIDGE, 0, 0, 0}, uint32(l.Index))
	request := newRequest(unix.RTM_GETVLAN, unix.NLM_F_DUMP, header)
	lists, err := collect(c, request, func(body value) ([]dataplane.Entry, bool) {
		return parseVLANs(body, l.Name), true
	})
	// The link may be in no bridge or gone, and the kernel may have no bridges with VLANs.
	if err != nil && !isErrno(err, unix.EINVAL, unix.ENODEV, unix.EOPNOTSUPP) {
		return nil, fmt.Errorf("listing the VLANs of %s: %w", l.Name, err)
	}
	return slices.Concat(lists...), nil
}
