package dataplane_test

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	dp "github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/memory"
	"github.com/srconfd/srconfd/internal/test/lab"
)

func contract(t *testing.T, newTestbed func(*testing.T) testbed) {
	for name, test := range map[string]func(*rig){
		"EveryEntry": testEveryEntry, "Replace": testReplace, "OtherOwners": testOtherOwners, "Repair": testRepair,
		"LinkEvents": testLinkEvents, "Claims": testClaims, "Leftovers": testLeftovers, "Refusal": testRefusal,
		"VRF": testVRF, "Facts": testFacts, "Rename": testRename, "RenameWhileStopped": testRenameWhileStopped,
		"SwapNames": testSwapNames, "RenameOurs": testRenameOurs, "RenameMaster": testRenameMaster,
		"BondMembers": testBondMembers, "BondOptions": testBondOptions, "BondRefusal": testBondRefusal,
		"BondRepair": testBondRepair, "Counting": testCounting,
	} {
		t.Run(name, func(t *testing.T) { test(newRig(t, newTestbed(t))) })
	}
}

func TestMemoryContract(t *testing.T) {
	contract(t, func(t *testing.T) testbed { return memoryTestbed{t, memory.New(memory.Options{})} })
}

func TestKernelContractOnEveryKernel(t *testing.T) {
	contract(t, func(t *testing.T) testbed { return kernelTestbed{t, lab.TestNamespace(t)} })
}

func up(link string) dp.Entry { return dp.LinkUp{Link: link, Up: true} }

func base() dp.Set {
	return dp.NewSet(
		dp.PlatformLabels(2000), up("lo"),
		dp.Link{Name: "sr0", Kind: dp.Dummy}, up("sr0"),
		dp.Address{Link: "e1", Prefix: prefix("10.0.1.1/24")},
		dp.Address{Link: "e1", Prefix: prefix("2001:db8:1::1/64")},
		dp.Address{Link: "e2", Prefix: prefix("10.0.2.1/24")},
		dp.Address{Link: "e2", Prefix: prefix("2001:db8:2::1/64")},
	)
}

func vrf(table uint32) []dp.Entry {
	return []dp.Entry{
		dp.Sysctl{Path: "net/vrf/strict_mode", Value: 1}, dp.Link{Name: "red", Kind: dp.VRF, Table: table}, up("red"),
	}
}

func sid(n int, local dp.Seg6Local) dp.Route {
	local.Count = true
	return dp.Route{Dst: prefix(fmt.Sprintf("2001:db8:a:%x::/128", n)), Hops: []dp.Hop{{Link: "sr0", Encap: local}}}
}

func swap(in, out uint32) dp.Label {
	return dp.Label{In: in, Hops: []dp.LabelHop{{Link: "e1", Via: addr("10.0.1.2"), Out: []uint32{out}}}}
}

func route(dst string, hops ...dp.Hop) dp.Route {
	return dp.Route{Dst: prefix(dst), Metric: 15, Hops: hops}
}

func via(link, gateway string) dp.Hop { return dp.Hop{Link: link, Via: addr(gateway)} }

func with(h dp.Hop, weight uint32, encap dp.Encap) dp.Hop {
	h.Weight, h.Encap = weight, encap
	return h
}

