// Package siddb is RFC 9020's SID database, to which several features add rows,
// and its notifications of SIDs that conflict.
package siddb

import (
	"cmp"
	"iter"
	"net/netip"
	"slices"

	"github.com/srconfd/srconfd/datastore/tree"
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
	list, target, sid, source, protocol, bindingType *schema.Node
	algorithm, used, scope, reason                   *schema.Node
}

// New resolves the nodes of the sid-db.
func New(s *schema.Schema) *DB {
	at := feature.Node
	list := at(s.Root(),
		"ietf-routing:routing/ietf-segment-routing:segment-routing/ietf-segment-routing-mpls:sr-mpls/sid-db/sid")
	return &DB{
		list: list, target: at(list, "target"), sid: at(list, "sid"), source: at(list, "source"),
		protocol: at(list, "source-protocol"), bindingType: at(list, "binding-type"), algorithm: at(list, "algorithm"),
		used: at(list, "used"), scope: at(list, "scope"), reason: at(list, "srconfd-sr-mpls:reason"),
	}
}

// State returns a root with one feature's rows. rows iterates, in the order of
// their targets, over those of one target, or over all if that is "". Of rows
// that differ in no key leaf, the first counts.
func (db *DB) State(rows func(target string) iter.Seq[Row]) *tree.Node {
	return feature.StateAt(db.list.Parent(), func(b *tree.Builder) {
		b.SetSource(db.list, feature.Rows{List: db.list, Entries: func(target schema.Value) iter.Seq[*tree.Node] {
			return db.inKeyOrder(rows(target.String()))
		}})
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
	b := tree.Build(db.list)
	b.Set(db.target, schema.StringValue(row.Target))
	b.Set(db.sid, feature.Number(row.SID))
	b.Set(db.source, schema.AddrValue(row.Source))
	b.Set(db.protocol, schema.StringValue(row.Protocol))
	b.Set(db.bindingType, schema.EnumValue(bindingType))
	b.Set(db.algorithm, feature.Number(row.Algorithm))
	b.Set(db.used, schema.BoolValue(row.Reason == ""))
	b.Set(db.scope, schema.EnumValue(scope))
	b.Set(db.reason, feature.Text(row.Reason))
	return b.Node()
}
