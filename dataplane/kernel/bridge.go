package kernel

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

// From linux/if_bridge.h.
const (
	vlanHeaderLen  = 8
	vlanEntry      = 1
	vlanEntryInfo  = 1
	vlanEntryRange = 2
)

func parsePort(attrs nlsock.Value, link string) dataplane.BridgePort {
	return dataplane.BridgePort{
		Link:       link,
		Isolated:   attrs.Find(nl.IFLA_BRPORT_ISOLATED).U8() != 0,
		NoLearning: attrs.Find(nl.IFLA_BRPORT_LEARNING).U8() == 0,
		NoFlood:    attrs.Find(nl.IFLA_BRPORT_UNICAST_FLOOD).U8() == 0,
	}
}

// portIndex returns the index of a link that is in a bridge.
func (b *Backend) portIndex(name string) (uint32, error) {
	l, err := getLink(b.writer, name)
	if errors.Is(err, dataplane.ErrAbsent) || err == nil && l.port.Link == "" {
		return 0, dataplane.Waitf("interface %s is not in a bridge", name)
	}
	return uint32(l.Index), err
}

// writePort does not use the library, which cannot flush a port.
func (b *Backend) writePort(p dataplane.BridgePort) error {
	index, err := b.portIndex(p.Link)
	if err != nil {
		return err
	}
	options := nlsock.Nested(unix.IFLA_PROTINFO,
		nlsock.Bool(nl.IFLA_BRPORT_ISOLATED, p.Isolated),
		nlsock.Bool(nl.IFLA_BRPORT_LEARNING, !p.NoLearning),
		nlsock.Bool(nl.IFLA_BRPORT_UNICAST_FLOOD, !p.NoFlood))
	if p.NoLearning {
		options.AddRtAttr(nl.IFLA_BRPORT_FLUSH, nil) // what it has learned would draw frames for minutes
	}
	return b.writer.Do(nlsock.Request(unix.RTM_SETLINK, 0, linkHeader(unix.AF_BRIDGE, index), options))
}

func (b *Backend) writeVLAN(op dataplane.Op, v dataplane.BridgeVLAN) error {
	index, err := b.portIndex(v.Link)
	if err != nil {
		return err
	}
	write := (*netlink.Handle).BridgeVlanAdd
	if op == dataplane.Delete {
		write = (*netlink.Handle).BridgeVlanDel
	}
	const self, master = false, false // with neither flag, the port's bridge takes the request
	err = b.library.Do(func(h *netlink.Handle) error {
		return write(h, linkAt(index), v.VLAN, v.PVID, v.Untagged, self, master)
	})
	if op == dataplane.Delete && errors.Is(err, unix.ENOENT) {
		return nil
	}
	return err
}

// parseVLANs reads an RTM_NEWVLAN, which gives neighbouring VLANs with the same flags as a range.
func parseVLANs(body nlsock.Value, link string) []dataplane.Entry {
	var vlans []dataplane.Entry
	for typ, entry := range body.Skip(vlanHeaderLen).Attrs {
		info := entry.Find(vlanEntryInfo)
		if typ != vlanEntry || len(info) < nl.SizeofBridgeVlanInfo {
			continue
		}
		vlan := nl.DeserializeBridgeVlanInfo(info)
		for id := int(vlan.Vid); id <= int(max(vlan.Vid, entry.Find(vlanEntryRange).U16())); id++ {
			vlans = append(vlans, dataplane.BridgeVLAN{
				Link: link, VLAN: uint16(id), PVID: vlan.PortVID(), Untagged: vlan.EngressUntag(),
			})
		}
	}
	return vlans
}

// vlansOn lists one port's VLANs. The library lists those of every port.
func vlansOn(c *conn, l rawLink) ([]dataplane.Entry, error) {
	header := binary.NativeEndian.AppendUint32([]byte{unix.AF_BRIDGE, 0, 0, 0}, uint32(l.Index))
	request := nlsock.Request(unix.RTM_GETVLAN, unix.NLM_F_DUMP)
	request.AddRawData(header)
	lists, err := nlsock.Collect(c.Conn, request, func(body nlsock.Value) ([]dataplane.Entry, bool) {
		return parseVLANs(body, l.Name), true
	})
	// The link may be in no bridge or gone, and the kernel may have no bridges with VLANs.
	if err != nil && !nlsock.IsErrno(err, unix.EINVAL, unix.ENODEV, unix.EOPNOTSUPP) {
		return nil, fmt.Errorf("listing the VLANs of %s: %w", l.Name, err)
	}
	return slices.Concat(lists...), nil
}
