package srmpls

import (
	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/yang/schema"
)

// readableLabels is how deep Linux looks into a stack when it chooses among
// several next hops (MAX_MP_SELECT_LABELS in net/mpls/af_mpls.c).
const readableLabels = 4

func (f *Feature) capabilities(b *tree.Builder) {
	n := &f.n.capabilities
	has := func(needed dataplane.Feature) bool { return f.env.Capabilities.Require(needed) == nil }
	addPlane := func(plane schema.Value) {
		b.Add(feature.Build(n.planes, func(b *tree.Builder) { b.Set(n.plane, plane) }))
	}
	var push, readable uint8
	if has(dataplane.FeatureMPLS) {
		addPlane(n.mpls)
		readable = readableLabels
	}
	if has(dataplane.FeatureMPLSPush) {
		push = dataplane.MaxLabelStack
	}
	if has(dataplane.ActionFeature(dataplane.End, 0)) {
		addPlane(n.srv6)
	}
	b.Set(n.pushLimit, feature.Number(push))
	b.Set(n.readable, feature.Number(readable))
}
