package kernel

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"os"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
)

const (
	pollInterval = 500 * time.Millisecond
	// auditInterval is how often everything is read again, in case the kernel
	// has a silent change that we do not know of.
	auditInterval = 10 * time.Minute
	eventBuffer   = 8 << 20
	// drainLimit ends a Sync even if events come faster than they are read. It
	// is more than the socket can hold.
	drainLimit = 1 << 16
	// maxWithdrawn is how many deleted addresses may wait for a pause in the events.
	maxWithdrawn = 1024
)

// An eventSocket receives multicast groups.
type eventSocket struct {
	file *os.File
	raw  syscall.RawConn
}

// listen joins groups in the calling thread's namespace.
func listen(protocol int, filter []unix.SockFilter, groups ...int) (*eventSocket, error) {
	fd, _, err := openSocket(protocol, unix.SOCK_NONBLOCK)
	if err != nil {
		return nil, err
	}
	s := &eventSocket{file: os.NewFile(uintptr(fd), "netlink events")}
	growReceiveBuffer(fd, eventBuffer)
	s.raw, err = s.file.SyscallConn()
	if filter != nil {
		program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
		err = errors.Join(err, unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &program))
	}
	for _, group := range groups {
		err = errors.Join(err, unix.SetsockoptInt(fd, unix.SOL_NETLINK, unix.NETLINK_ADD_MEMBERSHIP, group))
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("subscribing to netlink events: %w", err), s.file.Close())
	}
	return s, nil
}

// ownRoutesFilter has the kernel drop the route events that one port causes, so
// that a bulk load neither fills the socket nor is parsed again.
func ownRoutesFilter(port uint32) []unix.SockFilter {
	// BPF loads in network order, and netlink headers are in the host's.
	word := binary.BigEndian.Uint32(native32(port))
	half := func(v uint16) uint32 {
		return uint32(binary.BigEndian.Uint16(binary.NativeEndian.AppendUint16(nil, v)))
	}
	const typeOffset, portOffset = 4, 12
	return []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: portOffset},
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: word, Jf: 4},
		{Code: unix.BPF_LD | unix.BPF_H | unix.BPF_ABS, K: typeOffset},
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: half(unix.RTM_NEWROUTE), Jt: 1},
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: half(unix.RTM_DELROUTE), Jf: 1},
		{Code: unix.BPF_RET | unix.BPF_K, K: 0},
		{Code: unix.BPF_RET | unix.BPF_K, K: math.MaxUint32},
	}
}

// A watcher turns the kernel's events into news for a feed.
type watcher struct {
	backend *Backend
	feed    *dataplane.Feed
	sockets []*eventSocket
	ticker  *time.Ticker // of the poll
	stop    chan struct{}
	done    sync.WaitGroup

	// mu is held while events are read and handled, so that they stay in order.
	mu  sync.Mutex
	buf []byte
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
		stop: make(chan struct{}), buf: make([]byte, receiveSize),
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
			// Read waits for the socket after each false, until it is closed.
			_ = s.raw.Read(func(fd uintptr) bool {
				for more := true; more && !w.stopped(); {
					more, _ = w.drain(int(fd), 256) // the next Sync retries, and reports
				}
				return false
			})
		})
	}
	w.done.Go(w.poll)
	b.invalidateCaches()
	b.watcher.Store(w)
	return nil
}

func (w *watcher) open() (err error) {
	w.conn, err = dial(unix.NETLINK_ROUTE)
	if err != nil {
		return err
	}
	s, err := listen(unix.NETLINK_ROUTE, ownRoutesFilter(w.backend.writer.port),
		unix.RTNLGRP_LINK, unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV6_IFADDR,
		unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV6_ROUTE, unix.RTNLGRP_MPLS_ROUTE, unix.RTNLGRP_NEXTHOP,
		unix.RTNLGRP_IPV4_RULE, unix.RTNLGRP_IPV6_RULE, unix.RTNLGRP_TC,
		unix.RTNLGRP_IPV4_NETCONF, unix.RTNLGRP_IPV6_NETCONF, unix.RTNLGRP_MPLS_NETCONF)
	if err != nil {
		return err
	}
	w.sockets = append(w.sockets, s)
	if w.backend.netfilter == nil {
		return nil
	}
	s, err = listen(unix.NETLINK_NETFILTER, nil, unix.NFNLGRP_NFTABLES)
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
		err = errors.Join(err, s.file.Close())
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
		var failed error
		closed := s.raw.Control(func(fd uintptr) { _, failed = w.drain(int(fd), drainLimit) })
		err = errors.Join(err, closed, failed)
	}
	return err
}

// drain handles up to limit datagrams, and reports whether there may be more.
func (w *watcher) drain(fd, limit int) (more bool, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	// After an overflow the queue is stale, and is emptied before the dump.
	for more = true; more && (limit > 0 || w.lost && limit > -drainLimit); limit-- {
		n, err := receive(fd, w.buf)
		switch {
		case errors.Is(err, unix.EAGAIN):
			more = false
		case isErrno(err, unix.ENOBUFS, unix.EMSGSIZE):
			w.lost, w.staleAll = true, true
		case err != nil:
			return false, os.NewSyscallError("receiving netlink events", err)
		default:
			for m := range messages(w.buf[:n]) {
				w.handle(m)
			}
		}
	}
	if !more || len(w.withdrawn) > maxWithdrawn {
		w.reviewWithdrawals()
	}
	return more, w.refresh()
}

func (w *watcher) handle(m message) {
	b := w.backend
	switch m.typ {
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
		for _, key := range parseNetconf(m.body, b.links.name) {
			w.feed.Touched(key)
		}
	default:
		if m.typ&0xff00 == nftSubsystem && m.port != b.netfilter.port && b.inOurTable(m.body) {
			b.filters.invalidate()
			w.feed.Audit(dataplane.KindFilter, dataplane.KindMark)
		}
	}
}

func (w *watcher) ruleEvent(m message) {
	b := w.backend
	rule, ours := parseRule(m.body, b.protocol)
	if !ours || m.port == b.writer.port {
		return
	}
	b.rules.invalidate()
	if m.typ == unix.RTM_DELRULE {
		w.feed.Touched(rule.Key())
	} else {
		w.feed.Stray(rule)
	}
}

func (w *watcher) tcEvent(m message) {
	b := w.backend
	l := b.links.at(value(m.body).skip(4).u32())
	key := dataplane.FrameEncap{Link: l.Name}.Key()
	switch {
	case m.port == b.writer.port || l.Kind != dataplane.Veth || !b.ours(l):
	case m.typ == unix.RTM_NEWTFILTER:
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
