// Package kernel is the dataplane back end for Linux.
//
// It writes links, addresses, routing rules and tc filters through
// github.com/vishvananda/netlink. Routes and labels go in batches, and reads
// and events through sockets of our own: library_test.go shows why, case by case.
// Messages are encoded and decoded by plain functions that need no socket.
package kernel

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"sync/atomic"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nft"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

// readers is how many reads can be under way at once.
const readers = 3

var errReadOnly = errors.New("the kernel was opened read-only")

// Options configure a Backend.
type Options struct {
	// Protocol marks our routes and rules, and is the group of our links. Zero
	// means dataplane.DefaultProtocol.
	Protocol dataplane.Protocol
	// Namespace is the path of a network namespace, such as /run/netns/NAME.
	// Empty means the process's own.
	Namespace string
	// ReadOnly takes no lock and probes nothing, so that a running daemon's
	// entries can be inspected. Capabilities then reports nothing missing.
	ReadOnly bool
}

// A Backend is one network namespace of the running kernel.
type Backend struct {
	protocol     uint8
	boot         string
	readOnly     bool
	capabilities dataplane.Capabilities

	namespace namespace
	lock      net.PacketConn
	library   *nlsock.Handle // for the writes that the library makes
	writer    *conn          // for the others
	seg6      seg6Family
	nft       *nft.Client // nil without nftables
	meter     *nft.Meter  // likewise
	readers   []*conn
	idle      chan *conn
	readFile  func(path string) ([]byte, error) // os.ReadFile, unless a test counts the calls

	links    linkTable
	settings settings
	rules    cache[ruleTable]
	filters  cache[nft.Table]
	traffic  cache[*nft.Traffic]
	watcher  atomic.Pointer[watcher]
	// trafficDisturbed is set from another program's change to the traffic tables until their next use.
	trafficDisturbed atomic.Bool
	// trafficFailed is set after a write to them that may have left behind what it was to delete.
	trafficFailed bool
}

var _ dataplane.Backend = (*Backend)(nil)

// Open connects to the kernel and finds out what it can do, changing nothing.
// Only one Backend that writes can be open for a namespace and a protocol.
func Open(opts Options) (*Backend, error) {
	protocol := cmp.Or(opts.Protocol, dataplane.DefaultProtocol)
	if protocol <= dataplane.ProtocolStatic || protocol == dataplane.ProtocolRA {
		return nil, fmt.Errorf("route protocol %d (%s) belongs to the system: choose an unused number, such as %d",
			protocol, protocol, dataplane.DefaultProtocol)
	}
	b := &Backend{
		protocol: uint8(protocol), readOnly: opts.ReadOnly,
		idle: make(chan *conn, readers), readFile: os.ReadFile,
		settings: settings{last: map[dataplane.Key]dataplane.Entry{}},
	}
	var err error
	b.namespace, err = openNamespace(opts.Namespace)
	if err != nil {
		return nil, err
	}
	err = b.namespace.run(b.connect)
	if err == nil && !b.readOnly {
		err = b.probe()
		b.probeTraffic()
	}
	if err != nil {
		return nil, errors.Join(err, b.Close())
	}
	return b, nil
}

