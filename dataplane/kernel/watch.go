package kernel

import (
	"errors"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

const (
	pollInterval = 500 * time.Millisecond
	// auditInterval is how often everything is read again, in case the kernel
	// has a silent change that we do not know of.
	auditInterval = 10 * time.Minute
	// drainLimit ends a Sync even if events come faster than they are read. It
	// is more than the socket can hold.
	drainLimit = 1 << 16
	// maxWithdrawn is how many deleted addresses may wait for a pause in the events.
	maxWithdrawn = 1024
)

// A watcher passes the kernel's events on to a feed.
type watcher struct {
	backend *Backend
	feed    *dataplane.Feed
	sockets []*nlsock.Listener
	ticker  *time.Ticker // of the poll
	stop    chan struct{}
	done    sync.WaitGroup

	// mu is held while events are read and handled, so that they stay in order.
	mu  sync.Mutex
	buf []byte
	// awaited is set once the changes behind all the events in buf are known to be complete.
	awaited bool
	mirror
}

// Watch implements dataplane.Backend.
func (b *Backend) Watch(feed *dataplane.Feed) error {
	if b.readOnly {
		return errReadOnly
	}
	if err := b.watcher.Swap(nil).close(); err != nil {
		return err
	}
	w := &watcher{
		backend: b, feed: feed, ticker: time.NewTicker(pollInterval),
		stop: make(chan struct{}), buf: make([]byte, nlsock.ReadSize),
	}
	b.links.reset(nil)
	w.mirror = mirror{
		addresses: map[linkFamily]map[netip.Prefix]dataplane.AddressFact{},
		foreign:   newForeignTable(feed, &b.links),
		staleAll:  true,
	}
	if err := b.namespace.run(w.open); err != nil {
		return errors.Join(err, w.close())
	}
	if err := w.refresh(); err != nil {
		return errors.Join(err, w.close())
	}
	for _, s := range w.sockets {
		w.done.Go(func() {
			s.Serve(func(q nlsock.Queue) {
				for more := true; more && !w.stopped(); {
					more, _ = w.drain(q, 256) // the next Sync retries, and reports
				}
			})
		})
	}
	w.done.Go(w.poll)
	b.invalidateCaches()
	b.watcher.Store(w)
	b.countLabels(b.countAllLabels)
	return nil
}

func (w *watcher) open() (err error) {
	w.conn, err = dial()
	if err != nil {
		return err
	}
	s, err := nlsock.Listen(unix.NETLINK_ROUTE, nlsock.WithoutRoutesOf(w.backend.writer.Port()),
		unix.RTNLGRP_LINK, unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV6_IFADDR,
		unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV6_ROUTE, unix.RTNLGRP_MPLS_ROUTE, unix.RTNLGRP_NEXTHOP,
		unix.RTNLGRP_IPV4_RULE, unix.RTNLGRP_IPV6_RULE, unix.RTNLGRP_TC,
		unix.RTNLGRP_IPV4_NETCONF, unix.RTNLGRP_IPV6_NETCONF, unix.RTNLGRP_MPLS_NETCONF)
	if err != nil {
		return err
	}
	w.sockets = append(w.sockets, s)
	if w.backend.nft == nil {
		return nil
	}
	othersOnly := nlsock.WithoutEventsOf(w.backend.meter.Conn().Port())
	s, err = nlsock.Listen(unix.NETLINK_NETFILTER, othersOnly, unix.NFNLGRP_NFTABLES)
	if err == nil {
		w.sockets = append(w.sockets, s)
	}
	return err
}

func (w *watcher) stopped() bool {
	select {
	case <-w.stop:
		return true
	default:
		return false
	}
}

func (w *watcher) close() (err error) {
	if w == nil {
		return nil
	}
	w.ticker.Stop()
	close(w.stop)
	for _, s := range w.sockets {
		err = errors.Join(err, s.Close())
	}
	w.done.Wait()
	return errors.Join(err, w.conn.close())
}

// Sync implements dataplane.Backend.
func (b *Backend) Sync() (err error) {
	w := b.watcher.Load()
	if w == nil {
		return nil
	}
	for _, s := range w.sockets {
		err = errors.Join(err, s.Poll(func(q nlsock.Queue) error {
			_, err := w.drain(q, drainLimit)
			return err
		}))
	}
	return err
}

// drain handles up to limit datagrams, and reports whether there may be more.
func (w *watcher) drain(q nlsock.Queue, limit int) (more bool, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for more = true; more; {
		left := limit
		if w.lost {
			left += drainLimit // after an overflow the queue is stale, and is emptied before the dump
		}
		if left <= 0 {
			break
		}
		events, err := q.Read(w.buf, left)
		if events.Lost {
			w.lost, w.staleAll = true, true
		}
		w.awaited = false
		for m := range nlsock.Messages(events.Data) {
			w.handle(m)
		}
		if err != nil {
			return false, err
		}
		limit -= events.Datagrams
		more = events.More || w.awaited // a change that was under way may have sent more
	}
	if !more || len(w.withdrawn) > maxWithdrawn {
		w.reviewWithdrawals()
	}
	return more, w.refresh()
}

func (w *watcher) handle(m nlsock.Message) {
	b := w.backend
	switch m.Type {
	case unix.RTM_NEWLINK, unix.RTM_DELLINK:
		w.linkEvent(m)
	case unix.RTM_NEWADDR, unix.RTM_DELADDR:
		w.addressEvent(m)
	case unix.RTM_NEWROUTE, unix.RTM_DELROUTE:
		w.routeEvent(m)
	case unix.RTM_NEWNEXTHOP, unix.RTM_DELNEXTHOP:
		w.nexthopEvent(m)
	case unix.RTM_NEWRULE, unix.RTM_DELRULE:
		w.ruleEvent(m)
	case unix.RTM_NEWTFILTER, unix.RTM_DELTFILTER, unix.RTM_DELQDISC:
		w.tcEvent(m)
	case unix.RTM_NEWNETCONF:
		for _, key := range parseNetconf(m.Body, b.links.name) {
			w.feed.Touched(key)
		}
	default:
		if b.nft != nil && b.nft.ChangedByOthers(m) {
			b.filters.invalidate()
			w.feed.Audit(dataplane.KindFilter, dataplane.KindMark)
		}
		if b.meter != nil && b.meter.ChangedByOthers(m) {
			b.disturbTraffic(w.feed)
		}
	}
}

func (w *watcher) ruleEvent(m nlsock.Message) {
	b := w.backend
	rule, ours := parseRule(m.Body, b.protocol)
	if !ours || b.causedByUs(m) {
		return
	}
	b.rules.invalidate()
	if m.Type == unix.RTM_DELRULE {
		w.feed.Touched(rule.Key())
	} else {
		w.feed.Stray(rule)
	}
}

func (w *watcher) tcEvent(m nlsock.Message) {
	b := w.backend
	l := b.links.at(m.Body.Skip(4).U32())
	key := dataplane.FrameEncap{Link: l.Name}.Key()
	switch {
	case b.causedByUs(m) || l.Kind != dataplane.Veth || !b.ours(l):
	case m.Type == unix.RTM_NEWTFILTER:
		w.feed.Stray(dataplane.Opaque{At: key, Description: "another program's filter"})
	default:
		w.feed.Touched(key)
	}
}

func (w *watcher) poll() {
	audit := time.NewTicker(auditInterval)
	defer audit.Stop()
	for {
		select {
		case <-w.stop:
			return
		case now := <-w.ticker.C:
			w.backend.pollSettings(w.feed)
			w.expire(now)
			w.pollLACP()
		case <-audit.C:
			w.mu.Lock()
			w.lost, w.staleAll = true, true
			_ = w.refresh() // the next Sync retries, and reports
			w.mu.Unlock()
		}
	}
}

// expire reads the IPv6 routes again if the lifetime of one has ended. It may have been renewed with no event.
func (w *watcher) expire(now time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.expiry.IsZero() && now.After(w.expiry) {
		w.staleIPv6 = true
		_ = w.refresh() // the next Sync retries, and reports
	}
}
