package srv6

import (
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/yang/schema"
)

const (
	typesModule = "ietf-srv6-types"
	ownModule   = "srconfd-srv6"
)

type nodes struct {
	srv6, enable, defaultLocator *schema.Node

	encap        encapNodes
	locator      locatorNodes
	sid          sidNodes
	domain       domainNodes
	bridge       bridgeNodes
	localSID     localSIDNodes
	capabilities *schema.Node
	events       eventNodes

	owners map[network.SIDOwner]schema.Value
}

type encapNodes struct {
	container, source      *schema.Node
	hopLimit, trafficClass fieldNodes
}

type fieldNodes struct{ container, value, propagate *schema.Node }

type locatorNodes struct {
	list, name, enable, prefix, address, length   *schema.Node
	functionLength, micro, blockLength, algorithm *schema.Node
	status, conflict, reason                      *schema.Node
}

type sidNodes struct{ list, function, behavior *schema.Node }

type domainNodes struct {
	container, prefix, internal, sources *schema.Node
	state                                feature.InstallState
	sidDrops, srhDrops, sourceDrops      counterNodes
}

type bridgeNodes struct {
	list, table, port, link, vlan *schema.Node
	remote, service, policy       *schema.Node
	state, remoteState            feature.InstallState
}

type counterNodes struct{ packets, octets *schema.Node }

type localSIDNodes struct {
	list, sid, locator, reserved, behavior, allocation, reason *schema.Node
	owner, ownerType, instance, winner                         *schema.Node
	forwarding, installed, nextHopType                         *schema.Node
	path, index, l2Link, l3Link, nextHop, weight, role, backup *schema.Node
	outSID, outLabel                                           *schema.Node
	handled, unmatched                                         counterNodes
}

type eventNodes struct{ status, locator, sid, existing, requested *schema.Node }

func resolveNodes(s *schema.Schema) nodes {
	at := feature.Node
	srv6 := at(s.Root(), "ietf-routing:routing/ietf-srv6-base:srv6")
	encap, locator, domain := at(srv6, "encapsulation"), at(srv6, "locators/locator"), at(srv6, "srconfd-srv6:domain")
	sid := at(locator, "ietf-srv6-static:static/local-sids/sid")
	field := func(name string) fieldNodes {
		return fieldNodes{at(encap, name), at(encap, name+"/value"), at(encap, name+"/propagate")}
	}
	statusEvent := at(s.Root(), "ietf-srv6-base:srv6-locator-status-event")
	collisionEvent := at(s.Root(), "ietf-srv6-base:srv6-sid-collision-event")
	return nodes{
		srv6: srv6, enable: at(srv6, "enable"), defaultLocator: at(srv6, "srconfd-srv6:default-locator"),
		encap: encapNodes{encap, at(encap, "source-address"), field("hop-limit"), field("traffic-class")},
		locator: locatorNodes{
			list: locator, name: at(locator, "name"), enable: at(locator, "enable"),
			prefix: at(locator, "prefix"), address: at(locator, "prefix/address"), length: at(locator, "prefix/length"),
			functionLength: at(locator, "srconfd-srv6:function-length"),
			micro:          at(locator, "srconfd-srv6:micro-sid"),
			blockLength:    at(locator, "srconfd-srv6:micro-sid/block-length"),
			algorithm:      at(locator, "algorithm"), status: at(locator, "operational-status"),
			conflict: at(locator, "is-in-address-conflict"),
			reason:   at(locator, "srconfd-srv6:reason"),
		},
		sid: sidNodes{sid, at(sid, "function"), at(sid, "end-behavior-type")},
		domain: domainNodes{
			container: domain, prefix: at(domain, "prefix"), internal: at(domain, "internal-interface"),
			sources: at(domain, "source-prefix"), state: feature.ResolveInstallState(domain, ""),
			sidDrops: resolveCounter(domain, "drops/sid"), srhDrops: resolveCounter(domain, "drops/srh"),
			sourceDrops: resolveCounter(domain, "drops/source"),
		},
		bridge:       resolveBridge(at(srv6, "srconfd-srv6:bridge-domains/bridge-domain")),
		localSID:     resolveLocalSID(at(srv6, "local-sids/local-sid")),
		capabilities: at(srv6, "node-capabilities"),
		events: eventNodes{
			status: at(statusEvent, "operational-status"), locator: at(statusEvent, "locator"),
			sid:       at(collisionEvent, "sid"),
			existing:  at(collisionEvent, "existing/end-behavior-type"),
			requested: at(collisionEvent, "requested/end-behavior-type"),
		},
		owners: map[network.SIDOwner]schema.Value{
			network.OwnerStatic: feature.Identity(s, ownModule, "static"),
			network.OwnerPolicy: feature.Identity(s, typesModule, "sr-policy"),
			network.OwnerBGP:    feature.Identity(s, typesModule, "bgp"),
			network.OwnerISIS:   feature.Identity(s, typesModule, "isis"),
			network.OwnerOSPF:   feature.Identity(s, typesModule, "ospfv3"),
			network.OwnerOther:  feature.Identity(s, ownModule, "other"),
		},
	}
}

