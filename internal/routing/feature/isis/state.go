package isis

import (
	"cmp"
	"fmt"
	"iter"
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/siddb"
	"github.com/srconfd/srconfd/yang/schema"
)

const notAnswered = "FRR has not answered yet"

// State implements [feature.Feature].
func (f *Feature) State(s feature.Snapshot) *tree.Node {
	wanted := f.wanted.Get(s.Plan)
	if wanted == nil && f.mode == Off {
		return nil
	}
	w := cmp.Or(f.view.Get(s.Plan), &view{Report: Report{Session: Session{Problem: notAnswered}}})
	root := feature.StateAt(f.n.protocol.Parent(), func(b *tree.Builder) {
		if wanted != nil {
			b.Add(f.entry(wanted.Name, func(b *tree.Builder) { f.configuredState(b, s, wanted, w) }))
		}
		if name := w.Session.Name; name != "" && (wanted == nil || wanted.Name != name) {
			b.Add(f.entry(name, func(b *tree.Builder) {
				b.Set(f.n.instance.net, feature.Text(w.Session.NET))
				b.Set(f.n.instance.running, schema.BoolValue(true))
				b.Set(f.n.instance.reason, feature.Text(w.Session.Unread))
				f.adjacencies(b, w)
			}))
		}
	})
	if f.mode == Off {
		return root
	}
	root = tree.Union(root, feature.StateAt(f.n.frr.container, func(b *tree.Builder) {
		b.Set(f.n.frr.mode, schema.EnumValue(string(f.mode)))
		b.Set(f.n.frr.connected, schema.BoolValue(w.Session.Connected))
		b.Set(f.n.frr.version, feature.Text(w.Session.Version))
		reason := w.Session.Problem
		if wanted == nil && w.Session.Name == "" { // no instance is there to say it
			reason = cmp.Or(reason, w.Session.Unread)
		}
		b.Set(f.n.frr.reason, feature.Text(reason))
	}))
	return tree.Union(root, f.sidDB.State(func(target string) iter.Seq[siddb.Row] {
		return f.sidRows(s, w, target)
	}))
}

func (f *Feature) entry(name string, fill func(*tree.Builder)) *tree.Node {
	return feature.Build(f.n.protocol, func(b *tree.Builder) {
		b.SetKey(f.n.key(name))
		b.Add(feature.Lazy(f.n.instance.container, fill))
	})
}

// notPushed returns why the configured instance is not FRR's to run, or "".
func (f *Feature) notPushed(s Session) string {
	switch {
	case f.mode != Manage:
		return fmt.Sprintf("srconfd runs with --frr %s, and so does not configure FRR; start it with --frr manage",
			f.mode)
	case !s.Connected:
		return cmp.Or(s.Problem, notAnswered)
	case s.foreign():
		return fmt.Sprintf("FRR runs the IS-IS instance %q, which srconfd did not create and leaves alone; "+
			"remove it with vtysh, or use --frr observe", s.Name)
	}
	return ""
}

func (f *Feature) configuredState(b *tree.Builder, s feature.Snapshot, wanted *Instance, w *view) {
	n := &f.n.instance
	reason := f.notPushed(w.Session)
	running := reason == "" && w.Session.Name == wanted.Name
	reason = cmp.Or(reason, w.refusal(func(r Refusal) bool { return r.Interface == "" && !r.Prefix.IsValid() }))
	unread := w.Session.Unread
	switch {
	case unread != "" && reason == "":
		reason = unread
	case unread != "" && (w.Session.Name == "" || w.Session.Name == wanted.Name):
		reason += "; also, " + unread
	case reason != "":
	case !running:
		reason = "the instance is on its way to FRR"
	case wanted.SegmentRouting && w.own.SRGB != wanted.SRGB:
		reason = "FRR does not advertise the SRGB yet; if that lasts, " +
			"check that zebra runs and that no other daemon holds these labels"
	}
	b.Set(n.running, schema.BoolValue(running))
	b.Set(n.reason, feature.Text(reason))
	if w.Session.Name == wanted.Name {
		f.adjacencies(b, w)
	}
	if !running {
		return
	}
	links := f.configuredEntry(s.Plan, wanted.Name).Child(n.container).List(f.n.link.list)
	b.SetList(f.n.link.list, feature.Annotate(links, func(b *tree.Builder, entry *tree.Node) {
		b.Set(f.n.link.reason, feature.Text(f.linkProblem(s, wanted, w, entry.Leaf(f.n.link.name).String())))
	}))
	if wanted.SegmentRouting {
		b.Add(feature.Build(f.n.unadvertised.list.Parent(), func(b *tree.Builder) {
			b.SetSource(f.n.unadvertised.list, feature.Keyless(f.unadvertised(s, w)))
		}))
	}
}

