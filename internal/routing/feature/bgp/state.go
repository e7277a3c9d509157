package bgp

import (
	"cmp"
	"fmt"
	"iter"
	"net/netip"
	"strconv"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/internal/routing/siddb"
	"github.com/srconfd/srconfd/yang/schema"
)

// A report is the state of one snapshot.
type report struct {
	*Feature
	feature.Snapshot
}

// State implements [feature.Feature].
func (f *Feature) State(s feature.Snapshot) *tree.Node {
	if !f.configured(s.Plan) {
		return nil
	}
	r := report{f, s}
	root := stateAt(f.n.bgp, func(w filler) {
		w.lazy("global", r.globalState)
		w.lazy("neighbors", func(w filler) { w.annotate(s.Plan.Config(), f.n.neighbor, r.neighborState) })
	})
	for _, part := range []*tree.Node{
		stateAt(f.n.vrf.Parent(), func(w filler) { w.annotate(s.Plan.Config(), f.n.vrf, r.vrfState) }),
		stateAt(f.n.protocol.Parent(), func(w filler) {
			w.add("control-plane-protocol", func(w filler) {
				w.SetKey(tree.KeyOf(f.n.protocolType, schema.StringValue(protocolName)))
			})
		}),
		f.sidDB.State(r.sidRows),
	} {
		root = tree.Union(root, part)
	}
	return root
}

func (r report) details(id route.Peer) Details {
	if r.speaker == nil {
		return Details{}
	}
	return r.speaker.Details(id)
}

// session returns a neighbour's session, with a reason whenever it is down.
func (r report) session(id route.Peer) Session {
	session, _ := r.sessions.Get(r.Plan, id)
	instanceError, _ := r.instanceErrors.Get(r.Plan, id.VRF)
	p, _ := r.peers.Get(r.Plan, id)
	session.State = cmp.Or(session.State, Idle)
	switch {
	case session.State == Established:
		session.Reason = ""
	case p.Disabled:
		session.Reason = feature.NeighborDisabled + "; set enabled to true"
	default:
		session.Reason = cmp.Or(instanceError, session.Reason,
			"no session has come up yet; check the route to the neighbour, its configuration and any password")
	}
	return session
}

func (r report) neighborState(w filler, configured feature.Cursor) {
	id := route.Peer{Addr: zoned(configured.Leaf("neighbor-address"))}
	session, details := r.session(id), r.details(id)
	p, _ := r.peers.Get(r.Plan, id)
	w.set("session-state", schema.EnumValue(string(session.State)))
	w.set("reason", feature.Text(session.Reason))
	w.set("established-transitions", feature.Number(session.Transitions))
	if session.Transitions > 0 {
		w.set("last-established", schema.IntValue(session.Since.Unix()))
	}
	w.add("messages", func(w filler) {
		for direction, counts := range map[string]Messages{"sent": details.Sent, "received": details.Received} {
			w.add(direction, func(w filler) {
				w.set("UPDATE", feature.Number(counts.Updates))
				w.set("NOTIFICATION", feature.Number(counts.Notifications))
			})
		}
	})
	if p.GracefulRestart {
		w.add("graceful-restart", func(w filler) {
			w.number("peer-restart-time", details.PeerRestartTime)
			w.flag("peer-restarting", details.PeerRestarting)
			w.flag("local-restarting", details.LocalRestarting)
		})
	}
	if session.State == Established {
		r.negotiated(w, id, details)
	}
	w.lazy("afi-safis", func(w filler) { r.familyCounts(w, p, details) })
	w.lazy("stripped", func(w filler) { r.strippedState(w, p, details) })
	if p.peering.enabled {
		w.add(peeringPath, func(w filler) { r.peeringState(w, p) })
	}
}

func (r report) negotiated(w filler, id route.Peer, details Details) {
	var capabilities []schema.Value
	for _, name := range details.Capabilities {
		capabilities = append(capabilities, feature.Identity(r.env.Schema, "ietf-bgp-types", name))
	}
	w.list("supported-capabilities", capabilities)
	w.add("timers", func(w filler) {
		// Absent if it does not fit.
		hold, _ := w.node("negotiated-hold-time").Type().Parse(strconv.FormatUint(details.HoldTime, 10), nil)
		w.set("negotiated-hold-time", hold)
	})
	w.add("transport", func(w filler) {
		w.number("local-port", details.LocalPort)
		w.set("remote-address", schema.AddrValue(id.Addr))
		w.number("remote-port", details.RemotePort)
	})
}

const notOffered = "the neighbour did not offer this family; enable it there, or remove it here"

