package policy

import (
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
	list, name, color, endpoint, bindingSID *schema.Node
	dropOnInvalid, clampMSS, behavior       *schema.Node
	effectiveMTU                            *schema.Node
	binding, boundSID                       *schema.Node
	bound                                   feature.InstallState
	status                                  statusNodes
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

type steeringNodes struct{ list, vrf, prefix, policy, service, installed, reason *schema.Node }

type eventNodes struct {
	notification, policy *schema.Node
	status               statusNodes
}

func resolveNodes(s *schema.Schema) nodes {
	at := feature.Node
	container := at(s.Root(), "ietf-routing:routing/ietf-segment-routing:segment-routing/srconfd-sr-policy:sr-policies")
	policy, steering := at(container, "policy"), at(container, "steering")
	learned, event := at(policy, "learned-path"), at(s.Root(), "srconfd-sr-policy:policy-state-change")
	status := func(parent *schema.Node) statusNodes {
		return statusNodes{at(parent, "oper-status"), at(parent, "active-path"), at(parent, "reason")}
	}
	path := func(path *schema.Node) pathNodes {
		list := at(path, "segment-list")
		return pathNodes{
			list: path, preference: at(path, "preference"), valid: at(path, "valid"),
			active: at(path, "active"), reason: at(path, "reason"),
			lists: listNodes{
				list: list, name: at(list, "name"), weight: at(list, "weight"),
				link: at(list, "interface"), nextHop: at(list, "next-hop"),
				segment: at(list, "segment"), index: at(list, "segment/index"), sid: at(list, "segment/sid"),
				valid: at(list, "valid"), reason: at(list, "reason"),
			},
		}
	}
	return nodes{
		container: container,
		policy: policyNodes{
			list: policy, name: at(policy, "name"), color: at(policy, "color"),
			endpoint: at(policy, "endpoint"), bindingSID: at(policy, "binding-sid"),
			dropOnInvalid: at(policy, "drop-on-invalid"), clampMSS: at(policy, "clamp-mss"),
			behavior:     at(policy, "headend-behavior"),
			effectiveMTU: at(policy, "effective-mtu"),
			binding:      at(policy, "binding"), boundSID: at(policy, "binding/sid"),
			bound:  feature.ResolveInstallState(at(policy, "binding"), ""),
			status: status(policy),
		},
		configured: path(at(policy, "candidate-path")),
		learned:    path(learned),
		learnedKey: learnedKeyNodes{at(learned, "origin"), at(learned, "originator"), at(learned, "discriminator")},
		steering: steeringNodes{
			list: steering, vrf: at(steering, "vrf"), prefix: at(steering, "prefix"), policy: at(steering, "policy"),
			service: at(steering, "service-sid"), installed: at(steering, "installed"), reason: at(steering, "reason"),
		},
		event: eventNodes{event, at(event, "policy"), status(event)},
	}
}
