package memory

import "github.com/srconfd/srconfd/dataplane"

// partner is the system at the far end of every bond, which accepts each member that has carrier.
var partner = dataplane.Aggregator{ID: 1, Key: 1, PartnerKey: 1, PartnerSystem: "02:00:00:ff:ff:ff"}

// bondOf returns the bond that a link is in, or nil.
func (b *Backend) bondOf(l *link) *link {
	if master := b.links[l.Master]; master != nil && master.Kind == dataplane.Bond {
		return master
	}
	return nil
}

// negotiate stands for LACP, once the link's own carrier is known.
func (b *Backend) negotiate(l *link) {
	l.Member, l.Aggregator = dataplane.BondMember{}, dataplane.Aggregator{}
	if l.Carrier && b.bondOf(l) != nil {
		l.Member = dataplane.BondMember{
			Aggregator: partner.ID, Eligible: true, HasPartner: true, PartnerInSync: true,
			Collecting: true, Distributing: true,
		}
	}
	if l.Kind != dataplane.Bond {
		return
	}
	var working uint32
	for name := range b.ports.Values(l.Name) {
		if b.links[name].Member.Distributing {
			working++
			l.Aggregator = partner
		}
	}
	l.Carrier = l.Carrier && working >= max(l.Bond.MinLinks, 1)
}

// changeBond sets the options of a bond that exists, which keeps its members.
func (b *Backend) changeBond(bond *link, e dataplane.Link) {
	if bond.Bond.NeedsRestart(e.Bond) {
		b.cycle(bond)
	}
	bond.Bond, *bond.entry, b.entries[e.Key()] = e.Bond, e, e
	b.announceLink(bond, false)
}

// cycle does what setting a link down and up again does, to its VLANs too.
func (b *Backend) cycle(l *link) {
	b.flush(l.Name, false)
	if b.feed != nil {
		b.feed.Disturbed(l.Name)
	}
	for vlan := range b.vlans.Values(l.Name) {
		b.cycle(b.links[vlan])
	}
}

// changeBonds follows a link from one bond to another, either of which may be nil.
// A member has its bond's MTU and address, and gets its own back.
func (b *Backend) changeBonds(l, from, to *link) {
	if from != nil {
		b.cycle(l)
		l.MTU, l.MAC = l.ownMTU, l.ownMAC
		b.announceLink(from, false)
	}
	if to != nil {
		b.cycle(l)
		l.ownMTU, l.ownMAC = l.MTU, l.MAC
		l.MTU, l.MAC = to.MTU, to.MAC
	}
}

// setMTU sets the MTU of a link and, if it is a bond, of its members.
func (b *Backend) setMTU(l *link, mtu uint32) {
	l.MTU = mtu
	if l.Kind != dataplane.Bond {
		return
	}
	for name := range b.ports.Values(l.Name) {
		b.links[name].MTU = mtu
		b.announceLink(b.links[name], false)
	}
}
