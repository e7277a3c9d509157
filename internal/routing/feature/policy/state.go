package policy

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"sync"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/yang/schema"
)

// State implements [feature.Feature].
func (f *Feature) State(s feature.Snapshot) *tree.Node {
	return feature.StateAt(f.n.container, func(b *tree.Builder) {
		b.SetSource(f.n.policy.list,
			feature.Rows{List: f.n.policy.list, Entries: func(name schema.Value) iter.Seq[*tree.Node] {
				return f.policies(s, name)
			}})
		n := &f.n.steering
		configured := feature.Configured(s.Plan.Config(), f.n.container).List(n.list)
		hasSource := sync.OnceValue(func() bool { return f.hasSource(s.Plan) })
		b.SetList(n.list, feature.Annotate(configured, func(b *tree.Builder, entry *tree.Node) {
			installed, reason := f.steered(s, entry, hasSource)
			b.Set(n.installed, schema.BoolValue(installed))
			b.Set(n.reason, feature.Text(reason))
		}))
	})
}

// steered says whether a steering entry has a route in the kernel, and what is amiss.
func (f *Feature) steered(s feature.Snapshot, entry *tree.Node, hasSource func() bool) (bool, string) {
	steering, _, ok := f.steering(s.Plan, entry)
	if !ok {
		return false, network.NoVRF
	}
	steered := f.env.HeadEnd.Steered(s.Plan, steering)
	missing := s.NotInstalled(steered.Entries...)
	for _, next := range steering.Policy.NextHops {
		missing = cmp.Or(missing, s.Missing(next.PinKeys()...))
	}
	if missing == "" && encapsulates(steered) && !hasSource() {
		missing = "this node has no routable IPv6 address for the outer header; " +
			"set /routing/srv6/encapsulation/source-address"
	}
	if missing != "" || len(steered.Entries) == 0 {
		return false, cmp.Or(missing, steered.Reason)
	}
	route, _ := steered.Entries[0].(dataplane.Route)
	return true, cmp.Or(f.env.Shadowed(s.Plan, s.Status, route), steered.Reason)
}

// encapsulates reports whether a route adds an IPv6 header.
func encapsulates(steered headend.Steered) bool {
	if len(steered.Entries) == 0 {
		return false
	}
	route, _ := steered.Entries[0].(dataplane.Route)
	return slices.ContainsFunc(route.Hops, func(hop dataplane.Hop) bool {
		encap, ok := hop.Encap.(dataplane.Seg6)
		return ok && encap.Mode != dataplane.ModeInline
	})
}

// hasSource reports whether an outer header gets a source that routers forward.
func (f *Feature) hasSource(state *plan.State) bool {
	if f.env.SRv6.Get(state).Source.IsValid() {
		return true
	}
	for address := range f.env.KernelAddresses.Values(state) {
		if network.IsRoutable(address.Prefix.Addr()) && f.env.Link(state, address.Link).VRF.Name == "" {
			return true
		}
	}
	return false
}

func (f *Feature) policies(s feature.Snapshot, name schema.Value) iter.Seq[*tree.Node] {
	return func(yield func(*tree.Node) bool) {
		if !name.IsZero() {
			if status, ok := f.statuses.Get(s.Plan, name.String()); ok {
				yield(f.policyState(s, status))
			}
			return
		}
		for status := range f.statuses.Values(s.Plan) {
			if !yield(f.policyState(s, status)) {
				return
			}
		}
	}
}

func (f *Feature) policyState(s feature.Snapshot, status status) *tree.Node {
	n := &f.n.policy
	b := tree.Build(n.list)
	b.Set(n.name, schema.StringValue(status.name))
	if !status.configured {
		b.SetOrigin(tree.Learned)
		b.Set(n.color, feature.Number(status.id.Color))
		b.Set(n.endpoint, schema.AddrValue(status.id.Endpoint))
	}
	n.status.fill(b, status)
	if policy, _ := f.env.HeadEnd.Policies.Get(s.Plan, status.name); policy.Up() {
		b.Set(n.effectiveMTU, feature.Number(f.env.HeadEnd.EffectiveMTU(s.Plan, policy)))
		b.Set(n.status.reason, feature.Text(f.whyLost(s, policy)))
	}
	if !status.bindingSID.IsZero() {
		b.Add(feature.Build(n.binding, func(b *tree.Builder) {
			b.Set(n.boundSID, segmentValue(status.bindingSID))
			n.bound.Set(b, f.unbound(s, status))
		}))
	}
	active, up := status.active()
	for _, path := range status.paths {
		b.Add(f.pathState(path, up && path.is(active)))
	}
	return b.Node()
}

