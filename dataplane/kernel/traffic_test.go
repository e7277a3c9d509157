package kernel

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	dp "github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nft"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
	"github.com/srconfd/srconfd/internal/test/lab"
)

func countedPort(link, fromVPN string) dp.CountedPort {
	return dp.CountedPort{Link: link, FromVPN: fromVPN, CarryTTL: fromVPN == "", Mark: 1 << 31, Mask: 0xffff0000}
}

func segments(mode dp.Seg6Mode, n int) dp.Seg6 {
	encap := dp.Seg6{Mode: mode}
	for i := range n {
		encap.Segments = append(encap.Segments, netip.MustParseAddr(fmt.Sprintf("2001:db8:b::%d", i+1)))
	}
	return encap
}

func push(labels ...uint32) dp.MPLS { return dp.MPLS{Labels: labels} }

// manyTallies returns tallies of 8 shapes, with a counter for every 100.
func manyTallies(set dp.Set, n int) dp.Set {
	name := func(i int) string { return fmt.Sprint("list ", i) }
	set = many(set, n/100+1, func(i int) dp.Entry { return dp.Counter{Name: name(i)} })
	return many(set, n, func(i int) dp.Entry {
		dst := netip.PrefixFrom(netip.AddrFrom4([4]byte{byte(1 + i>>16), byte(i >> 8), byte(i)}), 24+i%4)
		return dp.Tally{Dst: dst, Encap: segments(dp.ModeEncap, 1+i/4%2), List: name(i / 100), Policy: name(0)}
	})
}

// install applies a set, all of which must be installed.
func (n *node) install(set dp.Set) {
	n.Helper()
	n.check(n.Apply(set))
	n.allInstalled()
}

func (n *node) allInstalled() {
	n.Helper()
	for key, problem := range n.Status().Problems() {
		n.Fatalf("%s: %v", key, problem.Err)
	}
}

func (n *node) restart() {
	n.Close()
	n.check(n.backend.Close())
	n.backend = must(Open(Options{Namespace: n.ns.Path()}))
	n.Reconciler = must(dp.NewReconciler(n.backend, dp.Options{}))
}

func newCountingNode(tb testing.TB) *node {
	n := newPlainNode(tb)
	if err := n.backend.Capabilities().Require(dp.FeatureTraffic); err != nil {
		lab.RequireKernel(tb)
		tb.Fatal(err)
	}
	return n
}

// A countingRouter has the core ports e1 and e2, and the ports c1 and c2 in the VRF red.
type countingRouter struct {
	*node
	set   dp.Set
	peers map[string]*lab.Port
}

func newCountingRouter(t *testing.T) *countingRouter {
	r := &countingRouter{node: newNode(t), peers: map[string]*lab.Port{}}
	r.set = r.base.With(
		dp.Sysctl{Path: "net/ipv4/ip_forward", Value: 1}, dp.Sysctl{Path: "net/ipv6/conf/all/forwarding", Value: 1},
		dp.Sysctl{Path: "net/vrf/strict_mode", Value: 1}, dp.LinkSysctl("mpls", "lo", "input", 1),
		dp.Link{Name: "red", Kind: dp.VRF, Table: 10}, dp.LinkUp{Link: "red", Up: true},
		dp.LinkMaster{Link: "c1", Master: "red"}, dp.LinkMaster{Link: "c2", Master: "red"},
		dp.LinkSysctl("mpls", "e1", "input", 1), dp.LinkMTU{Link: "sr0", MTU: 9000},
		dp.Address{Link: "lo", Prefix: netip.MustParsePrefix("2001:db8::1/128")},
		dp.Address{Link: "c1", Prefix: netip.MustParsePrefix("172.16.0.1/24")},
		dp.TunnelSource{Addr: netip.MustParseAddr("2001:db8::1")},
		dp.Rule{IPv6: true, Priority: 900, From: netip.MustParsePrefix("2001:db8::1/128"), Table: dp.MainTable},
		dp.Counter{Name: "in"}, dp.Counter{Name: "out"}, dp.Counter{Name: "policy"},
		dp.CountedVRF{VRF: "red", ToVPN: "out"}, countedPort("lo", ""),
	)
	outside := lab.TestNamespace(t)
	for link, fromVPN := range map[string]string{"e1": "", "e2": "", "c1": "in", "c2": "in"} {
		inner, outer, err := lab.Cable(r.ns, link, outside, link)
		r.check(err)
		inner.Close()
		t.Cleanup(outer.Close)
		r.peers[link], r.set = outer, r.set.With(countedPort(link, fromVPN))
	}
	r.install(r.set)
	for link := range r.peers {
		r.check(r.ns.Netlink().NeighAdd(&netlink.Neigh{
			LinkIndex: must(r.ns.Netlink().LinkByName(link)).Attrs().Index, State: netlink.NUD_PERMANENT,
			IP: net.ParseIP("fe80::2"), HardwareAddr: net.HardwareAddr{2, 0, 0, 0, 0, 2},
		}))
	}
	return r
}

