package policy

import (
	"github.com/srconfd/srconfd/internal/bind"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/yang/schema"
)

type nodes struct {
	state    *bind.Binding[policiesState]
	policy   policyNodes
	steering steeringNodes
	event    *bind.Binding[stateChange]
}

type policyNodes struct {
	list, segmentList *schema.Node

	config *bind.Binding[policyConfig]
	state  *bind.Binding[policyState]
}

type steeringNodes struct {
	list   *schema.Node
	config *bind.Binding[steeringConfig]
	state  *bind.Binding[feature.Installed]
}

func resolveNodes(s *schema.Schema) nodes {
	at := feature.Node
	container := at(s.Root(), "ietf-routing:routing/ietf-segment-routing:segment-routing/srconfd-sr-policy:sr-policies")
	policy, steering := at(container, "policy"), at(container, "steering")
	return nodes{
		state: bind.Must[policiesState](container),
		policy: policyNodes{
			list:        policy,
			segmentList: at(policy, "candidate-path/segment-list"),
			config:      bind.Must[policyConfig](policy),
			state:       bind.Must[policyState](policy),
		},
		steering: steeringNodes{steering, bind.Must[steeringConfig](steering), bind.Must[feature.Installed](steering)},
		event:    bind.Must[stateChange](at(s.Root(), "srconfd-sr-policy:policy-state-change")),
	}
}
