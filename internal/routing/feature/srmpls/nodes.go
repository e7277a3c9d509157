package srmpls

import (
	"github.com/srconfd/srconfd/internal/bind"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/yang/schema"
)

// nodes holds the lists and leaves that rules are attached to, and the bindings that read and show them.
type nodes struct {
	srMPLS, preferSR          *schema.Node
	srgb, srlb                blockNodes
	connected, local, mapping bindingNodes
	static                    staticNodes
	mpls                      mplsNodes
	icmp                      icmpNodes

	config     *bind.Binding[srMPLSConfig]
	state      *bind.Binding[srMPLSState]
	labelBlock *bind.Binding[labelBlockState]

	strictSPF, mplsPlane, srv6Plane schema.Value
}

type blockNodes struct {
	list   *schema.Node
	config *bind.Binding[blockConfig]
}

type bindingNodes struct {
	list   *schema.Node
	kind   bindingKind
	config *bind.Binding[prefixSIDConfig]
	size   *bind.Binding[rangeConfig]
}

type staticNodes struct {
	list   *schema.Node
	config *bind.Binding[staticConfig]
	key    *bind.Binding[staticKey]
	state  *bind.Binding[feature.Installed]
}

type mplsNodes struct {
	ttlPropagate, list *schema.Node
	ttl                *bind.Binding[ttlConfig]
	link               *bind.Binding[interfaceConfig]
}

type icmpNodes struct {
	container *schema.Node
	config    *bind.Binding[icmpConfig]
	state     *bind.Binding[Status]
}

func resolveNodes(s *schema.Schema) nodes {
	routing := s.Root().MustFind("ietf-routing:routing")
	srMPLS := routing.MustFind("ietf-segment-routing:segment-routing/ietf-segment-routing-mpls:sr-mpls")
	block := func(path string) blockNodes {
		list := srMPLS.MustFind(path)
		return blockNodes{list, bind.Must[blockConfig](list)}
	}
	bindings := func(path string, kind bindingKind) bindingNodes {
		list := srMPLS.MustFind("bindings/" + path)
		return bindingNodes{list, kind, bind.Must[prefixSIDConfig](list), bind.Must[rangeConfig](list)}
	}
	static := srMPLS.MustFind("srconfd-sr-mpls:static-labels/static-label")
	mpls := routing.MustFind("ietf-mpls:mpls")
	mplsLink := mpls.MustFind("interfaces/interface")
	icmp := srMPLS.MustFind("srconfd-sr-mpls:icmp")
	return nodes{
		srMPLS:    srMPLS,
		preferSR:  srMPLS.MustFind("srconfd-sr-mpls:prefer-sr"),
		srgb:      block("srgb/srgb"),
		srlb:      block("srlb/srlb"),
		connected: bindings("connected-prefix-sid-map/connected-prefix-sid", connected),
		local:     bindings("local-prefix-sid/local-prefix-sid", local),
		mapping:   bindings("mapping-server/policy/entries/mapping-entry", mapped),
		static: staticNodes{
			list:   static,
			config: bind.Must[staticConfig](static),
			key:    bind.Must[staticKey](static),
			state:  bind.Must[feature.Installed](static),
		},
		mpls: mplsNodes{
			ttlPropagate: mpls.MustFind("ttl-propagate"),
			list:         mplsLink,
			ttl:          bind.Must[ttlConfig](mpls),
			link:         bind.Must[interfaceConfig](mplsLink),
		},
		icmp:       icmpNodes{icmp, bind.Must[icmpConfig](icmp), bind.Must[Status](icmp)},
		config:     bind.Must[srMPLSConfig](srMPLS),
		state:      bind.Must[srMPLSState](srMPLS),
		labelBlock: bind.Must[labelBlockState](srMPLS.MustFind("label-blocks")),
		strictSPF:  feature.Identity(s, "ietf-segment-routing-common", "prefix-sid-algorithm-strict-spf"),
		mplsPlane:  feature.Identity(s, "srconfd-sr-mpls", "segment-routing-transport-mpls"),
		srv6Plane:  feature.Identity(s, "srconfd-sr-mpls", "segment-routing-transport-srv6"),
	}
}
