package edge

import (
	"github.com/srconfd/srconfd/internal/bind"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/yang/schema"
)

type nodes struct {
	vrf      *bind.Binding[vrfConfig]
	pathMTUs *bind.Binding[pathMTUsState]
}

func resolveNodes(s *schema.Schema) nodes {
	routing := feature.Node(s.Root(), "ietf-routing:routing")
	return nodes{
		vrf:      bind.Must[vrfConfig](feature.Node(routing, "srconfd-routing:vrfs/vrf")),
		pathMTUs: bind.Must[pathMTUsState](feature.Node(routing, "srconfd-routing:path-mtus")),
	}
}
