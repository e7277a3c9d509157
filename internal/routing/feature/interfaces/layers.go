package interfaces

import (
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// noteLayers files a link under its master and its parent.
func (f *Feature) noteLayers(v *plan.View, rows []plan.Row[dataplane.LinkState]) {
	link := rows[0].Value
	if link.Master != "" {
		f.ports.Put(v, link.Master, link.Name)
	}
	if link.Kind == dataplane.VLAN && link.Parent != "" {
		f.vlans.Put(v, link.Parent, link.Name)
	}
}

// lowerLinks lists a VLAN's parent, or the ports of a bridge or bond. A VRF is
// not a layer: its ports work without it.
func (f *Feature) lowerLinks(state *plan.State, name string) (names []string) {
	link, _ := f.env.KernelLinks.Get(state, name)
	switch {
	case link.Kind == dataplane.VLAN && link.Parent != "":
		return []string{link.Parent}
	case link.Kind == dataplane.VRF:
		return nil
	}
	for row := range f.ports.Rows(state, name) {
		names = append(names, row.Value)
	}
	return names
}

// higherLinks lists the VLANs on a link, and its bridge or bond.
func (f *Feature) higherLinks(state *plan.State, link dataplane.LinkState) (names []string) {
	for row := range f.vlans.Rows(state, link.Name) {
		names = append(names, row.Value)
	}
	if master, ok := f.env.KernelLinks.Get(state, link.Master); ok && master.Kind != dataplane.VRF {
		names = append(names, master.Name)
	}
	slices.Sort(names)
	return names
}
