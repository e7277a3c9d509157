package main

import (
	"fmt"
	"slices"
	"time"
)

// result is one line of the report.
type result struct {
	Name     string  `json:"name"`
	Entries  int     `json:"entries"`
	Ops      int     `json:"ops"`
	MedianMs float64 `json:"median_ms"`
	MeanMs   float64 `json:"mean_ms"`
	P99Ms    float64 `json:"p99_ms"`
	MaxMs    float64 `json:"max_ms"`
	PerSec   float64 `json:"per_sec,omitempty"`
	Bytes    int     `json:"bytes,omitempty"`
	CPUSec   float64 `json:"server_cpu_s,omitempty"`
	PeakMiB  float64 `json:"server_peak_mib,omitempty"`
}

// summarize gives the nearest-rank median and 99th percentile, so with fewer
// than 100 samples the latter is the maximum.
func summarize(name string, samples []time.Duration) result {
	slices.Sort(samples)
	at := func(percent int) float64 {
		return samples[(len(samples)*percent+99)/100-1].Seconds() * 1000
	}
	var total time.Duration
	for _, sample := range samples {
		total += sample
	}
	mean := total.Seconds() * 1000 / float64(len(samples))
	return result{Name: name, Ops: len(samples), MedianMs: at(50), MeanMs: mean, P99Ms: at(99), MaxMs: at(100)}
}

func (r result) String() string {
	s := fmt.Sprintf("%-20s n=%-7d ops=%-6d median=%.3fms p99=%.3fms", r.Name, r.Entries, r.Ops, r.MedianMs, r.P99Ms)
	if r.PerSec > 0 {
		s += fmt.Sprintf(" rate=%.2f/s", r.PerSec)
	}
	if r.Bytes > 0 {
		s += fmt.Sprintf(" bytes=%d", r.Bytes)
	}
	if r.PeakMiB > 0 {
		s += fmt.Sprintf(" cpu=%.2fs peak=%.0fMiB", r.CPUSec, r.PeakMiB)
	}
	return s
}