func (b *Backend) connect() (err error) {
	if !b.readOnly {
		// An abstract socket's name belongs to the network namespace, and is
		// released however the process ends.
		b.lock, err = net.ListenPacket("unixgram", fmt.Sprintf("@srconfd/protocol/%d", b.protocol))
		if errors.Is(err, unix.EADDRINUSE) {
			return fmt.Errorf("another daemon uses route protocol %d in this network namespace: "+
				"stop it, or choose another protocol", b.protocol)
		} else if err != nil {
			return fmt.Errorf("locking route protocol %d: %w", b.protocol, err)
		}
	}
	b.library, err = nlsock.OpenHandle(unix.NETLINK_ROUTE)
	if err != nil {
		return err
	}
	b.writer, err = dial()
	if err != nil {
		return err
	}
	if err := b.seg6.open(); err != nil {
		return err
	}
	for range readers {
		c, err := dial()
		if err != nil {
			return err
		}
		b.readers = append(b.readers, c)
		b.idle <- c
	}
	table := dataplane.FilterTable
	if dataplane.Protocol(b.protocol) != dataplane.DefaultProtocol {
		table += fmt.Sprint(b.protocol)
	}
	b.nft, _ = nft.Open(table) // without nftables, probe says so
	if b.nft != nil {
		b.meter, err = nft.OpenMeter(table + trafficSuffix)
		if err != nil {
			return err
		}
	}
	boot, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	if err != nil {
		return fmt.Errorf("reading the boot id: %w", err)
	}
	// A new namespace has forgotten our settings, just as a new boot has. Before
	// Linux 5.14 there is no cookie to tell it by.
	cookie, _ := unix.GetsockoptUint64(b.writer.FD(), unix.SOL_SOCKET, unix.SO_NETNS_COOKIE)
	b.boot = fmt.Sprintf("%s/%d", strings.TrimSpace(string(boot)), cookie)
	return nil
}

// Close implements dataplane.Backend.
func (b *Backend) Close() error {
	err := errors.Join(b.watcher.Swap(nil).close(), b.writer.close(), b.seg6.close(), b.nft.Close(), b.meter.Close())
	b.library.Close()
	for _, c := range b.readers {
		err = errors.Join(err, c.close())
	}
	if b.lock != nil {
		err = errors.Join(err, b.lock.Close())
	}
	return errors.Join(err, b.namespace.close())
}

// Capabilities implements dataplane.Reader.
func (b *Backend) Capabilities() dataplane.Capabilities { return b.capabilities }

// BootID implements dataplane.Backend.
func (b *Backend) BootID() string { return b.boot }

// causedByUs reports whether an event follows from a write of ours.
func (b *Backend) causedByUs(m nlsock.Message) bool {
	return m.Port == b.writer.Port() || m.Port == b.library.Port()
}

// withReader lends a conn to f, with the names of links up to date.
func withReader[T any](b *Backend, f func(*conn) (T, error)) (result T, err error) {
	c := <-b.idle
	defer func() { b.idle <- c }()
	if err := b.learnLinks(c); err != nil {
		return result, err
	}
	return f(c)
}

// Read implements dataplane.Reader. A filter or counting entry that differs from its probe, and a
// route with attributes that we never write, come back as dataplane.Opaque.
func (b *Backend) Read(entries []dataplane.Entry) ([]dataplane.Held, error) {
	return withReader(b, func(c *conn) ([]dataplane.Held, error) {
		held := make([]dataplane.Held, len(entries))
		for start, end := 0, 0; start < len(entries); start = end {
			kind := entries[start].Key().Kind()
			for end < len(entries) && entries[end].Key().Kind() == kind {
				end++
			}
			if err := b.readKind(c, kind, entries[start:end], held[start:end]); err != nil {
				return nil, err
			}
		}
		return held, nil
	})
}

func (b *Backend) readKind(c *conn, kind dataplane.Kind, probes []dataplane.Entry, held []dataplane.Held) (err error) {
	if kind.Counts() {
		return b.readTraffic(probes, held)
	}
	readOne := func(e dataplane.Entry) (dataplane.Held, error) { return b.readLink(c, e) }
	switch kind {
	case dataplane.KindLabel, dataplane.KindRoute, dataplane.KindTableRoute:
		return b.readRoutes(c, probes, held)
	case dataplane.KindFilter, dataplane.KindMark:
		return b.readFilters(probes, held)
	case dataplane.KindRule:
		return b.readRules(c, probes, held)
	case dataplane.KindSysctl, dataplane.KindLinkSysctl, dataplane.KindTunnelSource:
		readOne = b.readSetting
	case dataplane.KindFrameEncap:
		readOne = func(e dataplane.Entry) (dataplane.Held, error) { return b.readFrameEncap(c, e) }
	case dataplane.KindAddress:
		readOne = b.linkByLink(c, b.addressesOn)
	case dataplane.KindBridgeVLAN:
		readOne = b.linkByLink(c, vlansOn)
	}
	for i := 0; i < len(probes) && err == nil; i++ {
		held[i], err = readOne(probes[i])
	}
	return err
}

