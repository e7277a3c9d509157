package srv6

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/yang/schema"
)

// The metrics in a private table.
const (
	metricPrimary = 1 + iota
	metricBackup
)

type pathsConfig struct {
	Paths []pathConfig `yang:"paths/path"`
}

type pathConfig struct {
	Index       uint8      `yang:"path-index"`
	Link        string     `yang:"interface"`
	NextHop     netip.Addr `yang:"next-hop"`
	Table       *uint32    `yang:"table,optional"` // End.BM has none
	Weight      *uint32    `yang:"weight"`
	Role        string     `yang:"role"`
	BackupIndex *uint8     `yang:"backup-path-index"`
	OutSIDs     []struct {
		SID netip.Prefix `yang:"sid"`
	} `yang:"sid-list/out-sid"`
	Segments []struct {
		SID schema.Value `yang:"sid"` // a label for End.BM, and otherwise an address
	} `yang:"srconfd-srv6:segment"`
}

// A path is one entry of a SID's paths.
type path struct {
	network.SIDPath
	// table is where the next hop is looked up, or 0 if that is not given.
	table uint32
	// neighbor is zero for a path that follows the route to its first segment.
	neighbor network.Neighbor
}

func (p path) hasNextHop() bool { return p.Link != "" || p.Via.IsValid() }

// A pathSet is all of a SID's paths, and those of them that can be installed now.
type pathSet struct{ configured, usable []path }

func (s pathSet) encapsulates() bool {
	return slices.ContainsFunc(s.configured, func(p path) bool { return len(p.Segments) > 0 })
}

// plainNeighbor returns the one next hop that the kernel's own End.X or End.DX6
// would reach as configured. They ignore the interface, and know no VRF.
func (s pathSet) plainNeighbor() (netip.Addr, bool) {
	if len(s.configured) != 1 || len(s.usable) != 1 || s.encapsulates() {
		return netip.Addr{}, false
	}
	neighbor := s.usable[0].neighbor
	return neighbor.Addr, neighbor.OnSubnet && neighbor.Link.VRF.Name == ""
}

// crossConnects returns paths that each lead to a neighbour.
func (b *sidBuilder) crossConnects(configured []pathConfig) pathSet {
	paths := b.readPaths(configured)
	for _, p := range paths {
		// An interface alone suits a link on which every destination is a neighbour.
		if !p.Via.IsValid() && (p.Link == "" || len(paths) > 1 || len(p.Segments) > 0) {
			b.refuse("path %d of this %s has no next-hop; add one", p.Index, b.behavior.name)
		}
	}
	return b.resolve(paths)
}

// segmentLists returns paths that each have segments.
func (b *sidBuilder) segmentLists(configured []pathConfig) pathSet {
	paths := b.readPaths(configured)
	for _, p := range paths {
		switch {
		case len(p.Segments) == 0:
			b.refuse("path %d of this %s has no segments; list them under sid-list or as segment entries",
				p.Index, b.behavior.name)
		case !p.Via.IsValid() && (p.Link != "" || p.table != 0):
			b.refuse("path %d has an interface or a table but no next-hop; add one, "+
				"or remove them to follow the route to %s", p.Index, p.Segments[0])
		}
	}
	return b.resolve(paths)
}

// labelStacks returns paths that each have labels and a neighbour.
func (b *sidBuilder) labelStacks(configured []pathConfig) pathSet {
	paths := b.readPaths(configured)
	for _, p := range paths {
		switch {
		case len(p.Labels) == 0:
			b.refuse("path %d of this End.BM has no labels; list them as segment entries", p.Index)
		case !p.Via.IsValid():
			b.refuse("path %d of this End.BM has no next-hop; add one", p.Index)
		}
	}
	return b.resolve(paths)
}

