package kernel

import (
	"time"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
)

// refresh reads again whatever is stale.
func (w *watcher) refresh() error {
	if w.staleAll {
		for _, refresh := range []func() error{w.refreshLinks, w.refreshAddresses, w.refreshNexthops} {
			if err := refresh(); err != nil {
				return err
			}
		}
	}
	for _, family := range []uint8{unix.AF_INET, unix.AF_INET6, unix.AF_MPLS} {
		if w.staleAll || w.staleIPv4 && family == unix.AF_INET || w.staleIPv6 && family == unix.AF_INET6 {
			if err := w.refreshRoutes(family); err != nil {
				return err
			}
		}
	}
	if w.lost {
		w.backend.invalidateCaches()
		w.feed.Lost()
	}
	w.staleAll, w.staleIPv4, w.staleIPv6, w.lost = false, false, false, false
	return nil
}

func (w *watcher) refreshLinks() error {
	b := w.backend
	links, err := dumpLinks(w.conn)
	if err != nil {
		return err
	}
	old := b.links.all()
	b.links.reset(links)
	for _, l := range old {
		now := b.links.named(l.Name)
		if now.Index == 0 {
			w.feed.Link(dataplane.LinkFact{LinkState: b.linkState(l), Gone: true})
		}
		if now.Up != l.Up {
			w.foreign.publishMultipath(l.Name)
		}
	}
	for _, l := range links {
		w.feed.Link(dataplane.LinkFact{LinkState: b.linkState(l)})
	}
	return nil
}

func (w *watcher) refreshAddresses() error {
	facts, err := w.backend.dumpAddresses(w.conn, 0)
	if err != nil {
		return err
	}
	present := make(map[dataplane.Address]bool, len(facts))
	for _, fact := range facts {
		// The events of a link that is newer than its dump are yet to be read.
		if _, known := w.backend.links.index(fact.Link); known {
			present[fact.Address] = true
			w.setAddress(fact)
		}
	}
	for _, onLink := range w.addresses {
		for _, fact := range onLink {
			if !present[fact.Address] {
				fact.Gone = true
				w.setAddress(fact)
			}
		}
	}
	return nil
}

func (w *watcher) refreshNexthops() error {
	nexthops, err := w.backend.dumpNexthops(w.conn)
	if err == nil {
		w.foreign.resetNexthops(nexthops)
	}
	return err
}

func (w *watcher) refreshRoutes(family uint8) error {
	b := w.backend
	if family == unix.AF_INET6 {
		w.expiry = time.Time{}
	}
	listed, err := dumpRoutes(w.conn, scope{family: family}, 0, func(r rawRoute) (foreignRoute, bool) {
		if r.Protocol == b.protocol || r.isLinkLocal() || !w.checkLifetime(r) {
			return foreignRoute{}, false
		}
		f := b.foreignRoute(r)
		return f, w.foreign.knows(f)
	})
	if err == nil {
		w.foreign.reset(family, listed)
	}
	return err
}
