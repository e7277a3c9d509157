package policy

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A status is how a policy's candidate paths were validated.
type status struct {
	name       string
	id         headend.PolicyID
	configured bool
	// paths are in the order of selection, so the first valid one is active.
	paths      []candidate
	bindingSID headend.Segment
}

// A candidate is a candidate path of any origin.
type candidate struct {
	headend.LearnedPath

	// reasons says for each list why it is invalid, or "".
	reasons []string
}

func (c candidate) valid() bool { return slices.Contains(c.reasons, "") }

// is reports whether two candidates of one policy are the same path.
func (c candidate) is(other candidate) bool {
	return c.Origin == other.Origin && c.Originator == other.Originator && c.Discriminator == other.Discriminator &&
		c.Preference == other.Preference
}

func (s status) active() (candidate, bool) {
	if i := slices.IndexFunc(s.paths, candidate.valid); i >= 0 {
		return s.paths[i], true
	}
	return candidate{}, false
}

// bySelection orders candidate paths as RFC 9256, section 2.9, does: the best first.
func bySelection(a, b candidate) int {
	// An originator is compared as one number, with an IPv4 address in its lowest bits.
	return cmp.Or(cmp.Compare(b.Preference, a.Preference), cmp.Compare(b.Origin, a.Origin),
		cmp.Compare(a.Originator.AS, b.Originator.AS), a.Originator.Addr.Compare(b.Originator.Addr),
		cmp.Compare(b.Discriminator, a.Discriminator))
}

func (f *Feature) noteLearned(v *plan.View, rows []plan.Row[headend.LearnedPath]) {
	f.learnedIDs.Put(v, rows[0].Value.Policy, rows[0].Value.Policy)
}

func (f *Feature) resolveConfigured(v *plan.View, rows []plan.Row[definition]) {
	def := rows[0].Value
	policy := f.resolve(v, def, true)
	policy.BindingSID = headend.Segment{}
	f.targets.Put(v, def.Name, target{policy, def.shape})
}

// resolveLearned resolves a policy that exists only by its learned paths.
func (f *Feature) resolveLearned(v *plan.View, rows []plan.Row[headend.PolicyID]) {
	id := rows[0].Value
	if _, configured := f.names.Get(v, id); configured || id.Color == 0 || !id.Endpoint.IsValid() {
		return
	}
	name := fmt.Sprintf("color-%d-%s", id.Color, id.Endpoint)
	for {
		if _, taken := f.definitions.Get(v, name); !taken {
			break
		}
		name += "+"
	}
	f.resolve(v, definition{Name: name, ID: id, Mode: f.env.HeadEnd.LearnedMode.Get(v)}, false)
}

func (f *Feature) resolve(v *plan.View, def definition, configured bool) headend.Policy {
	s := status{
		name: def.Name, id: def.ID, configured: configured, paths: f.candidates(v, def), bindingSID: def.BindingSID,
	}
	policy := headend.Policy{
		Name: def.Name, ID: def.ID, DropOnInvalid: def.DropOnInvalid, ClampMSS: def.ClampMSS, Mode: def.Mode,
		Counter: f.wantCounter(v, policyCounter(def.Name)),
	}
	for i := range s.paths {
		path := &s.paths[i]
		policy.DropOnInvalid = policy.DropOnInvalid || path.DropOnInvalid
		var nextHops []headend.NextHop
		nextHops, path.reasons = f.resolvePath(v, def, *path)
		if !policy.Up() && len(nextHops) > 0 {
			policy.NextHops, s.bindingSID = nextHops, cmp.Or(def.BindingSID, path.BindingSID)
		}
	}
	policy.BindingSID = s.bindingSID
	f.statuses.Put(v, def.Name, s)
	f.env.HeadEnd.Policies.Put(v, def.Name, policy)
	if def.ID.Color != 0 {
		f.env.HeadEnd.PoliciesByID.Put(v, def.ID, policy)
	}
	if !s.bindingSID.IsZero() {
		f.bindings.Put(v, s.bindingSID, binding{sid: s.bindingSID, policy: policy, learned: def.BindingSID.IsZero()})
	}
	return policy
}

