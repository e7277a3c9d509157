package router

import (
	"errors"
	"sync/atomic"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/bind"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/yang/schema"
)

// maxNamedRepairs bounds the entries that one notification lists.
const maxNamedRepairs = 20

type repairEvent struct {
	Count     int64    `yang:"count"`
	Entries   []string `yang:"entry"`
	Contested bool     `yang:"contested"`
}

func bindRepairEvent(s *schema.Schema) *bind.Binding[repairEvent] {
	return bind.Must[repairEvent](feature.Node(s.Root(), "srconfd-system:forwarding-repaired"))
}

// reportRepairs logs and notifies what another program did to our entries.
func (r *Router) reportRepairs(repairs []dataplane.Repair) {
	if len(repairs) == 0 {
		return
	}
	var event repairEvent
	for i, repair := range repairs {
		_, taken := errors.AsType[*dataplane.OwnerError](repair.Err)
		_, slowed := errors.AsType[*dataplane.WaitError](repair.Err)
		event.Contested = event.Contested || taken || slowed
		if repair.Err == nil {
			event.Count++
		}
		if i >= maxNamedRepairs {
			continue
		}
		event.Entries = append(event.Entries, repair.Entry.String())
		if repair.Err == nil {
			r.opts.Log.Warn("repaired forwarding that another program changed", "entry", repair.Entry.String())
		} else {
			r.opts.Log.Error("another program changed forwarding, and it is not repaired yet",
				"entry", repair.Entry.String(), "reason", repair.Err)
		}
	}
	r.counters.repairs.Add(event.Count)
	// Published first, so that a subscriber who then reads state sees the repair.
	r.publish()
	r.opts.Notify(r.repaired.Encode(event))
}

type totals struct{ units, repairs atomic.Int64 }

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
