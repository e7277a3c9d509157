package kernel

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	dp "github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
	"github.com/srconfd/srconfd/internal/test/lab"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// A node is a reconciler on a namespace of its own, usually with the dummy link sr0.
type node struct {
	testing.TB
	*dp.Reconciler
	ns      *lab.Namespace
	backend *Backend
	base    dp.Set
	// observer is a second back end, for tests that compare with a fresh dump.
	observer *Backend
}

func newNode(tb testing.TB) *node {
	lab.RequireKernel(tb)
	n := newPlainNode(tb)
	n.base = dp.NewSet(dp.PlatformLabels(30000), dp.Link{Name: "sr0", Kind: dp.Dummy}, dp.LinkUp{Link: "sr0", Up: true})
	n.check(n.Apply(n.base))
	return n
}

// newPlainNode has no sr0 and no labels, and so works on any kernel.
func newPlainNode(tb testing.TB) *node {
	lab.RequireNamespaces(tb)
	ns := must(lab.NewNamespace())
	tb.Cleanup(ns.Close)
	n := &node{TB: tb, ns: ns, backend: must(Open(Options{Namespace: ns.Path()}))}
	n.Reconciler = must(dp.NewReconciler(n.backend, dp.Options{}))
	tb.Cleanup(func() { n.Close(); n.check(n.backend.Close()) })
	return n
}

// otherOwner returns a back end that writes as IS-IS.
func (n *node) otherOwner() *Backend {
	other := must(Open(Options{Namespace: n.ns.Path(), Protocol: 187}))
	n.Cleanup(func() { n.check(other.Close()) })
	return other
}

func (n *node) check(err error) {
	n.Helper()
	if err != nil {
		n.Fatal(err)
	}
}

func (n *node) run(command string) string {
	words := strings.Fields(command)
	return must(n.ns.Run(n.Context(), words[0], words[1:]...))
}

func pop(i int) dp.Entry {
	return dp.Label{In: uint32(dp.MinLabel + i), Hops: []dp.LabelHop{{Link: "sr0"}}}
}

func end(i int) dp.Entry {
	dst := netip.MustParsePrefix(fmt.Sprintf("2001:db8:a:%x::/128", i))
	return dp.Route{Dst: dst, Hops: []dp.Hop{{Link: "sr0", Encap: dp.Seg6Local{Action: dp.End, Count: true}}}}
}

func many(set dp.Set, n int, entry func(int) dp.Entry) dp.Set {
	edit := set.Edit()
	for i := range n {
		edit.Put(entry(i))
	}
	return edit.Set()
}

// Whatever this machine's kernel lacks, the probe must say so, and be right.
func TestProbeAgreesWithThisKernel(t *testing.T) {
	n := newPlainNode(t)
	b := n.backend
	if _, err := Open(Options{Namespace: n.ns.Path()}); err == nil || !strings.Contains(err.Error(), "another daemon") {
		t.Errorf("a second daemon: %v", err)
	}
	if marked := must(dp.Marked(b)); marked.Len() > 0 {
		t.Errorf("the probe left %s", marked)
	}
	sid := dp.Route{Dst: netip.MustParsePrefix("2001:db8::/128"), Type: dp.Local, Hops: []dp.Hop{
		{Link: "lo", Encap: dp.Seg6Local{Action: dp.End}},
	}}
	for option, e := range map[string]dp.Entry{
		"CONFIG_MPLS_ROUTING": dp.PlatformLabels(100), "CONFIG_IPV6_SEG6_LWTUNNEL": sid,
		"CONFIG_NET_VRF":   dp.Link{Name: "red", Kind: dp.VRF, Table: 9},
		"CONFIG_NF_TABLES": dp.Filter{Name: "f", Verdict: dp.Accept},
	} {
		writes := []dp.Write{{Entry: e}}
		b.Write(writes)
		err := b.Capabilities().Check(e)
		t.Log(err)
		if (err == nil) != (writes[0].Err == nil) || err != nil && !strings.Contains(err.Error(), option) {
			t.Errorf("%s: the probe says %v, and the kernel %v", e, err, writes[0].Err)
		}
	}
}