func (r report) familyCounts(w filler, p peer, details Details) {
	in, _ := r.imports.Get(r.Plan, p.id())
	for family := range route.Families {
		if !p.Families[family].Enabled {
			continue
		}
		w.add("afi-safi", func(w filler) {
			w.set("afi-safi-name", r.n.identities[family])
			w.flag("active", details.Families[family].Active)
			if len(details.Capabilities) > 0 && !details.Families[family].Active {
				w.set("reason", feature.Text(notOffered))
			}
			w.lazy("prefixes", func(w filler) {
				var received, accepted uint32
				for row := range r.received.Scan(r.Plan, p.id().Key()+family.Key()) {
					received++
					if path := in.admit(row.Value); path != nil && path.Border != route.Barred {
						accepted++
					}
				}
				w.number("received", received)
				w.set("sent", feature.Number(details.Families[family].Sent))
				w.number("installed", accepted)
			})
		})
	}
}

func (r report) peeringState(w filler, p peer) {
	common := func(w filler, name string) {
		e, _ := r.peeringSIDs.Get(r.Plan, name)
		if !e.sid.IsZero() {
			w.set("allocated-sid", sidValue(e.sid))
			w.add("backup", func(w filler) { w.flag("active", len(e.usable(e.primary)) == 0) })
		}
		e.reason = cmp.Or(e.reason, r.NotInstalled(e.entries...))
		w.flag("installed", e.reason == "")
		w.set("reason", feature.Text(e.reason))
	}
	common(w, nodeName(p.Addr))
	set, _ := r.peeringSIDs.Get(r.Plan, setName(p.peering.setName))
	w.set("peer-set-sid", sidValue(set.sid))
	for _, adjacency := range p.peering.adjacencies {
		w.add("peer-adjacency", func(w filler) {
			hop, _ := r.neighborHop(r.Plan, adjacency.firstHop)
			w.set("first-hop-ipaddress", schema.AddrValue(adjacency.firstHop))
			w.set("first-hop-interface", feature.Text(hop.Link))
			common(w, adjacencyName(p.Addr, adjacency.firstHop))
		})
	}
}

func (r report) vrfState(w filler, c feature.Cursor) {
	if s, ok := r.vpns.Get(r.Plan).byName[c.Text("name")]; ok {
		w.lazy("srconfd-bgp:bgp", func(w filler) { r.vpnState(w, s) })
	}
}

func (r report) vpnState(w filler, s vpnVRF) {
	_, hasCustomers := r.instances.Get(r.Plan, s.vrf.Name)
	w.set("reason", feature.Text(r.vpnReason(s, hasCustomers)))
	for row := range r.peers.Scan(r.Plan, plan.NameKey(s.vrf.Name)) {
		id := row.Value.id()
		w.add("neighbor", func(w filler) {
			session, received := r.session(id), uint32(0)
			for range r.received.Scan(r.Plan, id.Key()) {
				received++
			}
			w.set("address", schema.AddrValue(id.Addr))
			w.set("session-state", schema.StringValue(string(session.State)))
			w.number("prefixes-received", received)
			w.lazy("stripped", func(w filler) { r.strippedState(w, row.Value, Details{}) })
			w.lazy("unusable", func(w filler) { r.unusableRoutes(w, s.vrf, id) })
			w.set("reason", feature.Text(session.Reason))
		})
	}
}

// sidRows iterates over our rows of sid-db, for one target or for all.
func (r report) sidRows(target string) iter.Seq[siddb.Row] {
	var prefix plan.Key
	if target != "" {
		prefix = plan.NameKey(target)
	}
	return func(yield func(siddb.Row) bool) {
		for row := range r.bindings.Scan(r.Plan, prefix) {
			if b := row.Value; b.path.HasIndex && !yield(r.sidRow(b)) {
				return
			}
		}
	}
}

func (r report) sidRow(b binding) siddb.Row {
	reason := cmp.Or(b.conflictText, b.reason)
	if b.conflictText != "" && b.label != 0 {
		reason += fmt.Sprintf("; the prefix has the dynamic label %d", b.label)
	} else if reason == "" {
		reason = r.labelMissing(b)
	}
	return siddb.Row{
		Target: b.path.Prefix.String(), SID: b.path.Index,
		Source: r.originOf(r.Plan, b.path), Protocol: protocolName, Reason: reason,
	}
}

// labelMissing returns why the kernel does not hold a binding's label, whoever is to install it, or "".
func (r report) labelMissing(b binding) string {
	_, fromIGP := r.env.IGPLabel(r.Plan, b.label)
	switch {
	case !b.shared:
		return r.Missing(dataplane.LabelKey(b.label))
	case !fromIGP:
		return r.env.WhyNotLabel(r.Snapshot, b.label)
	case !r.env.InstalledByFRR(r.Plan, b.label):
		return network.NotInstalledByFRR
	}
	return ""
}

func neighborValue(path *route.Path) schema.Value {
	return schema.AddrValue(cmp.Or(path.From.Addr, netip.IPv4Unspecified()))
}
