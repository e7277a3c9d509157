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

func (f *Feature) planNeighbor(v *plan.View, entry *tree.Node) {
	c := feature.CursorAt(entry)
	p := peer{Neighbor: Neighbor{
		Addr: zoned(c.Leaf("neighbor-address")), Disabled: c.Text("enabled") == "false",
	}, peering: readPeering(v, c)}
	g, _ := f.peerGroups.Get(v, c.Text("peer-group"))
	p.peering.inherit(c.Text("peer-group"), g.peering)
	f.planPeer(v, p, layers{f.readPeer(v, c), g.layer, f.global.Get(v).layer})
}

// planCustomer plans a neighbour in a VRF. Of the global settings it has only
// graceful restart: the rest are about the provider's own sessions.
func (f *Feature) planCustomer(v *plan.View, vrf string, c feature.Cursor) {
	var own layer
	own.read(v, c, "peer-as", "auth-password-file", "port", "sr-domain")
	g, _ := f.peerGroups.Get(v, c.Text("peer-group"))
	if g.peering.enabled {
		v.Refuse("peer group %q has egress-peer-engineering, which is not for a VRF's neighbours; use another group",
			c.Text("peer-group"))
	}
	f.planPeer(v, peer{Neighbor: Neighbor{Addr: zoned(c.Leaf("address"))}, vrf: vrf},
		layers{own, g.layer, {leaves: f.global.Get(v).layer.leaves}})
}

func (f *Feature) planPeer(v *plan.View, p peer, ls layers) {
	self := f.self.Get(v)
	p.readSession(ls, self)
	p.outside = readBorder(ls, p.internal)
	in := importer{client: p.client, outside: p.outside}
	for _, family := range enabledFamilies(ls, p.Addr) {
		own, all := ls.forFamily(family)
		restart := own.leaf("graceful-restart/enabled")
		p.Families[family] = FamilySettings{Enabled: true, GracefulRestart: restart.IsZero() || restart.Bool()}
		p.Limits[family] = Limit{
			own.number("max-prefixes", 0), own.number("shutdown-threshold-pct", 0), own.number("restart-timer", 0),
		}
		p.exports[family], in.chains[family] = all.policy(outbound), f.chain(v, all.policy(inbound))
	}
	problem := needsGlobal
	if self.as != 0 {
		problem = cmp.Or(p.problem(in, f.global.Get(v).port != 0), p.ineffectiveSetting(ls))
	}
	if problem != "" {
		v.Refuse("neighbour %s: %s", p.Addr, problem)
		return
	}
	f.peers.Put(v, p.id(), p)
	f.imports.Put(v, p.id(), in)
}

func (p *peer) readSession(ls layers, self identity) {
	p.AS, p.Port = ls.number("peer-as", 0), uint16(ls.number("port", defaultPort)&0xffff)
	p.internal, p.client = p.AS == self.as, ls.leaf("route-reflector/route-reflector-client").Bool()
	p.Local, p.Passive = zoned(ls.leaf("transport/local-address")), ls.leaf("transport/passive-mode").Bool()
	p.ConnectRetry, p.HoldTime = ls.number("timers/connect-retry", defaultConnectRetry),
		ls.number("timers/hold-time", defaultHoldTime)
	p.Keepalive = ls.number("timers/keepalive-interval", p.HoldTime/3)
	p.AllowOwnAS, p.ReplacePeerAS = uint8(ls.number("as-path-options/allow-own-as", 0)&0xff),
		ls.leaf("as-path-options/replace-peer-as").Bool()
	if ls.leaf("ebgp-multihop/enabled").Bool() {
		p.TTL = uint8(ls.number("ebgp-multihop/multihop-ttl", 0xff) & 0xff)
	}
	p.GracefulRestart = ls.leaf("graceful-restart/enabled").Bool()
	if p.GracefulRestart {
		p.RestartTime, p.HelperOnly = ls.number("graceful-restart/restart-time",
			defaultRestartTime), ls.leaf("graceful-restart/helper-only").Bool()
	}
	// The two ways to give a key are inherited as one.
	for _, l := range ls {
		if p.Password == "" && p.PasswordFile == "" {
			p.Password, p.PasswordFile = Secret(l.leaves["auth-password"].String()),
				l.leaves["auth-password-file"].String()
		}
	}
	if cluster := ls.leaf("route-reflector/route-reflector-cluster-id"); p.client && cluster.Kind() == schema.KindAddr {
		p.ClusterID = cluster.Addr()
	} else if p.client && !cluster.IsZero() {
		p.ClusterID, _ = netip.AddrFromSlice(binary.BigEndian.AppendUint32(nil, feature.Uint32(cluster)))
	}
}

// enabledFamilies returns those of the first layer that lists any.
func enabledFamilies(ls layers, addr netip.Addr) (families []route.Family) {
	first := slices.IndexFunc(ls, func(l layer) bool { return len(l.families) > 0 })
	if first < 0 {
		return []route.Family{route.IPv4.For(addr)}
	}
	for family := range route.Families {
		own, _ := ls.forFamily(family)
		if _, listed := ls[first].families[family]; listed && own.leaf("enabled").Bool() {
			families = append(families, family)
		}
	}
	return families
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
func (p *peer) ineffectiveSetting(ls layers) string {
	has := func(ls layers, path string) bool { return !ls.leaf(path).IsZero() }
	itself, restartUnset := ls[:1], !has(ls, "graceful-restart/enabled")
	switch {
	case has(ls, "ebgp-multihop/multihop-ttl") && !has(ls, "ebgp-multihop/enabled"):
		return "multihop-ttl does nothing by itself; set ebgp-multihop/enabled too"
	case p.internal && p.TTL != 0 &&
		(has(itself, "ebgp-multihop/enabled") || has(itself, "ebgp-multihop/multihop-ttl")):
		return "ebgp-multihop is for external neighbours; remove it"
	case !p.client && has(itself, "route-reflector/route-reflector-cluster-id"):
		return "route-reflector-cluster-id is for a client; set route-reflector-client, or remove it"
	case restartUnset &&
		(has(itself, "graceful-restart/restart-time") || itself.leaf("graceful-restart/helper-only").Bool()):
		return "restart-time and helper-only do nothing by themselves; set graceful-restart/enabled too"
	}
	for family := range route.Families {
		own, _ := ls.forFamily(family)
		if _, listed := ls[0].families[family]; !listed && !p.Families[family].Enabled {
			continue // the rest is meant for the neighbours that have this family
		}
		switch {
		case !has(own, "max-prefixes") && (has(own, "restart-timer") || has(own, "shutdown-threshold-pct")):
			return "the restart-timer and shutdown-threshold-pct of " +
				container(family) + " do nothing by themselves; set max-prefixes too"
		case own.number("restart-timer", 1) == 0:
			return "the restart-timer of " + container(family) +
				" is 0; make it at least 1 second, or remove it to wait for a change of the limit"
		case restartUnset && own[:1].leaf("graceful-restart/enabled").Bool():
			return "a family's graceful-restart does nothing by itself; " +
				"set the neighbour's graceful-restart/enabled too"
		}
	}
	return ""
}
