package convert_test

import "testing"

func instances(content string) string {
	return "network-instances@network-instance{ " + content + " } "
}

func instance(name, mounted string) string {
	return "network-instance{ name=" + name + " vrf-root{ " + mounted + " } } "
}

func TestNetworkInstances(t *testing.T) {
	const red, blue = " bind-ni-name@network-instance=red ", " bind-ni-name@network-instance=blue "
	both := instances(instance("red", "") + instance("blue", ""))
	mounted := "routing@routing{ " + static(route("10.9.0.0/16", "special-next-hop=blackhole")) + " }"
	ports := func(content string) string { return "interfaces{ " + port("e0", content) + " } " }
	testConversions(t, []conversion{{
		name: "a port", in: ports(red) + both, has: list{"vrf=red", "name=blue table=1002", "name=red table=1001"},
	}, {
		name: "JSON",
		in: `{"ietf-interfaces:interfaces": {"interface": [{"name": "e0", "type": "iana-if-type:ethernetCsmacd",
			"ietf-ip:ipv4": {"ietf-network-instance:bind-ni-name": "red"}}]},
			"ietf-network-instance:network-instances": {"network-instance": [{"name": "red", "vrf-root": {
			"ietf-routing:routing": {"control-plane-protocols": {"control-plane-protocol": [
			{"type": "ietf-routing:static", "name": "s"}]}}}}]}}`,
		has: list{"<ipv4/>vrf=red", "name=s vrf=red"},
	}, {
		name: "the families override the port", in: ports(red+"ipv4{"+blue+"} ipv6{"+blue+"}") + both,
		has: list{"vrf=blue"},
	}, {
		name: "the families disagree", in: ports("ipv4{"+red+"} ipv6{ }") + both,
		losses: list{`=> interface "e0"`}, lacks: list{"e0"},
	}, {
		name: "no such instance", in: ports(red) + rest, losses: list{`=> interface "e0"`}, lacks: list{"e0"},
	}, {
		name: "an instance that bridges", in: ports(red) + instances("network-instance{ name=red vsi-root{ } }") + rest,
		losses: list{`=> vrf "red"`, `=> interface "e0"`}, lacks: list{"e0", "name=red"},
	}, {
		name:   "a name that Linux cannot give takes the routes with it",
		in:     instances(instance("a-very-long-instance-name", mounted)) + rest,
		losses: list{"=> vrf", "=> control-plane-protocol"}, lacks: list{"10.9.0.0"},
	}, {
		name: "disabled", has: list{"enabled=false vrf=red"},
		in: ports(red+"enabled=true") + instances("network-instance{ name=red enabled=false vrf-root{ } }"),
	}, {
		name: "protocols of one name", in: instances(instance("red", mounted) + instance("blue", mounted)),
		has: list{"name=blue-s static-routes", "} vrf=blue", "} vrf=red"},
	}, {
		name: "mounted interfaces",
		in: ports(red) + instances(instance("red", "interfaces@interfaces{ "+
			port("e0", "ipv4@ip{ address{ ip=10.0.0.1 prefix-length=24 } }")+port("e1", "")+" }")),
		has: list{"ip=10.0.0.1 prefix-length=24 } } vrf=red", "name=e1 type=ianaift:ethernetCsmacd vrf=red"},
	}, {
		name:   "a mounted interface that is not bound",
		in:     ports("") + instances(instance("red", "interfaces@interfaces{ "+port("e0", "")+" }")),
		losses: list{`=> interface "e0"`}, lacks: list{"e0"},
	}, {
		name:   "other mounted modules do not reach the main table",
		in:     instances(instance("red", bgp("", "", "")+"routing@routing{ mpls@mpls{ ttl-propagate=false } }")),
		losses: list{`"bgp" .* in a VRF`, `"mpls" .* in a VRF`}, lacks: list{"65000", "ttl"},
	}, {
		name: "a table that a SID names is not chosen",
		in: both + srv6("", locator("uc-1", "64",
			"sid{ function=1 end-behavior-type=End.DT6 end-dt6{ lookup-table-ipv6=1001 } }")),
		has: list{"name=red table=1002"},
	}, {
		name: "a port of another routing-instance of sr-yang-01",
		in: "interfaces{ " + port("e0", "routing-instance=b") + port("e1", "routing-instance=a") + " } " +
			"routing{ routing-instance{ name=a } routing-instance{ name=b router-id=192.0.2.9 } }",
		losses: list{`=> interface "e0"`, `"b" is not the default`}, has: list{"e1"}, lacks: list{"e0", "192.0.2.9"},
	}})
}

