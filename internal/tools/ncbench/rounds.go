package main

import (
	"math"
	"slices"
)

// across returns one figure of each round, in rising order. With no rounds it is one NaN.
func across[T any](rounds []T, figure func(T) float64) []float64 {
	if len(rounds) == 0 {
		return []float64{math.NaN()}
	}
	figures := make([]float64, len(rounds))
	for i, round := range rounds {
		figures[i] = figure(round)
	}
	slices.Sort(figures)
	return figures
}

func typical[T any](rounds []T, figure func(T) float64) float64 {
	figures := across(rounds, figure)
	return (figures[(len(figures)-1)/2] + figures[len(figures)/2]) / 2
}

func highest[T any](rounds []T, figure func(T) float64) float64 {
	return slices.Max(across(rounds, figure))
}

func roundsOf(results []result, name string, entries int) []result {
	return slices.DeleteFunc(slices.Clone(results), func(r result) bool {
		return r.Name != name || r.Entries != entries
	})
}

// find sums up a workload's rounds: peaks by the highest, the rest by the median. If it
// was not measured, its figures are NaN.
func find(results []result, name string, entries int) result {
	rounds := roundsOf(results, name, entries)
	return result{
		MedianMs: typical(rounds, func(r result) float64 { return r.MedianMs }),
		MeanMs:   typical(rounds, func(r result) float64 { return r.MeanMs }),
		P99Ms:    typical(rounds, func(r result) float64 { return r.P99Ms }),
		PerSec:   typical(rounds, func(r result) float64 { return r.PerSec }),
		CPUSec:   typical(rounds, func(r result) float64 { return r.CPUSec }),
		MaxMs:    highest(rounds, func(r result) float64 { return r.MaxMs }),
		PeakMiB:  highest(rounds, func(r result) float64 { return r.PeakMiB }),
	}
}

func typicalFloors(rounds []floors) floors {
	return floors{
		roundTrip:   typical(rounds, func(f floors) float64 { return f.roundTrip }),
		transaction: typical(rounds, func(f floors) float64 { return f.transaction }),
		page:        typical(rounds, func(f floors) float64 { return f.page }),
		transfer:    typical(rounds, func(f floors) float64 { return f.transfer }),
		inTurn:      typical(rounds, func(f floors) float64 { return f.inTurn }),
	}
}
