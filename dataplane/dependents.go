package dataplane

import (
	"iter"

	"github.com/srconfd/srconfd/internal/lib/multimap"
)

// anyLink stands for the link of a hop that names none. The kernel chooses one,
// so a change to any link may concern it.
const anyLink = ""

// dependents indexes entries by the links that they name, so that a link's
// change costs only those.
type dependents struct {
	byLink multimap.Sorted[string, Key]
	// Labels stand apart, since there may be a million and they outlive
	// everything but the link itself.
	labels multimap.Numbers[string]
	// byVRFTable holds the SIDs that decapsulate into a VRF. The kernel binds
	// each to the VRF's index when it is written.
	byVRFTable multimap.Map[uint32, Key]
}

// replace indexes next in place of old. Either may be nil.
func (d *dependents) replace(key Key, old, next Entry) {
	d.set(key, old, false)
	d.set(key, next, true)
}

func (d *dependents) set(key Key, e Entry, present bool) {
	named := func(links ...string) {
		for _, link := range links {
			if link != "" {
				d.byLink.Set(link, key, present)
			}
		}
	}
	switch e := e.(type) {
	case nil:
	case Label:
		for _, h := range e.Hops {
			d.labels.Set(h.Link, e.In, present)
		}
	case Route:
		for _, h := range e.Hops {
			d.byLink.Set(h.Link, key, present)
			local, _ := h.Encap.(Seg6Local)
			named(local.OutLink)
			if local.VRFTable != 0 {
				d.byVRFTable.Set(local.VRFTable, key, present)
			}
		}
	case Link:
		named(e.Name, e.Parent, e.Peer)
	case LinkMaster:
		named(e.Link, e.Master)
	case FrameEncap:
		named(e.Link)
	case CountedPort:
		named(e.Link)
	default:
		named(linkOf(e))
	}
}

// on iterates over the keys that name a link, and leaves out labels unless asked.
func (d *dependents) on(link string, withLabels bool) iter.Seq[Key] {
	return func(yield func(Key) bool) {
		for key := range d.byLink.Values(link) {
			if !yield(key) {
				return
			}
		}
		if !withLabels {
			return
		}
		for label := range d.labels.Values(link) {
			if !yield(LabelKey(label)) {
				return
			}
		}
	}
}
