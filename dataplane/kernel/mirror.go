package kernel

import (
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

const (
	minIPv6MTU = 1280
	// expiredRecheck is how often a route that has expired is read again until the
	// kernel collects it. Until then a router advertisement can renew it with no event.
	expiredRecheck = 5 * time.Second
)

// A mirror holds the facts that the feed has been told, so that it can be told
// of the changes that the kernel does not announce.
type mirror struct {
	conn      *conn
	addresses map[linkFamily]map[netip.Prefix]dataplane.AddressFact
	foreign   *foreignTable

	// withdrawn lists the addresses that may have taken routes with them.
	withdrawn []withdrawal
	// expiry is when the first IPv6 route's lifetime ends, or zero.
	expiry time.Time

	staleAll, staleIPv4, staleIPv6 bool
	lost                           bool // our own entries must be read again too
}

type linkFamily struct {
	link string
	ipv6 bool
}

func linkFamilyOf(a dataplane.Address) linkFamily { return linkFamily{a.Link, a.Prefix.Addr().Is6()} }

// A withdrawal is an address that has left a link.
type withdrawal struct {
	link uint32
	addr netip.Addr
	last bool // of its family on the link
}

func (w *watcher) hasForeign(key dataplane.Key) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return len(w.foreign.routes[key]) > 0
}

func (w *watcher) routeEvent(m nlsock.Message) {
	b := w.backend
	r, ok := parseRoute(m.Body)
	old := w.foreign.routes[r.key]
	switch {
	case !ok || w.lost || r.isLinkLocal():
	case r.Protocol != b.protocol:
		if f := b.foreignRoute(r); m.Type == unix.RTM_DELROUTE || w.foreign.knows(f) && w.checkLifetime(r) {
			w.foreign.set(r.key, applyEvent(old, f, m))
		}
	case m.Type == unix.RTM_DELROUTE:
		w.feed.Touched(r.key)
	default:
		if len(old) > 0 && (m.Flags&unix.NLM_F_REPLACE != 0 || r.Family == unix.AF_MPLS) {
			w.foreign.set(r.key, old[1:])
		}
		w.feed.Stray(asOurs(r.decode(b.links.name)))
	}
}

// checkLifetime reports whether a route is still valid, and notes when to look at
// it again. The kernel stops using it on time, but may list it for another 30 s.
func (w *watcher) checkLifetime(r rawRoute) bool {
	left := r.lifetime()
	if left == 0 {
		return true
	}
	wait := left
	if left < 0 {
		wait = expiredRecheck
	}
	// A route that is read within a clock tick of its end looks permanent.
	if due := time.Now().Add(wait + 2*clockTick); w.expiry.IsZero() || due.Before(w.expiry) {
		w.expiry = due
	}
	return left > 0
}

func (w *watcher) nexthopEvent(m nlsock.Message) {
	n, ok := parseNexthop(m.Body, w.backend.links.name)
	switch {
	case !ok || w.lost:
	case m.Type == unix.RTM_DELNEXTHOP:
		w.foreign.removeNexthop(n.id)
	default:
		_, existed := w.foreign.nexthops.byID[n.id]
		discarded := w.foreign.nexthops.discards(n.id)
		w.foreign.putNexthop(n)
		// A blackhole hides the type of its routes, so only a dump can tell what they are without it.
		if existed && discarded != w.foreign.nexthops.discards(n.id) {
			w.staleIPv4, w.staleIPv6 = true, true
		}
	}
}

// await returns once the change that caused an event is complete. The kernel
// announces that a link or an address has gone before it drops their routes, but
// holds one lock throughout, which this empty request has to take. One
// wait serves all the events that were read before it.
func (w *watcher) await() {
	if w.awaited {
		return
	}
	_ = w.conn.Do(nlsock.Request(unix.RTM_SETLINK, 0, linkHeader(unix.AF_UNSPEC, loIndex))) // only the wait matters
	w.awaited = true
}

func (w *watcher) linkEvent(m nlsock.Message) {
	b := w.backend
	l, ok := parseLink(m.Body)
	if !ok {
		// A bridge tells of a port's options or VLANs.
		w.feed.Disturbed(b.links.name(m.Body.Skip(4).U32()))
		return
	}
	gone := m.Type == unix.RTM_DELLINK
	old, existed := b.links.update(l, gone)
	if gone || old.Up != l.Up || old.master != l.master {
		w.await()
	}
	renamed := existed && old.Name != l.Name
	if renamed {
		w.feed.Link(dataplane.LinkFact{LinkState: b.linkState(old), Gone: true})
	}
	w.feed.Link(dataplane.LinkFact{LinkState: b.linkState(l), Gone: gone})
	if renamed {
		w.renameLink(old.Name, l)
	}
	if gone {
		w.foreign.removeLink(l)
		return
	}
	w.foreign.followLink(old, l)
	w.checkSilentEffects(old, l)
	if old.filtering != l.filtering || old.port != l.port || old.group != l.group {
		w.feed.Disturbed(l.Name)
	}
	// The second end of a veth is announced before it knows the first, which has the entry.
	unpaired := !existed && l.Kind == dataplane.Veth && l.lower == 0
	if (renamed || !b.ours(old)) && b.hasEntry(l) && !unpaired {
		w.feed.Stray(b.linkEntry(l))
	}
}

