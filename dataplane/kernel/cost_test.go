package kernel

import (
	"errors"
	"fmt"
	"testing"

	dp "github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

// A socket is an nlsock.Conn or an nlsock.Handle.
type socket interface {
	Counts() nlsock.Counts
	Intercept(nlsock.Interceptor)
}

// sockets returns those of the back end's requests, but for the poll's and the watcher's.
func (b *Backend) sockets() []socket {
	sockets := []socket{b.library, b.writer}
	if b.nft != nil {
		sockets = append(sockets, b.nft.Conn())
	}
	for _, c := range b.readers {
		sockets = append(sockets, c)
	}
	return sockets
}

// requests counts the netlink messages that op sends. A read or a dump would be among them.
func (n *node) requests(op func()) int64 {
	sent := func() (total int64) {
		for _, s := range append(n.backend.sockets(), n.backend.seg6.conn) {
			total += s.Counts().Requests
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

func TestDeletedAddressesShareOneWaitForTheKernel(t *testing.T) {
	const addresses = 200
	n := newPlainNode(t)
	var add, del []string
	for i := range addresses {
		add = append(add, fmt.Sprintf("address add 10.0.0.%d/32 dev lo", 1+i))
		del = append(del, fmt.Sprintf("address del 10.0.0.%d/32 dev lo", 1+i))
	}
	n.check(n.batch(add...))
	told := facts{}.drain(n.Reconciler)

	w := n.backend.watcher.Load()
	w.mu.Lock() // so that the events queue up
	err := n.batch(del...)
	before := w.conn.Counts().Requests
	w.mu.Unlock()
	n.check(errors.Join(err, n.backend.Sync()))
	if waits := w.conn.Counts().Requests - before; waits == 0 || waits > addresses/20 {
		t.Errorf("%d deleted addresses took %d requests", addresses, waits)
	}
	n.agreesWithADump(told)
}
