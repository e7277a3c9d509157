package srv6

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// The order of the domain's filters in ChainGuard.
const (
	orderKnownSource = network.OrderSRv6 + iota
	orderUnknownSource
	orderInside
	orderOutsideSID
	orderOutsideSRH
)

// The filters that count are found again by how their names begin.
const (
	dropsSID     = "outside-sid/"
	dropsSRH     = "outside-srh/"
	dropsSource  = "unknown-source/"
	dropsNotASID = "not-a-sid/"
)

type domainConfig struct {
	Prefixes      []netip.Prefix `yang:"prefix"`
	InternalLinks []string       `yang:"internal-interface"`
	Sources       []netip.Prefix `yang:"source-prefix"`
}

// planDomain guards the edge of the SR domain (RFC 8754, section 5.1).
func (f *Feature) planDomain(v *plan.View, domain *tree.Node) {
	if domain == nil {
		return
	}
	f.hasDomain.Put(v, true)
	c := f.n.domain.config.Decode(domain)
	inside := f.insideLinks(v, c.InternalLinks)
	for _, link := range inside {
		f.env.DomainPorts.Put(v, link, struct{}{})
	}
	if !f.env.SRv6.Get(v).Enabled {
		f.domain.Put(v, feature.Outcome{Reason: network.SRv6Disabled})
		return
	}
	var entries []dataplane.Entry
	guard := func(order uint16, name string, match dataplane.Match, verdict dataplane.Verdict) {
		entries = append(entries, dataplane.Filter{
			Chain: dataplane.ChainGuard, Order: order, Name: name,
			Match: match, Count: verdict == dataplane.Drop, Verdict: verdict,
		})
	}
	var locators []netip.Prefix
	for locator := range f.env.Locators.Values(v) {
		locators = append(locators, locator.Prefix)
	}

	// SEC-2: inside, local SIDs take packets from the domain's own sources only.
	if len(c.Sources) > 0 {
		for _, link := range inside {
			for _, source := range c.Sources {
				guard(orderKnownSource, "known-source/"+link+"/"+source.String(),
					dataplane.Match{In: link, Source: source}, dataplane.Accept)
			}
			for _, locator := range locators {
				guard(orderUnknownSource, dropsSource+link+"/"+locator.String(),
					dataplane.Match{In: link, Destination: locator}, dataplane.Drop)
			}
		}
	}

	// SEC-1: outside, nothing reaches a SID.
	for _, link := range append(inside, network.Loopback, loopIn) {
		guard(orderInside, "inside/"+link, dataplane.Match{In: link}, dataplane.Accept)
	}
	for _, prefix := range slices.Concat(locators, c.Prefixes) {
		guard(orderOutsideSID, dropsSID+prefix.String(), dataplane.Match{Destination: prefix}, dataplane.Drop)
	}
	guard(orderOutsideSRH, dropsSRH+"local", dataplane.Match{ToLocal: true, SRH: dataplane.SRHPresent}, dataplane.Drop)

	f.domain.Put(v, f.env.Install(v, append(entries, notASID()...)...))
}

// notASID is SEC-3. Where it accepts an SRH at all, Linux would let any local
// address act as an End, and decapsulate.
func notASID() (filters []dataplane.Entry) {
	drop := func(name string, match dataplane.Match) {
		filters = append(filters, dataplane.Filter{
			Chain: dataplane.ChainInput, Order: network.OrderSRv6, Name: dropsNotASID + name,
			Match: match, Count: true, Verdict: dataplane.Drop,
		})
	}
	drop("segments-left", dataplane.Match{SRH: dataplane.SRHSegmentsLeft})
	drop("ipv4", dataplane.Match{SRH: dataplane.SRHExhausted, Protocol: carriesIPv4})
	drop("ipv6", dataplane.Match{SRH: dataplane.SRHExhausted, Protocol: carriesIPv6})
	return filters
}

func (f *Feature) insideLinks(v *plan.View, configured []string) (names []string) {
	for _, name := range configured {
		if link := f.env.Link(v, name); link.VRF.Name != "" {
			v.Refuse("internal-interface %q belongs to VRF %q, and a VRF is always outside the domain; "+
				"remove it from the one or the other", link.Name, link.VRF.Name)
		} else {
			names = append(names, link.Name)
		}
	}
	return names
}

// planDelivery lets this host take a packet that still has its SRH, if a SID
// asks for that. Only the ports inside the domain are opened.
func (f *Feature) planDelivery(v *plan.View, domain *tree.Node) {
	if !f.needsDelivery.Get(v) {
		return
	}
	v.Want(dataplane.Sysctl{Path: "net/ipv6/conf/all/seg6_enabled", Value: 1},
		dataplane.LinkSysctl("ipv6", loopIn, "seg6_enabled", 1))
	for _, link := range f.n.domain.config.Decode(domain).InternalLinks {
		f.env.Want(v, dataplane.LinkSysctl("ipv6", link, "seg6_enabled", 1))
	}
	v.Want(f.env.LoopbackUp(v)...)
}

// domainFilters returns the keys of the domain's filters whose names begin with prefix.
func (f *Feature) domainFilters(state *plan.State, prefix string) (keys []dataplane.Key) {
	for _, entry := range f.domain.Get(state).Entries {
		key := entry.Key()
		if _, _, name, _ := key.Filter(); strings.HasPrefix(name, prefix) {
			keys = append(keys, key)
		}
	}
	// A prefix that is also a locator makes its filter twice.
	slices.SortFunc(keys, dataplane.Key.Compare)
	return slices.Compact(keys)
}
