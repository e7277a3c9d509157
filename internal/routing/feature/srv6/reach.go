package srv6

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// The kernel holds a SID or a remote whether or not its packets can go on, and
// resumes by itself when they can. So these checks are made when state is read,
// and a route or a link that comes and goes plans nothing again.

// whyDropped returns why a SID that is in the kernel loses all its packets on this node, or "".
func (f *Feature) whyDropped(s feature.Snapshot, sid network.SID) string {
	if sid.Owner == network.OwnerPolicy {
		if policy, _ := f.env.HeadEnd.Policies.Get(s.Plan, sid.Instance); !policy.Up() {
			return headend.BoundPolicyDown
		}
	}
	for _, entry := range sid.Entries {
		if route, ok := entry.(dataplane.Route); ok && route.Dst == sid.Prefix {
			if reason := f.env.Shadowed(s.Plan, s.Status, route); reason != "" {
				return reason
			}
		}
	}
	for _, table := range lookupTables(sid.Entries) {
		if reason := f.emptyTable(s.Plan, table); reason != "" {
			return reason
		}
	}
	return noneWorks(sid.Paths, func(p network.SIDPath) string {
		switch {
		case p.Link != "":
			return f.env.Link(s.Plan, p.Link).Dead()
		case len(p.Segments) > 0:
			return f.unreachable(s, p.Segments[0])
		}
		return ""
	})
}

// noneWorks returns the first of the choices' reasons if they all have one, and otherwise "".
func noneWorks[T any](choices []T, whyNot func(T) string) (first string) {
	for _, choice := range choices {
		reason := whyNot(choice)
		if reason == "" {
			return ""
		}
		first = cmp.Or(first, reason)
	}
	return first
}

// lookupTables returns the tables that entries send packets to. Some may be 0.
func lookupTables(entries []dataplane.Entry) (tables []uint32) {
	for _, entry := range entries {
		switch entry := entry.(type) {
		case dataplane.Rule:
			tables = append(tables, entry.Table)
		case dataplane.Route:
			for _, hop := range entry.Hops {
				action, _ := hop.Encap.(dataplane.Seg6Local)
				tables = append(tables, cmp.Or(action.VRFTable, action.Table))
			}
		}
	}
	return tables
}

// emptyTable returns why a table that configuration names can route nothing, or "".
func (f *Feature) emptyTable(state *plan.State, table uint32) string {
	if table == 0 || table == dataplane.MainTable || f.env.Reserved.Tables().Contains(table) {
		return ""
	}
	if vrf, ok := f.env.VRFsByTable.Get(state, table); ok {
		if device, exists := f.env.KernelLinks.Get(state, vrf.Name); exists && !device.Up {
			return fmt.Sprintf("VRF %q, which has table %d, is down; bring it up", vrf.Name, table)
		}
		return ""
	}
	for range f.env.Routes.Scan(state, table) {
		return ""
	}
	return fmt.Sprintf("no VRF uses table %d, and it holds no route; "+
		"add a VRF under /routing/vrfs, or correct the table", table)
}

// unreachable returns why the main table loses a packet that we address to a SID, or "".
func (f *Feature) unreachable(s feature.Snapshot, sid netip.Addr) string {
	route, found := f.routeTo(s, sid)
	if locator, local := f.env.LocatorOf(s.Plan, sid); local && route.Dst.Bits() <= locator.Prefix.Bits() {
		requests := f.requests(s.Plan, sid)
		if locator.BlockBits != 0 || len(requests) > 0 && whyNot(s, requests) == "" {
			return ""
		}
		return fmt.Sprintf("%s lies in this node's locator %q, where no such SID is installed; "+
			"correct the segment", sid, locator.Name)
	}
	switch {
	case !found:
		return fmt.Sprintf("no route leads to %s over a link with carrier; add one, or check the link", sid)
	case route.Type != dataplane.Unicast:
		return fmt.Sprintf("the route to %s is %s, of type %s; add one that forwards", sid, route.Dst, route.Type)
	}
	return ""
}

// routeTo returns the main table's best route to an address among those that are
// in the kernel and not cut off. Unlike a policy, a packet takes any: a default, or one that steers it.
func (f *Feature) routeTo(s feature.Snapshot, addr netip.Addr) (route dataplane.Route, found bool) {
	live := func(r dataplane.Route) bool {
		return r.Type != dataplane.Unicast || slices.ContainsFunc(r.Hops, func(hop dataplane.Hop) bool {
			return hop.Link == network.SIDLink || f.env.Link(s.Plan, hop.Link).Carrier
		})
	}
	consider := func(r dataplane.Route) {
		if !found || cmp.Or(route.Dst.Bits()-r.Dst.Bits(), cmp.Compare(r.Metric, route.Metric)) < 0 {
			route, found = r, true
		}
	}
	usable := func(r network.Route) bool {
		return live(r.Route) && (r.Source != network.FromStatic || s.NotInstalled(r.Route) == "")
	}
	for _, row := range f.env.Routes.Lookup(s.Plan, dataplane.MainTable, network.Host(addr), 0, usable) {
		consider(row.Value.Route)
	}
	// Routes that add segments are in no table of the plan.
	for bits := addr.BitLen(); bits >= max(route.Dst.Bits(), 0); bits-- {
		for _, metric := range []uint32{network.MetricSteering, network.MetricBGP} {
			key := dataplane.RouteKey(dataplane.MainTable, netip.PrefixFrom(addr, bits).Masked(), metric)
			if r, ok := s.Plan.Wanted().Get(key).(dataplane.Route); ok && live(r) && s.Missing(key) == "" {
				consider(r)
			}
		}
	}
	return route, found
}

// whyNoPort returns why no port of a bridge domain can carry frames, or "".
func (f *Feature) whyNoPort(state *plan.State, domain bridgeDomain) string {
	if len(domain.ports) == 0 {
		return fmt.Sprintf("bridge-domain %d has no port; add one", domain.table)
	}
	return noneWorks(domain.ports, func(port string) string { return f.env.Link(state, port).Dead() })
}

// whyNotRemote returns why frames do not go to a remote as configured, or "".
func (f *Feature) whyNotRemote(s feature.Snapshot, id remoteID) string {
	remote, _ := f.remotes.Get(s.Plan, id)
	reason := s.Why(remote.outcome)
	if !remote.direct {
		return reason
	}
	lost := f.unreachable(s, id.service)
	if reason != "" && lost != "" {
		return reason + ", but " + lost
	}
	return cmp.Or(reason, lost)
}
