// Package siddb is RFC 9020's SID database, to which several features add rows,
// and its notifications of SIDs that conflict.
package siddb

import (
	"cmp"
	"iter"
	"net/netip"
	"slices"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/bind"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/yang/schema"
)

// A Row is one row of RFC 9020's sid-db.
type Row struct {
	// Target is a prefix, or names an adjacency.
	Target string
	// SID is an index or, for a Local row, a label.
	SID    uint32
	Source netip.Addr
	// Protocol names a control-plane-protocol entry.
	Protocol  string
	Algorithm uint8
	// Mapped marks a mapping server's binding, and Local one outside the SRGB.
	Mapped, Local bool
	// Reason says why its label is not in the kernel.
	Reason string
}

// A DB shows rows as the sid-db.
type DB struct {
	table *bind.Binding[tableState]
	row   *bind.Binding[rowState]
}

type tableState struct {
	Rows tree.Source `yang:"sid"`
}

type rowState struct {
	Target      string     `yang:"target"`
	SID         uint32     `yang:"sid"`
	Source      netip.Addr `yang:"source"`
	Protocol    string     `yang:"source-protocol"`
	BindingType string     `yang:"binding-type"`
	Algorithm   uint8      `yang:"algorithm"`
	Used        bool       `yang:"used"`
	Scope       string     `yang:"scope"`
	Reason      string     `yang:"srconfd-sr-mpls:reason"`
}

// New resolves the nodes of the sid-db.
func New(s *schema.Schema) *DB {
	container := feature.Node(s.Root(),
		"ietf-routing:routing/ietf-segment-routing:segment-routing/ietf-segment-routing-mpls:sr-mpls/sid-db")
	return &DB{bind.Must[tableState](container), bind.Must[rowState](feature.Node(container, "sid"))}
}

// State returns a root with one feature's rows. rows iterates, in the order of
// their targets, over those of one target, or over all if that is "". Of rows
// that differ in no key leaf, the first counts.
func (db *DB) State(rows func(target string) iter.Seq[Row]) *tree.Node {
	entries := func(target schema.Value) iter.Seq[*tree.Node] { return db.inKeyOrder(rows(target.String())) }
	return feature.LazyState(db.table, func() tableState {
		return tableState{feature.Rows{List: db.row.Schema(), Entries: entries}}
	})
}

// inKeyOrder holds only one target's rows at a time, since there may be a million.
func (db *DB) inKeyOrder(rows iter.Seq[Row]) iter.Seq[*tree.Node] {
	return func(yield func(*tree.Node) bool) {
		var (
			target string
			group  []*tree.Node
		)
		flush := func() bool {
			slices.SortStableFunc(group, func(a, b *tree.Node) int { return cmp.Compare(a.Key(), b.Key()) })
			for _, entry := range slices.CompactFunc(group, func(a, b *tree.Node) bool { return a.Key() == b.Key() }) {
				if !yield(entry) {
					return false
				}
			}
			group = group[:0]
			return true
		}
		for row := range rows {
			if row.Target != target && !flush() {
				return
			}
			target, group = row.Target, append(group, db.entry(row))
		}
		flush()
	}
}

func (db *DB) entry(row Row) *tree.Node {
	bindingType, scope := "prefix-sid", "global" // RFC 9020 has no type for an adjacency
	if row.Mapped {
		bindingType = "binding-tlv"
	}
	if row.Local {
		scope = "local"
	}
	return db.row.Encode(rowState{
		Target: row.Target, SID: row.SID, Source: row.Source, Protocol: row.Protocol, BindingType: bindingType,
		Algorithm: row.Algorithm, Used: row.Reason == "", Scope: scope, Reason: row.Reason,
	})
}
