package plan

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/srconfd/srconfd/internal/lib/btree"
)

type holding struct {
	pool  Pool
	owner string
}

func compareHoldings(a, b holding) int {
	return cmp.Or(cmp.Compare(a.pool, b.pool), cmp.Compare(a.owner, b.owner))
}

type grant struct {
	number  uint32
	holders int32
}

// allocations is the state of every pool. Only the numbers in byOwner are stored.
type allocations struct {
	byOwner btree.Map[holding, grant]
	// excluded holds the free numbers that a search has found unusable, each with the
	// reads behind that. Until one of those changes, no search asks about it again.
	excluded btree.Map[slot, []dependency]
	// taken is the [numberSet] of byOwner, and unavailable that of byOwner and excluded.
	taken, unavailable btree.Map[slot, uint32]
	queue              queue
}

func newAllocations(stored []Allocation) allocations {
	e := allocations{
		byOwner:     btree.New[holding, grant](compareHoldings),
		excluded:    btree.New[slot, []dependency](compareSlots),
		taken:       btree.New[slot, uint32](compareSlots),
		unavailable: btree.New[slot, uint32](compareSlots),
		queue:       newQueue(),
	}.edit()
	for _, a := range stored {
		e.assign(waiter{holding: holding{a.Pool, a.Owner}}, a.Number)
	}
	return e.freeze()
}

// An allocationsEditor frees numbers only when its pass ends, so that none
// serves two owners within one change of the kernel.
type allocationsEditor struct {
	byOwner            *btree.Editor[holding, grant]
	excluded           *btree.Editor[slot, []dependency]
	taken, unavailable numberSet
	queue              queueEditor
	dropped            []holding
	vacated            []slot
}

func (a allocations) edit() allocationsEditor {
	return allocationsEditor{
		byOwner:     a.byOwner.Edit(),
		excluded:    a.excluded.Edit(),
		taken:       numberSet{a.taken.Edit()},
		unavailable: numberSet{a.unavailable.Edit()},
		queue:       a.queue.edit(),
	}
}

// searchOrder cuts a span after its highest taken number, and puts the upper part first.
func (e *allocationsEditor) searchOrder(pool Pool, span Span) []Span {
	highest, ok := e.taken.floor(slot{pool, span.High})
	if !ok || highest.High < span.Low || highest.High >= span.High {
		return []Span{span}
	}
	return []Span{{highest.High + 1, span.High}, {span.Low, highest.High}}
}

func (e *allocationsEditor) assign(to waiter, number uint32) {
	current, moving := e.byOwner.Get(to.holding)
	if moving {
		e.vacated = append(e.vacated, slot{to.pool, current.number})
	}
	e.byOwner.Set(to.holding, grant{number, current.holders})
	e.taken.add(slot{to.pool, number})
	e.unavailable.add(slot{to.pool, number})
	e.queue.grant(to)
}

// fail notes that the pool had nothing for an owner. If that has a stored number, it is of no use.
func (e *allocationsEditor) fail(who holding) {
	e.dropped = append(e.dropped, who)
	e.queue.close(who.pool)
}

func (e *allocationsEditor) settle(before, after []holding) {
	if slices.Equal(before, after) {
		return
	}
	e.count(after, +1)
	e.count(before, -1)
	e.dropped = append(e.dropped, before...)
}

func (e *allocationsEditor) count(holdings []holding, delta int32) {
	for _, who := range holdings {
		current, _ := e.byOwner.Get(who)
		e.byOwner.Set(who, grant{current.number, current.holders + delta})
	}
}

func (e *allocationsEditor) freeze() allocations {
	for _, who := range e.dropped {
		if current, ok := e.byOwner.Get(who); ok && current.holders == 0 {
			e.byOwner.Delete(who)
			e.vacated = append(e.vacated, slot{who.pool, current.number})
		}
	}
	for _, at := range e.vacated {
		e.taken.remove(at)
		e.offer(at)
	}
	return allocations{
		byOwner:     e.byOwner.Map(),
		excluded:    e.excluded.Map(),
		taken:       e.taken.ranges.Map(),
		unavailable: e.unavailable.ranges.Map(),
		queue:       e.queue.freeze(),
	}
}

// offer lets searches find a number again.
func (e *allocationsEditor) offer(at slot) {
	e.unavailable.remove(at)
	e.queue.reopen(at.pool)
}

// exclusionUnit is what tables wake for an excluded number. It belongs to the zero
// rule, whose agenda is for nothing else.
func exclusionUnit(at slot) Unit { return Unit{key: string(NumberKey(at.number)) + string(at.pool)} }

func excludedSlot(unit string) slot {
	return slot{Pool(unit[4:]), binary.BigEndian.Uint32([]byte(unit[:4]))}
}

// exclude keeps searches from a number that a rule's reads have shown to be unusable.
func (p *Pass) exclude(at slot, reader ruleID, reads []dependency) {
	reads = slices.Clone(reads)
	p.settleReads(exclusionUnit(at), reader, nil, reads)
	p.allocations.excluded.Set(at, reads)
	p.allocations.unavailable.add(at)
}

// liftExclusions ends those whose reads have changed so far.
func (p *Pass) liftExclusions() {
	woken := p.agenda[0]
	p.agenda[0] = work{}
	for _, unit := range woken.units {
		p.lift(excludedSlot(unit))
	}
	if woken.all {
		for at := range p.allocations.excluded.Map().All() {
			p.lift(at)
		}
	}
}

func (p *Pass) lift(at slot) {
	if reads, ok := p.allocations.excluded.Delete(at); ok {
		p.settleReads(exclusionUnit(at), 0, reads, nil)
		p.allocations.offer(at)
	}
}
