package kernel

import (
	"testing"

	"golang.org/x/sys/unix"

	dp "github.com/srconfd/srconfd/dataplane"
)

// When refusals overflow the socket, nobody knows which routes of the batch went in.
func TestKernelUndoesABatchWhoseAnswersWereLost(t *testing.T) {
	n := newPlainNode(t)
	route := func(i int) dp.Entry {
		return dp.Route{Dst: subnet(i, 0), Metric: 15, Type: dp.Blackhole}
	}
	wanted := many(n.base, batchMessages, route)
	taken := make([]dp.Write, batchMessages/2)
	for i := range taken {
		taken[i].Entry = route(2 * i)
	}
	other := n.otherOwner()
	other.Write(taken)

	n.check(unix.SetsockoptInt(n.backend.writer.FD(), unix.SOL_SOCKET, unix.SO_RCVBUF, 0))
	if n.Apply(wanted) == nil {
		t.Fatal("another owner's keys were accepted")
	}
	if left := must(n.backend.Owned(dp.KindRoute)); len(left) > 0 {
		t.Errorf("the undo left %d routes", len(left))
	}
	if theirs := must(other.Owned(dp.KindRoute)); len(theirs) != len(taken) {
		t.Errorf("the other owner has %d of its %d routes", len(theirs), len(taken))
	}
}
