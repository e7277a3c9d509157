package interfaces

import (
	"github.com/srconfd/srconfd/internal/bind"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/yang/schema"
)

// nodes holds the lists that rules are attached to, and the bindings that read and show them.
type nodes struct {
	list       *schema.Node
	ipv4, ipv6 familyNodes
	vrf        vrfNodes

	config *bind.Binding[linkConfig]
	device *bind.Binding[deviceConfig]
	links  *bind.Binding[linksState]
	state  *bind.Binding[linkState]

	loopbackType, bondType schema.Value
}

type familyNodes struct {
	address *schema.Node
	config  *bind.Binding[addressConfig]
}

type vrfNodes struct {
	list   *schema.Node
	config *bind.Binding[vrfConfig]
	all    *bind.Binding[vrfsState]
	state  *bind.Binding[feature.Installed]
}

func resolveNodes(s *schema.Schema) nodes {
	list := s.Root().MustFind("ietf-interfaces:interfaces/interface")
	vrf := s.Root().MustFind("ietf-routing:routing/srconfd-routing:vrfs/vrf")
	family := func(path string) familyNodes {
		address := list.MustFind(path)
		return familyNodes{address, bind.Must[addressConfig](address)}
	}
	return nodes{
		list: list,
		ipv4: family("ietf-ip:ipv4/address"),
		ipv6: family("ietf-ip:ipv6/address"),
		vrf: vrfNodes{
			list:   vrf,
			config: bind.Must[vrfConfig](vrf),
			all:    bind.Must[vrfsState](vrf.Parent()),
			state:  bind.Must[feature.Installed](vrf),
		},
		config:       bind.Must[linkConfig](list),
		device:       bind.Must[deviceConfig](list),
		links:        bind.Must[linksState](list.Parent()),
		state:        bind.Must[linkState](list),
		loopbackType: feature.Identity(s, "iana-if-type", "softwareLoopback"),
		bondType:     feature.Identity(s, "iana-if-type", "ieee8023adLag"),
	}
}
