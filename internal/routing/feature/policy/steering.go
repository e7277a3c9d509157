package policy

import (
	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A target is all that steering needs of a policy, and no more. It is one row
// because each read costs memory in every steering entry.
type target struct {
	policy headend.Policy
	shape  shape
}

func (f *Feature) steer(v *plan.View, entry *tree.Node) {
	s, lists, ok := f.steering(v, entry)
	if !ok {
		return
	}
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
func (f *Feature) steering(r plan.Reader, entry *tree.Node) (s headend.Steering, lists shape, ok bool) {
	config := f.n.steering.config.Decode(entry)
	target, _ := f.targets.Get(r, config.Policy)
	s = headend.Steering{
		Dst:     config.Prefix,
		Metric:  network.MetricSteering,
		Policy:  target.policy,
		Service: segmentOf(config.Service),
	}
	if config.VRF != network.DefaultVRF {
		s.VRF.Name = config.VRF
	}
	s.VRF.Table, ok = f.env.Table(r, s.VRF.Name)
	return s, target.shape, ok
}
