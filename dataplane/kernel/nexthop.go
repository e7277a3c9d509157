package kernel

import (
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
	"github.com/srconfd/srconfd/internal/lib/multimap"
)

// A nexthop is a nexthop object: one hop, a blackhole, or a group of those. Groups do not nest.
type nexthop struct {
	id        uint32
	hop       dataplane.Hop
	blackhole bool
	members   []groupMember
}

type groupMember struct{ id, weight uint32 }

// parseNexthop reads an RTM_NEWNEXTHOP or RTM_DELNEXTHOP.
func parseNexthop(body nlsock.Value, name func(index uint32) string) (nexthop, bool) {
	if len(body) < unix.SizeofNhmsg {
		return nexthop{}, false
	}
	attrs, d := body[unix.SizeofNhmsg:], decoded{name: name}
	n := nexthop{
		id:        attrs.Find(unix.NHA_ID).U32(),
		blackhole: attrs.Find(unix.NHA_BLACKHOLE) != nil,
		hop: dataplane.Hop{
			Link:   name(attrs.Find(unix.NHA_OIF).U32()),
			Via:    attrs.Find(unix.NHA_GATEWAY).Addr(),
			Onlink: body[4:].U32()&unix.RTNH_F_ONLINK != 0,
			Encap:  d.encap(attrs.Find(unix.NHA_ENCAP_TYPE).U16(), attrs.Find(unix.NHA_ENCAP)),
		},
	}
	for v := attrs.Find(unix.NHA_GROUP); len(v) >= unix.SizeofNexthopGrp; v = v[unix.SizeofNexthopGrp:] {
		// The weight less one has its low byte first on any host.
		n.members = append(n.members, groupMember{id: v.U32(), weight: uint32(v[5])<<8 + uint32(v[4]) + 1})
	}
	return n, n.id != 0
}

func (b *Backend) dumpNexthops(c *conn) ([]nexthop, error) {
	request := nlsock.Request(unix.RTM_GETNEXTHOP, unix.NLM_F_DUMP)
	request.AddRawData(make([]byte, unix.SizeofNhmsg))
	nexthops, err := nlsock.Collect(c.Conn, request, func(body nlsock.Value) (nexthop, bool) {
		return parseNexthop(body, b.links.name)
	})
	if err != nil && !errors.Is(err, unix.EOPNOTSUPP) { // they came with Linux 5.3
		return nil, fmt.Errorf("listing nexthop objects: %w", err)
	}
	return nexthops, nil
}

func (n nexthop) equal(o nexthop) bool {
	return n.id == o.id && n.blackhole == o.blackhole && slices.Equal(n.members, o.members) &&
		dataplane.Equal(dataplane.Route{Hops: []dataplane.Hop{n.hop}}, dataplane.Route{Hops: []dataplane.Hop{o.hop}})
}

// A nexthopTable holds the kernel's nexthop objects.
type nexthopTable struct {
	byID   map[uint32]nexthop
	byLink multimap.Map[string, uint32]
	groups multimap.Map[uint32, uint32] // by member
}

func (t *nexthopTable) put(n nexthop) {
	t.remove(n.id)
	t.byID[n.id] = n
	t.mark(n, true)
}

func (t *nexthopTable) remove(id uint32) {
	t.mark(t.byID[id], false)
	delete(t.byID, id)
}

func (t *nexthopTable) mark(n nexthop, present bool) {
	setIndexed(&t.byLink, n.hop.Link, n.id, present)
	setIndexed(&t.byLink, outLink(n.hop), n.id, present)
	for _, m := range n.members {
		setIndexed(&t.groups, m.id, n.id, present)
	}
}

// hops returns the hops of a route that uses an object.
func (t *nexthopTable) hops(id uint32) []dataplane.Hop {
	n := t.byID[id]
	if len(n.members) == 0 {
		return []dataplane.Hop{n.hop}
	}
	hops := make([]dataplane.Hop, len(n.members))
	for i, m := range n.members {
		hops[i] = t.byID[m.id].hop
		if len(hops) > 1 {
			hops[i].Weight = m.weight
		}
	}
	return hops
}

// discards reports whether an object is a blackhole. A group can have one only as its sole member.
func (t *nexthopTable) discards(id uint32) bool {
	n := t.byID[id]
	return n.blackhole || len(n.members) == 1 && t.byID[n.members[0].id].blackhole
}

// putNexthop stores an object, and tells of the routes that move with it.
func (t *foreignTable) putNexthop(n nexthop) {
	if t.nexthops.byID[n.id].equal(n) {
		return
	}
	t.nexthops.put(n)
	for _, id := range append(slices.Collect(t.nexthops.groups.Values(n.id)), n.id) {
		for key := range t.byNexthop.Values(id) {
			t.publish(key)
		}
	}
}

// removeNexthop does what the kernel does, mostly with no event: the object's
// routes go, it leaves its groups, and a group goes with its last member.
func (t *foreignTable) removeNexthop(id uint32) {
	t.edit(t.byNexthop.Values(id), func(f foreignRoute) (foreignRoute, bool) { return f, f.nexthop != id })
	for _, groupID := range slices.Collect(t.nexthops.groups.Values(id)) {
		group := t.nexthops.byID[groupID]
		group.members = slices.DeleteFunc(slices.Clone(group.members), func(m groupMember) bool { return m.id == id })
		if len(group.members) == 0 {
			t.removeNexthop(groupID)
		} else {
			t.putNexthop(group)
		}
	}
	t.nexthops.remove(id)
}

// removeNexthopsOn follows a link that can carry no packets. Its objects do not come back with it.
func (t *foreignTable) removeNexthopsOn(link string) {
	for _, id := range slices.Collect(t.nexthops.byLink.Values(link)) {
		if t.nexthops.byID[id].hop.Link == link {
			t.removeNexthop(id)
		}
	}
}

// resetNexthops makes the objects those of a dump.
func (t *foreignTable) resetNexthops(listed []nexthop) {
	present := make(map[uint32]bool, len(listed))
	// Members come before groups, so that no route is told with a hop missing.
	slices.SortStableFunc(listed, func(a, b nexthop) int { return len(a.members) - len(b.members) })
	for _, n := range listed {
		present[n.id] = true
		t.putNexthop(n)
	}
	for id := range t.nexthops.byID {
		if !present[id] {
			t.removeNexthop(id)
		}
	}
}
