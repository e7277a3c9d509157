package policy

import (
	"github.com/srconfd/srconfd/internal/bind"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/yang/schema"
)

type nodes struct {
	container           *schema.Node
	policy              policyNodes
	configured, learned pathNodes
	learnedKey          learnedKeyNodes
	steering            steeringNodes
	event               eventNodes
}

type policyNodes struct {
	config                                    *bind.Binding[policyConfig]
	list, name, color, endpoint, effectiveMTU *schema.Node
	binding, boundSID                         *schema.Node
	bound                                     feature.InstallState
	status                                    statusNodes
}

type statusNodes struct{ operStatus, activePath, reason *schema.Node }

type pathNodes struct {
	list, preference, valid, active, reason *schema.Node
	lists                                   listNodes
}

type listNodes struct {
	list, name, weight, link, nextHop *schema.Node
	segment, index, sid               *schema.Node
	valid, reason                     *schema.Node
}

type learnedKeyNodes struct{ origin, originator, discriminator *schema.Node }

type steeringNodes struct {
	config                  *bind.Binding[steeringConfig]
	list, installed, reason *schema.Node
}

type eventNodes struct {
	notification, policy *schema.Node
	status               statusNodes
}

func resolveNodes(s *schema.Schema) nodes {
	at := feature.Node
	container := at(s.Root(), "ietf-routing:routing/ietf-segment-routing:segment-routing/srconfd-sr-policy:sr-policies")
	policy, steering := at(container, "policy"), at(container, "steering")
	learned, event := at(policy, "learned-path"), at(s.Root(), "srconfd-sr-policy:policy-state-change")
	return nodes{
		container: container,
		policy: policyNodes{
			config:       bind.Must[policyConfig](policy),
			list:         policy,
			name:         at(policy, "name"),
			color:        at(policy, "color"),
			endpoint:     at(policy, "endpoint"),
			effectiveMTU: at(policy, "effective-mtu"),
			binding:      at(policy, "binding"),
			boundSID:     at(policy, "binding/sid"),
			bound:        feature.ResolveInstallState(at(policy, "binding"), ""),
			status:       resolveStatus(policy),
		},
		configured: resolvePathNodes(at(policy, "candidate-path")),
		learned:    resolvePathNodes(learned),
		learnedKey: learnedKeyNodes{at(learned, "origin"), at(learned, "originator"), at(learned, "discriminator")},
		steering: steeringNodes{
			config:    bind.Must[steeringConfig](steering),
			list:      steering,
			installed: at(steering, "installed"),
			reason:    at(steering, "reason"),
		},
		event: eventNodes{event, at(event, "policy"), resolveStatus(event)},
	}
}

func resolveStatus(parent *schema.Node) statusNodes {
	at := feature.Node
	return statusNodes{at(parent, "oper-status"), at(parent, "active-path"), at(parent, "reason")}
}

func resolvePathNodes(path *schema.Node) pathNodes {
	at := feature.Node
	list := at(path, "segment-list")
	return pathNodes{
		list:       path,
		preference: at(path, "preference"),
		valid:      at(path, "valid"),
		active:     at(path, "active"),
		reason:     at(path, "reason"),
		lists: listNodes{
			list:    list,
			name:    at(list, "name"),
			weight:  at(list, "weight"),
			link:    at(list, "interface"),
			nextHop: at(list, "next-hop"),
			segment: at(list, "segment"),
			index:   at(list, "segment/index"),
			sid:     at(list, "segment/sid"),
			valid:   at(list, "valid"),
			reason:  at(list, "reason"),
		},
	}
}
