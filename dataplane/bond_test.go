package dataplane_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	dp "github.com/srconfd/srconfd/dataplane"
)

func bond(name string, change func(*dp.BondOptions)) dp.Link {
	options := dp.BondOptions{Hash: dp.HashEncap34, MinLinks: 1, MonitorMillis: 100}
	if change != nil {
		change(&options)
	}
	return dp.Link{Name: name, Kind: dp.Bond, Bond: options}
}

func member(link, bond string) dp.Entry { return dp.LinkMaster{Link: link, Master: bond} }

// bonded has e1 in a bond with an address of each family, a route and an MTU.
func bonded() dp.Set {
	return dp.NewSet(bond("b0", nil), up("b0"), member("e1", "b0"), dp.LinkMTU{Link: "b0", MTU: 9000},
		dp.Address{Link: "b0", Prefix: prefix("10.0.1.1/24")},
		dp.Address{Link: "b0", Prefix: prefix("2001:db8:1::1/64")},
		route("2001:db8:10::/48", via("b0", "2001:db8:1::2")))
}

func (r *rig) mustHold(when string, entries ...dp.Entry) {
	r.Helper()
	for _, e := range entries {
		if !r.holds(e) {
			r.Fatalf("%s the kernel lacks %q:\n%s", when, e, r.snapshot())
		}
	}
}

// writesOnly checks that a change writes one key and no other.
func (r *rig) writesOnly(key dp.Key, set dp.Set) {
	r.Helper()
	r.backend.written = nil
	r.apply(set)
	r.step()
	if !slices.Equal(r.backend.written, []dp.Key{key}) {
		r.Fatalf("a change of the %s wrote %v", key, r.backend.written)
	}
}

func testBondMembers(r *rig) {
	ownMTU, down := dp.LinkMTU{Link: "e2", MTU: 1400}, dp.LinkUp{Link: "e2"}
	r.tamper(ownMTU)
	r.tamper(down)
	before := r.snapshot()
	r.apply(bonded())
	r.mustHold("in a bond", up("e1"), dp.LinkMTU{Link: "e1", MTU: 9000})

	both := bonded().With(member("e2", "b0"))
	r.writesOnly(member("e2", "b0").Key(), both)
	r.mustHold("with a second member", down, dp.LinkMTU{Link: "e2", MTU: 9000})
	r.restart()
	r.quietly("a restart", func() { r.apply(both); r.step() })
	r.writesOnly(member("e1", "b0").Key(), both.Without(member("e1", "b0").Key()))
	r.mustHold("after leaving", up("e1"), member("e1", ""), dp.LinkMTU{Link: "e1", MTU: 1500})

	r.apply(both.With(bond("b1", nil), member("e1", "b1")))
	r.mustHold("in another bond", up("e1"), dp.LinkMTU{Link: "e1", MTU: 1500})

	// A link's own MTU and its bond's take each other's place.
	alone := bonded().Without(member("e1", "b0").Key()).With(dp.LinkMTU{Link: "e1", MTU: 9000})
	for _, set := range []dp.Set{alone, bonded(), alone, bonded()} {
		r.apply(set)
		r.mustHold("between port and member", dp.LinkMTU{Link: "e1", MTU: 9000})
	}
	r.apply(dp.NewSet(dp.Link{Name: "b0", Kind: dp.Dummy}))
	r.apply(dp.Set{})
	sameText(r, "after deleting everything", before, r.snapshot())
	if len(r.store.claims)+len(r.repairs) > 0 {
		r.Errorf("claims left: %s; repairs: %v", r.store.claims, r.repairs)
	}
}

func testBondOptions(r *rig) {
	r.apply(bonded())
	for _, hash := range dp.HashPolicies() {
		live := bond("b0", func(o *dp.BondOptions) { o.Hash, o.MinLinks, o.MonitorMillis = hash, 2, 50 })
		r.writesOnly(live.Key(), bonded().With(live))
		r.mustHold("after a change", live)
	}
	r.backend.written = nil
	restarted := bonded().With(bond("b0", func(o *dp.BondOptions) { o.FastRate, o.Passive = true, true }))
	r.apply(restarted)
	r.mustHold("after a change that sets the bond down", slices.Collect(restarted.All())...)
	if slices.Contains(r.backend.written, member("e1", "b0").Key()) {
		r.Error("the bond lost its member")
	}
}

func testBondRefusal(r *rig) {
	refused := swap(5000, 16)
	r.apply(base())
	before := r.snapshot()
	if r.Apply(bonded().With(member("e2", "b0"), refused)) == nil {
		r.Fatal("no refusal")
	}
	if r.Apply(base().With(bond("b0", nil), member("e1", "b0"), member("lo", "b0"))) == nil {
		r.Fatal("lo joined a bond")
	}
	r.step()
	sameText(r, "after the refusals", before, r.snapshot())
}

func testBondRepair(r *rig) {
	set := bonded().With(up("e1"), member("e3", "b0"), up("e3"))
	must(r, r.Apply(set))
	if err := r.Status().Err(member("e3", "b0").Key()); err == nil || err.Error() != "interface e3 does not exist" {
		r.Fatalf("with a member absent: %v", err)
	}
	whole := func() bool {
		return !slices.ContainsFunc(slices.Collect(set.All()), func(e dp.Entry) bool { return !r.holds(e) })
	}
	r.plug("e3")
	r.until("the member to join", whole)
	r.tamper(member("e1", ""))
	r.until("the member to return", whole)
	r.unplug("b0")
	r.until("the bond to return", whole)
}

func TestBondValidation(t *testing.T) {
	t.Parallel()
	for want, link := range map[string]dp.Link{
		`"crc" is not a hash policy`: bond("b0", func(o *dp.BondOptions) { o.Hash = "crc" }),
		"needs an interval":          bond("b0", func(o *dp.BondOptions) { o.MonitorMillis = 0 }),
		"type dummy does not take":   {Name: "b0", Kind: dp.Dummy, Bond: dp.BondOptions{MinLinks: 1}},
	} {
		if err := link.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", link, err, want)
		}
	}
	err := dp.Capabilities{}.Without(dp.LinkFeature(dp.Bond), "load it").Check(bond("b0", nil))
	if _, ok := errors.AsType[*dp.UnsupportedError](err); !ok || !strings.Contains(err.Error(), "bond devices") {
		t.Errorf("without the module: %v", err)
	}
}

func TestPreviewKeepsABond(t *testing.T) {
	t.Parallel()
	changed := bonded().With(bond("b0", func(o *dp.BondOptions) { o.MinLinks = 2 }))
	sameText(t, "the preview",
		"ip link set b0 type bond miimon 100 xmit_hash_policy encap3+4 min_links 2 lacp_active on lacp_rate slow",
		strings.Join(dp.Preview(bonded(), changed), "\n"))
}
