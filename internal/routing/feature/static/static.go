// Package static configures the router id, protocol instances and static routes
// (RFC 8349), and shows the RIBs in operational.
package static

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A Feature is static routing.
type Feature struct {
	env *feature.Env
	n   nodes
	// instances holds the VRF of each protocol instance.
	instances *plan.Table[tree.Key, network.VRF]
	outcomes  *plan.Table[routeKey, outcome]
}

// New adds the rules for static routes.
func New(env *feature.Env) *Feature {
	p := env.Planner
	f := &Feature{
		env:       env,
		n:         resolveNodes(env.Schema),
		instances: plan.NewTable[tree.Key, network.VRF](p, "protocol instances", plan.EntryKey),
		outcomes:  plan.NewTable[routeKey, outcome](p, "static routes", routeKey.key),
	}
	env.Protocols[f.n.static] = true
	p.ForNode(f.n.routerID, f.planRouterID).Writes(env.RouterID)
	p.ForEntry(f.n.protocol.list, f.planInstance).
		Reads(env.VRFs).
		Writes(f.instances)
	for _, family := range f.n.families {
		p.ForEntry(family.route, f.planRoute(family)).
			Reads(f.instances, env.NeighborInputs()).
			Writes(f.outcomes, env.Routes).
			Offers(network.FromStatic)
	}
	plan.ForKey(p, f.outcomes, refuseDuplicates)
	return f
}

func (f *Feature) planRouterID(v *plan.View, routing *tree.Node) {
	id, _ := netip.ParseAddr(f.n.routingConfig.Decode(routing).RouterID) // zero if there is none
	f.env.RouterID.Put(v, id)
}

func (f *Feature) planInstance(v *plan.View, entry *tree.Node) {
	config := f.n.protocol.config.Decode(entry)
	if !f.env.Protocols[config.Type] {
		var kinds []string
		for kind := range f.env.Protocols {
			kinds = append(kinds, kind.String())
		}
		slices.Sort(kinds)
		v.RefuseUnsupported("a protocol of type %s cannot be configured; use %s",
			config.Type, strings.Join(kinds, " or "))
		return
	}
	if config.Name == network.OwnProtocol {
		v.Refuse("the name %q stands for the daemon itself in sid-db; choose another", network.OwnProtocol)
		return
	}
	if table, ok := f.env.Table(v, config.VRF); ok {
		f.instances.Put(v, entry.Key(), network.VRF{Name: config.VRF, Table: table})
	}
}
