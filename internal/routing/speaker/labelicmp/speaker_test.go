package labelicmp

import (
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/sys/unix"
)

func TestRefusedSocketIsAReason(t *testing.T) {
	t.Parallel()
	n := newNode(t)
	on := n.addLabels(label(100))
	off := n.commit(`<routing><segment-routing><sr-mpls>
		<icmp><rate-limit>0</rate-limit></icmp></sr-mpls></segment-routing></routing>`)

	synctest.Test(t, func(t *testing.T) {
		s := New(slog.New(slog.DiscardHandler))
		defer s.Close()
		attempts := make(chan struct{}, 10)
		s.open = func() (*socket, error) {
			attempts <- struct{}{}
			return nil, unix.EPERM
		}

		s.Converge(on)
		time.Sleep(retryInterval)
		synctest.Wait()
		if status := s.Status(); status.Active || !strings.Contains(status.Reason, "CAP_NET_RAW") {
			t.Errorf("the status is %+v, want a reason that names the capability", status)
		}

		s.Converge(off)
		time.Sleep(10 * retryInterval)
		if status := s.Status(); status.Reason != "" || len(attempts) != 2 {
			t.Errorf("the status is %+v after %d attempts, want no reason after 2", status, len(attempts))
		}
	})
}
