package plan

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
)

// A Source is where a rule's entries come from, such as BGP.
type Source interface {
	fmt.Stringer
	// Preference decides between different entries for one key: the higher wins.
	Preference() int
}

// Offers declares the source of the rule's entries. Those of a rule that has
// none are what the rest stands on, and yield to no source.
func (r *Rule) Offers(source Source) *Rule {
	r.source = source
	return r
}

// An Offer is a forwarding entry and who wants it.
type Offer struct {
	Entry dataplane.Entry
	Owner Unit
	// Source is nil if the owner's rule declares none.
	Source Source
}

func (s *State) offer(entry dataplane.Entry, owner Unit) Offer {
	return Offer{entry, owner, s.planner.rules[owner.rule].source}
}

func (o Offer) preference() int {
	if o.Source == nil {
		return math.MaxInt
	}
	return o.Source.Preference()
}

// Rivals returns the different entries that are offered for a key, the chosen
// one first. It returns nothing for a key that is not contested.
func (s *State) Rivals(key dataplane.Key) []Offer {
	shares, _ := s.entries.shared.Get(key)
	if len(shares) < 2 {
		return nil
	}
	rivals := make([]Offer, len(shares))
	for i, share := range shares {
		rivals[i] = s.offer(share.entry, share.owner)
	}
	return rivals
}

// choose is the last stage of a pass, and the only one in which sources compete.
// Each contested key whose offers have changed goes to the most preferred source,
// and between equals to the entry whose text sorts first, so that history plays
// no part. A key with one entry, as nearly all have, costs it nothing.
func (p *Pass) choose() {
	if len(p.entries.unchosen) == 0 {
		return
	}
	slices.SortFunc(p.entries.unchosen, dataplane.Key.Compare)
	set, shared := p.after.entries.set.Edit(), p.after.entries.shared.Edit()
	for _, key := range slices.Compact(p.entries.unchosen) {
		if shares, _ := shared.Get(key); len(shares) > 1 {
			shares = p.after.rank(key, shares)
			set.Put(shares[0].entry)
			shared.Set(key, shares)
		}
	}
	p.after.entries.set, p.after.entries.shared = set.Set(), shared.Map()
}

// rank returns the shares of a key with their first owners, the best first.
func (s *State) rank(key dataplane.Key, shares []share) []share {
	shares = slices.Clone(shares)
	unowned := func(s share) bool { return s.owner == Unit{} }
	if slices.ContainsFunc(shares, unowned) {
		for offer := range s.offers(key) {
			if i := indexOf(shares, offer.Entry); unowned(shares[i]) {
				shares[i].owner = offer.Owner
			}
			if !slices.ContainsFunc(shares, unowned) {
				break
			}
		}
	}
	preference := func(of share) int { return s.offer(of.entry, of.owner).preference() }
	slices.SortFunc(shares, func(a, b share) int {
		if order := cmp.Compare(preference(b), preference(a)); order != 0 {
			return order
		}
		return cmp.Compare(a.entry.String(), b.entry.String())
	})
	return shares
}

// refuseContradictions is the net under the rules' own checks, which can say
// more: configuration may not compete with itself. It may with what was learned, or
// else a neighbour could decide whether a commit is valid.
func (p *Pass) refuseContradictions() {
	if len(p.outcome.Refusals) > 0 {
		return
	}
	for _, newcomer := range p.entries.newcomers {
		key := newcomer.Entry.Key()
		if key.Kind().Counts() {
			continue // traffic that cannot be told apart is forwarded all the same
		}
		blamed := p.after.offer(newcomer.Entry, newcomer.Owner)
		rivals := slices.DeleteFunc(p.after.Rivals(key), p.after.isLearned)
		if len(rivals) < 2 || p.after.isLearned(blamed) {
			continue
		}
		slices.SortStableFunc(rivals, func(a, b Offer) int { return compareUnits(a.Owner, b.Owner) })
		other := rivals[0]
		if dataplane.Equal(blamed.Entry, other.Entry) {
			blamed = rivals[1]
		}
		if len(p.after.Path(blamed.Owner)) == 0 {
			other, blamed = blamed, other
		}
		if p.forced && other.preference() != blamed.preference() {
			continue // an ordinary choice, and the loser's state tells of it
		}
		p.refuse(&tree.Error{
			Tag:  tree.TagInvalidValue,
			Path: p.after.Path(blamed.Owner),
			Message: fmt.Sprintf("this needs %q, but %s needs %q; the kernel has one %s, so change one of the two",
				blamed.Entry, p.after.Path(other.Owner), other.Entry, key),
		})
		return
	}
}

// isLearned reports whether an offer comes from a protocol, with no configuration behind it.
func (s *State) isLearned(o Offer) bool { return o.Source != nil && len(s.Path(o.Owner)) == 0 }
