package srv6

import (
	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/yang/schema"
)

func (f *Feature) capabilities(b *tree.Builder) {
	kernel := f.env.Capabilities
	able := func(features ...dataplane.Feature) bool { return kernel.Require(features...) == nil }
	report := func(list string, identity schema.Value, supported bool) {
		node := feature.Node(f.n.capabilities, list)
		b.Add(feature.Build(node, func(b *tree.Builder) {
			b.SetKey(tree.KeyOf(identity))
			b.Set(feature.Node(node, "supported"), schema.BoolValue(supported))
		}))
	}
	for identity, behavior := range f.behaviors {
		report("end-behavior", identity, behavior.unsupported(kernel) == "")
	}
	mode, filters, frames := dataplane.ModeFeature, able(dataplane.FeatureFilter), able(dataplane.FeatureFrameEncap)
	for list, items := range map[string]map[string]bool{
		"transit-behavior": {
			"T": true, "T.Insert": able(mode(dataplane.ModeInline)), "T.Insert.Red": false,
			"T.Encaps": able(mode(dataplane.ModeEncap)), "T.Encaps.Red": able(mode(dataplane.ModeEncapRed)),
			"T.Encaps.L2": frames, "T.Encaps.L2.Red": frames,
		},
		"security-rule": {"SEC-1": filters, "SEC-2": filters, "SEC-3": filters},
		"counters": {
			"CNT-1": able(dataplane.FeatureCounters), "CNT-2": false, "CNT-3": able(dataplane.FeatureCounters),
		},
	} {
		for name, supported := range items {
			report(list, feature.Identity(f.env.Schema, typesModule, name), supported)
		}
	}

	limits := feature.Node(f.n.capabilities, "signaled-parameters")
	b.Add(feature.Build(limits, func(b *tree.Builder) {
		limit := func(name string, most uint8, needs dataplane.Feature) {
			if !able(needs) {
				most = 0
			}
			b.Set(feature.Node(limits, name), feature.Number(most))
		}
		limit("max-sl", dataplane.MaxSegments, dataplane.ActionFeature(dataplane.End, 0))
		limit("max-end-pop-srh", dataplane.MaxSegments, dataplane.ActionFeature(dataplane.End, dataplane.PSP))
		limit("max-t_insert", dataplane.MaxSegments-1, mode(dataplane.ModeInline))
		limit("max-t_encap", dataplane.MaxSegments, mode(dataplane.ModeEncap))
		limit("max-end_d", dataplane.MaxSegments, dataplane.ActionFeature(dataplane.EndDT6, 0))
	}))
}
