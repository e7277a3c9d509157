package kernel

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	dp "github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
	"github.com/srconfd/srconfd/internal/test/lab"
)

// Each test named Library shows a fault of github.com/vishvananda/netlink, and
// that the code which stands in for it has none. When a later version fails one
// with "the library is mended", that code can go.

func mendedUnless(t *testing.T, faulty bool, saw any) {
	t.Helper()
	if !faulty {
		t.Errorf("the library is mended, and can replace our code: it gave %+v", saw)
	}
}

// library returns a plain handle on the node's namespace.
func (n *node) library() (h *netlink.Handle) {
	n.check(n.backend.namespace.run(func() (err error) {
		h, err = netlink.NewHandle(unix.NETLINK_ROUTE)
		return err
	}))
	n.Cleanup(h.Close)
	return h
}

// newBridgedNode has the link e0 in the bridge br0.
func newBridgedNode(tb testing.TB) (*node, *netlink.Handle, netlink.Link) {
	n := newPlainNode(tb)
	n.check(n.batch(append(port(0), "link add br0 up type bridge", "link set e0 master br0")...))
	n.check(n.backend.Sync())
	h := n.library()
	return n, h, must(h.LinkByName("e0"))
}

func (n *node) requireHeld(entries ...dp.Entry) {
	n.Helper()
	if held := must(n.backend.Read(entries)); !slices.EqualFunc(held, entries, holds) {
		n.Errorf("%v read back as %v", entries, held)
	}
}

func TestLibraryHandleDropsTheKernelsExplanation(t *testing.T) {
	n, h, e0 := newBridgedNode(t)
	err := h.LinkSetMTU(e0, 70000)
	mendedUnless(t, err.Error() == "invalid argument", err)

	const want = "the kernel refused: mtu greater than device maximum (invalid argument)"
	if err := n.backend.writeMTU(dp.LinkMTU{Link: "e0", MTU: 70000}); err.Error() != want {
		t.Errorf("got %q, want %q", err, want)
	}
}

func TestLibraryHandleOutlivesItsNamespace(t *testing.T) {
	n := newPlainNode(t)
	h := n.library()
	h.Close()
	// Only this call's thread is in the other namespace.
	err := newPlainNode(t).backend.namespace.run(func() error {
		_, err := h.LinkByIndex(loIndex)
		return err
	})
	mendedUnless(t, err == nil, err)

	n.backend.library.Close()
	if err := n.backend.writeUp(dp.LinkUp{Link: "lo", Up: true}); !errors.Is(err, unix.EBADF) {
		t.Errorf("a write after Close gave %v", err)
	}
}

func TestLibraryLeavesAVethsPeerUnmarked(t *testing.T) {
	n := newPlainNode(t)
	h := n.library()
	n.check(h.LinkAdd(&netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: "a0", Group: 7}, PeerName: "a1"}))
	group := must(h.LinkByName("a1")).Attrs().Group
	mendedUnless(t, group == 0, group)

	n.check(n.Apply(dp.NewSet(dp.Link{Name: "b0", Kind: dp.Veth, Peer: "b1"})))
	if group := must(h.LinkByName("b1")).Attrs().Group; group != uint32(dp.DefaultProtocol) {
		t.Errorf("our peer is in group %d", group)
	}
}

func TestLibrarySkipsABridgePortsOptions(t *testing.T) {
	n, h, _ := newBridgedNode(t)
	n.run("ip link set e0 type bridge_slave isolated on")
	attrs := must(h.LinkByName("e0")).Attrs()
	mendedUnless(t, attrs.Slave == nil && attrs.Protinfo == nil, attrs)
	n.requireHeld(dp.BridgePort{Link: "e0", Isolated: true})
}

