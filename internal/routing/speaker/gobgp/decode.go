package gobgp

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"reflect"
	"slices"

	"github.com/osrg/gobgp/v4/pkg/apiutil"
	wire "github.com/osrg/gobgp/v4/pkg/packet/bgp"

	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/speaker/gobgp/tlv"
)

func wireFamily(family route.Family) wire.Family {
	return [route.Families]wire.Family{
		wire.RF_IPv4_UC, wire.RF_IPv6_UC, wire.RF_IPv4_MPLS, wire.RF_IPv6_MPLS, wire.RF_IPv4_VPN, wire.RF_IPv6_VPN,
		wire.RF_SR_POLICY_IPv4, wire.RF_SR_POLICY_IPv6, wire.RF_EVPN, wire.RF_LS,
	}[family]
}

func ourFamily(f wire.Family) (route.Family, bool) {
	for family := range route.Families {
		if wireFamily(family) == f {
			return family, true
		}
	}
	return 0, false
}

func decodeDestination(f wire.Family, nlri wire.NLRI) (d route.Destination, ok bool) {
	d.Family, ok = ourFamily(f)
	if !ok {
		return d, false
	}
	switch n := nlri.(type) {
	case *wire.IPAddrPrefix:
		d.Prefix = n.Prefix.Masked()
	case *wire.LabeledIPAddrPrefix:
		d.Prefix = n.Prefix.Masked()
	case *wire.LabeledVPNIPAddrPrefix:
		d.Prefix, d.RD = n.Prefix.Masked(), decodeRD(n.RD)
	case *wire.SRPolicyNLRI:
		endpoint, _ := netip.AddrFromSlice(n.Endpoint)
		d.Prefix, d.Distinguisher, d.Color = network.Host(endpoint), n.Distinguisher, n.Color
	case *wire.EVPNNLRI:
		if n.RouteTypeData == nil {
			return d, false
		}
		d.Name, d.RD = feature.Printable(n.String()), decodeRD(n.RD())
	case *wire.LsAddrPrefix:
		d.Name = feature.Printable(n.String())
	}
	return d, d.Prefix.IsValid() || d.Name != ""
}

func decodeRD(rd wire.RouteDistinguisherInterface) route.RD {
	if rd == nil {
		return 0
	}
	return route.RD(eightBytes(rd.Serialize()))
}

func eightBytes(data []byte, err error) uint64 {
	if err != nil || len(data) != 8 {
		return 0
	}
	return binary.BigEndian.Uint64(data)
}

// A decoder lets the routes of one update share their attributes.
type decoder struct{ last *route.Attributes }

func (d *decoder) decode(received *apiutil.Path, to route.Destination, from route.Source) (*route.Path, error) {
	path := &route.Path{Destination: to, From: from, Attributes: &route.Attributes{LocalPref: route.DefaultLocalPref}}
	// labelField is the 24 bits that may hold a part of the SID.
	var labelField uint32
	switch n := received.Nlri.(type) {
	case *wire.LabeledIPAddrPrefix:
		path.Labels = n.Labels.Labels
	case *wire.LabeledVPNIPAddrPrefix:
		path.Labels = n.Labels.Labels
		if len(path.Labels) > 0 {
			labelField = path.Labels[0] << 4
		}
	case *wire.EVPNNLRI:
		labelField = evpnLabel(n)
	}
	if slices.ContainsFunc(path.Labels, func(label uint32) bool { return label >= 1<<20 }) {
		return nil, errors.New("its label is the one for withdrawals")
	}
	if to.Name != "" {
		raw, err := received.Nlri.Serialize()
		if err != nil {
			return nil, err
		}
		path.NLRI = string(raw)
	}
	for _, attribute := range received.Attrs {
		if !decodeStandard(path, attribute) {
			if err := decodeOther(path, attribute, labelField); err != nil {
				return nil, err
			}
		}
	}
	if !path.NextHop.IsValid() {
		return nil, errors.New("it has no next hop")
	}
	if !reflect.DeepEqual(d.last, path.Attributes) {
		d.last = path.Attributes
	}
	path.Attributes = d.last
	return path, nil
}

