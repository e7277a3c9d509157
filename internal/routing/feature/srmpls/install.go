package srmpls

import (
	"fmt"
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// install settles the claims on one label, and wants it for the one that holds.
func (f *Feature) install(v *plan.View, claims []plan.Row[network.Label]) {
	firstOf := func(mapped bool) int {
		return slices.IndexFunc(claims, func(claim plan.Row[network.Label]) bool {
			return claim.Value.Mapped == mapped
		})
	}
	label := claims[max(0, firstOf(false))].Value
	for i, rival := range claims {
		// Mappings yield to any other claim, but must still agree among themselves.
		if first := firstOf(rival.Value.Mapped); first != i {
			v.RefuseAt(v.PathOf(rival.Owner), tree.TagInvalidValue,
				"label %d%s collides with %s%s; give one of the two another SID",
				label.In, purpose(rival.Value), v.PathOf(claims[first].Owner), purpose(claims[first].Value))
		}
	}
	f.checkIGPBlock(v, claims[0])
	if len(label.Hops) == 0 || f.env.LeftToFRR(v, label) {
		return
	}
	if f.env.Want(v, dataplane.Label{In: label.In, Hops: label.Hops}) == "" && label.Push {
		f.push(v, label)
	}
}

func purpose(label network.Label) string {
	if !label.Prefix.IsValid() {
		return ""
	}
	return fmt.Sprintf(" (for %s)", label.Prefix)
}
