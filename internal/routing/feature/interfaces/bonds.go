package interfaces

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A bond is planned in three steps, since its entry and its members' depend on each
// other: noteBond says who belongs where, planLink makes the bond and vets each
// member, and planMembers joins those that have both passed.

type bondConfig struct {
	Members  []string `yang:"member"`
	Mode     string   `yang:"lacp-mode"`
	Rate     string   `yang:"lacp-rate"`
	MinLinks uint32   `yang:"min-links"`
	Hash     string   `yang:"hash-policy"`
	Interval uint32   `yang:"carrier-interval"`
}

func (c *bondConfig) options() dataplane.BondOptions {
	return dataplane.BondOptions{
		Hash: dataplane.HashPolicy(c.Hash), MinLinks: c.MinLinks, MonitorMillis: c.Interval,
		FastRate: c.Rate == "fast", Passive: c.Mode == "passive",
	}
}

type bondTables struct {
	// byMember holds the bonds that list a link, of which there should be one.
	byMember *plan.Table[string, string]
	// disabled holds the links that configuration sets down.
	disabled *plan.Table[string, struct{}]
}

func newBondTables(p *plan.Planner) bondTables {
	return bondTables{
		byMember: plan.NewTable[string, string](p, "members of bonds", plan.NameKey),
		disabled: plan.NewTable[string, struct{}](p, "disabled interfaces", plan.NameKey),
	}
}

func (f *Feature) noteBond(v *plan.View, entry *tree.Node) {
	c := f.n.device.Decode(entry)
	if !c.Enabled {
		f.bonds.disabled.Put(v, c.Name, struct{}{})
	}
	if c.Bond == nil {
		return
	}
	for _, member := range c.Bond.Members {
		f.bonds.byMember.Put(v, member, c.Name)
	}
}

// bond creates a bond. Unlike a VLAN, one that another program made is not adopted,
// since its options and members would have to be overwritten.
func (p *linkPlan) bond() (reason string) {
	name, c := p.link.Name, p.config.Bond
	if c == nil {
		return ""
	}
	if p.isVRF() {
		return p.v.Refuse("%q is a VRF, and cannot be a bond too; choose another name", name)
	}
	if existing, exists := p.env.KernelLinks.Get(p.v, name); exists && !existing.Ours && !existing.Placeholder {
		return p.v.Refuse("a link named %q exists, which srconfd did not make; "+
			"remove the bond container to use it as it is, or delete it, or choose another name", name)
	}
	p.link.Created, p.link.IsBond, p.link.BondFault = true, true, p.bondFault()
	p.want(dataplane.Link{Name: name, Kind: dataplane.Bond, Bond: c.options()})
	return ""
}

// bondFault returns why too few members will carry packets, or "". The bond's carrier
// does not tell: Linux counts members that no partner has accepted.
func (p *linkPlan) bondFault() string {
	name, c := p.link.Name, p.config.Bond
	var working uint32
	for _, member := range c.Members {
		link, _ := p.env.KernelLinks.Get(p.v, member)
		_, disabled := p.bonds.disabled.Get(p.v, member)
		if !disabled && link.Master == name && link.Member.Distributing {
			working++
		}
	}
	switch {
	case len(c.Members) == 0:
		return fmt.Sprintf("bond %q has no members; add one", name)
	case len(c.Members) < int(c.MinLinks):
		return fmt.Sprintf("bond %q has fewer members than its min-links of %d; add one, or lower that",
			name, c.MinLinks)
	case working == 0:
		return fmt.Sprintf("bond %q has no member that an LACP partner has accepted; see each member's reason", name)
	case working < c.MinLinks:
		return fmt.Sprintf("bond %q has fewer working members than its min-links of %d; see each member's reason",
			name, c.MinLinks)
	}
	return ""
}

