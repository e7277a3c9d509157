package dataplane

import (
	"fmt"
	"maps"
)

// A Feature is a capability that a kernel may lack.
type Feature string

// Features beside those of ModeFeature, ActionFeature and LinkFeature.
const (
	FeatureMPLS       Feature = "MPLS forwarding"
	FeatureMPLSPush   Feature = "MPLS encapsulation"
	FeatureCounters   Feature = "SRv6 SID counters"
	FeatureFilter     Feature = "nftables"
	FeatureFrameEncap Feature = "wrapping Ethernet frames"
	FeatureTraffic    Feature = "traffic counters"
)

// ModeFeature is an SRv6 head-end behaviour.
func ModeFeature(m Seg6Mode) Feature { return Feature("SRv6 mode " + m.String()) }

// ActionFeature is an SRv6 endpoint action, with or without flavours.
func ActionFeature(a Action, f Flavors) Feature {
	if f == 0 {
		return Feature("SRv6 " + a.String())
	}
	return Feature("SRv6 " + a.String() + " with " + f.String())
}

// LinkFeature is the creation of one kind of link.
func LinkFeature(k LinkKind) Feature { return Feature(string(k) + " devices") }

// Capabilities says what a kernel can do. The zero value can do everything.
type Capabilities struct {
	missing map[Feature]string
}

// Without returns capabilities that also lack f. The remedy names the
// module, option or kernel version that has it.
func (c Capabilities) Without(f Feature, remedy string) Capabilities {
	missing := map[Feature]string{f: remedy}
	maps.Copy(missing, c.missing)
	return Capabilities{missing}
}

// Missing returns what the kernel lacks, with the remedies.
func (c Capabilities) Missing() map[Feature]string { return maps.Clone(c.missing) }

// Require returns an *UnsupportedError for the first capability that is missing.
func (c Capabilities) Require(features ...Feature) error {
	for _, f := range features {
		if remedy, missing := c.missing[f]; missing {
			return &UnsupportedError{f, remedy}
		}
	}
	return nil
}

// Check reports why this kernel will never accept the entry: it is not valid,
// or needs a missing capability.
func (c Capabilities) Check(e Entry) error {
	if err := e.Validate(); err != nil || len(c.missing) == 0 {
		return err
	}
	return c.Require(needs(e)...)
}

func needs(e Entry) []Feature {
	switch e := e.(type) {
	case Label:
		return []Feature{FeatureMPLS}
	case Link:
		return []Feature{LinkFeature(e.Kind)}
	case Filter:
		return []Feature{FeatureFilter}
	case FrameEncap:
		return []Feature{FeatureFrameEncap}
	case Counter, CountedPort, CountedVRF, Tally:
		return []Feature{FeatureTraffic}
	case TunnelSource:
		return []Feature{ModeFeature(ModeEncap)}
	case Sysctl:
		return e.needs()
	case Route:
		return e.needs()
	}
	return nil
}

func (r Route) needs() []Feature {
	var features []Feature
	for _, h := range r.Hops {
		switch encap := h.Encap.(type) {
		case MPLS:
			features = append(features, FeatureMPLSPush)
		case Seg6:
			features = append(features, ModeFeature(encap.Mode))
		case Seg6Local:
			features = append(features, ActionFeature(encap.Action, encap.Flavors))
			if encap.Count {
				features = append(features, FeatureCounters)
			}
		}
	}
	return features
}

// An UnsupportedError says that the kernel lacks a capability.
type UnsupportedError struct {
	Feature Feature
	Remedy  string
}

func (e *UnsupportedError) Error() string {
	return fmt.Sprintf("this kernel does not support %s: %s", e.Feature, e.Remedy)
}
