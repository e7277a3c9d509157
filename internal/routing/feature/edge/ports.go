package edge

import (
	"math"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A port is a link on which packets arrive to be routed.
type port struct {
	headend.Port

	// core is set for a port of the main table that is known to face the core.
	core bool
}

// key orders a table's ports with the customers' first, and the widest first among those.
func (p port) key() plan.Key {
	return plan.NumberKey(p.Table) + plan.FlagKey(p.core) + plan.NumberKey(math.MaxUint32-p.MTU) + plan.NameKey(p.Name)
}

// notePort counts a link that is down too, so that a flap rewrites no route.
func (f *Feature) notePort(v *plan.View, state dataplane.LinkState) {
	link := f.env.Link(v, state.Name)
	if !network.CanBePort(state) || !link.Exists {
		return
	}
	if state.Master != "" && link.VRF.Name == "" {
		var inVRF bool
		link.VRF, inVRF = f.env.VRFs.Get(v, state.Master)
		if !inVRF {
			return // its bridge or bond is the port
		}
	}
	found := port{Port: headend.Port{Name: link.Name, MTU: link.MTU, Table: link.VRF.Table}}
	found.core = link.VRF.Name == "" && f.facesCore(v, link.Name)
	f.ports.Put(v, found, found)
	f.portTables.Put(v, found.Table, found.Table)
}

func (f *Feature) facesCore(r plan.Reader, link string) bool {
	_, takesLabels := f.env.LabelPorts.Get(r, link)
	_, inDomain := f.env.DomainPorts.Get(r, link)
	_, carriesPolicy := f.env.HeadEnd.PolicyPorts.Get(r, link)
	return takesLabels || inDomain || carriesPolicy
}

// findWidest takes a port that faces the core for a customer's only if the table has no other.
func (f *Feature) findWidest(v *plan.View, table uint32) {
	for row := range f.ports.Scan(v, plan.NumberKey(table)) {
		f.env.HeadEnd.WidestPorts.Put(v, table, row.Value.Port)
		if table == dataplane.MainTable {
			f.onlyCore.Put(v, row.Value.core)
		}
		return
	}
}

// planPort adds what a port needs of its own, so that one more port costs no other.
func (f *Feature) planPort(v *plan.View, p port) {
	for _, of := range families(p.Table) {
		if p.Table != dataplane.MainTable {
			f.clampPort(v, p, of)
			continue
		}
		f.checkPort(v, p, of)
		if low, ok := f.mainLowTTLs.Get(v, of); ok && (!p.core || f.onlyCore.Get(v)) {
			f.divertLink(v, low, p.Name)
		}
	}
}