func (r *countingRouter) add(entries ...dp.Entry) {
	r.Helper()
	r.set = r.set.With(entries...)
	r.install(r.set)
}

func out(link string, encap dp.Encap) dp.Hop {
	return dp.Hop{Link: link, Via: netip.MustParseAddr("fe80::2"), Encap: encap}
}

func routeTo(table uint32, dst string, hop dp.Hop) dp.Route {
	return dp.Route{Table: table, Dst: netip.MustParsePrefix(dst), Hops: []dp.Hop{hop}}
}

func swapTo(in uint32, link string, labels ...uint32) dp.Label {
	return dp.Label{In: in, Hops: []dp.LabelHop{{Link: link, Via: netip.MustParseAddr("fe80::2"), Out: labels}}}
}

// steer adds a route, and a tally that counts into the policy and into a list, unless that has no name.
func (r *countingRouter) steer(table uint32, dst string, encap dp.Encap, list string) dp.Tally {
	hop := out("e2", encap)
	tally := dp.Tally{Dst: netip.MustParsePrefix(dst), Encap: encap, Link: "e2"}
	if _, isSeg6 := encap.(dp.Seg6); isSeg6 {
		hop = dp.Hop{Link: "sr0", Encap: encap}
	}
	if list != "" {
		tally.List, tally.Policy = list, "policy"
		r.set = r.set.With(dp.Counter{Name: list})
	}
	r.set = r.set.With(routeTo(table, dst, hop), tally)
	return tally
}

func (r *countingRouter) counts() map[string]dp.Counters {
	counts := map[string]dp.Counters{}
	for e := range r.set.All() {
		if label, ok := e.Key().Label(); ok {
			counts[fmt.Sprint(label)] = must(r.backend.Counters(e.Key()))
		} else if counter, ok := e.(dp.Counter); ok {
			counts[counter.Name] = must(r.backend.Counters(e.Key()))
		}
	}
	return counts
}

// during checks what is counted while f runs. Want is sorted words, NAME=BYTES for each packet counted.
func (r *countingRouter) during(what, want string, f func()) {
	r.Helper()
	before := r.counts()
	f()
	var got []string
	for name, c := range r.counts() {
		for range c.Packets - before[name].Packets {
			got = append(got, fmt.Sprintf("%s=%d", name, c.Bytes-before[name].Bytes))
		}
	}
	slices.Sort(got)
	if strings.Join(got, " ") != want {
		r.Errorf("%s counted %q, want %q", what, got, want)
	}
}

// crosses sends a packet, awaits the result on another port, and checks what was counted.
func (r *countingRouter) crosses(from, packet, to, pattern, want string) {
	r.Helper()
	r.during(packet, want, func() {
		r.check(r.peers[to].Forget())
		r.check(r.peers[from].Send(must(lab.ParsePacket(packet + " / udp / data x size=32"))))
		r.await(to, pattern)
	})
}

func (r *countingRouter) await(link, pattern string) {
	r.Helper()
	ctx, cancel := context.WithTimeout(r.Context(), 5*time.Second)
	defer cancel()
	if _, err := r.peers[link].Expect(ctx, must(lab.ParsePacket(pattern)), 1); err != nil {
		r.Errorf("%s: %v", pattern, err)
	}
}

