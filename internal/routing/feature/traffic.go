package feature

import (
	"cmp"
	"errors"
	"iter"
	"time"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// Traffic is the grouping of that name.
type Traffic struct {
	Packets     *uint64   `yang:"packets"`
	Octets      *uint64   `yang:"octets"`
	Since       time.Time `yang:"discontinuity-time"`
	Unavailable string    `yang:"unavailable"`
}

// Traffic returns the lazy container of a counter or of a label's counters. The
// kernel is asked only if a reader selects it.
func (e *Env) Traffic(s Snapshot, key dataplane.Key) func() Traffic {
	return func() Traffic { return e.readTraffic(s, key) }
}

func (e *Env) readTraffic(s Snapshot, key dataplane.Key) Traffic {
	if reason := e.WhyNotCounting(); reason != "" {
		return Traffic{Unavailable: reason}
	}
	counters, err := s.Kernel.Counters(key)
	switch {
	case errors.Is(err, dataplane.ErrAbsent):
		return Traffic{Unavailable: cmp.Or(s.Missing(key), "the kernel does not count "+key.String())}
	case err != nil:
		return Traffic{Unavailable: err.Error()}
	}
	return Traffic{Packets: &counters.Packets, Octets: &counters.Bytes, Since: counters.Since}
}

// A MeterKind says what a [Meter] counts.
type MeterKind uint8

// The kinds of meter, each with its Names.
const (
	LabelMeter  MeterKind = iota // the label
	PolicyMeter                  // the policy
	ListMeter                    // the policy, the candidate path and the list
	VRFMeter                     // the VRF and the direction
)

// A Meter is the key of a counter of traffic, and what it counts.
type Meter struct {
	Kind  MeterKind
	Names []string
	Key   dataplane.Key
}

// Metered is a Feature that has traffic counted.
type Metered interface {
	// Meters iterates in an order that depends on nothing but their names.
	Meters(*plan.State) iter.Seq[Meter]
}
