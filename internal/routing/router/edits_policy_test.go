package router

import (
	"fmt"
	"strings"

	"pgregory.net/rapid"
)

const srPolicies = "routing/segment-routing/sr-policies"

func editPolicy(t *rapid.T) string {
	sids, hop := []string{"51", "100", "101", "200", "300"}, pick(t, "10.0.0.2", "10.0.1.2")
	rest := pick(t, "", "", in("binding-sid", pick(t, "51", "201", "400")))
	if rapid.Bool().Draw(t, "srv6") {
		sids, hop = []string{
			"2001:db8:a:1:1::", "2001:db8:a:2:1::", "2001:db8:a:3:1::",
		}, pick(t, "2001:db8::2", "2001:db8:1::2")
		rest = pick(t, "", "", in("binding-sid", pick(t, "2001:db8:a:1:1::", "2001:db8:a:1:b::")),
			in("headend-behavior", pick(t, "encaps-red", "insert")))
	}
	rest += pick(t, "", "<drop-on-invalid>true</drop-on-invalid>", "<clamp-mss>true</clamp-mss>",
		"<color>1</color><endpoint>10.9.0.1</endpoint>")
	list := func(name string) string {
		var segments strings.Builder
		for i := range rapid.IntRange(1, 2).Draw(t, "segments") {
			segments.WriteString(in("segment", in("index", fmt.Sprint(i))+in("sid", pick(t, sids...))))
		}
		return in("segment-list",
			in("name", name)+pick(t, "", "<weight>3</weight>", in("next-hop", hop))+segments.String())
	}
	rest += in("candidate-path", "<preference>200</preference>"+list("a")+list("b")) +
		in("candidate-path", "<preference>100</preference>"+list("a"))
	return in(srPolicies, entry(t, "policy", in("name", pick(t, "p", "q")), rest))
}

func editSteering(t *rapid.T) string {
	keys := in("vrf", pick(t, "default", "red")) + in("prefix", pick(t, destinations...))
	return in(srPolicies, entry(t, "steering", keys,
		in("policy", pick(t, "p", "q"))+pick(t, "", in("service-sid", pick(t, "101", "900", "2001:db8:a:2:d::")))))
}