func TestLibraryAltersALinksKindAndAddress(t *testing.T) {
	info := nl.NewRtAttr(unix.IFLA_LINKINFO, nlsock.Text(nl.IFLA_INFO_KIND, "tun").Serialize())
	name, address := nlsock.Text(unix.IFLA_IFNAME, "no/link"), nl.NewRtAttr(unix.IFLA_ADDRESS, make([]byte, 6))
	message := nlsock.Request(unix.RTM_NEWLINK, 0, linkHeader(unix.AF_UNSPEC, 2), name, address, info)
	body := message.Serialize()[unix.NLMSG_HDRLEN:]
	link := must(netlink.LinkDeserialize(nil, body))
	mendedUnless(t, link.Type() == "tuntap" && link.Attrs().HardwareAddr == nil, link)

	if l, _ := parseLink(body); l.Kind != "tun" || l.MAC != "00:00:00:00:00:00" {
		t.Errorf("we read %+v", l)
	}
}

func TestLibraryKeepsWhatAPortHasLearned(t *testing.T) {
	const mac = "02:00:00:00:00:09"
	n, h, e0 := newBridgedNode(t)
	n.eventually(func() error { // the port must be forwarding
		_, err := n.ns.Run(t.Context(), "bridge", "fdb", "add", mac, "dev", "e0", "master", "dynamic")
		return err
	})
	n.check(h.LinkSetLearning(e0, false))
	learned := n.run("bridge fdb show dev e0")
	mendedUnless(t, strings.Contains(learned, mac), learned)

	n.check(n.backend.writePort(dp.BridgePort{Link: "e0", NoLearning: true}))
	if learned := n.run("bridge fdb show dev e0"); strings.Contains(learned, mac) {
		t.Errorf("the port still has:\n%s", learned)
	}
}

func TestLibraryTakesMappedAddressesForIPv4(t *testing.T) {
	n, h, e0 := newBridgedNode(t)
	mapped := netip.MustParsePrefix("::ffff:192.0.2.1/128")
	err := h.AddrAdd(e0, &netlink.Addr{IPNet: ipNet(mapped), Broadcast: net.IPv4zero})
	mendedUnless(t, errors.Is(err, unix.EINVAL), err)
	rule := dp.Rule{IPv6: true, Priority: 9, From: mapped, Table: 9}
	err = h.RuleAdd(n.backend.libraryRule(rule))
	mendedUnless(t, errors.Is(err, unix.EINVAL), err)

	address := dp.Address{Link: "e0", Prefix: mapped}
	n.check(n.Apply(dp.NewSet(address, rule)))
	n.requireHeld(address, rule)
	n.check(n.Apply(dp.Set{}))
	if left := n.run("ip -6 address") + n.run("ip -6 rule"); strings.Contains(left, "192.0.2.1") {
		t.Errorf("after the removal:\n%s", left)
	}
}

func TestLibraryConfusesWideAndNarrowRules(t *testing.T) {
	n := newPlainNode(t)
	h, b := n.library(), n.backend
	wide := dp.Rule{Priority: 9, Table: 9}
	narrow := dp.Rule{Priority: 9, Table: 9, From: netip.MustParsePrefix("192.0.2.0/24")}
	n.check(n.Apply(dp.NewSet(narrow)))
	err := h.RuleAdd(b.libraryRule(wide))
	mendedUnless(t, errors.Is(err, unix.EEXIST), err)
	err = h.RuleDel(b.libraryRule(wide)) // which is not there
	mendedUnless(t, err == nil && must(dp.Marked(b)).Len() == 0, err)

	for _, rules := range [][]dp.Entry{{narrow}, {narrow, wide}, {narrow}} {
		set := dp.NewSet(rules...)
		n.check(n.Apply(set))
		n.Repair()
		n.Repair()
		if got := must(dp.Marked(b)); got.String() != set.String() {
			t.Errorf("the kernel has\n%swant\n%s", got, set)
		}
	}
}

func TestLibraryListsRulesWithoutTheirAction(t *testing.T) {
	n := newPlainNode(t)
	n.script("rule add pref 8 unreachable protocol 220; rule add pref 9 blackhole protocol 220")
	listed := must(n.library().RuleListFiltered(unix.AF_INET, &netlink.Rule{Priority: 9}, netlink.RT_FILTER_PRIORITY))
	mendedUnless(t, listed[0].Type != unix.FR_ACT_BLACKHOLE, listed)

	if ours := must(n.backend.Owned(dp.KindRule)); len(ours) != 1 || !dp.Equal(ours[0], dp.Rule{Priority: 8}) {
		t.Errorf("our rules are %v", ours)
	}
}

