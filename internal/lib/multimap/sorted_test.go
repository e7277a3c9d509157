package multimap

import (
	"net/netip"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestSortedAgreesWithMap(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		var (
			sorted Sorted[bool, netip.Addr]
			oracle Map[bool, netip.Addr]
		)
		for range 200 {
			key, present := rapid.Bool().Draw(t, "key"), rapid.Bool().Draw(t, "present")
			value := netip.AddrFrom4([4]byte{3: rapid.ByteMax(15).Draw(t, "value")})
			sorted.Set(key, value, present)
			oracle.Set(key, value, present)
			got, want := slices.Collect(sorted.Values(key)), slices.SortedFunc(oracle.Values(key), netip.Addr.Compare)
			if !slices.Equal(got, want) {
				t.Fatalf("got %v, want %v", got, want)
			}
		}
		for _, key := range []bool{false, true} {
			for value := range sorted.Values(key) {
				sorted.Set(key, value, false)
			}
		}
		if len(sorted.sets) > 0 {
			t.Fatalf("%d sets are left after deleting while iterating", len(sorted.sets))
		}
	})
}
