package srv6

import (
	"cmp"
	"fmt"
	"sync"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/yang/schema"
)

// State implements [feature.Feature].
func (f *Feature) State(s feature.Snapshot) *tree.Node {
	return feature.StateAt(f.n.srv6, func(b *tree.Builder) {
		configured := feature.Configured(s.Plan.Config(), f.n.srv6)
		locators := f.n.locator.list
		b.Add(feature.Lazy(locators.Parent(), func(b *tree.Builder) {
			conflicts := sync.OnceValue(func() map[string]string { return f.addressConflicts(s.Plan) })
			b.SetList(locators, feature.Annotate(configured.Child(locators.Parent()).List(locators),
				func(b *tree.Builder, entry *tree.Node) {
					name := entry.Leaf(f.n.locator.name).String()
					f.locatorState(b, s, name, conflicts()[name])
				}))
		}))
		bridges := f.n.bridge.list
		b.Add(feature.Lazy(bridges.Parent(), func(b *tree.Builder) {
			b.SetList(bridges, feature.Annotate(configured.Child(bridges.Parent()).List(bridges),
				func(b *tree.Builder, entry *tree.Node) {
					f.bridgeState(b, s, entry)
				}))
		}))
		b.Add(feature.Lazy(f.n.capabilities, f.capabilities))
		b.Add(feature.Lazy(f.n.localSID.list.Parent(), func(b *tree.Builder) { f.localSIDs(b, s) }))
		if configured.Has(f.n.domain.container) {
			b.Add(feature.Lazy(f.n.domain.container, func(b *tree.Builder) { f.domainState(b, s) }))
		}
	})
}

func (f *Feature) locatorState(b *tree.Builder, s feature.Snapshot, name, conflict string) {
	down, _ := f.locatorDown(s, name)
	b.Set(f.n.locator.status, status(down == ""))
	b.Set(f.n.locator.conflict, schema.BoolValue(conflict != ""))
	b.Set(f.n.locator.reason, feature.Text(cmp.Or(down, conflict)))
}

// locatorDown returns why a locator is down, or "" if it is up.
func (f *Feature) locatorDown(s feature.Snapshot, name string) (reason string, exists bool) {
	outcome, exists := f.locatorRoutes.Get(s.Plan, name)
	return s.Why(outcome), exists
}

func status(up bool) schema.Value {
	if up {
		return schema.EnumValue("up")
	}
	return schema.EnumValue("down")
}

// addressConflicts names, by locator, an address that keeps packets from it: one
// whose subnet takes part of it, or one that is also a SID. A host address that
// merely lies in the locator is common, and harmless.
func (f *Feature) addressConflicts(state *plan.State) map[string]string {
	conflicts := map[string]string{}
	for address := range f.env.KernelAddresses.Values(state) {
		prefix := address.Prefix
		locator, ok := f.env.LocatorOf(state, prefix.Addr())
		if !ok || conflicts[locator.Name] != "" || f.env.Link(state, address.Link).VRF.Name != "" {
			continue
		}
		if _, isSID := f.env.SIDs.Get(state, prefix.Addr()); isSID || !prefix.IsSingleIP() {
			conflicts[locator.Name] = fmt.Sprintf(
				"address %s of interface %q lies in the locator; move it, or make it a /128 that is no SID",
				prefix, address.Link)
		}
	}
	return conflicts
}

func (f *Feature) bridgeState(b *tree.Builder, s feature.Snapshot, entry *tree.Node) {
	n := &f.n.bridge
	domain, _ := f.bridges.Get(s.Plan, feature.Uint32(entry.Leaf(n.table)))
	portless := cmp.Or(domain.outcome.Reason, f.portless(s.Plan, domain))
	n.state.Set(b, cmp.Or(s.Why(domain.outcome), portless))
	b.SetList(n.remote, feature.Annotate(entry.List(n.remote), func(b *tree.Builder, remote *tree.Node) {
		n.remoteState.Set(b, cmp.Or(f.whyNotRemote(s, remoteID{domain.table, remote.Leaf(n.service).Addr()}), portless))
	}))
}

func (f *Feature) domainState(b *tree.Builder, s feature.Snapshot) {
	n := &f.n.domain
	n.state.Set(b, s.Why(f.domain.Get(s.Plan)))
	b.Add(feature.Lazy(n.sidDrops.packets.Parent(), func(b *tree.Builder) {
		for stem, leaves := range map[string]counterNodes{
			dropsSID: n.sidDrops, dropsSRH: n.srhDrops, dropsSource: n.sourceDrops,
		} {
			if total, ok := sum(s, f.domainFilters(s.Plan, stem)); ok {
				leaves.set(b, total.Packets, total.Bytes)
			}
		}
	}))
}

// sum reads counters from the kernel. It reports false if none of them is there.
func sum(s feature.Snapshot, keys []dataplane.Key) (total dataplane.Counters, ok bool) {
	for _, key := range keys {
		if counters, err := s.Kernel.Counters(key); err == nil {
			total.Packets, total.Bytes, total.Errors = total.Packets+counters.Packets,
				total.Bytes+counters.Bytes, total.Errors+counters.Errors
			ok = true
		}
	}
	return total, ok
}

func (n counterNodes) set(b *tree.Builder, packets, octets uint64) {
	b.Set(n.packets, feature.Number(packets))
	b.Set(n.octets, feature.Number(octets))
}
