package bgp

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/rpol"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/yang/schema"
)

const (
	defaultPort         = 179
	defaultConnectRetry = 30
	defaultHoldTime     = 90
	defaultRestartTime  = 120
	defaultMultihopTTL  = 255
	leastConnectRetry   = 2
	leastHoldTime       = 3

	needsGlobal = "BGP is not running; configure /bgp/global"
)

// A peer is a neighbour with all that it inherits.
type peer struct {
	Neighbor

	vrf              string
	internal, client bool
	outside          Border
	exports          [route.Families]policyRef
	peering          peering
}

func (p *peer) id() route.Peer { return route.Peer{VRF: p.vrf, Addr: p.Addr} }

// An importer is what a neighbour's routes depend on.
type importer struct {
	client  bool
	outside Border
	chains  [route.Families]rpol.Chain
}

type peerGroup struct {
	level   level
	peering peering
}

func (f *Feature) planGroup(v *plan.View, entry *tree.Node) {
	c := f.n.config.group.Decode(entry)
	g := peerGroup{level: f.readLevel(v, c.sessionConfig), peering: readPeering(v, c.Peering)}
	if len(g.peering.adjacencies) > 0 {
		v.Refuse("a peer-adjacency is a link to one neighbour; configure it on that neighbour, not on the group")
	}
	f.peerGroups.Put(v, c.Name, g)
}

func (f *Feature) planNeighbor(v *plan.View, entry *tree.Node) {
	c := f.n.config.neighbor.Decode(entry)
	p := peer{Neighbor: Neighbor{Addr: c.Addr, Disabled: !c.Enabled}, peering: readPeering(v, c.Peering)}
	g, _ := f.peerGroups.Get(v, c.Group)
	p.peering.inherit(c.Group, g.peering)
	f.planPeer(v, p, levels{f.readLevel(v, c.sessionConfig), g.level, f.global.Get(v).level})
}

// planCustomer plans a neighbour in a VRF. Of the global settings it has only
// graceful restart: the rest are about the provider's own sessions.
func (f *Feature) planCustomer(v *plan.View, vrf string, c customerConfig) {
	own := f.readLevel(v, sessionConfig{peerConfig: c.peerConfig})
	g, _ := f.peerGroups.Get(v, c.Group)
	if g.peering.enabled {
		v.Refuse("peer group %q has egress-peer-engineering, which is not for a VRF's neighbours; use another group",
			c.Group)
	}
	var fromGlobal level
	fromGlobal.Restart = f.global.Get(v).level.Restart
	f.planPeer(v, peer{Neighbor: Neighbor{Addr: c.Addr}, vrf: vrf}, levels{own, g.level, fromGlobal})
}

func (f *Feature) planPeer(v *plan.View, p peer, ls levels) {
	self := f.self.Get(v)
	p.readSession(ls.session(), self)
	in := importer{client: p.client, outside: p.outside}
	for _, family := range ls.enabledFamilies(p.Addr) {
		c := ls.family(family)
		p.Families[family] = FamilySettings{Enabled: true, GracefulRestart: valueOr(c.restart, true)}
		p.Limits[family] = Limit{
			Max:          valueOr(c.limit.Max, 0),
			WarnPercent:  uint32(valueOr(c.limit.WarnPercent, 0)),
			RestartAfter: c.limit.RestartAfter.or(0),
		}
		p.exports[family] = valueOr(c.exports, policyRef{})
		in.chains[family] = f.chain(v, valueOr(c.imports, policyRef{}))
	}
	problem := needsGlobal
	if self.as != 0 {
		listens := f.global.Get(v).port != 0
		problem = cmp.Or(p.problem(in, listens), p.ineffectiveSetting(ls), p.ineffectiveFamilySetting(ls))
	}
	if problem != "" {
		v.Refuse("neighbour %s: %s", p.Addr, problem)
		return
	}
	f.peers.Put(v, p.id(), p)
	f.imports.Put(v, p.id(), in)
}

// chain compiles the policies of one direction for one family.
func (f *Feature) chain(r plan.Reader, ref policyRef) rpol.Chain {
	return f.policies.Chain(r, ref.names, ref.rejects)
}

func (p *peer) readSession(c sessionConfig, self identity) {
	p.AS, p.Port = valueOr(c.PeerAS, 0), valueOr(c.Port, defaultPort)
	p.internal, p.client = p.AS == self.as, isTrue(c.Client)
	p.outside = readBorder(c.SRDomain, p.internal)
	p.Local, p.Passive = c.Local, isTrue(c.Passive)
	p.Password, p.PasswordFile = valueOr(c.Password, ""), valueOr(c.PasswordFile, "")
	p.ConnectRetry, p.HoldTime = c.ConnectRetry.or(defaultConnectRetry), c.HoldTime.or(defaultHoldTime)
	p.Keepalive = c.Keepalive.or(p.HoldTime / 3)
	p.AllowOwnAS, p.ReplacePeerAS = valueOr(c.AllowOwnAS, 0), isTrue(c.ReplacePeerAS)
	if isTrue(c.Multihop) {
		p.TTL = valueOr(c.TTL, defaultMultihopTTL)
	}
	p.GracefulRestart = isTrue(c.Restart.Enabled)
	if p.GracefulRestart {
		p.RestartTime = uint32(valueOr(c.Restart.Time, defaultRestartTime))
		p.HelperOnly = isTrue(c.Restart.HelperOnly)
	}
	if p.client {
		p.ClusterID = clusterID(c.ClusterID)
	}
}