func (b *sidBuilder) readPaths(configured []pathConfig) (paths []path) {
	for _, c := range configured {
		paths = append(paths, b.readPath(c))
	}
	for _, p := range paths {
		if !p.Protected {
			continue
		}
		i := slices.IndexFunc(paths, func(other path) bool { return other.Index == p.ProtectedBy })
		if i < 0 || p.ProtectedBy == p.Index {
			b.refuse("backup-path-index %d of path %d names no other path; add that path, or correct the index",
				p.ProtectedBy, p.Index)
			continue
		}
		paths[i].Backup = true
	}
	for i, p := range paths {
		paths[i].Primary = p.Primary || !p.Backup
	}
	switch {
	case len(paths) == 0:
		b.refuse("%s has nowhere to send packets; add a path under %s/paths", b.behavior.name, b.behavior.container)
	case !slices.ContainsFunc(paths, func(p path) bool { return p.Primary }):
		b.refuse("every path of this %s is a backup; give one the role PRIMARY or PRIMARY_AND_BACKUP", b.behavior.name)
	}
	return paths
}

func (b *sidBuilder) readPath(c pathConfig) path {
	p := path{SIDPath: network.SIDPath{Index: c.Index, Weight: 1, Link: c.Link, Via: c.NextHop}}
	p.Primary = c.Role == "PRIMARY" || c.Role == "PRIMARY_AND_BACKUP"
	p.Backup = c.Role == "BACKUP" || c.Role == "PRIMARY_AND_BACKUP"
	if c.BackupIndex != nil {
		p.Protected, p.ProtectedBy = true, *c.BackupIndex
	}
	b.wait(network.CheckNextHop(b.v, p.Link, p.Via))
	if c.Weight != nil {
		p.Weight = *c.Weight
	}
	if p.Weight == 0 {
		b.refuse("path %d has weight 0; use 1 or more, or give it the role BACKUP", p.Index)
	}
	if c.Table != nil {
		p.table = *c.Table
		b.checkTable("table", p.table)
	}
	for _, out := range c.OutSIDs {
		sid := out.SID
		if !sid.IsSingleIP() {
			b.refuse("segment %s of path %d is a prefix; write a SID with the length /128", sid, p.Index)
		}
		p.Segments = append(p.Segments, sid.Addr())
	}
	for _, segment := range c.Segments {
		if sid := segment.SID; sid.Addr().IsValid() {
			p.Segments = append(p.Segments, sid.Addr())
		} else {
			p.Labels = append(p.Labels, feature.Uint32(sid))
		}
	}
	for _, segment := range p.Segments {
		if !network.IsRoutable(segment) {
			b.refuse("segment %s of path %d cannot be routed; give a SID of the SR domain", segment, p.Index)
		}
	}
	if len(p.Segments) > 0 {
		p.Segments = b.env.CompressSIDs(b.v, p.Segments)
	}
	return p
}

// resolve finds the paths' neighbours. One that only lacks carrier stays usable,
// because the kernel passes over it, and returns to it, by itself.
func (b *sidBuilder) resolve(paths []path) pathSet {
	set := pathSet{configured: paths}
	b.checkDistinct(paths)
	if b.reason != "" {
		return set
	}
	var reason string
	for _, p := range paths {
		var waiting string
		if p.hasNextHop() {
			p.neighbor, waiting = b.findNeighbor(p)
			p.Link = p.neighbor.Link.Name
		} else if len(paths) > 1 {
			if _, ok := b.env.ResolveLive(b.v, dataplane.MainTable, network.Host(p.Segments[0])); !ok {
				waiting = fmt.Sprintf("no route other than a default leads to the first segment %s; "+
					"add one, or give the path a next-hop", p.Segments[0])
			}
		}
		reason = cmp.Or(reason, waiting)
		if waiting == "" {
			set.usable = append(set.usable, p)
			b.paths = append(b.paths, p.SIDPath)
		}
	}
	if len(set.usable) == 0 {
		b.wait(reason)
	}
	return set
}

func (b *sidBuilder) findNeighbor(p path) (neighbor network.Neighbor, reason string) {
	neighbor, reason = b.env.Neighbor(b.v, cmp.Or(p.table, dataplane.MainTable), p.Link, p.Via)
	if actual := neighbor.Link.VRF.Table; reason == "" && p.table != 0 && actual != p.table {
		reason = fmt.Sprintf("interface %q belongs to table %d, not %d; correct the path's table, "+
			"or the interface's vrf", neighbor.Link.Name, actual, p.table)
	}
	return neighbor, reason
}

