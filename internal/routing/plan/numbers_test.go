package plan

import (
	"slices"
	"testing"

	"github.com/srconfd/srconfd/internal/lib/btree"
)

func TestFindingAGapSkipsWhatIsTaken(t *testing.T) {
	t.Parallel()
	comparisons := func(n uint32) (count int) {
		set := numberSet{btree.New[slot, uint32](func(a, b slot) int {
			count++
			return compareSlots(a, b)
		}).Edit()}
		for i := range n {
			set.add(slot{"pool", i * 7 % n}) // out of order, so that ranges must join
		}
		set.remove(slot{"pool", n - 2})
		count = 0
		if got, want := slices.Collect(set.gaps("pool", Span{0, n})), []uint32{n - 2, n}; !slices.Equal(got, want) {
			t.Errorf("the gaps are %v, want %v", got, want)
		}
		return count
	}
	if few, many := comparisons(100), comparisons(1000); few != many {
		t.Errorf("it takes %d comparisons among 100 numbers, but %d among 1000", few, many)
	}
}
