package policy

import (
	"net/netip"

	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/yang/schema"
)

type pathState struct {
	Preference uint32      `yang:"preference"`
	Valid      bool        `yang:"valid"`
	Active     bool        `yang:"active"`
	Reason     string      `yang:"reason"`
	Lists      []listState `yang:"segment-list"`
}

type learnedPathState struct {
	pathState

	Origin        string `yang:"origin"`
	Originator    string `yang:"originator"`
	Discriminator uint32 `yang:"discriminator"`
}

type listState struct {
	Name   string `yang:"name"`
	Valid  bool   `yang:"valid"`
	Reason string `yang:"reason"`

	Counters func() feature.Traffic `yang:"counters"`

	// Of a learned list, what configuration would say.
	Weight   uint32         `yang:"weight,omitempty"`
	Link     string         `yang:"interface"`
	NextHop  netip.Addr     `yang:"next-hop"`
	Segments []segmentState `yang:"segment"`
}

type segmentState struct {
	Index uint32       `yang:"index"`
	SID   schema.Value `yang:"sid"`
}

// reason returns why the path is invalid, or "".
func (c candidate) reason() string {
	switch {
	case c.valid():
		return ""
	case len(c.reasons) == 0:
		return "the path has no segment list"
	}
	return c.reasons[0]
}

func (c candidate) state(active bool) pathState {
	state := pathState{Preference: c.Preference, Valid: c.valid(), Active: active, Reason: c.reason()}
	for i, reason := range c.reasons {
		state.Lists = append(state.Lists, listState{Name: c.listName(i), Valid: reason == "", Reason: reason})
	}
	return state
}

func (c candidate) learnedState(path pathState) learnedPathState {
	state := learnedPathState{path, c.originName(), c.Originator.String(), c.Discriminator}
	for i, list := range c.Lists {
		state.Lists[i].describe(list)
	}
	return state
}

func (s *listState) describe(list headend.SegmentList) {
	s.Weight = list.Weight
	if list.NextHop.IsValid() {
		s.Link, s.NextHop = list.Link, list.NextHop
	}
	add := func(sid schema.Value) {
		s.Segments = append(s.Segments, segmentState{uint32(len(s.Segments) + 1), sid})
	}
	for _, label := range list.Labels {
		add(feature.Number(label))
	}
	for _, sid := range list.SIDs {
		add(schema.AddrValue(sid))
	}
}
