package counters

import (
	"github.com/srconfd/srconfd/internal/bind"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/yang/schema"
)

type nodes struct {
	state *bind.Binding[countersState]
	label *bind.Binding[labelState]
	vrf   *bind.Binding[vrfState]
}

func resolveNodes(s *schema.Schema) nodes {
	container := feature.Node(s.Root(), "ietf-routing:routing/srconfd-counters:counters")
	return nodes{
		state: bind.Must[countersState](container),
		label: bind.Must[labelState](feature.Node(container, "label")),
		vrf:   bind.Must[vrfState](feature.Node(container, "vrf")),
	}
}
