package plan

import (
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// Forecast adds a rule that refuses a change to a list whose entries would
// overflow a table, before the rows have taken any memory. It must precede the
// rule that writes them. rows says how many an entry is to write.
func Forecast[K, V any](p *Planner, table *Table[K, V], list *schema.Node, rows func(entry *tree.Node) int) {
	p.add(nameOf(rows), &forecastRule{entryRule: entryRule{route: routeTo(list)}, table: table.id, rows: rows})
}

// A forecastRule has no lasting units. It runs only to refuse, for the entry that adds the most.
type forecastRule struct {
	entryRule
	table tableID
	rows  func(*tree.Node) int
}

func (r *forecastRule) changed(before, after *State, yield func(string, *tree.Node, *tree.Node)) {
	var (
		growth, most int64
		culprit      string
		entry        *tree.Node
	)
	rows := func(entry *tree.Node) int64 {
		if entry == nil {
			return 0
		}
		return int64(r.rows(entry))
	}
	r.entryRule.changed(before, after, func(unit string, old, fresh *tree.Node) {
		more := rows(fresh) - rows(old)
		growth += more
		if more > most {
			most, culprit, entry = more, unit, fresh
		}
	})
	if growth > 0 && int64(after.table(r.table).items.Len())+growth > maxRows {
		yield(culprit, nil, entry)
	}
}

func (*forecastRule) units(*State, func(string)) {}

func (r *forecastRule) run(v *View, entry *tree.Node) {
	if entry != nil && !v.pass.forced {
		v.pass.overflow(v.state.table(r.table), v.unit)
	}
}