func everyEntry() []dp.Entry {
	segments := []netip.Addr{addr("2001:db8:b::1"), addr("2001:db8:c::1")}
	push := dp.MPLS{Labels: []uint32{300, 301}}
	entries := append(vrf(10),
		dp.Sysctl{Path: "net/ipv6/conf/all/forwarding", Value: 1}, dp.TunnelSource{Addr: addr("2001:db8::1")},
		dp.Link{Name: "e1.100", Kind: dp.VLAN, Parent: "e1", VLAN: 100},
		up("e1.100"), dp.LinkSysctl("mpls", "e1.100", "input", 1),
		dp.Link{Name: "a.7", Kind: dp.VLAN, Parent: "e1.100", VLAN: 7},
		up("a.7"), dp.LinkMaster{Link: "a.7", Master: "red"},
		dp.LinkMTU{Link: "e1", MTU: 9000}, dp.LinkMTU{Link: "e1.100", MTU: 8000}, dp.LinkMTU{Link: "a.7", MTU: 7000},
		dp.Link{Name: "br0", Kind: dp.Bridge, VLANFiltering: true}, up("br0"),
		dp.Link{Name: "v0", Kind: dp.Veth, Peer: "v1"}, up("v0"), up("v1"), dp.LinkMaster{Link: "v1", Master: "br0"},
		dp.BridgePort{Link: "v1", Isolated: true, NoLearning: true},
		dp.BridgeVLAN{Link: "v1", VLAN: 10, PVID: true, Untagged: true},

		swap(100, 200),
		dp.Label{In: 101, Hops: []dp.LabelHop{{Link: "lo"}}},
		dp.Label{In: 102, Hops: []dp.LabelHop{{Link: "red"}}},
		dp.Label{In: 103, Hops: []dp.LabelHop{
			{Link: "e1", Via: addr("fe80::2"), Weight: 2},
			{Link: "e2", Via: addr("10.0.2.2"), Out: []uint32{0, 17}, Weight: 6},
		}},
		dp.Label{In: 104, Hops: []dp.LabelHop{ // as many hops as fit
			{Link: "e1", Via: addr("10.0.1.2"), Out: []uint32{16, 17, 18}, Weight: 1000},
			{Link: "e2", Via: addr("10.0.2.2"), Weight: 1},
		}},

		route("0.0.0.0/0", via("e1", "10.0.1.2")),
		route("10.1.0.0/16", with(via("e1", "10.0.1.2"), 100, push), with(via("e2", "fe80::2"), 700, nil)),
		route("10.2.0.0/16", dp.Hop{Link: "e1", Via: addr("192.0.2.9"), Onlink: true}),
		route("2001:db8:10::/48", with(via("e2", "fe80::2"), 3, push),
			via("e1", "fe80::2"), via("e1", "2001:db8:1::9")),
		dp.Route{
			Dst: prefix("10.3.0.0/16"), HopLimit: 9, Hops: []dp.Hop{{Link: "sr0", Encap: dp.Seg6{Segments: segments}}},
		},
		route("2001:db8:11::/48", dp.Hop{
			Link: "sr0", Encap: dp.Seg6{Segments: slices.Repeat(segments[:1], dp.MaxSegments)},
		}),
		dp.Route{Dst: prefix("::/0"), Table: 10, Metric: 4278198272, Type: dp.Unreachable},
		dp.Route{Dst: prefix("10.4.0.0/16"), Type: dp.Blackhole},
		dp.Route{Dst: prefix("10.5.0.0/16"), Table: 70000, Type: dp.Prohibit},
		dp.Route{Dst: prefix("2001:db8:12::1/128"), Table: 70000, Type: dp.Local, Hops: []dp.Hop{{Link: "lo"}}},

		dp.Rule{IPv6: true, Priority: 900, From: prefix("2001:db8::1/128"), Table: dp.MainTable},
		dp.Rule{IPv6: true, Priority: 800, Mark: 0x100, Mask: 0xff00, Table: 70000},
		dp.Rule{Priority: 801, In: "e2", To: prefix("10.9.0.0/16"), Mark: 7},
		dp.Rule{IPv6: true, Priority: 802, In: "lo", OwnVRF: true},

		dp.Filter{Name: "outside", Order: 2, Count: true, Verdict: dp.Drop, Match: dp.Match{
			NotIn: []string{"e1", "lo"}, Destination: prefix("2001:db8:a::/52"),
		}},
		dp.Filter{Name: "forged", Order: 1, Verdict: dp.Drop, Match: dp.Match{
			In: "e2", Source: prefix("2001:db8::1/128"), SRH: dp.SRHPresent, ToLocal: true,
		}},
		dp.Filter{Name: "mss", Order: 1, ClampMSS: 1300, Match: dp.Match{Destination: prefix("10.3.0.0/16")}},
		dp.Filter{
			Chain: dp.ChainMark, Name: "left", Verdict: dp.Accept,
			LogGroup: 5, Match: dp.Match{SRH: dp.SRHSegmentsLeft},
		},
		dp.Filter{
			Chain: dp.ChainMark, Name: "usd", Order: 1, SetMark: 0x100,
			MarkMask: 0xff00, Match: dp.Match{IPv6: true, Protocol: 41},
		},
		dp.Filter{Chain: dp.ChainInput, Name: "in", Count: true, Match: dp.Match{SRH: dp.SRHExhausted}},
		dp.Filter{
			Chain: dp.ChainPostrouting, Name: "rewrite", Match: dp.Match{Out: "e1", Mark: 0x100, Mask: 0xff00},
			SetSource: addr("2001:db8::9"), SetHopLimit: 200, SetTrafficClass: true, TrafficClass: 0xb8,
		},
	)
	for mode := dp.ModeEncap; mode <= dp.ModeL2EncapRed; mode++ {
		entries = append(entries, route(fmt.Sprintf("2001:db8:2%d::/48", mode),
			dp.Hop{Link: "sr0", Encap: dp.Seg6{Mode: mode, Segments: segments}}))
	}
	for i, local := range []dp.Seg6Local{
		{Action: dp.End}, {Action: dp.End, Flavors: dp.PSP}, {Action: dp.End, Flavors: dp.NextCSID, BlockBits: 48},
		{Action: dp.EndX, NextHop: addr("2001:db8:1::2")},
		{Action: dp.EndX, NextHop: addr("2001:db8:1::2"), Flavors: dp.NextCSID},
		{Action: dp.EndT, Table: 70000}, {Action: dp.EndDX2, OutLink: "v0"},
		{Action: dp.EndDX6, NextHop: addr("::")}, {Action: dp.EndDX4, NextHop: addr("0.0.0.0")},
		{Action: dp.EndDT6, Table: 254}, {Action: dp.EndDT6, VRFTable: 10},
		{Action: dp.EndDT4, VRFTable: 10}, {Action: dp.EndDT46, VRFTable: 10},
		{Action: dp.EndB6, Segments: segments}, {Action: dp.EndB6Encaps, Segments: segments},
	} {
		entries = append(entries, sid(i+1, local))
	}
	return entries
}