func resolveBridge(list *schema.Node) bridgeNodes {
	at := feature.Node
	return bridgeNodes{
		list: list, table: at(list, "table"), port: at(list, "port"),
		link: at(list, "port/interface"), vlan: at(list, "port/vlan"),
		remote: at(list, "remote"), service: at(list, "remote/service-sid"), policy: at(list, "remote/policy"),
		state: feature.ResolveInstallState(list, ""), remoteState: feature.ResolveInstallState(at(list, "remote"), ""),
	}
}

func resolveCounter(base *schema.Node, stem string) counterNodes {
	return counterNodes{feature.Node(base, stem+"-pkts"), feature.Node(base, stem+"-octets")}
}

func resolveLocalSID(list *schema.Node) localSIDNodes {
	at := feature.Node
	path := at(list, "forwarding/paths/path")
	return localSIDNodes{
		list: list, sid: at(list, "sid"), locator: at(list, "locator"), reserved: at(list, "is-reserved"),
		behavior: at(list, "end-behavior-type"), allocation: at(list, "alloc-type"),
		reason: at(list, "srconfd-srv6:reason"),
		owner:  at(list, "owner"), ownerType: at(list, "owner/type"),
		instance: at(list, "owner/instance"), winner: at(list, "owner/is-winner"),
		forwarding: at(list, "forwarding"), installed: at(list, "forwarding/is-installed"),
		nextHopType: at(list, "forwarding/next-hop-type"),
		path:        path, index: at(path, "path-index"),
		l2Link: at(path, "l2/interface"), l3Link: at(path, "l3/interface"),
		nextHop: at(path, "l3/next-hop"), weight: at(path, "l3/weight"),
		role: at(path, "l3/role"), backup: at(path, "l3/backup-path-index"),
		outSID: at(path, "out-sid"), outLabel: at(path, "out-label"),
		handled:   resolveCounter(list, "counters/cnt-1/in"),
		unmatched: resolveCounter(list.Parent(), "counters/cnt-3/in"),
	}
}

// parameterNodes are those of one behaviour's container. What it lacks is nil.
type parameterNodes struct {
	container *schema.Node
	// table is the one that it looks packets or frames up in; End.DT46 also has ipv4Table.
	table, ipv4Table        *schema.Node
	protected, source, port *schema.Node
	path                    pathNodes
}

type pathNodes struct {
	list, index, link, nextHop, table, weight, role, backup *schema.Node
	outSID, segment, sid, port                              *schema.Node
}

func resolveParameters(container *schema.Node) parameterNodes {
	// The containers are many and much alike, so each is asked for every name.
	first := func(base *schema.Node, paths ...string) *schema.Node {
		for _, path := range paths {
			if base == nil {
				break
			}
			if node, err := base.Find(path); err == nil {
				return node
			}
		}
		return nil
	}
	path := first(container, "paths/path")
	return parameterNodes{
		container: container,
		table: first(container, "lookup-table-ipv6", "lookup-table-ipv4",
			"lookup-table-vlan", "lookup-table-mac", "flooding-table"),
		ipv4Table: first(container, "lookup-table-ipv4"),
		protected: first(container, "protected"), source: first(container, "source-address"),
		port: first(container, "path/l2-interface"),
		path: pathNodes{
			list: path, index: first(path, "path-index"),
			link: first(path, "interface"), nextHop: first(path, "next-hop"),
			table: first(path, "table"), weight: first(path, "weight"),
			role: first(path, "role"), backup: first(path, "backup-path-index"),
			outSID: first(path, "sid-list/out-sid"), segment: first(path, "srconfd-srv6:segment"),
			sid:  first(path, "srconfd-srv6:segment/sid"),
			port: first(path, "l2-interface"),
		},
	}
}
