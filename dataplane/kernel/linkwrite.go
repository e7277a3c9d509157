package kernel

import (
	"errors"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

func (b *Backend) writeLink(op dataplane.Op, l dataplane.Link) error {
	old, err := getLink(b.writer, l.Name)
	switch {
	case errors.Is(err, dataplane.ErrAbsent):
		err = nil
	case err != nil:
	case op == dataplane.Replace && old.Bond.IsLACP() && l.Kind == dataplane.Bond:
		return b.changeBond(old, l.Bond)
	case op != dataplane.Create || b.isPlaceholder(old):
		err = b.deleteLink(old)
	}
	if err != nil || op == dataplane.Delete {
		return err
	}
	return b.addLink(l)
}

func (b *Backend) addLink(l dataplane.Link) error {
	attrs := netlink.NewLinkAttrs()
	attrs.Name, attrs.Group = l.Name, uint32(b.protocol)
	var link netlink.Link
	switch l.Kind {
	case dataplane.Veth:
		return b.addVeth(l)
	case dataplane.Bond:
		return b.addBond(l)
	case dataplane.VRF:
		link = &netlink.Vrf{LinkAttrs: attrs, Table: l.Table}
	case dataplane.VLAN:
		parent, ok := b.links.index(l.Parent)
		if !ok {
			return absent(l.Parent)
		}
		attrs.ParentIndex = int(parent)
		link = &netlink.Vlan{LinkAttrs: attrs, VlanId: int(l.VLAN)}
	case dataplane.Bridge:
		bridge := &netlink.Bridge{LinkAttrs: attrs}
		if l.VLANFiltering {
			bridge.VlanFiltering, bridge.VlanDefaultPVID = new(true), new(uint16(0))
		}
		link = bridge
	default:
		link = &netlink.GenericLink{LinkAttrs: attrs, LinkType: string(l.Kind)}
	}
	return b.library.Do(func(h *netlink.Handle) error { return h.LinkAdd(link) })
}

// addVeth marks both ends as it makes them. The library cannot set the peer's
// group, and a crash before a second request would leave that end another owner's.
func (b *Backend) addVeth(l dataplane.Link) error {
	header, group := linkHeader(unix.AF_UNSPEC, 0), nlsock.U32(unix.IFLA_GROUP, uint32(b.protocol))
	peer := nlsock.Nested(nl.VETH_INFO_PEER, header, nlsock.Text(unix.IFLA_IFNAME, l.Peer), group)
	info := nlsock.Nested(unix.IFLA_LINKINFO,
		nlsock.Text(nl.IFLA_INFO_KIND, string(l.Kind)), nlsock.Nested(nl.IFLA_INFO_DATA, peer))
	name := nlsock.Text(unix.IFLA_IFNAME, l.Name)
	return b.writer.Do(nlsock.Request(unix.RTM_NEWLINK, unix.NLM_F_CREATE|unix.NLM_F_EXCL, header, name, group, info))
}

func (b *Backend) deleteLink(l rawLink) error {
	// A bond that goes would leave its members down.
	for _, member := range b.membersOf(l) {
		if err := b.writeMaster(dataplane.LinkMaster{Link: member.Name}); err != nil {
			return err
		}
	}
	err := b.library.Do(func(h *netlink.Handle) error { return h.LinkDel(linkAt(uint32(l.Index))) })
	if errors.Is(err, unix.ENODEV) {
		return nil
	}
	return err
}

// onLink makes a call of the library on a link, which waits if that is absent.
func (b *Backend) onLink(name string, call func(*netlink.Handle, netlink.Link) error) error {
	index, ok := b.links.index(name)
	if !ok {
		return absent(name)
	}
	err := b.library.Do(func(h *netlink.Handle) error { return call(h, linkAt(index)) })
	if errors.Is(err, unix.ENODEV) {
		return absent(name)
	}
	return err
}

func (b *Backend) writeUp(e dataplane.LinkUp) error {
	if !e.Up {
		return b.onLink(e.Link, (*netlink.Handle).LinkSetDown)
	}
	err := b.onLink(e.Link, (*netlink.Handle).LinkSetUp)
	if errors.Is(err, unix.ENETDOWN) {
		return dataplane.Waitf("the parent of %s is down", e.Link)
	}
	return err
}

func (b *Backend) writeMTU(e dataplane.LinkMTU) error {
	return b.onLink(e.Link, func(h *netlink.Handle, l netlink.Link) error { return h.LinkSetMTU(l, int(e.MTU)) })
}

func (b *Backend) writeMaster(e dataplane.LinkMaster) error {
	l, err := b.presentLink(e.Link)
	if err != nil {
		return err
	}
	var master rawLink
	if e.Master != "" {
		master, err = b.presentLink(e.Master)
	}
	switch {
	case err != nil || l.master == uint32(master.Index):
		return err
	case master.Kind == dataplane.Bond:
		return b.joinBond(l, master)
	case b.links.at(l.master).Kind == dataplane.Bond:
		return b.leaveBond(l, uint32(master.Index))
	}
	return b.setMaster(e.Link, uint32(master.Index))
}

// presentLink reads a link afresh for a write, which waits if that is absent.
func (b *Backend) presentLink(name string) (rawLink, error) {
	l, err := getLink(b.writer, name)
	if errors.Is(err, dataplane.ErrAbsent) {
		return l, absent(name)
	}
	return l, err
}

func (b *Backend) setMaster(link string, master uint32) error {
	return b.onLink(link, func(h *netlink.Handle, l netlink.Link) error {
		return h.LinkSetMasterByIndex(l, int(master))
	})
}
