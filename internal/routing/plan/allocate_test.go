package plan_test

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A pool gives a number to the owner that each request names, and counts its work.
type pool struct {
	state    *plan.State
	requests *plan.Table[uint32, string]
	answers  *plan.Table[uint32, uint32]
	blocked  *plan.Table[uint32, bool]
	reserved plan.Cell[plan.Span]
	spans    plan.Cell[[]plan.Span]
	// steps counts the runs of the rule, and the numbers that it was asked about.
	steps int
}

func newPool(spans []plan.Span, stored ...plan.Allocation) *pool {
	planner := plan.New()
	p := &pool{
		requests: plan.NewTable[uint32, string](planner, "requests", plan.NumberKey),
		answers:  plan.NewTable[uint32, uint32](planner, "answers", plan.NumberKey),
		blocked:  plan.NewTable[uint32, bool](planner, "blocks", plan.NumberKey),
		reserved: plan.NewCell[plan.Span](planner, "reserved"),
		spans:    plan.NewCell[[]plan.Span](planner, "spans"),
	}
	plan.ForKey(planner, p.requests, func(v *plan.View, rows []plan.Row[string]) {
		p.steps++
		number, ok := v.Allocate("pool", rows[0].Value, p.spans.Get(v), func(n uint32) bool {
			p.steps++
			return p.usable(v, n)
		})
		if ok {
			p.answers.Put(v, number, number)
		}
	})
	p.state = planner.Empty(stored)
	p.run(func(pass *plan.Pass) { p.spans.Set(pass, spans) })
	return p
}

func (p *pool) usable(r plan.Reader, n uint32) bool {
	blocked, _ := p.blocked.Get(r, n)
	return !blocked && !p.reserved.Get(r).Contains(n)
}

// run makes a change, lets it settle, and returns the steps that this took.
func (p *pool) run(change func(*plan.Pass)) int {
	p.steps = 0
	pass := p.state.Begin()
	change(pass)
	p.state = pass.Run(nil).State
	for p.state.Unsettled() {
		p.state = p.state.Begin().Run(nil).State
	}
	return p.steps
}

func (p *pool) request(first, end uint32) int {
	return p.run(func(pass *plan.Pass) {
		for i := first; i < end; i++ {
			p.requests.Set(pass, i, fmt.Sprint(i))
		}
	})
}

func (p *pool) withdraw(first, end uint32) int {
	return p.run(func(pass *plan.Pass) {
		for i := first; i < end; i++ {
			p.requests.Unset(pass, i)
		}
	})
}

func (p *pool) numbers() map[string]uint32 {
	numbers := map[string]uint32{}
	for allocation := range p.state.Allocations() {
		numbers[allocation.Owner] = allocation.Number
	}
	return numbers
}

// plainPass is one pass of a plain allocator, which tries every number for every
// request. The numbers that it chooses are part of the store's format.
func (p *pool) plainPass(before map[string]uint32) map[string]uint32 {
	after, taken, spans := map[string]uint32{}, slices.Collect(maps.Values(before)), p.spans.Get(p.state)
	fits := func(n uint32) bool {
		return p.usable(p.state, n) && slices.ContainsFunc(spans, func(s plan.Span) bool { return s.Contains(n) })
	}
	for owner := range p.requests.Values(p.state) {
		if _, served := after[owner]; served {
			continue
		}
		if number, ok := before[owner]; ok && fits(number) {
			after[owner] = number
			continue
		}
		order := searchOrder(spans, taken)
		if i := slices.IndexFunc(order, func(n uint32) bool { return fits(n) && !slices.Contains(taken, n) }); i >= 0 {
			after[owner], taken = order[i], append(taken, order[i])
		}
	}
	return after
}

func searchOrder(spans []plan.Span, taken []uint32) (order []uint32) {
	for _, span := range spans {
		size, start := span.High-span.Low+1, uint32(0)
		for _, n := range taken {
			if span.Contains(n) {
				start = max(start, n-span.Low+1)
			}
		}
		for i := range size {
			order = append(order, span.Low+(start+i)%size)
		}
	}
	return order
}

func TestNumbersAreThoseOfAPlainSearch(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		base := rapid.SampledFrom([]uint32{0, math.MaxUint32 - 7}).Draw(t, "base")
		number := rapid.Uint32Range(base, base+7)
		span := rapid.Custom(func(t *rapid.T) plan.Span {
			a, b := number.Draw(t, "a"), number.Draw(t, "b")
			return plan.Span{Low: min(a, b), High: max(a, b)}
		})
		spans := rapid.SliceOfN(span, 1, 2)
		p := newPool(spans.Draw(t, "spans"))
		change := func(pass *plan.Pass) {
			request := rapid.Uint32Range(0, 11).Draw(t, "request")
			switch rapid.IntRange(0, 11).Draw(t, "change") {
			case 0:
				p.spans.Set(pass, spans.Draw(t, "spans"))
			case 1:
				p.reserved.Set(pass, span.Draw(t, "reserved"))
			case 2, 3:
				p.blocked.Set(pass, number.Draw(t, "blocked"), true)
			case 4, 5:
				p.blocked.Unset(pass, number.Draw(t, "unblocked"))
			case 6, 7:
				p.requests.Unset(pass, request)
			default:
				p.requests.Set(pass, request, fmt.Sprint(request%8)) // some share an owner
			}
		}
		for range 60 {
			before := p.numbers()
			p.run(func(pass *plan.Pass) {
				for range rapid.IntRange(1, 4).Draw(t, "changes") {
					change(pass)
				}
			})
			want := p.plainPass(p.plainPass(before)) // the second hands out what the first has freed
			if got := p.numbers(); !maps.Equal(got, want) {
				t.Fatalf("%v became %v, want %v", before, got, want)
			}
			served := 0
			for owner := range p.requests.Values(p.state) {
				if _, ok := want[owner]; ok {
					served++
				}
			}
			if got := p.answers.Len(p.state); got != served {
				t.Fatalf("%d requests have their owner's number, want %d", got, served)
			}
		}
	})
}

// TestAllocationCostFollowsTheChange has n numbers in use, n blocked below them, and n waiters.
func TestAllocationCostFollowsTheChange(t *testing.T) {
	t.Parallel()
	measure := func(n uint32) (each map[string]int) {
		p := newPool([]plan.Span{{Low: 1, High: 2 * n}})
		p.run(func(pass *plan.Pass) {
			for i := range n {
				p.blocked.Set(pass, 1+i, true)
			}
		})
		each = map[string]int{}
		each["loading"] = p.request(0, 2*n) / int(n)
		each["one more waiter"] = p.request(2*n, 2*n+1)
		each["freeing one"] = p.withdraw(0, 1)
		each["unblocking one"] = p.run(func(pass *plan.Pass) { p.blocked.Unset(pass, n/2) })
		each["freeing half"] = p.withdraw(1, n/2) / int(n/2-1)
		each["growing"] = p.run(func(pass *plan.Pass) {
			p.spans.Set(pass, []plan.Span{{Low: 1, High: 3 * n}})
		}) / int(n)
		if got, want := len(p.numbers()), p.requests.Len(p.state); got != want {
			t.Errorf("%d of %d owners have a number", got, want)
		}
		return each
	}
	if few, many := measure(100), measure(1000); !maps.Equal(few, many) {
		t.Errorf("steps among 100: %v\nsteps among 1000: %v", few, many)
	}
}
