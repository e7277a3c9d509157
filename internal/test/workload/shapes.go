package workload

import (
	"fmt"
	"net/netip"
	"regexp"
	"strings"
)

// Trunk is the interface under a shape's VLANs.
const Trunk = "trunk"

const (
	interfaces = "ietf-interfaces:interfaces"
	bgp        = "ietf-bgp:bgp"
	protocol   = routing + "/control-plane-protocols/control-plane-protocol"
	firstTable = 1000
	removing   = ` xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0" nc:operation="remove"`
)

var staticType = identity("type", "ietf-routing", "static")

// A Shape is a configuration that grows by links, and by what stands on each.
// Its texts are the content of a <config>.
type Shape struct {
	Name string
	// Cables returns the interfaces that the kernel must have for n units.
	Cables func(n int) []string

	base string
	unit func(i int) string
	// sid returns a unit's SID, if it has one. All share one locator.
	sid func(i int) string
}

// Load returns a configuration with n units.
func (s Shape) Load(n int) string { return s.base + s.units(0, n) }

// Add returns an edit that adds unit i to a smaller Load.
func (s Shape) Add(i int) string { return s.units(i, i+1) }

func (s Shape) units(first, end int) string {
	var units, sids strings.Builder
	for i := first; i < end; i++ {
		units.WriteString(s.unit(i))
		if s.sid != nil {
			sids.WriteString(s.sid(i))
		}
	}
	if s.sid == nil {
		return units.String()
	}
	return units.String() + in(srv6+"/locators/locator", in("name", "main"), in("enable", true),
		in("prefix", in("address", "2001:db8:a:1::"), in("length", 64)),
		in("ietf-srv6-static:static/local-sids", sids.String()))
}

// Enable returns an edit that sets up, or down, the interfaces that n units stand on.
func (s Shape) Enable(n int, enabled bool) string {
	var all strings.Builder
	for _, name := range s.Cables(n) {
		if name != Link {
			all.WriteString(in("interface", in("name", name), in("enabled", enabled)))
		}
	}
	return in(interfaces, all.String())
}

var unitUp = regexp.MustCompile(`(?s)<interface[^>]*>\s*<name>[pv]\d+</name>.*?<oper-status>([a-z-]+)<`)

// Up counts the units whose interface is up, in the XML of operational.
func (Shape) Up(operational string) (n int) {
	for _, match := range unitUp.FindAllStringSubmatch(operational, -1) {
		if match[1] == "up" {
			n++
		}
	}
	return n
}

// RemoveAll is an edit that removes any shape.
func RemoveAll() string {
	remove := func(top string) string { return strings.Replace(in(top), ">", removing+">", 1) }
	return remove(interfaces) + remove(routing) + remove(bgp)
}

func ethernet(name string, content ...any) string {
	return in(interfaces+"/interface", in("name", name), identity("type", "iana-if-type", "ethernetCsmacd"),
		fmt.Sprint(content...))
}

func vlanName(i int) string { return fmt.Sprint("v", i) }

func vrfName(i int) string { return fmt.Sprint("vrf", i) }

func vlan(i int, content ...any) string {
	return in(interfaces+"/interface", in("name", vlanName(i)), identity("type", "iana-if-type", "l2vlan"),
		in("srconfd-routing:parent", Trunk), in("srconfd-routing:vlan-id", i+1), fmt.Sprint(content...))
}

// subnet returns the addresses of the i-th link, and turns forwarding on.
func subnet(i int) string {
	v4 := netip.AddrFrom4([4]byte{10, byte(i >> 8), byte(i), 1})
	return in("ietf-ip:ipv4", in("forwarding", true), in("address", in("ip", v4), in("prefix-length", 24))) +
		in("ietf-ip:ipv6", in("forwarding", true),
			in("address", in("ip", fmt.Sprintf("fd00:%x::1", i+1)), in("prefix-length", 64)))
}

// Ports are interfaces that the kernel already has, each with two addresses.
func Ports() Shape {
	name := func(i int) string { return fmt.Sprint("p", i) }
	cables := func(n int) (names []string) {
		for i := range n {
			names = append(names, name(i))
		}
		return names
	}
	return Shape{Name: "ports", Cables: cables, unit: func(i int) string { return ethernet(name(i), subnet(i)) }}
}

// VLANs are on one trunk, each with two addresses.
func VLANs() Shape {
	return Shape{
		Name: "vlans", Cables: func(int) []string { return []string{Trunk} },
		base: ethernet(Trunk), unit: func(i int) string { return vlan(i, subnet(i)) },
	}
}

