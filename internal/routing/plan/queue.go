package plan

import (
	"cmp"
	"slices"

	"github.com/srconfd/srconfd/internal/lib/btree"
)

// A waiter is a unit that asks for an owner's number.
type waiter struct {
	holding

	unit Unit
}

// A queue holds the waiters that found their pool full. When numbers come free they
// run again in the order of planning, but only until one of them finds it full again.
type queue struct {
	byUnit, byOwner btree.Map[waiter, struct{}]
	// open are the pools with waiters in which a number has come free since a search last failed.
	open []Pool
	// granted are the units whose owner got its number through another unit, in the last pass.
	granted []Unit
}

func newQueue() queue {
	return queue{
		byUnit: btree.New[waiter, struct{}](func(a, b waiter) int {
			return cmp.Or(cmp.Compare(a.pool, b.pool), compareUnits(a.unit, b.unit), cmp.Compare(a.owner, b.owner))
		}),
		byOwner: btree.New[waiter, struct{}](func(a, b waiter) int {
			return cmp.Or(compareHoldings(a.holding, b.holding), compareUnits(a.unit, b.unit))
		}),
	}
}

func (q queue) has(w waiter) bool {
	_, ok := q.byUnit.Get(w)
	return ok
}

func (q queue) unsettled() bool { return len(q.open) > 0 || len(q.granted) > 0 }

type queueEditor struct {
	byUnit, byOwner *btree.Editor[waiter, struct{}]
	open            []Pool
	granted         []Unit
	// full are the pools in which a search has failed in this pass. The waiters of
	// any other pool have not run in it yet.
	full map[Pool]bool
}

func (q queue) edit() queueEditor {
	return queueEditor{byUnit: q.byUnit.Edit(), byOwner: q.byOwner.Edit(), open: slices.Clone(q.open)}
}

func (e *queueEditor) freeze() queue {
	open := slices.DeleteFunc(e.open, func(pool Pool) bool { return !e.awaited(pool) })
	return queue{byUnit: e.byUnit.Map(), byOwner: e.byOwner.Map(), open: open, granted: e.granted}
}

// settle replaces what a unit waits for.
func (e *queueEditor) settle(unit Unit, before, after []holding) {
	if slices.Equal(before, after) {
		return
	}
	for _, who := range before {
		e.byUnit.Delete(waiter{who, unit})
		e.byOwner.Delete(waiter{who, unit})
	}
	for _, who := range after {
		e.byUnit.Set(waiter{who, unit}, struct{}{})
		e.byOwner.Set(waiter{who, unit}, struct{}{})
	}
}

// grant has the other units that wait for the same owner run in the next pass.
func (e *queueEditor) grant(to waiter) {
	e.byOwner.Peek().Ascend(waiter{holding: to.holding}, func(other waiter, _ struct{}) bool {
		if other.holding != to.holding {
			return false
		}
		if other.unit != to.unit {
			e.granted = append(e.granted, other.unit)
		}
		return true
	})
}

func (e *queueEditor) reopen(pool Pool) {
	if !slices.Contains(e.open, pool) && e.awaited(pool) {
		e.open = append(e.open, pool)
	}
}

func (e *queueEditor) close(pool Pool) {
	if e.full == nil {
		e.full = map[Pool]bool{}
	}
	e.full[pool] = true
	e.open = slices.DeleteFunc(e.open, func(open Pool) bool { return open == pool })
}

// next returns a rule's first unit, before end, that waits for a pool which may have a number.
func (e *queueEditor) next(rule ruleID, end Unit) (unit Unit, found bool) {
	unit = end
	for _, pool := range e.open {
		first, ok := e.first(pool, Unit{rule: rule})
		if ok && !e.full[pool] && compareUnits(first, unit) < 0 {
			unit, found = first, true
		}
	}
	return unit, found
}

func (e *queueEditor) awaited(pool Pool) bool {
	_, ok := e.first(pool, Unit{})
	return ok
}

// first returns the first unit that waits for a pool and does not precede from.
func (e *queueEditor) first(pool Pool, from Unit) (unit Unit, ok bool) {
	e.byUnit.Peek().Ascend(waiter{holding{pool: pool}, from}, func(w waiter, _ struct{}) bool {
		unit, ok = w.unit, w.pool == pool
		return false
	})
	return unit, ok
}