// The inner packets have 60 bytes in IPv4, and 80 in IPv6.
func TestKernelCountsTrafficOnEveryKernel(t *testing.T) {
	r := newCountingRouter(t)
	for _, step := range []func(){r.labels, r.imposed, r.bound, r.segments, r.vpn, r.survival} {
		step()
	}
}

func (r *countingRouter) labels() {
	r.add(swapTo(100, "e2", 200), swapTo(101, "e2"), dp.Label{In: 102, Hops: []dp.LabelHop{{Link: "lo"}}},
		dp.Link{Name: "e1.7", Kind: dp.VLAN, Parent: "e1", VLAN: 7}, dp.LinkUp{Link: "e1.7", Up: true},
		dp.LinkSysctl("mpls", "e1.7", "input", 1), countedPort("e1.7", ""))
	r.check(r.peers["e1"].Send(must(lab.ParsePacket("mpls 999 / ip / udp"))))
	r.crosses("e1", "mpls 100 tc=5 / ip", "e2", "mpls 200", "100=64")
	r.crosses("e1", "vlan 7 / mpls 100 / ip", "e2", "mpls 200", "100=64")
	r.crosses("e1", "mpls 102 / mpls 100 / ip", "e2", "mpls 200", "100=64 102=68")
	if _, err := r.backend.Counters(dp.LabelKey(999)); !errors.Is(err, dp.ErrAbsent) {
		r.Errorf("the counters of an unknown label: %v", err)
	}
	for _, ttl := range [][3]int{{2, 255, 1}, {32, 32, 31}, {9, 1, 1}, {33, 255, 255}} {
		r.crosses("e1", fmt.Sprintf("mpls 101 ttl=%d / mpls 300 ttl=%d / ip", ttl[0], ttl[1]),
			"e2", fmt.Sprintf("mpls 300 ttl=%d", ttl[2]), "101=68")
	}
	r.crosses("e1", "mpls 100 ttl=2 / ip6 flow=255", "e2", "mpls 200 / ip6 flow=255", "100=84")
}

func (r *countingRouter) imposed() {
	deep := push(slices.Repeat([]uint32{77}, dp.MaxLabelStack)...)
	r.steer(0, "10.1.0.0/16", push(200, 201), "wide")
	r.steer(0, "10.1.1.0/24", push(200, 201), "narrow")
	r.steer(0, "10.1.2.0/24", push(200, 201), "")
	r.steer(0, "2001:db8:1::/48", deep, "deep")
	r.steer(0, "10.2.0.0/16", nil, "bare")
	r.add(routeTo(0, "10.1.3.0/24", out("e2", push(200, 202))))
	r.crosses("e1", "ip 10.9.0.1 > 10.1.0.1", "e2", "mpls 200", "policy=68 wide=68")
	r.crosses("e1", "ip 10.9.0.1 > 10.1.1.1", "e2", "mpls 200", "narrow=68 policy=68")
	r.crosses("e1", "ip 10.9.0.1 > 10.1.2.1", "e2", "mpls 200", "")
	r.crosses("e1", "ip 10.9.0.1 > 10.1.3.1", "e2", "mpls 200", "")
	r.crosses("e1", "ip6 2001:db8:9::1 > 2001:db8:1::1", "e2", "mpls 77", "deep=200 policy=200")
	r.crosses("e1", "ip 10.9.0.1 > 10.2.0.1", "e2", "ip", "bare=60 policy=60")
	// These leave looking the same, but in transit.
	r.crosses("e1", "mpls 100 / mpls 201 / ip 10.9.0.1 > 10.1.0.1", "e2", "mpls 200 / mpls 201", "100=68")
	r.crosses("e1", "mpls 101 / ip 10.9.0.1 > 10.2.0.1", "e2", "ip", "101=64")
	// Popped here, and then steered.
	r.crosses("e1", "mpls 102 / ip 10.9.0.1 > 10.1.0.1", "e2", "mpls 200", "102=64 policy=68 wide=68")

	// A mark that steers is the same afterwards, and its packet is counted.
	marked := dp.Filter{
		Chain: dp.ChainMark, Name: "steer", SetMark: 0x50000, MarkMask: 0xffff0000,
		Match: dp.Match{Source: netip.MustParsePrefix("10.9.0.2/32")},
	}
	r.add(marked)
	r.run("nft add table netdev later ; " +
		"add chain netdev later e2 { type filter hook egress device e2 priority 9 ; } ; " +
		"add rule netdev later e2 meta mark != { 0 , 0x50000 } drop ; " +
		"add rule netdev later e2 @nh,160,32 0x0a090002 meta mark 0 drop")
	r.crosses("e1", "ip 10.9.0.2 > 10.1.0.1", "e2", "mpls 200", "policy=68 wide=68")
}

