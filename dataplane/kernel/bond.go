package kernel

import (
	"cmp"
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

// placeholderBond is the bond that the module makes as it loads, unless its max_bonds is 0.
const placeholderBond = "bond0"

// The bits of a port's state, from IEEE 802.1AX.
const (
	lacpInSync = 1 << (iota + 3)
	lacpCollecting
	lacpDistributing
	lacpDefaulted
	lacpExpired
)

// parseBond reads a bond's IFLA_INFO_DATA.
func (l *rawLink) parseBond(data nlsock.Value) {
	mode := netlink.BondMode(data.Find(unix.IFLA_BOND_MODE).U8())
	l.Placeholder = l.Name == placeholderBond && mode == netlink.BOND_MODE_BALANCE_RR &&
		!l.Up && l.group == 0 && l.master == 0
	if mode != netlink.BOND_MODE_802_3AD {
		return
	}
	l.Bond = dataplane.BondOptions{
		Hash:          "unknown",
		MinLinks:      data.Find(unix.IFLA_BOND_MIN_LINKS).U32(),
		MonitorMillis: data.Find(unix.IFLA_BOND_MIIMON).U32(),
		FastRate:      data.Find(unix.IFLA_BOND_AD_LACP_RATE).U8() != 0,
		Passive:       data.Find(unix.IFLA_BOND_AD_LACP_ACTIVE).U8() == 0,
	}
	policies := dataplane.HashPolicies()
	if policy := int(data.Find(unix.IFLA_BOND_XMIT_HASH_POLICY).U8()); policy < len(policies) {
		l.Bond.Hash = policies[policy]
	}
	info := data.Find(unix.IFLA_BOND_AD_INFO)
	l.Aggregator = dataplane.Aggregator{
		ID:  info.Find(unix.IFLA_BOND_AD_INFO_AGGREGATOR).U16(),
		Key: info.Find(unix.IFLA_BOND_AD_INFO_ACTOR_KEY).U16(),
	}
	if partner := info.Find(unix.IFLA_BOND_AD_INFO_PARTNER_MAC); partner.BigEndian() != 0 {
		l.Aggregator.PartnerSystem = net.HardwareAddr(partner).String()
		l.Aggregator.PartnerKey = info.Find(unix.IFLA_BOND_AD_INFO_PARTNER_KEY).U16()
	}
}

// parseMember reads the IFLA_INFO_SLAVE_DATA of a link in a bond. The port's state
// outlasts its carrier, and says that it distributes when it has given up on a partner.
func parseMember(data nlsock.Value, carrier bool) dataplane.BondMember {
	actor := data.Find(unix.IFLA_BOND_SLAVE_AD_ACTOR_OPER_PORT_STATE)
	if actor == nil {
		return dataplane.BondMember{}
	}
	m := dataplane.BondMember{Aggregator: data.Find(unix.IFLA_BOND_SLAVE_AD_AGGREGATOR_ID).U16()}
	status := netlink.BondSlaveMiiStatus(data.Find(unix.IFLA_BOND_SLAVE_MII_STATUS).U8())
	m.Eligible = carrier && status == netlink.BondLinkUp
	m.HasPartner = m.Eligible && actor.U8()&(lacpDefaulted|lacpExpired) == 0
	m.PartnerInSync = m.HasPartner && data.Find(unix.IFLA_BOND_SLAVE_AD_PARTNER_OPER_PORT_STATE).U16()&lacpInSync != 0
	active := netlink.BondSlaveState(data.Find(unix.IFLA_BOND_SLAVE_STATE).U8()) == netlink.BondStateActive
	m.Collecting = m.PartnerInSync && active && actor.U8()&lacpCollecting != 0
	m.Distributing = m.PartnerInSync && active && actor.U8()&lacpDistributing != 0
	return m
}

// isPlaceholder reports whether a link is the module's own bond, and nothing is built on it.
func (b *Backend) isPlaceholder(l rawLink) bool {
	return l.Placeholder && len(b.links.naming(uint32(l.Index))) == 0
}

// bondInfo returns the IFLA_LINKINFO that sets a bond's options. The library cannot
// make a bond passive. Options that need the bond down are left out unless it is.
func bondInfo(o dataplane.BondOptions, down bool, first ...nl.NetlinkRequestData) *nl.RtAttr {
	policy := uint8(slices.Index(dataplane.HashPolicies(), o.Hash))
	data := nlsock.Nested(nl.IFLA_INFO_DATA, first...)
	data.AddChild(nlsock.U32(unix.IFLA_BOND_MIIMON, o.MonitorMillis))
	data.AddChild(nlsock.U32(unix.IFLA_BOND_MIN_LINKS, o.MinLinks))
	data.AddRtAttr(unix.IFLA_BOND_XMIT_HASH_POLICY, nl.Uint8Attr(policy))
	if down {
		data.AddChild(nlsock.Bool(unix.IFLA_BOND_AD_LACP_RATE, o.FastRate))
		data.AddChild(nlsock.Bool(unix.IFLA_BOND_AD_LACP_ACTIVE, !o.Passive))
	}
	return nlsock.Nested(unix.IFLA_LINKINFO, nlsock.Text(nl.IFLA_INFO_KIND, string(dataplane.Bond)), data)
}

func (b *Backend) addBond(l dataplane.Link) error {
	mode := nl.NewRtAttr(unix.IFLA_BOND_MODE, nl.Uint8Attr(uint8(netlink.BOND_MODE_802_3AD)))
	return b.writer.Do(nlsock.Request(unix.RTM_NEWLINK, unix.NLM_F_CREATE|unix.NLM_F_EXCL,
		linkHeader(unix.AF_UNSPEC, 0), nlsock.Text(unix.IFLA_IFNAME, l.Name),
		nlsock.U32(unix.IFLA_GROUP, uint32(b.protocol)), bondInfo(l.Bond, true, mode)))
}

// changeBond sets the options of a bond that exists, which keeps its members.
func (b *Backend) changeBond(bond rawLink, options dataplane.BondOptions) error {
	restart := bond.Bond.NeedsRestart(options)
	request := nlsock.Request(unix.RTM_NEWLINK, 0,
		linkHeader(unix.AF_UNSPEC, uint32(bond.Index)), bondInfo(options, restart))
	if !restart {
		return b.writer.Do(request)
	}
	return b.whileDown(bond, func() error { return b.writer.Do(request) })
}

// whileDown makes a change with a link down, and leaves its admin state as it was,
// whatever the change does to that.
func (b *Backend) whileDown(l rawLink, change func() error) error {
	if err := b.writeUp(dataplane.LinkUp{Link: l.Name}); err != nil {
		return err
	}
	err := change()
	return cmp.Or(err, b.writeUp(dataplane.LinkUp{Link: l.Name, Up: l.Up}))
}

// joinBond makes a link a member. Linux takes only a link that is down, and sets it up.
func (b *Backend) joinBond(l, bond rawLink) error {
	if err := b.pinAddress(bond); err != nil {
		return err
	}
	return b.whileDown(l, func() error {
		err := b.setMaster(l.Name, uint32(bond.Index))
		if errors.Is(err, unix.EINVAL) {
			return fmt.Errorf("a member must be an Ethernet link that can take the bond's MTU of %d: %w", bond.MTU, err)
		}
		return err
	})
}

// leaveBond gives a member another master, or none. Linux sets it down, but only after
// it has stopped sending there and has told the partner, so the other members take over.
func (b *Backend) leaveBond(l rawLink, master uint32) error {
	err := b.setMaster(l.Name, master)
	return cmp.Or(err, b.writeUp(dataplane.LinkUp{Link: l.Name, Up: l.Up}))
}

// pinAddress makes an empty bond of ours keep its MAC address. It would otherwise take
// its first member's, and share that with the link once it has left.
func (b *Backend) pinAddress(bond rawLink) error {
	if !b.ours(bond) || len(b.membersOf(bond)) > 0 {
		return nil
	}
	mac, err := net.ParseMAC(bond.MAC)
	if err != nil {
		return fmt.Errorf("reading the address of %s: %w", bond.Name, err)
	}
	return b.onLink(bond.Name, func(h *netlink.Handle, l netlink.Link) error { return h.LinkSetHardwareAddr(l, mac) })
}

// membersOf returns nothing for a link that is not a bond.
func (b *Backend) membersOf(bond rawLink) []rawLink {
	return slices.DeleteFunc(b.links.naming(uint32(bond.Index)), func(l rawLink) bool {
		return bond.Kind != dataplane.Bond || l.master != uint32(bond.Index)
	})
}
