package edge

import (
	"net/netip"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A detour is a private table whose routes lead back into a customer's table.
type detour struct {
	family

	// name is that of its table, mark and filters.
	name string
	// private is that table, and device the VRF device that does the second lookup.
	private uint32
	device  string
}

// newDetour allocates a table for a purpose. It fails on a kernel without VRFs or filters.
func (f *Feature) newDetour(v *plan.View, purpose string, of family) (d detour, ok bool) {
	if f.env.Capabilities.Require(dataplane.LinkFeature(dataplane.VRF), dataplane.FeatureFilter) != nil {
		return d, false
	}
	// Rules select by a VRF's name. A table that went with its number would lead
	// into another customer's VRF while the numbers change hands.
	vrf, ok := f.env.VRFsByTable.Get(v, of.table)
	d.family, d.name, d.device = of, "edge/"+purpose+"/"+vrf.Name, vrf.Name
	if of.table == dataplane.MainTable {
		d.device, ok = f.mainDevice(v)
	}
	if !ok {
		return d, false
	}
	private, reason := f.env.Reserved.PrivateTable(v, d.name)
	d.private = private
	return d, reason == ""
}

// mainDevice stands in for the device that the main table lacks. It is a VRF
// with nothing in its table, so every lookup falls through to the main one.
func (f *Feature) mainDevice(v *plan.View) (name string, ok bool) {
	empty, reason := f.env.Reserved.PrivateTable(v, "edge/main")
	if reason != "" {
		return "", false
	}
	name = f.env.Reserved.PortlessVRFName(empty)
	v.Want(dataplane.Link{Name: name, Kind: dataplane.VRF, Table: empty}, dataplane.LinkUp{Link: name, Up: true},
		// A port that has just joined a VRF still has its rule.
		dataplane.Filter{
			Chain: dataplane.ChainForward, Name: "edge/main",
			Match: dataplane.Match{InVRF: true, Out: name}, Verdict: dataplane.Drop,
		})
	return name, true
}

// route returns the route that takes a prefix to its second lookup.
func (d detour) route(dst netip.Prefix, mtu uint32) dataplane.Route {
	// With no gateway, Linux would make a neighbour entry for every destination.
	gateway := netip.AddrFrom16([16]byte{0xfe, 0x80, 15: 1})
	return dataplane.Route{Dst: dst, Table: d.private, MTU: mtu, Hops: []dataplane.Hop{{Link: d.device, Via: gateway}}}
}

// exemption returns the route that keeps a prefix out of a shorter one's detour.
func (d detour) exemption(dst netip.Prefix) dataplane.Route {
	return dataplane.Route{Dst: dst, Table: d.private, Type: dataplane.Throw}
}

// exemptLocators spares this node's SIDs, which Linux applies only in a first lookup.
func (f *Feature) exemptLocators(v *plan.View, d detour) {
	if d.table != dataplane.MainTable || !d.ipv6 {
		return
	}
	for locator := range f.env.Locators.Values(v) {
		v.Want(d.exemption(locator.Prefix))
	}
}

func (f family) everywhere() netip.Prefix {
	if f.ipv6 {
		return network.EveryIPv6()
	}
	return network.EveryIPv4()
}

func (f family) String() string {
	if f.ipv6 {
		return "ipv6"
	}
	return "ipv4"
}
