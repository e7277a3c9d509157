package kernel

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
)

const vethPeer = 1 // VETH_INFO_PEER

// A rawLink is a link whose relatives are still numbers.
type rawLink struct {
	dataplane.LinkState
	master, lower uint32 // lower is a VLAN's parent or a veth's peer
	group         uint32
	running       bool // its operational state is up, which trails its carrier
	filtering     bool
	port          dataplane.BridgePort // with no Link unless it is in a bridge
	stats         dataplane.LinkStats
}

func linkHeader(family uint8, index, flags, change uint32) []byte {
	h := []byte{family, 0, 0, 0}
	for _, v := range []uint32{index, flags, change} {
		h = binary.NativeEndian.AppendUint32(h, v)
	}
	return h
}

// parseLink reads an RTM_NEWLINK or RTM_DELLINK, other than a bridge's news of
// its port.
func parseLink(body value) (rawLink, bool) {
	if len(body) < unix.SizeofIfInfomsg || body[0] != unix.AF_UNSPEC {
		return rawLink{}, false
	}
	flags, attrs := body[8:].u32(), body[unix.SizeofIfInfomsg:]
	l := rawLink{master: attrs.find(unix.IFLA_MASTER).u32(), group: attrs.find(unix.IFLA_GROUP).u32()}
	l.Name, l.Index = attrs.find(unix.IFLA_IFNAME).string(), int(body[4:].u32())
	l.Up = flags&unix.IFF_UP != 0
	l.Carrier = l.Up && flags&unix.IFF_LOWER_UP != 0
	l.running = l.Up && flags&unix.IFF_RUNNING != 0
	l.MTU = attrs.find(unix.IFLA_MTU).u32()
	if attrs.find(unix.IFLA_LINK_NETNSID) == nil {
		l.lower = attrs.find(unix.IFLA_LINK).u32()
	}
	info := attrs.find(unix.IFLA_LINKINFO)
	l.Kind = dataplane.LinkKind(info.find(unix.IFLA_INFO_KIND).string())
	if flags&unix.IFF_LOOPBACK != 0 {
		l.Kind = dataplane.Loopback
	} else {
		l.MAC = net.HardwareAddr(attrs.find(unix.IFLA_ADDRESS)).String()
	}
	switch data := info.find(unix.IFLA_INFO_DATA); l.Kind {
	case dataplane.VRF:
		l.Table = data.find(unix.IFLA_VRF_TABLE).u32()
	case dataplane.VLAN:
		l.VLAN = data.find(unix.IFLA_VLAN_ID).u16()
	case dataplane.Bridge:
		l.filtering = data.find(unix.IFLA_BR_VLAN_FILTERING).u8() != 0
	}
	port := info.find(unix.IFLA_INFO_SLAVE_DATA)
	if info.find(unix.IFLA_INFO_SLAVE_KIND).string() == string(dataplane.Bridge) {
		l.port = dataplane.BridgePort{
			Link:       l.Name,
			Isolated:   port.find(unix.IFLA_BRPORT_ISOLATED).u8() != 0,
			NoLearning: port.find(unix.IFLA_BRPORT_LEARNING).u8() == 0,
			NoFlood:    port.find(unix.IFLA_BRPORT_UNICAST_FLOOD).u8() == 0,
		}
	}
	stats := attrs.find(unix.IFLA_STATS64)
	field := func(i int) uint64 { return stats.skip(8 * i).u64() } // of struct rtnl_link_stats64
	l.stats = dataplane.LinkStats{
		InPackets: field(0), OutPackets: field(1), InBytes: field(2), OutBytes: field(3),
		InErrors: field(4), OutErrors: field(5), InDiscards: field(6), OutDiscards: field(7), InMulticast: field(8),
	}
	return l, l.Name != ""
}

func dumpLinks(c *conn) ([]rawLink, error) {
	links, err := collect(c, newRequest(unix.RTM_GETLINK, unix.NLM_F_DUMP, linkHeader(0, 0, 0, 0)), parseLink)
	if err != nil {
		return nil, fmt.Errorf("listing links: %w", err)
	}
	return links, nil
}

// getLink reads one link afresh, or returns dataplane.ErrAbsent.
func getLink(c *conn, name string) (rawLink, error) {
	if name == "" || len(name) >= unix.IFNAMSIZ {
		return rawLink{}, dataplane.ErrAbsent
	}
	request := newRequest(unix.RTM_GETLINK, 0, linkHeader(0, 0, 0, 0))
	request.string(unix.IFLA_IFNAME, name)
	links, err := collect(c, request, parseLink)
	switch {
	case errors.Is(err, unix.ENODEV) || err == nil && (len(links) == 0 || links[0].Name != name):
		return rawLink{}, dataplane.ErrAbsent
	case err != nil:
		return rawLink{}, fmt.Errorf("reading link %s: %w", name, err)
	}
	return links[0], nil
}

func (b *Backend) linkState(l rawLink) dataplane.LinkState {
	state := l.LinkState
	state.Master, state.Ours = b.links.name(l.master), b.ours(l)
	if l.Kind == dataplane.VLAN {
		state.Parent = b.links.name(l.lower)
	}
	return state
}

func (b *Backend) ours(l rawLink) bool {
	return l.group == uint32(b.protocol) && slices.Contains(linkKinds(), l.Kind)
}

// hasEntry reports whether a link stands for a dataplane.Link. A veth's peer is made first, and has none.
func (b *Backend) hasEntry(l rawLink) bool {
	return b.ours(l) && (l.Kind != dataplane.Veth || l.lower < uint32(l.Index))
}

