package srv6

import (
	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/yang/schema"
)

type capabilitiesState struct {
	EndBehaviors     []capability `yang:"end-behavior"`
	TransitBehaviors []capability `yang:"transit-behavior"`
	SecurityRules    []capability `yang:"security-rule"`
	Counters         []capability `yang:"counters"`
	Limits           limitsState  `yang:"signaled-parameters"`
}

type capability struct {
	Type      schema.Value `yang:"type"`
	Supported bool         `yang:"supported"`
}

type limitsState struct {
	SegmentsLeft uint8 `yang:"max-sl"`
	EndPop       uint8 `yang:"max-end-pop-srh"`
	Insert       uint8 `yang:"max-t_insert"`
	Encap        uint8 `yang:"max-t_encap"`
	EndD         uint8 `yang:"max-end_d"`
}

func (f *Feature) capabilities() capabilitiesState {
	kernel := f.env.Capabilities
	has := func(needed dataplane.Feature) bool { return kernel.Require(needed) == nil }
	named := func(name string, supported bool) capability {
		return capability{feature.Identity(f.env.Schema, typesModule, name), supported}
	}
	limit := func(most uint8, supported bool) uint8 {
		if !supported {
			return 0
		}
		return most
	}
	var (
		inserts  = has(dataplane.ModeFeature(dataplane.ModeInline))
		encaps   = has(dataplane.ModeFeature(dataplane.ModeEncap))
		reduces  = has(dataplane.ModeFeature(dataplane.ModeEncapRed))
		frames   = has(dataplane.FeatureFrameEncap)
		filters  = has(dataplane.FeatureFilter)
		counters = has(dataplane.FeatureCounters)
	)
	state := capabilitiesState{
		TransitBehaviors: []capability{
			named("T", true), named("T.Insert", inserts), named("T.Insert.Red", false),
			named("T.Encaps", encaps), named("T.Encaps.Red", reduces),
			named("T.Encaps.L2", frames), named("T.Encaps.L2.Red", frames),
		},
		SecurityRules: []capability{named("SEC-1", filters), named("SEC-2", filters), named("SEC-3", filters)},
		Counters:      []capability{named("CNT-1", counters), named("CNT-2", false), named("CNT-3", counters)},
		Limits: limitsState{
			SegmentsLeft: limit(dataplane.MaxSegments, has(dataplane.ActionFeature(dataplane.End, 0))),
			EndPop:       limit(dataplane.MaxSegments, has(dataplane.ActionFeature(dataplane.End, dataplane.PSP))),
			Insert:       limit(dataplane.MaxSegments-1, inserts),
			Encap:        limit(dataplane.MaxSegments, encaps),
			EndD:         limit(dataplane.MaxSegments, has(dataplane.ActionFeature(dataplane.EndDT6, 0))),
		},
	}
	for identity, behavior := range f.behaviors {
		state.EndBehaviors = append(state.EndBehaviors, capability{identity, behavior.unsupported(kernel) == ""})
	}
	return state
}
