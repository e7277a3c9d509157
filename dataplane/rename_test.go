package dataplane_test

import (
	"fmt"
	"slices"
	"testing"

	dp "github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/memory"
)

func (r *rig) holdsAll(entries ...dp.Entry) bool {
	return !slices.ContainsFunc(entries, func(e dp.Entry) bool { return !r.holds(e) })
}

// claimsOn returns one claim of each kind on a bridge port, and what the link has without them.
func claimsOn(link string) (ours, previous []dp.Entry) {
	ours = []dp.Entry{
		dp.Address{Link: link, Prefix: prefix("10.0.3.1/24")},
		dp.Address{Link: link, Prefix: prefix("2001:db8:3::1/64")},
		dp.LinkMTU{Link: link, MTU: 9000}, dp.LinkMaster{Link: link, Master: "br0"},
		dp.BridgePort{Link: link, Isolated: true}, dp.BridgeVLAN{Link: link, VLAN: 7},
		dp.LinkSysctl("ipv4", link, "arp_ignore", 8), dp.LinkSysctl("mpls", link, "input", 1),
	}
	previous = []dp.Entry{
		dp.LinkMTU{Link: link, MTU: 1500}, dp.LinkMaster{Link: link},
		dp.LinkSysctl("ipv4", link, "arp_ignore", 0), dp.LinkSysctl("mpls", link, "input", 0),
	}
	return ours, previous
}

// renameAndReplace renames e3 to x while act runs, and plugs in a new e3.
func renameAndReplace(r *rig, act func(set dp.Set, change func())) {
	r.plug("e3")
	ours, _ := claimsOn("e3")
	ours = append(ours,
		route("10.1.0.0/16", via("e3", "10.0.3.2")), route("2001:db8:10::/48", via("e3", "fe80::2")),
		dp.Label{In: 100, Hops: []dp.LabelHop{{Link: "e3", Via: addr("10.0.3.2")}}},
		sid(1, dp.Seg6Local{Action: dp.EndDX2, OutLink: "e3"}))
	set := base().With(dp.Link{Name: "br0", Kind: dp.Bridge, VLANFiltering: true}).With(ours...)
	r.apply(set)
	theirs := dp.Address{Link: "e3", Prefix: prefix("10.9.0.1/24")}
	r.tamper(theirs)
	r.step()

	act(set, func() {
		r.rename("e3", "x")
		r.plug("e3")
	})
	moved, previous := claimsOn("x")
	r.until("everything to move", func() bool {
		return r.problems() == nil && r.holdsAll(ours...) && r.holdsAll(previous...) &&
			!slices.ContainsFunc(moved, r.holds)
	})
	if !r.holds(dp.Renamed(theirs, "e3", "x")) {
		r.Error("another program's address was taken")
	}
	r.apply(dp.Set{})
	if len(r.store.claims) > 0 || slices.ContainsFunc(ours, r.holds) {
		r.Errorf("after unconfiguring, with the claims %s:\n%s", r.store.claims, r.snapshot())
	}
}

func testRename(r *rig) {
	renameAndReplace(r, func(_ dp.Set, change func()) { change() })

	// With no new link, what named the old one waits. Its admin state is given back too.
	r.tamper(dp.LinkUp{Link: "e1"})
	r.step()
	r.apply(base().With(up("e1"), swap(100, 200)))
	r.rename("e1", "y")
	r.until("the link to be given back", func() bool {
		return r.holds(dp.LinkUp{Link: "y"}) && !r.holds(dp.Address{Link: "y", Prefix: prefix("10.0.1.1/24")}) &&
			!r.holds(dp.Renamed(swap(100, 200), "e1", "y")) && !r.Status().Installed(dp.LabelKey(100))
	})
}

func testRenameWhileStopped(r *rig) {
	renameAndReplace(r, func(set dp.Set, change func()) {
		r.stop()
		change()
		r.restart()
		r.apply(set)
	})
}

