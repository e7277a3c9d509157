package isis

import (
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/yang/schema"
)

// FRR's limits on a label block.
const (
	smallestBlock = 2
	largestBlock  = 65535
)

// Names and keys become words of FRR's commands, and names also part of an XPath
// inside it. They are checked here, where an error need not repeat the key.
var (
	safeName = regexp.MustCompile(`^[A-Za-z0-9_.+@-]{1,64}$`)
	safeKey  = regexp.MustCompile(`^[!->@-{}~]{1,80}$`)
)

const safeNameCharacters = "letters, digits and characters of _.+@-"

// readInstance turns a control-plane-protocol into an instance without prefix SIDs.
func (f *Feature) readInstance(v *plan.View, entry *tree.Node) {
	if entry.Leaf(f.n.kind) != f.n.identity {
		return
	}
	n := &f.n.instance
	config := entry.Child(n.container)
	families := config.LeafList(n.family)
	routes := func(family string) bool {
		return len(families) == 0 || slices.Contains(families, schema.EnumValue(family))
	}
	in := &Instance{
		Name: entry.Leaf(f.n.name).String(), NET: strings.ToLower(config.Leaf(n.net).String()),
		Levels: levels(config.LeafOrDefault(n.level).String()), IPv4: routes("ipv4"), IPv6: routes("ipv6"),
		Key: config.Leaf(n.key).String(), Overload: config.LeafOrDefault(n.overload).Bool(),
		SegmentRouting: config.Child(n.srEnabled.Parent()).LeafOrDefault(n.srEnabled).Bool(),
	}
	switch locators := config.LeafList(n.locator); {
	case !safeName.MatchString(in.Name):
		v.Refuse("FRR cannot name an IS-IS instance %q; use up to 64 %s", in.Name, safeNameCharacters)
	case !entry.Leaf(f.n.vrf).IsZero():
		v.RefuseUnsupported("IS-IS runs only in the main table; remove the vrf")
	case !config.Leaf(n.key).IsZero() && !safeKey.MatchString(in.Key):
		v.Refuse("FRR cannot take this authentication-key; " +
			"use 1 to 80 printable ASCII characters other than space, | and ?")
	case len(locators) > 0 && !in.IPv6:
		v.Refuse("locator %q is an IPv6 prefix; add ipv6 to address-family", locators[0])
	case !in.SegmentRouting || f.readBlocks(v, in) == "":
		in.Interfaces, in.Locators = f.readInterfaces(v, config), f.readLocators(v, locators)
		f.configured.Put(v, struct{}{}, in)
	}
}

func levels(name string) Levels {
	for _, l := range []Levels{Level1, Level2} {
		if levelNames()[l] == name {
			return l
		}
	}
	return Level1 | Level2
}

// readBlocks gives FRR the SRGB, and the upper half of the SRLB's first range.
// Operators and our own allocations count from the bottom, so neither has to move.
func (f *Feature) readBlocks(v *plan.View, in *Instance) (refusal string) {
	srgb, srlb := f.env.SRGB.Get(v), f.env.SRLB.Get(v)
	switch {
	case len(srgb) == 0:
		return v.Refuse("segment-routing needs an SRGB, and none is configured; add a range under sr-mpls/srgb")
	case len(srgb) > 1 || srgb.Size() > largestBlock:
		return v.RefuseUnsupported("FRR cannot advertise the SRGB %s; use one range of at most %d labels",
			srgb, largestBlock)
	case len(srlb) == 0 || srlb[:1].Size() < 2*smallestBlock:
		return v.Refuse("segment-routing takes adjacency SIDs from the upper half of the SRLB's first range; "+
			"add one of at least %d labels under sr-mpls/srlb",
			2*smallestBlock)
	}
	share := min(srlb[:1].Size()/2, largestBlock)
	in.SRGB, in.SRLB = srgb[0], plan.Span{Low: srlb[0].High - share + 1, High: srlb[0].High}
	return ""
}

func (f *Feature) readInterfaces(v *plan.View, config *tree.Node) (links []Interface) {
	n := &f.n.link
	for entry := range config.List(n.list).All() {
		link := Interface{
			Name: entry.Leaf(n.name).String(), Metric: feature.Uint32(entry.LeafOrDefault(n.metric)),
			HelloInterval:   feature.Uint32(entry.LeafOrDefault(n.helloInterval)),
			HelloMultiplier: feature.Uint32(entry.LeafOrDefault(n.helloMultiplier)),
			Passive:         entry.LeafOrDefault(n.passive).Bool(),
			PointToPoint:    entry.LeafOrDefault(n.pointToPoint).Bool(),
		}
		link.Passive = link.Passive || link.Name == network.Loopback
		switch vrf := f.env.Link(v, link.Name).VRF.Name; {
		case !safeName.MatchString(link.Name):
			v.Refuse("FRR cannot run IS-IS on an interface named %q; rename it, using %s",
				link.Name, safeNameCharacters)
		case vrf != "":
			v.Refuse("interface %q is a port of VRF %q, and IS-IS runs only in the main table; "+
				"remove it from one of them", link.Name, vrf)
		case link.PointToPoint && link.Name == network.Loopback:
			v.Refuse("interface %q has no neighbour; remove its point-to-point", link.Name)
		default:
			links = append(links, link)
		}
	}
	return links
}

func (f *Feature) readLocators(r plan.Reader, names []schema.Value) (prefixes []netip.Prefix) {
	for _, name := range names {
		if locator, ok := f.env.Locators.Get(r, name.String()); ok && locator.Reason == "" {
			prefixes = append(prefixes, locator.Prefix)
		}
	}
	return prefixes
}

// planInstance completes the one instance, and sets aside the labels that FRR will take.
func (f *Feature) planInstance(v *plan.View) {
	var in *Instance
	for row := range f.configured.Rows(v, struct{}{}) {
		if in == nil {
			in = new(*row.Value)
			continue
		}
		v.RefuseAt(v.PathOf(row.Owner), tree.TagInvalidValue,
			"IS-IS instance %q is also configured, and there can be only one; remove one of the two", in.Name)
	}
	session := f.session.Get(v)
	block := network.IGPBlock{Span: session.srlb}
	if in != nil && in.SegmentRouting && f.mode == Manage && !session.foreign() {
		block = network.IGPBlock{Span: in.SRLB, Given: true}
		if session.Connected {
			in.SIDs = f.advertise(v, in.SRGB)
		}
	}
	f.env.IGPBlock.Put(v, block)
	f.wanted.Put(v, in)
	if in != nil {
		f.env.IGP.Put(v, network.IGP{Name: in.Name, Reason: f.notPushed(session.Session)})
	}
}

// foreign reports whether FRR runs an instance that we did not create.
func (s Session) foreign() bool { return s.Name != "" && !s.Ours }

// advertise returns the prefix SIDs that FRR can put on the wire. isisd installs
// the label of one that asks for no-php, so the plan that advertises it gives up ours.
func (f *Feature) advertise(v *plan.View, srgb plan.Span) (sids []network.ConnectedSID) {
	for sid := range f.env.ConnectedSIDs.Values(v) {
		if sid.Algorithm != 0 {
			continue
		}
		sids = append(sids, sid)
		if label := srgb.Low + sid.Index; sid.LastHop == network.NoPHP {
			f.env.IGPLabels.Put(v, label, network.Label{
				In: label, Prefix: sid.Prefix, Hops: []dataplane.LabelHop{{Link: network.Loopback}},
			})
		}
	}
	return sids
}
