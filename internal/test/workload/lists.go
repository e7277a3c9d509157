package workload

import (
	"fmt"
	"net/netip"
)

// Link is the one interface that the lists use. It has 192.0.2.1/24, and the neighbours .2 and .3.
const Link = "e0"

const (
	routing  = "ietf-routing:routing"
	sr       = routing + "/ietf-segment-routing:segment-routing"
	srMPLS   = sr + "/ietf-segment-routing-mpls:sr-mpls"
	policies = sr + "/srconfd-sr-policy:sr-policies"
	srv6     = routing + "/ietf-srv6-base:srv6"
)

// Lists returns the lists of segment routing.
func Lists() []List {
	return []List{PrefixSIDs(), RestrictedSIDs(), Mappings(), MappedRoutes(), SRv6SIDs(), Policies(), Steering()}
}

func gateway(version int) string { return fmt.Sprint("192.0.2.", 2+version) }

func link() string {
	return in("ietf-interfaces:interfaces/interface", in("name", Link),
		identity("type", "iana-if-type", "ethernetCsmacd"),
		in("ietf-ip:ipv4/address", in("ip", "192.0.2.1"), in("prefix-length", 24)))
}

// firstIndex gives every index six digits, so that edits leave the configuration's size as it is.
const firstIndex = 100_000

func srgb() string {
	return in(srMPLS+"/srgb/srgb", in("lower-bound", 16000), in("upper-bound", 16000+firstIndex+2*MaxEntries))
}

func under(path string) func(string) string {
	return func(entries string) string { return in(path, entries) }
}

func bindings(list string) func(i, version int) string {
	algorithm := identity("algorithm", "ietf-segment-routing-common", "prefix-sid-algorithm-shortest-path")
	return func(i, version int) string {
		return in(list, in("prefix", Host(i)), algorithm, in("start-sid", firstIndex+i+version*MaxEntries))
	}
}

func sidDBRow(i int) Query {
	return Query{in(srMPLS+"/sid-db/sid/target", Host(i)), Host(i).String(), "<used>true<"}
}

// PrefixSIDs are connected prefix SIDs. An edit gives one another index.
func PrefixSIDs() List {
	sids := entries{under(srMPLS + "/bindings/connected-prefix-sid-map"), bindings("connected-prefix-sid")}
	return List{Name: "prefix-sids", State: sidDBRow, base: srgb(), loaded: sids, edited: sids}
}

// RestrictedSIDs are [PrefixSIDs] under access rules that deny every group one
// other prefix, so that no check can pass the list as a whole.
func RestrictedSIDs() List {
	deny := func(name, list, key string) string {
		path := fmt.Sprintf(`<path xmlns:rt="%s" xmlns:sr="%s" `+
			`xmlns:m="%s">/rt:routing/sr:segment-routing/m:sr-mpls/%s[m:%s='172.16.0.1/32']</path>`,
			namespace("ietf-routing"), namespace("ietf-segment-routing"),
			namespace("ietf-segment-routing-mpls"), list, key)
		return in("rule", in("name", name), path, in("action", "deny"))
	}
	l := PrefixSIDs()
	l.Name = "restricted-sids"
	l.Rules = in("ietf-netconf-acm:nacm/rule-list", in("name", "everyone"), in("group", "*"),
		deny("binding", "m:bindings/m:connected-prefix-sid-map/m:connected-prefix-sid",
			"prefix"), deny("row", "m:sid-db/m:sid", "target"))
	return l
}

// Mappings are mapping entries that all follow one route. An edit gives one another index.
func Mappings() List {
	mappings := entries{
		func(entries string) string {
			return in(srMPLS+"/bindings/mapping-server/policy", in("name", "m"), in("entries", entries))
		},
		bindings("mapping-entry"),
	}
	base := link() + srgb() + static(route(netip.MustParsePrefix("10.0.0.0/8"), 0))
	return List{Name: "mappings", State: sidDBRow, base: base, loaded: mappings, edited: mappings}
}

