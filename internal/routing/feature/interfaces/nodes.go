package interfaces

import (
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/yang/schema"
)

type nodes struct {
	list, name, linkType, enabled, linkVRF, parent, vlanID *schema.Node

	adminStatus, operStatus, index, mac, higher, lower, reason *schema.Node

	ipv4, ipv6 familyNodes
	statistics statisticsNodes
	vrf        vrfNodes

	loopbackType schema.Value
}

type familyNodes struct {
	sysctlName                          string
	container, enabled, forwarding, mtu *schema.Node
	address, ip, length, origin         *schema.Node
}

type statisticsNodes struct {
	container, since                                       *schema.Node
	inOctets, inUnicast, inMulticast, inDiscards, inErrors *schema.Node
	outOctets, outUnicast, outDiscards, outErrors          *schema.Node
}

type vrfNodes struct {
	list, name, table *schema.Node
	state             feature.InstallState
}

func resolveNodes(s *schema.Schema) nodes {
	at := feature.Node
	list := at(s.Root(), "ietf-interfaces:interfaces/interface")
	family := func(name string) familyNodes {
		c := at(list, "ietf-ip:"+name)
		return familyNodes{
			sysctlName: name, container: c, enabled: at(c, "enabled"),
			forwarding: at(c, "forwarding"), mtu: at(c, "mtu"),
			address: at(c, "address"), ip: at(c, "address/ip"),
			length: at(c, "address/prefix-length"), origin: at(c, "address/origin"),
		}
	}
	stats, vrf := at(list, "statistics"), at(s.Root(), "ietf-routing:routing/srconfd-routing:vrfs/vrf")
	return nodes{
		list: list, name: at(list, "name"), linkType: at(list, "type"), enabled: at(list, "enabled"),
		linkVRF: at(list, "srconfd-routing:vrf"), parent: at(list, "srconfd-routing:parent"),
		vlanID:      at(list, "srconfd-routing:vlan-id"),
		adminStatus: at(list, "admin-status"), operStatus: at(list, "oper-status"), index: at(list, "if-index"),
		mac: at(list, "phys-address"), higher: at(list, "higher-layer-if"), lower: at(list, "lower-layer-if"),
		reason: at(list, "srconfd-routing:reason"),
		ipv4:   family("ipv4"),
		ipv6:   family("ipv6"),
		statistics: statisticsNodes{
			container: stats, since: at(stats, "discontinuity-time"),
			inOctets: at(stats, "in-octets"), inUnicast: at(stats, "in-unicast-pkts"),
			inMulticast: at(stats, "in-multicast-pkts"),
			inDiscards:  at(stats, "in-discards"), inErrors: at(stats, "in-errors"),
			outOctets: at(stats, "out-octets"), outUnicast: at(stats, "out-unicast-pkts"),
			outDiscards: at(stats, "out-discards"), outErrors: at(stats, "out-errors"),
		},
		vrf: vrfNodes{
			list: vrf, name: at(vrf, "name"), table: at(vrf, "table"), state: feature.ResolveInstallState(vrf, ""),
		},
		loopbackType: feature.Identity(s, "iana-if-type", "softwareLoopback"),
	}
}