// bondMembership refuses what a member cannot be or have.
func (p *linkPlan) bondMembership() (reason string) {
	name, c := p.link.Name, &p.config
	if c.Parent != nil {
		if bond, ok := p.bonds.byMember.Get(p.v, *c.Parent); ok {
			return p.v.Refuse("the parent %q is a member of bond %q, which takes all its frames; "+
				"make the bond the parent", *c.Parent, bond)
		}
	}
	for row := range p.bonds.byMember.Rows(p.v, name) {
		if p.link.MemberOf != "" {
			return p.v.Refuse("%q is a member of both %q and %q; remove it from one", name, p.link.MemberOf, row.Value)
		}
		p.link.MemberOf = row.Value
	}
	bond := p.link.MemberOf
	if bond == "" {
		return ""
	}
	if bond == name {
		return p.v.Refuse("bond %q cannot be its own member; list Ethernet ports", name)
	}
	if what := p.otherThanPort(); what != "" {
		return p.v.Refuse("%q is %s, and cannot be a member of bond %q; list only Ethernet ports", name, what, bond)
	}
	if setting := c.settingOfBond(); setting != "" {
		return p.v.Refuse("%q is a member of bond %q, and cannot have %s; move that to the bond", name, bond, setting)
	}
	return ""
}

// otherThanPort says what the link is, if it cannot be a member.
func (p *linkPlan) otherThanPort() string {
	switch c := &p.config; {
	case c.Type == p.n.bondType:
		return "a bond"
	case c.Type == p.n.loopbackType:
		return "a loopback"
	case c.Parent != nil:
		return "a VLAN"
	case p.isVRF():
		return "a VRF"
	}
	return ""
}

// settingOfBond names a setting that would have no effect on a member, if there is one.
func (c *linkConfig) settingOfBond() string {
	ipv4, ipv6 := c.IPv4, c.ipv6()
	for _, addresses := range []tree.List{ipv4.Addresses, ipv6.Addresses} {
		for address := range addresses.All() {
			return "the address " + address.Leaf(address.Schema().Keys()[0]).String()
		}
	}
	switch {
	case c.VRF != nil:
		return fmt.Sprintf("the vrf %q", *c.VRF)
	case ipv4.MTU != 0 || ipv6.MTU != 0:
		return fmt.Sprintf("the mtu %d", cmp.Or(ipv4.MTU, ipv6.MTU))
	case ipv4.Forwarding != nil || ipv6.Forwarding != nil:
		return "the leaf forwarding"
	}
	return ""
}

func (f *Feature) planMembers(v *plan.View, entry *tree.Node) {
	c := f.n.device.Decode(entry)
	if c.Bond == nil {
		return
	}
	_, planned := f.env.ConfiguredLinks.Get(v, c.Name)
	for _, name := range c.Bond.Members {
		if member, _ := f.env.ConfiguredLinks.Get(v, name); member.MemberOf != c.Name {
			continue // its own entry says why
		}
		outcome := feature.Outcome{Reason: f.refuseForeignMember(v, name, c.Name)}
		if !planned {
			outcome.Reason = fmt.Sprintf("bond %q cannot be made; see its reason", c.Name)
		}
		if outcome.Reason == "" {
			outcome = f.env.Install(v, dataplane.LinkMaster{Link: name, Master: c.Name})
		}
		f.outcomes.Put(v, name, outcome)
	}
}

// refuseForeignMember refuses a member that, whatever its entry says, is no free port in the kernel.
func (f *Feature) refuseForeignMember(v *plan.View, name, bond string) (reason string) {
	link, _ := f.env.KernelLinks.Get(v, name)
	notPorts := []dataplane.LinkKind{dataplane.Bond, dataplane.Bridge, dataplane.VLAN, dataplane.VRF}
	if !link.Ours && slices.Contains(notPorts, link.Kind) {
		return v.Refuse("member %q is a %s device; list only Ethernet ports", name, link.Kind)
	}
	if link.Master == "" || link.Master == bond {
		return ""
	}
	if master, ok := f.env.KernelLinks.Get(v, link.Master); ok && !master.Ours {
		return v.Refuse("member %q belongs to %q, which another program made; release it there, or remove the member",
			name, master.Name)
	}
	return ""
}

// bondHarm names what a change would do to a bond of ours that a session depends on, if anything.
func bondHarm(change feature.Proposal, was, will network.Link) string {
	key := dataplane.Link{Name: was.Name}.Key()
	before, _ := change.Before.Wanted().Get(key).(dataplane.Link)
	after, _ := change.After.Wanted().Get(key).(dataplane.Link)
	switch {
	case before.Kind != dataplane.Bond:
		return ""
	case after.Kind != dataplane.Bond:
		return "remove"
	case before.Bond.NeedsRestart(after.Bond):
		return "restart LACP on"
	case was.Carrier && !will.Carrier:
		return "leave too few working members in"
	}
	return ""
}
