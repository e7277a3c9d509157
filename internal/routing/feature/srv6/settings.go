package srv6

import (
	"fmt"
	"net/netip"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// What an outer header can carry, as IP protocol numbers.
const (
	carriesIPv4   = 4
	carriesIPv6   = 41
	carriesFrames = 143
)

// The model's values for a field that is neither given nor propagated.
const (
	defaultHopLimit     = 64
	defaultTrafficClass = 0
)

type srv6Config struct {
	Enabled        bool        `yang:"enable"`
	Source         netip.Addr  `yang:"encapsulation/source-address"`
	DefaultLocator string      `yang:"srconfd-srv6:default-locator"`
	HasDomain      bool        `yang:"srconfd-srv6:domain"`
	HopLimit       fieldConfig `yang:"encapsulation/hop-limit"`
}

func (f *Feature) planSettings(v *plan.View, srv6 *tree.Node) {
	c := f.n.config.Decode(srv6)
	settings := network.SRv6Settings{
		Enabled: c.Enabled, Source: c.Source, DefaultLocator: c.DefaultLocator,
		OwnHopLimit: c.HopLimit != fieldConfig{},
	}
	if settings.Source.IsValid() && !network.IsRoutable(settings.Source) {
		leaf := f.n.encap.container.MustFind("source-address")
		v.RefuseAt(tree.PathTo(leaf), tree.TagInvalidValue, "%s", badSource(settings.Source))
		settings.Source = netip.Addr{}
	}
	if err := f.env.Capabilities.Require(dataplane.ActionFeature(dataplane.End, 0)); err != nil && settings.Enabled {
		v.RefuseAt(tree.PathTo(f.n.srv6.MustFind("enable")), tree.TagOperationNotSupported, "%v", err)
		settings.Enabled = false
	}
	f.env.SRv6.Put(v, settings)
	if !settings.Enabled {
		return
	}
	f.env.IPv6Forwarding.Put(v, true)
	f.env.Want(v, dataplane.Link{Name: network.SIDLink, Kind: dataplane.Dummy},
		dataplane.LinkUp{Link: network.SIDLink, Up: true},
		// Computed flow labels let later hops spread the flows inside one tunnel.
		dataplane.Sysctl{Path: "net/ipv6/seg6_flowlabel", Value: 1})
	if settings.Source.IsValid() {
		f.env.Want(v, dataplane.TunnelSource{Addr: settings.Source})
	}
}

func badSource(addr netip.Addr) string {
	return fmt.Sprintf("source-address %s cannot be the source of a routed packet; "+
		"give a global or unique local address of this node", addr)
}

type outerHeaderConfig struct {
	HopLimit     fieldConfig `yang:"hop-limit"`
	TrafficClass fieldConfig `yang:"traffic-class"`
}

type fieldConfig struct {
	Value     *uint8 `yang:"value"`
	Propagate *bool  `yang:"propagate"`
}

// A headerField is what configuration asks of one field of the outer header.
type headerField struct {
	fixed, propagated bool
	value             uint8
}

func (c fieldConfig) resolve(fallback uint8) headerField {
	switch {
	case c.Propagate != nil && *c.Propagate:
		return headerField{propagated: true}
	case c.Value != nil:
		return headerField{fixed: true, value: *c.Value}
	}
	return headerField{fixed: c.Propagate != nil, value: fallback}
}

// planOuterHeader rewrites the headers that we add as they leave, since Linux
// has no setting for these fields. They are told by their source.
func (f *Feature) planOuterHeader(v *plan.View, encapsulation *tree.Node) {
	c := f.n.encap.config.Decode(encapsulation)
	hopLimit, trafficClass := c.HopLimit.resolve(defaultHopLimit), c.TrafficClass.resolve(defaultTrafficClass)
	if !hopLimit.fixed && !hopLimit.propagated && !trafficClass.fixed && !trafficClass.propagated {
		return
	}
	settings := f.env.SRv6.Get(v)
	if !settings.Source.IsValid() {
		v.Refuse("hop-limit and traffic-class are applied to the packets that have our source; set source-address too")
		return
	}
	if !settings.Enabled {
		return
	}
	// A packet of ours that comes back keeps its hop limit, or a routing loop would never end.
	returned, reason := f.env.Reserved.Mark(v, "srv6/returned")
	if reason != "" {
		return
	}
	source, mask := network.Host(settings.Source), f.env.Reserved.MarkMask
	entries := []dataplane.Entry{
		dataplane.Filter{
			Chain: dataplane.ChainMark, Order: orderReturned, Name: "returned",
			Match:   dataplane.Match{NotIn: []string{network.Loopback}, Source: source},
			SetMark: returned, MarkMask: mask,
		},
		dataplane.Filter{
			Chain: dataplane.ChainPostrouting, Order: orderReturned, Name: "returned",
			Match: dataplane.Match{Mark: returned, Mask: mask}, Verdict: dataplane.Accept,
		},
	}
	for _, payload := range []uint8{carriesIPv4, carriesIPv6, carriesFrames} {
		rewrite := dataplane.Filter{
			Chain: dataplane.ChainPostrouting, Order: orderOuterHeader, Name: fmt.Sprintf("outer-header/%d", payload),
			Match:           dataplane.Match{Source: source, Protocol: payload},
			SetTrafficClass: trafficClass.fixed, TrafficClass: trafficClass.value,
		}
		if hopLimit.fixed {
			rewrite.SetHopLimit = hopLimit.value
		}
		// Linux copies both fields from IPv6 by itself, and a frame has neither.
		if payload == carriesIPv4 {
			rewrite.InheritHopLimit, rewrite.InheritTrafficClass = hopLimit.propagated, trafficClass.propagated
		}
		if hopLimit.fixed || trafficClass.fixed || payload == carriesIPv4 {
			entries = append(entries, rewrite)
		}
	}
	f.env.Want(v, entries...)
}
