package bgp

import (
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
)

// Events implements [feature.Notifier]. A conflict is told once, when it begins.
func (f *Feature) Events(before, after feature.Snapshot) (events []*tree.Node) {
	for c := range f.bindings.Changes(before.Plan, after.Plan) {
		if c.New.conflictText != "" && c.New.conflict != c.Old.conflict {
			events = append(events, f.n.conflicts.Event(c.New.conflict))
		}
	}
	return events
}