// renameLink tells of every fact that names a link, under its new name.
func (w *watcher) renameLink(from string, l rawLink) {
	b := w.backend
	for _, upper := range b.links.naming(uint32(l.Index)) {
		w.feed.Link(dataplane.LinkFact{LinkState: b.linkState(upper)})
	}
	for _, ipv6 := range []bool{false, true} {
		for _, fact := range w.addresses[linkFamily{from, ipv6}] {
			w.setAddress(dataplane.AddressFact{Address: fact.Address, Gone: true})
			fact.Link = l.Name
			w.setAddress(fact)
		}
	}
	w.foreign.renameLink(from, l.Name)
}

// checkSilentEffects asks for a dump after the rare changes of a link whose effect on routes its event does not show.
func (w *watcher) checkSilentEffects(old, l rawLink) {
	switch {
	case l.Kind == dataplane.Loopback && old.Up && !l.Up:
		// IPv6 holds its discard routes on lo, ours among them.
		w.staleIPv6 = true
		w.feed.Audit(dataplane.KindTableRoute, dataplane.KindRoute)
	case old.MTU >= minIPv6MTU && l.MTU < minIPv6MTU:
		w.await()
		w.withdrawn = append(w.withdrawn, withdrawal{uint32(l.Index), netip.IPv6Unspecified(), true})
	case old.running && !l.running && l.Carrier && w.foreign.nexthops.byLink.Has(l.Name):
		// Either the link is dormant, or its carrier was away for long enough to delete its objects.
		w.staleAll = true
	}
}

func (w *watcher) addressEvent(m nlsock.Message) {
	fact, ok := parseAddress(m.Body, w.backend.links.name)
	link := w.backend.links.named(fact.Link)
	if !ok || link.Index == 0 {
		return
	}
	fact.Gone = m.Type == unix.RTM_DELADDR
	if fact.Gone {
		w.await()
	}
	before := len(w.addresses[linkFamilyOf(fact.Address)])
	w.setAddress(fact)
	after := len(w.addresses[linkFamilyOf(fact.Address)])
	switch addr := fact.Prefix.Addr(); {
	case fact.Gone && (addr.Is4() || after == 0 && link.Up):
		w.withdrawn = append(w.withdrawn, withdrawal{uint32(link.Index), addr, after == 0})
	case before == 0 && addr.Is4():
		w.foreign.revive(link.Name)
	case before == 0:
		// IPv6 may have been turned on, which the poll would take its time to see.
		w.feed.Touched(dataplane.LinkSysctl("ipv6", link.Name, "disable_ipv6", 0).Key())
	}
}

// setAddress records an address or its end, and tells the feed if that is a change.
func (w *watcher) setAddress(fact dataplane.AddressFact) {
	on := linkFamilyOf(fact.Address)
	switch {
	case w.addresses[on][fact.Prefix] == fact:
		return
	case fact.Gone:
		delete(w.addresses[on], fact.Prefix)
		if len(w.addresses[on]) == 0 {
			delete(w.addresses, on)
		}
	case w.addresses[on] == nil:
		w.addresses[on] = map[netip.Prefix]dataplane.AddressFact{fact.Prefix: fact}
	default:
		w.addresses[on][fact.Prefix] = fact
	}
	w.feed.Address(fact)
}

// reviewWithdrawals asks for a dump if a route still depends on an address that
// has gone, now that the events which followed it have been read. Whether such a
// route survives depends on its table and on the kernel's version.
func (w *watcher) reviewWithdrawals() {
	for _, gone := range w.withdrawn {
		link := w.backend.links.name(gone.link)
		if gone.addr.Is4() {
			w.staleIPv4 = w.staleIPv4 || w.foreign.bySource.Has(gone.addr) ||
				gone.last && w.foreign.anyOn(link, func(f foreignRoute) bool {
					return f.route().Dst.Addr().Is4() && f.protocol != unix.RTPROT_KERNEL
				})
		} else if !w.staleIPv6 && w.foreign.anyOn(link, foreignRoute.isIPv6) {
			// IPv6 may have been turned off on the link.
			silent, _ := w.backend.Sysctl("net/ipv6/route/skip_notify_on_dev_down") // absent is off
			w.staleIPv6 = silent != 0
		}
	}
	w.withdrawn = nil
}

// anyOn reports whether a route that names a link passes a test.
func (t *foreignTable) anyOn(link string, test func(foreignRoute) bool) bool {
	for key := range t.byLink.Values(link) {
		if slices.ContainsFunc(t.routes[key], test) {
			return true
		}
	}
	return false
}