// whyLost returns why the kernel loses the packets of an active list that is routed by its first SID, or "".
func (f *Feature) whyLost(s feature.Snapshot, policy headend.Policy) (reason string) {
	for _, next := range policy.NextHops {
		if next.IsSRv6() && next.Neighbor.Link == "" {
			reason = cmp.Or(reason, f.env.WhyLost(s.Plan, s.Kernel, f.env.CompressSIDs(s.Plan, next.SIDs)[0]))
		}
	}
	return reason
}

// unbound returns why a policy's binding SID does not lead into it, or "".
func (f *Feature) unbound(s feature.Snapshot, status status) string {
	outcome, _ := f.bound.Get(s.Plan, status.name)
	if reason := s.Why(outcome); reason != "" || status.bindingSID.IsLabel {
		return reason
	}
	if _, configured := f.env.SIDs.Get(s.Plan, status.bindingSID.Addr); !configured {
		// Dynamic SIDs are settled after policies are planned.
		if sid, _ := f.env.DynamicSIDs.Get(s.Plan, status.bindingSID.Addr); sid.Owner != network.OwnerPolicy {
			return "the SID is allocated to something else; have the controller choose another"
		}
	}
	return ""
}

func (n statusNodes) fill(b *tree.Builder, status status) {
	if active, up := status.active(); up {
		b.Set(n.operStatus, schema.EnumValue("up"))
		b.Set(n.activePath, feature.Number(active.Preference))
		return
	}
	reason := "the policy has no candidate path; add one"
	if len(status.paths) > 0 {
		reason = fmt.Sprintf("no candidate path is valid; at preference %d, %s",
			status.paths[0].Preference, status.paths[0].reason())
	}
	b.Set(n.operStatus, schema.EnumValue("down"))
	b.Set(n.reason, schema.StringValue(reason))
}

// reason returns why the path is invalid, or "".
func (c candidate) reason() string {
	switch {
	case c.valid():
		return ""
	case len(c.reasons) == 0:
		return "the path has no segment list"
	}
	return c.reasons[0]
}

func (f *Feature) pathState(path candidate, active bool) *tree.Node {
	n, learned := &f.n.configured, path.Origin != headend.OriginConfigured
	if learned {
		n = &f.n.learned
	}
	b := tree.Build(n.list)
	if learned {
		origin := "bgp"
		if path.Origin == headend.OriginOnDemand {
			origin = "on-demand"
		}
		b.Set(f.n.learnedKey.origin, schema.EnumValue(origin))
		b.Set(f.n.learnedKey.originator, schema.StringValue(path.Originator.String()))
		b.Set(f.n.learnedKey.discriminator, feature.Number(path.Discriminator))
	}
	b.Set(n.preference, feature.Number(path.Preference))
	b.Set(n.valid, schema.BoolValue(path.valid()))
	b.Set(n.active, schema.BoolValue(active))
	b.Set(n.reason, feature.Text(path.reason()))
	for i, list := range path.Lists {
		b.Add(feature.Build(n.lists.list, func(b *tree.Builder) {
			b.Set(n.lists.name, schema.StringValue(cmp.Or(list.Name, strconv.Itoa(i+1))))
			b.Set(n.lists.valid, schema.BoolValue(path.reasons[i] == ""))
			b.Set(n.lists.reason, feature.Text(path.reasons[i]))
			if learned {
				n.lists.describe(b, list)
			}
		}))
	}
	return b.Node()
}

// describe adds what configuration would say of a list.
func (n *listNodes) describe(b *tree.Builder, list headend.SegmentList) {
	if list.Weight > 0 {
		b.Set(n.weight, feature.Number(list.Weight))
	}
	if list.NextHop.IsValid() {
		b.Set(n.link, feature.Text(list.Link))
		b.Set(n.nextHop, schema.AddrValue(list.NextHop))
	}
	var index uint32
	add := func(sid schema.Value) {
		index++
		b.Add(feature.Build(n.segment, func(b *tree.Builder) {
			b.Set(n.index, feature.Number(index))
			b.Set(n.sid, sid)
		}))
	}
	for _, label := range list.Labels {
		add(feature.Number(label))
	}
	for _, sid := range list.SIDs {
		add(schema.AddrValue(sid))
	}
}

func segmentValue(segment headend.Segment) schema.Value {
	if segment.IsLabel {
		return feature.Number(segment.Label)
	}
	return schema.AddrValue(segment.Addr)
}
