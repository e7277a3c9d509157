package policy

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A binding is a policy's request for a binding SID.
type binding struct {
	sid     headend.Segment
	policy  headend.Policy
	learned bool
}

// reserve takes a configured binding SID, or refuses it and returns why.
func (f *Feature) reserve(v *plan.View, def definition, lists shape) (reason string) {
	if def.BindingSID.IsLabel {
		label := def.BindingSID.Label
		reason = f.env.CheckLocalLabel(v, label)
		if reason == "" {
			f.env.Labels.Put(v, label, network.Label{
				In: label, Binding: true,
				Reason: "it is a binding SID of this node; list that policy's segments instead",
			})
		}
		return reason
	}
	sid, reason := f.bindingSID(v, def.BindingSID.Addr, def.Name, behavior(def.Mode, lists.sids || !lists.labels))
	if reason != "" {
		return v.Refuse("%s", reason)
	}
	reason = f.env.Unsupported(sid.Entries...)
	if reason != "" {
		return v.RefuseUnsupported("binding SID %s: %s", def.BindingSID, reason)
	}
	f.env.SIDs.Put(v, def.BindingSID.Addr, sid)
	return ""
}

// bindingSID returns an SRv6 binding SID, or why there can be none.
// The SID is an End.T into a private table, whose default route is steered into
// the policy, so its counters outlast a change of path.
func (f *Feature) bindingSID(v *plan.View, addr netip.Addr, policy, behavior string) (sid network.SID, reason string) {
	locator, ok := f.env.LocatorOf(v, addr)
	switch {
	case !ok:
		return sid, fmt.Sprintf("binding SID %s lies in none of this node's locators; choose an address in one", addr)
	case locator.BlockBits != 0:
		return sid, fmt.Sprintf("binding SID %s lies in the micro-SID locator %q, "+
			"and Linux cannot bind a micro-SID; choose one in a plain locator", addr, locator.Name)
	}
	sid = network.SID{
		Prefix: network.Host(addr), Behavior: behavior, Owner: network.OwnerPolicy,
		Instance: policy, Reason: locator.Reason,
	}
	table, reason := f.bindingTable(v, addr)
	if reason == "" && sid.Reason == "" {
		sid.Entries = []dataplane.Entry{
			network.SIDRoute(sid.Prefix, dataplane.Seg6Local{Action: dataplane.EndT, Table: table}),
		}
	}
	return sid, reason
}

func (f *Feature) bindingTable(v *plan.View, addr netip.Addr) (table uint32, reason string) {
	return f.env.Reserved.PrivateTable(v, "binding/"+addr.String())
}

// behavior names what a binding SID does, in the terms of RFC 8986.
func behavior(mode dataplane.Seg6Mode, srv6 bool) string {
	switch {
	case !srv6:
		return "End.BM"
	case mode == dataplane.ModeEncapRed:
		return "End.B6.Encaps.Red"
	case mode == dataplane.ModeInline:
		return "End.B6.Insert"
	}
	return "End.B6.Encaps"
}

// bind gives a binding SID to the first policy that asks for it, a configured
// SID before any learned one, and sends its traffic into that policy.
func (f *Feature) bind(v *plan.View, rows []plan.Row[binding]) {
	holder := rows[0].Value
	for _, row := range rows {
		if holder.learned && !row.Value.learned {
			holder = row.Value
		}
	}
	for _, row := range rows {
		f.bound.Put(v, row.Value.policy.Name, feature.Outcome{
			Reason: fmt.Sprintf("policy %q holds it", holder.policy.Name),
		})
	}
	if holder.sid.IsLabel {
		f.bound.Put(v, holder.policy.Name, f.bindLabel(v, holder))
	} else {
		f.bound.Put(v, holder.policy.Name, f.bindSID(v, holder))
	}
}

func (f *Feature) bindLabel(v *plan.View, b binding) feature.Outcome {
	label := dataplane.Label{In: b.sid.Label}
	if b.learned {
		_, local := f.env.SRLB.Get(v).Index(label.In)
		_, taken := f.env.Label(v, label.In)
		if _, foreign := f.env.ForeignLabels.Get(v, label.In); !local || taken || foreign {
			return feature.Outcome{
				Reason: "a learned binding label must be a free label of the SRLB; have the controller choose another",
			}
		}
	}
	for _, next := range b.policy.NextHops {
		if next.IsSRv6() {
			return feature.Outcome{
				Reason: "Linux cannot turn a label into the SRv6 segments of the active path; use an SRv6 binding SID",
			}
		}
		label.Hops = append(label.Hops, dataplane.LabelHop{
			Link: next.Neighbor.Link, Via: next.Neighbor.Via, Out: next.Labels, Weight: next.Weight,
		})
	}
	if len(label.Hops) == 0 {
		return feature.Outcome{Reason: headend.BoundPolicyDown}
	}
	if reason := f.env.Unsupported(label); reason != "" {
		return feature.Outcome{Reason: reason}
	}
	b.policy.TallyLabel(v, label.In)
	return f.env.Install(v, label)
}

func (f *Feature) bindSID(v *plan.View, b binding) feature.Outcome {
	sid, taken := f.env.SIDs.Get(v, b.sid.Addr)
	if b.learned {
		if taken {
			return feature.Outcome{
				Reason: "the SID is configured for something else; have the controller choose another",
			}
		}
		var reason string
		sid, reason = f.bindingSID(v, b.sid.Addr, b.policy.Name, behavior(b.policy.Mode, b.policy.NextHops[0].IsSRv6()))
		reason = cmp.Or(reason, f.env.Unsupported(sid.Entries...))
		if reason != "" {
			return feature.Outcome{Reason: reason}
		}
		f.env.DynamicSIDs.Put(v, b.sid.Addr, sid)
	}
	table, reason := f.bindingTable(v, b.sid.Addr)
	reason = cmp.Or(sid.Reason, reason)
	if reason != "" {
		return feature.Outcome{Reason: reason}
	}
	// What arrives is already encapsulated, so there is no TCP header to clamp,
	// and no other route for it to fall back to.
	b.policy.ClampMSS, b.policy.DropOnInvalid = false, !b.policy.Up()
	steered := f.env.HeadEnd.Steer(v, headend.Steering{
		VRF: network.VRF{Table: table}, Dst: network.EveryIPv6(), Policy: b.policy,
	})
	if !b.policy.Up() {
		return feature.Outcome{Reason: headend.BoundPolicyDown}
	}
	return feature.Outcome{Reason: steered.Reason, Entries: slices.Concat(sid.Entries, steered.Entries)}
}
