package srmpls

import (
	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/yang/schema"
)

// readableLabels is how deep Linux looks into a stack when it chooses among
// several next hops (MAX_MP_SELECT_LABELS in net/mpls/af_mpls.c).
const readableLabels = 4

type capabilitiesState struct {
	Planes        []transportPlane `yang:"transport-planes"`
	PushLimit     uint8            `yang:"segment-stack-push-limit"`
	ReadableDepth uint8            `yang:"readable-label-stack-depth"`
}

type transportPlane struct {
	Name schema.Value `yang:"transport-plane"`
}

func (f *Feature) capabilities() (c capabilitiesState) {
	has := func(needed dataplane.Feature) bool { return f.env.Capabilities.Require(needed) == nil }
	if has(dataplane.FeatureMPLS) {
		c.Planes = append(c.Planes, transportPlane{f.n.mplsPlane})
		c.ReadableDepth = readableLabels
	}
	if has(dataplane.FeatureMPLSPush) {
		c.PushLimit = dataplane.MaxLabelStack
	}
	if has(dataplane.ActionFeature(dataplane.End, 0)) {
		c.Planes = append(c.Planes, transportPlane{f.n.srv6Plane})
	}
	return c
}