// Everything reads back as written, is adopted after a restart, and goes
// without a trace.
func testEveryEntry(r *rig) {
	before := r.snapshot()
	entries := slices.DeleteFunc(everyEntry(), func(e dp.Entry) bool {
		err := r.backend.Capabilities().Check(e)
		if err != nil && !strings.Contains(err.Error(), "it needs Linux 6.") {
			r.Fatalf("%s: %v", e, err)
		}
		return err != nil
	})
	all := base().With(entries...)
	r.apply(all)
	for _, e := range entries {
		if !r.holds(e) {
			held, _ := r.backend.Read([]dp.Entry{e})
			r.Errorf("%s\nreads back as %v", e, held)
		}
	}
	r.quietly("a repair with nothing amiss", r.step)

	for e := range all.All() {
		_, err := r.backend.Counters(e.Key())
		want := strings.Contains(e.String(), " count")
		if (err == nil) != want || errors.Is(err, dp.ErrAbsent) == want {
			r.Errorf("counters of %s: %v", e, err)
		}
	}

	r.restart()
	r.quietly("a restart", func() { r.apply(all); r.step() })
	r.apply(dp.Set{})
	sameText(r, "after deleting everything", before, r.snapshot())
	if len(r.store.claims)+len(r.repairs) > 0 {
		r.Errorf("claims left: %s; repairs: %v", r.store.claims, r.repairs)
	}
}

func testReplace(r *rig) {
	one, two := via("e1", "fe80::2"), via("e2", "fe80::3")
	onE1 := func(address string) dp.Entry { return dp.Address{Link: "e1", Prefix: prefix(address)} }
	wide, narrow := dp.Rule{Priority: 9, Table: 9}, dp.Rule{Priority: 9, In: "e1", Table: 9}
	for _, entries := range [][]dp.Entry{
		{
			swap(100, 200), route("2001:db8:10::/48", one, two), dp.Filter{Name: "b", Count: true},
			onE1("2001:db8:5::1/64"),
		},
		{
			swap(100, 201), route("2001:db8:10::/48", two), dp.Filter{Name: "b", Verdict: dp.Accept},
			dp.Filter{Name: "a", Count: true}, onE1("2001:db8:5::1/56"), onE1("10.7.0.1/24"),
		},
		{route("2001:db8:10::/48", with(two, 5, nil), one), onE1("10.7.0.2/24"), wide, narrow},
		{dp.Route{Dst: prefix("2001:db8:10::/48"), Metric: 15, Type: dp.Blackhole}, narrow},
		{route("2001:db8:10::/48", one, two)},
	} {
		set := base().With(entries...)
		r.apply(set)
		r.step()
		r.restart()
		r.quietly(fmt.Sprintf("a restart on %v", entries), func() { r.apply(set) })
	}
}

