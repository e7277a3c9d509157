package isis

import (
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/siddb"
	"github.com/srconfd/srconfd/yang/schema"
)

type nodes struct {
	protocol, kind, name, vrf *schema.Node
	instance                  instanceNodes
	link                      linkNodes
	adjacency                 adjacencyNodes
	unadvertised              unadvertisedNodes
	frr                       frrNodes
	srgbCollision             srgbCollisionNodes
	conflicts                 siddb.ConflictEvents

	identity schema.Value
}

type instanceNodes struct {
	container, net, level, family, key, overload, locator *schema.Node
	srEnabled, running, reason                            *schema.Node
}

type linkNodes struct {
	list, name, metric, passive, pointToPoint *schema.Node
	helloInterval, helloMultiplier, reason    *schema.Node
}

type adjacencyNodes struct {
	list, link, systemID, hostname, level, state *schema.Node
	address, sid, label, nextHop                 *schema.Node
}

type unadvertisedNodes struct{ list, prefix, index, reason *schema.Node }

type frrNodes struct{ container, mode, connected, version, reason *schema.Node }

type srgbCollisionNodes struct{ list, lower, upper, protocol, router *schema.Node }

func resolveNodes(s *schema.Schema) nodes {
	at := feature.Node
	routing := at(s.Root(), "ietf-routing:routing")
	protocol := at(routing, "control-plane-protocols/control-plane-protocol")
	isis, frr := at(protocol, "srconfd-isis:isis"), at(routing, "srconfd-isis:frr")
	link := at(isis, "interface")
	adjacency := at(isis, "adjacencies/adjacency")
	unadvertised := at(isis, "unadvertised-sids/prefix-sid")
	collision := at(s.Root(), "ietf-segment-routing-mpls:segment-routing-srgb-collision/srgb-collisions")
	return nodes{
		protocol: protocol, kind: at(protocol, "type"), name: at(protocol, "name"),
		vrf: at(protocol, "srconfd-routing:vrf"),
		instance: instanceNodes{
			container: isis, net: at(isis, "net"), level: at(isis, "level"), family: at(isis, "address-family"),
			key: at(isis, "authentication-key"), overload: at(isis, "overload"), locator: at(isis, "locator"),
			srEnabled: at(isis, "segment-routing/enabled"), running: at(isis, "running"), reason: at(isis, "reason"),
		},
		link: linkNodes{
			list: link, name: at(link, "name"), metric: at(link, "metric"),
			passive: at(link, "passive"), pointToPoint: at(link, "point-to-point"),
			helloInterval:   at(link, "hello-interval"),
			helloMultiplier: at(link, "hello-multiplier"), reason: at(link, "reason"),
		},
		adjacency: adjacencyNodes{
			list: adjacency, link: at(adjacency, "interface"),
			systemID: at(adjacency, "system-id"), hostname: at(adjacency, "hostname"),
			level: at(adjacency, "level"), state: at(adjacency, "state"), address: at(adjacency, "address"),
			sid: at(adjacency, "adjacency-sid"), label: at(adjacency, "adjacency-sid/label"),
			nextHop: at(adjacency, "adjacency-sid/next-hop"),
		},
		unadvertised: unadvertisedNodes{
			unadvertised, at(unadvertised, "prefix"), at(unadvertised, "index"), at(unadvertised, "reason"),
		},
		frr: frrNodes{frr, at(frr, "mode"), at(frr, "connected"), at(frr, "version"), at(frr, "reason")},
		srgbCollision: srgbCollisionNodes{
			list: collision, lower: at(collision, "lower-bound"), upper: at(collision, "upper-bound"),
			protocol: at(collision, "routing-protocol"), router: at(collision, "originating-rtr-id"),
		},
		conflicts: siddb.NewConflictEvents(s),
		identity:  feature.Identity(s, "srconfd-isis", "isis"),
	}
}

// key returns that of an instance's control-plane-protocol.
func (n *nodes) key(name string) tree.Key { return tree.KeyOf(n.identity, schema.StringValue(name)) }

// levelNames are the values of the type level, by [Levels].
func levelNames() []string {
	return []string{Level1: "level-1", Level2: "level-2", Level1 | Level2: "level-1-2"}
}
