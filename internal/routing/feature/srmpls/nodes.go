package srmpls

import (
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/yang/schema"
)

type nodes struct {
	srMPLS, preferSR, lastHop *schema.Node
	srgb, srlb                blockNodes
	connected, local, mapping bindingNodes
	static                    staticNodes
	mpls                      mplsNodes
	labelBlocks               labelBlockNodes
	capabilities              capabilityNodes

	strictSPF, absolute schema.Value
}

type blockNodes struct{ list, lower, upper *schema.Node }

type bindingNodes struct {
	list, prefix, algorithm, valueType, startSID, count *schema.Node
	kind                                                bindingKind
}

type staticNodes struct {
	list, label, vrf                    *schema.Node
	path, link, nextHop, weight, backup *schema.Node
	segment, sid                        *schema.Node
	state                               feature.InstallState
}

type mplsNodes struct{ ttlPropagate, list, name, enabled *schema.Node }

type labelBlockNodes struct{ list, lower, upper, size, free, used, scope *schema.Node }

func resolveNodes(s *schema.Schema) nodes {
	at := feature.Node
	routing := at(s.Root(), "ietf-routing:routing")
	srMPLS := at(routing, "ietf-segment-routing:segment-routing/ietf-segment-routing-mpls:sr-mpls")
	block := func(path string) blockNodes {
		list := at(srMPLS, path)
		return blockNodes{list, at(list, "lower-bound"), at(list, "upper-bound")}
	}
	bindings := func(path string, kind bindingKind) bindingNodes {
		list := at(srMPLS, "bindings/"+path)
		return bindingNodes{
			list: list, prefix: at(list, "prefix"), algorithm: at(list, "algorithm"),
			valueType: at(list, "value-type"), startSID: at(list, "start-sid"), count: at(list, "range"), kind: kind,
		}
	}
	static := at(srMPLS, "srconfd-sr-mpls:static-labels/static-label")
	mpls := at(routing, "ietf-mpls:mpls")
	mplsLink := at(mpls, "interfaces/interface")
	blocks := at(srMPLS, "label-blocks")
	return nodes{
		srMPLS:    srMPLS,
		preferSR:  at(srMPLS, "srconfd-sr-mpls:prefer-sr"),
		lastHop:   at(srMPLS, "bindings/connected-prefix-sid-map/connected-prefix-sid/last-hop-behavior"),
		srgb:      block("srgb/srgb"),
		srlb:      block("srlb/srlb"),
		connected: bindings("connected-prefix-sid-map/connected-prefix-sid", connected),
		local:     bindings("local-prefix-sid/local-prefix-sid", local),
		mapping:   bindings("mapping-server/policy/entries/mapping-entry", mapped),
		static: staticNodes{
			list: static, label: at(static, "label"), vrf: at(static, "vrf"),
			state: feature.ResolveInstallState(static, ""),
			path:  at(static, "path"), link: at(static, "path/interface"), nextHop: at(static, "path/next-hop"),
			weight: at(static, "path/weight"), backup: at(static, "path/backup"),
			segment: at(static, "path/segment"), sid: at(static, "path/segment/sid"),
		},
		mpls: mplsNodes{
			ttlPropagate: at(mpls, "ttl-propagate"), list: mplsLink,
			name: at(mplsLink, "name"), enabled: at(mplsLink, "mpls-enabled"),
		},
		labelBlocks: labelBlockNodes{
			list: blocks, lower: at(blocks, "lower-bound"), upper: at(blocks, "upper-bound"),
			size: at(blocks, "size"), free: at(blocks, "free"), used: at(blocks, "used"), scope: at(blocks, "scope"),
		},
		capabilities: resolveCapabilityNodes(s, srMPLS),
		strictSPF:    feature.Identity(s, "ietf-segment-routing-common", "prefix-sid-algorithm-strict-spf"),
		absolute:     schema.EnumValue("absolute"),
	}
}

type capabilityNodes struct {
	container, planes, plane, pushLimit, readable *schema.Node
	mpls, srv6                                    schema.Value
}

func resolveCapabilityNodes(s *schema.Schema, srMPLS *schema.Node) capabilityNodes {
	at, c := feature.Node, feature.Node(srMPLS, "srconfd-sr-mpls:node-capabilities")
	return capabilityNodes{
		container: c, planes: at(c, "transport-planes"), plane: at(c, "transport-planes/transport-plane"),
		pushLimit: at(c, "segment-stack-push-limit"), readable: at(c, "readable-label-stack-depth"),
		mpls: feature.Identity(s, "srconfd-sr-mpls", "segment-routing-transport-mpls"),
		srv6: feature.Identity(s, "srconfd-sr-mpls", "segment-routing-transport-srv6"),
	}
}
