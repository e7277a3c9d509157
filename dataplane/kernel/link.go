package kernel

import (
	"errors"
	"fmt"
	"net"
	"slices"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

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

// linkHeader returns the fixed header of a request about the link with an index, or about none for 0.
func linkHeader(family int, index uint32) *nl.IfInfomsg {
	header := nl.NewIfInfomsg(family)
	header.Index = int32(index)
	return header
}

// linkAt names a link to the library.
func linkAt(index uint32) netlink.Link {
	return &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: int(index)}}
}

// parseLink reads an RTM_NEWLINK or RTM_DELLINK, other than a bridge's about its port.
// The library's decoder skips a port's options, renames some kinds, and is slower.
func parseLink(body nlsock.Value) (rawLink, bool) {
	if len(body) < unix.SizeofIfInfomsg || body[0] != unix.AF_UNSPEC {
		return rawLink{}, false
	}
	header, attrs := nl.DeserializeIfInfomsg(body), body[unix.SizeofIfInfomsg:]
	l := rawLink{master: attrs.Find(unix.IFLA_MASTER).U32(), group: attrs.Find(unix.IFLA_GROUP).U32()}
	l.Name, l.Index = attrs.Find(unix.IFLA_IFNAME).Text(), int(header.Index)
	l.Up = header.Flags&unix.IFF_UP != 0
	l.Carrier = l.Up && header.Flags&unix.IFF_LOWER_UP != 0
	l.running = l.Up && header.Flags&unix.IFF_RUNNING != 0
	l.MTU, l.stats = attrs.Find(unix.IFLA_MTU).U32(), parseStats(attrs.Find(unix.IFLA_STATS64))
	if attrs.Find(unix.IFLA_LINK_NETNSID) == nil {
		l.lower = attrs.Find(unix.IFLA_LINK).U32()
	}
	info := attrs.Find(unix.IFLA_LINKINFO)
	l.Kind = dataplane.LinkKind(info.Find(nl.IFLA_INFO_KIND).Text())
	if header.Flags&unix.IFF_LOOPBACK != 0 {
		l.Kind = dataplane.Loopback
	} else {
		l.MAC = net.HardwareAddr(attrs.Find(unix.IFLA_ADDRESS)).String()
	}
	switch data := info.Find(nl.IFLA_INFO_DATA); l.Kind {
	case dataplane.VRF:
		l.Table = data.Find(nl.IFLA_VRF_TABLE).U32()
	case dataplane.VLAN:
		l.VLAN = data.Find(nl.IFLA_VLAN_ID).U16()
	case dataplane.Bridge:
		l.filtering = data.Find(nl.IFLA_BR_VLAN_FILTERING).U8() != 0
	case dataplane.Bond:
		l.parseBond(data)
	}
	switch dataplane.LinkKind(info.Find(nl.IFLA_INFO_SLAVE_KIND).Text()) {
	case dataplane.Bridge:
		l.port = parsePort(info.Find(nl.IFLA_INFO_SLAVE_DATA), l.Name)
	case dataplane.Bond:
		l.Member = parseMember(info.Find(nl.IFLA_INFO_SLAVE_DATA), l.Carrier)
	}
	return l, l.Name != ""
}

// parseStats reads a struct rtnl_link_stats64.
func parseStats(v nlsock.Value) dataplane.LinkStats {
	field := func(i int) uint64 { return v.Skip(8 * i).U64() }
	return dataplane.LinkStats{
		InPackets: field(0), OutPackets: field(1), InBytes: field(2), OutBytes: field(3),
		InErrors: field(4), OutErrors: field(5), InDiscards: field(6), OutDiscards: field(7), InMulticast: field(8),
	}
}

func dumpLinks(c *conn) ([]rawLink, error) {
	request := nlsock.Request(unix.RTM_GETLINK, unix.NLM_F_DUMP, linkHeader(unix.AF_UNSPEC, 0))
	links, err := nlsock.Collect(c.Conn, request, parseLink)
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
	request := nlsock.Request(unix.RTM_GETLINK, 0, linkHeader(unix.AF_UNSPEC, 0), nlsock.Text(unix.IFLA_IFNAME, name))
	links, err := nlsock.Collect(c.Conn, request, parseLink)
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
	state.Master, state.Ours, state.Placeholder = b.links.name(l.master), b.ours(l), b.isPlaceholder(l)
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
	return []dataplane.LinkKind{
		dataplane.Dummy, dataplane.VRF, dataplane.VLAN, dataplane.Bridge, dataplane.Veth, dataplane.Bond,
	}
}

func (b *Backend) linkEntry(l rawLink) dataplane.Link {
	e := dataplane.Link{
		Name: l.Name, Kind: l.Kind, Table: l.Table, VLAN: l.VLAN, VLANFiltering: l.filtering, Bond: l.Bond,
	}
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
		} else if !b.isPlaceholder(l) {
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
