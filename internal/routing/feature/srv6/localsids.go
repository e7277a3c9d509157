package srv6

import (
	"iter"
	"net/netip"
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/yang/schema"
)

func (f *Feature) localSIDs(b *tree.Builder, s feature.Snapshot) {
	n := &f.n.localSID
	b.Add(lazyCounter(n.unmatched, func(b *tree.Builder) {
		keys := f.domainFilters(s.Plan, dropsNotASID)
		for locator := range f.env.Locators.Values(s.Plan) {
			if locator.BlockBits == 0 && locator.Reason == "" {
				keys = append(keys, dataplane.RouteKey(0, locator.Prefix, 0))
			}
		}
		// The discard route counts a packet with no segment left as an error.
		if total, ok := sum(s, keys); ok {
			n.unmatched.set(b, total.Packets+total.Errors, total.Bytes)
		}
	}))
	b.SetSource(n.list, feature.Rows{List: n.list, Entries: func(only schema.Value) iter.Seq[*tree.Node] {
		addresses := f.addresses(s.Plan)
		if !only.IsZero() {
			addresses = slices.Values([]netip.Addr{only.Prefix().Addr()})
		}
		return func(yield func(*tree.Node) bool) {
			for addr := range addresses {
				if claims := f.claims(s.Plan, addr); len(claims) > 0 && !yield(f.localSID(s, claims)) {
					return
				}
			}
		}
	}})
}

// lazyCounter returns the container around a counter's own, reading nothing until it is selected.
func lazyCounter(n counterNodes, fill func(*tree.Builder)) *tree.Node {
	counter := n.packets.Parent()
	return feature.Lazy(counter.Parent(), func(b *tree.Builder) { b.Add(feature.Build(counter, fill)) })
}

// addresses iterates in order over every address that has a claim.
func (f *Feature) addresses(state *plan.State) iter.Seq[netip.Addr] {
	return func(yield func(netip.Addr) bool) {
		var last netip.Addr
		emit := func(sid network.SID) bool {
			repeated := sid.Prefix.Addr() == last
			last = sid.Prefix.Addr()
			return repeated || yield(last)
		}
		next, stop := iter.Pull(f.env.DynamicSIDs.Values(state))
		defer stop()
		dynamic, more := next()
		for configured := range f.env.SIDs.Values(state) {
			for ; more && dynamic.Prefix.Addr().Less(configured.Prefix.Addr()); dynamic, more = next() {
				if !emit(dynamic) {
					return
				}
			}
			if !emit(configured) {
				return
			}
		}
		for more && emit(dynamic) {
			dynamic, more = next()
		}
	}
}

func (f *Feature) localSID(s feature.Snapshot, claims []claim) *tree.Node {
	n, holder := &f.n.localSID, claims[0]
	reason, allocation := whyNot(s, claims), "Explicit"
	inKernel := reason == "" && !holder.Foreign
	if inKernel {
		reason = f.deadEnd(s, holder.SID)
	}
	if holder.dynamic {
		allocation = "Dynamic"
	}
	b := tree.Build(n.list)
	b.Set(n.sid, schema.PrefixValue(holder.Prefix))
	locator, inLocator := f.env.LocatorOf(s.Plan, holder.Prefix.Addr())
	if inLocator {
		b.Set(n.locator, schema.StringValue(locator.Name))
	}
	b.Set(n.reserved, schema.BoolValue(inLocator && locator.Prefix == holder.Prefix))
	b.Set(n.behavior, f.behaviorValue(holder.SID))
	b.Set(n.allocation, schema.EnumValue(allocation))
	b.Set(n.reason, feature.Text(reason))
	for i, c := range slices.Backward(claims) { // of two with one key, the winner stays
		b.Add(feature.Build(n.owner, func(b *tree.Builder) {
			b.Set(n.ownerType, f.n.owners[c.Owner])
			b.Set(n.instance, schema.StringValue(c.Instance))
			b.Set(n.winner, schema.BoolValue(i == 0))
		}))
	}
	installed := reason == "" || holder.Foreign
	b.Add(feature.Build(n.forwarding, func(b *tree.Builder) {
		b.Set(n.installed, schema.BoolValue(installed))
		if installed && len(holder.Paths) > 0 {
			b.Set(n.nextHopType, nextHopType(holder.Paths[0]))
			b.Add(feature.Lazy(n.path.Parent(), func(b *tree.Builder) {
				for _, p := range holder.Paths {
					b.Add(f.pathState(p))
				}
			}))
		}
	}))
	if inKernel {
		b.Add(lazyCounter(n.handled, func(b *tree.Builder) {
			if total, ok := sum(s, counting(holder.Entries)); ok {
				n.handled.set(b, total.Packets, total.Bytes)
			}
		}))
	}
	return b.Node()
}

