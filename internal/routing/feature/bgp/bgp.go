// Package bgp plans BGP: what the speaker should be and say, and the forwarding
// that follows from what it hears.
//
// The RIB is here, not in the speaker. Routes arrive as facts, and pass through
// tables in this order:
//
//	received -> border -> import policy -> paths       by destination
//	                                       candidates  by VRF and prefix -> the kernel
//	                                       labelled    by prefix         -> labels
//	the winners, and our own routes -> offers -> export policy -> border -> advertised
//
// So what is advertised is what is forwarded, and a change of policy needs no
// new update from a neighbour.
package bgp

import (
	"net/netip"

	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/rpol"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/internal/routing/siddb"
)

// protocolName is that of our control-plane-protocol entry.
const protocolName = "bgp"

// A Feature is BGP.
type Feature struct {
	env      *feature.Env
	sidDB    *siddb.DB
	n        nodes
	policies *rpol.Definitions
	// speaker is nil unless the feature is driven.
	speaker Speaker
	// What other features do for this one.
	crossConnector CrossConnector
	connectedSID   ConnectedSIDFinder
	prefixLabels   []PrefixLabeler

	// Facts.
	received *plan.Table[RouteKey, *route.Path]
	sessions *plan.Table[route.Peer, Session]
	troubles *plan.Table[string, string]
	ready    plan.Cell[bool]
	caughtUp plan.Cell[bool]

	// From configuration. What every route reads is in a cell, which keeps no index of its readers.
	self         plan.Cell[identity]
	global       plan.Cell[global]
	groups       *plan.Table[string, group]
	peers        *plan.Table[route.Peer, peer]
	imports      *plan.Table[route.Peer, importer]
	siteRows     *plan.Table[route.RD, site]
	sitesByTable *plan.Table[uint32, site]
	sites        plan.Cell[sites]
	colors       plan.Cell[map[uint32]bool]
	audiences    plan.Cell[map[string]audience]
	instances    *plan.Table[string, Instance]
	classes      *plan.Table[route.Peer, int]

	// The RIB.
	paths      *plan.Table[route.Destination, *route.Path]
	candidates *plan.Table[place, candidate]
	underlay   *plan.Table[netip.Prefix, *route.Path]
	demands    *plan.Table[headend.PolicyID, demand]
	offers     *plan.Table[Subject, offer]
	advertised *plan.Table[Subject, Advertisement]

	// What the border of the SR domain has changed, by neighbour and by class.
	strippedIn  *plan.Table[route.Peer, borderRoute]
	strippedOut *plan.Table[int, borderRoute]

	// Labels and SIDs.
	labelled    *plan.Table[netip.Prefix, *route.Path]
	lsps        *plan.Table[netip.Prefix, lsp]
	indexes     *plan.Table[uint32, *route.Path]
	bindings    *plan.Table[netip.Prefix, binding]
	exits       plan.Cell[[]exit]
	peeringSIDs *plan.Table[string, exit]
	sidRequests *plan.Table[string, sidRequest]
	services    *plan.Table[string, service]
}

