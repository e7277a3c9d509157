package bgp

import (
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// Drive joins the feature to a speaker. It precedes any planning.
func (f *Feature) Drive(speaker Speaker) feature.Protocol {
	f.speaker = speaker
	return &protocol{f: f}
}

type protocol struct {
	f      *Feature
	events Events
	last   *plan.State
}

func (p *protocol) Start(preserved bool, wake func()) {
	p.events.wake = wake
	p.f.speaker.Start(preserved, &p.events)
}

// Converge leaves the speaker in peace while BGP stays unconfigured.
func (p *protocol) Converge(state *plan.State) {
	if state != p.last && (p.last == nil || p.f.configured(p.last) || p.f.configured(state)) {
		p.f.speaker.Converge(Wanted{p.f, state})
	}
	p.last = state
}

func (p *protocol) Drain(_ *plan.State, pass *plan.Pass, limit int) (recorded int, more bool) {
	records, more := p.events.inbox.Take(limit)
	for _, record := range records {
		record(p.f, pass)
	}
	return len(records), more
}

func (p *protocol) Synchronised(state *plan.State) bool {
	return !p.f.configured(state) || p.f.caughtUp.Get(state)
}

func (p *protocol) Close() { p.f.speaker.Close() }

func (f *Feature) configured(r plan.Reader) bool { return f.self.Get(r).as != 0 }

// Totals are counts for metrics.
type Totals struct{ Neighbors, Established, Routes int }

// Totals counts the configured neighbours, the sessions that are up, and the routes received.
func (f *Feature) Totals(state *plan.State) Totals {
	totals := Totals{Neighbors: f.peers.Len(state), Routes: f.received.Len(state)}
	for session := range f.sessions.Values(state) {
		if session.State == Established {
			totals.Established++
		}
	}
	return totals
}