func (r *countingRouter) bound() {
	r.add(swapTo(110, "e2", 200, 201), swapTo(111, "e2", 200, 201), swapTo(112, "e2"),
		dp.Tally{InLabel: 110, Encap: push(200, 201), List: "wide"},
		dp.Tally{InLabel: 110, Encap: push(200), List: "deep"},
		dp.Tally{InLabel: 111, Encap: push(200, 201), List: "narrow"},
		dp.Tally{InLabel: 112, Link: "e2", List: "bare"})
	r.crosses("e1", "mpls 110 / ip", "e2", "mpls 200", "110=64 wide=68")
	r.crosses("e1", "mpls 111 / mpls 5000 / ip", "e2", "mpls 200", "111=68 narrow=72")
	r.crosses("e1", "mpls 102 / mpls 112 / ip", "e2", "ip", "102=68 112=64 bare=60")
}

func (r *countingRouter) segments() {
	sourced := r.steer(0, "10.3.0.0/16", segments(dp.ModeEncap, 2), "two")
	sourced.Source = netip.MustParseAddr("2001:db8::1")
	r.steer(0, "10.4.0.0/16", segments(dp.ModeEncap, 2), "local")
	r.steer(0, "10.5.0.0/16", segments(dp.ModeEncapRed, 1), "one")
	r.steer(0, "2001:db8:2::/48", segments(dp.ModeEncapRed, 20), "long")
	r.steer(0, "2001:db8:3::/48", segments(dp.ModeInline, 2), "inline")
	r.steer(20, "::/0", segments(dp.ModeEncap, 3), "binding")
	r.add(sourced, routeTo(0, "2001:db8:b::/48", out("e2", nil)),
		routeTo(0, "2001:db8:a::1/128", dp.Hop{Link: "sr0", Encap: dp.Seg6Local{Action: dp.EndT, Table: 20}}))
	const first, list = "ip6 * > 2001:db8:b::1", "srh 2001:db8:b::1,2001:db8:b::2"
	r.crosses("e1", "ip 10.9.0.1 > 10.3.0.1", "e2", first, "policy=140 two=140")
	r.crosses("e1", "ip 10.9.0.1 > 10.4.0.1", "e2", first, "local=140 policy=140")
	r.crosses("e1", "ip 10.9.0.1 > 10.5.0.1", "e2", first, "one=100 policy=100")
	r.crosses("e1", "ip6 2001:db8:9::1 > 2001:db8:2::1", "e2", first, "long=432 policy=432")
	r.crosses("e1", "ip6 2001:db8:9::1 > 2001:db8:3::1", "e2", first, "inline=136 policy=136")
	r.crosses("e1", "ip6 2001:db8:9::1 > 2001:db8:a::1 / srh 2001:db8:a::1,2001:db8:c::1 left=1",
		"e2", first, "binding=216 policy=216")
	for _, transit := range []string{
		list + " left=1 / ip 10.9.0.1 > 10.3.0.1", list + " left=1 / ip 10.9.0.1 > 10.4.0.1",
		"ip 10.9.0.1 > 10.5.0.1", list + ",2001:db8:3::1 left=2",
	} {
		r.crosses("e1", "ip6 2001:db8:9::1 > 2001:db8:b::1 / "+transit, "e2", first, "")
	}
}