// New adds the rules that read configuration, import routes, and let others
// resolve through those of direct neighbours. It must follow the rules that define locators.
func New(env *feature.Env) *Feature {
	p := env.Planner
	rdKey := func(rd route.RD) plan.Key { return plan.NameKey(rd.String()) }
	prefixTextKey := func(prefix netip.Prefix) plan.Key { return plan.NameKey(prefix.String()) }
	f := &Feature{
		sidDB: siddb.New(env.Schema),
		env:   env, n: resolveNodes(env.Schema),
		received:     plan.NewTable[RouteKey, *route.Path](p, "received BGP routes", RouteKey.key),
		sessions:     plan.NewTable[route.Peer, Session](p, "BGP sessions", route.Peer.Key),
		troubles:     plan.NewTable[string, string](p, "troubles of the BGP speaker", plan.NameKey),
		ready:        plan.NewCell[bool](p, "ends of BGP's wait to advertise"),
		caughtUp:     plan.NewCell[bool](p, "ends of BGP's start-up"),
		self:         plan.NewCell[identity](p, "BGP identities"),
		global:       plan.NewCell[global](p, "BGP settings"),
		groups:       plan.NewTable[string, group](p, "peer groups", plan.NameKey),
		peers:        plan.NewTable[route.Peer, peer](p, "BGP neighbours", route.Peer.Key),
		imports:      plan.NewTable[route.Peer, importer](p, "import policies", route.Peer.Key),
		siteRows:     plan.NewTable[route.RD, site](p, "VPN sites", rdKey),
		sitesByTable: plan.NewTable[uint32, site](p, "VPN sites by table", plan.NumberKey),
		sites:        plan.NewCell[sites](p, "indexes of VPN sites"),
		colors:       plan.NewCell[map[uint32]bool](p, "authorised colours"),
		audiences:    plan.NewCell[map[string]audience](p, "export policies"),
		instances:    plan.NewTable[string, Instance](p, "BGP instances", plan.NameKey),
		classes:      plan.NewTable[route.Peer, int](p, "classes of BGP neighbours", route.Peer.Key),
		strippedIn: plan.NewTable[route.Peer, borderRoute](p,
			"BGP routes received across the border", route.Peer.Key),
		strippedOut: plan.NewTable[int, borderRoute](p, "BGP routes exported across the border", classKey),
		paths:       plan.NewTable[route.Destination, *route.Path](p, "BGP routes", route.Destination.Key),
		candidates:  plan.NewTable[place, candidate](p, "BGP routes to forward by", place.key),
		underlay:    plan.NewTable[netip.Prefix, *route.Path](p, "BGP routes to resolve through", plan.PrefixKey),
		demands:     plan.NewTable[headend.PolicyID, demand](p, "demands for policies", headend.PolicyID.Key),
		offers:      plan.NewTable[Subject, offer](p, "BGP routes to export", Subject.key),
		advertised:  plan.NewTable[Subject, Advertisement](p, "advertised BGP routes", Subject.key),
		labelled:    plan.NewTable[netip.Prefix, *route.Path](p, "labelled routes", plan.PrefixKey),
		lsps:        plan.NewTable[netip.Prefix, lsp](p, "labelled paths", plan.PrefixKey),
		indexes:     plan.NewTable[uint32, *route.Path](p, "label indexes", plan.NumberKey),
		bindings:    plan.NewTable[netip.Prefix, binding](p, "BGP labels", prefixTextKey),
		exits:       plan.NewCell[[]exit](p, "ways to peers"),
		peeringSIDs: plan.NewTable[string, exit](p, "peering SIDs", plan.NameKey),
		sidRequests: plan.NewTable[string, sidRequest](p, "requests for service SIDs", plan.NameKey),
		services:    plan.NewTable[string, service](p, "service SIDs", plan.NameKey),
	}
	f.policies = rpol.New(env, f.n.families)
	p.ForNode(f.n.global, f.planGlobal)
	p.ForNode(f.n.colors, f.planColors)
	p.ForEntry(f.n.group, f.planGroup)
	p.ForEntry(f.n.neighbor, f.planNeighbor)
	p.ForEntry(f.n.vrf, f.planSite)
	p.Once(f.indexSites)
	p.Once(f.planInstances)
	plan.ForKey(p, f.received, f.accept)
	plan.ForKey(p, f.underlay, f.planUnderlay)
	return f
}

// DefinePeeringSIDs adds the rule for the explicit ones. It must follow those that
// define the label blocks.
func (f *Feature) DefinePeeringSIDs(crossConnector CrossConnector) {
	f.crossConnector = crossConnector
	f.env.Planner.Once(f.planExits)
}

// LearnLabels adds the rules that allocate and install labels and peering SIDs. It
// must follow every rule that claims a label or a SID, and those behind its arguments.
func (f *Feature) LearnLabels(connectedSID ConnectedSIDFinder, prefixLabels ...PrefixLabeler) {
	f.connectedSID, f.prefixLabels = connectedSID, prefixLabels
	p := f.env.Planner
	p.Once(f.planPeeringSIDs)
	p.ForEntry(f.n.network, f.planNetwork)
	plan.ForKey(p, f.labelled, f.planLSP)
	plan.ForKey(p, f.lsps, f.planBinding)
}

// LearnPaths adds the rules that supply candidate paths. It must follow every
// rule that learns a label.
func (f *Feature) LearnPaths() {
	p := f.env.Planner
	plan.ForKey(p, f.paths, f.relay)
	plan.ForFirst(p, f.demands, f.planOnDemand)
}

// Forward adds the rules that install and advertise routes. It must follow the
// choice of policies' active paths, and precede the installation of SIDs.
func (f *Feature) Forward() {
	p := f.env.Planner
	p.ForEntry(f.n.advertisedPolicy, f.planAdvertisedPolicy)
	plan.ForPrefix(p, f.env.Routes, f.redistribute)
	plan.ForKey(p, f.candidates, f.install)
	plan.ForFirst(p, f.sidRequests, f.planService)
	plan.ForKey(p, f.offers, f.export)
}
