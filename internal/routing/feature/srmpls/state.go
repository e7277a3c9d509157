package srmpls

import (
	"cmp"
	"fmt"
	"iter"
	"slices"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/internal/routing/siddb"
	"github.com/srconfd/srconfd/yang/schema"
)

// State implements [feature.Feature].
func (f *Feature) State(s feature.Snapshot) *tree.Node {
	sids := f.sidDB.State(func(target string) iter.Seq[siddb.Row] { return f.sids(s, target) })
	return tree.Union(sids, feature.StateAt(f.n.srMPLS, func(b *tree.Builder) {
		b.SetSource(f.n.labelBlocks.list, feature.Keyless(f.labelBlocks(s)))
		b.Add(feature.Lazy(f.n.capabilities.container, f.capabilities))
		static := f.n.static.list
		b.Add(feature.Lazy(static.Parent(), func(b *tree.Builder) {
			configured := feature.Configured(s.Plan.Config(), static.Parent()).List(static)
			b.SetList(static, feature.Annotate(configured, func(b *tree.Builder, entry *tree.Node) {
				label := feature.Uint32(entry.Leaf(f.n.static.label))
				unused, _ := f.unusedPaths.Get(s.Plan, label)
				f.n.static.state.SetPartly(b, f.env.WhyNotLabel(s, label), unused)
			}))
		}))
	}))
}

func (f *Feature) labelBlocks(s feature.Snapshot) iter.Seq[*tree.Node] {
	return func(yield func(*tree.Node) bool) {
		srgb := f.env.SRGB.Get(s.Plan)
		n, taken := &f.n.labelBlocks, f.takenLabels(s.Plan)
		for i, span := range slices.Concat(srgb, f.env.SRLB.Get(s.Plan)) {
			from, _ := slices.BinarySearch(taken, span.Low)
			to, _ := slices.BinarySearch(taken, span.High+1)
			size, used, scope := uint64(span.High-span.Low+1), uint64(to-from), "global"
			if i >= len(srgb) {
				scope = "local"
			}
			b := tree.Build(n.list)
			b.Set(n.lower, feature.Number(span.Low))
			b.Set(n.upper, feature.Number(span.High))
			b.Set(n.size, feature.Number(size))
			b.Set(n.free, feature.Number(size-used))
			b.Set(n.used, feature.Number(used))
			b.Set(n.scope, schema.EnumValue(scope))
			if !yield(b.Node()) {
				return
			}
		}
	}
}

// takenLabels lists in order every label that is not free, whoever has it.
func (f *Feature) takenLabels(state *plan.State) (labels []uint32) {
	for _, table := range []*plan.Table[uint32, network.Label]{f.env.Labels, f.env.LearnedLabels, f.env.IGPLabels} {
		for label := range table.Values(state) {
			labels = append(labels, label.In)
		}
	}
	for foreign := range f.env.ForeignLabels.Values(state) {
		labels = append(labels, foreign.In)
	}
	for allocation := range state.Allocations() {
		if allocation.Pool == network.LabelPool {
			labels = append(labels, allocation.Number)
		}
	}
	slices.Sort(labels)
	return slices.Compact(labels)
}

// sids iterates over our rows of sid-db for one target, or for all.
func (f *Feature) sids(s feature.Snapshot, target string) iter.Seq[siddb.Row] {
	var prefix plan.Key
	if target != "" {
		prefix = plan.NameKey(target)
	}
	return func(yield func(siddb.Row) bool) {
		for row := range f.bindings.Scan(s.Plan, prefix) {
			if !yield(f.sid(s, row.Value)) {
				return
			}
		}
	}
}

func (f *Feature) sid(s feature.Snapshot, b binding) siddb.Row {
	index, _ := f.env.SRGB.Get(s.Plan).Index(b.label)
	row := siddb.Row{
		Target: b.prefix.String(), SID: index, Source: f.env.RouterIDOrZero(s.Plan), Protocol: network.OwnProtocol,
		Algorithm: b.algorithm, Mapped: b.kind == mapped, Reason: f.env.WhyNotLabel(s, b.label),
	}
	if row.Mapped {
		row.Reason = cmp.Or(f.overridden(s, b), row.Reason)
	}
	return row
}

// overridden says which prefix SID has displaced a mapping, if one has.
func (f *Feature) overridden(s feature.Snapshot, b binding) string {
	if winner, _ := f.bindings.Get(s.Plan, target{b.prefix, b.algorithm}); winner.kind != mapped {
		return fmt.Sprintf("%s, with label %d, overrides this mapping", feature.MappingOverridden, winner.label)
	}
	if holder, _ := f.env.ConfiguredLabel(s.Plan, b.label); !holder.Mapped {
		return fmt.Sprintf("label %d belongs to the prefix SID of %s, which overrides this mapping; "+
			"give one of them another SID", b.label, holder.Prefix)
	}
	return ""
}
