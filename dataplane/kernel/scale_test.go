package kernel

import (
	"fmt"
	"net/netip"
	"os"
	"slices"
	"sync/atomic"
	"testing"

	dp "github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/test/lab"
)

// A meteredNode counts what its back end reads: netlink replies, and sysctls.
type meteredNode struct {
	*node
	sysctls *atomic.Int64
}

func newMeteredNode(t *testing.T) meteredNode {
	n := meteredNode{newPlainNode(t), new(atomic.Int64)}
	// The poll is stopped, since it reads in its own time.
	n.backend.watcher.Load().ticker.Stop()
	n.backend.readFile = func(path string) ([]byte, error) {
		n.sysctls.Add(1)
		return os.ReadFile(path)
	}
	return n
}

// reads returns how much op reads, with all that follows from it.
func (n meteredNode) reads(op func()) int64 {
	b := n.backend
	total := func() int64 {
		sum := n.sysctls.Load()
		for _, s := range append(b.sockets(), b.watcher.Load().conn) {
			sum += s.Counts().Replies
		}
		return sum
	}
	settle := func() {
		for range 3 {
			facts{}.drain(n.Reconciler)
			n.Repair()
		}
	}
	settle()
	before := total()
	op()
	settle()
	return total() - before
}

// A shape is what one of many links, VRFs or rules asks of the kernel.
type shape struct {
	outside func(i int) []string // ip commands that prepare it
	entries func(i int) []dp.Entry
	flap    string // ip commands that disturb number 0
}

func subnet(i, host int) netip.Prefix {
	return netip.PrefixFrom(netip.AddrFrom4([4]byte{10, byte(i >> 8), byte(i), byte(host)}), 24)
}

func port(i int) []string {
	return []string{fmt.Sprintf("link add e%d up type veth peer name p%[1]d", i), fmt.Sprintf("link set p%d up", i)}
}

func shapes() map[string]shape {
	return map[string]shape{
		"links": {port, func(i int) []dp.Entry {
			e := fmt.Sprint("e", i)
			return []dp.Entry{
				dp.LinkUp{Link: e, Up: true}, dp.LinkMTU{Link: e, MTU: 2000}, dp.Address{Link: e, Prefix: subnet(i, 1)},
				dp.LinkSysctl("ipv4", e, "rp_filter", 1), dp.LinkSysctl("ipv4", e, "arp_ignore", 1),
			}
		}, "link set e0 down; sysctl net.ipv4.conf.e0.rp_filter 0"},
		"bridge domains": {port, func(i int) []dp.Entry {
			e, bridge := fmt.Sprint("e", i), fmt.Sprint("br", i)
			return []dp.Entry{
				dp.Link{Name: bridge, Kind: dp.Bridge}, dp.LinkUp{Link: bridge, Up: true},
				dp.LinkMaster{Link: e, Master: bridge}, dp.BridgePort{Link: e, Isolated: true},
			}
		}, "link set e0 type bridge_slave isolated off; link del br0"},
		"tables": {port, func(i int) []dp.Entry {
			hops, table := []dp.Hop{{Link: fmt.Sprint("e", i)}}, uint32(1000+i)
			return []dp.Entry{
				dp.Route{Dst: subnet(i, 0), Table: table, Hops: hops},
				dp.Route{Dst: subnet(i, 0), Table: table + 1000, Hops: hops},
			}
		}, "link set e0 down; link set e0 up"},
		"rules": {nil, func(i int) []dp.Entry {
			return []dp.Entry{dp.Rule{Priority: 900, Mark: uint32(1 + i), Table: 9}}
		}, "rule add pref 5 lookup 5; rule del pref 5"},
		"filters": {nil, func(i int) []dp.Entry {
			match := dp.Match{Source: subnet(i, 0)}
			return []dp.Entry{dp.Filter{Name: fmt.Sprint("f", i), Verdict: dp.Drop, Match: match}}
		}, "link set lo up"},
	}
}