// linkByLink returns a reader of addresses or of bridge VLANs that lists each link's once.
func (b *Backend) linkByLink(
	c *conn, list func(*conn, rawLink) ([]dataplane.Entry, error),
) func(dataplane.Entry) (dataplane.Held, error) {
	listed, entries := map[int]bool{}, map[dataplane.Key]dataplane.Entry{}
	return func(probe dataplane.Entry) (dataplane.Held, error) {
		address, _ := probe.(dataplane.Address)
		vlan, _ := probe.(dataplane.BridgeVLAN)
		if l := b.links.named(cmp.Or(address.Link, vlan.Link)); l.Index != 0 && !listed[l.Index] {
			onLink, err := list(c, l)
			if err != nil {
				return dataplane.Held{}, err
			}
			listed[l.Index] = true
			for _, e := range onLink {
				entries[e.Key()] = e
			}
		}
		return dataplane.Held{Entry: entries[probe.Key()]}, nil
	}
}

// Owned implements dataplane.Backend. Filters and what counts are listed as dataplane.Opaque.
func (b *Backend) Owned(kind dataplane.Kind) ([]dataplane.Entry, error) {
	if kind.Counts() {
		return b.ownedTraffic(kind)
	}
	return withReader(b, func(c *conn) ([]dataplane.Entry, error) {
		switch kind {
		case dataplane.KindLabel, dataplane.KindRoute, dataplane.KindTableRoute:
			return b.ownedRoutes(c, kind)
		case dataplane.KindFilter, dataplane.KindMark:
			return b.ownedFilters(kind)
		case dataplane.KindRule:
			return b.ownedRules(c)
		case dataplane.KindFrameEncap:
			return b.ownedFrameEncaps(c)
		case dataplane.KindLink:
			return b.ownedLinks(c)
		}
		return nil, nil
	})
}

// Write implements dataplane.Backend.
func (b *Backend) Write(writes []dataplane.Write) {
	if len(writes) == 0 {
		return
	}
	err := b.learnLinks(b.writer)
	if b.readOnly {
		err = errReadOnly
	}
	switch kind := writes[0].Entry.Key().Kind(); {
	case err != nil:
		failAll(writes, err)
	case kind.Counts():
		b.writeTraffic(writes)
	case kind == dataplane.KindLabel:
		b.writeLabels(writes)
	case kind == dataplane.KindRoute || kind == dataplane.KindTableRoute:
		b.writeRoutes(writes)
	case kind == dataplane.KindFilter || kind == dataplane.KindMark:
		b.writeFilters(writes)
	case kind == dataplane.KindRule:
		b.writeRules(writes)
	default:
		for i, w := range writes {
			writes[i].Err = b.writeOne(w.Op, w.Entry)
		}
	}
}

func failAll(writes []dataplane.Write, err error) {
	for i := range writes {
		writes[i].Err = err
	}
}

func (b *Backend) writeOne(op dataplane.Op, entry dataplane.Entry) error {
	if entry.Key().Kind() == dataplane.KindFrameEncap {
		return b.writeFrameEncap(op, entry)
	}
	switch e := entry.(type) {
	case dataplane.Link:
		return b.writeLink(op, e)
	case dataplane.Address:
		return b.writeAddress(op, e)
	case dataplane.BridgeVLAN:
		return b.writeVLAN(op, e)
	}
	if op == dataplane.Delete {
		return nil // the rest always have some value
	}
	switch e := entry.(type) {
	case dataplane.LinkUp:
		return b.writeUp(e)
	case dataplane.LinkMTU:
		return b.writeMTU(e)
	case dataplane.LinkMaster:
		return b.writeMaster(e)
	case dataplane.BridgePort:
		return b.writePort(e)
	}
	return b.writeSetting(entry)
}
