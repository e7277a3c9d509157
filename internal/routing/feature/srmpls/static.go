package srmpls

import (
	"cmp"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

func (f *Feature) planStatic(v *plan.View, entry *tree.Node) {
	n := &f.n.static
	label := network.Label{In: feature.Uint32(entry.Leaf(n.label))}
	if f.env.CheckLocalLabel(v, label.In) != "" {
		return
	}
	if paths := entry.List(n.path); paths.IsEmpty() {
		label.Hops = []dataplane.LabelHop{{Link: cmp.Or(entry.Leaf(n.vrf).String(), network.Loopback)}}
	} else {
		var unused string
		label.Hops, unused = f.staticHops(v, paths)
		if len(label.Hops) == 0 {
			label.Reason = unused
		} else if unused != "" {
			f.unusedPaths.Put(v, label.In, unused)
		}
	}
	f.env.Labels.Put(v, label.In, label)
}

// staticHops returns the usable primary paths, or else the usable backups, and why
// there is none or a primary is left out. A label has no metric, so the kernel
// cannot hold both and fail over by itself.
func (f *Feature) staticHops(v *plan.View, paths tree.List) (hops []dataplane.LabelHop, reason string) {
	n := &f.n.static
	var backups []dataplane.LabelHop
	var first string
	for path := range paths.All() {
		link, via := path.Leaf(n.link).String(), path.Leaf(n.nextHop).Addr()
		if refusal := network.CheckNextHop(v, link, via); refusal != "" {
			return nil, refusal
		}
		isBackup := path.LeafOrDefault(n.backup).Bool()
		neighbor, waiting := f.env.Neighbor(v, dataplane.MainTable, link, via)
		waiting = cmp.Or(waiting, neighbor.Link.Dead())
		if waiting != "" {
			first = cmp.Or(first, waiting)
			if !isBackup {
				reason = cmp.Or(reason, waiting)
			}
			continue
		}
		hop := dataplane.LabelHop{
			Link: neighbor.Link.Name, Via: via, Weight: feature.Uint32(path.LeafOrDefault(n.weight)),
		}
		for segment := range path.List(n.segment).All() {
			hop.Out = append(hop.Out, feature.Uint32(segment.Leaf(n.sid)))
		}
		if isBackup {
			backups = append(backups, hop)
		} else {
			hops = append(hops, hop)
		}
	}
	switch {
	case len(hops) > 0:
		return hops, reason
	case len(backups) > 0:
		return backups, reason
	}
	return nil, first
}
