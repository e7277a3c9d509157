package static

import (
	"net/netip"

	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/yang/schema"
)

type routingConfig struct {
	RouterID string `yang:"router-id"` // a dotted quad is a string in YANG
}

type instanceConfig struct {
	Type schema.Value `yang:"type"`
	Name string       `yang:"name"`
	VRF  string       `yang:"srconfd-routing:vrf"`
}

type routeConfig struct {
	Prefix  netip.Prefix `yang:"destination-prefix"`
	Metric  uint32       `yang:"srconfd-routing:metric"`
	Special string       `yang:"next-hop/special-next-hop"`
	Simple  hopConfig    `yang:"next-hop"`
	Listed  []hopConfig  `yang:"next-hop/next-hop-list/next-hop"`
}

type hopConfig struct {
	Link string     `yang:"outgoing-interface"`
	Via  netip.Addr `yang:"next-hop-address"`
}

func (c routeConfig) key(vrf network.VRF) routeKey {
	return routeKey{table: vrf.Table, metric: c.Metric, dst: c.Prefix}
}

func (c routeConfig) hops() []hopConfig {
	if len(c.Listed) == 0 {
		return []hopConfig{c.Simple}
	}
	return c.Listed
}
