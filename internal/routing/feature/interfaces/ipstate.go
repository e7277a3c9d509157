package interfaces

import (
	"math"
	"net/netip"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A familyState is the ipv4 or ipv6 container, with what the kernel has.
type familyState struct {
	Enabled    *bool          `yang:"enabled"`
	Forwarding *bool          `yang:"forwarding"`
	MTU        *uint32        `yang:"mtu"`
	Addresses  []addressState `yang:"address"`
}

type addressState struct {
	IP     netip.Addr `yang:"ip"`
	Length int        `yang:"prefix-length"`
	Origin string     `yang:"origin"`
}

func (f *Feature) ipv4State(s feature.Snapshot, link string, mtu uint32) familyState {
	state := familyState{MTU: new(min(mtu, math.MaxUint16)), Addresses: f.addresses(s, link, netip.Addr.Is4)}
	if on, ok := readSysctl(s, "ipv4", link, "forwarding"); ok {
		state.Forwarding = new(on != 0)
	}
	return state
}

func (f *Feature) ipv6State(s feature.Snapshot, link string) familyState {
	state := familyState{Addresses: f.addresses(s, link, netip.Addr.Is6)}
	if mtu, ok := readSysctl(s, "ipv6", link, "mtu"); ok && mtu >= minIPv6MTU {
		state.MTU = new(uint32(mtu))
	}
	if off, ok := readSysctl(s, "ipv6", link, "disable_ipv6"); ok {
		state.Enabled = new(off == 0)
	}
	if on, ok := readSysctl(s, "ipv6", "all", "forwarding"); ok {
		filter := dataplane.Filter{Chain: dataplane.ChainForward, Name: noForwardingFilter(link)}
		state.Forwarding = new(on != 0 && !s.Status.Installed(filter.Key()))
	}
	return state
}

func readSysctl(s feature.Snapshot, family, link, name string) (value int, ok bool) {
	value, err := s.Kernel.Sysctl(dataplane.LinkSysctl(family, link, name, 0).Path)
	return value, err == nil
}

func (f *Feature) addresses(s feature.Snapshot, link string, inFamily func(netip.Addr) bool) (all []addressState) {
	for row := range f.env.KernelAddresses.Scan(s.Plan, plan.NameKey(link)) {
		if prefix := row.Value.Prefix; inFamily(prefix.Addr()) {
			all = append(all, addressState{prefix.Addr(), prefix.Bits(), originOf(s, row.Value)})
		}
	}
	return all
}

func originOf(s feature.Snapshot, address dataplane.AddressFact) string {
	configured := s.Status.Installed(address.Key())
	addr := address.Prefix.Addr()
	switch {
	case configured:
		return "static"
	case addr.Is4() && address.Dynamic:
		return "dhcp"
	case addr.Is6() && addr.As16()[11] == 0xff && addr.As16()[12] == 0xfe:
		return "link-layer" // a modified EUI-64
	}
	return "other"
}
