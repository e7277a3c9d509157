package route

import (
	"cmp"
	"slices"
)

// Best returns the route that RFC 4271, section 9.1.2, prefers, or nil if there is
// none. Our own come first, and the cost of reaching a next hop plays no part.
func Best(paths []*Path) *Path {
	var best *Path
	for _, p := range paths {
		// MEDs compare only within one neighbouring AS, so they cannot be a step of
		// an ordering: they strike routes out.
		beaten := slices.ContainsFunc(paths, func(rival *Path) bool {
			return rival.MED < p.MED && merit(rival, p) == 0 && neighborAS(rival) == neighborAS(p)
		})
		if !beaten && (best == nil || cmp.Or(merit(p, best), tieBreak(p, best)) < 0) {
			best = p
		}
	}
	return best
}

func neighborAS(p *Path) uint32 {
	nearest, _ := p.ASPath.Ends()
	return nearest
}

func merit(a, b *Path) int {
	return cmp.Or(
		trueFirst(a.Local(), b.Local()),
		cmp.Compare(b.LocalPref, a.LocalPref),
		cmp.Compare(a.ASPath.Len(), b.ASPath.Len()),
		cmp.Compare(a.Origin, b.Origin))
}

func tieBreak(a, b *Path) int {
	return cmp.Or(
		trueFirst(!a.From.Internal, !b.From.Internal),
		cmp.Or(a.Originator, a.From.ID).Compare(cmp.Or(b.Originator, b.From.ID)),
		cmp.Compare(len(a.Clusters), len(b.Clusters)),
		a.From.Addr.Compare(b.From.Addr),
		// One neighbour may send a prefix with and without a label, or from two VRFs.
		cmp.Compare(b.Family, a.Family),
		cmp.Compare(a.RD, b.RD))
}

func trueFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	}
	return 1
}
