package router

import (
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

const ethernetMTU = 1500

// newCables lists the links that a change brings into an imagined kernel, in
// which every configured link exists.
func (r *Router) newCables(before, after *tree.Node) []string {
	if r.cables == nil {
		return nil
	}
	return slices.DeleteFunc(r.features.interfaces.Cables(before, after), func(name string) bool {
		_, exists := r.env.KernelLinks.Get(r.state, name)
		return exists || r.cables[name]
	})
}

// imagine plans with links that are yet to be declared, so that a dry run sees
// them and leaves none behind.
func (r *Router) imagine(pass *plan.Pass, cables []string) {
	for _, name := range cables {
		r.env.KernelLinks.Set(pass, name, dataplane.LinkState{Name: name, Up: true, Carrier: true, MTU: ethernetMTU})
	}
}

func (r *Router) declare(cables []string) {
	for _, name := range cables {
		r.cables[name] = true
	}
	r.reconciler.Declare(cables...)
}
