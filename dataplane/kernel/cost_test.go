package kernel

import (
	"testing"

	dp "github.com/srconfd/srconfd/dataplane"
)

// requests counts the netlink messages that op sends. A read or a dump would be among them.
func (n *node) requests(op func()) uint32 {
	sent := func() (total uint32) {
		for _, c := range append([]*conn{
			n.backend.writer, n.backend.generic, n.backend.netfilter,
		}, n.backend.readers...) {
			c.mu.Lock()
			total += c.seq
			c.mu.Unlock()
		}
		return total
	}
	before := sent()
	op()
	return sent() - before
}

func TestKernelOneEntryCostsOneMessage(t *testing.T) {
	for name, entry := range map[string]func(int) dp.Entry{"label": pop, "SID": end} {
		n := newNode(t)
		for _, size := range []int{2, 500} {
			set := many(n.base, size, entry)
			n.check(n.Apply(set))
			n.Repair() // what setting up the link left to do
			costsOne := func(what string, op func()) {
				if got := n.requests(op); got != 1 {
					t.Errorf("%s a %s among %d took %d messages, want 1", what, name, size, got)
				}
			}
			apply := func(set dp.Set) func() {
				return func() { n.check(n.Apply(set)); n.Repair() }
			}
			var changed dp.Entry
			switch e := entry(size).(type) {
			case dp.Label:
				e.Hops[0].Link, changed = "lo", e
			case dp.Route:
				e.Hops[0].Encap, changed = dp.Seg6Local{Action: dp.EndT, Table: dp.MainTable}, e
				costsOne("reading the counters of", func() { must(n.backend.Counters(entry(1).Key())) })
			}
			costsOne("adding", apply(set.With(entry(size))))
			costsOne("changing", apply(set.With(changed)))
			costsOne("removing", apply(set))
		}
	}
}