func (f *Feature) candidates(r plan.Reader, def definition) (paths []candidate) {
	for _, path := range def.Paths {
		id := headend.LearnedPathID{Policy: def.ID, Origin: headend.OriginConfigured}
		paths = append(paths, candidate{LearnedPath: headend.LearnedPath{LearnedPathID: id, CandidatePath: path}})
	}
	if def.ID.Color != 0 {
		for row := range f.env.HeadEnd.LearnedPaths.Scan(r, def.ID.Key()) {
			paths = append(paths, candidate{LearnedPath: row.Value})
		}
	}
	slices.SortStableFunc(paths, bySelection)
	return paths
}

// resolvePath returns the next hops of a path's valid lists, and each list's reason.
func (f *Feature) resolvePath(v *plan.View, def definition, path candidate) ([]headend.NextHop, []string) {
	reasons := make([]string, len(path.Lists))
	var shares []share
	for i, list := range path.Lists {
		var nextHops []headend.NextHop
		nextHops, reasons[i] = f.resolveList(v, list, def.Mode)
		counter := f.wantCounter(v, path.listCounter(def.Name, i))
		for j := range nextHops {
			nextHops[j].Counter = counter
		}
		if reasons[i] == "" {
			shares = append(shares, share{list.Weight, nextHops})
		}
	}
	return weigh(shares), reasons
}

func (f *Feature) resolveList(
	v *plan.View, list headend.SegmentList, mode dataplane.Seg6Mode,
) (nextHops []headend.NextHop, reason string) {
	if _, flaw := f.flaw(list, mode); flaw != "" {
		return nil, flaw
	}
	nextHops, reason = f.env.HeadEnd.ResolveList(v, list)
	for i, next := range nextHops {
		switch {
		case len(next.Labels) > dataplane.MaxLabelStack:
			return nil, fmt.Sprintf("with its first label resolved, the list has %d labels, "+
				"and Linux pushes %d; shorten it", len(next.Labels), dataplane.MaxLabelStack)
		case next.IsSRv6() && next.Neighbor.Link != "" && mode == dataplane.ModeInline:
			return nil, "an inserted list cannot begin with this node's own End.X SID; use the headend-behavior encaps"
		}
		nextHops[i], reason = f.env.HeadEnd.Pin(v, next)
		if reason != "" {
			return nil, reason
		}
	}
	return nextHops, reason
}

// A share is a list's weight, and the next hops that divide it among them.
type share struct {
	weight   uint32
	nextHops []headend.NextHop
}

// maxWeight is finer than the kernel's weights, and leaves room to add them up.
const maxWeight = 1 << 16

// weigh gives all the next hops weights on one scale, exactly if they fit. A list of
// weight 1 with two equal next hops, beside a list of weight 3, gives 1:1:6.
func weigh(shares []share) (nextHops []headend.NextHop) {
	totals, common := make([]uint64, len(shares)), uint64(1)
	for i, s := range shares {
		for _, next := range s.nextHops {
			totals[i] += uint64(next.Weight)
		}
		common = min(common/gcd(common, totals[i])*totals[i], maxWeight)
	}
	var weights []float64
	for i, s := range shares {
		for _, next := range s.nextHops {
			nextHops = append(nextHops, next)
			weights = append(weights, float64(s.weight)*float64(next.Weight)*float64(common)/float64(totals[i]))
		}
	}
	if len(nextHops) == 0 {
		return nil
	}
	scale := min(1, maxWeight/slices.Max(weights))
	for i, weight := range weights {
		nextHops[i].Weight = max(uint32(math.Round(weight*scale)), 1)
	}
	return nextHops
}

func gcd(a, b uint64) uint64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
