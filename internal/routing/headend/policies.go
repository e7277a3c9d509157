package headend

import (
	"fmt"
	"net/netip"
	"strconv"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A PolicyID identifies a policy at this head end. It is zero for a policy that
// has only a name.
type PolicyID struct {
	Color    uint32
	Endpoint netip.Addr
}

// Key encodes the id. It begins with the [plan.NumberKey] of the colour, and is
// itself the beginning of the keys of the policy's learned paths.
func (id PolicyID) Key() plan.Key { return plan.NumberKey(id.Color) + plan.AddrKey(id.Endpoint) }

// A Segment is a label or an SRv6 SID. The zero Segment is none.
type Segment struct {
	Addr    netip.Addr
	Label   uint32
	IsLabel bool
}

// LabelSegment returns the segment for a label.
func LabelSegment(label uint32) Segment { return Segment{Label: label, IsLabel: true} }

// IsZero reports whether there is no segment.
func (s Segment) IsZero() bool { return !s.IsLabel && !s.Addr.IsValid() }

// Key encodes the segment.
func (s Segment) Key() plan.Key { return plan.AddrKey(s.Addr) + plan.NumberKey(s.Label) }

// String gives the segment as configuration has it.
func (s Segment) String() string {
	if s.IsLabel {
		return strconv.FormatUint(uint64(s.Label), 10)
	}
	return s.Addr.String()
}

// A SegmentList is one path through the network. It has Labels or SIDs, in the
// order of their visit.
type SegmentList struct {
	// Name is unique within the candidate path. A learned list needs none.
	Name   string
	Weight uint32 // a list of weight 0 is invalid
	Labels []uint32
	SIDs   []netip.Addr
	// NextHop, if valid, is used in place of resolving the first segment.
	Link    string
	NextHop netip.Addr
}

// A CandidatePath is one means to realise a policy.
type CandidatePath struct {
	Preference uint32
	Lists      []SegmentList
}

// A PathOrigin is RFC 9256's Protocol-Origin. Between equal preferences, the
// higher wins.
type PathOrigin uint8

// The origins of candidate paths.
const (
	OriginOnDemand   PathOrigin = 10
	OriginBGP        PathOrigin = 20
	OriginConfigured PathOrigin = 30
)

// An Originator is the node that supplied a candidate path.
type Originator struct {
	AS   uint32
	Addr netip.Addr
}

// String gives the originator as AS:ADDRESS.
func (o Originator) String() string {
	if !o.Addr.IsValid() {
		o.Addr = netip.IPv4Unspecified()
	}
	return fmt.Sprintf("%d:%s", o.AS, o.Addr)
}

// A LearnedPathID identifies a candidate path that a protocol supplied.
type LearnedPathID struct {
	Policy        PolicyID
	Origin        PathOrigin
	Originator    Originator
	Discriminator uint32
}

func (id LearnedPathID) key() plan.Key {
	return id.Policy.Key() + plan.NumberKey(uint32(id.Origin)) +
		plan.NumberKey(id.Originator.AS) + plan.AddrKey(id.Originator.Addr) + plan.NumberKey(id.Discriminator)
}

// A LearnedPath is a candidate path that a protocol supplied. It need not be
// sound: what cannot be used shows as invalid, and never refuses a commit.
type LearnedPath struct {
	LearnedPathID
	CandidatePath

	// BindingSID is bound while the path is active, if it is free, lies in the
	// SRLB or a locator, and the policy is configured with none.
	BindingSID Segment
	// DropOnInvalid asks that steered traffic is discarded while the policy is down.
	DropOnInvalid bool
}

// A Policy is what steering needs to know of a policy.
type Policy struct {
	// Name is empty for next hops that belong to no policy.
	Name          string
	ID            PolicyID
	DropOnInvalid bool
	ClampMSS      bool
	Mode          dataplane.Seg6Mode
	// BindingSID is the configured one, or else the active path's. It may not be installed.
	BindingSID Segment
	// NextHops are those of the active candidate path. A policy that is down has none.
	NextHops []NextHop
	// Counter names that of the policy. It is empty if its traffic is not counted.
	Counter string
}

// Up reports whether the policy has an active candidate path.
func (p Policy) Up() bool { return len(p.NextHops) > 0 }

// BoundPolicyDown is the reason of a binding SID whose policy has no valid path.
const BoundPolicyDown = "the policy is down, so packets that arrive with the SID are discarded"