func TestKernelProbeInPlace(t *testing.T) {
	n := newNode(t)
	p := prober{conn: n.backend.writer, protocol: n.backend.protocol}
	p.routes()
	if len(p.result.Missing()) != len(n.backend.Capabilities().Missing()) || must(dp.Marked(n.backend)).Len() != 1 {
		t.Errorf("missing %v, and left %s", p.result.Missing(), must(dp.Marked(n.backend)))
	}
}

func TestKernelBulkLoadIsQuietAndOverflowIsSurvived(t *testing.T) {
	n := newNode(t)
	n.Drain(100)
	set := many(n.base, 1000, pop)
	n.check(n.Apply(set))
	if repairs := n.Repair(); repairs != nil {
		t.Fatalf("our own writes came back as %d repairs", len(repairs))
	}

	// Another owner adds routes and deletes a label of ours while nobody reads.
	other := n.otherOwner()
	w := n.backend.watcher.Load()
	n.check(w.sockets[0].Poll(func(q nlsock.Queue) error {
		return unix.SetsockoptInt(int(q), unix.SOL_SOCKET, unix.SO_RCVBUF, 4096)
	}))
	var writes []dp.Write
	for i := range 300 {
		writes = append(writes, dp.Write{Entry: end(i)})
	}
	w.mu.Lock()
	other.Write(writes)
	other.Write([]dp.Write{{Op: dp.Delete, Entry: pop(7)}})
	w.mu.Unlock()

	sids := 0
	for _, fact := range n.Drain(1000).Routes {
		if fact.Protocol == 187 && !fact.Gone {
			sids++
		}
	}
	if repairs := n.Repair(); sids != 300 || len(repairs) != 1 || !dp.Equal(repairs[0].Entry, pop(7)) {
		t.Errorf("was told of %d routes, and repaired %v", sids, repairs)
	}
}

func TestKernelSharedKeysAndSingleHops(t *testing.T) {
	n := newNode(t)
	ours := dp.Route{Dst: netip.MustParsePrefix("10.1.0.0/16"), Metric: 5, Type: dp.Blackhole}
	n.check(n.Apply(n.base.With(ours)))
	n.run("ip route prepend 10.1.0.0/16 metric 5 dev sr0")
	ours.Type = dp.Prohibit
	n.check(n.Apply(n.base.With(ours)))
	got := n.run("ip route")
	if !strings.Contains(got, "dev sr0") || !strings.Contains(got, "prohibit") || strings.Contains(got, "blackhole") {
		t.Errorf("beside another owner's route:\n%s", got)
	}

	const both = "nexthop via fe80::2 dev sr0 weight 1 nexthop via fe80::3 dev sr0 weight 1"
	for _, step := range [][2]string{
		{"add 2001:db8::/32 via fe80::2 dev sr0", "via fe80::2 dev sr0"},
		{"append 2001:db8::/32 via fe80::3 dev sr0", both},
		{"del 2001:db8::/32 via fe80::2 dev sr0", "via fe80::3 dev sr0"},
	} {
		n.run("ip -6 route " + step[0])
		var got string
		for _, fact := range n.Drain(100).Routes {
			if fact.Dst.Bits() == 32 && fact.Dst.Addr().Is6() && !fact.Gone {
				got = fact.String()
			}
		}
		if want := "ip -6 route add 2001:db8::/32 " + step[1]; got != want {
			t.Errorf("after %s: got %q, want %q", step[0], got, want)
		}
	}
}

func TestKernelRestoresOurFilterTable(t *testing.T) {
	n := newNode(t)
	n.check(n.Apply(n.base.With(
		dp.Filter{Name: "a", Order: 1, Verdict: dp.Accept, Match: dp.Match{In: "lo"}},
		dp.Filter{Name: "b", Order: 2, Verdict: dp.Drop, Match: dp.Match{SRH: dp.SRHPresent}},
		dp.Filter{Name: "m", Chain: dp.ChainMark, SetMark: 1, MarkMask: 1},
	)))
	want := n.run("nft list ruleset")
	for _, damage := range []string{
		`replace rule inet srconfd guard handle 2 iifname sr0 accept comment "1 a"`,
		"insert rule inet srconfd guard accept",
		"add table inet srconfd { flags dormant ; }", "add chain inet srconfd guard { policy drop ; }", "flush ruleset",
	} {
		n.run("nft " + damage)
		n.Repair()
		if n.run("nft list ruleset") != want {
			t.Errorf("after %q:\n%s", damage, n.run("nft list ruleset"))
		}
	}
}