func srv6(content, locators string) string {
	return "routing{ segment-routing{ srv6@srv6-base{ enable=true " + content + " locators{ " + locators + " } } } } "
}

func locator(format, length, sids string) string {
	return "locator{ name=l enable=true format=srv6-types:srv6-sid-fmt-" + format +
		" prefix{ address=fc00:0:1:: length=" + length + " } static@srv6-static{ sids{ " + sids + " } } } "
}

func sid(behavior, parameters string) string {
	return "sid{ function=57344 end-behavior-type=" + behavior + " " + parameters + " } "
}

func TestLaterSRv6(t *testing.T) {
	micro := func(behavior, parameters string) string {
		return srv6("", locator("cnext-3216", "48", sid(behavior, parameters)))
	}
	const path = "{ paths{ path{ path-index=1 next-hop=2001:db8::2 } } }"
	const dropped = `=> sid "57344" of locator "l"`
	testConversions(t, []conversion{
		{name: "uDT6", in: micro("End.DT6.NEXT-CSID", ""), has: list{"end-dt6{ lookup-table-ipv6=254", "length=32"}},
		{name: "uDT46", in: micro("End.DT46.NEXT-CSID", ""), has: list{"lookup-table-ipv4=254 lookup-table-ipv6=254"}},
		{name: "uT", in: micro("End.T.NEXT-CSID_PSP", ""), has: list{"End.T_PSP end-t_psp{ lookup-table-ipv6=254"}},
		{name: "a table", in: micro("End.DT4.NEXT-CSID", "end-dt4{ lookup-table-ipv4=7 }"), has: list{"ipv4=7 }"}},
		{name: "uN", in: micro("END.NEXT-CSID_PSP_USD", ""), has: list{":End.PSP_USD "}},
		{name: "uA", in: micro("END.X.NEXT-CSID_PSP", "end-x_psp"+path), has: list{":End.X_PSP ", "2001:db8::2"}},
		{name: "uA without a path", in: micro("END.X.NEXT-CSID", ""), losses: list{dropped}},
		{
			name: "no table among several", in: micro("End.DT6.NEXT-CSID", "") + instances(instance("red", "")),
			losses: list{"names no table.*" + dropped},
		},
		{name: "REPLACE-CSID", in: micro("END.DT6.REPLACE-CSID", ""), losses: list{dropped}},
		{name: "a vendor's behaviour", in: micro("v:End", ""), losses: list{dropped}},
		{name: "a parameter", in: micro("End.DT6",
			"end-dt6{ lookup-table-ipv6=7 acl@vendor=a }"), losses: list{dropped}},
		{name: "a plain locator", in: srv6("", locator("uc-1", "64", sid("END.NEXT-CSID", ""))), losses: list{dropped}},
		{name: "the wrong length", in: srv6("", locator("cnext-3216", "64", "")), losses: list{`=> locator "l"`}},
		{name: "no function length", in: srv6("",
			locator("uc-128", "64", sid("End", ""))), losses: list{`=> "static"`}},
		{
			name: "the draft's defaults", has: list{"hop-limit{ value=64 } traffic-class{ propagate=true }"},
			in: srv6("encapsulation{ source-address=2001:db8::1 traffic-class{ propagate=true } }", ""),
		},
		{
			name: "defaults without a source", has: list{"not the draft's 64"},
			in: srv6("encapsulation{ hop-limit{ value=64 } } sids{ sid-holdtime=30 } sid-formats{ format{ type=f } }",
				""),
		},
		{name: "no source", in: srv6("encapsulation{ hop-limit{ value=9 } }", ""), losses: list{"source-address"}},
	})
}

func srPolicies(lists, policies string) string {
	return "routing@routing{ segment-routing@sr-policy{ traffic-engineering{ attributes{ segment-lists{ " + lists +
		" } } policies{ " + policies + " } } } } "
}

func segmentList(name, second string) string {
	return "segment-list{ name=" + name +
		" segments{ segment{ index=1 type=segment-type-A sr-mpls{ Type-A{ value=16002 } } } " +
		"segment{ index=2 " + second + " } } } "
}

func srPolicy(headend, content, paths string) string {
	return "policy{ headend=" + headend + " color=7 endpoint=192.0.2.9 " + content +
		" candidate-paths{ " + paths + " } } "
}

