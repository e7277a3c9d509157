package srmpls

import (
	"cmp"
	"net/netip"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

type staticConfig struct {
	staticKey

	VRF   string       `yang:"vrf"`
	Paths []staticPath `yang:"path"`
}

type staticKey struct {
	Label uint32 `yang:"label"`
}

type staticPath struct {
	Link     string     `yang:"interface"`
	NextHop  netip.Addr `yang:"next-hop"`
	Weight   uint32     `yang:"weight"`
	Backup   bool       `yang:"backup"`
	Segments []struct {
		Label uint32 `yang:"sid"`
	} `yang:"segment"`
}

func (f *Feature) planStatic(v *plan.View, entry *tree.Node) {
	c := f.n.static.config.Decode(entry)
	label := network.Label{In: c.Label}
	if f.env.CheckLocalLabel(v, label.In) != "" {
		return
	}
	if len(c.Paths) == 0 {
		label.Hops = []dataplane.LabelHop{{Link: cmp.Or(c.VRF, network.Loopback)}}
	} else {
		var unused string
		label.Hops, unused = f.staticHops(v, c.Paths)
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
func (f *Feature) staticHops(v *plan.View, paths []staticPath) (hops []dataplane.LabelHop, reason string) {
	var backups []dataplane.LabelHop
	var first string
	for _, path := range paths {
		if refusal := network.CheckNextHop(v, path.Link, path.NextHop); refusal != "" {
			return nil, refusal
		}
		neighbor, waiting := f.env.Neighbor(v, dataplane.MainTable, path.Link, path.NextHop)
		waiting = cmp.Or(waiting, neighbor.Link.Dead())
		if waiting != "" {
			first = cmp.Or(first, waiting)
			if !path.Backup {
				reason = cmp.Or(reason, waiting)
			}
			continue
		}
		hop := dataplane.LabelHop{Link: neighbor.Link.Name, Via: path.NextHop, Weight: path.Weight}
		for _, segment := range path.Segments {
			hop.Out = append(hop.Out, segment.Label)
		}
		if path.Backup {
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
