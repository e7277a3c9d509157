package netconf_test

import (
	"net"
	"strings"
	"testing"

	"github.com/srconfd/srconfd/internal/frontend/netconf"
)

func TestLargeRequestsShareABudget(t *testing.T) {
	t.Parallel()
	f := start(t, options{limits: netconf.Limits{MessageSize: 4 << 20}})
	// Each is charged 2.5 MiB of the 8.
	large := edit("running", item("a", "b")+strings.Repeat(" ", 7<<19))
	var stalled []net.Conn
	for range 3 {
		stalled = append(stalled, f.greet(`<rpc message-id="1">`+large))
	}
	s := f.connect()
	f.expect(s, large, "resource-denied")
	f.expect(s, getRunning, "nothing")
	f.expect(s, edit("running", item("small", strings.Repeat("x", 1<<19))), "<ok/>")

	stalled[0].Close()
	f.awaitSessions(3)
	for range 3 {
		f.expect(s, large, "<ok/>")
	}
}
