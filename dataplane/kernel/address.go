package kernel

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
)

func parseAddress(body value, name func(index uint32) string) (dataplane.AddressFact, bool) {
	if len(body) < unix.SizeofIfAddrmsg {
		return dataplane.AddressFact{}, false
	}
	attrs := body[unix.SizeofIfAddrmsg:]
	addr := attrs.find(unix.IFA_LOCAL).addr()
	if !addr.IsValid() {
		addr = attrs.find(unix.IFA_ADDRESS).addr()
	}
	address := dataplane.Address{Link: name(body[4:].u32()), Prefix: netip.PrefixFrom(addr, int(body[1]))}
	flags := body[2]
	return dataplane.AddressFact{
		Address: address, Dynamic: flags&unix.IFA_F_PERMANENT == 0, Duplicate: flags&unix.IFA_F_DADFAILED != 0,
	}, address.Prefix.IsValid()
}

// dumpAddresses lists the addresses of the link with an index or, for 0, of all.
func (b *Backend) dumpAddresses(c *conn, index uint32) ([]dataplane.AddressFact, error) {
	request := newRequest(unix.RTM_GETADDR, unix.NLM_F_DUMP, binary.NativeEndian.AppendUint32(make([]byte, 4), index))
	addresses, err := collect(c, request, func(body value) (dataplane.AddressFact, bool) {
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
	addr := a.Prefix.Addr()
	header := []byte{family(addr.Is6()), uint8(a.Prefix.Bits()), 0, unix.RT_SCOPE_UNIVERSE}
	if addr.IsLoopback() {
		header[3] = unix.RT_SCOPE_HOST
	}
	typ, flags := uint16(unix.RTM_NEWADDR), uint16(unix.NLM_F_CREATE|unix.NLM_F_EXCL)
	if op == dataplane.Delete {
		typ, flags = unix.RTM_DELADDR, 0
	}
	request := newRequest(typ, flags, binary.NativeEndian.AppendUint32(header, index))
	request.addr(unix.IFA_LOCAL, addr)
	request.addr(unix.IFA_ADDRESS, addr)
	if op != dataplane.Delete {
		return b.writer.do(request)
	}
	if addr.Is4() {
		// Deleting the first address of a subnet takes the others with it,
		// whoever added them, unless they may be promoted.
		path := dataplane.LinkSysctl("ipv4", a.Link, "promote_secondaries", 1).Path
		if was, err := b.Sysctl(path); err == nil && was == 0 && b.setSysctl(path, 1) == nil {
			defer b.setSysctl(path, 0) //nolint:errcheck // it has just been written, and 1 does no harm
		}
	}
	if err := b.writer.do(request); !errors.Is(err, unix.EADDRNOTAVAIL) {
		return err
	}
	return nil
}
