package srmpls

import (
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

func lastHop(behavior string) network.LastHop {
	switch behavior {
	case "no-php":
		return network.NoPHP
	case "explicit-null":
		return network.ExplicitNull
	}
	return network.PHP
}

// exportToIGP hands a connected prefix SID to the IGP.
func (f *Feature) exportToIGP(v *plan.View, b binding) {
	if f.env.WithIGP && b.kind == connected {
		f.env.ConnectedSIDs.Put(v, b.label, f.connectedSID(v, b))
	}
}

// checkIGPBlock refuses a request for a label that FRR may take for an adjacency.
func (f *Feature) checkIGPBlock(v *plan.View, request plan.Row[network.Label]) {
	if in := request.Value.In; f.env.WithIGP && !request.Value.Prefix.IsValid() {
		if block := f.env.IGPBlock.Get(v); block.Given && block.Contains(in) {
			v.RefuseAt(v.PathOf(request.Owner), tree.TagInvalidValue,
				"label %d lies in the part of the SRLB that IS-IS takes adjacency SIDs from (%s); "+
					"choose one outside it", in, network.Blocks{block.Span})
		}
	}
}