func TestKernelCountsMarksAndRewrites(t *testing.T) {
	n := newNode(t)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	inner, outer, err := lab.Cable(n.ns, "e1", lab.TestNamespace(t), "e1")
	n.check(err)
	defer inner.Close()
	defer outer.Close()
	n.run("ip -6 neigh add fe80::2 lladdr 02:00:00:00:00:02 dev e1 router")
	sid, _ := end(1).(dp.Route)
	sid.Table = 9
	mark := dp.Filter{Chain: dp.ChainMark, Name: "mark", Count: true, SetMark: 0x100, MarkMask: 0xf00,
		Match: dp.Match{Destination: sid.Dst, SRH: dp.SRHSegmentsLeft, Protocol: unix.IPPROTO_UDP}}
	n.check(n.Apply(n.base.With(
		dp.Sysctl{Path: "net/ipv6/conf/all/forwarding", Value: 1}, sid, mark,
		dp.Route{Dst: netip.MustParsePrefix("::/0"), Table: 9, Hops: []dp.Hop{
			{Link: "e1", Via: netip.MustParseAddr("fe80::2")},
		}},
		dp.Rule{IPv6: true, Priority: 9, Mark: 0x100, Mask: 0xf00, Table: 9},
		dp.Filter{Chain: dp.ChainPostrouting, Name: "rewrite", Match: dp.Match{Mark: 0x100, Mask: 0xf00},
			SetSource: netip.MustParseAddr("2001:db8::9"), SetHopLimit: 200, SetTrafficClass: true, TrafficClass: 0xb8},
	)))
	const packet = "ip6 2001:db8::1 > 2001:db8:a:1:: flow=7 / srh 2001:db8:a:1::,2001:db8:b::1 left=1 / udp"
	n.check(outer.Send(must(lab.ParsePacket(packet))))
	must(outer.Expect(ctx, must(lab.ParsePacket("ip6 2001:db8::9 > 2001:db8:b::1 ttl=200 tos=184 flow=7")), 1))
	for _, key := range []dp.Key{sid.Key(), mark.Key()} {
		if c := must(n.backend.Counters(key)); c.Packets != 1 || c.Bytes == 0 {
			t.Errorf("%s counted %+v", key, c)
		}
	}
	if stats := must(n.backend.LinkStats("e1")); stats.InPackets == 0 || stats.OutBytes <= stats.OutPackets {
		t.Errorf("e1 counted %+v", stats)
	}
	got := fmt.Sprint(must(n.backend.Neighbors("e1")))
	if !strings.Contains(got, "{e1 fe80::2 02:00:00:00:00:02 permanent true}") {
		t.Errorf("neighbours: %s", got)
	}
	if _, err := n.backend.Counters(end(2).Key()); !errors.Is(err, dp.ErrAbsent) {
		t.Errorf("counters of no SID: %v", err)
	}
}

// BenchmarkLoad reports how many times faster than ip -batch 20,000 entries go in.
func BenchmarkLoad(b *testing.B) {
	for name, entry := range map[string]func(int) dp.Entry{"labels": pop, "SIDs": end} {
		b.Run(name, func(b *testing.B) {
			set, script := many(dp.Set{}, 20000, entry), filepath.Join(b.TempDir(), "batch")
			family := strings.Fields(entry(0).String())[1]
			err := os.WriteFile(script, []byte(strings.ReplaceAll(set.String(), "ip "+family+" ", "")), 0o600)
			if err != nil {
				b.Fatal(err)
			}
			var ours, theirs time.Duration
			for b.Loop() {
				n := newNode(b)
				wanted, began := many(n.base, set.Len(), entry), time.Now()
				n.check(n.Apply(wanted))
				ours += time.Since(began)

				n = newNode(b)
				n.check(n.backend.watcher.Swap(nil).close()) // or ip would pay for our listening
				began = time.Now()
				n.run("ip " + family + " -batch " + script)
				theirs += time.Since(began)
			}
			b.ReportMetric(float64(ours)/float64(b.N), "ns/op")
			b.ReportMetric(float64(theirs)/float64(ours), "x-ip-batch")
		})
	}
}
