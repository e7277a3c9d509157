package bgp

import (
	"fmt"
	"slices"

	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A Border tells, for each family, whether a neighbour is outside the SR domain.
type Border [route.Families]bool

// readBorder applies sr-domain. Without it, only what any external neighbour may
// exchange with us is outside: the other families are enabled for the sake of their labels and SIDs.
func readBorder(ls layers, internal bool) (outside Border) {
	configured := ls.leaf("sr-domain")
	for family := range route.Families {
		if configured.IsZero() {
			outside[family] = !internal && family.Unicast()
		} else {
			outside[family] = !configured.Bool()
		}
	}
	return outside
}

// A borderRoute is a route that the border has stripped or barred.
type borderRoute struct {
	path     *route.Path
	crossing route.Crossing
}

// crossOutwards drops the deliveries of a route that cannot leave the SR domain,
// and records what the border does for the neighbours of the main instance. A
// customer is not expected to get SIDs.
func (f *Feature) crossOutwards(v *plan.View, o exportCandidate, a Advertisement) (kept []Delivery) {
	for _, delivery := range a.To {
		crossing := route.Intact
		if delivery.Outside {
			crossing = a.Path.Crossing()
		}
		// Without the SID, an external neighbour would send the traffic to this node.
		if crossing == route.Stripped && o.noForwarding && !f.updateGroups.Get(v)[o.vrf][delivery.Group].internal {
			crossing = route.Barred
		}
		if crossing != route.Intact && o.vrf == "" {
			f.strippedOut.Put(v, delivery.Group, borderRoute{a.Path, crossing})
		}
		if crossing != route.Barred {
			kept = append(kept, delivery)
		}
	}
	return kept
}

func groupKey(group int) plan.Key {
	return plan.NumberKey(uint32(group)) //nolint:gosec // A position in a short list.
}

const borderRemedy = "if the neighbour belongs to this SR domain, set its sr-domain to true"

// borderReason returns what the border did to a received route, or "".
func borderReason(path *route.Path) string {
	switch path.Border {
	case route.Stripped:
		return feature.RouteStripped + "; " + borderRemedy
	case route.Barred:
		return feature.RouteBarred + "; " + borderRemedy
	default:
		return ""
	}
}

// strippedState reports what the border does to a neighbour's routes, and to those for it.
func (r report) strippedState(w filler, p peer, details Details) {
	var received, sent borderTally
	for row := range r.strippedIn.Rows(r.Plan, p.id()) {
		received.add(row.Value)
	}
	if group, ok := r.groupOf.Get(r.Plan, p.id()); ok && p.vrf == "" {
		for row := range r.strippedOut.Rows(r.Plan, group) {
			if path := row.Value.path; details.Families[path.Family].Active && p.mayGet(path) {
				sent.add(row.Value)
			}
		}
	}
	w.add("received", func(w filler) { received.state(w, "from it", "not used") })
	w.add("sent", func(w filler) { sent.state(w, "for it", "not sent") })
}

// mayGet applies the speaker's checks for loops, which differ within an update group.
func (p *peer) mayGet(path *route.Path) bool {
	crossedIt := func(segment route.ASSegment) bool { return slices.Contains(segment.Numbers, p.AS) }
	return path.From.Peer != p.id() && (p.ReplacePeerAS || !slices.ContainsFunc(path.ASPath, crossedIt))
}

// A borderTally counts the routes of one direction.
type borderTally struct {
	routes, barred uint32
	example        *route.Path
}

func (t *borderTally) add(r borderRoute) {
	if t.routes == 0 {
		t.example = r.path
	}
	t.routes++
	if r.crossing == route.Barred {
		t.barred++
	}
}

func (t *borderTally) state(w filler, direction, result string) {
	if t.routes == 0 {
		return
	}
	reason := feature.NeighborOutside + ", so SIDs are removed from "
	reason += fmt.Sprintf("%d of the routes %s, such as %s", t.routes, direction, t.example.Describe())
	if t.barred > 0 {
		reason += fmt.Sprintf("; %d cannot work without them, and are %s", t.barred, result)
	}
	w.number("routes", t.routes)
	w.set("reason", feature.Text(reason+"; "+borderRemedy))
}
