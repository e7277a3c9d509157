package srv6

import (
	"net/netip"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// The loop is a veth pair: what is sent on loopOut arrives on loopIn.
const (
	loopOut = network.LinkPrefix + "1"
	loopIn  = network.LinkPrefix + "2"
	// vethMTU is the most that a veth allows, so that ours never limit a path.
	vethMTU = 65535
)

var loopAddress = netip.MustParseAddr("fe80::1")

func intoLoop(dst netip.Prefix, table uint32) dataplane.Route {
	return dataplane.Route{Dst: dst, Table: table, Hops: []dataplane.Hop{{Link: loopOut, Via: loopAddress}}}
}

// planLoop makes what all marked SIDs share.
//
// Marks are set as a packet arrives. When one local SID is followed by another,
// or a policy begins with one, the kernel goes on to it without that step. The
// loop makes such a packet arrive once more, at the cost of one hop.
func (f *Feature) planLoop(v *plan.View) {
	if !f.needsLoop.Get(v) {
		return
	}
	entries := append(vethPair(loopOut, loopIn),
		dataplane.LinkSysctl("ipv6", loopOut, "accept_dad", 0),
		dataplane.LinkSysctl("ipv6", loopIn, "accept_dad", 0),
		dataplane.LinkSysctl("ipv4", loopIn, "forwarding", 1),
		dataplane.Address{Link: loopIn, Prefix: netip.PrefixFrom(loopAddress, 64)})

	// Our routing rules precede the kernel's for VRFs, so a mark would lead a customer's
	// packet out of its VRF. It loses the mark as it passes the VRF's device.
	for vrf := range f.env.VRFsByTable.Values(v) {
		for locator := range f.env.Locators.Values(v) {
			entries = append(entries, dataplane.Filter{
				Chain: dataplane.ChainMark, Order: orderFromVRF,
				Name:     "unmark/" + vrf.Name + "/" + locator.Prefix.String(),
				Match:    dataplane.Match{In: vrf.Name, Destination: locator.Prefix},
				MarkMask: f.env.Reserved.MarkMask, Verdict: dataplane.Accept,
			})
		}
	}
	f.env.Want(v, entries...)
}

func vethPair(name, peer string) []dataplane.Entry {
	return []dataplane.Entry{
		dataplane.Link{Name: name, Kind: dataplane.Veth, Peer: peer},
		dataplane.LinkMTU{Link: name, MTU: vethMTU}, dataplane.LinkMTU{Link: peer, MTU: vethMTU},
		dataplane.LinkUp{Link: name, Up: true}, dataplane.LinkUp{Link: peer, Up: true},
	}
}
