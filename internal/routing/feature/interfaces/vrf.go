package interfaces

import (
	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

type vrfConfig struct {
	Name  string `yang:"name"`
	Table uint32 `yang:"table"`
}

func (f *Feature) planVRF(v *plan.View, entry *tree.Node) {
	c := f.n.vrf.config.Decode(entry)
	vrf := network.VRF{Name: c.Name, Table: c.Table}
	outcome := feature.Outcome{Reason: refuseReservedName(v, vrf.Name)}
	if private := f.env.Reserved.Tables(); private.Contains(vrf.Table) {
		outcome.Reason = v.Refuse("table %d is among srconfd's private tables (%d to %d); "+
			"choose another, or move those with --first-table",
			vrf.Table, private.Low, private.High)
	}
	if outcome.Reason == "" {
		outcome = f.env.Install(v,
			dataplane.Link{Name: vrf.Name, Kind: dataplane.VRF, Table: vrf.Table},
			// IPv4 that is decapsulated into the VRF counts as arriving on this device.
			dataplane.LinkSysctl("ipv4", vrf.Name, "forwarding", 1),
			dataplane.LinkUp{Link: vrf.Name, Up: true},
			network.LastResort(vrf.Table, network.EveryIPv4()), network.LastResort(vrf.Table, network.EveryIPv6()))
	}
	f.outcomes.Put(v, vrf.Name, outcome)
	if outcome.Reason == "" {
		f.env.VRFs.Put(v, vrf.Name, vrf)
		f.env.VRFsByTable.Put(v, vrf.Table, vrf)
		device := network.ConfiguredLink{Name: vrf.Name, Created: true, Up: true, VRF: vrf}
		f.env.ConfiguredLinks.Put(v, vrf.Name, device)
	}
}

// adoptVRF lets SIDs use a VRF that another program made.
func (f *Feature) adoptVRF(v *plan.View, rows []plan.Row[dataplane.LinkState]) {
	if link := rows[0].Value; link.Kind == dataplane.VRF && !link.Ours {
		f.env.VRFsByTable.Put(v, link.Table, network.VRF{Name: link.Name, Table: link.Table})
	}
}
