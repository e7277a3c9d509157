package kernel

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

const (
	remedyMPLS   = "load the module mpls_router (CONFIG_MPLS_ROUTING)"
	remedyPush   = "load the module mpls_iptunnel (CONFIG_MPLS_IPTUNNEL)"
	remedySeg6   = "it needs IPv6 and a kernel built with CONFIG_IPV6_SEG6_LWTUNNEL"
	remedyVRF    = "load the module vrf (CONFIG_NET_VRF)"
	remedyFilter = "load the module nf_tables (CONFIG_NF_TABLES and CONFIG_NF_TABLES_INET)"

	// probeTable is a table that no rule should look up.
	probeTable = 0xfffffff0
	loIndex    = 1
)

// A prober finds out what the kernel can do. Linux accepts some attributes and
// discards them, so a route counts only if it reads back.
type prober struct {
	conn     *conn
	library  *nlsock.Handle
	protocol uint8
	result   dataplane.Capabilities
}

// probe works in a scratch namespace. Without the right to make one, it uses a
// table of the real one that nothing consults.
func (b *Backend) probe() error {
	p := prober{conn: b.writer, library: b.library, protocol: b.protocol}
	if err := p.links(); err != nil {
		return err
	}
	// Asking for a socket of this family makes the kernel load mpls_router.
	if fd, err := unix.Socket(unix.AF_MPLS, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0); err == nil {
		_ = unix.Close(fd)
	}
	if _, err := b.Sysctl(dataplane.PlatformLabels(0).Path); err != nil {
		p.lacks(dataplane.FeatureMPLS, remedyMPLS)
	}
	if b.nft == nil {
		p.lacks(dataplane.FeatureFilter, remedyFilter)
	}
	err := p.enterScratch()
	scratch := err == nil
	if scratch {
		defer p.library.Close()
		defer p.conn.close() // its namespace goes with it
	} else if lo, err := getLink(b.writer, "lo"); err == nil && !lo.Up {
		return errors.New(`cannot probe the kernel while lo is down: run "ip link set lo up", or grant CAP_SYS_ADMIN`)
	}
	p.routes()
	p.frames(scratch)
	b.capabilities = p.result
	return nil
}

// enterScratch gives the prober sockets in a new namespace, which lasts until they are closed.
func (p *prober) enterScratch() error {
	var c *conn
	var library *nlsock.Handle
	err := inNamespace(func() error { return unix.Unshare(unix.CLONE_NEWNET) }, func() (err error) {
		c, err = dial()
		if err == nil {
			library, err = nlsock.OpenHandle(unix.NETLINK_ROUTE)
		}
		return err
	})
	if err == nil {
		err = library.Do(func(h *netlink.Handle) error { return h.LinkSetUp(linkAt(loIndex)) })
	}
	if err != nil {
		library.Close()
		return errors.Join(err, c.close())
	}
	p.conn, p.library = c, library
	return nil
}

func (p *prober) lacks(f dataplane.Feature, remedy string) { p.result = p.result.Without(f, remedy) }

// links asks for each kind of link with a name and an address that none accepts.
// The kernel loads the driver, and its refusal tells whether it found one.
func (p *prober) links() error {
	remedies := map[dataplane.LinkKind]string{
		dataplane.Dummy:  "load the module dummy (CONFIG_DUMMY)",
		dataplane.VRF:    remedyVRF,
		dataplane.VLAN:   "load the module 8021q (CONFIG_VLAN_8021Q)",
		dataplane.Bridge: "load the module bridge (CONFIG_BRIDGE)",
		dataplane.Veth:   "load the module veth (CONFIG_VETH)",
		dataplane.Bond:   "load the module bonding (CONFIG_BONDING)",
	}
	if _, err := getLink(p.conn, placeholderBond); errors.Is(err, dataplane.ErrAbsent) {
		defer p.deletePlaceholder()
	}
	for _, kind := range linkKinds() {
		link := &netlink.GenericLink{LinkAttrs: netlink.NewLinkAttrs(), LinkType: string(kind)}
		link.Name, link.HardwareAddr = "no/link", []byte{0}
		err := p.library.Do(func(h *netlink.Handle) error { return h.LinkAdd(link) })
		if errors.Is(err, unix.EPERM) {
			const remedy = "run as root, or use the memory dataplane"
			return fmt.Errorf("the kernel dataplane needs CAP_NET_ADMIN: %s: %w", remedy, err)
		}
		if errors.Is(err, unix.EOPNOTSUPP) {
			p.lacks(dataplane.LinkFeature(kind), remedies[kind])
		}
	}
	return nil
}

