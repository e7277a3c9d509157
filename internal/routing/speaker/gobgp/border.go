package gobgp

import (
	wire "github.com/osrg/gobgp/v4/pkg/packet/bgp"

	"github.com/srconfd/srconfd/internal/routing/feature/bgp"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
)

// A variant is an advertisement for one side of the SR domain's border.
//
// GoBGP's policy cannot remove an attribute. So the variant for the outside, which has
// no SIDs, is a second destination in its table, with the same bytes on the wire. A
// neighbour gets that variant of every route, with or without SIDs, so that it never
// sees the withdrawal of one variant follow the announcement of the other. When it
// changes sides it may, and then all its routes are sent again; see regrouped.
type variant struct {
	bgp.Advertisement

	outside bool
}

type variantKey struct {
	route.Destination

	outside bool
}

func (v variant) key() variantKey { return variantKey{v.Path.Destination, v.outside} }

// variants returns those of an advertisement that somebody gets.
func variants(a bgp.Advertisement) (all []variant) {
	inside, outside := variant{a, false}, variant{a, true}
	inside.To, outside.To = nil, nil
	for _, delivery := range a.To {
		// GoBGP needs its own type for EVPN, whose routes cross whole or not at all.
		if delivery.Outside && a.Path.Family != route.EVPN {
			outside.To = append(outside.To, delivery)
		} else {
			inside.To = append(inside.To, delivery)
		}
	}
	if len(outside.To) == 0 {
		return []variant{inside}
	}
	outside.Path = a.Path.Crossed()
	if len(inside.To) == 0 {
		return []variant{outside}
	}
	return []variant{inside, outside}
}

// An outsideNLRI differs from its original only in its text, by which GoBGP files
// a type that it does not know.
type outsideNLRI struct{ wire.NLRI }

func (n outsideNLRI) String() string { return n.NLRI.String() + " (outside)" }
