package siddb

import (
	"net/netip"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/bind"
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
type ConflictEvents struct {
	collision  *bind.Binding[collisionEvent]
	outOfRange *bind.Binding[conflictEvent]
}

type conflictEvent struct {
	Target   string `yang:"received-target"`
	Index    uint32 `yang:"index|received-index"`
	Protocol string `yang:"routing-protocol"`
}

type collisionEvent struct {
	conflictEvent

	RouterID       schema.Value `yang:"new-sid-rtr-id"`
	HolderRouterID schema.Value `yang:"original-sid-rtr-id"`
	Holder         string       `yang:"original-target"`
}

// NewConflictEvents resolves the notifications.
func NewConflictEvents(s *schema.Schema) ConflictEvents {
	const prefix = "ietf-segment-routing-mpls:segment-routing-"
	return ConflictEvents{
		collision:  bind.Must[collisionEvent](feature.Node(s.Root(), prefix+"global-sid-collision")),
		outOfRange: bind.Must[conflictEvent](feature.Node(s.Root(), prefix+"index-out-of-range")),
	}
}

// Collision returns the notification of an index that is taken.
func (e ConflictEvents) Collision() *schema.Node { return e.collision.Schema() }

// OutOfRange returns the notification of an index beyond the SRGB.
func (e ConflictEvents) OutOfRange() *schema.Node { return e.outOfRange.Schema() }

// Event returns the notification of a conflict.
func (e ConflictEvents) Event(c Conflict) *tree.Node {
	received := conflictEvent{c.Prefix.String(), c.Index, c.Protocol}
	if c.OutOfRange {
		return e.outOfRange.Encode(received)
	}
	event := collisionEvent{conflictEvent: received, RouterID: c.RouterID, HolderRouterID: c.HolderRouterID}
	if c.Holder.IsValid() {
		event.Holder = c.Holder.String()
	}
	return e.collision.Encode(event)
}
