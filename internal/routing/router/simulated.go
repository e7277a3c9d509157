package router

import (
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

const ethernetMTU = 1500

// newSimulatedLinks lists the links that a change brings into a simulated kernel, in
// which every configured link exists.
func (r *Router) newSimulatedLinks(before, after *tree.Node) []string {
	if r.simulated == nil {
		return nil
	}
	return slices.DeleteFunc(r.features.interfaces.PhysicalLinks(before, after), func(name string) bool {
		_, exists := r.env.KernelLinks.Get(r.state, name)
		return exists || r.simulated[name]
	})
}

// assumeLinks plans with links that are yet to be declared, so that a dry run sees
// them and leaves none behind.
func (r *Router) assumeLinks(pass *plan.Pass, links []string) {
	for _, name := range links {
		r.env.KernelLinks.Set(pass, name, dataplane.LinkState{Name: name, Up: true, Carrier: true, MTU: ethernetMTU})
	}
}

func (r *Router) declare(links []string) {
	for _, name := range links {
		r.simulated[name] = true
	}
	r.reconciler.Declare(links...)
}
