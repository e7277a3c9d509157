package router

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"pgregory.net/rapid"

	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
	"github.com/srconfd/srconfd/internal/routing/feature/isis"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// speakers are a router's fake ones, which keep what they were told.
type speakers struct {
	router  *Router
	bgp     *fakeBGP
	isis    *fakeISIS
	drivers []feature.Protocol
}

func startSpeakers(r *Router) speakers {
	s := speakers{router: r, isis: new(fakeISIS), bgp: &fakeBGP{
		instances: map[string]bgp.Instance{}, sent: map[bgp.ExportKey]bgp.Advertisement{},
	}}
	s.drivers = r.features.connect(Drivers{BGP: s.bgp, ISIS: s.isis})
	for _, driver := range s.drivers {
		driver.Start(false, func() {})
	}
	return s
}

// drain enters in a pass all that the speakers have reported.
func (s speakers) drain(before *plan.State, pass *plan.Pass) {
	for _, driver := range s.drivers {
		for more := true; more; {
			_, more = driver.Drain(before, pass, learnedBatch)
		}
	}
}

// describe hands the speakers a plan, and returns all that they then run and advertise.
func (s speakers) describe(t *rapid.T, state *plan.State) string {
	for _, driver := range s.drivers {
		driver.Converge(state)
	}
	var lines []string
	add := func(value any) {
		line, err := json.Marshal(value)
		if err != nil {
			t.Fatal(err)
		}
		lines = append(lines, string(line))
	}
	add(s.isis.instance)
	for instance := range maps.Values(s.bgp.instances) {
		add(instance)
	}
	for advertisement := range maps.Values(s.bgp.sent) {
		add(advertisement)
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

// A fakeBGP follows changes as the real speaker does, so one that is left out shows.
type fakeBGP struct {
	events    *bgp.Events
	last      *bgp.Wanted
	instances map[string]bgp.Instance
	sent      map[bgp.ExportKey]bgp.Advertisement
}

func (s *fakeBGP) Start(_ bool, events *bgp.Events) { s.events = events }
func (*fakeBGP) Details(route.Peer) bgp.Details     { return bgp.Details{} }
func (*fakeBGP) Close()                             {}

func (s *fakeBGP) Converge(wanted bgp.Wanted) {
	changes := map[string][]bgp.Change{}
	if s.last != nil {
		changes = wanted.Changes(*s.last)
	} else {
		for _, vrf := range wanted.VRFs() {
			changes[vrf] = slices.Collect(wanted.Advertisements(vrf))
		}
	}
	s.last = &wanted
	for vrf, ofVRF := range changes {
		delete(s.instances, vrf)
		if instance, ok := wanted.Instance(vrf); ok {
			s.instances[vrf] = instance
		}
		for _, c := range ofVRF {
			if c.HasNew {
				s.sent[bgp.ExportKey{VRF: vrf, Destination: c.New.Path.Destination}] = c.New
			} else {
				delete(s.sent, bgp.ExportKey{VRF: vrf, Destination: c.Old.Path.Destination})
			}
		}
	}
}

type fakeISIS struct {
	report func(isis.Report)
	// instance is nil while there is none, or the speaker is on hold.
	instance *isis.Instance
}

func (*fakeISIS) Mode() isis.Mode                     { return isis.Manage }
func (s *fakeISIS) Start(report func(isis.Report))    { s.report = report }
func (s *fakeISIS) Configure(instance *isis.Instance) { s.instance = instance }
func (s *fakeISIS) Hold()                             { s.instance = nil }
func (*fakeISIS) Refresh()                            {}
func (*fakeISIS) Close()                              {}
