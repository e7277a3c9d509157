package srmpls

import (
	"cmp"
	"iter"
	"net/netip"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A Speaker sends the ICMP errors for labelled packets, which Linux drops in silence.
type Speaker interface {
	// Converge hands over a published plan. It has one caller at a time, and must not block.
	Converge(Wanted)
	// Status may be called from any goroutine.
	Status() Status
	// Close stops the speaker and waits for it.
	Close()
}

// Status is what a speaker is doing, and has done since the daemon started.
type Status struct {
	Active       bool   `yang:"active"`
	Reason       string `yang:"reason"`
	TimeExceeded uint64 `yang:"time-exceeded-sent"`
	TooBig       uint64 `yang:"too-big-sent"`
	Fragmented   uint64 `yang:"fragmented"`
	RateLimited  uint64 `yang:"rate-limited"`
	Unanswerable uint64 `yang:"unanswerable"`
}

// Wanted is a published plan, as a speaker reads it. It never changes.
type Wanted struct {
	f     *Feature
	state *plan.State
}

// Rate returns how many packets to answer in a second. It is 0 if no link takes labels.
func (w Wanted) Rate() int {
	if w.f.env.LabelPorts.Len(w.state) == 0 {
		return 0
	}
	return int(w.f.icmpRate.Get(w.state))
}

// PropagatesTTL reports whether a label's TTL replaces that of the IP packet beneath it.
func (w Wanted) PropagatesTTL() bool { return w.f.env.PropagateTTL.Get(w.state) }

// Link returns a link as the kernel has it.
func (w Wanted) Link(name string) (dataplane.LinkState, bool) {
	return w.f.env.KernelLinks.Get(w.state, name)
}

// Ports iterates over the links that take labels, lo included.
func (w Wanted) Ports() iter.Seq[dataplane.LinkState] {
	return func(yield func(dataplane.LinkState) bool) {
		for name := range w.f.env.LabelPorts.Values(w.state) {
			if link, exists := w.Link(name); exists && !yield(link) {
				return
			}
		}
	}
}

// PortsChanged reports whether [Wanted.Ports] may differ from that of an earlier plan.
func (w Wanted) PortsChanged(earlier Wanted) bool {
	for range w.f.env.LabelPorts.Changes(earlier.state, w.state) {
		return true
	}
	for range w.f.env.KernelLinks.Changes(earlier.state, w.state) {
		return true
	}
	return false
}

// MTUChanged reports whether a link that an earlier plan knew has another MTU.
func (w Wanted) MTUChanged(earlier Wanted) bool {
	for change := range w.f.env.KernelLinks.Changes(earlier.state, w.state) {
		// A label may name a link that the plan has yet to make.
		known := change.HasOld || w.f.env.Link(earlier.state, change.New.Name).Exists
		if known && change.HasNew && change.Old.MTU != change.New.MTU {
			return true
		}
	}
	return false
}

// Hops returns what the label table does with a label, whoever put it there, or nil.
func (w Wanted) Hops(label uint32) []dataplane.LabelHop {
	const ipv4ExplicitNull, ipv6ExplicitNull = 0, 2
	if label == ipv4ExplicitNull || label == ipv6ExplicitNull {
		return w.f.popHere
	}
	if foreign, ok := w.f.env.ForeignLabels.Get(w.state, label); ok {
		return foreign.Hops
	}
	ours, _ := w.state.Wanted().Get(dataplane.LabelKey(label)).(dataplane.Label)
	return ours.Hops
}

// ChangedLabels iterates over the labels that differ from an earlier plan's, some of them
// twice. Against the zero Wanted, those are all labels.
func (w Wanted) ChangedLabels(earlier Wanted) iter.Seq[uint32] {
	before := earlier.state
	if before == nil {
		before = w.f.env.Planner.Empty(nil)
	}
	return func(yield func(uint32) bool) {
		for change := range dataplane.Diff(before.Wanted(), w.state.Wanted()) {
			if label, ok := change.Key.Label(); ok && !yield(label) {
				return
			}
		}
		for change := range w.f.env.ForeignLabels.Changes(before, w.state) {
			if !yield(cmp.Or(change.New.In, change.Old.In)) {
				return
			}
		}
	}
}

// VRF returns the VRF that a link is, or is a port of. That of the main table has no name.
func (w Wanted) VRF(link string) network.VRF {
	device, _ := w.Link(link)
	if device.Master != "" {
		device, _ = w.Link(device.Master)
	}
	if device.Kind != dataplane.VRF {
		return network.VRF{Table: dataplane.MainTable}
	}
	return network.VRF{Name: device.Name, Table: device.Table}
}

// IsPrefixSID reports whether a label leads to a prefix of the main table.
func (w Wanted) IsPrefixSID(in uint32) bool {
	label, _ := w.f.env.Label(w.state, in)
	return label.Prefix.IsValid()
}

// Reaches reports whether a packet that is popped here would get to an address by a route
// of the main table. The default route does not count: it often leads out of the core.
func (w Wanted) Reaches(addr netip.Addr) bool {
	if w.IsOwn(network.VRF{Table: dataplane.MainTable}, addr) {
		return true
	}
	_, live := w.f.env.ResolveLive(w.state, dataplane.MainTable, network.Host(addr))
	return live && (addr.Is4() || w.f.env.IPv6Forwarding.Get(w.state))
}

// IsOwn reports whether this node has an address in a VRF.
func (w Wanted) IsOwn(vrf network.VRF, addr netip.Addr) bool {
	for row := range w.f.env.KernelAddressesByIP.Scan(w.state, plan.AddrKey(addr)) {
		if w.VRF(row.Value.Link) == vrf {
			return true
		}
	}
	return false
}

// Addresses iterates over the global addresses in a VRF, best first as the source of an answer
// to a packet for dst that came in by port. Some come twice.
//
// The main table begins with lo, whose addresses other routers have a route to, so that their
// rp_filter passes the answer. A VRF begins with the port by which the packet would have left.
func (w Wanted) Addresses(vrf network.VRF, port string, dst netip.Addr) iter.Seq[netip.Addr] {
	return func(yield func(netip.Addr) bool) {
		for link := range w.sourceLinks(vrf, port, dst) {
			if w.VRF(link) != vrf {
				continue
			}
			for row := range w.f.env.KernelAddresses.Scan(w.state, plan.NameKey(link)) {
				if addr := row.Value.Prefix.Addr(); addr.IsGlobalUnicast() && !row.Value.Duplicate && !yield(addr) {
					return
				}
			}
		}
	}
}

func (w Wanted) sourceLinks(vrf network.VRF, port string, dst netip.Addr) iter.Seq[string] {
	env := w.f.env
	return func(yield func(string) bool) {
		if vrf.Name == "" {
			if yield(network.Loopback) && yield(port) {
				env.LabelPorts.Values(w.state)(yield)
			}
			return
		}
		route, _ := env.Lookup(w.state, vrf.Table, network.Host(dst))
		if len(route.Hops) > 0 && !yield(route.Hops[0].Link) {
			return
		}
		for link := range env.KernelLinks.Values(w.state) {
			if (link.Name == vrf.Name || link.Master == vrf.Name) && !yield(link.Name) {
				return
			}
		}
	}
}
