package dataplane_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	dp "github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/memory"
)

// anySet draws from few keys, so that sets overlap and depend on each other.
func anySet(t *rapid.T) dp.Set {
	link := func() string { return rapid.SampledFrom([]string{"e1", "e2", "sr0", "e1.7"}).Draw(t, "link") }
	small := func() uint32 { return rapid.Uint32Range(1, 2).Draw(t, "number") }
	set := dp.NewSet(dp.PlatformLabels(2000), dp.Sysctl{Path: "net/vrf/strict_mode", Value: 1})
	choices := []func() []dp.Entry{
		func() []dp.Entry { return []dp.Entry{dp.Link{Name: "sr0", Kind: dp.Dummy}, up("sr0")} },
		func() []dp.Entry { return vrf(small()) },
		func() []dp.Entry {
			return []dp.Entry{dp.Link{Name: "e1.7", Kind: dp.VLAN, Parent: "e1", VLAN: uint16(small())}, up("e1.7")}
		},
		func() []dp.Entry { return []dp.Entry{dp.LinkUp{Link: link(), Up: small() == 1}} },
		func() []dp.Entry { return []dp.Entry{dp.LinkMTU{Link: link(), MTU: 1500 * small()}} },
		func() []dp.Entry { return []dp.Entry{dp.LinkMaster{Link: link(), Master: "red"}} },
		func() []dp.Entry { return []dp.Entry{dp.LinkSysctl("mpls", link(), "input", int(small()))} },
		func() []dp.Entry { return []dp.Entry{dp.Address{Link: link(), Prefix: prefix("2001:db8::1/64")}} },
		func() []dp.Entry { return []dp.Entry{sid(1, dp.Seg6Local{Action: dp.EndDT4, VRFTable: small()})} },
		func() []dp.Entry {
			return []dp.Entry{
				route(fmt.Sprintf("10.%d.0.0/16", small()), via(link(), "fe80::2"), via(link(), "fe80::3")),
			}
		},
		func() []dp.Entry {
			return []dp.Entry{
				dp.Label{In: 100 + small(), Hops: []dp.LabelHop{{Link: link()}, {Link: link(), Weight: small()}}},
			}
		},
		func() []dp.Entry { return []dp.Entry{dp.Rule{Priority: 9, Table: small()}} },
		func() []dp.Entry {
			return []dp.Entry{dp.Filter{Name: "f", Chain: dp.Chain(small()), ClampMSS: uint16(small())}}
		},
	}
	for _, i := range rapid.SliceOfN(rapid.IntRange(0, len(choices)-1), 0, 16).Draw(t, "entries") {
		set = set.With(choices[i]()...)
	}
	return set
}

func newMemory(links ...string) *memory.Backend {
	b := memory.New(memory.Options{})
	b.Declare(links...)
	return b
}

func start(t failer, b dp.Backend, store dp.ClaimStore) *dp.Reconciler {
	r, err := dp.NewReconciler(b, dp.Options{Claims: store})
	must(t, err)
	return r
}

// account prints what a kernel holds, and what its reconciler says of it.
func account(b *memory.Backend, r *dp.Reconciler) string {
	text := bytes.NewBufferString(b.Dump().String())
	for key, p := range r.Status().Problems() {
		fmt.Fprintf(text, "%s: %v\n", key, p.Err)
	}
	return text.String()
}

func TestHistoryDoesNotMatter(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		b, store := newMemory("e1", "e2"), new(claimStore)
		r := start(t, b, store)
		defer func() { r.Close() }()
		wanted, links := anySet(t), []string{"e1", "e2"}
		must(t, r.Converge(wanted))
		// More damage than this to one key would be repaired only after a pause.
		for range rapid.IntRange(1, 5).Draw(t, "steps") {
			switch rapid.IntRange(0, 5).Draw(t, "event") {
			case 0:
				b.Delete(rapid.SampledFrom(slices.Collect(wanted.All())).Draw(t, "victim").Key())
			case 1:
				b.DeleteLink("e1")
				links = []string{"e2"}
				if rapid.Bool().Draw(t, "back") {
					b.AddLink("e1")
					links = append(links, "e1")
				}
			case 2:
				b.Overflow(dp.LabelKey(101), dp.RouteKey(0, prefix("10.1.0.0/16"), 15))
			case 3:
				r.Close()
				r = start(t, b, store)
				must(t, r.Converge(wanted))
			}
			if rapid.Bool().Draw(t, "edit") {
				wanted = anySet(t)
				_ = r.Converge(wanted) // it may need what is yet to be repaired
			}
			r.Repair()

			fresh := newMemory(links...)
			oracle := start(t, fresh, nil)
			must(t, oracle.Converge(wanted))
			sameText(t, "against a fresh start", account(fresh, oracle), account(b, r))
			oracle.Close()
		}
		must(t, r.Converge(dp.NewSet(dp.PlatformLabels(2000))))
		sameText(t, "after deleting everything", "sysctl -w net.mpls.platform_labels=2001\n", account(b, r))
		if len(store.claims) > 0 {
			t.Fatalf("claims are left: %s", store.claims)
		}
	})
}

