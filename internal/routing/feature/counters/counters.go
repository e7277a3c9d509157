// Package counters has traffic counted, and shows that of labels and VRFs.
//
// The kernel counts packets as they pass a port, so this package chooses the ports.
// Policies want their own counters, and steering wants the tallies that add to them.
package counters

import (
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A Feature is the counting of traffic.
type Feature struct {
	env   *feature.Env
	n     nodes
	scope plan.Cell[scope]
}

// New adds the rules that choose what is counted. They must follow all that steer.
func New(env *feature.Env) *Feature {
	p := env.Planner
	f := &Feature{env: env, n: resolveNodes(env.Schema), scope: plan.NewCell[scope](p, "scopes of counting")}
	p.Once(f.planScope).
		Reads(env.HeadEnd.Policies, env.LabelPorts, env.SRv6, env.VRFs).
		Writes(f.scope)
	plan.ForFirst(p, env.VRFs, f.countVRF).Reads(f.scope)
	plan.ForFirst(p, env.KernelLinks, f.countPort).
		Reads(f.scope, env.LabelPorts, env.PropagateTTL, env.VRFs, env.LinkInputs())

	env.HeadEnd.NoteSteeredPrefixes(p)
	plan.ForPrefix(p, env.Routes, f.exemptRoutes).
		Reads(env.HeadEnd.ExemptInputs()).
		Offers(headend.Exemption{})
	plan.ForKey(p, env.Labels, f.exemptPreferSR).
		Reads(env.HeadEnd.ExemptInputs()).
		Offers(headend.Exemption{})
	return f
}
