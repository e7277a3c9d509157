package bgp

import (
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// ExemptFromTallies adds the rule that keeps the routes that no colour steers out of
// the counters of policies. It must follow [headend.HeadEnd.NoteSteeredPrefixes].
func (f *Feature) ExemptFromTallies() {
	head := f.env.HeadEnd
	plan.ForKey(f.env.Planner, f.candidates, f.exempt).
		Reads(f.prefixSIDInputs, f.self, f.groupInputs(), head.PoliciesByID, head.SteerInputs(), head.ExemptInputs()).
		Reads(head.LearnedMode).
		Offers(headend.Exemption{})
}

func (f *Feature) exempt(v *plan.View, rows []plan.Row[candidate]) {
	if !f.env.HeadEnd.InsideSteered(v, rows[0].Value.path.Prefix) {
		return
	}
	if _, fwd := f.choose(v, rows); fwd.steering.Policy.Name == "" {
		f.env.HeadEnd.Exempt(v, fwd.Entries...)
	}
}
