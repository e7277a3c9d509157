package ping

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"net/netip"
	"slices"
	"time"
)

// maxSilent is how many hops in a row may be silent before a trace gives up.
const maxSilent = 5

// An Outcome is how a trace has ended.
type Outcome string

// The outcomes.
const (
	Reached     Outcome = "reached"
	Unreachable Outcome = "unreachable"
	TooBig      Outcome = "too-big"
	Loop        Outcome = "loop"
	NoAnswer    Outcome = "no-answer"
	MaxHops     Outcome = "max-hops"
	NotSent     Outcome = "not-sent"
)

// A Trace finds the routers of a path, one after another.
//
// A request has layers, each with a TTL: labels, an outer IPv6 header, and its
// own. When a router removes one, the next may keep its TTL, or inherit that of
// the removed one. So that this makes no difference, all run out at once: a
// layer has TTL 1 until a router has answered for it, and then rises by one for
// each hop. With a transport label that P2 pops, and a VPN label:
//
//	transport  VPN  IP   runs out at
//	    1       1   1    P1
//	    2       1   1    P2
//	    3       1   1    PE, which quotes the VPN label
//	    4       2   1    PE again, which is not listed twice
//	    5       3   2    the customer's router
type Trace struct {
	Position

	Request Request
	// CoreSource, if valid, is an address of the main table to which the routers of
	// the tunnel can answer when the request's own answers do not come back.
	CoreSource netip.Addr
	// Probes is the number of requests for each hop.
	Probes, MaxHops int
	Interval        time.Duration

	// Outcome is set once the trace has ended, and Message puts it into words.
	Outcome Outcome
	Message string

	// exchange stands in for the network in tests.
	exchange func(context.Context, Request, uint16) (Answer, error)
}

// A Position is how far a trace has come. The zero value is its start.
type Position struct {
	// Hops counts the hops so far, and Silent the last of them that gave no answer.
	Hops   uint8 `json:"hops"`
	Silent uint8 `json:"silent"`
	// Rising has the next TTLs of the layers that have been on top, outermost first.
	Rising []uint8 `json:"rising"`
	// Last is the last router that answered, and Alias another address that it has answered from.
	Last  netip.Addr `json:"last"`
	Alias netip.Addr `json:"alias"`
	// Labelled is set if the last answer quoted labels.
	Labelled bool `json:"labelled"`
	// Seen has a digest of each router and what it quoted.
	Seen []uint32 `json:"seen"`
}

// A Hop is one router.
type Hop struct {
	// Answers has one for each request, which is zero if none came.
	Answers []Answer
	// Note says how the requests had to be changed before an answer came.
	Note string
}

// First returns the first answer that came, or the zero value.
func (h Hop) First() Answer {
	for _, answer := range h.Answers {
		if answer.kind != silence {
			return answer
		}
	}
	return Answer{}
}

// Next returns the next hop. It has no answers if the trace has ended without
// a further one. An error means that ctx has ended.
func (t *Trace) Next(ctx context.Context) (Hop, error) {
	hop, err := t.nextRouter(ctx)
	switch {
	case ctx.Err() != nil:
		return Hop{}, context.Cause(ctx)
	case errors.Is(err, errTooLarge):
		t.end(TooBig, "%v", err)
	case err != nil:
		t.end(NotSent, "%v", err)
	case t.Outcome == "" && int(t.Hops) >= t.MaxHops:
		t.end(MaxHops, "%s is not within %d hops", t.Request.Destination, t.MaxHops)
	}
	return hop, nil
}

func (t *Trace) end(outcome Outcome, format string, args ...any) {
	t.Outcome, t.Message = outcome, fmt.Sprintf(format, args...)
}

// nextRouter passes over the last router for as long as that answers, which it may for each layer.
func (t *Trace) nextRouter(ctx context.Context) (Hop, error) {
	for repeats := 0; ; repeats++ {
		used, first, err := t.firstAnswer(ctx)
		if err != nil {
			return Hop{}, err
		}
		if repeats > t.Request.layers() || !t.fromLast(ctx, used, first) {
			return t.complete(ctx, used, first)
		}
		t.Alias = first.From
		if first.kind != timeExceeded {
			t.conclude(first)
			return Hop{}, nil
		}
		t.advance(used, first)
	}
}

