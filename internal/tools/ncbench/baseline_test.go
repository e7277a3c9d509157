package main

import "testing"

func TestABaselineIsComparedRoundByRound(t *testing.T) {
	t.Parallel()
	rounds := func(times ...float64) (results []result) {
		for _, ms := range times {
			results = append(results, result{Name: "edit", Entries: small, MedianMs: ms, PeakMiB: 10 * ms})
		}
		return results
	}
	// The machine halves its speed after the baseline's second round, and before ours.
	rows := compare(rounds(1, 2, 2), rounds(1, 1, 2))
	if len(rows) != 1 || rows[0].time != 1 || rows[0].memory != 1 || rows[0].ours.MedianMs != 2 {
		t.Errorf("got %+v, want one row with ratios of 1", rows)
	}
}
