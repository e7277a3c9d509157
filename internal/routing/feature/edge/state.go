package edge

import (
	"net/netip"
	"time"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/headend"
)

type pathMTUsState struct {
	Paths  []pathState `yang:"path"`
	Reason string      `yang:"reason"`
}

type pathState struct {
	Segments string     `yang:"segments"`
	MTU      uint32     `yang:"mtu"`
	Reporter netip.Addr `yang:"reported-by"`
	Expires  time.Time  `yang:"expires"`
}

// State implements [feature.Feature].
func (f *Feature) State(s feature.Snapshot) *tree.Node {
	fault, paths := f.env.HeadEnd.PathMTUFault.Get(s.Plan), f.env.HeadEnd.PathMTUs
	if fault == "" && paths.Len(s.Plan) == 0 {
		return nil
	}
	return feature.LazyState(f.n.pathMTUs, func() pathMTUsState {
		state := pathMTUsState{Reason: fault}
		for path := range paths.Values(s.Plan) {
			segments := headend.JoinSIDs(path.Segments)
			state.Paths = append(state.Paths, pathState{segments, path.MTU, path.Reporter, path.Expires})
		}
		return state
	})
}
