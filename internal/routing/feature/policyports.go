package feature

import (
	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// NotePolicyPorts adds the rule behind [Network.CarriesPolicy]. It must follow
// the choice of active paths.
func (e *Env) NotePolicyPorts() {
	plan.ForFirst(e.Planner, e.Policies, func(v *plan.View, policy Policy) {
		for _, way := range policy.Ways {
			if way.Next.Link != "" {
				e.policyPorts.Put(v, way.Next.Link, struct{}{})
			}
			if !way.IsSRv6() {
				continue
			}
			route, _ := e.Resolve(v, dataplane.MainTable, Host(way.SIDs[0]))
			for _, hop := range route.Hops {
				e.policyPorts.Put(v, hop.Link, struct{}{})
			}
		}
	})
}

// CarriesPolicy reports whether the active path of some policy leaves by a link.
func (n *Network) CarriesPolicy(r plan.Reader, link string) bool {
	_, ok := n.policyPorts.Get(r, link)
	return ok
}
