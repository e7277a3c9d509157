package srv6

import (
	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// noteForeignSID files a SID that another program has put in the main table.
func (f *Feature) noteForeignSID(v *plan.View, routes []plan.Row[network.Route]) {
	var found *network.SID
	for _, row := range routes {
		route := row.Value
		if route.Source != network.FromKernel || route.Table != dataplane.MainTable || len(route.Hops) == 0 {
			continue
		}
		action, ok := route.Hops[0].Encap.(dataplane.Seg6Local)
		if ok && (found == nil || route.Metric < found.Metric) {
			found = foreignSID(route, action)
		}
	}
	if found != nil {
		f.env.DynamicSIDs.Put(v, found.Prefix.Addr(), *found)
	}
}

func foreignSID(route network.Route, action dataplane.Seg6Local) *network.SID {
	sid := &network.SID{
		Prefix: route.Dst, Behavior: action.Action.String(), Owner: network.OwnerOther,
		Instance: "protocol " + route.Protocol.String(), Foreign: true, Metric: route.Metric,
	}
	switch route.Protocol {
	case network.ProtocolBGP:
		sid.Owner = network.OwnerBGP
	case network.ProtocolISIS:
		sid.Owner = network.OwnerISIS
	case network.ProtocolOSPF:
		sid.Owner = network.OwnerOSPF
	}
	if action.Action == dataplane.EndB6 {
		sid.Behavior = "End.B6.Insert"
	} else if action.Flavors&dataplane.PSP != 0 {
		sid.Behavior += "_PSP"
	}
	switch {
	case action.OutLink != "":
		sid.Paths = []network.SIDPath{{Index: 1, Frames: true, Link: action.OutLink}}
	case action.NextHop.IsValid() && !action.NextHop.IsUnspecified() || len(action.Segments) > 0:
		sid.Paths = []network.SIDPath{{Index: 1, Primary: true, Via: action.NextHop, Segments: action.Segments}}
	}
	return sid
}