// costs returns what each operation on one member reads, beside size others.
func (s shape) costs(t *testing.T, size int) map[string]int64 {
	n := newMeteredNode(t)
	// Without IPv6 no address comes in its own time.
	n.check(n.ns.Sysctl("net.ipv6.conf.default.disable_ipv6", "1"))
	set := dp.NewSet(dp.Sysctl{Path: "net/ipv4/ip_forward", Value: 1})
	var commands []string
	for i := range size + 1 {
		if s.outside != nil {
			commands = append(commands, s.outside(i)...)
		}
		if i > 0 {
			set = set.With(s.entries(i)...)
		}
	}
	one := s.entries(0)
	for _, e := range one {
		if err := n.backend.Capabilities().Check(e); err != nil {
			t.Skip(err)
		}
	}
	n.check(n.batch(commands...))
	n.check(n.Apply(set))
	return map[string]int64{
		"add":  n.reads(func() { n.check(n.Apply(set.With(one...))) }),
		"flap": n.reads(func() { n.script(s.flap) }),
		"read": n.reads(func() {
			if held := must(n.backend.Read(one)); !slices.EqualFunc(held, one, holds) {
				t.Errorf("%v read back as %v", one, held)
			}
			_, _ = n.backend.Counters(one[0].Key()) // most have none
		}),
		"remove": n.reads(func() { n.check(n.Apply(set)) }),
	}
}

func holds(h dp.Held, e dp.Entry) bool { return dp.Equal(h.Entry, e) }

func (s shape) check(t *testing.T, size int) {
	few, many := s.costs(t, 2), s.costs(t, size)
	t.Log(few, many)
	for op, reads := range many {
		// The kernel's late event for a carrier may add a few.
		if reads > few[op]+int64(size)/2 {
			t.Errorf("to %s one took %d reads beside 2 others, and %d beside %d", op, few[op], reads, size)
		}
	}
}

func TestOneAmongManyReadsOnlyItsOwn(t *testing.T) {
	for name, s := range shapes() {
		t.Run(name, func(t *testing.T) { s.check(t, 60) })
	}
}

func TestKernelOneAmongManyReadsOnlyItsOwn(t *testing.T) {
	lab.RequireKernel(t)
	for name, s := range map[string]shape{
		"VRFs": {port, func(i int) []dp.Entry {
			e, vrf, table := fmt.Sprint("e", i), fmt.Sprint("vrf", i), uint32(1000+i)
			return []dp.Entry{
				dp.Link{Name: vrf, Kind: dp.VRF, Table: table}, dp.LinkUp{Link: vrf, Up: true},
				dp.LinkMaster{Link: e, Master: vrf}, dp.Address{Link: e, Prefix: subnet(0, 1)},
				dp.Route{Dst: subnet(1, 0), Table: table, Hops: []dp.Hop{{Link: e, Via: subnet(0, 2).Addr()}}},
			}
		}, "link set e0 nomaster"},
		"bridge VLANs": {port, func(i int) []dp.Entry {
			e, bridge := fmt.Sprint("e", i), fmt.Sprint("br", i)
			return []dp.Entry{
				dp.Link{Name: bridge, Kind: dp.Bridge, VLANFiltering: true},
				dp.LinkMaster{Link: e, Master: bridge}, dp.BridgeVLAN{Link: e, VLAN: 7},
			}
		}, "link set e0 nomaster"},
		"counters": {nil, func(i int) []dp.Entry {
			return []dp.Entry{dp.Filter{Name: fmt.Sprint("f", i), Count: true}}
		}, "link set lo up"},
	} {
		t.Run(name, func(t *testing.T) { s.check(t, 30) })
	}
}

// Routes at one key are a list, so one for each link would make each link's event cost them all.
func TestLinksShareNoKeyInTheMirror(t *testing.T) {
	n := newPlainNode(t)
	for i := range 3 {
		n.check(n.batch(append(port(i), fmt.Sprintf("address add fe80::1/64 dev e%d nodad", i))...))
	}
	n.check(n.backend.Sync())
	w := n.backend.watcher.Load()
	w.mu.Lock()
	defer w.mu.Unlock()
	for key, routes := range w.foreign.routes {
		if len(routes) > 1 {
			t.Errorf("%s has %d routes", key, len(routes))
		}
	}
}