func testSwapNames(r *rig) {
	mtu := func(link string, n uint32) dp.Entry { return dp.LinkMTU{Link: link, MTU: n} }
	r.tamper(mtu("e1", 1401))
	r.tamper(mtu("e2", 1402))
	set := base().With(mtu("e1", 9001), mtu("e2", 9002), swap(100, 200), route("10.1.0.0/16", via("e2", "10.0.2.2")))
	r.apply(set)
	r.rename("e1", "x")
	r.rename("e2", "e1")
	r.rename("x", "e2")
	r.until("each name to have its own", func() bool {
		return r.holdsAll(slices.Collect(set.Without(dp.PlatformLabels(0).Key()).All())...) &&
			!r.holds(dp.Address{Link: "e2", Prefix: prefix("10.0.1.1/24")}) &&
			!r.holds(dp.Address{Link: "e1", Prefix: prefix("10.0.2.1/24")})
	})
	r.restart()
	r.apply(dp.Set{})
	if !r.holdsAll(mtu("e1", 1402), mtu("e2", 1401)) {
		r.Errorf("the links did not get their own values back:\n%s", r.snapshot())
	}
}

// A link of ours under another name is one that no configuration explains.
func testRenameOurs(r *rig) {
	entries := append(vrf(10),
		dp.Link{Name: "e1.7", Kind: dp.VLAN, Parent: "e1", VLAN: 7}, up("e1.7"),
		dp.LinkMaster{Link: "e1.7", Master: "red"},
		dp.Address{Link: "e1.7", Prefix: prefix("10.7.0.1/24")}, dp.Link{Name: "v0", Kind: dp.Veth, Peer: "v1"},
		dp.Link{Name: "sr0", Kind: dp.Dummy}, sid(1, dp.Seg6Local{Action: dp.EndDT46, VRFTable: 10}))
	r.apply(base().With(entries...))
	restored := func(links int) func() bool {
		return func() bool {
			owned, err := r.backend.Owned(dp.KindLink)
			must(r, err)
			return len(owned) == links && r.problems() == nil && r.holdsAll(entries...)
		}
	}
	for _, link := range []string{"sr0", "red", "e1.7", "v0", "v1"} {
		r.rename(link, "x")
		r.step()
		r.until(link+" to be made again", restored(4))
	}
	r.rename("e1", "x")
	r.until("the VLAN to leave its parent", func() bool { return r.facts["link e1.7"] == "" })
	r.plug("e1")
	r.until("the VLAN to be on the new parent", restored(4))
}

func testRenameMaster(r *rig) {
	r.apply(dp.NewSet(dp.Link{Name: "br0", Kind: dp.Bridge}))
	r.tamper(dp.LinkMaster{Link: "e1", Master: "br0"})
	r.step()
	r.apply(dp.NewSet(dp.Link{Name: "br0", Kind: dp.Bridge}, dp.LinkMaster{Link: "e1"}))
	r.stop()
	r.rename("br0", "br1")
	r.restart()
	r.apply(dp.NewSet(dp.Link{Name: "br1", Kind: dp.Bridge}))
	if !r.holds(dp.LinkMaster{Link: "e1", Master: "br1"}) {
		r.Errorf("e1 is not back in its bridge:\n%s", r.snapshot())
	}
}

func TestClaimsWithoutAMasterIndexLoadAndFollowARename(t *testing.T) {
	b := memory.New(memory.Options{})
	b.AddLink("e1")
	must(t, b.Tamper(dp.Link{Name: "br0", Kind: dp.Bridge}))
	must(t, b.Tamper(dp.LinkMaster{Link: "e1", Master: "br0"}))
	must(t, b.Tamper(dp.Address{Link: "e1", Prefix: prefix("10.0.1.1/24")}))
	stored := func(rest string) []byte { return fmt.Appendf(nil, `{"boot":%q,"index":2,%s}`, b.BootID(), rest) }
	store := &claimStore{claims: map[string][]byte{
		"address 10.0.1.1/24 dev e1": stored(`"ours":[{"address":{"Link":"e1","Prefix":"10.0.1.1/24"}}]`),
		"master of e1": stored(
			`"previous":{"master":{"Link":"e1","Master":""}},"ours":[{"master":{"Link":"e1","Master":"br0"}}]`),
	}}
	must(t, b.RenameLink("e1", "x"))
	bridge := dp.NewSet(dp.Link{Name: "br0", Kind: dp.Bridge})
	must(t, start(t, b, store).Apply(bridge))
	sameText(t, "the kernel", bridge.String(), b.Dump().String())
	if len(store.claims) > 0 {
		t.Errorf("claims are left: %s", store.claims)
	}
}
