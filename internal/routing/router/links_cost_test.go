package router

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/srconfd/srconfd/dataplane/kernel"
	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/internal/test/lab"
	"github.com/srconfd/srconfd/internal/test/workload"
	"github.com/srconfd/srconfd/yang/schema"
)

// mostGrowth is how many times as much ten times the links may cost.
const mostGrowth = 15

// linkShapes gives each shape the smaller of its two sizes in a benchmark, or 0 to leave it out.
var linkShapes = []struct {
	workload.Shape

	inMemory, inKernel int
}{
	{workload.Ports(), 400, 60},
	{workload.VLANs(), 400, 0},
	{workload.VPNSites(), 200, 20},
	{workload.BridgeDomains(), 200, 10},
	{workload.BGPSites(), 200, 0},
	{workload.BGPSubnets(), 200, 0},
}

func newEdge(tb testing.TB, s *schema.Schema) *loaded {
	return newLoadedWith(tb, s, Drivers{BGP: new(muteSpeaker)})
}

// A phase is one thing that is done to a whole shape.
type phase struct {
	name string
	// run does the work, and returns a check of the result that is not to be measured.
	run func() (check func())
}

// lifeOf returns the phases of a shape with n units, which must run in order.
func (l *loaded) lifeOf(shape workload.Shape, n int) []phase {
	change := func(xml string, wantUp int) func() func() {
		return func() func() {
			l.commit(xml)
			l.awaitQuiet()
			return func() { l.requireUp(l.readAll(), shape, wantUp) }
		}
	}
	return []phase{
		{"load", change(shape.Load(n), n)},
		{"down", change(shape.Enable(n, false), 0)},
		{"up", change(shape.Enable(n, true), n)},
		{"read", func() func() {
			reply := l.readAll()
			return func() { l.requireUp(reply, shape, n) }
		}},
		{"remove", func() func() {
			l.commit(workload.RemoveAll())
			l.awaitQuiet()
			return func() {
				if left := l.Snapshot().Plan.Wanted(); left.Len() > 0 {
					l.Fatalf("still wanted after the removal:\n%.2000s", left)
				}
			}
		}},
	}
}

func (l *loaded) readAll() string {
	root, err := l.session.Get(datastore.Operational)
	l.check(err)
	var reply strings.Builder
	l.check(codec.WriteXML(&reply, root, codec.WriteOptions{}))
	return reply.String()
}

// requireUp requires that many units to be up and, if any is, nothing to wait.
func (l *loaded) requireUp(operational string, shape workload.Shape, want int) {
	l.Helper()
	if got := shape.Up(operational); got != want {
		l.Fatalf("%d units are up, want %d", got, want)
	}
	for _, reason := range strings.Split(operational, "<reason")[1:] {
		reason, _, _ = strings.Cut(reason, "</reason>")
		if want > 0 && !strings.Contains(reason, "no session has come up") { // the speaker is mute
			l.Fatalf("something waits: %s", reason)
		}
	}
}

// awaitQuiet returns once the router has taken in all that its last commit caused.
func (l *loaded) awaitQuiet() {
	// Linux reports carrier, and ends duplicate address detection, within this time.
	const kernelDelay = 2500 * time.Millisecond
	for {
		before := l.Snapshot().Plan
		if l.memory == nil {
			time.Sleep(kernelDelay)
		}
		l.takeIn(func() {})
		if l.Snapshot().Plan == before {
			return
		}
	}
}

func TestTenTimesTheLinksCostTenTimes(t *testing.T) {
	s := loadSchema(t)
	for _, shape := range linkShapes {
		t.Run(shape.Name, func(t *testing.T) {
			requireLinear(t, shape.Shape, 60, func(int) *loaded { return newEdge(t, s) })
		})
	}
}

// The VLANs of a real trunk go down with it, and lose their routes without an event.
func TestKernelTenTimesTheSitesCostTenTimes(t *testing.T) {
	s, shape := loadSchema(t), workload.VPNSites()
	requireLinear(t, shape, 4, func(n int) *loaded {
		return newLoadedOn(t, s, cabledKernel(t, shape.Cables(n)), Drivers{})
	})
}

