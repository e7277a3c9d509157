package router

import (
	"slices"

	"pgregory.net/rapid"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
)

var (
	bondPorts = []string{"m0", "m1", "m2"}

	baseBond = []string{
		in("interfaces", link("m0", "")+link("m1", "")+link("m2", "")),
		in("interfaces", in("interface", "<name>b0</name><type>ieee8023adLag</type>"+
			in("bond", "<member>m0</member><member>m1</member>")+address("ipv4", "10.0.2.1", 24))),
	}

	bondEdits = []generator{
		{"bond", editBond}, {"member", editMember}, {"member", editMember}, {"member's entry", editBondPort},
		{"VLAN", editVLAN}, {"route over a bond", editRouteOverBond},
	}
)

func onBond(t *rapid.T, rest string) string {
	return in("interfaces", in("interface", in("name", pick(t, "b0", "b1"))+"<type>ieee8023adLag</type>"+rest))
}

func editBond(t *rapid.T) string {
	return onBond(t, pick(t,
		in("bond/min-links", pick(t, "1", "2")), in("bond/lacp-rate", pick(t, "slow", "fast")),
		in("bond/hash-policy", pick(t, "layer2", "encap3+4")), in("enabled", pick(t, "true", "false")),
		"<vrf>red</vrf>", `<vrf nc:operation="remove"/>`, "<ipv4><mtu>9000</mtu></ipv4>",
		`<bond nc:operation="remove"/>`))
}

func editMember(t *rapid.T) string {
	return onBond(t, in("bond", entry(t, "member", pick(t, "m0", "m1", "m2", "m2", "e1", "b0"), "")))
}

func editBondPort(t *rapid.T) string {
	return in("interfaces", link(pick(t, bondPorts...), pick(t,
		"<enabled>true</enabled>", "<enabled>false</enabled>", "<ipv4><mtu>1400</mtu></ipv4>",
		`<ipv4 nc:operation="remove"/>`)))
}

func editVLAN(t *rapid.T) string {
	return in("interfaces", entry(t, "interface", "<name>v7</name>",
		"<type>l2vlan</type><vlan-id>7</vlan-id>"+in("parent", pick(t, "b0", "b1", "m2"))))
}

func editRouteOverBond(t *rapid.T) string {
	nextHop := pick(t, in("next-hop-address", "10.0.2.2"), in("outgoing-interface", pick(t, "b0", "b1", "v7", "m2")))
	route := entry(t, "route", in("destination-prefix", pick(t, "10.8.0.0/24", "10.8.1.0/24")), in("next-hop", nextHop))
	return in(protocolEntry, "<type>static</type><name>a</name>"+in("static-routes/ipv4", route))
}

func (w *world) changeBondPort(t *rapid.T) { w.changeOneOf(t, bondPorts) }

// bonds checks that a bond is up only with enough members that work, and that those are in it.
func (a *audit) bonds() {
	for _, entry := range below(a.operational, "interfaces/interface") {
		name := leafAt(entry, "name").String()
		if len(below(entry, "bond")) == 0 {
			continue
		}
		working := slices.DeleteFunc(below(entry, "lacp/member"), func(member *tree.Node) bool {
			return !leafAt(member, "distributing").Bool()
		})
		for _, member := range working {
			a.require("bond "+name, dataplane.LinkMaster{Link: leafAt(member, "name").String(), Master: name})
		}
		status := leafAt(entry, "oper-status").String()
		if enough := len(working) >= int(numberAt(entry, "bond/min-links")); enough != (status == "up") {
			a.t.Fatalf("bond %s is %s with %d working members", name, status, len(working))
		}
		a.seen["bond that is "+status]++
	}
}
