package interfaces

import (
	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

const (
	ipv6ForwardingPath = "net/ipv6/conf/all/forwarding"
	// advertisedPool remembers the links that were seen to live on router advertisements.
	advertisedPool plan.Pool = "router-advertisements"
	// acceptRAWhileForwarding is the value of accept_ra that a router needs.
	acceptRAWhileForwarding = 2
)

type forwardingTables struct {
	// on sums up the requests for IPv6 forwarding, so that one more disturbs no link.
	on plan.Cell[bool]
	// advertised holds the links that have an address or a default route from
	// router advertisements.
	advertised *plan.Table[string, struct{}]
}

func newForwardingTables(p *plan.Planner) forwardingTables {
	return forwardingTables{
		on:         plan.NewCell[bool](p, "IPv6 forwarding switches"),
		advertised: plan.NewTable[string, struct{}](p, "links with router advertisements", plan.NameKey),
	}
}

func (f *Feature) planIPv6Forwarding(v *plan.View) {
	if f.env.IPv6Forwarding.Get(v) {
		v.Want(dataplane.Sysctl{Path: ipv6ForwardingPath, Value: 1})
		f.forwarding.on.Put(v, true)
	}
}

func (f *Feature) noteAdvertisedRoutes(v *plan.View) {
	for row := range f.env.Routes.Rows(v, dataplane.MainTable, network.EveryIPv6()) {
		if row.Value.Protocol != dataplane.ProtocolRA {
			continue
		}
		for _, hop := range row.Value.Hops {
			f.forwarding.advertised.Put(v, hop.Link, struct{}{})
		}
	}
}

func (f *Feature) noteAdvertisedAddress(v *plan.View, rows []plan.Row[dataplane.AddressFact]) {
	if address := rows[0].Value; address.Dynamic && address.Prefix.Addr().Is6() {
		f.forwarding.advertised.Put(v, address.Link, struct{}{})
	}
}

// keepAcceptingAdvertisements guards a link that lives on router advertisements.
// Forwarding makes Linux ignore them and drop the default routes that they gave,
// which could cut off the management link.
func (f *Feature) keepAcceptingAdvertisements(v *plan.View, rows []plan.Row[dataplane.LinkState]) {
	if !f.forwarding.on.Get(v) {
		return
	}
	link := rows[0].Value.Name
	_, advertised := f.forwarding.advertised.Get(v, link)
	// Latched, or a link that lost its advertised routes could never get them back.
	if v.Latch(advertisedPool, link, advertised) {
		accept := dataplane.LinkSysctl("ipv6", link, "accept_ra", acceptRAWhileForwarding)
		accept.UnlessZero = true // a network manager is reading them instead of the kernel
		v.Want(accept)
	}
}
