package plan

import (
	"cmp"
	"iter"
	"math"

	"github.com/srconfd/srconfd/internal/lib/btree"
)

// A slot is one number of a pool.
type slot struct {
	pool   Pool
	number uint32
}

func compareSlots(a, b slot) int {
	return cmp.Or(cmp.Compare(a.pool, b.pool), cmp.Compare(a.number, b.number))
}

// A numberSet edits a set of slots. Consecutive ones are kept as one range, from its
// first slot to its last number, so finding the next gap takes one step.
type numberSet struct{ ranges *btree.Editor[slot, uint32] }

// floor returns the last range of the slot's pool that does not start above it.
func (s numberSet) floor(at slot) (Span, bool) {
	first, last, ok := s.ranges.Peek().Floor(at)
	return Span{first.number, last}, ok && first.pool == at.pool
}

func (s numberSet) add(at slot) {
	joined := Span{at.number, at.number}
	if below, ok := s.floor(at); ok && below.Contains(at.number) {
		return
	} else if ok && below.High+1 == at.number {
		joined.Low = below.Low
	}
	if at.number < math.MaxUint32 {
		if last, ok := s.ranges.Delete(slot{at.pool, at.number + 1}); ok {
			joined.High = last
		}
	}
	s.ranges.Set(slot{at.pool, joined.Low}, joined.High)
}

func (s numberSet) remove(at slot) {
	around, ok := s.floor(at)
	if !ok || !around.Contains(at.number) {
		return
	}
	if around.Low < at.number {
		s.ranges.Set(slot{at.pool, around.Low}, at.number-1)
	} else {
		s.ranges.Delete(at)
	}
	if at.number < around.High {
		s.ranges.Set(slot{at.pool, at.number + 1}, around.High)
	}
}

// gaps iterates over the numbers of a span that are not in the set, which may change meanwhile.
func (s numberSet) gaps(pool Pool, span Span) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for number := span.Low; number <= span.High; number++ {
			if around, ok := s.floor(slot{pool, number}); ok && around.Contains(number) {
				number = around.High
			} else if !yield(number) {
				return
			}
			if number == math.MaxUint32 {
				return
			}
		}
	}
}
