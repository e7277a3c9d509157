package siddb

import (
	"net/netip"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/yang/schema"
)

// A Conflict is a learned prefix SID that cannot have the label of its index.
type Conflict struct {
	// Protocol names the control-plane-protocol entry that learned it.
	Protocol string
	Prefix   netip.Prefix
	Index    uint32
	// OutOfRange tells an index beyond the SRGB from one that is taken.
	OutOfRange bool
	// Holder is the prefix that has the index. It, and the ids, may be unknown.
	Holder                   netip.Prefix
	RouterID, HolderRouterID schema.Value
}

// ConflictEvents makes RFC 9020's notifications. The router spaces them out as
// that RFC requires.
type ConflictEvents struct{ Collision, OutOfRange *schema.Node }

// NewConflictEvents resolves the notifications.
func NewConflictEvents(s *schema.Schema) ConflictEvents {
	return ConflictEvents{
		Collision:  feature.Node(s.Root(), "ietf-segment-routing-mpls:segment-routing-global-sid-collision"),
		OutOfRange: feature.Node(s.Root(), "ietf-segment-routing-mpls:segment-routing-index-out-of-range"),
	}
}

// Event returns the notification of a conflict.
func (e ConflictEvents) Event(c Conflict) *tree.Node {
	kind, index := e.Collision, "index"
	if c.OutOfRange {
		kind, index = e.OutOfRange, "received-index"
	}
	return feature.Build(kind, func(b *tree.Builder) {
		b.Set(feature.Node(kind, "received-target"), schema.StringValue(c.Prefix.String()))
		b.Set(feature.Node(kind, index), feature.Number(c.Index))
		b.Set(feature.Node(kind, "routing-protocol"), schema.StringValue(c.Protocol))
		if c.OutOfRange {
			return
		}
		b.Set(feature.Node(kind, "new-sid-rtr-id"), c.RouterID)
		b.Set(feature.Node(kind, "original-sid-rtr-id"), c.HolderRouterID)
		if c.Holder.IsValid() {
			b.Set(feature.Node(kind, "original-target"), schema.StringValue(c.Holder.String()))
		}
	})
}