// MappedRoutes are [Mappings], but an edit changes the route that one of them follows.
func MappedRoutes() List {
	l := Mappings()
	l.Name, l.edited = "mapped-routes", Routes().edited
	return l
}

func static(routes string) string {
	return in(protocol, staticType, in("name", "s"),
		in("static-routes/ietf-ipv4-unicast-routing:ipv4", routes))
}

func route(destination netip.Prefix, version int) string {
	return in("route", in("destination-prefix", destination), in("next-hop/next-hop-address", gateway(version)))
}

// Routes are static routes, which any kernel can hold. An edit gives one another next hop.
func Routes() List {
	routes := entries{static, func(i, version int) string { return route(Host(i), version) }}
	state := func(i int) Query {
		return Query{static(in("route/destination-prefix", Host(i))), Host(i).String(), ">true</installed>"}
	}
	return List{Name: "routes", State: state, base: link(), loaded: routes, edited: routes}
}

// SRv6SIDs are End.T SIDs of one locator. An edit gives one another table, and
// the state is its counters.
func SRv6SIDs() List {
	base := in(srv6+"/enable", true) +
		in(routing+"/srconfd-routing:vrfs", in("vrf", in("name", "red"), in("table", 10)),
			in("vrf", in("name", "blue"), in("table", 11)))
	settings := in("enable", true) + in("prefix", in("address", "2001:db8:a:1::"), in("length", 64)) +
		in("srconfd-srv6:function-length", 32)
	sids := func(settings string) entries {
		return entries{
			func(sids string) string {
				return in(srv6+"/locators/locator", in("name", "main"),
					settings, in("ietf-srv6-static:static/local-sids", sids))
			},
			func(i, version int) string {
				return in("sid", in("function", i+1), identity("end-behavior-type", "ietf-srv6-types", "End.T"),
					in("end-t/lookup-table-ipv6", 10+version))
			},
		}
	}
	state := func(i int) Query {
		sid := netip.MustParsePrefix(fmt.Sprintf("2001:db8:a:1:%x:%x::/128", (i+1)>>16, (i+1)&0xffff)).String()
		return Query{in(srv6+"/local-sids/local-sid", in("sid", sid), in("counters")), sid, "<in-pkts>"}
	}
	return List{Name: "srv6-sids", State: state, base: base, loaded: sids(settings), edited: sids("")}
}

func policyName(i int) string { return fmt.Sprint("p", i) }

func policy(i, version int) string {
	segments := in("segment", in("index", 1), in("sid", 2000+version)) +
		in("segment", in("index", 2), in("sid", 3000+i))
	return in("policy", in("name", policyName(i)),
		in("candidate-path", in("preference", 100),
			in("segment-list", in("name", "a"), in("next-hop", gateway(0)), segments)))
}

func steering(i, to int) string {
	return in("steering", in("vrf", "default"), in("prefix", Host(i)), in("policy", policyName(to)))
}

func steeringState(i int) Query {
	return Query{
		in(policies+"/steering", in("vrf", "default"), in("prefix", Host(i))), Host(i).String(), "<installed>true<",
	}
}

// Policies are SR-MPLS policies of two segments, each with a steered prefix. An edit changes a segment.
func Policies() List {
	steered := entries{under(policies), func(i, version int) string { return policy(i, version) + steering(i, i) }}
	state := func(i int) Query {
		return Query{in(policies+"/policy/name", policyName(i)), policyName(i), "<oper-status>up<"}
	}
	return List{Name: "policies", State: state, base: link(), loaded: steered, edited: entries{under(policies), policy}}
}

// Steering is prefixes that share a policy. An edit moves one to another policy.
func Steering() List {
	prefixes := entries{under(policies), steering}
	base := link() + in(policies, policy(0, 0), policy(1, 0))
	return List{Name: "steering", State: steeringState, base: base, loaded: prefixes, edited: prefixes}
}
