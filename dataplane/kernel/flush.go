package kernel

import (
	"slices"

	"github.com/srconfd/srconfd/dataplane"
)

// This file repeats what Linux does to routes when their link changes. For IPv4
// it sends no route event, nor for IPv6 under skip_notify_on_dev_down. An event
// that does follow finds nothing left to do.

// followLink brings the routes in line with a link's new state, which the link table already has.
func (t *foreignTable) followLink(old, l rawLink) {
	if !l.running && !l.Carrier {
		t.removeNexthopsOn(l.Name)
	}
	isVRF := func(index uint32) bool { return t.links.at(index).Kind == dataplane.VRF }
	if old.master != l.master && (isVRF(old.master) || isVRF(l.master)) {
		t.flush(l.Name, func(foreignRoute) bool { return true })
	}
	// The state decides, and not its change, since a dump may be newer than this event.
	if !l.Up {
		t.flush(l.Name, func(f foreignRoute) bool { return !f.local || old.Up && f.isIPv6() })
	}
	if l.Up && !old.Up {
		t.revive(l.Name)
	}
	if l.Up != old.Up {
		t.publishMultipath(l.Name)
	}
}

// flush drops the chosen routes over a link, unless they have a live hop on another.
func (t *foreignTable) flush(link string, chosen func(foreignRoute) bool) {
	elsewhere := func(h dataplane.Hop) bool { return h.Link != link }
	t.edit(t.byLink.Values(link), func(f foreignRoute) (foreignRoute, bool) {
		return f, !f.leavesBy(link) || !chosen(f) || slices.ContainsFunc(t.liveHops(f), elsewhere)
	})
}

// revive brings back the IPv4 hops of a link that has come up or has an address again.
func (t *foreignTable) revive(link string) {
	t.edit(t.byLink.Values(link), func(f foreignRoute) (foreignRoute, bool) {
		f.unaddressed = slices.DeleteFunc(slices.Clone(f.unaddressed), func(name string) bool { return name == link })
		return f, true
	})
}

// publishMultipath tells of the routes that have gained or lost a live hop on a link.
func (t *foreignTable) publishMultipath(link string) {
	for key := range t.byLink.Values(link) {
		if len(t.routes[key][0].route().Hops) > 1 {
			t.publish(key)
		}
	}
}

// removeLink follows a link that is deleted or leaves the namespace. An IPv4
// route goes with any of its hops, and other routes and labels with their last.
func (t *foreignTable) removeLink(l rawLink) {
	t.removeNexthopsOn(l.Name)
	t.edit(t.byLink.Values(l.Name), func(f foreignRoute) (foreignRoute, bool) {
		if label, ok := f.entry.(dataplane.Label); ok {
			onLink := func(h dataplane.LabelHop) bool { return h.Link == l.Name }
			label.Hops = slices.DeleteFunc(slices.Clone(label.Hops), onLink)
			f.entry = label
			return f, len(label.Hops) > 0
		}
		if !f.leavesBy(l.Name) {
			return f, true
		}
		hops := slices.DeleteFunc(slices.Clone(f.route().Hops), func(h dataplane.Hop) bool { return h.Link == l.Name })
		return f.withHops(hops), len(hops) > 0 && f.isIPv6()
	})
	// An End.DX2 stays, bound to the number.
	t.renameLink(l.Name, t.links.name(uint32(l.Index)))
}

// renameLink follows a rename. The kernel holds links by number, and so has nothing to announce.
func (t *foreignTable) renameLink(from, to string) {
	for _, id := range slices.Collect(t.nexthops.byLink.Values(from)) {
		n := t.nexthops.byID[id]
		renamed, _ := dataplane.Renamed(dataplane.Route{Hops: []dataplane.Hop{n.hop}}, from, to).(dataplane.Route)
		n.hop = renamed.Hops[0]
		t.putNexthop(n)
	}
	t.edit(t.byLink.Values(from), func(f foreignRoute) (foreignRoute, bool) {
		f.entry, f.unaddressed = dataplane.Renamed(f.entry, from, to), slices.Clone(f.unaddressed)
		for i, link := range f.unaddressed {
			if link == from {
				f.unaddressed[i] = to
			}
		}
		if hops := f.gateways(); len(hops) > 1 {
			f = f.withGateways(hops)
		}
		return f, true
	})
}
