package plan

import (
	"iter"
	"math"
	"slices"

	"github.com/srconfd/srconfd/internal/lib/btree"
)

// A Pool names a space of numbers, such as labels or private tables. The name
// is stored with each allocation, and so must never change.
type Pool string

// An Allocation is a number given to an owner.
type Allocation struct {
	Pool   Pool
	Owner  string
	Number uint32
}

// A Span is a range of numbers, both ends included.
type Span struct{ Low, High uint32 }

// Contains reports whether n lies in the span.
func (s Span) Contains(n uint32) bool { return s.Low <= n && n <= s.High }

// Allocate returns the owner's number in the pool. The owner keeps its number,
// across restarts too, as long as some unit asks for it, it lies within spans,
// and usable approves. Otherwise it gets a free one, if there is any, or else the
// unit runs again when its turn for one has come. The owner is stored, so it
// should be text that outlives the process.
//
// usable may be nil. It may read tables, so that the owner moves when something
// else takes its number. What one search finds out serves the next, so all owners
// of a pool must give the same spans and the same usable, which must read for
// itself whatever its answer depends on.
func (v *View) Allocate(pool Pool, owner string, spans []Span, usable func(uint32) bool) (uint32, bool) {
	who := holding{pool, owner}
	if v.run == oldRun && v.state.allocations.queue.has(waiter{who, v.unit}) {
		v.awaited = append(v.awaited, who)
		return 0, false
	}
	current, ok := v.grants().Get(who)
	number := current.number
	ok = ok && slices.ContainsFunc(spans, func(s Span) bool { return s.Contains(number) })
	if ok {
		ok, _ = v.approves(usable, number)
	}
	if !ok && v.run == newRun {
		number, ok = v.search(who, spans, usable)
	}
	if !ok {
		v.awaited = append(v.awaited, who)
		return 0, false
	}
	v.held = append(v.held, who)
	return number, true
}

// approves asks usable about a number. The unit does not depend on one that is
// turned down, so the reads behind that answer are handed back, until its next read.
func (v *View) approves(usable func(uint32) bool, number uint32) (ok bool, reads []dependency) {
	first := len(v.reads)
	if usable == nil || usable(number) {
		return true, nil
	}
	reads, v.reads = v.reads[first:], v.reads[:first]
	return false, reads
}

// search gives the owner a free number. In each span it starts after the highest
// one taken and wraps around, which puts off the reuse of a number that was freed.
func (v *View) search(who holding, spans []Span, usable func(uint32) bool) (uint32, bool) {
	editor := &v.pass.allocations
	for _, span := range spans {
		for _, part := range editor.searchOrder(who.pool, span) {
			for number := range editor.unavailable.gaps(who.pool, part) {
				ok, reads := v.approves(usable, number)
				if ok {
					editor.assign(waiter{who, v.unit}, number)
					return number, true
				}
				v.pass.exclude(slot{who.pool, number}, v.unit.rule, reads)
			}
		}
	}
	editor.fail(who)
	return 0, false
}

// Latch reports whether set is true, or has been at any time since the unit began
// to ask about this owner. Like an allocation, it outlasts a restart.
func (v *View) Latch(pool Pool, owner string, set bool) bool {
	if _, held := v.grants().Get(holding{pool, owner}); !held && !set {
		return false
	}
	_, ok := v.Allocate(pool, owner, []Span{{0, math.MaxUint32}}, nil)
	return ok
}

func (v *View) grants() btree.Map[holding, grant] {
	if v.run == oldRun {
		return v.state.allocations.byOwner
	}
	return v.pass.allocations.byOwner.Peek()
}

// Allocations iterates over every allocation.
func (s *State) Allocations() iter.Seq[Allocation] {
	return func(yield func(Allocation) bool) {
		for who, grant := range s.allocations.byOwner.All() {
			if !yield(Allocation{who.pool, who.owner, grant.number}) {
				return
			}
		}
	}
}

// AllocationChanges iterates over the allocations that differ from an earlier
// state's, with false for those that were released.
func (s *State) AllocationChanges(before *State) iter.Seq2[Allocation, bool] {
	sameNumber := func(a, b grant) bool { return a.number == b.number }
	return func(yield func(Allocation, bool) bool) {
		for c := range btree.DiffFunc(before.allocations.byOwner, s.allocations.byOwner, sameNumber) {
			if !yield(Allocation{c.Key.pool, c.Key.owner, c.New.number}, c.HasNew) {
				return
			}
		}
	}
}

// ReleaseUnused frees the stored allocations that no unit has asked for since
// start-up. Until then they are kept, for routes that are yet to be learned again.
func (p *Pass) ReleaseUnused() {
	for who, grant := range p.before.allocations.byOwner.All() {
		if grant.holders == 0 {
			p.allocations.dropped = append(p.allocations.dropped, who)
		}
	}
}

// Unsettled reports whether another pass, with no change at all, could give a
// waiting owner a number that this one released.
func (s *State) Unsettled() bool { return s.allocations.queue.unsettled() }