func (w *view) refusal(about func(Refusal) bool) string {
	if i := slices.IndexFunc(w.Refused, about); i >= 0 {
		return w.Refused[i].Reason
	}
	return ""
}

func (f *Feature) linkProblem(s feature.Snapshot, wanted *Instance, w *view, name string) string {
	reason := cmp.Or(w.refusal(func(r Refusal) bool { return r.Interface == name }), f.env.Link(s.Plan, name).Dead())
	if reason != "" || !slices.ContainsFunc(wanted.Interfaces, func(link Interface) bool {
		return link.Name == name && !link.Passive
	}) {
		return reason
	}
	if !slices.ContainsFunc(w.Adjacencies, func(a Adjacency) bool {
		return a.Interface == name && a.State == AdjacencyUp
	}) {
		return w.absent("no adjacency is up; check that the other end agrees on level, key, point-to-point, " +
			"subnet and MTU, or make the interface passive")
	}
	input := dataplane.LinkSysctl("mpls", name, "input", 1)
	if wanted.SegmentRouting && s.Plan.Wanted().Get(input.Key()) != dataplane.Entry(input) {
		return "the interface is not configured to accept labels; set its mpls-enabled under /routing/mpls"
	}
	return ""
}

func (f *Feature) unadvertised(s feature.Snapshot, w *view) iter.Seq[*tree.Node] {
	return func(yield func(*tree.Node) bool) {
		n := &f.n.unadvertised
		advertised := make(map[PrefixSID]bool, len(w.own.PrefixSIDs))
		for _, sid := range w.own.PrefixSIDs {
			advertised[sid] = true
		}
		for sid := range f.env.ConnectedSIDs.Values(s.Plan) {
			if advertised[PrefixSID{Prefix: sid.Prefix, Value: sid.Index, Algorithm: sid.Algorithm}] {
				continue
			}
			reason := cmp.Or(w.refusal(func(r Refusal) bool { return r.Prefix == sid.Prefix }),
				w.absent("FRR does not advertise the prefix; give it to an interface of this instance"))
			if sid.Algorithm != 0 {
				reason = feature.OnlyShortestPath + ", so this one is local"
			}
			if !yield(feature.Build(n.list, func(b *tree.Builder) {
				b.Set(n.prefix, schema.PrefixValue(sid.Prefix))
				b.Set(n.index, feature.Number(sid.Index))
				b.Set(n.reason, feature.Text(reason))
			})) {
				return
			}
		}
	}
}

func (f *Feature) adjacencies(b *tree.Builder, w *view) {
	n := &f.n.adjacency
	entries := make([]*tree.Node, len(w.Adjacencies))
	for i, a := range w.Adjacencies {
		entries[i] = feature.Build(n.list, func(b *tree.Builder) {
			b.Set(n.link, feature.Text(a.Interface))
			b.Set(n.systemID, feature.Text(a.SystemID))
			b.Set(n.hostname, feature.Text(a.Hostname))
			b.Set(n.level, schema.EnumValue(levelNames()[a.Levels]))
			b.Set(n.state, schema.EnumValue(string(a.State)))
			var addresses []schema.Value
			for _, addr := range a.Addresses {
				addresses = append(addresses, schema.AddrValue(addr))
			}
			b.SetLeafList(n.address, addresses)
			for _, sid := range a.SIDs {
				b.Add(feature.Build(n.sid, func(b *tree.Builder) {
					b.Set(n.label, feature.Number(sid.Label))
					b.Set(n.nextHop, schema.AddrValue(sid.NextHop))
				}))
			}
		})
	}
	if len(entries) > 0 {
		b.Add(feature.Build(n.list.Parent(), func(b *tree.Builder) {
			b.SetSource(n.list, feature.Keyless(slices.Values(entries)))
		}))
	}
}

// sidRows iterates over the rows of sid-db for one target, or for all.
func (f *Feature) sidRows(s feature.Snapshot, w *view, target string) iter.Seq[siddb.Row] {
	return func(yield func(siddb.Row) bool) {
		from, _ := slices.BinarySearchFunc(w.sids, target, func(row sid, target string) int {
			return cmp.Compare(row.Target, target)
		})
		for _, row := range w.sids[from:] {
			if target != "" && row.Target != target {
				return
			}
			if row.Reason == "" && !f.env.InstalledByFRR(s.Plan, row.label) {
				row.Reason = network.NotInstalledByFRR
			}
			// What we gave FRR has its row as configuration.
			if configured := row.own && w.Session.Ours; !configured && !yield(row.Row) {
				return
			}
		}
	}
}
