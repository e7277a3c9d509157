package bgp

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A CrossConnector defines an SRv6 SID that sends packets along the
// paths, or routes them if there is none.
type CrossConnector func(v *plan.View, locator network.Locator, sid netip.Addr, paths []network.SIDPath) network.SID

// defineExplicit files an explicit SID among those of configuration.
func (f *Feature) defineExplicit(v *plan.View, e *peeringSID) {
	if e.isSRv6() {
		f.env.SIDs.Put(v, e.explicit.Addr, f.bindSID(v, e, e.explicit.Addr))
	} else {
		e.reason = f.env.CheckLocalLabel(v, e.explicit.Label)
		if e.reason == "" {
			f.env.Labels.Put(v, e.explicit.Label, e.bindLabel(e.explicit.Label))
		}
	}
}

// allocateDynamic chooses the value of a dynamic SID, and installs it.
func (f *Feature) allocateDynamic(v *plan.View, e *peeringSID) {
	if e.isSRv6() {
		var sid netip.Prefix
		sid, e.reason = f.env.AllocateSID(v, e.locator, e.name)
		if sid.IsValid() {
			f.env.DynamicSIDs.Put(v, sid.Addr(), f.bindSID(v, e, sid.Addr()))
		}
		return
	}
	var in uint32
	in, e.reason = f.env.AllocateLabel(v, e.name)
	if e.reason == "" {
		label := e.bindLabel(in)
		e.reason = f.env.Want(v, dataplane.Label{In: in, Hops: label.Hops})
		if e.reason == "" {
			f.env.LearnedLabels.Put(v, in, label)
		}
	}
}

func (e *peeringSID) bindLabel(in uint32) network.Label {
	hops := e.hops
	if len(hops) == 0 {
		hops = []dataplane.LabelHop{{Link: network.Loopback}}
	}
	e.sid, e.entries = headend.LabelSegment(in), []dataplane.Entry{dataplane.Label{In: in, Hops: hops}}
	return network.Label{In: in, Hops: hops}
}

func (f *Feature) bindSID(v *plan.View, e *peeringSID, addr netip.Addr) network.SID {
	const mostPaths = 255 // the model numbers them with a byte
	var paths []network.SIDPath
	for i, hop := range e.hops[:min(len(e.hops), mostPaths)] {
		paths = append(paths, network.SIDPath{
			Index: uint8((i + 1) & 0xff), Primary: true, Weight: max(hop.Weight, 1), Link: hop.Link, Via: hop.Via,
		})
	}
	locator, _ := f.peeringLocator(v, *e)
	sid := f.crossConnector(v, locator, addr, paths)
	sid.Owner, sid.Instance = network.OwnerBGP, e.name
	e.sid, e.entries, e.reason = headend.Segment{Addr: addr}, sid.Entries, sid.Reason
	return sid
}

// planPeeringSIDs gives the dynamic ones their values, and exports all by BGP-LS.
func (f *Feature) planPeeringSIDs(v *plan.View) {
	sids := slices.Clone(f.definedSIDs.Get(v))
	for i := range sids {
		if e := &sids[i]; e.explicit.IsZero() && e.reason == "" {
			f.allocateDynamic(v, e)
		}
		f.peeringSIDs.Put(v, sids[i].name, sids[i])
	}
	f.addLinkStateExports(v, slices.DeleteFunc(sids, func(e peeringSID) bool {
		return e.reason != "" || len(e.usable(e.primary)) == 0
	}))
}

// addLinkStateExports describes the SIDs that are up. Labels and adjacency SIDs go with
// a link (RFC 9086); the SRv6 SID of a peer or a set is a route of its own, which
// lists the peers (RFC 9514, section 7.2).
func (f *Feature) addLinkStateExports(v *plan.View, sids []peeringSID) {
	self, routes := f.self.Get(v), map[route.PeeringLink][]route.PeeringSID{}
	for _, e := range sids {
		session, _ := f.sessions.Get(v, route.Peer{Addr: e.peer})
		if session.State != Established {
			continue // a set too, which is listed with its members
		}
		p, _ := f.peers.Get(v, session.Peer)
		link := route.PeeringLink{
			LocalAS: self.as, LocalID: self.id, RemoteAS: p.AS,
			RemoteID: session.ID, Remote: cmp.Or(e.firstHop, e.peer),
		}
		if link.Remote == e.peer {
			link.Local = session.Local
		}
		for _, listed := range sids {
			isItsSet := listed.kind == route.PeerSet && listed.set == e.set && e.kind == route.PeerNode
			if listed.name != e.name && !isItsSet {
				continue
			}
			key, sid := link, route.PeeringSID{Kind: listed.kind, SID: listed.sid}
			if listed.isSRv6() && listed.kind != route.PeerAdjacency {
				key, sid.PeerAS, sid.PeerID = route.PeeringLink{
					LocalAS: self.as, LocalID: self.id, SID: listed.sid.Addr,
				}, p.AS, session.ID
			}
			routes[key] = append(routes[key], sid)
		}
	}
	for link, sids := range routes {
		slices.SortStableFunc(sids, func(a, b route.PeeringSID) int { return cmp.Compare(a.Kind, b.Kind) })
		path := originate(route.Destination{Family: route.LinkState, Name: link.String()})
		path.Link, path.Peering = &link, sids
		f.addExport(v, exportCandidate{path: path})
	}
}
