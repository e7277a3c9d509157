package bgp

import (
	"iter"
	"slices"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// An offer is a route that export policy is yet to judge.
type offer struct {
	vrf         string
	path        *route.Path
	nextHopSelf bool
	// sid names the service SID that the route waits for, if any.
	sid string
	// noForwarding is set if this node has no way to the prefix, and only passes its SID on.
	noForwarding bool
}

// offer files a route for export, unless it is learned and nobody could get it.
func (f *Feature) offer(v *plan.View, o offer) {
	if !o.path.Local() && !f.heard(v, o.vrf, o.path) {
		return
	}
	f.offers.Put(v, Subject{o.vrf, o.path.Destination}, o)
}

func (f *Feature) heard(r plan.Reader, vrf string, path *route.Path) bool {
	return slices.ContainsFunc(f.audiences.Get(r)[vrf], func(c class) bool { return c.admits(path) })
}

// admits applies the rules that come before export policy.
func (c *class) admits(path *route.Path) bool {
	has := func(community route.Community) bool { return slices.Contains(path.Communities, community) }
	switch {
	case c.chains[path.Family] == nil, c.sole.IsValid() && c.sole == path.From.Addr:
		return false
	case path.Family.Policy() && path.Local():
		return true // its NO_ADVERTISE is for the receiver
	case has(route.NoAdvertise):
		return false
	case c.internal:
		return !path.From.Internal || path.From.Client || c.client
	}
	// RFC 9830, section 4.2.3, keeps learned policies within the AS.
	return !has(route.NoExport) && !has(route.NoExportSubconfed) && !path.Family.Policy()
}

// deliveries iterates over the classes that get a route.
func (a audience) deliveries(path *route.Path, as uint32) iter.Seq2[*class, Delivery] {
	return func(yield func(*class, Delivery) bool) {
		for i := range a {
			c := &a[i]
			if !c.admits(path) {
				continue
			}
			result, edits := c.chains[path.Family].Evaluate(path, c.sole, as)
			if result != nil && !yield(c, Delivery{i, edits, c.outside[path.Family]}) {
				return
			}
		}
	}
}

// judge returns the advertisement of a route, with the marks of every statement that applied.
func (f *Feature) judge(r plan.Reader, vrf string, path *route.Path) Advertisement {
	a := Advertisement{VRF: vrf, Path: path}
	for c, delivery := range f.audiences.Get(r)[vrf].deliveries(path, f.self.Get(r).as) {
		var steps []int
		for _, i := range delivery.Steps {
			edit := c.chains[path.Family].Statements[i].Edit
			a.Path = edit.Apply(a.Path)
			if !edit.LeavesHop() {
				steps = append(steps, c.firstStep[path.Family]+i)
			}
		}
		a.To = append(a.To, Delivery{delivery.Class, steps, delivery.Outside})
	}
	return a
}

// export advertises the best offer for a subject.
func (f *Feature) export(v *plan.View, rows []plan.Row[offer]) {
	o := rows[max(0, slices.IndexFunc(rows, func(row plan.Row[offer]) bool { return row.Value.path.Local() }))].Value
	path, waiting := f.withSID(v, o)
	if waiting != "" && !path.Family.Unicast() {
		return
	}
	a := f.judge(v, o.vrf, path)
	if waiting != "" {
		// Those who would not get the SID need not wait for it.
		a.To = slices.DeleteFunc(a.To, func(d Delivery) bool { return !d.Outside })
	}
	a.To, a.NextHopSelf = f.crossOutwards(v, o, a), o.nextHopSelf
	if len(a.To) > 0 {
		f.advertised.Put(v, Subject{o.vrf, path.Destination}, a)
	}
}

// withSID returns an offer's route as it is sent, or why it cannot be.
func (f *Feature) withSID(r plan.Reader, o offer) (path *route.Path, reason string) {
	if o.sid == "" {
		return o.path, ""
	}
	s, _ := f.services.Get(r, o.sid)
	if s.reason != "" {
		return o.path, s.reason
	}
	path = o.path.Clone()
	path.SetService(s.sid.Addr(), &s.Service)
	return path, ""
}

// originate returns a route of our own.
func originate(to route.Destination) *route.Path {
	return &route.Path{Destination: to, Attributes: &route.Attributes{LocalPref: route.DefaultLocalPref}}
}

func (f *Feature) planNetwork(v *plan.View, entry *tree.Node) {
	prefix := feature.CursorAt(entry).Leaf("prefix").Prefix()
	if prefix.Addr().IsMulticast() {
		v.Refuse("network %s is multicast, and only unicast is advertised; remove it", prefix)
		return
	}
	f.offerUnicast(v, offer{path: originate(route.Destination{Family: route.IPv4.For(prefix.Addr()), Prefix: prefix})})
	labelled := originate(route.Destination{Family: route.LabelledIPv4.For(prefix.Addr()), Prefix: prefix})
	if f.heard(v, "", labelled) {
		f.labelled.Put(v, prefix, labelled)
	}
}

// offerUnicast offers a route of the main table, with a SID if this node is its way out of the AS.
func (f *Feature) offerUnicast(v *plan.View, o offer) {
	path := o.path
	if mode := f.self.Get(v).modes[path.Family]; mode != "" && !path.From.Internal && f.heard(v, "", path) {
		o.sid, o.nextHopSelf = f.requestSID(v, site{vrf: mainTable(), mode: mode}, path), true
	}
	f.offer(v, o)
}

// relay passes on the best route of a family that this node need not forward by.
func (f *Feature) relay(v *plan.View, rows []plan.Row[*route.Path]) {
	paths := values(rows)
	switch family := paths[0].Family; {
	case family.Unicast() || family.Labelled():
	case family.Policy():
		if path := bestUsable(paths, wellFormedPolicy); path != nil {
			f.learnPolicy(v, path)
			f.offer(v, offer{path: path})
		}
	default:
		if path := bestUsable(paths, func(p *route.Path) bool { return p.Border != route.Barred }); path != nil {
			f.offer(v, offer{path: path})
		}
	}
}
