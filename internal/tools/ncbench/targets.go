package main

import (
	"fmt"
	"math"

	"github.com/srconfd/srconfd/internal/test/workload"
)

// flat is how much longer an operation may take at the reference size than at the small one.
const flat = 1.5

// A target is a figure, and a bound on its ratio to a yardstick or else on itself.
type target struct {
	what      string
	got       float64
	unit      string
	against   string  // names the yardstick, if there is one
	yardstick float64 // in the same unit
	relation  string  // "≤", "≥", or "" if the figure is only reported
	bound     float64
}

func (s *suite) targets() []target {
	at := func(name string) result { return find(s.ours.results, name, reference) }
	timed := func(name, against string, yardstick, bound float64) target {
		return target{"`" + name + "`", at(name).MedianMs, "ms", against, yardstick, "≤", bound}
	}
	staysFlat := func(name string) target {
		return timed(name, fmt.Sprint("itself at ", small), find(s.ours.results, name, small).MedianMs, flat)
	}
	atMost := func(what string, got float64, unit string, bound float64) target {
		return target{what: what, got: got, unit: unit, relation: "≤", bound: bound}
	}
	f := typicalFloors(s.floors)
	idle := find(s.ours.results, "idle", 0)
	full := find(s.ours.results, "bulk", largest)
	soak := at("soak")
	targets := []target{
		timed("edit", "two round trips and a transaction", 2*f.roundTrip+f.transaction, 2),
		{
			what: "`edit`", got: at("edit").MedianMs, unit: "ms",
			against: "a bare server that does those in turn", yardstick: f.inTurn,
		},
		{
			what: "`edit`", got: at("edit").MedianMs, unit: "ms",
			against: "two round trips and one synced page", yardstick: 2*f.roundTrip + f.page,
		},
		staysFlat("edit"),
		timed("get-one", "a round trip", f.roundTrip, 4),
		timed("get-all", "sending 24 MiB", f.transfer, 5),
		timed("bulk", "sending 24 MiB", f.transfer, 25),
		{what: "`readers`", got: at("readers").PerSec, unit: "/s", relation: "≥", bound: 5000},
		{"Slowest read during `move-srgb`", at("move-srgb-read").MaxMs, "ms", "that commit", at(
			"move-srgb").MedianMs, "≤", 0.5},
		atMost("Peak RSS through `bulk`, `edit` and `get-all`", at("get-all").PeakMiB, "MiB", 200),
		timed("restart", "`bulk`", at("bulk").MedianMs, 1),
		{fmt.Sprint("`bulk` at ", largest), full.MedianMs, "ms", "`bulk`", at("bulk").MedianMs, "≤", 12},
		atMost(fmt.Sprint("Peak RSS of `bulk` at ", largest), full.PeakMiB, "MiB", 1536),
		atMost("RSS, idle and empty", idle.PeakMiB, "MiB", 40),
		atMost("CPU in "+idleTime.String()+", idle and empty", idle.CPUSec*1000, "ms", 1000/ticksPerSecond),
		staysFlat("get-xpath"),
	}
	for _, list := range workload.Lists() {
		targets = append(targets, staysFlat(list.Name+"-edit"), staysFlat(list.Name+"-get"))
	}
	halfway, end := math.NaN(), math.NaN()
	if len(s.storeMiB) == soakStages {
		halfway, end = s.storeMiB[soakStages/2-1], s.storeMiB[soakStages-1]
	}
	return append(targets,
		target{
			what: "`soak`, 99th percentile", got: soak.P99Ms, unit: "ms",
			against: "its median", yardstick: soak.MedianMs,
		},
		target{what: "`soak`, slowest commit", got: soak.MaxMs, unit: "ms"},
		// The file keeps its peak, which varies with how many commits arrive during a snapshot.
		target{"The store after `soak`", end, "MiB", "halfway through", halfway, "≤", 1.01},
		target{
			"`churn`", find(s.ours.results, "churn", small).MedianMs, "ms", "a quiet kernel",
			find(s.ours.results, "churn-quiet", small).MedianMs, "≤", 2,
		},
		s.fasterThanIP("labels", 2),
		s.fasterThanIP("SIDs", 1.5))
}

func (s *suite) fasterThanIP(kind string, bound float64) target {
	times, ok := s.timesIP[kind]
	if !ok {
		times = math.NaN()
	}
	return target{
		what: "Speed of writing 20000 " + kind + ", to that of `ip -batch`",
		got:  times, unit: "×", relation: "≥", bound: bound,
	}
}

// measured returns what the bound applies to.
func (t target) measured() (value float64, unit string) {
	if t.against == "" {
		return t.got, t.unit
	}
	return t.got / t.yardstick, "×"
}

func (t target) verdict() string {
	switch measured, _ := t.measured(); {
	case t.relation == "":
		return ""
	case math.IsNaN(measured):
		return "not measured"
	case t.relation == "≥" && measured >= t.bound, t.relation == "≤" && measured <= t.bound:
		return "met"
	}
	return "**missed**"
}

func (t target) print() {
	measured, unit := t.measured()
	against, ratio, goal := "", "", "none"
	if t.against != "" {
		against, ratio = t.against+": "+figure(t.yardstick, t.unit), figure(measured, unit)
	}
	if t.relation != "" {
		goal = fmt.Sprint(t.relation, " ", t.bound, " ", unit)
	}
	printRow(t.what, figure(t.got, t.unit), against, ratio, goal, t.verdict())
}

func (s *suite) printTargets() {
	printHeader(fmt.Sprintf("At %d entries", reference), "Measured", "Against", "Ratio", "Target", "")
	for _, t := range s.targets() {
		t.print()
	}
}
