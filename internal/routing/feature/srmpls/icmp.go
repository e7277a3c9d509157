package srmpls

import (
	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

type icmpConfig struct {
	RateLimit uint16 `yang:"rate-limit"`
}

func (f *Feature) planICMP(v *plan.View, icmp *tree.Node) {
	f.icmpRate.Put(v, f.n.icmp.config.Decode(icmp).RateLimit)
}

// admitOwnAnswers lets an answer that went on down its path come back through this
// node without a label. Linux drops IPv4 that arrives from one of its own addresses.
func (f *Feature) admitOwnAnswers(v *plan.View, port string) {
	if f.hasPorts.Get(v) && f.icmpRate.Get(v) > 0 {
		v.Want(dataplane.LinkSysctl("ipv4", port, "accept_local", 1))
	}
}
