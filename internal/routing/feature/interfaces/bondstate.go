package interfaces

import (
	"cmp"
	"fmt"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

type lacpState struct {
	Key           *uint16       `yang:"key"`
	PartnerSystem string        `yang:"partner-system"`
	PartnerKey    *uint16       `yang:"partner-key"`
	Members       []memberState `yang:"member"`
}

type memberState struct {
	Name         string `yang:"name"`
	Collecting   bool   `yang:"collecting"`
	Distributing bool   `yang:"distributing"`
	Reason       string `yang:"reason"`
}

// lacpState describes an LACP bond, whoever made it. Its entry in running may be nil.
func (f *Feature) lacpState(s feature.Snapshot, bond dataplane.LinkState, config *tree.Node) *lacpState {
	if !bond.Bond.IsLACP() {
		return nil
	}
	lacp := &lacpState{Members: f.missingMembers(s, config)}
	if bond.Aggregator.ID != 0 {
		lacp.Key = &bond.Aggregator.Key
	}
	for _, name := range f.lowerLinks(s.Plan, bond.Name) {
		link, _ := f.env.KernelLinks.Get(s.Plan, name)
		lacp.Members = append(lacp.Members, memberState{
			Name: name, Reason: whyNotAggregated(link, bond),
			Collecting: bond.Up && link.Member.Collecting, Distributing: bond.Up && link.Member.Distributing,
		})
		// Linux remembers a partner that has gone.
		if link.Member.HasPartner && bond.Up && bond.Aggregator.PartnerSystem != "" {
			lacp.PartnerSystem, lacp.PartnerKey = bond.Aggregator.PartnerSystem, &bond.Aggregator.PartnerKey
		}
	}
	return lacp
}

// missingMembers describes the members that a bond's entry lists, but that are not in it.
func (f *Feature) missingMembers(s feature.Snapshot, config *tree.Node) (missing []memberState) {
	if config == nil {
		return nil
	}
	c := f.n.device.Decode(config)
	if c.Bond == nil {
		return nil
	}
	for _, name := range c.Bond.Members {
		if link, _ := f.env.KernelLinks.Get(s.Plan, name); link.Master != c.Name {
			reason := cmp.Or(f.whyNotWorking(s, name), f.whyMemberIdles(s.Plan, name, c.Name))
			missing = append(missing, memberState{Name: name, Reason: reason})
		}
	}
	return missing
}

// whyMemberIdles returns why a configured member does not carry its share, or "".
func (f *Feature) whyMemberIdles(state *plan.State, name, bond string) string {
	link, _ := f.env.KernelLinks.Get(state, name)
	master, _ := f.env.KernelLinks.Get(state, bond)
	if link.Master != bond {
		return fmt.Sprintf("member %q has yet to join bond %q", name, bond)
	}
	if _, disabled := f.bonds.disabled.Get(state, bond); disabled {
		return ""
	}
	return whyNotAggregated(link, master)
}

// whyNotAggregated returns why a link that is in an LACP bond does not carry its share, or "".
func whyNotAggregated(link, bond dataplane.LinkState) string {
	m := link.Member
	switch {
	case !link.Up:
		return fmt.Sprintf("member %q is down; enable it", link.Name)
	case !link.Carrier:
		return fmt.Sprintf("member %q has no carrier; check the cable and the other end", link.Name)
	case !bond.Up:
		return fmt.Sprintf("bond %q is down; enable it", bond.Name)
	case m.Distributing && link.MTU < bond.MTU:
		return fmt.Sprintf("member %q has the MTU %d, and loses longer packets of bond %q; set it back to %d",
			link.Name, link.MTU, bond.Name, bond.MTU)
	case m.Distributing:
		return ""
	case !m.Eligible:
		return fmt.Sprintf("member %q reports no speed or duplex, which LACP needs; set them with ethtool", link.Name)
	case !m.HasPartner && bond.Bond.Passive:
		return fmt.Sprintf("no LACP partner speaks on member %q; make one end active", link.Name)
	case !m.HasPartner:
		return fmt.Sprintf("no LACP partner answers on member %q; turn LACP on at the other end", link.Name)
	case bond.Aggregator.PartnerSystem != "" && m.Aggregator != bond.Aggregator.ID:
		return fmt.Sprintf("member %q differs in partner, key or speed from those that bond %q uses; "+
			"check the cabling, and that the other end has them in one group", link.Name, bond.Name)
	case !m.PartnerInSync:
		return fmt.Sprintf("the LACP partner has not accepted member %q; check its group at the other end", link.Name)
	}
	return fmt.Sprintf("member %q is still negotiating with its LACP partner", link.Name)
}
