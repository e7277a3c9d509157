package edge

import (
	"fmt"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

type vrfConfig struct {
	Name     string `yang:"name"`
	ClampMSS bool   `yang:"clamp-mss"`
}

// A clamp is the MSS of one family of a VRF, and what its filters are called.
type clamp struct {
	name string
	mss  uint16
}

// clampVRF makes TCP fit the VRF's narrowest tunnel, at a cost that does not grow with its routes.
func (f *Feature) clampVRF(v *plan.View, entry *tree.Node) {
	c := f.n.vrf.Decode(entry)
	if !c.ClampMSS {
		return
	}
	if err := f.env.Capabilities.Require(dataplane.FeatureFilter); err != nil {
		v.RefuseUnsupported("clamp-mss needs packet filters: %v", err)
		return
	}
	vrf, made := f.env.VRFs.Get(v, c.Name)
	if !made {
		return
	}
	f.env.HeadEnd.ClampedVRFs.Put(v, vrf.Table, struct{}{})
	for _, of := range families(vrf.Table) {
		narrowest, ok := f.env.HeadEnd.Narrowest(v, of.table, of.ipv6)
		if !ok {
			continue
		}
		name, mss := fmt.Sprintf("clamp-vrf/%s/%s", vrf.Name, of), headend.MSS(narrowest.MTU, of.ipv6)
		v.Want(dataplane.Filter{
			Chain: dataplane.ChainGuard, Name: name,
			Match: dataplane.Match{In: vrf.Name, Destination: of.everywhere()}, ClampMSS: mss,
		})
		f.clamps.Put(v, of, clamp{name, mss})
	}
}

// clampPort clamps the other direction. It is the SYN from the far site that limits what a customer sends.
func (f *Feature) clampPort(v *plan.View, p port, of family) {
	if c, ok := f.clamps.Get(v, of); ok {
		v.Want(dataplane.Filter{
			Chain: dataplane.ChainPostrouting, Name: c.name + "/" + p.Name,
			Match: dataplane.Match{Out: p.Name, Destination: of.everywhere()}, ClampMSS: c.mss,
		})
	}
}