// clusterID reads a leaf that is an address, a number or absent.
func clusterID(value schema.Value) netip.Addr {
	if value.IsZero() || value.Kind() == schema.KindAddr {
		return value.Addr()
	}
	id, _ := netip.AddrFromSlice(binary.BigEndian.AppendUint32(nil, feature.Uint32(value)))
	return id
}

// problem returns why the session can never work, or "".
func (p *peer) problem(in importer, listens bool) string {
	enabled := func(s FamilySettings) bool { return s.Enabled }
	switch {
	case p.Addr.IsUnspecified() || p.Addr.IsMulticast() || p.Addr.Is4In6():
		return "this is not a router's address; give a unicast one"
	case p.Addr.Is6() && p.Addr.IsLinkLocalUnicast() != (p.Addr.Zone() != ""):
		return "a link-local address, and no other, needs its interface as a zone; write it like fe80::1%eth0"
	case p.AS == 0:
		return "its AS is unknown; set peer-as here or in its peer group"
	case p.Local.IsValid() && p.Local.Is4() != p.Addr.Is4():
		return fmt.Sprintf("local-address %s is of the other IP version; correct it", p.Local)
	case p.Password != "" && p.PasswordFile != "":
		return "it has both auth-password and auth-password-file; remove one"
	case len(p.Password) > MaxPassword:
		return fmt.Sprintf("auth-password is too long; TCP-MD5 takes at most %d bytes", MaxPassword)
	case p.HoldTime < leastHoldTime:
		return fmt.Sprintf("hold-time is %d; make it at least %d seconds", p.HoldTime, leastHoldTime)
	case p.Keepalive == 0 || p.Keepalive >= p.HoldTime:
		return fmt.Sprintf("keepalive-interval is %d; make it at least 1, and less than the hold-time of %d",
			p.Keepalive, p.HoldTime)
	case p.ConnectRetry < leastConnectRetry:
		return fmt.Sprintf("connect-retry is %d; make it at least %d seconds", p.ConnectRetry, leastConnectRetry)
	case p.client && !p.internal:
		return "only an internal neighbour can be a route-reflector-client; correct peer-as, or remove that leaf"
	case p.ReplacePeerAS && p.internal:
		return "replace-peer-as is for external neighbours; remove it"
	case !slices.ContainsFunc(p.Families[:], enabled):
		return "none of its address families is enabled; set enabled to true in an afi-safi entry"
	case p.vrf != "" && (p.internal || p.Passive || slices.ContainsFunc(p.Families[route.IPv6+1:], enabled)):
		return "a VRF's neighbour must be external, not passive, " +
			"and have only unicast families; correct peer-as or its peer group"
	case p.Passive && !listens:
		return "it is in passive-mode, but listen-port is 0, so no session can begin; change one of them"
	}
	for _, chain := range in.chains {
		if slices.ContainsFunc(chain.Statements, func(s rpol.Statement) bool { return s.Edit.NextHopSelf }) {
			return "its import policy sets the next hop to SELF, which leads nowhere; use that on export"
		}
	}
	return ""
}

// ineffectiveSetting names a leaf that would have no effect for want of another, or returns "".
// Some are checked only on the neighbour itself, since a group's may be meant for other members.
func (p *peer) ineffectiveSetting(ls levels) string {
	all, itself := ls.session(), ls[0]
	switch {
	case all.TTL != nil && all.Multihop == nil:
		return "multihop-ttl does nothing by itself; set ebgp-multihop/enabled too"
	case p.internal && p.TTL != 0 && (itself.Multihop != nil || itself.TTL != nil):
		return "ebgp-multihop is for external neighbours; remove it"
	case !p.client && !itself.ClusterID.IsZero():
		return "route-reflector-cluster-id is for a client; set route-reflector-client, or remove it"
	case all.Restart.Enabled == nil && (itself.Restart.Time != nil || isTrue(itself.Restart.HelperOnly)):
		return "restart-time and helper-only do nothing by themselves; set graceful-restart/enabled too"
	}
	return ""
}

// ineffectiveFamilySetting is [peer.ineffectiveSetting] for the leaves of afi-safi entries.
func (p *peer) ineffectiveFamilySetting(ls levels) string {
	restartUnset := ls.session().Restart.Enabled == nil
	for family := range route.Families {
		own, listed := ls[0].byFamily[family]
		if !listed && !p.Families[family].Enabled {
			continue // the rest is meant for the neighbours that have this family
		}
		switch limit := ls.family(family).limit; {
		case limit.Max == nil && (limit.RestartAfter != "" || limit.WarnPercent != nil):
			return fmt.Sprintf("the restart-timer and shutdown-threshold-pct of %s do nothing by themselves; "+
				"set max-prefixes too", container(family))
		case limit.RestartAfter.or(1) == 0:
			return fmt.Sprintf("the restart-timer of %s is 0; make it at least 1 second, "+
				"or remove it to wait for a change of the limit", container(family))
		case restartUnset && isTrue(own.Restart):
			return "a family's graceful-restart does nothing by itself; " +
				"set the neighbour's graceful-restart/enabled too"
		}
	}
	return ""
}