func candidate(preference, content string) string {
	return "candidate-path{ protocol-origin=protocol-origin-type-local discriminator=" + preference +
		" preference=" + preference + " " + content + " } "
}

func TestSRPolicies(t *testing.T) {
	const (
		good, bad = "segment-lists{ segment-list{ name-ref=good } } ", "segment-lists{ segment-list{ name-ref=bad } } "
		typeA     = "type=segment-type-A sr-mpls{ Type-A{ value=ipv6-explicit-null-label } }"
		typeC     = "type=segment-type-C sr-mpls{ Type-C{ ipv4-address=192.0.2.5 } }"
		name      = `policy "color-7-192.0.2.9"`
	)
	one := func(content, paths string) string {
		lists := segmentList("good", typeA) + segmentList("bad", typeC)
		return srPolicies(lists, srPolicy("192.0.2.1", content, paths)) + rest
	}
	bsid := func(label string) string { return "binding-sid{ mpls-sid{ value=" + label + " } } " }
	testConversions(t, []conversion{{
		name: "labels", in: one("priority=128 description=d oper-state=UP", candidate("1", good)),
		has: list{
			"color=7 endpoint=192.0.2.9", "sid=16002 } segment{ index=2 sid=2 }", `list "bad", which no path uses`,
		},
	}, {
		name: "SRv6",
		in: srPolicies("segment-list{ name=good segments{ segment{ index=1 type=segment-type-B srv6{ "+
			"Type-B{ value=fc00:0:2::/48 sid-behavior=End } } } } }", srPolicy("192.0.2.1", "", candidate("1", good))),
		has: list{"sid=fc00:0:2:: ", "srv6{ enable=true"},
	}, {
		name: "a segment takes its list", in: one("", candidate("1", good+bad)),
		losses: list{`segment-type-C.* => segment-list "bad" of candidate-path "1"`},
		has:    list{"name=good"}, lacks: list{"name=bad"},
	}, {
		name: "the last list takes its path", in: one("", candidate("2", bad)+candidate("1", good)),
		losses: list{`=> candidate-path "2"`}, has: list{"preference=1"},
	}, {
		name: "the last path takes its policy", in: one("", candidate("2", bad)),
		losses: list{"=> " + name + "$"}, lacks: list{"color"},
	}, {
		name: "but one that discards stays", in: one("", candidate("2", bad+"drop-upon-invalid=true")),
		losses: list{"its traffic is discarded"}, has: list{"drop-on-invalid=true } "}, lacks: list{"candidate-path"},
	}, {
		name:   "constraints",
		in:     one("", candidate("2", good+"constraints{ segment-rules{ sid-algorithm=128 } }")+candidate("1", good)),
		losses: list{`"constraints".* => candidate-path "2"`},
	}, {
		name: "a dynamic path", in: one("", candidate("2", "segment-list{ segment-list-dataplane-type=mpls }")),
		losses: list{"dynamic path"},
	}, {
		name: "bandwidth", in: one("bandwidth{ requested=5 }", candidate("1", good)), losses: list{"=> " + name},
	}, {
		name: "a leaf of ours is not the draft's", in: one("clamp-mss=true", candidate("1", good)),
		losses: list{"=> " + name},
	}, {
		name: "shut down", in: one("admin-state=DOWN", candidate("1", good)),
		losses: list{"admin-state DOWN.* => " + name}, lacks: list{"color=", `list "good"`},
	}, {
		name:   "the only headend is not this router",
		in:     srPolicies(segmentList("good", typeA), srPolicy("192.0.2.77", "", candidate("1", good))) + rest,
		losses: list{`headend "192.0.2.77".* => ` + name}, lacks: list{"color="},
	}, {
		name: "a path's admin-state", in: one("", candidate("1", good+"admin-state=true")),
		losses: list{"does not say"},
	}, {
		name: "a binding SID that all paths share", has: list{"binding-sid=100"},
		in: one("", candidate("2", good+bsid("100"))+candidate("1", good+bsid("100"))),
	}, {
		name: "one that they do not", in: one("", candidate("2", good+bsid("100"))+candidate("1", good)),
		losses: list{"one binding SID"}, has: list{"preference=2"}, lacks: list{"binding-sid="},
	}, {
		name: "another router's policy",
		in: srPolicies(segmentList("good", typeA), srPolicy("192.0.2.1", "name=ours", candidate("1", good))+
			srPolicy("192.0.2.2", "name=theirs", candidate("1", good))) + rest,
		losses: list{`"theirs" has the headend`}, has: list{"name=ours"}, lacks: list{"theirs"},
	}})
}