// checkDistinct refuses two paths that are in use together and that the kernel could not tell apart.
func (b *sidBuilder) checkDistinct(paths []path) {
	for i, p := range paths {
		for _, other := range paths[:i] {
			sameNextHop := p.Via == other.Via && (p.Link == other.Link || p.Link == "" || other.Link == "")
			sameStart := len(p.Segments) > 0 && len(other.Segments) > 0 && p.Segments[0] == other.Segments[0]
			diverge := p.hasNextHop() != other.hasNextHop() || !sameNextHop && p.Primary == other.Primary
			switch {
			case sameStart && diverge:
				b.refuseUnsupported("paths %d and %d both begin with %s but leave by different ways, "+
					"and Linux picks the way by the first segment; "+
					"give them the same next-hop, or none", other.Index, p.Index, p.Segments[0])
			case sameNextHop && p.Primary == other.Primary && slices.Equal(p.Segments, other.Segments) &&
				slices.Equal(p.Labels, other.Labels):
				b.refuse("paths %d and %d are the same; keep one, and raise its weight", other.Index, p.Index)
			}
		}
	}
}

// encapsulate returns what a path does to a packet if it has segments.
func encapsulate(mode dataplane.Seg6Mode) func(path) dataplane.Encap {
	return func(p path) dataplane.Encap {
		if len(p.Segments) == 0 {
			return nil
		}
		return dataplane.Seg6{Mode: mode, Segments: p.Segments}
	}
}

// addPaths gives the SID a private table that sends all of one family along its paths.
func (b *sidBuilder) addPaths(paths pathSet, family netip.Prefix, encap func(path) dataplane.Encap) (table uint32) {
	table = b.newTable(b.name("paths"))
	b.addDefaults(paths, family, table, encap)
	b.routeFirstSegments(paths)
	return table
}

func (b *sidBuilder) addDefaults(paths pathSet, family netip.Prefix, table uint32, encap func(path) dataplane.Encap) {
	var routes []dataplane.Route
	for _, p := range paths.usable {
		hop := p.neighbor.Hop()
		if !p.hasNextHop() {
			// The packet is routed again on its first segment. This gateway only lets the hop share a route.
			hop = dataplane.Hop{Link: network.SIDLink, Via: loopAddress}
		} else if len(paths.configured) > 1 {
			b.add(dataplane.LinkSysctl(familyName(family), hop.Link, "ignore_routes_with_linkdown", 1))
		}
		if len(p.Labels) > 0 && hop.Via.Is4() {
			// For labelled packets, Linux takes an IPv4 neighbour in the mapped form of RFC 4798.
			hop.Via, hop.Onlink = netip.AddrFrom16(hop.Via.As16()), true
		}
		hop.Weight, hop.Encap = p.Weight, encap(p)
		routes = withHop(routes, dataplane.Route{Dst: family, Table: table, Metric: p.metric()}, hop)
	}
	for _, route := range routes {
		b.add(route)
	}
}

// routeFirstSegments makes the lookup of each path's first segment find the path's next hop.
func (b *sidBuilder) routeFirstSegments(paths pathSet) {
	for _, p := range paths.usable {
		if len(p.Segments) == 0 || !p.hasNextHop() {
			continue
		}
		if p.Via.Is4() {
			b.refuseUnsupported("path %d has segments and the IPv4 next-hop %s, "+
				"which Linux cannot send an IPv6 packet to; remove the segments", p.Index, p.Via)
		}
		route := dataplane.Route{Dst: network.Host(p.Segments[0]), Metric: p.metric()}
		sameKey := func(other dataplane.Route) bool { return other.Key() == route.Key() }
		if !slices.ContainsFunc(b.firstSegments, sameKey) {
			b.firstSegments = withHop(b.firstSegments, route, p.neighbor.Hop())
		}
	}
}

func (p path) metric() uint32 {
	if p.Primary {
		return metricPrimary
	}
	return metricBackup
}

// withHop adds a hop to the one of routes that has the key of route, or else to route.
func withHop(routes []dataplane.Route, route dataplane.Route, hop dataplane.Hop) []dataplane.Route {
	i := slices.IndexFunc(routes, func(other dataplane.Route) bool { return other.Key() == route.Key() })
	if i < 0 {
		i, routes = len(routes), append(routes, route)
	}
	routes[i].Hops = append(routes[i].Hops, hop)
	return routes
}

func familyName(prefix netip.Prefix) string {
	if prefix.Addr().Is4() {
		return "ipv4"
	}
	return "ipv6"
}
