package policy

import (
	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

func (f *Feature) steer(v *plan.View, entry *tree.Node) {
	s, ok := f.steering(v, entry)
	if !ok {
		return
	}
	lists, _ := f.shapes.Get(v, s.Policy.Name)
	srv6 := lists.sids || s.Service.Addr.IsValid()
	switch {
	case s.Service.IsLabel && lists.sids:
		v.Refuse("service-sid %s is a label, but policy %q has SRv6 segments; give an SRv6 SID",
			s.Service, s.Policy.Name)
	case s.Service.Addr.IsValid() && lists.labels:
		v.Refuse("service-sid %s is an SRv6 SID, but policy %q has labels; give a label", s.Service, s.Policy.Name)
	case s.Service.Addr.IsValid() && !network.IsRoutable(s.Service.Addr):
		v.Refuse("service-sid %s cannot be a SID; give a routable IPv6 unicast address", s.Service)
	case !s.Service.IsZero() && lists.full:
		v.RefuseUnsupported("a list of policy %q is as long as Linux allows, "+
			"which leaves no room for service-sid %s; shorten the list", s.Policy.Name, s.Service)
	case srv6 && s.Policy.Mode == dataplane.ModeInline && (s.Dst.Addr().Is4() || s.VRF.Name != ""):
		v.Refuse("policy %q inserts an SRH, which suits only IPv6 prefixes of the main table; "+
			"set its headend-behavior to encaps", s.Policy.Name)
	case srv6 && s.VRF.Name != "" && !f.env.SRv6.Get(v).Source.IsValid():
		v.Refuse("SRv6 encapsulation in VRF %q needs a source; set /routing/srv6/encapsulation/source-address",
			s.VRF.Name)
	case s.Policy.ClampMSS || srv6 && s.VRF.Name != "":
		if err := f.env.Capabilities.Require(dataplane.FeatureFilter); err != nil {
			v.RefuseUnsupported("clamp-mss and SRv6 in a VRF need packet filters: %v", err)
		}
	}
	f.env.HeadEnd.Steer(v, s)
}

// steering decodes an entry. It fails only if the VRF was itself refused.
func (f *Feature) steering(r plan.Reader, entry *tree.Node) (s headend.Steering, ok bool) {
	n := &f.n.steering
	s = headend.Steering{
		Dst: entry.Leaf(n.prefix).Prefix(), Metric: network.MetricSteering, Service: segmentOf(entry.Leaf(n.service)),
	}
	s.Policy, _ = f.env.HeadEnd.Policies.Get(r, entry.Leaf(n.policy).String())
	if vrf := entry.Leaf(n.vrf).String(); vrf != network.DefaultVRF {
		s.VRF.Name = vrf
	}
	s.VRF.Table, ok = f.env.Table(r, s.VRF.Name)
	return s, ok
}