func (r *countingRouter) vpn() {
	decapsulate := func(dst string, local dp.Seg6Local) dp.Route {
		return routeTo(0, dst, dp.Hop{Link: "sr0", Encap: local})
	}
	r.steer(10, "10.6.0.0/16", push(200, 600), "vpn")
	r.steer(10, "10.7.0.0/16", segments(dp.ModeEncapRed, 1), "vpn")
	r.steer(10, "2001:db8:7::/48", segments(dp.ModeEncapRed, 1), "vpn")
	r.add(routeTo(10, "10.8.0.0/16", out("c2", nil)), routeTo(10, "2001:db8:8::/48", out("c2", nil)),
		decapsulate("2001:db8:a::2/128", dp.Seg6Local{Action: dp.EndDT46, VRFTable: 10}),
		decapsulate("2001:db8:a::3/128", dp.Seg6Local{Action: dp.EndDT6, Table: 10}),
		dp.Label{In: 120, Hops: []dp.LabelHop{{Link: "red"}}}, swapTo(121, "c2"))
	const ipv4, ipv6 = "ip 10.9.0.1 > 10.8.0.1", "ip6 2001:db8:9::1 > 2001:db8:8::1"
	toCore := func() {
		r.crosses("c1", "ip 10.9.0.1 > 10.6.0.1", "e2", "mpls 200", "out=60 policy=68 vpn=68")
		r.crosses("c1", "ip 10.9.0.1 > 10.7.0.1", "e2", "ip6 / ip", "out=100 policy=100 vpn=100")
		r.crosses("c1", "ip6 2001:db8:9::1 > 2001:db8:7::1", "e2", "ip6 / ip6", "out=120 policy=120 vpn=120")
		r.crosses("c1", ipv4, "c2", ipv4, "")
		r.crosses("c1", ipv6, "c2", ipv6, "")
	}
	toCore()
	r.crosses("e1", "ip6 2001:db8:9::1 > 2001:db8:a::2 / "+ipv4, "c2", ipv4, "in=60")
	r.crosses("e1", "ip6 2001:db8:9::1 > 2001:db8:a::2 / "+ipv6, "c2", ipv6, "in=80")
	r.crosses("e1", "ip6 2001:db8:9::1 > 2001:db8:a::3 / "+ipv6, "c2", ipv6, "in=80")
	r.crosses("e1", "mpls 120 / "+ipv4, "c2", ipv4, "120=64 in=60")
	r.crosses("e1", "mpls 102 / mpls 120 / "+ipv6, "c2", ipv6, "102=88 120=84 in=80")
	r.crosses("e1", "mpls 121 / "+ipv4, "c2", ipv4, "121=64 in=60")
	r.during("the router's own answer", "", func() {
		r.check(r.peers["c2"].Send(must(lab.ParsePacket("ip 10.8.0.1 > 172.16.0.1 / icmp"))))
		r.await("c2", "ip 172.16.0.1 > 10.8.0.1 / icmp")
	})

	// What arrives in the VRF is routed to its device, and so reaches its encapsulation by the output path.
	// An IPv4 rule sees the port, and an IPv6 rule the VRF.
	r.add(routeTo(30, "0.0.0.0/0", dp.Hop{Link: "red"}), dp.Rule{Priority: 800, In: "c1", Table: 30},
		routeTo(30, "::/0", dp.Hop{Link: "red"}), dp.Rule{IPv6: true, Priority: 800, In: "red", Table: 30})
	again := dp.Filter{Chain: dp.ChainForward, Name: "again", Match: dp.Match{Out: "red"}, Count: true}
	r.add(again)
	toCore()
	if twice := must(r.backend.Counters(again.Key())); twice.Packets != 5 {
		r.Errorf("%d packets of %d bytes were looked up twice, want 5", twice.Packets, twice.Bytes)
	}
}

