package kernel

import (
	"errors"
	"fmt"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

func parseAddress(body nlsock.Value, name func(index uint32) string) (dataplane.AddressFact, bool) {
	if len(body) < unix.SizeofIfAddrmsg {
		return dataplane.AddressFact{}, false
	}
	header, attrs := nl.DeserializeIfAddrmsg(body), body[unix.SizeofIfAddrmsg:]
	addr := attrs.Find(unix.IFA_LOCAL).Addr()
	if !addr.IsValid() {
		addr = attrs.Find(unix.IFA_ADDRESS).Addr()
	}
	address := dataplane.Address{Link: name(header.Index), Prefix: netip.PrefixFrom(addr, int(header.Prefixlen))}
	flags := header.Flags
	return dataplane.AddressFact{
		Address: address, Dynamic: flags&unix.IFA_F_PERMANENT == 0, Duplicate: flags&unix.IFA_F_DADFAILED != 0,
	}, address.Prefix.IsValid()
}

// dumpAddresses lists the addresses of the link with an index or, for 0, of all.
// The library would list all either way.
func (b *Backend) dumpAddresses(c *conn, index uint32) ([]dataplane.AddressFact, error) {
	header := nl.NewIfAddrmsg(unix.AF_UNSPEC)
	header.Index = index
	request := nlsock.Request(unix.RTM_GETADDR, unix.NLM_F_DUMP, header)
	addresses, err := nlsock.Collect(c.Conn, request, func(body nlsock.Value) (dataplane.AddressFact, bool) {
		return parseAddress(body, b.links.name)
	})
	if err != nil && !errors.Is(err, unix.ENODEV) {
		return nil, fmt.Errorf("listing addresses: %w", err)
	}
	return addresses, nil
}

func (b *Backend) addressesOn(c *conn, l rawLink) ([]dataplane.Entry, error) {
	facts, err := b.dumpAddresses(c, uint32(l.Index))
	entries := make([]dataplane.Entry, len(facts))
	for i, fact := range facts {
		entries[i] = fact.Address
	}
	return entries, err
}

func (b *Backend) writeAddress(op dataplane.Op, a dataplane.Address) error {
	index, ok := b.links.index(a.Link)
	if !ok {
		return absent(a.Link)
	}
	if op == dataplane.Delete && a.Prefix.Addr().Is4() {
		// Deleting the first address of a subnet takes the others with it,
		// whoever added them, unless they may be promoted.
		path := dataplane.LinkSysctl("ipv4", a.Link, "promote_secondaries", 1).Path
		if was, err := b.Sysctl(path); err == nil && was == 0 && b.setSysctl(path, 1) == nil {
			defer b.setSysctl(path, 0) //nolint:errcheck // it has just been written, and 1 does no harm
		}
	}
	err := b.sendAddress(op, index, a.Prefix)
	if op == dataplane.Delete && errors.Is(err, unix.EADDRNOTAVAIL) {
		return nil
	}
	return err
}

func (b *Backend) sendAddress(op dataplane.Op, index uint32, prefix netip.Prefix) error {
	if prefix.Addr().Is4In6() {
		return b.writer.Do(mappedAddressRequest(op, index, prefix))
	}
	// The zero broadcast address keeps the library from adding one.
	addr := &netlink.Addr{IPNet: ipNet(prefix), Broadcast: net.IPv4zero}
	if prefix.Addr().IsLoopback() {
		addr.Scope = unix.RT_SCOPE_HOST
	}
	return b.library.Do(func(h *netlink.Handle) error {
		if op == dataplane.Delete {
			return h.AddrDel(linkAt(index), addr)
		}
		return h.AddrAdd(linkAt(index), addr)
	})
}

// mappedAddressRequest writes an IPv4-mapped IPv6 address, which the library takes for IPv4.
func mappedAddressRequest(op dataplane.Op, index uint32, prefix netip.Prefix) *nl.NetlinkRequest {
	header, local := nl.NewIfAddrmsg(unix.AF_INET6), nlsock.Addr(unix.IFA_LOCAL, prefix.Addr())
	header.Index, header.Prefixlen = index, uint8(prefix.Bits())
	if op == dataplane.Delete {
		return nlsock.Request(unix.RTM_DELADDR, 0, header, local)
	}
	return nlsock.Request(unix.RTM_NEWADDR, unix.NLM_F_CREATE|unix.NLM_F_EXCL, header, local)
}
