package srv6

import (
	"net/netip"
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/yang/schema"
)

type statusEvent struct {
	Status  string  `yang:"operational-status"`
	Locator *string `yang:"locator"`
}

type collisionEvent struct {
	SID       netip.Prefix `yang:"sid"`
	Existing  schema.Value `yang:"existing/end-behavior-type"`
	Requested schema.Value `yang:"requested/end-behavior-type"`
}

// Events implements [feature.Notifier].
func (f *Feature) Events(before, after feature.Snapshot) []*tree.Node {
	return append(f.locatorEvents(before, after), f.collisionEvents(before.Plan, after.Plan)...)
}

// locatorEvents tells of each locator that came up or went down. One that does
// not exist counts as down.
func (f *Feature) locatorEvents(before, after feature.Snapshot) (events []*tree.Node) {
	var names []string
	for change := range f.env.Locators.Changes(before.Plan, after.Plan) {
		names = append(names, change.Old.Name, change.New.Name)
	}
	for key := range after.Status.Changed(before.Status) {
		if table, dst, _, ok := key.Route(); ok && table == dataplane.MainTable {
			for row := range f.env.LocatorsByPrefix.Rows(after.Plan, table, dst) {
				names = append(names, row.Value.Name)
			}
		}
	}
	slices.Sort(names)
	isUp := func(s feature.Snapshot, name string) bool {
		reason, exists := f.locatorDown(s, name)
		return exists && reason == ""
	}
	for _, name := range slices.Compact(names) {
		if up := isUp(after, name); up != isUp(before, name) {
			events = append(events, f.n.statusEvent.Encode(statusEvent{status(up), new(name)}))
		}
	}
	return events
}

// collisionEvents tells of each address that has come to have conflicting requests.
// Configured conflicts are refused, so one of the two is always dynamic.
func (f *Feature) collisionEvents(before, after *plan.State) (events []*tree.Node) {
	if f.env.DynamicSIDs.Len(after) == 0 {
		return nil
	}
	told := map[netip.Addr]bool{}
	for _, table := range []*plan.Table[netip.Addr, network.SID]{f.env.DynamicSIDs, f.env.SIDs} {
		for change := range table.Changes(before, after) {
			requested := change.New
			if change.HasOld || told[requested.Prefix.Addr()] {
				continue
			}
			requests := f.requests(after, requested.Prefix.Addr())
			i := slices.IndexFunc(requests, func(r request) bool {
				return r.Owner != requested.Owner || r.Instance != requested.Instance
			})
			if i >= 0 {
				told[requested.Prefix.Addr()] = true
				events = append(events, f.collisionEvent(requests[i].SID, requested))
			}
		}
	}
	return events
}

func (f *Feature) collisionEvent(existing, requested network.SID) *tree.Node {
	return f.n.collisionEvent.Encode(collisionEvent{
		SID: requested.Prefix, Existing: f.behaviorValue(existing), Requested: f.behaviorValue(requested),
	})
}
