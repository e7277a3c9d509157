package router

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/memory"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/yang/schema"
)

func sidsXML(behavior string, first, last int) string {
	var sids strings.Builder
	for function := first; function <= last; function++ {
		fmt.Fprintf(&sids, "<sid><function>%d</function><end-behavior-type>%s</end-behavior-type></sid>",
			function, behavior)
	}
	return in("routing/srv6/locators/locator",
		"<name>a</name><function-length>32</function-length>"+in("static/local-sids", sids.String()))
}

func planSIDs(tb testing.TB, count int) (*Router, *plan.State) {
	tb.Helper()
	s := loadSchema(tb)
	r, err := New(s, memory.New(memory.Options{}), Options{})
	if err != nil {
		tb.Fatal(err)
	}
	config := edited(tb, s, edited(tb, s, tree.Empty(s.Root()), baseSRv6), sidsXML("End", 1, count))
	outcome := r.env.Planner.Empty(nil).Begin().Run(config)
	if err := outcome.Refusals.Err(); err != nil {
		tb.Fatal(err)
	}
	return r, outcome.State
}

func TestEditOfOneSIDCostsOneEntry(t *testing.T) {
	t.Parallel()
	var units []int
	for _, count := range []int{10, 5000} {
		r, before := planSIDs(t, count)
		outcome := before.Begin().Run(edited(t, r.env.Schema, before.Config(), sidsXML("End_PSP", 7, 7)))
		if commands := dataplane.Preview(before.Wanted(), outcome.State.Wanted()); len(commands) != 1 {
			t.Errorf("among %d SIDs, the edit takes %q", count, commands)
		}
		units = append(units, outcome.Units)
	}
	if units[0] != units[1] {
		t.Errorf("the edit runs %d units among few SIDs, but %d among many", units[0], units[1])
	}
}

type countingReader struct {
	dataplane.Reader
	reads int
}

func (r *countingReader) Counters(dataplane.Key) (dataplane.Counters, error) {
	r.reads++
	return dataplane.Counters{Packets: 42}, nil
}

func TestCountersAreReadOnlyWhenSelected(t *testing.T) {
	t.Parallel()
	r, state := planSIDs(t, 100)
	kernel := new(countingReader)
	list := feature.Node(r.env.Schema.Root(), "ietf-routing:routing/ietf-srv6-base:srv6/local-sids/local-sid")
	var sids tree.List
	for _, f := range r.features.all {
		found := feature.Configured(f.State(feature.Snapshot{Plan: state, Kernel: kernel}), list.Parent())
		if found != nil {
			sids = found.List(list)
		}
	}
	if n := sids.Len(); n != 100 || kernel.reads != 0 {
		t.Errorf("listing gave %d SIDs and read %d counters, want 100 and 0", n, kernel.reads)
	}
	packets := feature.Node(list, "counters/cnt-1/in-pkts")
	sid := sids.Get(tree.KeyOf(schema.PrefixValue(netip.MustParsePrefix("2001:db8:a:1:0:7::/128"))))
	got := sid.Child(packets.Parent().Parent()).Child(packets.Parent()).Leaf(packets).Uint()
	if got != 42 || kernel.reads != 1 {
		t.Errorf("one SID has %d packets after %d reads, want 42 after 1", got, kernel.reads)
	}
}

func BenchmarkPlanEditOfOneSID(b *testing.B) {
	for _, count := range []int{1000, 100_000} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			r, state := planSIDs(b, count)
			config := edited(b, r.env.Schema, state.Config(), sidsXML("End_PSP", 7, 7))
			b.ReportAllocs()
			for b.Loop() {
				state.Begin().Run(config)
			}
		})
	}
}
