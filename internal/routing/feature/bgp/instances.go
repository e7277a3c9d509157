package bgp

import (
	"fmt"
	"net/netip"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/rpol"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// An audience is the classes of an instance, as export policy sees them.
type audience []class

type class struct {
	internal, client bool
	outside          Border
	// sole is the only member, if there is just one.
	sole   netip.Addr
	chains [route.Families]*rpol.Chain // nil if the family is off
	// firstStep is where each chain's statements begin among the class's edits.
	firstStep [route.Families]int
}

// planInstances sorts the neighbours into instances and classes.
func (f *Feature) planInstances(v *plan.View) {
	self, settings := f.self.Get(v), f.global.Get(v)
	if self.as == 0 {
		return
	}
	instances := map[string]Instance{"": {ListenPort: settings.port, Listen: settings.addresses}}
	audiences, classes, unzoned := map[string]audience{}, map[string]int{}, map[route.Peer]bool{}
	for p := range f.peers.Values(v) {
		plain := route.Peer{VRF: p.vrf, Addr: p.Addr.WithZone("")}
		if unzoned[plain] {
			v.RefuseAt(tree.PathTo(f.n.bgp), tree.TagOperationNotSupported,
				"two neighbours have the address %s; give each link's neighbour its own", plain.Addr)
			continue
		}
		unzoned[plain] = true
		instance := instances[p.vrf]
		c, edits, likeness := f.classOf(v, p)
		i, known := classes[likeness]
		if known {
			audiences[p.vrf][i].sole = netip.Addr{}
		} else {
			i, classes[likeness] = len(instance.Classes), len(instance.Classes)
			audiences[p.vrf] = append(audiences[p.vrf], c)
			instance.Classes = append(instance.Classes, Class{Edits: edits, Outside: c.outside})
		}
		f.classes.Put(v, p.id(), i)
		instance.Classes[i].Members = append(instance.Classes[i].Members, p.Addr)
		instance.Neighbors = append(instance.Neighbors, p.Neighbor)
		instances[p.vrf] = instance
	}
	for vrf, instance := range instances {
		instance.VRF, instance.AS, instance.RouterID = vrf, self.as, self.id
		f.instances.Put(v, vrf, instance)
		f.checkMarks(v, audiences[vrf], instance.Classes)
	}
	f.audiences.Put(v, audiences)
}

// classOf returns a class of one neighbour, and text that is the same for all who can share it.
func (f *Feature) classOf(r plan.Reader, p peer) (c class, edits []rpol.Hop, likeness string) {
	c = class{internal: p.internal, client: p.client, sole: p.Addr}
	likeness = fmt.Sprintf("%q %t %t", p.vrf, p.internal, p.client)
	for family := range route.Families {
		if !p.Families[family].Enabled {
			continue
		}
		ref := p.exports[family]
		c.outside[family] = p.outside[family]
		chain := f.chain(r, ref)
		c.chains[family], c.firstStep[family] = &chain, len(edits)
		for _, s := range chain.Statements {
			edits = append(edits, s.Edit.Hop)
		}
		likeness += fmt.Sprintf(" %d %q %t %t", family, ref.names, ref.rejects, c.outside[family])
		if chain.TestsNeighbor() {
			likeness += " " + p.Addr.String()
		}
	}
	return c, edits, likeness
}

// checkMarks refuses export policies that could give a route different colours or
// label indexes for different neighbours. The speaker sends one form of a route to
// all, and its own policy can edit neither.
func (f *Feature) checkMarks(v *plan.View, a audience, classes []Class) {
	for family := range route.Families {
		var (
			first   rpol.Marking
			firstTo netip.Addr
		)
		for i, c := range a {
			if c.chains[family] == nil {
				continue
			}
			switch marking, to := c.chains[family].Marking(family, c.sole), classes[i].Members[0]; {
			case !marking.Accepts:
			case !firstTo.IsValid():
				first, firstTo = marking, to
			case !marking.Same(first):
				v.RefuseAt(tree.PathTo(f.n.bgp), tree.TagOperationNotSupported,
					"the export policies of neighbours %s and %s differ in set-color or set-label-index for %s, "+
						"but a route has one of each for all neighbours; "+
						"put those statements in a policy that comes first for both, "+
						"limit them with afi-safi-in, or use them on import",
					firstTo, to, f.n.identities[family])
				return
			}
		}
	}
}