func testOtherOwners(r *rig) {
	r.apply(base())
	for _, pair := range [][2]dp.Entry{
		{swap(100, 200), swap(100, 999)},
		{route("10.1.0.0/16", via("e1", "10.0.1.2")), route("10.1.0.0/16", via("e2", "10.0.2.2"))},
		{route("2001:db8:10::/48", via("e1", "fe80::2")), route("2001:db8:10::/48", via("e2", "fe80::2"))},
	} {
		ours, theirs := pair[0], pair[1]
		intact := func() bool { return r.facts[ours.Key().String()] == theirs.String()+" proto isis" }

		r.foreign(theirs)
		err := r.Apply(base().With(ours, swap(16, 17)))
		owner, ok := errors.AsType[*dp.OwnerError](err)
		if !ok || owner.Owner != "protocol isis" || r.holds(swap(16, 17)) {
			r.Fatalf("taking %s: %v", ours.Key(), err)
		}
		// Forced in, it waits for the key, and does not fail other changes.
		if r.Converge(base().With(ours)) == nil {
			r.Fatalf("no refusal of %s", ours.Key())
		}
		must(r, r.Apply(base().With(ours, swap(17, 18))))
		r.until("the fact", intact)
		r.remove(theirs)
		r.until("the key to be taken up", func() bool { return r.holds(ours) && !intact() })

		// Overwritten behind our back, it is no longer ours to delete.
		r.foreign(theirs)
		r.apply(base())
		r.restart()
		r.apply(base())
		r.until("the other owner's entry", intact)
	}
	if _, ok := errors.AsType[*dp.OwnerError](r.Apply(base().With(dp.Link{Name: "lo", Kind: dp.Dummy}))); !ok {
		r.Error("lo was taken over")
	}
}

func testRepair(r *rig) {
	deleted := []dp.Entry{
		swap(100, 200), route("10.1.0.0/16", via("e1", "10.0.1.2")), sid(1, dp.Seg6Local{Action: dp.End}),
		dp.Rule{Priority: 900, Table: 9}, dp.Filter{Name: "f", Count: true},
		dp.Address{Link: "e2", Prefix: prefix("10.0.2.1/24")}, dp.Link{Name: "sr0", Kind: dp.Dummy},
	}
	changed := [][2]dp.Entry{
		{swap(101, 200), swap(101, 201)},
		{dp.LinkMTU{Link: "e1", MTU: 9000}, dp.LinkMTU{Link: "e1", MTU: 1400}},
		{dp.LinkSysctl("mpls", "e1", "input", 1), dp.LinkSysctl("mpls", "e1", "input", 0)},
		{dp.Sysctl{Path: "net/ipv6/seg6_flowlabel", Value: 1}, dp.Sysctl{Path: "net/ipv6/seg6_flowlabel"}},
		{dp.TunnelSource{Addr: addr("2001:db8::1")}, dp.TunnelSource{Addr: addr("2001:db8::2")}},
		{up("e1"), dp.LinkUp{Link: "e1"}},
	}
	set := base().With(deleted...).With(route("10.2.0.0/16", via("e2", "10.0.2.2")))
	for _, pair := range changed {
		set = set.With(pair[0])
	}
	r.apply(set)
	r.step()
	before := r.snapshot()
	repaired := func(e dp.Entry) {
		r.until("the repair of "+e.String(), func() bool {
			return slices.ContainsFunc(r.repairs, func(got dp.Repair) bool {
				return dp.Equal(got.Entry, e) && got.Err == nil
			})
		})
	}
	for _, e := range deleted {
		r.remove(e)
		repaired(e)
	}
	for _, pair := range changed {
		r.tamper(pair[1])
		repaired(pair[0])
	}
	r.tamper(swap(555, 556))
	r.until("a stray to go", func() bool { return !r.holds(swap(555, 556)) })
	sameText(r, "after the repairs", before, r.snapshot())
}

