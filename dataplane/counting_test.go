package dataplane_test

import (
	"errors"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	dp "github.com/srconfd/srconfd/dataplane"
)

func countedPort(link, fromVPN string) dp.CountedPort {
	return dp.CountedPort{Link: link, FromVPN: fromVPN, CarryTTL: fromVPN == "", Mark: 1 << 31, Mask: 0xffff0000}
}

func counting() []dp.Entry {
	long := slices.Repeat([]netip.Addr{addr("2001:db8:b::1")}, dp.MaxSegments)
	return []dp.Entry{
		dp.Counter{Name: "list"}, dp.Counter{Name: `a "policy"`}, dp.Counter{Name: "none"},
		countedPort("lo", ""), countedPort("e1", ""), countedPort("e2", "none"),
		dp.CountedVRF{VRF: "absent", ToVPN: "none"},
		dp.Tally{Dst: prefix("10.0.0.0/8"), Encap: dp.MPLS{Labels: []uint32{16, 17}},
			List: "list", Policy: `a "policy"`},
		dp.Tally{Dst: prefix("10.0.0.0/9"), Encap: dp.MPLS{Labels: []uint32{16, 17}}},
		dp.Tally{InLabel: 100, Link: "e1", List: "list"},
		dp.Tally{Dst: prefix("::/0"), Encap: dp.Seg6{Segments: long}, Policy: "list"},
		dp.Tally{Dst: prefix("::/0"), Encap: dp.Seg6{Mode: dp.ModeInline, Segments: long[:2]}, Policy: "list"},
	}
}

func testCounting(r *rig) {
	read := func(key dp.Key) dp.Counters {
		r.Helper()
		counters, err := r.backend.Counters(key)
		if err != nil || counters.Since.IsZero() {
			r.Fatalf("%s has the counters %+v, and the error %v", key, counters, err)
		}
		return counters
	}
	absent := func(key dp.Key) {
		r.Helper()
		if _, err := r.backend.Counters(key); !errors.Is(err, dp.ErrAbsent) {
			r.Fatalf("the counters of %s: %v", key, err)
		}
	}
	early, late, list := swap(100, 200), swap(101, 201), dp.Counter{Name: "list"}.Key()
	r.apply(base().With(early))
	absent(early.Key())

	set := base().With(early, late).With(counting()...)
	r.apply(set)
	before := []dp.Counters{read(early.Key()), read(late.Key()), read(list)}
	absent(dp.LabelKey(102))
	absent(dp.Counter{Name: "other"}.Key())

	r.restart()
	leftovers := dp.NewSet(r.Leftovers()...)
	for _, e := range counting() {
		if leftovers.Get(e.Key()) == nil {
			r.Fatalf("%s is not listed as ours", e.Key())
		}
	}
	r.quietly("a restart", func() { r.apply(set); r.step() })

	r.apply(set.Without(late.Key()))
	r.unplug("e2")
	port := countedPort("e2", "none")
	r.until("the port to wait", func() bool { return r.Status().Err(port.Key()) != nil })
	r.plug("e2")
	r.until("the port to return", func() bool { return r.Status().Installed(port.Key()) && r.holds(port) })
	if after := []dp.Counters{read(early.Key()), read(late.Key()), read(list)}; !slices.Equal(after, before) {
		r.Fatalf("the counters were %v, and are %v", before, after)
	}

	orphan := dp.Tally{InLabel: 101, Link: "e1", List: "other"}
	must(r, r.Apply(set.With(orphan)))
	if _, waits := errors.AsType[*dp.WaitError](r.Status().Err(orphan.Key())); !waits {
		r.Fatalf("a tally without its counter: %v", r.Status().Err(orphan.Key()))
	}
	r.apply(set.With(orphan, dp.Counter{Name: "other"}))

	r.restart()
	r.apply(dp.Set{})
	absent(early.Key())
	absent(list)
	marked, err := dp.Marked(r.backend)
	must(r, err)
	sameText(r, "what is left", "", marked.String())
}

func TestFailureToCountIsRetried(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newMemory()
		r := newRig(t, memoryTestbed{t, b})
		counter := dp.Counter{Name: "list"}
		r.apply(base())
		r.step()
		b.Refuse(counter.Key(), dp.Waitf("out of memory"))
		must(t, r.Apply(base().With(counter)))
		r.step()
		b.Refuse(counter.Key(), nil)
		r.until("the retry", func() bool { return r.holds(counter) })
	})
}

func TestBadCountingEntriesAreRefused(t *testing.T) {
	labels := dp.MPLS{Labels: []uint32{16}}
	for want, e := range map[string]dp.Entry{
		"1 to 120 bytes":      dp.Counter{Name: strings.Repeat("n", dp.MaxCounterName+1)},
		"not 0x1/0xf0":        dp.CountedPort{Link: "e1", Mark: 1, Mask: 0xf0},
		"not 0x1/0x1d":        dp.CountedPort{Link: "e1", Mark: 1, Mask: 0x1d},
		"a counter's name":    dp.CountedVRF{VRF: "red"},
		"either a prefix":     dp.Tally{Dst: prefix("10.0.0.0/8"), InLabel: 16, Encap: labels},
		"without host bits":   dp.Tally{Dst: prefix("10.0.0.1/8"), Encap: labels},
		"leads to labels":     dp.Tally{InLabel: 16, Encap: dp.Seg6{}},
		"cannot count":        dp.Tally{Dst: prefix("::/0"), Encap: dp.Seg6{Mode: dp.ModeL2Encap}},
		"not a Linux":         dp.Tally{Dst: prefix("::/0")},
		"not an IPv6 address": dp.Tally{Dst: prefix("::/0"), Encap: labels, Source: addr("10.0.0.1")},
	} {
		if err := e.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", e, err, want)
		}
	}
}