func TestPollReadsABoundedShareAndMissesNothing(t *testing.T) {
	const links = 3 * pollBudget
	n := newMeteredNode(t)
	global := dp.Sysctl{Path: "net/ipv4/ip_default_ttl", Value: 99}
	set := dp.NewSet(global)
	var commands []string
	for i := range links {
		commands = append(commands, port(i)[0])
		set = set.With(dp.LinkSysctl("ipv4", fmt.Sprint("e", i), "arp_ignore", 1))
	}
	n.check(n.batch(commands...))
	n.check(n.Apply(set))
	poll := func() { n.backend.pollSettings(n.backend.watcher.Load().feed) }
	if reads := n.reads(poll); reads != pollBudget+1 {
		t.Errorf("an idle poll read %d sysctls, want %d", reads, pollBudget+1)
	}

	n.check(n.ns.Sysctl("net.ipv4.ip_default_ttl", "64"))
	for i := range links {
		n.check(n.ns.Sysctl(fmt.Sprintf("net.ipv4.conf.e%d.arp_ignore", i), "0"))
	}
	for round, want := range []int{pollBudget + 1, pollBudget, pollBudget, 0} {
		poll()
		if repairs := n.Repair(); len(repairs) != want {
			t.Errorf("poll %d led to %d repairs, want %d", round, len(repairs), want)
		}
	}
}

func TestAnnouncedSysctlsAreRepairedWithoutAPoll(t *testing.T) {
	n := newMeteredNode(t)
	for name, e := range map[string]dp.Sysctl{
		"net.ipv4.ip_forward":                          {Path: "net/ipv4/ip_forward", Value: 1},
		"net.ipv4.conf.default.rp_filter":              dp.LinkSysctl("ipv4", "default", "rp_filter", 1),
		"net.ipv4.conf.lo.forwarding":                  dp.LinkSysctl("ipv4", "lo", "forwarding", 1),
		"net.ipv6.conf.all.forwarding":                 dp.LinkSysctl("ipv6", "all", "forwarding", 1),
		"net.ipv4.conf.lo.ignore_routes_with_linkdown": dp.LinkSysctl("ipv4", "lo", "ignore_routes_with_linkdown", 1),
		"net.ipv6.conf.lo.ignore_routes_with_linkdown": dp.LinkSysctl("ipv6", "lo", "ignore_routes_with_linkdown", 1),
	} {
		n.check(n.Apply(dp.NewSet(e)))
		n.Repair()
		n.check(n.ns.Sysctl(name, "0"))
		if repairs := n.Repair(); len(repairs) != 1 || must(n.backend.Sysctl(e.Path)) != 1 {
			t.Errorf("%s: the repairs were %v", name, repairs)
		}
	}
}

// Rules are not listed again after our own writes, so what is remembered of them must be what a dump gives.
func TestRememberedRulesAreThoseOfTheKernel(t *testing.T) {
	n := newPlainNode(t)
	wide, narrow := dp.Rule{Priority: 9, Table: 9}, dp.Rule{Priority: 9, In: "lo", Table: 9}
	filter := func(name string, verdict dp.Verdict) dp.Entry { return dp.Filter{Name: name, Verdict: verdict} }
	for _, step := range []struct {
		outside string
		entries []dp.Entry
	}{
		{"", []dp.Entry{narrow, filter("c", dp.Drop)}},
		{"", []dp.Entry{narrow, wide, filter("a", dp.Drop), filter("c", dp.Accept)}},
		{"", []dp.Entry{narrow, filter("a", dp.Accept), filter("b", dp.Drop), filter("c", dp.Accept)}},
		{"rule add pref 8 lookup 9 protocol 220", []dp.Entry{wide, filter("b", dp.Drop)}},
		{"rule del pref 9", []dp.Entry{wide}},
		{"", nil},
	} {
		if step.outside != "" {
			n.script(step.outside)
		}
		set := dp.NewSet(step.entries...)
		n.check(n.Apply(set))
		n.Repair()
		n.Repair()
		remembered := must(n.backend.Read(step.entries))
		n.backend.invalidateCaches()
		if !slices.EqualFunc(remembered, step.entries, holds) || must(dp.Marked(n.backend)).Len() != set.Len() ||
			!slices.EqualFunc(must(n.backend.Read(step.entries)), step.entries, holds) {
			t.Fatalf("for %v, it remembers %v, and the kernel has\n%s",
				step.entries, remembered, must(dp.Marked(n.backend)))
		}
	}
}
