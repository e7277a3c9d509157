package policy

import (
	"fmt"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/yang/schema"
)

// A definition is a policy as it is configured.
type definition struct {
	Name          string
	ID            headend.PolicyID
	BindingSID    headend.Segment
	DropOnInvalid bool
	ClampMSS      bool
	Mode          dataplane.Seg6Mode
	// Paths are in rising order of preference.
	Paths []headend.CandidatePath
	shape shape
}

// A shape is what a policy's configured lists allow a steering entry to ask.
type shape struct {
	labels, sids bool
	// full is set if a list has no room for a service SID.
	full bool
}

func (f *Feature) define(v *plan.View, entry *tree.Node) {
	config := f.n.policy.config.Decode(entry)
	def := definition{
		Name:          config.Name,
		ID:            headend.PolicyID{Color: config.Color, Endpoint: config.Endpoint},
		BindingSID:    segmentOf(config.BindingSID),
		DropOnInvalid: config.DropOnInvalid,
		ClampMSS:      config.ClampMSS,
		Mode:          config.mode(),
	}
	var lists shape
	for _, path := range config.Paths {
		candidate := headend.CandidatePath{Preference: path.Preference}
		for _, item := range path.Lists {
			list := item.segmentList()
			if tag, flaw := f.flaw(list, def.Mode); flaw != "" {
				v.RefuseAt(f.listPath(v.Path(), path.Preference, list.Name), tag, "%s", flaw)
			}
			network.CheckNextHop(v, list.Link, list.NextHop)
			lists.labels = lists.labels || len(list.Labels) > 0
			lists.sids = lists.sids || len(list.SIDs) > 0
			lists.full = lists.full || spare(list, def.Mode) == 0
			candidate.Lists = append(candidate.Lists, list)
		}
		def.Paths = append(def.Paths, candidate)
	}
	switch {
	case def.Mode != dataplane.ModeEncap && lists.labels && !lists.sids && def.ID.Color == 0:
		v.Refuse("headend-behavior %s is for SRv6, but every list of this policy holds labels; leave it out",
			config.Behavior)
	case def.BindingSID.IsLabel && lists.sids:
		v.RefuseUnsupported("Linux cannot turn binding label %s into SRv6 segments; "+
			"give the policy an SRv6 binding-sid", def.BindingSID)
	}
	if !def.BindingSID.IsZero() && f.reserve(v, def, lists) != "" {
		def.BindingSID = headend.Segment{}
	}
	def.shape = lists
	f.definitions.Put(v, def.Name, def)
	if def.ID.Color != 0 {
		f.names.Put(v, def.ID, def.Name)
	}
}

func (f *Feature) listPath(policy tree.Path, preference uint32, name string) tree.Path {
	return policy.Append(
		tree.Step{Schema: f.n.policy.segmentList.Parent(), Key: tree.KeyOf(feature.Number(preference))},
		tree.Step{Schema: f.n.policy.segmentList, Key: tree.KeyOf(schema.StringValue(name))},
	)
}

// flaw returns why a list could never be used, whatever the network does. That
// refuses a configured list, and makes a learned one invalid.
func (f *Feature) flaw(list headend.SegmentList, mode dataplane.Seg6Mode) (tree.Tag, string) {
	for _, sid := range list.SIDs {
		if !network.IsRoutable(sid) {
			return tree.TagInvalidValue, fmt.Sprintf("%s cannot be a SID; give a routable IPv6 unicast address", sid)
		}
	}
	need, pinned := dataplane.FeatureMPLSPush, len(list.SIDs) > 0 && list.NextHop.IsValid()
	if len(list.SIDs) > 0 {
		need = dataplane.ModeFeature(mode)
	}
	switch count := len(list.Labels) + len(list.SIDs); {
	case list.Weight == 0:
		return tree.TagInvalidValue, "the list's weight is 0"
	case spare(list, mode) < 0:
		return tree.TagOperationNotSupported,
			fmt.Sprintf("the list has %d segments, and Linux takes %d here; shorten it, perhaps with a binding SID",
				count, count+spare(list, mode))
	case pinned && !list.NextHop.Is6():
		return tree.TagInvalidValue, fmt.Sprintf("SRv6 packets cannot go to the IPv4 next-hop %s; "+
			"give the neighbour's IPv6 address", list.NextHop)
	case pinned && mode != dataplane.ModeEncap:
		return tree.TagOperationNotSupported, "Linux can send an SRv6 list to a next-hop " +
			"only with the headend-behavior encaps; use that, or leave out next-hop"
	}
	if err := f.env.Capabilities.Require(need); err != nil {
		return tree.TagOperationNotSupported, err.Error()
	}
	if len(list.Labels) > 0 {
		if err := (dataplane.Label{
			In: dataplane.MinLabel, Hops: []dataplane.LabelHop{{Link: network.Loopback, Out: list.Labels}},
		}).Validate(); err != nil {
			return tree.TagInvalidValue, err.Error()
		}
	}
	return "", ""
}

// spare returns how many more segments a list could hold.
func spare(list headend.SegmentList, mode dataplane.Seg6Mode) int {
	switch {
	case len(list.SIDs) == 0:
		return dataplane.MaxLabelStack - len(list.Labels)
	case mode == dataplane.ModeInline || list.NextHop.IsValid():
		// The packet's own destination, or the pin SID, counts as one.
		return dataplane.MaxSegments - 1 - len(list.SIDs)
	}
	return dataplane.MaxSegments - len(list.SIDs)
}
