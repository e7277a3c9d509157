// Package interfaces configures links, bonds, addresses and VRFs (RFC 8343 and
// RFC 8344), and shows every kernel link in operational.
package interfaces

import (
	"time"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A Feature is interfaces and VRFs.
type Feature struct {
	env *feature.Env
	n   nodes
	// outcomes is what each configured interface and VRF came to, for state.
	outcomes *plan.Table[string, feature.Outcome]
	// ports and vlans hold the kernel's links by their master, and by their parent.
	ports, vlans *plan.Table[string, string]

	bonds      bondTables
	isolation  isolationTables
	forwarding forwardingTables
	started    time.Time
}

// New adds the rules for links, which every other feature builds on.
func New(env *feature.Env) *Feature {
	p := env.Planner
	f := &Feature{
		env:      env,
		n:        resolveNodes(env.Schema),
		outcomes: plan.NewTable[string, feature.Outcome](p, "interface outcomes", plan.NameKey),
		ports:    plan.NewTable[string, string](p, "ports", plan.NameKey),
		vlans:    plan.NewTable[string, string](p, "VLANs", plan.NameKey),

		bonds:      newBondTables(p),
		isolation:  newIsolationTables(p),
		forwarding: newForwardingTables(p),
		started:    time.Now(),
	}
	p.ForEntry(f.n.vrf.list, f.planVRF).Writes(f.outcomes, env.ConfiguredLinks, env.VRFs, env.VRFsByTable)
	plan.ForKey(p, env.KernelLinks, f.adoptVRF).Writes(env.VRFsByTable)
	plan.ForKey(p, env.KernelLinks, f.noteLayers).Writes(f.ports, f.vlans)
	p.ForEntry(f.n.list, f.noteBond).Writes(f.bonds.byMember, f.bonds.disabled)
	p.ForEntry(f.n.list, f.planLink).
		Reads(f.bonds.byMember, f.bonds.disabled, env.KernelLinks, env.VRFs).
		Writes(f.outcomes, env.ConfiguredLinks, env.IPv6Forwarding)
	p.ForEntry(f.n.list, f.planMembers).
		Reads(env.LinkInputs()).
		Writes(f.outcomes)
	return f
}

// PlanAddresses adds the rules for addresses. They read links, and so must
// follow every rule that configures one.
func (f *Feature) PlanAddresses() {
	env, p := f.env, f.env.Planner
	p.ForEntry(f.n.list, f.checkParents).Reads(env.ConfiguredLinks)
	for _, family := range []*familyNodes{&f.n.ipv4, &f.n.ipv6} {
		p.ForEntry(family.address, f.planAddress(family)).
			Reads(env.LinkInputs()).
			Writes(f.isolation.inside, f.isolation.outside, f.outcomes, env.OwnAddresses, env.Routes, env.Subnets)
	}
	plan.ForKey(p, env.KernelAddresses, f.noteKernelAddress).
		Reads(env.LinkInputs()).
		Writes(f.isolation.inside, f.isolation.outside, env.OwnAddresses)
	p.Once(f.decideIsolation).
		Reads(env.VRFs).
		Writes(f.isolation.on)
	plan.ForFirst(p, f.isolation.outside, f.hideAddress).Reads(f.isolation.on)
	plan.ForFirst(p, f.isolation.inside, f.admitSharedAddress).
		Reads(f.isolation.on, f.isolation.outside)
	plan.ForKey(p, env.KernelLinks, f.exemptVRF).Reads(f.isolation.on)
	plan.ForKey(p, env.VRFs, f.confineLabelled)
}

// PlanForwarding adds the rules that turn IPv6 forwarding on. They must follow
// every rule that asks for that.
func (f *Feature) PlanForwarding() {
	env, p := f.env, f.env.Planner
	p.Once(f.planIPv6Forwarding).
		Reads(env.IPv6Forwarding).
		Writes(f.forwarding.on)
	p.Once(f.noteAdvertisedRoutes).
		Reads(env.Routes).
		Writes(f.forwarding.advertised)
	plan.ForKey(p, env.KernelAddresses, f.noteAdvertisedAddress).Writes(f.forwarding.advertised)
	plan.ForKey(p, env.KernelLinks, f.keepAcceptingAdvertisements).
		Reads(f.forwarding.advertised, f.forwarding.on)
}

// PhysicalLinks lists the interfaces that a change adds and that we do not
// create. A dataplane that simulates its links is told of these.
func (f *Feature) PhysicalLinks(before, after *tree.Node) (names []string) {
	old, fresh := feature.ConfiguredEntries(before, f.n.list), feature.ConfiguredEntries(after, f.n.list)
	vrfs := feature.ConfiguredEntries(after, f.n.vrf.list)
	for _, entry := range tree.DiffList(old, fresh) {
		if entry == nil || vrfs.Get(entry.Key()) != nil {
			continue
		}
		if c := f.n.device.Decode(entry); c.Type != f.n.loopbackType && c.Parent == nil && c.Bond == nil {
			names = append(names, c.Name)
		}
	}
	return names
}
