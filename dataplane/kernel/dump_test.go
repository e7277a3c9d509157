package kernel

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	dp "github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

func discard6(i int) dp.Entry {
	return dp.Route{Dst: netip.MustParsePrefix(fmt.Sprintf("2001:db8:%x::/48", i+1)), Type: dp.Blackhole}
}

// write has a back end write entries behind the reconciler's back.
func (n *node) write(b *Backend, op dp.Op, entries ...dp.Entry) {
	n.Helper()
	for _, e := range entries {
		writes := []dp.Write{{Op: op, Entry: e}}
		b.Write(writes)
		n.check(writes[0].Err)
	}
}

// Linux resumes an IPv6 dump by counting entries, and does not say when a change has spoilt the count.
func TestKernelIPv6DumpSurvivesChangesOnEveryKernel(t *testing.T) {
	const routes, ahead = 700, 50
	n := newPlainNode(t)
	other, ours := n.otherOwner(), many(dp.Set{}, routes, func(i int) dp.Entry { return discard6(ahead + i) })
	n.check(n.Apply(ours))
	added, deleted := 0, 0
	add := func() {
		n.write(other, dp.Create, discard6(added))
		added++
	}
	move := func() {
		n.write(other, dp.Delete, discard6(deleted))
		n.write(other, dp.Create, discard6(ahead+routes+deleted))
		deleted++
	}
	for _, c := range []struct {
		name   string
		change func()
		dumps  int // that are disturbed
	}{
		{"adding throughout", add, 1 + ipv6Tries},
		{"deleting once", move, 1},
		{"deleting throughout", move, 1 + ipv6Tries},
	} {
		pick := func(r rawRoute) (dp.Key, bool) {
			if r.key == discard6(ahead).Key() && c.dumps > 0 {
				c.dumps--
				for range 3 {
					c.change()
				}
			}
			return r.key, r.Protocol == n.backend.protocol
		}
		listed := must(dumpRoutes(n.backend.readers[0], scope{family: unix.AF_INET6}, 0, pick))
		if missing := ours.Without(listed...); missing.Len() > 0 || len(listed) != routes {
			t.Errorf("%s: listed %d of %d routes, and not:\n%s", c.name, len(listed), routes, missing)
		}
		for added < ahead/2 {
			add()
		}
	}
}

func TestInterruptedDumpIsRepeated(t *testing.T) {
	n := newPlainNode(t)
	other := n.otherOwner()
	address := func(i int) dp.Entry {
		host := netip.AddrFrom4([4]byte{10, 0, byte(i >> 8), byte(i)})
		return dp.Address{Link: "lo", Prefix: netip.PrefixFrom(host, 32)}
	}
	total := 1500 // several datagrams
	n.check(n.Apply(many(dp.Set{}, total, address)))
	dump := func(interruptions int) ([]dp.AddressFact, error) {
		request := nlsock.Request(unix.RTM_GETADDR, unix.NLM_F_DUMP, nl.NewIfAddrmsg(unix.AF_INET))
		return nlsock.Collect(n.backend.writer.Conn, request, func(body nlsock.Value) (dp.AddressFact, bool) {
			fact, ok := parseAddress(body, onlyLink)
			if fact.Prefix.Addr().IsLoopback() && interruptions > 0 {
				n.write(other, dp.Create, address(total))
				interruptions--
				total++
			}
			return fact, ok && !fact.Prefix.Addr().IsLoopback()
		})
	}
	if facts, err := dump(3); err != nil || len(facts) != total || total != 1503 {
		t.Errorf("listed %d of %d addresses: %v", len(facts), total, err)
	}
	if _, err := dump(nlsock.DumpTries); !errors.Is(err, nlsock.ErrInterrupted) {
		t.Errorf("a dump that is always interrupted gave %v", err)
	}
}

func TestErrorAtTheEndOfADumpIsReported(t *testing.T) {
	header := &nl.RtMsg{RtMsg: unix.RtMsg{Family: unix.AF_INET}}
	request := nlsock.Request(unix.RTM_GETROUTE, unix.NLM_F_DUMP, header, nlsock.U32(unix.RTA_TABLE, 77))
	err := newPlainNode(t).backend.writer.Do(request)
	if !errors.Is(err, unix.ENOENT) || !strings.Contains(err.Error(), "table does not exist") {
		t.Errorf("got %v", err)
	}
}
