package multimap

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestAgreesWithATableOfPairs(t *testing.T) {
	const size = 4
	rapid.Check(t, func(t *rapid.T) {
		var (
			m     Map[int, int]
			pairs [size][size]bool
		)
		for range rapid.IntRange(1, 50).Draw(t, "steps") {
			key, value := rapid.IntRange(0, size-1).Draw(t, "key"), rapid.IntRange(0, size-1).Draw(t, "value")
			pairs[key][value] = rapid.Bool().Draw(t, "present")
			m.Set(key, value, pairs[key][value])
		}
		used := 0
		for key, values := range pairs {
			var want []int
			for value, present := range values {
				if present {
					want = append(want, value)
				}
			}
			if got := slices.Sorted(m.Values(key)); !slices.Equal(got, want) || m.Has(key) != (want != nil) {
				t.Fatalf("key %d has %v (Has is %t), want %v", key, got, m.Has(key), want)
			}
			used += min(len(want), 1)
		}
		if len(m.sets) != used {
			t.Fatalf("%d sets are kept for %d keys", len(m.sets), used)
		}
	})
}
