package policy

import (
	"cmp"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/yang/schema"
)

// Events implements [feature.Notifier]. A policy that does not exist counts as down.
func (f *Feature) Events(before, after feature.Snapshot) (events []*tree.Node) {
	told := map[string]bool{}
	for change := range f.statuses.Changes(before.Plan, after.Plan) {
		// A name that passes between a learned policy and a configured one is two changes.
		name := cmp.Or(change.New.name, change.Old.name)
		old, _ := f.statuses.Get(before.Plan, name)
		current, exists := f.statuses.Get(after.Plan, name)
		was, wasUp := old.active()
		now, isUp := current.active()
		if told[name] || wasUp == isUp && was.is(now) {
			continue
		}
		told[name] = true
		n := &f.n.event
		events = append(events, feature.Build(n.notification, func(b *tree.Builder) {
			b.Set(n.policy, schema.StringValue(name))
			n.status.fill(b, current)
			if !exists {
				b.Set(n.status.reason, schema.StringValue("the policy no longer exists"))
			}
		}))
	}
	return events
}