// readsOthers reports whether a read of one link allocates for each entry that fill adds to another.
func (n *node) readsOthers(fill string, read func()) bool {
	const entries = 200
	// What the watcher allocates would be counted too.
	n.check(n.backend.watcher.Swap(nil).close())
	allocated := func() uint64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		read()
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	before := allocated()
	var commands []string
	for i := range entries {
		commands = append(commands, fmt.Sprintf(fill, 1+i))
	}
	n.check(n.batch(commands...))
	return allocated() > before+entries*unix.NLMSG_HDRLEN
}

func TestLibraryListsEveryLinkToReadOne(t *testing.T) {
	const (
		addresses = "address add 10.0.0.%d/32 dev p0"
		neighbors = "neighbor add 10.0.0.%d lladdr 02:00:00:00:00:09 dev p0"
	)
	n, h, e0 := newBridgedNode(t)
	mendedUnless(t, n.readsOthers(addresses, func() { must(h.AddrList(e0, unix.AF_INET)) }), "one link's addresses")
	readNeighbors := func() { must(h.NeighList(e0.Attrs().Index, unix.AF_INET)) }
	mendedUnless(t, n.readsOthers(neighbors, readNeighbors), "one link's neighbours")

	c := n.backend.writer
	before := c.Counts().Replies
	must(n.backend.dumpAddresses(c, uint32(e0.Attrs().Index)))
	if replies := c.Counts().Replies - before; replies > 2 { // a link-local address, and the end
		t.Errorf("reading e0's addresses took %d replies", replies)
	}
}

func TestKernelLibraryListsEveryPortsVLANs(t *testing.T) {
	lab.RequireKernel(t)
	n, h, e0 := newBridgedNode(t)
	n.run("ip link set p0 master br0")
	listed := must(h.BridgeVlanList()) // it takes no link
	mendedUnless(t, len(listed) > 1, listed)

	if ours := must(vlansOn(n.backend.writer, n.backend.links.named(e0.Attrs().Name))); len(ours) != 1 {
		t.Errorf("e0 has %v", ours)
	}
}

func TestKernelLibraryMisreadsSIDsAndLabels(t *testing.T) {
	n := newNode(t)
	h := n.library()
	counted := end(1)
	labels := make(chan netlink.RouteUpdate, 16)
	done := make(chan struct{})
	defer close(done)
	n.check(n.backend.namespace.run(func() error { return netlink.RouteSubscribe(labels, done) }))
	n.check(n.Apply(n.base.With(pop(1))))
	n.check(n.Apply(n.base.With(pop(1), counted)))
	for event := range labels {
		mendedUnless(t, event.Family != unix.AF_MPLS, event)
		if event.Protocol == netlink.RouteProtocol(dp.DefaultProtocol) {
			break
		}
	}
	n.requireHeld(pop(1), counted)

	// Replacing a SID with what the library reads of it loses its counters.
	n.check(n.backend.watcher.Swap(nil).close())
	filter := &netlink.Route{Protocol: netlink.RouteProtocol(dp.DefaultProtocol)}
	n.check(h.RouteReplace(&must(h.RouteListFiltered(unix.AF_INET6, filter, netlink.RT_FILTER_PROTOCOL))[0]))
	_, err := n.backend.Counters(counted.Key())
	mendedUnless(t, errors.Is(err, dp.ErrAbsent), err)
}

func TestLibrarySubscriptionEndsAtAnOverflow(t *testing.T) {
	n := newPlainNode(t)
	events, done := make(chan netlink.RouteUpdate), make(chan struct{})
	defer close(done)
	var failure error
	options := netlink.RouteSubscribeOptions{ReceiveBufferSize: 4096, ErrorCallback: func(err error) { failure = err }}
	n.check(n.backend.namespace.run(func() error { return netlink.RouteSubscribeWithOptions(events, done, options) }))
	n.check(n.Apply(many(dp.Set{}, 300, discard6)))
	for ended := false; !ended; {
		select {
		case _, open := <-events:
			ended = !open
		case <-time.After(time.Minute):
			mendedUnless(t, false, "a subscription that goes on")
			return
		}
	}
	mendedUnless(t, strings.Contains(fmt.Sprint(failure), unix.ENOBUFS.Error()), failure)
}