func (r *countingRouter) survival() {
	before := r.counts()
	r.restart()
	r.install(r.set.Without(dp.LabelKey(100)))
	r.install(r.set)
	if after := r.counts(); !maps.Equal(after, before) {
		r.Errorf("the counters were %v, and are %v", before, after)
	}
	r.crosses("e1", "mpls 110 / ip", "e2", "mpls 200", "110=64 wide=68")

	r.run("nft flush ruleset")
	r.Repair()
	r.allInstalled()
	for name, c := range r.counts() {
		if c.Packets != 0 || !c.Since.After(before[name].Since) {
			r.Errorf("after a flush, %s has %+v", name, c)
		}
	}
	r.crosses("e1", "mpls 111 / ip", "e2", "mpls 200", "111=64 narrow=68")

	// Another mask numbers the binding labels anew.
	for e := range r.set.All() {
		if port, ok := e.(dp.CountedPort); ok {
			port.Mark, port.Mask = 0x100, 0xff00
			r.set = r.set.With(port)
		}
	}
	r.install(r.set)
	r.Repair()
	r.crosses("e1", "mpls 111 / ip", "e2", "mpls 200", "111=64 narrow=68")
	if listed := r.run("nft list ruleset"); !strings.Contains(listed, "chain postrouting") {
		r.Errorf("nft lists:\n%s", listed)
	}
}

func everyForm() dp.Set {
	everything := netip.MustParsePrefix("::/0")
	return dp.NewSet(dp.Counter{Name: "c"}, countedPort("lo", ""), dp.CountedVRF{VRF: "red", ToVPN: "c"},
		dp.Link{Name: "v0", Kind: dp.Veth, Peer: "v1"}, countedPort("v0", "c"),
		dp.Tally{InLabel: 16, Encap: push(17), List: "c"}, dp.Tally{InLabel: 16, Link: "lo"},
		dp.Tally{Dst: subnet(1, 0), Link: "lo"}, dp.Tally{Dst: subnet(1, 0), Encap: push(1, 2, 4, 5, 6)},
		dp.Tally{Dst: everything, Encap: segments(dp.ModeInline, 1)},
		dp.Tally{Dst: subnet(1, 0), Encap: segments(dp.ModeEncapRed, 1), Source: netip.IPv6Loopback()},
		dp.Tally{Dst: everything, Encap: segments(dp.ModeEncap, 30), Policy: "c"})
}

func TestTrafficTablesAreRepaired(t *testing.T) {
	lab.RequireProgram(t, "nft")
	n := newCountingNode(t)
	n.install(everyForm())
	// The order of chains and elements varies, and the objects' comments are times.
	listed := func() []string {
		words := strings.Fields(strings.ReplaceAll(n.run("nft list ruleset"), ",", " "))
		return slices.Sorted(slices.Values(slices.DeleteFunc(words, regexp.MustCompile(`^"\d{13}"$`).MatchString)))
	}
	want, key := listed(), dp.Counter{Name: "c"}.Key()
	for damage, restarts := range map[string]bool{
		"flush table netdev srconfd-traffic":                           false,
		"flush map inet srconfd-traffic policies":                      false,
		"flush map netdev srconfd-traffic bindings":                    false,
		"delete chain netdev srconfd-traffic in.lo":                    false,
		"add chain netdev srconfd-traffic other":                       false,
		"insert rule inet srconfd-traffic postrouting drop":            false,
		"add chain inet srconfd-traffic postrouting { policy drop ; }": true,
		"add table inet srconfd-traffic { flags dormant ; }":           true,
		"delete table netdev srconfd-traffic":                          true,
	} {
		before := must(n.backend.Counters(key))
		n.run("nft " + damage)
		n.Repair()
		n.allInstalled()
		if diff := cmp.Diff(want, listed()); diff != "" {
			t.Errorf("after %q (-want +got):\n%s", damage, diff)
		}
		if after := must(n.backend.Counters(key)); after.Since.After(before.Since) != restarts {
			t.Errorf("after %q the counter is from %v, and was from %v", damage, after.Since, before.Since)
		}
		n.restart() // or repairs would be slowed down
		for e := range everyForm().All() {
			if held := must(n.backend.Read([]dp.Entry{e}))[0]; !dp.Equal(held.Entry, e) {
				t.Fatalf("after %q and a restart, %s reads as %v", damage, e.Key(), held.Entry)
			}
		}
		n.install(everyForm())
	}
	n.run("nft delete table inet srconfd-traffic")
	n.restart()
	n.install(dp.Set{})
	if left := n.run("nft list ruleset"); left != "" {
		t.Errorf("left %s", left)
	}
}

