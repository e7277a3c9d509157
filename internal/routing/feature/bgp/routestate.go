package bgp

import (
	"cmp"
	"fmt"
	"iter"
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/yang/schema"
)

func (r report) globalState(w filler) {
	instanceError, _ := r.instanceErrors.Get(r.Plan, "")
	w.set("reason", feature.Text(instanceError))
	w.annotate(r.Plan.Config(), r.n.network, r.networkState)
	w.annotate(r.Plan.Config(), r.n.advertisedPolicy, r.advertisedPolicyState)
	w.lazy("link-state", r.linkState)
	w.lazy("ietf-bgp-sr:segment-routing", r.policyState)
	w.add("afi-safis", func(w filler) {
		for family := range route.LinkState {
			if !r.familyEnabled(family) {
				continue
			}
			w.add("afi-safi", func(w filler) {
				w.set("afi-safi-name", r.n.identities[family])
				w.add(container(family), func(w filler) {
					if family.Policy() {
						w.lazy("explicit-policies", func(w filler) { r.explicitPolicies(w, family) })
					} else {
						w.lazy("routes", func(w filler) { r.routes(w, family) })
					}
				})
			})
		}
	})
}

// locRIB iterates over the routes of a family that import policy accepted, and our own.
func (r report) locRIB(family route.Family) iter.Seq[exportCandidate] {
	return func(yield func(exportCandidate) bool) {
		for row := range r.paths.Scan(r.Plan, family.Key()) {
			o := exportCandidate{path: row.Value}
			for sent := range r.exports.Rows(r.Plan, ExportKey{Destination: o.path.Destination}) {
				if sent.Value.path.From == o.path.From {
					o.sid = sent.Value.sid
				}
			}
			if !yield(o) {
				return
			}
		}
		for row := range r.exports.Scan(r.Plan, plan.NameKey("")+family.Key()) {
			if row.Value.path.Local() && !yield(row.Value) {
				return
			}
		}
	}
}

func (r report) routes(w filler, family route.Family) {
	for o := range r.locRIB(family) {
		w.add("route", func(w filler) {
			path := o.path
			if family.VPN() || family == route.EVPN {
				w.set("rd", schema.StringValue(path.RD.String()))
			}
			w.set("prefix", cmp.Or(feature.Text(path.Name), schema.PrefixValue(path.Prefix)))
			w.set("neighbor", neighborValue(path))
			w.number("add-path-id", 0)
			attributes(w, path)
			if family.Labelled() {
				w.add("prefix-sid", func(w filler) { prefixSID(w, path) })
			} else {
				w.add("srv6", func(w filler) { r.serviceSIDs(w, o) })
			}
			if _, waiting := r.withSID(r.Plan, o); path.Local() {
				w.set("reason", feature.Text(waiting))
			} else {
				r.forwardingState(w, path, waiting)
			}
		})
	}
}

func attributes(w filler, path *route.Path) {
	var labels, communities, targets, colors []schema.Value
	for _, label := range path.Labels {
		labels = append(labels, feature.Number(label))
	}
	for _, community := range path.Communities {
		communities = append(communities, schema.StringValue(community.String()))
	}
	for _, e := range path.Extended {
		if target, ok := e.Target(); ok {
			targets = append(targets, schema.StringValue(target.String()))
		}
	}
	for _, color := range path.Colors() {
		colors = append(colors, feature.Number(color.Value))
	}
	w.set("next-hop", schema.AddrValue(path.NextHop))
	w.set("as-path", feature.Text(path.ASPath.String()))
	w.number("local-pref", path.LocalPref)
	if path.HasMED {
		w.number("med", path.MED)
	}
	w.list("label", labels)
	w.list("community", communities)
	w.list("route-target", targets)
	w.list("color", colors)
}

func prefixSID(w filler, path *route.Path) {
	if path.HasIndex {
		w.number("label-index", path.Index)
	}
	w.add("originator-srgb", func(w filler) {
		for _, span := range path.SRGB {
			w.add("srgb-ranges", func(w filler) {
				w.number("srgb-min", span.Low)
				w.number("srgb-max", span.High)
			})
		}
	})
}

func (r report) serviceSIDs(w filler, o exportCandidate) {
	if o.path.SID.IsValid() {
		w.add("received-sids", func(w filler) { w.set("received-sid", schema.PrefixValue(network.Host(o.path.SID))) })
	}
	if s, _ := r.services.Get(r.Plan, o.sid); s.sid.IsValid() {
		w.add("local-sids", func(w filler) {
			w.set("local-sid", schema.PrefixValue(s.sid))
			w.set("locator", feature.Text(s.locator))
		})
	}
}

// outcome returns how a learned route is forwarded in a table, and why it is not in the kernel if it is not.
func (r report) outcome(vrf network.VRF, path *route.Path) (fwd forwarding, missing string) {
	winner, fwd := r.choose(r.Plan, slices.Collect(r.candidates.Rows(r.Plan, vrfPrefix{vrf.Name, path.Prefix})))
	if winner != nil && winner.From == path.From && winner.Destination == path.Destination {
		if len(fwd.Entries) > 0 && fwd.Reason == "" {
			offered, _ := fwd.Entries[0].(dataplane.Route)
			fwd.Reason = r.env.Standby(r.Plan, r.Status, offered)
		}
		return fwd, r.NotInstalled(fwd.Entries...)
	}
	if own := r.forwarding(r.Plan, vrf, path); len(own.Entries) == 0 {
		return forwarding{}, own.Reason
	}
	return forwarding{}, feature.BetterRoute
}