func TestRefusalLeavesNoTrace(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		b := newMemory("e1", "e2")
		r := start(t, b, new(claimStore))
		defer r.Close()
		old, next := anySet(t), anySet(t)
		must(t, r.Converge(old))
		r.Repair()
		before := account(b, r)

		// A key that only the new set has, so that the undo need not write it.
		added := slices.DeleteFunc(slices.Collect(next.All()), func(e dp.Entry) bool { return old.Get(e.Key()) != nil })
		victim := rapid.SampledFrom(append(added, swap(999, 16))).Draw(t, "victim")
		injected := errors.New("injected")
		b.Refuse(victim.Key(), injected)
		err := r.Apply(next.With(victim))
		if err == nil {
			t.Skip("the victim waits, or was already right")
		}
		refused, ok := errors.AsType[*dp.RefusedError](err)
		if !ok || !errors.Is(err, injected) || refused.Undo != nil {
			t.Fatalf("got %v", err)
		}
		sameText(t, "after the undo", before, account(b, r))
		if repairs := r.Repair(); repairs != nil {
			t.Fatalf("the undo left repairs: %v", repairs)
		}
		sameText(t, "after a repair", before, account(b, r))
	})
}

func TestFightIsSlowedAndReported(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, memoryTestbed{t, newMemory()})
		label := swap(100, 200)
		r.apply(base().With(label))
		began := time.Now()
		for range 8 {
			r.remove(label)
			r.step()
			if r.holds(label) != r.Status().Installed(label.Key()) {
				t.Fatalf("the status is untrue: %v", r.problems())
			}
			r.until("the repair", func() bool { return r.holds(label) })
		}
		putOff := slices.DeleteFunc(r.repairs, func(r dp.Repair) bool { return r.Err == nil })
		if took := time.Since(began); took != (1+2+4)*time.Second || len(putOff) != 3 {
			t.Errorf("8 repairs took %v, and %d were put off", took, len(putOff))
		}
		time.Sleep(time.Minute)
		for range 3 {
			r.remove(label)
			r.step()
			if !r.holds(label) {
				t.Fatal("the fight is not forgotten")
			}
		}
	})
}

func TestRefusedWritesAreRetried(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newMemory()
		r := newRig(t, memoryTestbed{t, b})
		going, coming := swap(100, 200), swap(101, 200)
		r.apply(base().With(going))
		b.Refuse(going.Key(), errors.New("busy"))
		b.Refuse(coming.Key(), errors.New("busy"))
		sameText(t, "error", "label 100: busy (and 1 more)", fmt.Sprint(r.Converge(base().With(coming))))
		must(t, r.Apply(base().With(coming, swap(102, 200))))
		r.step()
		b.Refuse(going.Key(), nil)
		b.Refuse(coming.Key(), nil)
		r.until("the retry", func() bool { return r.holds(coming) && !r.holds(going) && r.problems() == nil })
	})
}

func TestDamagedClaimStopsStartUp(t *testing.T) {
	for _, value := range []string{"{", `{"ours":[{}]}`} {
		store := &claimStore{claims: map[string][]byte{"MTU of e1": []byte(value)}}
		if _, err := dp.NewReconciler(newMemory(), dp.Options{Claims: store}); err == nil {
			t.Errorf("claim %s was accepted", value)
		}
	}
}

func TestClaimsEndWithTheBoot(t *testing.T) {
	store, mtu := new(claimStore), dp.LinkMTU{Link: "e1", MTU: 9000}
	must(t, start(t, newMemory("e1"), store).Converge(dp.NewSet(mtu)))
	rebooted := newMemory("e1")
	must(t, rebooted.Tamper(mtu))
	must(t, start(t, rebooted, store).Converge(dp.Set{}))
	if rebooted.Writes() != 0 || len(store.claims) != 0 {
		t.Errorf("%d writes, and claims %s", rebooted.Writes(), store.claims)
	}
}

func manyLabels(n uint32) dp.Set {
	edit, hops := dp.NewSet(dp.PlatformLabels(dp.MaxLabel)).Edit(), []dp.LabelHop{{Link: "lo"}}
	for i := range n {
		edit.Put(dp.Label{In: dp.MinLabel + i, Hops: hops})
	}
	return edit.Set()
}

func TestOneChangeCostsOneWrite(t *testing.T) {
	b, set := newMemory("e1"), manyLabels(20000)
	r := start(t, b, nil)
	must(t, r.Apply(set))
	writes, out := b.Writes(), uint32(100)
	allocations := testing.AllocsPerRun(9, func() {
		out++
		set = set.With(swap(5000, out))
		must(t, r.Apply(set))
		r.Repair()
	})
	if got := b.Writes() - writes; got != 10 || allocations > 60 {
		t.Errorf("10 changes took %d writes, and %v allocations each", got, allocations)
	}
}

func BenchmarkLoad100000Labels(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		must(b, start(b, newMemory(), nil).Apply(manyLabels(100000)))
	}
}
