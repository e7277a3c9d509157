package srmpls

import (
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/yang/schema"
)

func lastHop(behavior schema.Value) feature.LastHop {
	switch behavior.String() {
	case "no-php":
		return feature.NoPHP
	case "explicit-null":
		return feature.ExplicitNull
	}
	return feature.PHP
}

// offer hands a connected prefix SID to the IGP.
func (f *Feature) offer(v *plan.View, b binding) {
	if f.env.WithIGP && b.kind == connected {
		f.env.ConnectedSIDs.Put(v, b.label, f.connectedSID(v, b))
	}
}

// checkIGPBlock refuses a claim on a label that FRR may take for an adjacency.
func (f *Feature) checkIGPBlock(v *plan.View, claim plan.Row[feature.Label]) {
	if in := claim.Value.In; f.env.WithIGP && !claim.Value.Prefix.IsValid() {
		if block := f.env.IGPBlock.Get(v); block.Given && block.Contains(in) {
			v.RefuseAt(v.PathOf(claim.Owner), tree.TagInvalidValue,
				"label %d lies in the part of the SRLB that IS-IS takes adjacency SIDs from (%s); "+
					"choose one outside it", in, feature.Blocks{block.Span})
		}
	}
}
