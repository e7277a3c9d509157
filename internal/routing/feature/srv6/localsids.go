package srv6

import (
	"iter"
	"net/netip"
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/yang/schema"
)

type localSIDsState struct {
	Counters func() countersState `yang:"counters"`
	SIDs     tree.Source          `yang:"local-sid"`
}

// A countersState has cnt-1 in a SID, and cnt-3 beside the list.
type countersState struct {
	In *packetCounts `yang:"cnt-1|cnt-3"`
}

type packetCounts struct {
	Packets uint64 `yang:"in-pkts"`
	Octets  uint64 `yang:"in-octets"`
}

func (f *Feature) localSIDs(s feature.Snapshot) localSIDsState {
	entries := func(only schema.Value) iter.Seq[*tree.Node] {
		addresses := f.addresses(s.Plan)
		if !only.IsZero() {
			addresses = slices.Values([]netip.Addr{only.Prefix().Addr()})
		}
		return func(yield func(*tree.Node) bool) {
			for addr := range addresses {
				if requests := f.requests(s.Plan, addr); len(requests) > 0 && !yield(f.localSID(s, requests)) {
					return
				}
			}
		}
	}
	return localSIDsState{
		Counters: func() countersState { return f.unmatched(s) },
		SIDs:     feature.Rows{List: f.n.localSID.list, Entries: entries},
	}
}

// unmatched counts the packets that were addressed as if to a SID, and found none.
func (f *Feature) unmatched(s feature.Snapshot) countersState {
	keys := f.domainFilters(s.Plan, dropsNotASID)
	for locator := range f.env.Locators.Values(s.Plan) {
		if locator.BlockBits == 0 && locator.Reason == "" {
			keys = append(keys, dataplane.RouteKey(0, locator.Prefix, 0))
		}
	}
	total, ok := sum(s, keys)
	if !ok {
		return countersState{}
	}
	// The discard route counts a packet with no segment left as an error.
	return countersState{&packetCounts{total.Packets + total.Errors, total.Bytes}}
}

// addresses iterates in order over every address that has a request.
func (f *Feature) addresses(state *plan.State) iter.Seq[netip.Addr] {
	return func(yield func(netip.Addr) bool) {
		var last netip.Addr
		emit := func(sid network.SID) bool {
			repeated := sid.Prefix.Addr() == last
			last = sid.Prefix.Addr()
			return repeated || yield(last)
		}
		next, stop := iter.Pull(f.env.DynamicSIDs.Values(state))
		defer stop()
		dynamic, more := next()
		for configured := range f.env.SIDs.Values(state) {
			for ; more && dynamic.Prefix.Addr().Less(configured.Prefix.Addr()); dynamic, more = next() {
				if !emit(dynamic) {
					return
				}
			}
			if !emit(configured) {
				return
			}
		}
		for more && emit(dynamic) {
			dynamic, more = next()
		}
	}
}

type localSIDState struct {
	SID         netip.Prefix         `yang:"sid"`
	Locator     schema.Value         `yang:"locator"`
	Reserved    bool                 `yang:"is-reserved"`
	Behavior    schema.Value         `yang:"end-behavior-type"`
	Allocation  string               `yang:"alloc-type"`
	Reason      string               `yang:"srconfd-srv6:reason"`
	Owners      []ownerState         `yang:"owner"`
	Installed   bool                 `yang:"forwarding/is-installed"`
	NextHopType string               `yang:"forwarding/next-hop-type"`
	Paths       func() pathsState    `yang:"forwarding/paths"`
	Counters    func() countersState `yang:"counters"`
}

type ownerState struct {
	Type     schema.Value `yang:"type"`
	Instance string       `yang:"instance"`
	Winner   bool         `yang:"is-winner"`
}