func testLinkEvents(r *rig) {
	both := route("2001:db8:10::/48", via("e1", "fe80::2"), via("e2", "fe80::2"))
	onE1 := []dp.Entry{
		route("10.1.0.0/16", with(via("e1", "10.0.1.2"), 1, dp.MPLS{Labels: []uint32{16}})),
		route("2001:db8:11::/48", via("e1", "2001:db8:1::2")), both,
		swap(100, 200), dp.LinkSysctl("mpls", "e1", "input", 1),
	}
	allBack := func() bool {
		return r.problems() == nil && !slices.ContainsFunc(onE1, func(e dp.Entry) bool { return !r.holds(e) })
	}
	r.apply(base().With(onE1...))

	r.tamper(dp.LinkUp{Link: "e1"})
	r.until("routes to wait", func() bool { return len(r.problems()) == 2 })
	err := r.Status().Err(onE1[0].Key())
	if err.Error() != "interface e1 is down" || !r.Status().Installed(both.Key()) {
		r.Fatalf("with e1 down: %v", r.problems())
	}
	r.tamper(up("e1"))
	r.until("routes to return", allBack)

	r.tamper(dp.LinkUp{Link: "e1"})
	r.tamper(up("e1"))
	r.until("routes to return after a flap", allBack)

	r.unplug("e1")
	r.until("the label to wait", func() bool { return !r.Status().Installed(dp.LabelKey(100)) })
	r.plug("e1")
	r.until("routes to return on a new link", allBack)
}

func testClaims(r *rig) {
	theirs := dp.Address{Link: "e1", Prefix: prefix("10.9.0.1/24")}
	ours := dp.Address{Link: "e1", Prefix: prefix("10.8.0.1/24")}
	secondary := dp.Address{Link: "e1", Prefix: prefix("10.8.0.2/24")}
	mtu := func(link string, n uint32) dp.Entry { return dp.LinkMTU{Link: link, MTU: n} }
	r.tamper(theirs)
	r.tamper(mtu("e1", 1400))
	set := base().With(theirs, ours, mtu("e1", 9000), mtu("e2", 9000))
	r.apply(set)
	r.apply(set.With(mtu("e1", 8000)))

	writes := r.store.writes
	r.apply(set.With(mtu("e1", 8000), swap(100, 200)))
	if r.store.writes != writes {
		r.Error("a label was claimed")
	}

	r.stop()
	r.tamper(mtu("e2", 2000))
	r.tamper(secondary)
	r.restart()
	r.apply(dp.Set{})
	if !r.holds(theirs) || !r.holds(secondary) || r.holds(ours) ||
		!r.holds(mtu("e1", 1400)) || !r.holds(mtu("e2", 2000)) {
		r.Errorf("after unconfiguring:\n%s", r.snapshot())
	}

	r.store.err = errors.New("disk full")
	if err := r.Apply(dp.NewSet(ours)); !errors.Is(err, r.store.err) || r.holds(ours) {
		r.Errorf("without a claim: %v", err)
	}
}

func testLeftovers(r *rig) {
	learned, forgotten := swap(100, 200), swap(101, 200)
	r.apply(base().With(learned, forgotten, dp.Filter{Name: "f", Count: true}))
	r.restart()
	var keys []string
	for _, e := range r.Leftovers() {
		keys = append(keys, e.Key().String())
	}
	sameText(r, "leftovers", `link sr0, nftables rule "f", label 100, label 101`, strings.Join(keys, ", "))
	r.quietly("a repair before the first set", r.step)

	r.Keep(func(e dp.Entry) bool { return e.Key() == learned.Key() })
	r.apply(base())
	r.step()
	if !r.holds(learned) || r.holds(forgotten) {
		r.Fatalf("while keeping:\n%s", r.snapshot())
	}
	r.Keep(nil)
	r.until("the kept label to go", func() bool { return !r.holds(learned) && r.Leftovers() == nil })
}