// providerEdge is a core link, and a policy across the core.
func providerEdge() string {
	core := ethernet(Link, in("ietf-ip:ipv6/address", in("ip", "2001:db8:1::1"), in("prefix-length", 64)))
	toCore := in("route", in("destination-prefix", "2001:db8:a::/48"), in("next-hop/next-hop-address", "2001:db8:1::2"))
	segments := in("segment-list", in("name", "a"), in("segment", in("index", 1), in("sid", "2001:db8:a:9:1::")))
	return ethernet(Trunk) + core +
		in(protocol, staticType, in("name", "core"),
			in("static-routes/ietf-ipv6-unicast-routing:ipv6", toCore)) +
		in(policies+"/policy", in("name", "core"), in("candidate-path", in("preference", 100), segments)) +
		in(srv6, in("enable", true), in("encapsulation/source-address", "2001:db8:1::1"))
}

func localSID(i int, behavior, parameters string) string {
	return in("sid", in("function", i+1), identity("end-behavior-type", "ietf-srv6-types", behavior), parameters)
}

func remoteSID(i int) string { return fmt.Sprintf("2001:db8:a:2:%x::", i+1) }

func edgeCables(int) []string { return []string{Trunk, Link} }

// VPNSites are VRFs, each with a VLAN, a static route, an End.DT46 SID and a
// steered prefix. All use the same addresses.
func VPNSites() Shape {
	sid := func(i int) string {
		return localSID(i, "End.DT46",
			in("end-dt46", in("lookup-table-ipv4", firstTable+i), in("lookup-table-ipv6", firstTable+i)))
	}
	site := func(i int) string {
		vrf, table := vrfName(i), firstTable+i
		behind := in("route", in("destination-prefix", "172.16.0.0/24"), in("next-hop/next-hop-address", "10.0.0.2"))
		return in(routing+"/srconfd-routing:vrfs/vrf", in("name", vrf), in("table", table)) +
			vlan(i, in("srconfd-routing:vrf", vrf), subnet(0)) +
			in(protocol, staticType, in("name", vrf),
				in("srconfd-routing:vrf", vrf), in("static-routes/ietf-ipv4-unicast-routing:ipv4", behind)) +
			in(policies+"/steering", in("vrf", vrf), in("prefix", "172.17.0.0/24"), in("policy", "core"),
				in("service-sid", remoteSID(i)))
	}
	return Shape{Name: "vpn-sites", Cables: edgeCables, base: providerEdge(), unit: site, sid: sid}
}

// BridgeDomains each have a VLAN, an End.DT2U SID and a remote.
func BridgeDomains() Shape {
	sid := func(i int) string { return localSID(i, "End.DT2U", in("end-dt2u/lookup-table-mac", i+1)) }
	domain := func(i int) string {
		return vlan(i) +
			in(srv6+"/srconfd-srv6:bridge-domains/bridge-domain", in("table", i+1), in("port/interface", vlanName(i)),
				in("remote", in("service-sid", remoteSID(i)), in("policy", "core")))
	}
	return Shape{Name: "bridge-domains", Cables: edgeCables, base: providerEdge(), unit: domain, sid: sid}
}

// bgpEdge is [providerEdge] with a neighbour for VPN routes.
func bgpEdge() string {
	family := in("afi-safi", identity("afi-safi-name", "ietf-bgp-types", "L3VPN_IPV4_UNICAST"), in("enabled", true))
	return providerEdge() + in(bgp,
		in("global", in("as", 65000), in("router-id", "192.0.2.1"), in("srconfd-bgp:listen-port", 0),
			in("afi-safis", family)),
		in("neighbors/neighbor", in("neighbor-address", "2001:db8:1::2"), in("peer-as", 65000)))
}

// bgpVRF returns the i-th VRF, which advertises its subnets with SIDs that it allocates.
func bgpVRF(i int, allocation string) string {
	return in(routing+"/srconfd-routing:vrfs/vrf", in("name", vrfName(i)), in("table", firstTable+i),
		in("srconfd-bgp:bgp", in("route-distinguisher", fmt.Sprint("0:65000:", i+1)), in("export-target", "0:65000:1"),
			in("redistribute", "connected"), in("sid-alloc-mode", allocation), in("locator", "main")))
}

func noStaticSID(int) string { return "" }

// BGPSites are VRFs that BGP advertises, each with a VLAN and one allocated SID.
func BGPSites() Shape {
	site := func(i int) string {
		return bgpVRF(i, "per-vpn") + vlan(i, in("srconfd-routing:vrf", vrfName(i)), subnet(0))
	}
	return Shape{Name: "bgp-sites", Cables: edgeCables, base: bgpEdge(), unit: site, sid: noStaticSID}
}

// BGPSubnets are the VLANs of one VRF, whose every subnet gets a SID.
func BGPSubnets() Shape {
	port := func(i int) string { return vlan(i, in("srconfd-routing:vrf", vrfName(0)), subnet(i)) }
	base := bgpEdge() + bgpVRF(0, "per-route")
	return Shape{Name: "bgp-subnets", Cables: edgeCables, base: base, unit: port, sid: noStaticSID}
}
