package interfaces

import (
	"net/netip"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// Linux consults the local table, which holds this node's addresses outside any
// VRF, before a VRF's own. Moving that rule would change the meaning of other
// programs' rules, so filters drop what it lets through. That happens in two cases:
//
//   - What comes from a port or an SRv6 SID is delivered with the VRF as its link.
//   - What a label pops into a VRF, in either family, is routed as if this node had
//     sent it. It leaves the VRF for lo, and would then reach any socket.
//
// Only the first needs to know the addresses.

type isolationTables struct {
	// on is set if there is a VRF to isolate, and a means to.
	on plan.Cell[bool]
	// outside holds this node's addresses that are, or will be, in no VRF.
	outside *plan.Table[netip.Addr, netip.Addr]
	// inside holds the others.
	inside *plan.Table[vrfAddress, vrfAddress]
}

type vrfAddress struct {
	vrf  string
	addr netip.Addr
}

func newIsolationTables(p *plan.Planner) isolationTables {
	key := func(a vrfAddress) plan.Key { return plan.NameKey(a.vrf) + plan.AddrKey(a.addr) }
	return isolationTables{
		on:      plan.NewCell[bool](p, "isolation switches"),
		outside: plan.NewTable[netip.Addr, netip.Addr](p, "addresses outside VRFs", plan.AddrKey),
		inside:  plan.NewTable[vrfAddress, vrfAddress](p, "addresses in VRFs", key),
	}
}

func (f *Feature) noteKernelAddress(v *plan.View, rows []plan.Row[dataplane.AddressFact]) {
	f.noteAddress(v, rows[0].Value.Address)
}

func (f *Feature) noteAddress(v *plan.View, address dataplane.Address) {
	addr := address.Prefix.Addr()
	f.env.OwnAddresses.Put(v, dataplane.Address{Link: address.Link, Prefix: network.Host(addr)}, struct{}{})
	if addr.IsLoopback() || addr.Is6() && addr.IsLinkLocalUnicast() {
		return
	}
	if vrf := f.env.Link(v, address.Link).VRF.Name; vrf == "" {
		f.isolation.outside.Put(v, addr, addr)
	} else {
		f.isolation.inside.Put(v, vrfAddress{vrf, addr}, vrfAddress{vrf, addr})
	}
}

// decideIsolation is the one rule that counts VRFs, so that another disturbs no address.
func (f *Feature) decideIsolation(v *plan.View) {
	f.isolation.on.Put(v, f.canFilter() && f.env.VRFs.Len(v) > 0)
}

func (f *Feature) canFilter() bool { return f.env.Capabilities.Require(dataplane.FeatureFilter) == nil }

// hideAddress keeps VRFs from an address outside them.
func (f *Feature) hideAddress(v *plan.View, addr netip.Addr) {
	if f.isolation.on.Get(v) {
		v.Want(dataplane.Filter{
			Chain: dataplane.ChainInput, Order: network.OrderIsolation, Name: "core-address/" + addr.String(),
			Match: dataplane.Match{InVRF: true, Destination: network.Host(addr)}, Count: true, Verdict: dataplane.Drop,
		})
	}
}

// admitSharedAddress lets a VRF reach its own address, where that is hidden too.
func (f *Feature) admitSharedAddress(v *plan.View, a vrfAddress) {
	if _, hidden := f.isolation.outside.Get(v, a.addr); hidden && f.isolation.on.Get(v) {
		v.Want(admit("shared-address/"+a.addr.String()+"/"+a.vrf, a.vrf, network.Host(a.addr)))
	}
}

// exemptVRF leaves a VRF that another program made, often for management, as it was.
func (f *Feature) exemptVRF(v *plan.View, rows []plan.Row[dataplane.LinkState]) {
	if link := rows[0].Value; link.Kind == dataplane.VRF && !link.Ours && f.isolation.on.Get(v) {
		v.Want(admit("foreign-vrf/"+link.Name, link.Name, netip.Prefix{}))
	}
}

// admit accepts what a VRF sends to a prefix, or to any address if that is zero.
func admit(name, vrf string, to netip.Prefix) dataplane.Filter {
	return dataplane.Filter{
		Chain: dataplane.ChainInput, Order: network.OrderIsolationExempt, Name: name,
		Match: dataplane.Match{In: vrf, Destination: to}, Verdict: dataplane.Accept,
	}
}

// confineLabelled keeps what a label pops into a VRF from this node's other addresses.
func (f *Feature) confineLabelled(v *plan.View, rows []plan.Row[network.VRF]) {
	if vrf := rows[0].Value.Name; f.canFilter() {
		v.Want(dataplane.Filter{
			Chain: dataplane.ChainPostrouting, Order: network.OrderIsolation, Name: "leaving-vrf/" + vrf,
			Match: dataplane.Match{In: vrf, Out: network.Loopback}, Count: true, Verdict: dataplane.Drop,
		})
	}
}