func evpnLabel(n *wire.EVPNNLRI) uint32 {
	switch r := n.RouteTypeData.(type) {
	case *wire.EVPNEthernetAutoDiscoveryRoute:
		return r.Label
	case *wire.EVPNMacIPAdvertisementRoute:
		if len(r.Labels) > 0 {
			return r.Labels[0]
		}
	case *wire.EVPNIPPrefixRoute:
		return r.Label
	}
	return 0
}

// decodeStandard takes in the attributes that policy and the decision work on.
func decodeStandard(path *route.Path, attribute wire.PathAttributeInterface) bool {
	switch a := attribute.(type) {
	case *wire.PathAttributeOrigin:
		path.Origin = a.Value
	case *wire.PathAttributeAsPath:
		for _, segment := range a.Value {
			path.ASPath = append(path.ASPath, route.ASSegment{
				Set: segment.GetType() == wire.BGP_ASPATH_ATTR_TYPE_SET, Numbers: segment.GetAS(),
			})
		}
	case *wire.PathAttributeNextHop:
		path.NextHop = cmp.Or(path.NextHop, a.Value)
	case *wire.PathAttributeMpReachNLRI:
		path.NextHop = a.Nexthop.Unmap()
		if path.NextHop.IsUnspecified() && a.LinkLocalNexthop.IsValid() {
			path.NextHop = a.LinkLocalNexthop
		}
	case *wire.PathAttributeMultiExitDisc:
		path.MED, path.HasMED = a.Value, true
	case *wire.PathAttributeLocalPref:
		if path.From.Internal {
			path.LocalPref = a.Value
		}
	case *wire.PathAttributeCommunities:
		for _, value := range a.Value {
			if community := route.Community(value); community != learnedMark {
				path.Communities = append(path.Communities, community)
			}
		}
	case *wire.PathAttributeExtendedCommunities:
		for _, value := range a.Value {
			path.Extended = append(path.Extended, route.Extended(eightBytes(value.Serialize())))
		}
	case *wire.PathAttributeOriginatorId:
		if path.From.Internal {
			path.Originator = a.Value
		}
	case *wire.PathAttributeClusterList:
		if path.From.Internal {
			path.Clusters = a.Value
		}
	case *wire.PathAttributeMpUnreachNLRI:
	default:
		return false
	}
	return true
}

// decodeOther reads the attributes of segment routing, and keeps all for passing on.
func decodeOther(path *route.Path, attribute wire.PathAttributeInterface, labelField uint32) error {
	if large, ok := attribute.(*wire.PathAttributeLargeCommunities); ok {
		// A neighbour must not be able to write deliveries.
		values := slices.DeleteFunc(slices.Clone(large.Values), func(c *wire.LargeCommunity) bool {
			return c.ASN == markAS
		})
		if len(values) == 0 {
			return nil
		}
		attribute = wire.NewPathAttributeLargeCommunities(values)
	}
	raw, err := unshared(attribute).Serialize()
	if err != nil {
		return fmt.Errorf("attribute %d: %w", attribute.GetType(), err)
	}
	switch value := attributeValue(raw); attribute.GetType() {
	case wire.BGP_ATTR_TYPE_PREFIX_SID:
		err := tlv.ReadPrefixSID(path, value, labelField)
		if err != nil && (path.Family.Unicast() || path.Family.Labelled()) {
			path.MalformedSID = true // which matters only within the SR domain
			return nil
		}
		return err
	case wire.BGP_ATTR_TYPE_TUNNEL_ENCAP:
		if path.Family.Policy() {
			path.Candidate = tlv.ReadCandidate(value)
		}
	case wire.BGP_ATTR_TYPE_LS:
		path.Peering = tlv.ReadPeeringSIDs([]byte(path.NLRI), value)
	default:
	}
	path.Passed = append(path.Passed, string(raw))
	return nil
}

// attributeValue strips the flags, the type and the length.
func attributeValue(raw []byte) []byte {
	header := 3
	if wire.BGPAttrFlag(raw[0])&wire.BGP_ATTR_FLAG_EXTENDED_LENGTH != 0 {
		header++
	}
	return raw[min(header, len(raw)):]
}