// forwardingState reports a learned route. waiting says why it lacks the SID that it is to be passed on with.
func (r report) forwardingState(w filler, path *route.Path, waiting string) {
	vrfs := r.tablesFor(r.Plan, path)
	if len(vrfs) == 0 || path.Border == route.Barred {
		if len(vrfs) > 0 {
			w.flag("installed", false)
		}
		w.set("reason", feature.Text(borderReason(path)))
		return
	}
	fwd, missing := r.outcome(vrfs[0], path)
	for _, vrf := range vrfs[1:] {
		if missing != "" {
			fwd, missing = r.outcome(vrf, path)
		}
	}
	w.flag("installed", missing == "")
	b, _ := r.bindings.Get(r.Plan, path.Prefix)
	if !path.Family.Labelled() || b.path == nil || b.path.From != path.From {
		b = binding{}
	}
	if b.label != 0 && !b.shared {
		b.reason = cmp.Or(b.reason, r.Missing(dataplane.LabelKey(b.label)))
	}
	if waiting != "" {
		waiting = "it is not passed on within the SR domain: " + waiting
	}
	w.set("reason", feature.Text(cmp.Or(missing, fwd.Reason, b.reason, b.conflictText, waiting, borderReason(path))))
	if policy := fwd.steering.Policy; policy.Name != "" {
		w.add("automatic-steering", func(w filler) {
			setPolicyID(w, policy.ID)
			w.set("co-flag", schema.EnumValue(fmt.Sprintf("%02b", fwd.color.Only)))
			w.set("binding-sid", sidValue(policy.BindingSID))
		})
	}
}

func setPolicyID(w filler, id headend.PolicyID) {
	w.number("color", id.Color)
	w.set("end-point", schema.AddrValue(id.Endpoint))
}

// sidValue makes a value of the draft's sid-type, which has no numbers for reserved labels.
func sidValue(sid headend.Segment) schema.Value {
	const firstUnreserved = 16
	switch {
	case sid.Addr.IsValid():
		return schema.PrefixValue(network.Host(sid.Addr))
	case sid.Label >= firstUnreserved:
		return feature.Number(sid.Label)
	}
	return schema.Value{}
}

func (r report) policyState(w filler) {
	w.add("on-demand-policies", func(w filler) {
		w.lazy("installed-policies", func(w filler) {
			for learned := range r.env.HeadEnd.LearnedPaths.Values(r.Plan) {
				if learned.Origin == headend.OriginOnDemand {
					w.add("sr-policy", func(w filler) { setPolicyID(w, learned.Policy) })
				}
			}
		})
	})
	w.lazy("policy-state", func(w filler) {
		carried := map[headend.PolicyID]uint32{}
		for c := range r.candidates.Values(r.Plan) {
			if !c.path.Local() && slices.ContainsFunc(c.path.Extended, route.Extended.IsColor) {
				fwd, _ := r.outcome(c.vrf, c.path)
				carried[fwd.steering.Policy.ID]++
			}
		}
		for policy := range r.env.HeadEnd.PoliciesByID.Values(r.Plan) {
			w.add("sr-policy", func(w filler) {
				setPolicyID(w, policy.ID)
				w.set("policy-state", schema.EnumValue(map[bool]string{true: "UP", false: "DOWN"}[policy.Up()]))
				w.set("binding-sid", sidValue(policy.BindingSID))
				w.number("ref-count", carried[policy.ID])
			})
		}
	})
}

func (r report) explicitPolicies(w filler, family route.Family) {
	for row := range r.paths.Scan(r.Plan, family.Key()) {
		rivals := values(slices.Collect(r.paths.Rows(r.Plan, row.Value.Destination)))
		path := cmp.Or(bestUsable(slices.Clone(rivals), wellFormedPolicy), route.Best(rivals))
		w.add("sr-policy", func(w filler) {
			reason := r.unusablePolicy(r.Plan, path)
			w.number("distinguisher", path.Distinguisher)
			setPolicyID(w, headend.PolicyID{Color: path.Color, Endpoint: path.Prefix.Addr()})
			w.flag("usable", reason == "")
			w.flag("registered", reason == "")
			w.set("reason", feature.Text(reason))
			if c := path.Candidate; c != nil {
				w.number("preference", c.Preference)
				w.add("explicit-binding-sid", func(w filler) {
					w.set("binding-sid", sidValue(c.BindingSID))
					w.flag("strict", c.Strict)
					w.flag("drop-on-invalid", c.DropOnInvalid)
				})
			}
		})
	}
}

func (r report) linkState(w filler) {
	leaves := map[route.PeeringKind]string{
		route.PeerNode: "peer-node-sid", route.PeerAdjacency: "peer-adjacency-sid", route.PeerSet: "peer-set-sid",
	}
	for o := range r.locRIB(route.LinkState) {
		if len(o.path.Peering) == 0 {
			continue
		}
		w.add("link", func(w filler) {
			w.set("nlri", schema.StringValue(o.path.Name))
			w.set("neighbor", neighborValue(o.path))
			byKind := map[route.PeeringKind][]schema.Value{}
			for _, sid := range o.path.Peering {
				if value := sidValue(sid.SID); !value.IsZero() && !slices.Contains(byKind[sid.Kind], value) {
					byKind[sid.Kind] = append(byKind[sid.Kind], value)
				}
			}
			for kind, sids := range byKind {
				w.list(leaves[kind], sids)
			}
		})
	}
}