// requireLinear counts each phase with n units, and with ten times as many.
func requireLinear(t *testing.T, shape workload.Shape, n int, start func(n int) *loaded) {
	measure := func(n int) map[string]cost {
		l, costs := start(n), map[string]cost{}
		for _, p := range l.lifeOf(shape, n) {
			var check func()
			costs[p.name] = l.cost(1, func(int) { check = p.run() })
			check()
		}
		return costs
	}
	few, many := measure(n), measure(10*n)
	for name, a := range few {
		b := many[name]
		t.Logf("%s: %+v, %+v", name, a, b)
		if b.units > mostGrowth*a.units || b.writes > mostGrowth*a.writes || b.allocations > mostGrowth*a.allocations {
			t.Errorf("%s costs %+v with %d units, but %+v with ten times as many", name, a, n, b)
		}
	}
}

func TestOneMoreLinkCostsOneLink(t *testing.T) {
	s := loadSchema(t)
	for _, shape := range linkShapes {
		if shape.Name == workload.BGPSites().Name {
			continue // every BGP route reads the set of VPNs, as docs/internals/performance.md says
		}
		t.Run(shape.Name, func(t *testing.T) {
			measure := func(n int) cost {
				l := newEdge(t, s)
				l.commit(shape.Load(n))
				l.commit(shape.Add(n)) // builds the validator's indexes
				l.awaitQuiet()
				return l.cost(costRounds, func(k int) { l.commit(shape.Add(n + 1 + k)) })
			}
			few, many := measure(fewEntries), measure(10*fewEntries)
			// The margin is for trees that are a level deeper.
			grew := func(a, b uint64) bool { return b > a*5/4 }
			if few.units != many.units || few.writes != many.writes ||
				grew(few.allocations, many.allocations) || grew(few.bytes, many.bytes) {
				t.Errorf("an addition costs %+v among %d units, but %+v among ten times as many", few, fewEntries, many)
			}
		})
	}
}

// benchmarkLife reports the CPU time of each phase, at n units and at ten times as
// many. The smaller size is the mean of several lives, or it would be over before
// the collector came to charge it.
func benchmarkLife(b *testing.B, shape workload.Shape, n, lives int, start func(*testing.B, int) *loaded) {
	for _, size := range []struct{ n, lives int }{{n, lives}, {10 * n, 1}} {
		n := size.n
		b.Run(fmt.Sprintf("%s/N=%d", shape.Name, n), func(b *testing.B) {
			spent := map[string]int64{}
			for b.Loop() {
				for _, p := range slices.Repeat(start(b, n).lifeOf(shape, n), size.lives) {
					began := cpuTime(b)
					check := p.run()
					spent[p.name] += cpuTime(b) - began
					check()
				}
			}
			b.ReportMetric(0, "ns/op")
			for name, total := range spent {
				b.ReportMetric(float64(total)/float64(b.N*size.lives), name+"-ns/op")
			}
		})
	}
}

func BenchmarkScaleLinks(b *testing.B) {
	s := loadSchema(b)
	for _, shape := range linkShapes {
		benchmarkLife(b, shape.Shape, shape.inMemory, 10, func(b *testing.B, _ int) *loaded { return newEdge(b, s) })
	}
}

// BenchmarkKernelScaleLinks counts the time that Linux spends on our requests too.
func BenchmarkKernelScaleLinks(b *testing.B) {
	s := loadSchema(b)
	for _, shape := range linkShapes {
		if shape.inKernel == 0 {
			continue
		}
		benchmarkLife(b, shape.Shape, shape.inKernel, 1, func(b *testing.B, n int) *loaded {
			return newLoadedOn(b, s, cabledKernel(b, shape.Cables(n)), Drivers{})
		})
	}
}

// cabledKernel returns a new namespace in which each of the links has a neighbour that is up.
func cabledKernel(tb testing.TB, links []string) *kernel.Backend {
	check := func(err error) {
		if err != nil {
			tb.Fatal(err)
		}
	}
	own, far := lab.TestNamespace(tb), lab.TestNamespace(tb)
	check(far.Sysctl("net.ipv6.conf.default.disable_ipv6", "1"))
	for _, name := range links {
		check(lab.Veth(own, name, far, name))
	}
	backend, err := kernel.Open(kernel.Options{Namespace: own.Path()})
	check(err)
	tb.Cleanup(func() { check(backend.Close()) })
	return backend
}