func testRefusal(r *rig) {
	kept := sid(1, dp.Seg6Local{Action: dp.End})
	r.apply(base().With(kept, swap(100, 200)))
	before := r.snapshot()
	r.backend.written = nil
	err := r.Apply(base().With(swap(100, 201), swap(5000, 16), swap(101, 16)))
	if refused, ok := errors.AsType[*dp.RefusedError](err); !ok || len(refused.Refusals) != 1 || refused.Undo != nil ||
		!strings.HasPrefix(err.Error(), "label 5000: ") || !strings.Contains(err.Error(), "platform_labels") {
		r.Fatalf("got %v", err)
	}
	vlan := dp.Link{Name: "e1.7", Kind: dp.VLAN, Parent: "e1", VLAN: 7}
	if r.Apply(base().With(dp.LinkMTU{Link: "lo", MTU: 2000}, vlan, dp.LinkMTU{Link: "e1.7", MTU: 70000})) == nil {
		r.Fatal("no refusal of the MTU")
	}
	if slices.Contains(r.backend.written, kept.Key()) {
		r.Error("a failed change removed a SID, and so reset its counters")
	}
	inVRF := base().With(vrf(10)...).With(dp.LinkMaster{Link: "e1", Master: "red"})
	if r.Apply(inVRF.With(dp.LinkMTU{Link: "e2", MTU: 2000}, swap(5000, 16))) == nil {
		r.Fatal("no refusal")
	}
	r.step()
	sameText(r, "after the refusals", before, r.snapshot())
}

func testVRF(r *rig) {
	decap := sid(1, dp.Seg6Local{Action: dp.EndDT46, VRFTable: 10})
	must(r, r.Apply(base().With(decap)))
	if err := r.Status().Err(decap.Key()); err == nil || err.Error() != "no VRF uses table 10" {
		r.Fatalf("without a VRF: %v", err)
	}
	inside := route("2001:db8:10::/48", via("e1", "2001:db8:1::2"))
	inside.Table = 10
	set := base().With(vrf(10)...).With(decap, inside, dp.LinkMaster{Link: "e1", Master: "red"})
	r.apply(set)
	if !r.holds(dp.Address{Link: "e1", Prefix: prefix("2001:db8:1::1/64")}) || !r.holds(inside) {
		r.Fatalf("joining the VRF lost something:\n%s", r.snapshot())
	}

	r.backend.written = nil
	r.unplug("red")
	r.until("the SID to be bound to the new VRF", func() bool {
		return slices.Contains(r.backend.written, decap.Key()) &&
			r.problems() == nil && r.holds(decap) && r.holds(inside)
	})

	// The table is free for its new name only once the old one has gone.
	r.apply(set.Without(dp.Link{Name: "red"}.Key(), up("red").Key()).
		With(dp.Link{Name: "blue", Kind: dp.VRF, Table: 10}, up("blue"), dp.LinkMaster{Link: "e1", Master: "blue"}))
	r.restart()
	if got := len(r.Leftovers()); got != 4 {
		r.Errorf("the kernel has %v", r.Leftovers())
	}
}

func testFacts(r *rig) {
	r.apply(base().With(route("10.2.0.0/16", via("e1", "10.0.1.2"))))
	v4 := route("10.1.0.0/16", via("e1", "10.0.1.2"))
	v6 := route("2001:db8:10::/48", via("e2", "fe80::2"), with(via("e2", "fe80::3"), 2, nil))
	v6.Table = 7
	told := func(e dp.Entry) bool { return strings.HasPrefix(r.facts[e.Key().String()], e.String()) }
	r.foreign(v4)
	r.foreign(v6)
	r.until("facts", func() bool {
		return told(v4) && told(v6) && told(dp.Address{Link: "e1", Prefix: prefix("10.0.1.1/24")}) &&
			r.facts["link sr0"] == "ip link set sr0 up"
	})
	if fact, ok := r.facts["route 10.2.0.0/16 metric 15"]; ok {
		r.Errorf("our own route is a fact: %s", fact)
	}
	both := route("10.3.0.0/16", via("e1", "10.0.1.2"), via("e2", "10.0.2.2"))
	r.foreign(both)
	r.tamper(dp.LinkUp{Link: "e1"})
	r.until("a dead hop to go", func() bool { return told(route("10.3.0.0/16", both.Hops[1])) })
	r.unplug("e2")
	r.until("facts to go", func() bool {
		return r.facts[v4.Key().String()]+r.facts[v6.Key().String()]+r.facts["link e2"] == ""
	})
	if _, err := r.backend.LinkStats("e1"); err != nil {
		r.Error(err)
	}
	if _, err := r.backend.LinkStats("e2"); !errors.Is(err, dp.ErrAbsent) {
		r.Errorf("statistics of a link that is gone: %v", err)
	}
}
