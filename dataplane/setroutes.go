package dataplane

import (
	"iter"
	"net/netip"
	"strings"
)

// Routes iterates in key order over the routes of one table, which may be 0 for the main one.
func (s Set) Routes(table uint32) iter.Seq[Route] {
	first := RouteKey(table, netip.Prefix{}, 0)
	first.text = ""
	return s.routesUnder(first)
}

// RoutesTo is [Set.Routes] for exactly one destination. The lowest metric comes first.
func (s Set) RoutesTo(table uint32, dst netip.Prefix) iter.Seq[Route] {
	const metricSize = 4
	first := RouteKey(table, dst, 0)
	first.text = first.text[:len(first.text)-metricSize]
	return s.routesUnder(first)
}

// routesUnder iterates over the routes whose keys continue a key's text.
func (s Set) routesUnder(first Key) iter.Seq[Route] {
	return func(yield func(Route) bool) {
		s.entries.Ascend(first, func(key Key, entry Entry) bool {
			if key.kind != first.kind || key.num != first.num || !strings.HasPrefix(key.text, first.text) {
				return false
			}
			route, ok := entry.(Route) // or else Opaque
			return !ok || yield(route)
		})
	}
}
