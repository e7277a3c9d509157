package srv6

import (
	"fmt"
	"slices"
	"strings"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A bridgeDomain is a Linux bridge whose ports are the configured ones and some
// veths, through which frames pass to and from the SR domain.
type bridgeDomain struct {
	table  uint32
	bridge string
	ports  []string
	// vlans holds those of all its ports. With none, tags mean nothing to it.
	vlans []uint16
	// entrance is the link on which SIDs send their frames in.
	entrance string
	// oneRemote is set if it has just one, which then shares the entrance.
	oneRemote bool
	outcome   feature.Outcome
}

// linkPool numbers the links of bridge domains, whose names have no room for more.
const linkPool plan.Pool = "srv6-link"

// newLinkStem returns the start of the names of an owner's links, which a letter ends.
func newLinkStem(v *plan.View, owner string) (stem, reason string) {
	const most = 999_999
	number, ok := v.Allocate(linkPool, owner, []plan.Span{{Low: 1, High: most}}, nil)
	if !ok {
		return "", v.Refuse("there are more than %d bridge domains and remotes; remove some", most)
	}
	return fmt.Sprintf("%sb%d", network.LinkPrefix, number), ""
}

// claimBridgePorts files each port, so that one in two domains comes to light.
func (f *Feature) claimBridgePorts(v *plan.View, entry *tree.Node) {
	n := &f.n.bridge
	for port := range entry.List(n.port).All() {
		f.bridgePorts.Put(v, port.Leaf(n.link).String(), feature.Uint32(entry.Leaf(n.table)))
	}
}

func (f *Feature) planBridgeDomain(v *plan.View, entry *tree.Node) {
	domain := bridgeDomain{table: feature.Uint32(entry.Leaf(f.n.bridge.table))}
	entries, reason := f.bridgePortEntries(v, entry, &domain)
	if reason == "" && !f.env.SRv6.Get(v).Enabled {
		reason = network.SRv6Disabled
	}
	var stem string
	if reason == "" {
		stem, reason = newLinkStem(v, fmt.Sprintf("bridge/%d", domain.table))
	}
	domain.outcome.Reason = reason
	if reason == "" {
		domain.bridge = stem
		for _, port := range domain.ports {
			entries = append(entries, dataplane.LinkMaster{Link: port, Master: domain.bridge})
		}
		// A SID does not say which remote a frame is from, so only a lone remote's
		// addresses can be learned. It shares the entrance, and gets back what they are sent.
		domain.oneRemote = entry.List(f.n.bridge.remote).Len() == 1
		var veth []dataplane.Entry
		veth, domain.entrance = domain.attach(stem, dataplane.BridgePort{
			NoLearning: !domain.oneRemote, NoFlood: !domain.oneRemote,
		})
		domain.outcome = f.env.Install(v, slices.Concat(
			[]dataplane.Entry{
				dataplane.Link{Name: domain.bridge, Kind: dataplane.Bridge, VLANFiltering: len(domain.vlans) > 0},
				dataplane.LinkUp{Link: domain.bridge, Up: true},
			},
			withoutIP(domain.bridge), entries, veth)...)
	}
	f.bridges.Put(v, domain.table, domain)
}

// bridgePortEntries notes the ports and their VLANs in the domain, and returns the entries for the VLANs.
func (f *Feature) bridgePortEntries(
	v *plan.View, entry *tree.Node, domain *bridgeDomain,
) (entries []dataplane.Entry, refusal string) {
	n := &f.n.bridge
	var untagged string
	for port := range entry.List(n.port).All() {
		link := f.env.Link(v, port.Leaf(n.link).String())
		first, _ := f.bridgePorts.Get(v, link.Name)
		configured, _ := f.env.ConfiguredLinks.Get(v, link.Name)
		switch {
		case link.VRF.Name != "":
			return nil, v.Refuse("port %q belongs to VRF %q; a link is either routed or bridged, "+
				"so remove it from one of the two", link.Name, link.VRF.Name)
		case link.Name == network.Loopback:
			return nil, v.Refuse("port %q is the kernel's loopback, which cannot be bridged; "+
				"name an Ethernet or VLAN interface", link.Name)
		case configured.HasAddress:
			return nil, v.Refuse("port %q has an IP address, which the bridge would cut off; "+
				"a link is either routed or bridged, so remove the address or the port", link.Name)
		case first != domain.table:
			return nil, v.Refuse("port %q is already in bridge-domain %d; "+
				"remove it there, or use a VLAN interface for each", link.Name, first)
		case !port.Has(n.vlan):
			untagged = link.Name
		}
		domain.ports = append(domain.ports, link.Name)
		for _, value := range port.LeafList(n.vlan) {
			vlan := uint16(value.Uint())
			domain.vlans, entries = append(domain.vlans, vlan),
				append(entries, dataplane.BridgeVLAN{Link: link.Name, VLAN: vlan})
		}
	}
	if untagged != "" && len(domain.vlans) > 0 {
		return nil, v.Refuse("port %q has no vlan but other ports have, "+
			"so it would carry nothing; give it one, or remove theirs", untagged)
	}
	slices.Sort(domain.vlans)
	domain.vlans = slices.Compact(domain.vlans)
	return entries, ""
}

// attach returns a veth whose one end is a port of the bridge, and whose outer
// end faces the SR domain. These ports are isolated from one
// another, so that no frame from one remote goes on to the next (split horizon).
func (d bridgeDomain) attach(stem string, options dataplane.BridgePort) (entries []dataplane.Entry, outer string) {
	port, outer := stem+"p", stem+"x"
	options.Link, options.Isolated = port, true
	entries = append(vethPair(port, outer), dataplane.LinkMaster{Link: port, Master: d.bridge}, options,
		dataplane.LinkSysctl("ipv6", port, "disable_ipv6", 1))
	for _, vlan := range d.vlans {
		entries = append(entries, dataplane.BridgeVLAN{Link: port, VLAN: vlan})
	}
	return append(entries, withoutIP(outer)...), outer
}

// withoutIP keeps this host out of a customer's network, and the customer out of this host.
func withoutIP(link string) []dataplane.Entry {
	const neverAnswer = 8
	return []dataplane.Entry{
		dataplane.LinkSysctl("ipv6", link, "disable_ipv6", 1),
		dataplane.LinkSysctl("ipv4", link, "forwarding", 0),
		dataplane.LinkSysctl("ipv4", link, "arp_ignore", neverAnswer),
		dataplane.Filter{
			Chain: dataplane.ChainInput, Name: "bridged/" + link,
			Match: dataplane.Match{In: link}, Verdict: dataplane.Drop,
		},
	}
}

// intoBridge is End.DX2 into the bridge domain that the SID names.
func (r *recipe) intoBridge() (domain bridgeDomain, ok bool) {
	leaf := r.behavior.n.table
	table := feature.Uint32(r.parameters.Leaf(leaf))
	domain, ok = r.bridges.Get(r.v, table)
	if !ok {
		r.refuse("%s %d names no bridge domain; add one with that table under /routing/srv6/bridge-domains",
			leaf.Name(), table)
		return domain, false
	}
	r.wait(domain.outcome.Reason)
	r.action = dataplane.Seg6Local{Action: dataplane.EndDX2, OutLink: domain.entrance}
	for i, port := range domain.ports[:min(len(domain.ports), maxPaths)] {
		r.paths = append(r.paths, network.SIDPath{Index: uint8(i + 1), Frames: true, Link: port})
	}
	return domain, true
}

// maxPaths is as many as a path-index can number.
const maxPaths = 255

func (r *recipe) endDT2U() { r.intoBridge() }

func (r *recipe) endDX2V() {
	if domain, ok := r.intoBridge(); ok && len(domain.vlans) == 0 {
		r.refuse("End.DX2V picks a port by VLAN, but no port of bridge-domain %d has a vlan; "+
			"add them, or use End.DT2U", domain.table)
	}
}

func (r *recipe) endDT2M() {
	domain, ok := r.intoBridge()
	if !ok || r.pathEntries().IsEmpty() {
		return
	}
	n := &r.behavior.n.path
	var listed []string
	r.paths = nil
	for entry := range r.pathEntries().All() {
		port := entry.Leaf(n.port).String()
		listed, r.paths = append(listed, port), append(r.paths, network.SIDPath{
			Index: uint8(entry.Leaf(n.index).Uint()), Frames: true, Link: port,
		})
	}
	if !slices.Equal(slices.Sorted(slices.Values(listed)), slices.Sorted(slices.Values(domain.ports))) {
		r.refuseUnsupported("a Linux bridge floods to all of its ports, "+
			"which in bridge-domain %d are [%s], but the paths list [%s]; list them all, or none",
			domain.table, strings.Join(domain.ports, " "), strings.Join(listed, " "))
	}
}
