package dataplane_test

import (
	"iter"
	"net/netip"
	"slices"
	"testing"

	"github.com/srconfd/srconfd/dataplane"
)

func TestSetFindsRoutes(t *testing.T) {
	t.Parallel()
	tables := []uint32{10, 11, dataplane.MainTable}
	var destinations []netip.Prefix
	for _, text := range []string{"0.0.0.0/0", "10.0.0.0/8", "10.0.0.0/9", "::/0", "a00::/8"} {
		destinations = append(destinations, netip.MustParsePrefix(text))
	}
	set := dataplane.NewSet(dataplane.Label{In: 10})
	for _, table := range tables {
		for _, dst := range destinations {
			set = set.With(dataplane.Route{Table: table, Dst: dst}, dataplane.Route{Table: table, Dst: dst, Metric: 5})
		}
	}
	check := func(found iter.Seq[dataplane.Route], match func(dataplane.Route) bool) {
		t.Helper()
		var got, want []string
		for route := range found {
			got = append(got, route.String())
		}
		for entry := range set.All() {
			if route, ok := entry.(dataplane.Route); ok && match(route) {
				want = append(want, route.String())
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	for _, table := range append(tables, 12) {
		check(set.Routes(table), func(r dataplane.Route) bool { return r.Table == table })
		for _, dst := range destinations {
			check(set.RoutesTo(table, dst), func(r dataplane.Route) bool { return r.Table == table && r.Dst == dst })
		}
	}
}