// isDummy reports whether an address is that of RFC 7600, from which any router answers that has
// none of its own. For IPv6, srconfd puts it behind 96 zero bits.
func isDummy(addr netip.Addr) bool {
	return addr == netip.AddrFrom4([4]byte{192, 0, 0, 8}) || addr == netip.AddrFrom16([16]byte{12: 192, 15: 8})
}

// fromLast reports whether an answer is from the router of the last hop.
func (t *Trace) fromLast(ctx context.Context, used attempt, a Answer) bool {
	switch {
	case a.kind == silence || t.Silent > 0 || isDummy(t.Last):
		return false
	case a.From == t.Last || a.From == t.Alias && !isDummy(a.From):
		return true
	case !t.Labelled || len(a.Labels) > 0 || used.Tunnel == nil || len(used.Tunnel.Labels) == 0:
		return false
	}
	// The last router has popped the last label, and then either sent the packet on, or routed
	// it and answered from another address. For a further label, it answers from the same.
	again, err := t.send(ctx, used.withExplicitNull())
	return err == nil && again.From == t.Last
}

// complete sends the rest of a hop's requests.
func (t *Trace) complete(ctx context.Context, used attempt, first Answer) (Hop, error) {
	hop := Hop{Answers: []Answer{first}, Note: used.note}
	for len(hop.Answers) < t.Probes {
		answer, err := t.send(ctx, used)
		if err != nil {
			return Hop{}, err
		}
		hop.Answers = append(hop.Answers, answer)
	}
	t.Hops++
	t.Alias = netip.Addr{}
	answer := hop.First()
	t.advance(used, answer)
	t.conclude(answer)
	return hop, nil
}

// conclude takes note of a hop's answer, and ends the trace if that calls for it.
func (t *Trace) conclude(a Answer) {
	if a.kind == silence {
		t.Silent++
	} else {
		t.Silent, t.Last = 0, a.From
	}
	switch a.kind {
	case silence:
		if t.Silent >= maxSilent && t.Last.IsValid() {
			t.end(NoAnswer, "nothing answers beyond hop %d, %s", t.Hops-t.Silent, t.Last)
		} else if t.Silent >= maxSilent {
			t.end(NoAnswer, "nothing answers, not even the first hop")
		}
	case echoReply:
		t.end(Reached, "%s answers at hop %d", t.Request.Destination, t.Hops)
	case tooBig:
		t.end(TooBig, "%v", a.err())
	case unreachable, badHeader:
		t.end(Unreachable, "%v", a.err())
	case timeExceeded:
		// Segments may lead through a router twice, but not with the same ones left.
		digest := crc32.ChecksumIEEE(fmt.Append(nil, a.From, len(t.Rising), labelValues(a), a.SID, a.SegmentsLeft))
		if slices.Contains(t.Seen, digest) && !isDummy(a.From) {
			t.end(Loop, "the packet has come to %s before", a.From)
		}
		t.Seen = append(t.Seen, digest)
	}
}

// advance sets the TTLs for the hop after the one that gave an answer, or none.
func (t *Trace) advance(used attempt, a Answer) {
	t.Labelled = len(a.Labels) > 0
	exposed := max(len(t.Rising), used.layerOf(a)+1)
	t.Rising = slices.Clone(used.ttls[:min(exposed, len(used.ttls))])
	for i, ttl := range t.Rising {
		t.Rising[i] = min(ttl, math.MaxUint8-1) + 1
	}
}

// firstAnswer makes one attempt after another. If none is answered, it returns the first.
func (t *Trace) firstAnswer(ctx context.Context) (attempt, Answer, error) {
	attempts := t.attempts()
	for _, a := range attempts {
		answer, err := t.send(ctx, a)
		if err != nil || answer.kind != silence {
			return a, answer, err
		}
	}
	return attempts[0], Answer{}, nil
}

func (t *Trace) send(ctx context.Context, a attempt) (Answer, error) {
	select {
	case <-ctx.Done():
		return Answer{}, context.Cause(ctx)
	case <-time.After(t.Interval):
	}
	if t.exchange == nil {
		t.exchange = exchange
	}
	// Some routers choose among paths by the ICMP checksum. These two cancel out in it.
	id := randomID()
	a.Sequence = ^id
	answer, err := t.exchange(ctx, a.Request, id)
	// What goes elsewhere than the request can only find a router, and not tell how the path ends.
	if errors.Is(err, ErrNoAnswer) || a.Destination != t.Request.Destination && answer.kind != timeExceeded {
		return Answer{}, nil
	}
	return answer, err
}