func TestWhatCannotBeCountedWaits(t *testing.T) {
	n := newCountingNode(t)
	port := countedPort("lo", "")
	port.Mark, port.Mask = 8, 0xf // numbers two binding labels
	alike := segments(dp.ModeEncap, 20)
	alike.Segments[1] = netip.IPv6Loopback()
	set := many(dp.NewSet(port, dp.Tally{Dst: subnet(1, 0), Encap: segments(dp.ModeEncap, 20)},
		dp.Tally{Dst: subnet(1, 0), Encap: alike}),
		3, func(i int) dp.Entry { return dp.Tally{InLabel: uint32(16 + i), Link: "lo"} })
	n.check(n.Apply(set))
	var reasons []string
	for _, problem := range n.Status().Problems() {
		reasons = append(reasons, problem.Err.Error())
	}
	if len(reasons) != 2 || !strings.Contains(reasons[0], "cannot tell") || !strings.Contains(reasons[1], "widen") {
		t.Errorf("the problems are %q", reasons)
	}

	writer := n.backend.meter.Conn()
	writer.Intercept(func([]byte, func() error) error { return unix.ENOMEM })
	n.check(n.Apply(everyForm()))
	writer.Intercept(nil)
	n.run("ip link set v0 up") // any news of the kernel brings another attempt
	n.Repair()
	n.Repair() // for what could not be removed
	n.allInstalled()
	if marked := must(dp.Marked(n.backend)); marked.Len() != everyForm().Len() {
		t.Errorf("the kernel has\n%s", marked)
	}
}

func TestAFailedRepairKeepsTheCounters(t *testing.T) {
	lab.RequireProgram(t, "nft")
	n := newCountingNode(t)
	n.install(dp.NewSet(countedPort("lo", "")))
	n.addLabel(100)
	before := must(n.backend.Counters(dp.LabelKey(100)))
	n.run("nft flush chain netdev srconfd-traffic in.lo")
	writer := n.backend.meter.Conn()
	failures := 2 // of all ports together, and of this one alone
	writer.Intercept(func(request []byte, send func() error) error {
		if failures > 0 && nlsock.Value(request).Skip(4).U16() == unix.NFNL_MSG_BATCH_BEGIN {
			failures--
			return unix.ENOMEM
		}
		return send()
	})
	n.Repair()
	n.run("ip link set lo mtu 9000") // any news of the kernel brings another attempt
	n.Repair()
	n.allInstalled()
	if after, err := n.backend.Counters(dp.LabelKey(100)); failures > 0 || after != before {
		t.Errorf("the label had %+v, and has %+v (%v); %d writes are yet to fail", before, after, err, failures)
	}
}

// addLabel gives a label a counter, which needs no MPLS in the kernel.
func (n *node) addLabel(label uint32) {
	n.Helper()
	n.check(n.backend.useTraffic(func(t *nft.Traffic) error { return n.backend.meter.AddLabels(t, []uint32{label}) }))
}

func TestCustomersCannotAddToALabelsCounters(t *testing.T) {
	n := newCountingNode(t)
	outside, set := must(lab.NewNamespace()), dp.NewSet(dp.Counter{Name: "in"})
	t.Cleanup(outside.Close)
	var peers []*lab.Port
	for _, port := range []dp.CountedPort{countedPort("c1", "in"), countedPort("e1", "")} {
		inner, outer, err := lab.Cable(n.ns, port.Link, outside, port.Link)
		n.check(err)
		inner.Close()
		t.Cleanup(outer.Close)
		peers, set = append(peers, outer), set.With(port)
	}
	n.install(set)
	n.addLabel(100)
	for _, peer := range peers {
		n.check(peer.Send(must(lab.ParsePacket("mpls 100 / ip / udp"))))
	}
	read := func() uint64 { return must(n.backend.Counters(dp.LabelKey(100))).Packets }
	for deadline := time.Now().Add(5 * time.Second); read() == 0 && time.Now().Before(deadline); {
		time.Sleep(time.Millisecond)
	}
	if got := read(); got != 1 {
		t.Errorf("the label counted %d packets, want only the core's", got)
	}
}