func TestLibrarySendsMemoryBeyondAGenericHeader(t *testing.T) {
	size := reflect.TypeFor[nl.Genlmsg]().Size()
	mendedUnless(t, size < nl.SizeofGenlmsg, size)

	header := &genericHeader{Genlmsg: nl.Genlmsg{Command: 1, Version: 2}}
	if got := header.Serialize(); !slices.Equal(got, []byte{1, 2, 0, 0}) {
		t.Errorf("our header is %v", got)
	}
}

// sideBySide runs one job with the library's code and with ours.
func sideBySide(b *testing.B, library, ours func()) {
	run := func(job func()) func(*testing.B) {
		return func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				job()
			}
		}
	}
	b.Run("library", run(library))
	b.Run("ours", run(ours))
}

// The library decodes every attribute of a link, its counters by reflection.
func BenchmarkLibraryReadLink(b *testing.B) {
	n, h, _ := newBridgedNode(b)
	sideBySide(b, func() { must(h.LinkByName("e0")) }, func() { must(getLink(n.backend.writer, "e0")) })
}

// The library waits for the answer to each route.
func BenchmarkLibraryWriteRoutes(b *testing.B) {
	n := newPlainNode(b)
	h := n.library()
	var routes []*netlink.Route
	var writes []dp.Write
	for i := range 1000 {
		routes = append(routes, &netlink.Route{
			Dst: ipNet(subnet(i, 0)), Type: unix.RTN_BLACKHOLE, Protocol: netlink.RouteProtocol(dp.DefaultProtocol),
		})
		writes = append(writes, dp.Write{Op: dp.Replace, Entry: dp.Route{Dst: subnet(i, 0), Type: dp.Blackhole}})
	}
	sideBySide(b, func() {
		for _, route := range routes {
			n.check(h.RouteReplace(route))
		}
	}, func() {
		n.backend.Write(writes)
		n.check(writes[0].Err)
	})
}

func swapLabel() dp.Label {
	return dp.Label{In: 100, Hops: []dp.LabelHop{{Link: "e1", Via: subnet(0, 2).Addr(), Out: []uint32{200}}}}
}

// An nl.RtAttr is allocated, and then copied into its parent.
func BenchmarkLibraryEncodeLabel(b *testing.B) {
	label, hop := dp.Entry(swapLabel()), swapLabel().Hops[0]
	e := routeEncoder{protocol: 220, index: func(string) (uint32, bool) { return 2, true }}
	var batch []byte
	sideBySide(b, func() {
		header := nl.NewRtMsg()
		header.Family, header.Dst_len, header.Protocol = nl.FAMILY_MPLS, labelBits, e.protocol
		request := nlsock.Request(unix.RTM_NEWROUTE, 0, header,
			nl.NewRtAttr(unix.RTA_DST, labelStack(100)),
			nl.NewRtAttr(unix.RTA_NEWDST, labelStack(hop.Out...)),
			nl.NewRtAttr(unix.RTA_VIA, append(nl.Uint16Attr(unix.AF_INET), hop.Via.AsSlice()...)),
			nlsock.U32(unix.RTA_OIF, 2))
		batch = append(batch[:0], request.Serialize()...)
	}, func() {
		e.Reset()
		if err := e.put(label, 0); err != nil {
			b.Fatal(err)
		}
	})
}

// nl.ParseRouteAttr makes a slice of the attributes, even of a route that a dump passes over.
func BenchmarkLibraryParseAttributes(b *testing.B) {
	attrs := nlsock.Value(must(encode(swapLabel()))).Skip(unix.NLMSG_HDRLEN + unix.SizeofRtMsg)
	sideBySide(b, func() {
		if parsed := must(nl.ParseRouteAttr(attrs)); parsed[len(parsed)-1].Attr.Type != unix.RTA_OIF {
			b.Fatal(parsed)
		}
	}, func() {
		if attrs.Find(unix.RTA_OIF) == nil {
			b.Fatal(attrs)
		}
	})
}
