package bgp

import (
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/rpol"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A vpnVRF is a VRF that takes part in a VPN.
type vpnVRF struct {
	vrf               network.VRF
	rd                route.RD
	imports, exports  []route.Extended
	connected, static bool
	locator, mode     string
}

type vpnIndex struct {
	byName   map[string]vpnVRF
	byTarget map[route.Extended][]network.VRF
}

func (f *Feature) planVPN(v *plan.View, entry *tree.Node) {
	config := f.n.config.vrf.Decode(entry)
	name, c := config.Name, config.VPN
	if c == nil {
		return
	}
	vrf, made := f.env.VRFs.Get(v, name)
	rd, err := route.ParseRD(c.RD)
	switch {
	case !made:
		return
	case !f.configured(v):
		v.Refuse("VRF %q: %s", name, needsGlobal)
		return
	case err != nil:
		v.Refuse("route-distinguisher %v", err)
		return
	}
	s := vpnVRF{
		vrf: vrf, rd: rd, locator: c.Locator, mode: c.SIDMode,
		imports: rpol.ReadTargets(v, c.Imports), exports: rpol.ReadTargets(v, c.Exports),
		connected: slices.Contains(c.Redistribute, "connected"), static: slices.Contains(c.Redistribute, "static"),
	}
	f.vpnsByRD.Put(v, rd, s)
	f.vpnsByTable.Put(v, vrf.Table, s)
	for _, customer := range c.Customers {
		f.planCustomer(v, name, customer)
	}
}

func (f *Feature) indexVPNs(v *plan.View) {
	index, owners := vpnIndex{map[string]vpnVRF{}, map[route.Extended][]network.VRF{}}, map[route.RD]string{}
	for row := range f.vpnsByRD.Scan(v, "") {
		s := row.Value
		if owner, taken := owners[s.rd]; taken {
			v.RefuseAt(v.PathOf(row.Owner), tree.TagInvalidValue,
				"VRF %q has the route-distinguisher %s too; give each VRF its own", owner, s.rd)
		}
		owners[s.rd], index.byName[s.vrf.Name] = s.vrf.Name, s
		for _, target := range s.imports {
			index.byTarget[target] = append(index.byTarget[target], s.vrf)
		}
	}
	f.vpns.Put(v, index)
}

// redistribute lets a VRF's own route to a prefix compete, which it wins.
func (f *Feature) redistribute(v *plan.View, rows []plan.Row[network.Route]) {
	table := rows[0].Value.Table
	if table == dataplane.MainTable {
		return
	}
	s, ok := f.vpnsByTable.Get(v, table)
	if !ok {
		return
	}
	for _, row := range rows {
		r := row.Value
		static := r.Source == network.FromStatic
		subnet := r.Protocol == dataplane.ProtocolKernel && r.Connected() && !r.Dst.Addr().IsLinkLocalUnicast()
		if wanted := static && s.static || subnet && s.connected && f.env.Link(v, r.Hops[0].Link).Carrier; !wanted {
			continue
		}
		path := originate(route.Destination{Family: route.IPv4.For(r.Dst.Addr()), Prefix: r.Dst})
		path.Origin = route.OriginIncomplete
		if len(r.Hops) == 1 {
			path.NextHop = r.Hops[0].Via // only to tell which customer router has it
		}
		f.candidates.Put(v, vrfPrefix{s.vrf.Name, r.Dst}, candidate{s.vrf, path})
	}
}

// addVRFExports exports a VRF's winner to its customers and, unless it came from there, to the VPN.
func (f *Feature) addVRFExports(v *plan.View, vrf network.VRF, path *route.Path) {
	s, addr := f.vpns.Get(v).byName[vrf.Name], path.Prefix.Addr()
	f.addCustomerExport(v, s, path)
	if path.Family.VPN() || len(s.exports) == 0 {
		return
	}
	exported := basicRoute(path, route.Destination{Family: route.VPNv4.For(addr), RD: s.rd, Prefix: path.Prefix})
	exported.LocalPref, exported.MED, exported.HasMED = path.LocalPref, path.MED, path.HasMED
	// The only extended communities that the route has are colours from import policy.
	exported.Extended, exported.Labels = slices.Concat(s.exports, path.Extended), []uint32{route.ImplicitNull}
	f.addExport(v, exportCandidate{path: exported, sid: f.requestSID(v, s, path)})
}

// addCustomerExport exports a VRF's winner as plain unicast. For a customer within the
// SR domain it keeps its SID, or gets ours if it leads out of this node.
func (f *Feature) addCustomerExport(v *plan.View, s vpnVRF, path *route.Path) {
	o := exportCandidate{vrf: s.vrf.Name, path: path}
	if path.From.VRF == "" {
		o.path = basicRoute(path, route.Destination{Family: route.IPv4.For(path.Prefix.Addr()), Prefix: path.Prefix})
	}
	if !f.hasRecipient(v, o.vrf, o.path) {
		return
	}
	inside := func(g updateGroup) bool { return !g.outside[o.path.Family] && g.admits(o.path) }
	switch {
	case !slices.ContainsFunc(f.updateGroups.Get(v)[o.vrf], inside):
	case path.Family.VPN():
		o.path.SetService(path.SID, path.Service)
	case !path.SID.IsValid():
		o.sid = f.requestSID(v, s, path)
	}
	f.addExport(v, o)
}