func TestOurOwnCountingCausesNoEvents(t *testing.T) {
	n := newCountingNode(t)
	w := n.backend.watcher.Load()
	n.check(w.sockets[1].Poll(func(q nlsock.Queue) error {
		return unix.SetsockoptInt(int(q), unix.SOL_SOCKET, unix.SO_RCVBUF, 4096)
	}))
	set := manyTallies(dp.Set{}, 2000)
	writer := n.backend.meter.Conn()
	before := writer.Counts().Replies
	n.install(set)
	n.install(set.With(dp.Tally{Dst: subnet(1, 0), Link: "lo"}))
	if repairs, replies := n.Repair(), writer.Counts().Replies-before; repairs != nil || replies > 0 {
		t.Errorf("our own writes led to %d repairs and %d replies", len(repairs), replies)
	}
}

func TestARefusedLabelIsWithdrawn(t *testing.T) {
	lab.RequireProgram(t, "nft")
	n := newCountingNode(t)
	n.install(dp.NewSet(countedPort("lo", "")))
	// The kernel has room for no label.
	writes := []dp.Write{{Op: dp.Create, Entry: dp.Label{In: 100, Hops: []dp.LabelHop{{Link: "lo"}}}}}
	n.backend.Write(writes)
	listed := n.run("nft list set netdev srconfd-traffic withdrawn")
	if writes[0].Err == nil || !strings.Contains(listed, "elements") {
		t.Errorf("the write gave %v, and nft lists:\n%s", writes[0].Err, listed)
	}
}

func TestTheOldestWithdrawnLabelsLoseTheirCounters(t *testing.T) {
	n := newCountingNode(t)
	n.install(dp.NewSet(countedPort("lo", "")))
	labels := make([]uint32, dp.MaxWithdrawnLabels+2)
	for i := range labels {
		labels[i] = uint32(100 + i)
	}
	step := func(do func(*nft.Meter, *nft.Traffic, []uint32) error, labels []uint32) {
		n.check(n.backend.useTraffic(func(t *nft.Traffic) error { return do(n.backend.meter, t, labels) }))
	}
	step((*nft.Meter).AddLabels, labels)
	step((*nft.Meter).WithdrawLabels, labels[:2])
	step((*nft.Meter).AddLabels, labels[:1])
	n.restart()
	step((*nft.Meter).WithdrawLabels, labels[2:])
	for label, want := range map[uint32]error{100: nil, 101: dp.ErrAbsent, 102: nil} {
		if _, err := n.backend.Counters(dp.LabelKey(label)); !errors.Is(err, want) {
			t.Errorf("the counters of label %d: got %v, want %v", label, err, want)
		}
	}
}

// BenchmarkCountedLabels loads labels with and without counters, and reads one counter among them.
func BenchmarkCountedLabels(b *testing.B) {
	for _, size := range []int{10_000, 100_000} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			for b.Loop() {
				var n *node
				for _, ports := range [][]dp.Entry{nil, {countedPort("lo", "")}} {
					n = newNode(b)
					base := n.base.With(dp.PlatformLabels(2 * uint32(size))).With(ports...)
					n.install(base)
					set := many(base, size, pop)
					report(b, fmt.Sprintf("load-with-%d-ports", len(ports)), 1, func() { n.install(set) })
				}
				report(b, "read", 1000, func() { must(n.backend.Counters(pop(size / 2).Key())) })
			}
		})
	}
}

// BenchmarkTallies loads tallies, adds one more, and adopts them.
func BenchmarkTallies(b *testing.B) {
	for _, size := range []int{10_000, 100_000} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			set := manyTallies(dp.Set{}, size)
			more := set.With(dp.Tally{Dst: subnet(1, 0), Encap: segments(dp.ModeEncap, 1)})
			for b.Loop() {
				n := newCountingNode(b)
				report(b, "load", 1, func() { n.install(set) })
				report(b, "add-and-delete", 100, func() { n.install(more); n.install(set) })
				report(b, "read", 1000, func() { must(n.backend.Counters(dp.Counter{Name: "list 7"}.Key())) })
				report(b, "restart", 1, func() { n.restart(); n.install(set) })
			}
		})
	}
}

func report(b *testing.B, name string, times int, f func()) {
	began := time.Now()
	for range times {
		f()
	}
	b.ReportMetric(time.Since(began).Seconds()*1000/float64(times), "ms/"+name)
}
