package static

import (
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/yang/schema"
)

type routingState struct {
	Interfaces func() interfacesState `yang:"ietf-routing:interfaces"`
	Protocols  func() protocolsState  `yang:"control-plane-protocols"`
	RIBs       func() ribsState       `yang:"ribs"`
}

type interfacesState struct {
	Names []string `yang:"interface"`
}

type protocolsState struct {
	Instances []instanceRoutes `yang:"control-plane-protocol"`
}

// instanceRoutes is a protocol instance with its static routes, as configuration or as state.
type instanceRoutes struct {
	Type schema.Value `yang:"type"`
	Name string       `yang:"name"`
	IPv4 tree.List    `yang:"static-routes/ipv4/route"`
	IPv6 tree.List    `yang:"static-routes/ipv6/route"`
}

// State implements [feature.Feature].
func (f *Feature) State(s feature.Snapshot) *tree.Node {
	return feature.LazyState(f.n.routingState, func() routingState {
		return routingState{
			Interfaces: func() interfacesState { return interfacesState{f.routedLinks(s)} },
			Protocols:  func() protocolsState { return protocolsState{f.protocols(s)} },
			RIBs:       func() ribsState { return ribsState{f.ribs(s)} },
		}
	})
}

// routedLinks lists the links that have an address.
func (f *Feature) routedLinks(s feature.Snapshot) (names []string) {
	for address := range f.env.KernelAddresses.Values(s.Plan) {
		names = append(names, address.Link)
	}
	return slices.Compact(names)
}

func (f *Feature) protocols(s feature.Snapshot) []instanceRoutes {
	instances := []instanceRoutes{{Type: f.n.own, Name: network.OwnProtocol}}
	for entry := range feature.ConfiguredEntries(s.Plan.Config(), f.n.protocol.list).All() {
		instance := f.n.protocol.routes.Decode(entry)
		instance.IPv4 = f.routes(s, f.n.families[0], entry.Key(), instance.IPv4)
		instance.IPv6 = f.routes(s, f.n.families[1], entry.Key(), instance.IPv6)
		instances = append(instances, instance)
	}
	return instances
}

func (f *Feature) routes(s feature.Snapshot, n *familyNodes, instance tree.Key, configured tree.List) tree.List {
	if configured.IsEmpty() {
		return tree.List{}
	}
	vrf, planned := f.instances.Get(s.Plan, instance)
	return n.state.Annotate(configured, func(entry *tree.Node) feature.Installed {
		if !planned {
			return feature.InstalledUnless(network.NoVRF)
		}
		return f.routeState(s, n.config.Decode(entry).key(vrf))
	})
}

func (f *Feature) routeState(s feature.Snapshot, key routeKey) feature.Installed {
	outcome, _ := f.outcomes.Get(s.Plan, key)
	route, _ := f.offered(s.Plan, key)
	reason := outcome.reason
	if reason == "" {
		reason = s.NotInstalled(route)
	}
	if reason != "" || outcome.unusedHop != "" {
		return feature.InstalledPartly(reason, outcome.unusedHop)
	}
	return feature.Installed{Installed: true, Reason: f.env.Standby(s.Plan, s.Status, route)}
}

// offered returns the static route that is offered for a key.
func (f *Feature) offered(state *plan.State, key routeKey) (dataplane.Route, bool) {
	for row := range f.env.Routes.Rows(state, key.table, key.dst) {
		if row.Value.Source == network.FromStatic && row.Value.Metric == key.metric {
			return row.Value.Route, true
		}
	}
	return dataplane.Route{}, false
}
