package gobgp

import (
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/osrg/gobgp/v4/api"

	"github.com/srconfd/srconfd/internal/routing/feature/bgp"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
)

// A eventsTaker is a speaker only to be given somewhere to report.
type eventsTaker struct {
	bgp.Speaker

	events *bgp.Events
}

func (n *eventsTaker) Start(_ bool, events *bgp.Events) { n.events = events }

func TestNeighborIsNotAdmittedWithoutItsKey(t *testing.T) {
	t.Parallel()
	free, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 179, 1)})
	if err != nil {
		t.Fatal(err)
	}
	at, config, taker := netip.MustParseAddrPort(free.Addr().String()), testConfig(), new(eventsTaker)
	free.Close()
	config.Listen, config.ListenPort = []netip.Addr{at.Addr()}, at.Port()
	new(bgp.Feature).Drive(taker).Start(false, func() {})
	in, err := startInstance(config, Options{Log: slog.New(slog.DiscardHandler)}, taker.events, false)
	if err != nil {
		t.Fatal(err)
	}
	defer in.stop(false)

	// A key that is too long stands for any that the kernel does not take.
	settings := bgp.Neighbor{
		Addr: netip.MustParseAddr("127.0.179.2"), AS: 65001, Passive: true,
		Password: bgp.Secret(strings.Repeat("k", bgp.MaxPassword+1)),
	}
	settings.Families[route.IPv4].Enabled = true
	in.convergeNeighbors([]bgp.Neighbor{settings})
	in.mu.Lock()
	reason := in.neighbors[settings.Addr].session.Reason
	in.mu.Unlock()
	if !strings.Contains(reason, "refused the TCP-MD5 key") || strings.Contains(reason, "kkk") {
		t.Errorf("the reason is %q", reason)
	}
	if err := in.server.ListPeer(t.Context(), &api.ListPeerRequest{}, func(*api.Peer) {
		t.Error("GoBGP has the neighbour")
	}); err != nil {
		t.Fatal(err)
	}
}

func TestWarningsAreDampedForEachNeighbor(t *testing.T) {
	t.Parallel()
	var text strings.Builder
	log := slog.New(newLogFilter(slog.NewTextHandler(&text, nil), func(netip.Addr, slog.Record) bool { return false }))
	for _, neighbor := range []*slog.Logger{log.With(neighborKey, "192.0.2.2"), log.With(neighborKey, "192.0.2.3")} {
		for range 3 {
			neighbor.Info("chatter")
			neighbor.Warn("one kind")
			neighbor.Warn("another")
		}
	}
	if strings.Count(text.String(), "\n") != 4 || strings.Contains(text.String(), "chatter") {
		t.Errorf("want each warning once for each neighbour, but the log is:\n%s", &text)
	}
}
