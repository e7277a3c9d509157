package router

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/srconfd/srconfd/dataplane/kernel"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/test/lab"
)

// A wiredEdge is a head end on a real kernel, between a customer and the core.
type wiredEdge struct {
	customer *lab.Port
	core     *lab.Namespace
}

// wireEdge steers both families of a VRF into SRv6. Too small a mark mask turns counters off.
func wireEdge(b *testing.B, coreMTU int, markMask uint32) wiredEdge {
	const sid = "2001:db8:f:a::"
	check := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	own, site, core := lab.TestNamespace(b), lab.TestNamespace(b), lab.TestNamespace(b)
	customer, tap, err := lab.Cable(site, "e0", own, "ce0")
	check(err)
	tap.Close()
	b.Cleanup(customer.Close)
	check(lab.Veth(own, "core", core, "e0"))
	check(own.SetMTU("core", coreMTU))
	check(core.AddAddress("e0", netip.MustParsePrefix(sid+"/48")))
	backend, err := kernel.Open(kernel.Options{Namespace: own.Path()})
	check(err)
	s := loadSchema(b)
	r, err := New(s, backend, Options{Reserved: network.Reserved{MarkMask: markMask}})
	check(err)
	b.Cleanup(func() { r.Close(); check(backend.Close()) })
	check(r.Start(tree.Empty(s.Root()), memoryLedger{}))
	e, forwards := pe{r, b}, "<forwarding>true</forwarding>"
	e.commit(providerEdge)
	e.commit(steeredThrough("red", "encaps", sid))
	e.commit(inInterfaces(in("interface", "<name>ce0</name>"+in("ipv4", forwards)+in("ipv6", forwards))) +
		in(srPolicies, in("steering", "<vrf>red</vrf><prefix>fd00:2::/64</prefix><policy>p</policy>")))
	e.await("the route", func() bool {
		return vpnRoutes(e.Snapshot().Plan.Wanted()) == 2
	})
	time.Sleep(3 * time.Second) // for duplicate address detection
	return wiredEdge{customer, core}
}

// forward returns the time that a packet takes from the customer's socket into the core.
func (w wiredEdge) forward(b *testing.B, packet lab.Packet, count int) time.Duration {
	received := func() uint64 {
		link, err := w.core.Netlink().LinkByName("e0")
		if err != nil {
			b.Fatal(err)
		}
		return link.Attrs().Statistics.RxPackets
	}
	before, began := received(), time.Now()
	if err := w.customer.Repeat(packet, count); err != nil {
		b.Fatal(err)
	}
	took := time.Since(began)
	if got := int(received() - before); got < count {
		b.Fatalf("%d of %d packets reached the core", got, count)
	}
	return took / time.Duration(count)
}

// BenchmarkKernelPacketCost gives the cost of counters, and then of the
// second lookup on a narrow core, as ratios of a packet's time.
func BenchmarkKernelPacketCost(b *testing.B) {
	const rounds, burst = 41, 500
	bare, roomy, narrow := wireEdge(b, 1600, 0x3), wireEdge(b, 1600, 0), wireEdge(b, 1500, 0)
	for _, text := range []string{"ip 10.16.0.2 > 10.2.0.2", "ip6 fd00:1::2 > fd00:2::2"} {
		packet, err := lab.ParsePacket(text + " / udp")
		if err != nil {
			b.Fatal(err)
		}
		b.Run(strings.Fields(text)[0], func(b *testing.B) {
			var counters, check []float64
			for b.Loop() {
				for range rounds {
					without, usual := bare.forward(b, packet, burst), roomy.forward(b, packet, burst)
					counters = append(counters, float64(usual)/float64(without))
					check = append(check, float64(narrow.forward(b, packet, burst))/float64(usual))
				}
			}
			b.ReportMetric(0, "ns/op")
			for name, ratios := range map[string][]float64{"counted/uncounted": counters, "narrow/roomy": check} {
				slices.Sort(ratios)
				b.ReportMetric(ratios[len(ratios)/2], name)
			}
		})
	}
}
