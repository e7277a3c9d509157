package network

import (
	"fmt"
	"net/netip"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// DefaultVRF is the name by which configuration means the main table.
const DefaultVRF = "default"

// The positions, in their chains, of the filters that keep VRFs from this node's
// other addresses, and of the exceptions to them.
const (
	OrderIsolationExempt = 100
	OrderIsolation       = 101
)

// A VRF is a VRF device and its routing table.
type VRF struct {
	Name  string
	Table uint32
}

// Table returns the routing table of a configured VRF. No name, or
// [DefaultVRF], means the main table.
func (n *Network) Table(r plan.Reader, vrf string) (table uint32, ok bool) {
	if vrf == "" || vrf == DefaultVRF {
		return dataplane.MainTable, true
	}
	found, ok := n.VRFs.Get(r, vrf)
	return found.Table, ok
}

// NoVRF is the reason of what lies in a VRF that could not be made.
const NoVRF = "its VRF could not be made; see the VRF's reason"

// LastResort returns the default route that stops a miss in a VRF from falling
// through to the main table.
func LastResort(table uint32, family netip.Prefix) dataplane.Route {
	const metric = 4278198272 // as in the kernel's VRF documentation, and in FRR
	return dataplane.Route{Dst: family, Table: table, Metric: metric, Type: dataplane.Unreachable}
}

// PortlessVRFPrefix begins the names of the devices of [Reserved.PortlessVRF].
const PortlessVRFPrefix = LinkPrefix + "v"

// PortlessVRFName names the device of [Reserved.PortlessVRF].
func (r Reserved) PortlessVRFName(table uint32) string {
	return fmt.Sprint(PortlessVRFPrefix, table-r.FirstTable)
}

// PortlessVRF returns the action that decapsulates IPv4 into a private table, and
// the VRF that it needs: Linux does that for no other kind of table.
func (r Reserved) PortlessVRF(table uint32) (dataplane.Seg6Local, []dataplane.Entry) {
	name := r.PortlessVRFName(table)
	return dataplane.Seg6Local{Action: dataplane.EndDT4, VRFTable: table}, []dataplane.Entry{
		dataplane.Link{Name: name, Kind: dataplane.VRF, Table: table},
		dataplane.LinkSysctl("ipv4", name, "forwarding", 1),
		// No route leads back to a packet's source here, and none is meant to.
		dataplane.LinkSysctl("ipv4", name, "rp_filter", 0),
		dataplane.LinkUp{Link: name, Up: true},
		LastResort(table, EveryIPv4()),
	}
}
