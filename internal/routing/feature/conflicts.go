package feature

import (
	"net/netip"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// A SIDConflict is a learned prefix SID that cannot have the label of its index.
type SIDConflict struct {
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
		Collision:  Node(s.Root(), "ietf-segment-routing-mpls:segment-routing-global-sid-collision"),
		OutOfRange: Node(s.Root(), "ietf-segment-routing-mpls:segment-routing-index-out-of-range"),
	}
}

// Event returns the notification of a conflict.
func (e ConflictEvents) Event(c SIDConflict) *tree.Node {
	kind, index := e.Collision, "index"
	if c.OutOfRange {
		kind, index = e.OutOfRange, "received-index"
	}
	return Build(kind, func(b *tree.Builder) {
		b.Set(Node(kind, "received-target"), schema.StringValue(c.Prefix.String()))
		b.Set(Node(kind, index), Number(c.Index))
		b.Set(Node(kind, "routing-protocol"), schema.StringValue(c.Protocol))
		if c.OutOfRange {
			return
		}
		b.Set(Node(kind, "new-sid-rtr-id"), c.RouterID)
		b.Set(Node(kind, "original-sid-rtr-id"), c.HolderRouterID)
		if c.Holder.IsValid() {
			b.Set(Node(kind, "original-target"), schema.StringValue(c.Holder.String()))
		}
	})
}
