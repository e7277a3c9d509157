package router

import (
	"errors"
	"sync/atomic"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/yang/schema"
)

// maxNamedRepairs bounds the entries that one notification lists.
const maxNamedRepairs = 20

type repairNodes struct{ notification, count, entry, contested *schema.Node }

func resolveRepairNodes(s *schema.Schema) repairNodes {
	n := feature.Node(s.Root(), "srconfd-system:forwarding-repaired")
	return repairNodes{n, feature.Node(n, "count"), feature.Node(n, "entry"), feature.Node(n, "contested")}
}

// reportRepairs logs and notifies what another program did to our entries.
func (r *Router) reportRepairs(repairs []dataplane.Repair) {
	if len(repairs) == 0 {
		return
	}
	var (
		repaired  int64
		contested bool
		entries   []schema.Value
	)
	for i, repair := range repairs {
		_, taken := errors.AsType[*dataplane.OwnerError](repair.Err)
		_, slowed := errors.AsType[*dataplane.WaitError](repair.Err)
		contested = contested || taken || slowed
		if repair.Err == nil {
			repaired++
		}
		if i >= maxNamedRepairs {
			continue
		}
		entries = append(entries, schema.StringValue(repair.Entry.String()))
		if repair.Err == nil {
			r.opts.Log.Warn("repaired forwarding that another program changed", "entry", repair.Entry.String())
		} else {
			r.opts.Log.Error("another program changed forwarding, and it is not repaired yet",
				"entry", repair.Entry.String(), "reason", repair.Err)
		}
	}
	r.counters.repairs.Add(repaired)
	// Published first, so that a subscriber who then reads state sees the repair.
	r.publish()
	r.opts.Notify(feature.Build(r.repaired.notification, func(b *tree.Builder) {
		b.Set(r.repaired.count, schema.IntValue(repaired))
		b.SetLeafList(r.repaired.entry, entries)
		b.Set(r.repaired.contested, schema.BoolValue(contested))
	}))
}

type counters struct{ units, repairs atomic.Int64 }

// Stats are a router's totals since it started.
type Stats struct {
	// Units counts the runs of planning rules.
	Units   int64
	Repairs int64
}

// Stats returns the totals. It is safe for concurrent use.
func (r *Router) Stats() Stats {
	return Stats{Units: r.counters.units.Load(), Repairs: r.counters.repairs.Load()}
}