// behaviorValue is absent for another program's action that the model has no name for.
func (f *Feature) behaviorValue(sid network.SID) schema.Value {
	if identity := f.env.Schema.Module(typesModule).Identity(sid.Behavior); identity != nil {
		return identity.Value()
	}
	return schema.Value{}
}

// counting returns the keys of the entries that count a SID's packets.
func counting(entries []dataplane.Entry) (keys []dataplane.Key) {
	for _, entry := range entries {
		var counts bool
		switch entry := entry.(type) {
		case dataplane.Filter:
			counts = entry.Count && entry.Verdict != dataplane.Drop
		case dataplane.Route:
			counts = slices.ContainsFunc(entry.Hops, func(hop dataplane.Hop) bool {
				action, _ := hop.Encap.(dataplane.Seg6Local)
				return action.Count
			})
		}
		if counts {
			keys = append(keys, entry.Key())
		}
	}
	return keys
}

func nextHopType(p network.SIDPath) schema.Value {
	switch {
	case p.Frames:
		return schema.EnumValue("l2")
	case len(p.Labels) > 0:
		return schema.EnumValue("mpls")
	case p.Via.Is4():
		return schema.EnumValue("ipv4")
	}
	return schema.EnumValue("ipv6")
}

func (f *Feature) pathState(p network.SIDPath) *tree.Node {
	n := &f.n.localSID
	b := tree.Build(n.path)
	b.Set(n.index, feature.Number(p.Index))
	if p.Frames {
		b.Add(feature.Build(n.l2Link.Parent(), func(b *tree.Builder) { b.Set(n.l2Link, feature.Text(p.Link)) }))
		return b.Node()
	}
	b.Add(feature.Build(n.l3Link.Parent(), func(b *tree.Builder) {
		b.Set(n.l3Link, feature.Text(p.Link))
		if p.Via.IsValid() {
			b.Set(n.nextHop, schema.AddrValue(p.Via))
		}
		b.Set(n.weight, feature.Number(max(p.Weight, 1)))
		b.Set(n.role, role(p))
		if p.Protected {
			b.Set(n.backup, feature.Number(p.ProtectedBy))
		}
	}))
	// These lists are keyed by their values, so a segment that repeats shows once.
	add := func(list *schema.Node, value schema.Value) {
		if !value.IsZero() {
			b.Add(feature.Build(list, func(b *tree.Builder) { b.Set(list.Keys()[0], value) }))
		}
	}
	for _, segment := range p.Segments {
		add(n.outSID, schema.PrefixValue(network.Host(segment)))
	}
	for _, label := range p.Labels {
		add(n.outLabel, feature.LabelValue(n.outLabel.Keys()[0], label))
	}
	return b.Node()
}

func role(p network.SIDPath) schema.Value {
	switch {
	case p.Primary && p.Backup:
		return schema.EnumValue("PRIMARY_AND_BACKUP")
	case p.Backup:
		return schema.EnumValue("BACKUP")
	}
	return schema.EnumValue("PRIMARY")
}
