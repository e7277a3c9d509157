package bgp

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A vrfPrefix is a prefix in a VRF, or in the main table.
type vrfPrefix struct {
	vrf    string
	prefix netip.Prefix
}

func (p vrfPrefix) key() plan.Key { return plan.NameKey(p.vrf) + plan.PrefixKey(p.prefix) }

// A candidate is a route that competes for its prefix in one routing table.
type candidate struct {
	vpn  *vpnVRF // nil for the main table
	path *route.Path
}

func (c candidate) vrf() network.VRF {
	if c.vpn == nil {
		return mainTable()
	}
	return c.vpn.vrf
}

// A forwarding is how a route's traffic would go. The route is usable if it has entries.
type forwarding struct {
	headend.Steered

	// steering has a policy, and color is set, if a colour chose it.
	steering headend.Steering
	color    route.Color
}

// bestUsable returns the best of the routes that usable approves, asking about
// as few as it can. It reorders paths.
func bestUsable(paths []*route.Path, usable func(*route.Path) bool) *route.Path {
	for len(paths) > 0 {
		best := route.Best(paths)
		if usable(best) {
			return best
		}
		paths = slices.DeleteFunc(paths, func(p *route.Path) bool { return p == best })
	}
	return nil
}

// choose returns the route that wins a prefix, if any. One of our own needs no forwarding.
func (f *Feature) choose(r plan.Reader, rows []plan.Row[candidate]) (path *route.Path, fwd forwarding) {
	path = bestUsable(pathsOf(rows), func(p *route.Path) bool {
		if p.Local() {
			return true
		}
		fwd = f.forwarding(r, rows[0].Value.vrf(), p)
		return len(fwd.Entries) > 0
	})
	return path, fwd
}

func pathsOf(rows []plan.Row[candidate]) []*route.Path {
	paths := make([]*route.Path, len(rows))
	for i, row := range rows {
		paths[i] = row.Value.path
	}
	return paths
}

// install forwards by the winner of a prefix, and exports it.
func (f *Feature) install(v *plan.View, rows []plan.Row[candidate]) {
	path, fwd := f.choose(v, rows)
	if fwd.steering.Policy.Name != "" {
		f.env.HeadEnd.Steer(v, fwd.steering)
	} else {
		f.env.HeadEnd.Install(v, fwd.Steered)
	}
	if vpn := rows[0].Value.vpn; vpn != nil {
		if path != nil {
			f.addVRFExports(v, vpn, path)
		}
		return
	}
	// Traffic for a route with a SID does not come through this node, which may not even run SRv6.
	best := bestUsable(pathsOf(rows), func(p *route.Path) bool {
		return p.Family.Unicast() &&
			(p == path || p.SID.IsValid() && p.From.Internal || len(f.forwarding(v, mainTable(), p).Entries) > 0)
	})
	if best != nil {
		f.addUnicastExport(v, exportCandidate{path: best, noForwarding: path == nil})
	}
}

// forwarding works out how a learned route's traffic goes: by a policy of its
// colour, or else by its SID, its labels or its next hop.
func (f *Feature) forwarding(r plan.Reader, vrf network.VRF, path *route.Path) forwarding {
	if reason := f.unforwardable(r, vrf, path.Prefix); reason != "" {
		return forwarding{Steered: headend.Steered{Reason: reason}}
	}
	s := headend.Steering{
		VRF: vrf, Dst: path.Prefix, Metric: network.MetricBGP, Service: headend.Segment{Addr: path.SID},
	}
	labels := path.Stack()
	if len(labels) == 1 && !path.SID.IsValid() {
		s.Service = headend.LabelSegment(labels[0])
	}
	if path.Family.VPN() && s.Service.IsZero() {
		return forwarding{Steered: headend.Steered{Reason: "the route has neither a valid SRv6 SID nor one VPN label"}}
	}
	if path.From.VRF == "" && len(labels) <= 1 {
		if fwd, ok := f.steer(r, s, path); ok {
			return fwd
		}
	}
	if path.SID.IsValid() {
		s.Policy.Mode = f.env.HeadEnd.LearnedMode.Get(r)
		return forwarding{Steered: f.env.HeadEnd.Steered(r, s)}
	}
	underlay := vrf
	if path.Family.VPN() {
		underlay = mainTable()
	}
	nextHops, reason := f.nextHopsOf(r, underlay, path)
	if reason != "" {
		return forwarding{Steered: headend.Steered{Reason: reason}}
	}
	s.Service, s.Policy = headend.Segment{}, headend.Policy{NextHops: nextHops}
	return forwarding{Steered: f.env.HeadEnd.Steered(r, s)}
}

// steer tries the policies that the route's colours allow, in the order of RFC 9256, section 8.8.
func (f *Feature) steer(r plan.Reader, s headend.Steering, path *route.Path) (forwarding, bool) {
	for _, color := range path.Colors() {
		for _, s.Policy = range f.policiesFor(r, color, path.NextHop) {
			if !s.Policy.Up() && !s.Policy.DropOnInvalid {
				continue
			}
			if path.Family.Labelled() && s.Policy.Up() && s.Policy.NextHops[0].IsSRv6() {
				continue
			}
			if steered := f.env.HeadEnd.Steered(r, s); steered.Reason == "" || s.Policy.DropOnInvalid {
				return forwarding{steered, s, color}, true
			}
		}
	}
	return forwarding{}, false
}

func (f *Feature) policiesFor(r plan.Reader, color route.Color, nextHop netip.Addr) (policies []headend.Policy) {
	if color.Only == 0 {
		policy, ok := f.env.HeadEnd.PoliciesByID.Get(r, headend.PolicyID{Color: color.Value, Endpoint: nextHop})
		if ok {
			policies = append(policies, policy)
		}
		return policies
	}
	// First the next hop, then the null endpoint, then any; each in the next hop's IP version first.
	rank := func(p headend.Policy) int {
		otherVersion := feature.Flag(p.ID.Endpoint.Is4() != nextHop.Is4())
		switch {
		case p.ID.Endpoint == nextHop:
			return 0
		case p.ID.Endpoint.IsUnspecified():
			return 1 + otherVersion
		}
		return 3 + otherVersion
	}
	for row := range f.env.HeadEnd.PoliciesByID.Scan(r, plan.NumberKey(color.Value)) {
		if rank(row.Value) <= 2*int(color.Only) {
			policies = append(policies, row.Value)
		}
	}
	slices.SortStableFunc(policies, func(a, b headend.Policy) int { return cmp.Compare(rank(a), rank(b)) })
	return policies
}
