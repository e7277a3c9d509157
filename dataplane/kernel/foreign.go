package kernel

import (
	"cmp"
	"iter"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
	"github.com/srconfd/srconfd/internal/lib/multimap"
)

// A foreignRoute is another owner's route or label.
type foreignRoute struct {
	entry    dataplane.Entry // with no hops if it uses a nexthop object
	nexthop  uint32
	protocol uint8
	local    bool       // it delivers to this host, and so can be on a link that is down
	source   netip.Addr // the preferred source of an IPv4 route, which does not outlive it
	// unaddressed names the links whose hops died with their last IPv4 address.
	unaddressed []string
}

func (b *Backend) foreignRoute(r rawRoute) foreignRoute {
	f := foreignRoute{
		entry: r.decode(b.links.name).entry, nexthop: r.attrs.Find(rtaNexthopID).U32(), protocol: r.Protocol,
		local: r.Scope == unix.RT_SCOPE_HOST || r.Type == unix.RTN_LOCAL,
	}
	// The kernel announces the end of the routes that it made for an address.
	if r.Family == unix.AF_INET && r.Protocol != unix.RTPROT_KERNEL {
		f.source = r.attrs.Find(unix.RTA_PREFSRC).Addr()
	}
	switch {
	case f.nexthop != 0:
		return f.withHops(nil) // a copy of the object's, or none, by nexthop_compat_mode
	case len(f.gateways()) > 1:
		return f.withGateways(f.gateways())
	case r.Family == unix.AF_INET:
		for h := range r.hops {
			// Without carrier the flag may only reflect ignore_routes_with_linkdown.
			if h.flags&unix.RTNH_F_DEAD != 0 && b.links.at(h.index).Carrier {
				f.unaddressed = append(f.unaddressed, b.links.name(h.index))
			}
		}
	}
	return f
}

// same reports whether the kernel takes two routes at one key for the same.
func (f foreignRoute) same(o foreignRoute) bool {
	return f.protocol == o.protocol && f.nexthop == o.nexthop && f.source == o.source &&
		dataplane.Equal(f.entry, o.entry)
}

// route returns the zero Route for a label.
func (f foreignRoute) route() dataplane.Route {
	r, _ := f.entry.(dataplane.Route)
	return r
}

func (f foreignRoute) isIPv6() bool { return f.route().Dst.Addr().Is6() }

func (f foreignRoute) leavesBy(link string) bool {
	return slices.ContainsFunc(f.route().Hops, func(h dataplane.Hop) bool { return h.Link == link })
}

// links iterates over the links that the entry names, some of which may be "".
func (f foreignRoute) links(yield func(string) bool) {
	for _, h := range f.route().Hops {
		if !yield(h.Link) || !yield(outLink(h)) {
			return
		}
	}
	label, _ := f.entry.(dataplane.Label)
	for _, h := range label.Hops {
		if !yield(h.Link) {
			return
		}
	}
}

func outLink(h dataplane.Hop) string {
	local, _ := h.Encap.(dataplane.Seg6Local)
	return local.OutLink
}

// gateways returns the hops of an IPv6 route that the kernel would merge with
// others at its key into one multipath route, or nil.
func (f foreignRoute) gateways() []dataplane.Hop {
	r := f.route()
	if !r.Dst.Addr().Is6() || len(r.Hops) == 0 || !r.Hops[0].Via.IsValid() || f.protocol == unix.RTPROT_RA {
		return nil
	}
	return r.Hops
}

func (f foreignRoute) withHops(hops []dataplane.Hop) foreignRoute {
	r := f.route()
	r.Hops = hops
	f.entry = r
	return f
}

// withGateways sorts the hops, since events and dumps list them in different orders.
func (f foreignRoute) withGateways(hops []dataplane.Hop) foreignRoute {
	return f.withHops(slices.SortedFunc(slices.Values(hops), func(a, b dataplane.Hop) int {
		return cmp.Or(a.Via.Compare(b.Via), cmp.Compare(a.Link, b.Link))
	}))
}

// applyEvent returns the routes at a key after an event. IPv6 reports the loss
// of one hop as the deletion of a route with only that hop.
func applyEvent(routes []foreignRoute, f foreignRoute, m nlsock.Message) []foreignRoute {
	routes = slices.Clone(routes)
	at := slices.IndexFunc(routes, f.same)
	merged := -1
	if f.gateways() != nil {
		merged = slices.IndexFunc(routes, func(o foreignRoute) bool { return o.gateways() != nil })
	}
	deleted, isLabel := m.Type == unix.RTM_DELROUTE, f.entry.Key().Kind() == dataplane.KindLabel
	switch {
	case isLabel && deleted:
		return nil
	case isLabel:
		return []foreignRoute{f}
	case deleted && at >= 0:
		return slices.Delete(routes, at, at+1)
	case merged >= 0 && m.Flags&unix.NLM_F_REPLACE != 0:
		routes[merged] = f
	case merged >= 0:
		hops := slices.DeleteFunc(slices.Clone(routes[merged].gateways()), func(h dataplane.Hop) bool {
			return slices.ContainsFunc(f.gateways(), func(o dataplane.Hop) bool {
				return h.Link == o.Link && h.Via == o.Via
			})
		})
		if !deleted {
			hops = append(hops, f.gateways()...)
		}
		if len(hops) == 0 {
			return slices.Delete(routes, merged, merged+1)
		}
		routes[merged] = routes[merged].withGateways(hops)
	case deleted:
	case at >= 0:
		routes[at] = f
	case m.Flags&unix.NLM_F_REPLACE != 0 && len(routes) > 0:
		routes[0] = f
	case m.Flags&unix.NLM_F_APPEND != 0 || m.Body.U8() == unix.AF_INET6:
		return append(routes, f)
	default:
		return slices.Insert(routes, 0, f)
	}
	return routes
}