func TestStaticLSPs(t *testing.T) {
	lsp := func(operation, fec, out string) string {
		return "interfaces{ " + port("a", ipv4("10.0.1.0", "31")) + port("b", ipv4("10.0.2.2", "30")) +
			port("lan", ipv4("10.0.3.1", "24")) +
			" } routing{ mpls{ static-lsps@mpls-static{ static-lsp{ name=l operation=" +
			operation + " in-segment{ fec{ " + fec + " } } out-segment{ " + out + " } } } } }"
	}
	stack := func(entry string) string { return " mpls-label-stack{ entry{ id=1 " + entry + " } } " }
	single := func(port, content string) string { return "nhlfe-single{ outgoing-interface=" + port + content + " }" }
	multiple := func(a, b string) string {
		return "nhlfe-multiple{ nhlfe{ index=a outgoing-interface=a " + a + stack("label=200") +
			" } nhlfe{ index=b outgoing-interface=b " + b + stack("label=300") + " } }"
	}
	const in, swap = "incoming-label=100", "swap-and-forward"
	gone, null := list{"static-label"}, stack("label=implicit-null-label")
	testConversions(t, []conversion{{
		name: "impose keeps the label", in: lsp("impose-and-forward", in, single("a", stack("label=200"))),
		has: list{"next-hop=10.0.1.1 segment{ index=1 sid=200 } segment{ index=2 sid=100 }"},
	}, {
		name: "pop", in: lsp("pop-and-forward", in, single("b", "")), has: list{"interface=b next-hop=10.0.2.1 } "},
	}, {
		name: "implicit null", in: lsp(swap, in, single("b", null)), lacks: list{"segment{"},
	}, {
		name: "implicit null for a prefix", in: lsp("impose-and-forward", "ip-prefix=10.9.0.0/16", single("b", null)),
		has:   list{"destination-prefix=10.9.0.0/16", "outgoing-interface=b", "address=10.0.2.1", "metric=5"},
		lacks: list{"policy"},
	}, {
		name: "and another family", in: lsp("impose-and-forward", "ip-prefix=2001:db8::/32", single("b", null)),
		losses: list{`prefix's family.* => static-lsp "l"`},
	}, {
		name: "and a second path",
		in: lsp("impose-and-forward", "ip-prefix=10.9.0.0/16", "nhlfe-multiple{ nhlfe{ index=a outgoing-interface=a"+
			null+"} nhlfe{ index=b outgoing-interface=b"+stack("label=300")+"} }"),
		losses: list{`implicit null.* => static-lsp "l"`},
	}, {
		name: "shares", in: lsp(swap, in, multiple("loadshare=3000", "loadshare=1000")),
		has: list{"10.0.1.1 weight=3 segment", "10.0.2.1 segment"},
	}, {
		name: "a backup", in: lsp(swap, in, multiple("backup-index=b", "")), has: list{"10.0.2.1 backup=true"},
	}, {
		name: "a prefix with a backup", in: lsp("impose-and-forward",
			"ip-prefix=10.9.0.0/16", multiple("", "role=backup")),
		has: list{"preference=100 segment-list{ name=2 interface=b", "vrf=default prefix=10.9.0.0/16 policy=l"},
	}, {
		name: "no known neighbour", in: lsp(swap, in, single("lan", stack("label=200"))),
		losses: list{"--next-hop lan=ADDRESS"}, lacks: gone,
	}, {
		name: "an incoming interface", in: lsp("pop-and-lookup", in+" incoming-interface=a", ""),
		losses: list{`incoming-interface => static-lsp "l"`}, lacks: gone,
	}, {
		name: "a label's TTL", in: lsp(swap, in, single("a", stack("label=200 ttl=5"))),
		losses: list{`"ttl"`}, lacks: gone,
	}, {
		name: "a label that Linux cannot push", in: lsp(swap, in, single("a", stack("label=13"))),
		losses: list{`=> static-label "100"`}, lacks: gone,
	}, {
		name: "a swap to nothing", in: lsp(swap, in, ""), losses: list{"does not fit"}, lacks: gone,
	}})
}