// deletePlaceholder takes back the bond that came with the module, which the probe has loaded.
func (p *prober) deletePlaceholder() {
	if l, err := getLink(p.conn, placeholderBond); err == nil && l.Placeholder {
		// If it stays it does no harm, and gives way to a link of ours.
		_ = p.library.Do(func(h *netlink.Handle) error { return h.LinkDel(linkAt(uint32(l.Index))) })
	}
}

func (p *prober) routes() {
	type local = dataplane.Seg6Local
	addr := netip.MustParseAddr("2001:db8::1")
	segments := []netip.Addr{addr, addr.Next()}
	if !p.holds(dataplane.MPLS{Labels: []uint32{dataplane.MinLabel}}) {
		p.lacks(dataplane.FeatureMPLSPush, remedyPush)
	}
	seg6 := p.holds(local{Action: dataplane.End})
	try := func(f dataplane.Feature, encap dataplane.Encap, version string) {
		if !seg6 {
			p.lacks(f, remedySeg6)
		} else if !p.holds(encap) {
			p.lacks(f, "it needs Linux "+version+" or later")
		}
	}
	for mode, version := range []string{"4.10", "6.0", "4.10", "4.14", "6.0"} {
		mode := dataplane.Seg6Mode(mode)
		try(dataplane.ModeFeature(mode), dataplane.Seg6{Mode: mode, Segments: segments}, version)
	}
	try(dataplane.FeatureCounters, local{Action: dataplane.End, Count: true}, "5.13")
	for _, action := range []struct {
		local
		version string
	}{
		{local{Action: dataplane.End}, "4.14"},
		{local{Action: dataplane.End, Flavors: dataplane.PSP}, "6.3"},
		{local{Action: dataplane.End, Flavors: dataplane.NextCSID}, "6.1"},
		{local{Action: dataplane.EndX, NextHop: addr}, "4.14"},
		{local{Action: dataplane.EndX, NextHop: addr, Flavors: dataplane.NextCSID}, "6.6"},
		{local{Action: dataplane.EndT, Table: probeTable}, "4.14"},
		{local{Action: dataplane.EndDX2, OutLink: "lo"}, "4.14"},
		{local{Action: dataplane.EndDX6, NextHop: addr}, "4.14"},
		{local{Action: dataplane.EndDX4, NextHop: netip.MustParseAddr("192.0.2.1")}, "4.14"},
		{local{Action: dataplane.EndDT6, Table: probeTable}, "4.14"},
		{local{Action: dataplane.EndDT4, VRFTable: probeTable}, "5.11"},
		{local{Action: dataplane.EndDT46, VRFTable: probeTable}, "5.14"},
		{local{Action: dataplane.EndB6, Segments: segments}, "4.14"},
		{local{Action: dataplane.EndB6Encaps, Segments: segments}, "4.14"},
	} {
		capability := dataplane.ActionFeature(action.Action, action.Flavors)
		if seg6 && action.VRFTable != 0 && p.result.Require(dataplane.LinkFeature(dataplane.VRF)) != nil {
			p.lacks(capability, remedyVRF)
		} else {
			try(capability, action.local, action.version)
		}
	}
}

// holds writes a route with an encapsulation, reads it back, and deletes it.
func (p *prober) holds(encap dataplane.Encap) bool {
	// Only a local route may have lo as its device, and no other is sure to exist.
	route := dataplane.Route{
		Dst: netip.MustParsePrefix("2001:db8::/128"), Table: probeTable,
		Metric: uint32(p.protocol), Type: dataplane.Local,
		Hops: []dataplane.Hop{{Link: "lo", Encap: encap}},
	}
	e := routeEncoder{protocol: p.protocol, index: func(string) (uint32, bool) { return loIndex, true }}
	if e.put(route, unix.NLM_F_CREATE|unix.NLM_F_REPLACE) != nil {
		return false
	}
	if err := p.send(&e.Batch); err != nil {
		// Only an action that the kernel knows gets as far as missing its VRF.
		local, _ := encap.(dataplane.Seg6Local)
		return local.VRFTable != 0 && nlsock.IsErrno(err, unix.EPERM, unix.ENODEV)
	}
	listed, _ := dumpRoutes(p.conn, scopeOf(route.Key()), p.protocol, func(r rawRoute) (bool, bool) {
		return true, dataplane.Equal(r.decode(func(uint32) string { return "lo" }).entry, route)
	})
	e.Reset()
	e.remove(route.Key())
	return p.send(&e.Batch) == nil && len(listed) == 1
}

func (p *prober) send(batch *nlsock.Batch) error {
	var refusal error
	err := p.conn.Send(batch, func(_ int, err error) { refusal = err })
	return cmp.Or(err, refusal)
}
