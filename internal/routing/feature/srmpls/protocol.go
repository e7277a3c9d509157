package srmpls

import (
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// Drive joins the feature to a speaker. It precedes any planning.
func (f *Feature) Drive(speaker Speaker) feature.Protocol {
	f.speaker = speaker
	return &protocol{f: f}
}

// protocol only tells the speaker of plans: there is nothing to learn from it.
type protocol struct {
	f *Feature
	// last is the plan that the speaker has, if that asks for answers.
	last *plan.State
}

func (*protocol) Start(bool, func()) {}

// Converge leaves the speaker in peace while no answers are wanted.
func (p *protocol) Converge(state *plan.State) {
	wanted := Wanted{p.f, state}
	if wanted.Rate() == 0 {
		state = nil
	}
	if state != p.last {
		p.f.speaker.Converge(wanted)
	}
	p.last = state
}

func (*protocol) Drain(*plan.State, *plan.Pass, int) (recorded int, more bool) { return 0, false }

func (*protocol) Synchronised(*plan.State) bool { return true }

func (p *protocol) Close() { p.f.speaker.Close() }
