package gobgp

import (
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/osrg/gobgp/v4/api"
	"github.com/osrg/gobgp/v4/pkg/apiutil"
	wire "github.com/osrg/gobgp/v4/pkg/packet/bgp"

	"github.com/srconfd/srconfd/internal/routing/feature/bgp"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

func testConfig() bgp.Instance {
	return bgp.Instance{AS: 65000, RouterID: netip.MustParseAddr("192.0.2.1")}
}

// startAlone returns an instance that neither listens nor has neighbours.
func startAlone(tb testing.TB) *instance {
	in, err := startInstance(testConfig(), Options{Log: slog.New(slog.DiscardHandler)}, nil, false)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { in.stop(false) })
	return in
}

func TestRefusedRouteIsWithdrawnReportedAndRetried(t *testing.T) {
	t.Parallel()
	type change = plan.Change[bgp.Advertisement]
	in := startAlone(t)
	advertisement := func(prefix string, passed ...string) bgp.Advertisement {
		return bgp.Advertisement{Path: &route.Path{
			Destination: route.Destination{Prefix: netip.MustParsePrefix(prefix)},
			Attributes:  &route.Attributes{Passed: passed},
		}}
	}
	step := func(wantHeld, wantErr string, changes ...change) {
		t.Helper()
		in.retryAt = time.Time{}
		if err := in.advertise(slices.Values(changes)); (err == nil) != (wantErr == "") ||
			err != nil && !strings.Contains(err.Error(), wantErr) {
			t.Errorf("the error is %v, want %q", err, wantErr)
		}
		var held []string
		err := in.server.ListPath(apiutil.ListPathRequest{
			TableType: api.TableType_TABLE_TYPE_GLOBAL, Family: wire.RF_IPv4_UC,
		},
			func(prefix wire.NLRI, _ []*apiutil.Path) { held = append(held, prefix.String()) })
		slices.Sort(held)
		if err != nil || strings.Join(held, " ") != wantHeld {
			t.Errorf("GoBGP holds %v (%v), want %s", held, err, wantHeld)
		}
	}
	const secondOrigin, refused = "\x40\x01\x01\x00", "1 of the routes, such as 10.1.0.0/16: duplicate path attribute"
	good := advertisement("10.1.0.0/16")
	bad := advertisement("10.1.0.0/16", secondOrigin)
	other := advertisement("10.2.0.0/16")

	step("10.1.0.0/16", "", change{New: good, HasNew: true})
	step("10.2.0.0/16", refused, change{Old: good, HasOld: true, New: bad, HasNew: true},
		change{New: other, HasNew: true})
	step("10.2.0.0/16", refused)
	bad.Path.Passed = nil // as if GoBGP had changed its mind
	step("10.1.0.0/16 10.2.0.0/16", "")

	worse := advertisement("10.1.0.0/16", secondOrigin)
	step("10.2.0.0/16", refused, change{Old: bad, HasOld: true, New: worse, HasNew: true})
	step("", "", change{Old: worse, HasOld: true}, change{Old: other, HasOld: true})
}