// A foreignTable holds other owners' routes and labels, and tells a feed of the one in use at each key.
type foreignTable struct {
	feed     *dataplane.Feed
	links    *linkTable
	nexthops nexthopTable

	routes    map[dataplane.Key][]foreignRoute // the one in use first
	byLink    multimap.Map[string, dataplane.Key]
	byNexthop multimap.Map[uint32, dataplane.Key]
	bySource  multimap.Map[netip.Addr, dataplane.Key]
}

func newForeignTable(feed *dataplane.Feed, links *linkTable) *foreignTable {
	return &foreignTable{
		feed: feed, links: links,
		nexthops: nexthopTable{byID: map[uint32]nexthop{}}, routes: map[dataplane.Key][]foreignRoute{},
	}
}

// setIndexed adds a value to an index or takes it out, unless its key is zero, which stands for none.
func setIndexed[K, V comparable](index *multimap.Map[K, V], key K, value V, present bool) {
	var none K
	if key != none {
		index.Set(key, value, present)
	}
}

// knows reports whether the links and the object of a route are known. If not,
// either they have gone and the route with them, or the events of all are yet to be read.
func (t *foreignTable) knows(f foreignRoute) bool {
	if _, ok := t.nexthops.byID[f.nexthop]; !ok && f.nexthop != 0 {
		return false
	}
	return !slices.ContainsFunc(f.route().Hops, func(h dataplane.Hop) bool {
		_, ok := t.links.index(h.Link)
		return !ok && h.Link != ""
	})
}

// set records the routes at a key.
func (t *foreignTable) set(key dataplane.Key, routes []foreignRoute) {
	old := t.routes[key]
	t.mark(key, old, false)
	t.mark(key, routes, true)
	if len(routes) == 0 {
		delete(t.routes, key)
		if len(old) > 0 {
			t.tell(old[0], true)
		}
		return
	}
	t.routes[key] = routes
	if len(old) == 0 || !old[0].same(routes[0]) || !slices.Equal(old[0].unaddressed, routes[0].unaddressed) {
		t.publish(key)
	}
}

func (t *foreignTable) mark(key dataplane.Key, routes []foreignRoute, present bool) {
	for _, f := range routes {
		setIndexed(&t.byNexthop, f.nexthop, key, present)
		setIndexed(&t.bySource, f.source, key, present)
		for link := range f.links {
			setIndexed(&t.byLink, link, key, present)
		}
	}
}

// edit passes each route at the keys through change, which may drop it.
func (t *foreignTable) edit(keys iter.Seq[dataplane.Key], change func(foreignRoute) (_ foreignRoute, keep bool)) {
	for _, key := range slices.Collect(keys) { // the changes index them again
		var routes []foreignRoute
		for _, old := range t.routes[key] {
			if f, keep := change(old); keep {
				routes = append(routes, f)
			}
		}
		t.set(key, routes)
	}
}

// reset makes the routes of a family those of a dump.
func (t *foreignTable) reset(family uint8, listed []foreignRoute) {
	now := make(map[dataplane.Key][]foreignRoute, len(listed))
	for _, f := range listed {
		key := f.entry.Key()
		now[key] = append(now[key], f)
	}
	for key := range t.routes {
		if now[key] == nil && scopeOf(key).family == family {
			t.set(key, nil)
		}
	}
	for key, routes := range now {
		t.set(key, routes)
	}
}

// publish tells of the route in use at a key, with the hops that the kernel would choose among.
func (t *foreignTable) publish(key dataplane.Key) {
	f := t.routes[key][0]
	switch r := f.route(); {
	case f.nexthop != 0 && r.Type <= dataplane.Local:
		f = f.withHops(t.nexthops.hops(f.nexthop))
	case len(r.Hops) > 1:
		if live := t.liveHops(f); len(live) > 0 {
			f = f.withHops(live)
		}
	}
	t.tell(f, false)
}

// liveHops leaves out the hops that the kernel flags as dead. A hop that only
// lacks carrier is still chosen by default, and its link's fact tells of that.
func (t *foreignTable) liveHops(f foreignRoute) []dataplane.Hop {
	return slices.DeleteFunc(slices.Clone(f.route().Hops), func(h dataplane.Hop) bool {
		return !t.links.named(h.Link).Up || slices.Contains(f.unaddressed, h.Link)
	})
}

func (t *foreignTable) tell(f foreignRoute, gone bool) {
	switch protocol := dataplane.Protocol(f.protocol); e := f.entry.(type) {
	case dataplane.Route:
		t.feed.Route(dataplane.RouteFact{Route: e, Protocol: protocol, Gone: gone})
	case dataplane.Label:
		t.feed.Label(dataplane.LabelFact{Label: e, Protocol: protocol, Gone: gone})
	}
}