func (f *Feature) localSID(s feature.Snapshot, requests []request) *tree.Node {
	holder := &requests[0]
	state := localSIDState{
		SID:        holder.Prefix,
		Behavior:   f.behaviorValue(holder.SID),
		Allocation: "Explicit",
		Reason:     whyNot(s, requests),
	}
	if holder.dynamic {
		state.Allocation = "Dynamic"
	}
	if state.Reason == "" && !holder.Foreign {
		state.Reason = f.whyDropped(s, holder.SID)
		state.Counters = func() countersState { return handled(s, holder.Entries) }
	}
	if locator, ok := f.env.LocatorOf(s.Plan, holder.Prefix.Addr()); ok {
		state.Locator = schema.StringValue(locator.Name)
		state.Reserved = locator.Prefix == holder.Prefix
	}
	for i, r := range slices.Backward(requests) { // of two with one key, the winner stays
		state.Owners = append(state.Owners, ownerState{f.n.owners[r.Owner], r.Instance, i == 0})
	}
	state.Installed = state.Reason == "" || holder.Foreign
	if state.Installed && len(holder.Paths) > 0 {
		state.NextHopType = nextHopType(holder.Paths[0])
		state.Paths = func() pathsState { return f.pathsState(holder.Paths) }
	}
	return f.n.localSID.state.Encode(state)
}

// handled counts the packets that a SID's entries have taken.
func handled(s feature.Snapshot, entries []dataplane.Entry) countersState {
	total, ok := sum(s, counting(entries))
	if !ok {
		return countersState{}
	}
	return countersState{&packetCounts{total.Packets, total.Bytes}}
}

// behaviorValue is absent for another program's action that the model has no name for.
func (f *Feature) behaviorValue(sid network.SID) schema.Value {
	if identity := f.env.Schema.Module(typesModule).Identity(sid.Behavior); identity != nil {
		return identity.Value()
	}
	return schema.Value{}
}

// counting returns the keys of the entries that count a SID's packets.
func counting(entries []dataplane.Entry) (keys []dataplane.Key) {
	for _, entry := range entries {
		var counts bool
		switch entry := entry.(type) {
		case dataplane.Filter:
			counts = entry.Count && entry.Verdict != dataplane.Drop
		case dataplane.Route:
			counts = slices.ContainsFunc(entry.Hops, func(hop dataplane.Hop) bool {
				action, _ := hop.Encap.(dataplane.Seg6Local)
				return action.Count
			})
		}
		if counts {
			keys = append(keys, entry.Key())
		}
	}
	return keys
}

func nextHopType(p network.SIDPath) string {
	switch {
	case p.Frames:
		return "l2"
	case len(p.Labels) > 0:
		return "mpls"
	case p.Via.Is4():
		return "ipv4"
	}
	return "ipv6"
}

type pathsState struct {
	Paths []pathState `yang:"path"`
}

type pathState struct {
	Index  uint8    `yang:"path-index"`
	L2Link string   `yang:"l2/interface"`
	L3     *l3State `yang:"l3"`
	// These lists are keyed by their values, so a segment that repeats shows once.
	SIDs   []outSID   `yang:"out-sid"`
	Labels []outLabel `yang:"out-label"`
}

type l3State struct {
	Link        string     `yang:"interface"`
	NextHop     netip.Addr `yang:"next-hop"`
	Weight      uint32     `yang:"weight"`
	Role        string     `yang:"role"`
	BackupIndex *uint8     `yang:"backup-path-index"`
}

type outSID struct {
	SID netip.Prefix `yang:"sid"`
}

type outLabel struct {
	Label schema.Value `yang:"label"`
}

func (f *Feature) pathsState(paths []network.SIDPath) (state pathsState) {
	for _, p := range paths {
		state.Paths = append(state.Paths, f.pathState(p))
	}
	return state
}

func (f *Feature) pathState(p network.SIDPath) pathState {
	state := pathState{Index: p.Index}
	if p.Frames {
		state.L2Link = p.Link
		return state
	}
	state.L3 = &l3State{Link: p.Link, NextHop: p.Via, Weight: max(p.Weight, 1), Role: role(p)}
	if p.Protected {
		state.L3.BackupIndex = new(p.ProtectedBy)
	}
	for _, segment := range p.Segments {
		state.SIDs = append(state.SIDs, outSID{network.Host(segment)})
	}
	for _, label := range p.Labels {
		if value := feature.LabelValue(f.n.localSID.outLabel, label); !value.IsZero() {
			state.Labels = append(state.Labels, outLabel{value})
		}
	}
	return state
}

func role(p network.SIDPath) string {
	switch {
	case p.Primary && p.Backup:
		return "PRIMARY_AND_BACKUP"
	case p.Backup:
		return "BACKUP"
	}
	return "PRIMARY"
}
