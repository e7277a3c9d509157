package policy

import (
	"net/netip"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/yang/schema"
)

type policyConfig struct {
	Name          string       `yang:"name"`
	Color         uint32       `yang:"color"`
	Endpoint      netip.Addr   `yang:"endpoint"`
	BindingSID    schema.Value `yang:"binding-sid"`
	DropOnInvalid bool         `yang:"drop-on-invalid"`
	ClampMSS      bool         `yang:"clamp-mss"`
	Behavior      string       `yang:"headend-behavior"`
	Paths         []pathConfig `yang:"candidate-path"`
}

type pathConfig struct {
	Preference uint32       `yang:"preference"`
	Lists      []listConfig `yang:"segment-list"`
}

type listConfig struct {
	Name     string          `yang:"name"`
	Weight   uint32          `yang:"weight"`
	Link     string          `yang:"interface"`
	NextHop  netip.Addr      `yang:"next-hop"`
	Segments []segmentConfig `yang:"segment"`
}

type segmentConfig struct {
	SID schema.Value `yang:"sid"`
}

type steeringConfig struct {
	VRF     string       `yang:"vrf"`
	Prefix  netip.Prefix `yang:"prefix"`
	Policy  string       `yang:"policy"`
	Service schema.Value `yang:"service-sid"`
}

func (c policyConfig) mode() dataplane.Seg6Mode {
	switch c.Behavior {
	case "encaps-red":
		return dataplane.ModeEncapRed
	case "insert":
		return dataplane.ModeInline
	}
	return dataplane.ModeEncap
}

func (c listConfig) segmentList() headend.SegmentList {
	list := headend.SegmentList{Name: c.Name, Weight: c.Weight, Link: c.Link, NextHop: c.NextHop}
	for _, item := range c.Segments {
		if segment := segmentOf(item.SID); segment.IsLabel {
			list.Labels = append(list.Labels, segment.Label)
		} else {
			list.SIDs = append(list.SIDs, segment.Addr)
		}
	}
	return list
}

func segmentOf(value schema.Value) headend.Segment {
	if value.Kind() == schema.KindInteger {
		return headend.LabelSegment(feature.Uint32(value))
	}
	return headend.Segment{Addr: value.Addr()}
}