func linkKinds() []dataplane.LinkKind {
	return []dataplane.LinkKind{dataplane.Dummy, dataplane.VRF, dataplane.VLAN, dataplane.Bridge, dataplane.Veth}
}

func (b *Backend) linkEntry(l rawLink) dataplane.Link {
	e := dataplane.Link{Name: l.Name, Kind: l.Kind, Table: l.Table, VLAN: l.VLAN, VLANFiltering: l.filtering}
	switch l.Kind {
	case dataplane.VLAN:
		e.Parent = b.links.name(l.lower)
	case dataplane.Veth:
		e.Peer = b.links.name(l.lower)
	}
	return e
}

func (b *Backend) ownedLinks(c *conn) ([]dataplane.Entry, error) {
	links, err := dumpLinks(c)
	var owned []dataplane.Entry
	for _, l := range links {
		if b.hasEntry(l) {
			owned = append(owned, b.linkEntry(l))
		}
	}
	return owned, err
}

// readLink reads a Link, LinkUp, LinkMTU, LinkMaster or BridgePort.
func (b *Backend) readLink(c *conn, probe dataplane.Entry) (held dataplane.Held, err error) {
	var l rawLink
	switch e := probe.(type) {
	case dataplane.Link:
		l, err = getLink(c, e.Name)
		if b.ours(l) {
			held.Entry = b.linkEntry(l)
		} else {
			held.Owner = "a link that another program made"
		}
	case dataplane.LinkUp:
		l, err = getLink(c, e.Link)
		held.Entry = dataplane.LinkUp{Link: e.Link, Up: l.Up}
	case dataplane.LinkMTU:
		l, err = getLink(c, e.Link)
		held.Entry = dataplane.LinkMTU{Link: e.Link, MTU: l.MTU}
	case dataplane.LinkMaster:
		l, err = getLink(c, e.Link)
		held.Entry = dataplane.LinkMaster{Link: e.Link, Master: b.links.name(l.master)}
	case dataplane.BridgePort:
		l, err = getLink(c, e.Link)
		if l.port.Link != "" {
			held.Entry = l.port
		}
	}
	if errors.Is(err, dataplane.ErrAbsent) {
		return dataplane.Held{}, nil
	}
	return held, err
}

func (b *Backend) writeLink(op dataplane.Op, l dataplane.Link) error {
	if op != dataplane.Create {
		request := newRequest(unix.RTM_DELLINK, 0, linkHeader(0, 0, 0, 0))
		request.string(unix.IFLA_IFNAME, l.Name)
		if err := b.writer.do(request); err != nil && !errors.Is(err, unix.ENODEV) {
			return err
		}
	}
	if op == dataplane.Delete {
		return nil
	}
	request := newRequest(unix.RTM_NEWLINK, unix.NLM_F_CREATE|unix.NLM_F_EXCL, linkHeader(0, 0, 0, 0))
	request.string(unix.IFLA_IFNAME, l.Name)
	request.u32(unix.IFLA_GROUP, uint32(b.protocol))
	if l.Kind == dataplane.VLAN {
		parent, ok := b.links.index(l.Parent)
		if !ok {
			return absent(l.Parent)
		}
		request.u32(unix.IFLA_LINK, parent)
	}
	info := request.nest(unix.IFLA_LINKINFO)
	request.string(unix.IFLA_INFO_KIND, string(l.Kind))
	data := request.nest(unix.IFLA_INFO_DATA)
	switch {
	case l.Kind == dataplane.VRF:
		request.u32(unix.IFLA_VRF_TABLE, l.Table)
	case l.Kind == dataplane.VLAN:
		request.u16(unix.IFLA_VLAN_ID, l.VLAN)
	case l.VLANFiltering:
		request.bool(unix.IFLA_BR_VLAN_FILTERING, true)
		request.u16(unix.IFLA_BR_VLAN_DEFAULT_PVID, 0)
	case l.Kind == dataplane.Veth:
		peer := request.open(vethPeer)
		request.buf = append(request.buf, linkHeader(0, 0, 0, 0)...)
		request.string(unix.IFLA_IFNAME, l.Peer)
		request.u32(unix.IFLA_GROUP, uint32(b.protocol))
		request.close(peer)
	}
	request.close(data)
	request.close(info)
	return b.writer.do(request)
}

// setLink changes a link's flags, and the attributes that add appends.
func (b *Backend) setLink(name string, flags, change uint32, add func(*builder)) error {
	request := newRequest(unix.RTM_SETLINK, 0, linkHeader(0, 0, flags, change))
	request.string(unix.IFLA_IFNAME, name)
	if add != nil {
		add(request)
	}
	err := b.writer.do(request)
	if errors.Is(err, unix.ENODEV) {
		return absent(name)
	}
	return err
}

func (b *Backend) writeUp(e dataplane.LinkUp) error {
	var flags uint32
	if e.Up {
		flags = unix.IFF_UP
	}
	err := b.setLink(e.Link, flags, unix.IFF_UP, nil)
	if errors.Is(err, unix.ENETDOWN) {
		return dataplane.Waitf("the parent of %s is down", e.Link)
	}
	return err
}

func (b *Backend) writeMaster(e dataplane.LinkMaster) error {
	master, ok := b.links.index(e.Master)
	if !ok && e.Master != "" {
		return absent(e.Master)
	}
	return b.setLink(e.Link, 0, 0, func(r *builder) { r.u32(unix.IFLA_MASTER, master) })
}
