package srv6

import (
	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// noteForeignSID files a SID that another program has put in the main table.
func (f *Feature) noteForeignSID(v *plan.View, routes []plan.Row[feature.Route]) {
	var found *feature.SID
	for _, row := range routes {
		route := row.Value
		if route.Source != feature.FromKernel || route.Table != dataplane.MainTable || len(route.Hops) == 0 {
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

func foreignSID(route feature.Route, action dataplane.Seg6Local) *feature.SID {
	sid := &feature.SID{
		Prefix: route.Dst, Behavior: action.Action.String(), Owner: feature.OwnerOther,
		Instance: "protocol " + route.Protocol.String(), Foreign: true, Metric: route.Metric,
	}
	switch route.Protocol {
	case feature.ProtocolBGP:
		sid.Owner = feature.OwnerBGP
	case feature.ProtocolISIS:
		sid.Owner = feature.OwnerISIS
	case feature.ProtocolOSPF:
		sid.Owner = feature.OwnerOSPF
	}
	if action.Action == dataplane.EndB6 {
		sid.Behavior = "End.B6.Insert"
	} else if action.Flavors&dataplane.PSP != 0 {
		sid.Behavior += "_PSP"
	}
	switch {
	case action.OutLink != "":
		sid.Paths = []feature.SIDPath{{Index: 1, Frames: true, Link: action.OutLink}}
	case action.NextHop.IsValid() && !action.NextHop.IsUnspecified() || len(action.Segments) > 0:
		sid.Paths = []feature.SIDPath{{Index: 1, Primary: true, Via: action.NextHop, Segments: action.Segments}}
	}
	return sid
}
