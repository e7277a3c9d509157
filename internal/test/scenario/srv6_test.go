package scenario_test

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/srconfd/srconfd/internal/test/scenario"
)

// A sidCase is one SID, and the packets that show what it does. The router is
// that of testdata/srv6-lab.xml, and SID in a packet stands for the case's own.
type sidCase struct {
	behavior, container, parameters string
	micro                           bool
	probes                          []probe
}

// A probe is a packet from a, and what then arrives at a host or, if lost is set, does not.
type probe struct {
	send, host, want string
	lost             bool
}

func arrives(send, host, want string) probe { return probe{send, host, want, false} }
func dropped(send, host string) probe       { return probe{send, host, "", true} }

const (
	sender  = "ip6 2001:db8:10::2 > SID / "
	inner6  = "ip6 2001:db8:c::1 > 2001:db8:b::9 / udp / data probe"
	inner4  = "ip 192.0.2.1 > 198.51.100.9 / udp / data probe"
	routed6 = "ip6 2001:db8:c::1 > 2001:db8:b::9 ttl=63 / udp / data probe"
	routed4 = "ip 192.0.2.1 > 198.51.100.9 ttl=63 / udp / data probe"

	twoLeft  = sender + "srh SID,2001:db8:b::1,2001:db8:b::2 / "
	oneLeft  = sender + "srh SID,2001:db8:b::1 / "
	noneLeft = sender + "srh 2001:db8:b::1,SID left=0 / "
	// advanced is oneLeft after the step of End.
	advanced = "ip6 2001:db8:10::2 > 2001:db8:b::1 / srh SID,2001:db8:b::1 left=0 / " + inner6
)

func tag(name string, content ...string) string {
	return "<" + name + ">" + strings.Join(content, "") + "</" + name + ">"
}

func paths(each ...string) string {
	for i := range each {
		each[i] = tag("path", tag("path-index", fmt.Sprint(i+1)), each[i])
	}
	return tag("paths", each...)
}

func via(link, address string) string { return tag("interface", link) + tag("next-hop", address) }

func segments(sids ...string) string {
	for i := range sids {
		sids[i] = tag("segment", tag("index", fmt.Sprint(i)), tag("sid", sids[i]))
	}
	return strings.Join(sids, "")
}

// flavored returns End, End.X or End.T with each combination of flavours. All of its output goes to host.
func flavored(base, container, parameters, host string) (cases []sidCase) {
	for _, suffix := range []string{"", "_PSP", "_USP", "_PSP_USP", "_USD", "_PSP_USD", "_USP_USD", "_PSP_USP_USD"} {
		c := sidCase{behavior: base + suffix, container: container + strings.ToLower(suffix), parameters: parameters}
		if base == "End" && len(suffix) > len("_USD") && strings.HasSuffix(suffix, "_USD") {
			c.behavior = base + "." + suffix[1:]
		}
		penultimate := "srh SID,2001:db8:b::1 left=0 / "
		if strings.Contains(suffix, "PSP") {
			penultimate = ""
		}
		c.probes = []probe{
			arrives(twoLeft+inner6, host,
				"ip6 2001:db8:10::2 > 2001:db8:b::1 ttl=63 / srh SID,2001:db8:b::1,2001:db8:b::2 left=1 / "+inner6),
			arrives(oneLeft+inner6, host, "ip6 2001:db8:10::2 > 2001:db8:b::1 ttl=63 / "+penultimate+inner6),
		}
		if strings.Contains(suffix, "USD") {
			c.probes = append(c.probes, arrives(noneLeft+inner6, host, routed6),
				arrives(noneLeft+inner4, host, routed4), arrives(sender+inner6, host, routed6))
		} else {
			// Local delivery would decapsulate, and route by the main table.
			c.probes = append(c.probes, dropped(noneLeft+inner6, "b"))
			if host != "b" {
				c.probes = append(c.probes, dropped(noneLeft+inner6, host))
			}
		}
		c.probes = append(c.probes, probe{
			noneLeft + "icmp6", "a", "ip6 SID > 2001:db8:10::2 / icmp6 129", !strings.Contains(suffix, "USP"),
		})
		cases = append(cases, c)
	}
	return cases
}

func decapsulating() []sidCase {
	ipv6 := func(host string) []probe {
		return []probe{
			arrives(noneLeft+inner6, host, routed6), arrives(sender+inner6, host, routed6),
			dropped(oneLeft+inner6, host),
		}
	}
	ipv4 := func(host string) []probe {
		return []probe{
			arrives(noneLeft+inner4, host, routed4), arrives(sender+inner4, host, routed4),
			dropped(oneLeft+inner4, host),
		}
	}
	only6 := func(host string) []probe { return append(ipv6(host), dropped(noneLeft+inner4, host)) }
	only4 := func(host string) []probe { return append(ipv4(host), dropped(noneLeft+inner6, host)) }
	table4 := func(n string) string { return tag("lookup-table-ipv4", n) }
	table6 := func(n string) string { return tag("lookup-table-ipv6", n) }
	// The main table has a route to this, and the VRF has none.
	staysInVRF := dropped(noneLeft+"ip6 2001:db8:c::1 > 2001:db8:b:1::9 / udp / data probe", "b")
	return []sidCase{
		{"End.DX6", "end-dx6", paths(via("e2", "2001:db8:12::2")), false, only6("c")},
		{"End.DX6", "end-dx6", paths(via("e2", "fe80::c")), false, ipv6("c")},
		{"End.DX4", "end-dx4", paths(via("e2", "10.0.2.2")), false, only4("c")},
		{"End.DX4", "end-dx4", paths(tag("next-hop", "10.0.3.2") + tag("table", "10")), false, ipv4("d")},
		{"End.DT6", "end-dt6", table6("10"), false, append(only6("d"), staysInVRF)},
		{"End.DT6", "end-dt6", table6("254"), false, ipv6("b")},
		{"End.DT4", "end-dt4", table4("10"), false, only4("d")},
		{"End.DT4", "end-dt4", table4("254"), false, ipv4("b")},
		{"End.DT46", "end-dt46", table4("10") +
			table6("10"), false, append(append(ipv4("d"), ipv6("d")...), staysInVRF)},
		{"End.DT46", "end-dt46", table4("254") + table6("254"), false, append(ipv4("b"), ipv6("b")...)},
	}
}

func binding() []sidCase {
	const name, list = "<policy-name>p</policy-name>", "2001:db8:b::5,2001:db8:b::6"
	sids := segments(strings.Split(list, ",")...)
	from := func(source string) string { return name + tag("source-address", source) }
	gives := func(host, want string) []probe {
		return []probe{arrives(oneLeft+inner6, host, want), dropped(noneLeft+inner6, host)}
	}
	full := " > 2001:db8:b::5 / srh " + list + " left=1 / " + advanced
	reduced := " > 2001:db8:b::5 / srh 2001:db8:b::6 left=1 / " + advanced
	toC := via("e2", "2001:db8:12::2")
	return []sidCase{
		{"End.B6.Encaps", "end-b6-encaps", from("2001:db8::1") +
			paths(sids), false, gives("b", "ip6 2001:db8::1"+full)},
		{"End.B6.Encaps", "end-b6-encaps", from("2001:db8::7") +
			paths(toC+sids), false, gives("c", "ip6 2001:db8::7"+full)},
		{"End.B6.Encaps.Red", "end-b6-encaps", from("2001:db8::1") +
			paths(sids), false, gives("b", "ip6 2001:db8::1"+reduced)},
		{"End.B6.Encaps.Red", "end-b6-encaps", from("2001:db8::7") +
			paths(toC+sids), false, gives("c", "ip6 2001:db8::7"+reduced)},
		{"End.B6.Insert", "end-b6-insert", name + paths(toC+sids), false,
			gives("c", "ip6 2001:db8:10::2 > 2001:db8:b::5 / srh "+list+
				",2001:db8:b::1 left=2 / srh SID,2001:db8:b::1 left=0 / "+inner6)},
		{"End.BM", "end-bm", name + paths(toC+segments("100", "200")), false, gives("c",
			"mpls 100 / mpls 200 / "+advanced)},
		{"End.BM", "end-bm", name + paths(via("e2", "10.0.2.2")+segments("100")), false, gives("c",
			"mpls 100 / "+advanced)},
		{"End.X", "end-x", paths(toC + sids), false, gives("c", "ip6 2001:db8::1"+full)},
		{"End.X", "end-x", paths(via("e2", "fe80::c")), false, gives("c", advanced)},
		{"End.X", "end-x", paths(via("e3", "2001:db8:13::2")), false, gives("d", advanced)},
		{"End.X_USD", "end-x_usd", paths(toC + sids), false, []probe{
			arrives(noneLeft+inner4, "c", "ip6 2001:db8::1 > 2001:db8:b::5 / srh "+list+" left=1 / "+inner4),
			arrives(noneLeft+inner6, "c", "ip6 2001:db8::1 > 2001:db8:b::5 / srh "+list+" left=1 / "+inner6),
		}},
	}
}

func layer2() []sidCase {
	frame := func(to, vlan string) string { return "eth 02:00:00:00:00:99 > " + to + " / " + vlan + inner4 }
	toH1, toAll := frame("02:00:00:00:00:01", ""), frame("ff:ff:ff:ff:ff:ff", "")
	vlan := func(id string) string { return frame("02:00:00:00:00:05", "vlan "+id+" / ") }
	return []sidCase{
		{"End.DX2", "end-dx2", tag("path", tag("l2-interface", "e2")), false, []probe{
			arrives(noneLeft+toH1, "c", toH1), dropped(oneLeft+toH1, "c"), dropped(noneLeft+inner4, "c"),
		}},
		{"End.DT2U", "end-dt2u", tag("lookup-table-mac", "1"), false, []probe{
			arrives(noneLeft+toH1, "h1", toH1), dropped(noneLeft+toH1, "h2"), dropped(oneLeft+toH1, "h1"),
		}},
		{"End.DT2M", "end-dt2m", tag("flooding-table", "1"), false, []probe{
			arrives(noneLeft+toAll, "h1", toAll), arrives(noneLeft+toAll, "h2", toAll),
			dropped(noneLeft+toAll, "v1"), dropped(oneLeft+toAll, "h1"),
		}},
		{"End.DX2V", "end-dx2v", tag("lookup-table-vlan", "2"), false, []probe{
			arrives(noneLeft+vlan("7"), "v1", vlan("7")), dropped(noneLeft+vlan("7"), "v2"),
			arrives(noneLeft+vlan("8"), "v2", vlan("8")), dropped(noneLeft+vlan("9"), "v1"),
		}},
	}
}

func oam() (cases []sidCase) {
	const target, absent = "2001:db8:a:1:1::", "2001:db8:a:1:fff::" // the first case's SID, and none
	for _, name := range []string{"End.OP", "End.OTP"} {
		cases = append(cases, sidCase{name, "end-" + strings.ToLower(name[len("End."):]), "", false, []probe{
			arrives(sender+"srh SID,"+target+" / icmp6", "a", "ip6 "+target+" > 2001:db8:10::2 / icmp6 129"),
			arrives(sender+"srh SID,"+target+" / udp", "a", "ip6 / icmp6 1 code=4"),
			arrives(sender+"srh SID,"+absent+" / icmp6", "a", "ip6 / icmp6 1 code=0"),
			arrives(noneLeft+"icmp6", "a", "ip6 SID > 2001:db8:10::2 / icmp6 129"),
			dropped(oneLeft+inner6, "b"),
			dropped(sender+"srh SID,"+target+" / "+inner6, "b"),
		}})
	}
	return cases
}

func microSIDs() []sidCase {
	// CARRIER is the case's SID with the micro-SIDs 2 and 3 behind it.
	shifts := func(host string) probe {
		return arrives("ip6 2001:db8:10::2 > CARRIER / "+inner6, host,
			"ip6 2001:db8:10::2 > fc00:0:2:3:: ttl=63 / "+inner6)
	}
	both := func(host string) []probe {
		return []probe{shifts(host), arrives(oneLeft+inner6, host, advanced), dropped(noneLeft+inner6, host)}
	}
	table := tag("lookup-table-ipv6", "10")
	return []sidCase{
		{"End", "end", "", true, append(both("b"),
			arrives("ip6 2001:db8:10::2 > fc00:0:1:2:3:: / "+inner6, "b",
				"ip6 2001:db8:10::2 > fc00:0:2:3:: ttl=63 / "+inner6))},
		{"End.X", "end-x", paths(via("e2", "2001:db8:12::2")), true, both("c")},
		{"End.X", "end-x", paths(via("e2", "fe80::c")), true, both("c")},
		{"End.T", "end-t", table, true, both("d")},
		{"End.X_PSP_USD", "end-x_psp_usd", paths(via("e2", "fe80::c")), true, []probe{
			shifts("c"), arrives(oneLeft+inner6, "c", "ip6 2001:db8:10::2 > 2001:db8:b::1 / "+inner6),
			arrives(sender+inner4, "c", routed4),
		}},
		{"End.DT46", "end-dt46", tag("lookup-table-ipv4", "10") + table, true, []probe{
			arrives(sender+inner4, "d", routed4), arrives(noneLeft+inner6, "d", routed6),
		}},
	}
}

func sidCases() []sidCase {
	return slices.Concat(
		flavored("End", "end", "", "b"),
		flavored("End.X", "end-x", paths(via("e2", "2001:db8:12::2")), "c"),
		flavored("End.T", "end-t", tag("lookup-table-ipv6", "10"), "d"),
		decapsulating(), binding(), layer2(), oam(), microSIDs())
}

const srv6Setup = `# also on: every kernel
cable r1:e0 a:e0
cable r1:e1 b:e0
cable r1:e2 c:e0
cable r1:e3 d:e0
cable r1:h1 h1:e0
cable r1:h2 h2:e0
cable r1:v1 v1:e0
cable r1:v2 v2:e0
addr a:e0 2001:db8:10::2/64
addr b:e0 2001:db8:11::2/64 10.0.1.2/24
addr c:e0 2001:db8:12::2/64 10.0.2.2/24 fe80::c/64
addr d:e0 2001:db8:13::2/64 10.0.3.2/24
serve
[kernel] snapshot -save found
apply $LAB
apply bridges.xml
[kernel] snapshot -save empty
forwarding -save planned
get //node-capabilities -save capabilities
`

const srv6Files = `
-- bridges.xml --
<interfaces>
  <interface><name>h1</name><type>ethernetCsmacd</type></interface>
  <interface><name>h2</name><type>ethernetCsmacd</type></interface>
  <interface><name>v1</name><type>ethernetCsmacd</type></interface>
  <interface><name>v2</name><type>ethernetCsmacd</type></interface>
</interfaces>
<routing><srv6><bridge-domains>
  <bridge-domain><table>1</table><port><interface>h1</interface></port>
    <port><interface>h2</interface></port></bridge-domain>
  <bridge-domain><table>2</table>
    <port><interface>v1</interface><vlan>7</vlan></port><port><interface>v2</interface><vlan>8</vlan></port>
  </bridge-domain>
</bridge-domains></srv6></routing>
`

// A script is a scenario in the making.
type script struct{ strings.Builder }

func (s *script) line(format string, args ...any) { fmt.Fprintf(s, format+"\n", args...) }

func (c sidCase) xml(function int) string {
	return tag("sid", tag("function", fmt.Sprint(function)),
		tag("end-behavior-type", c.behavior), tag(c.container, c.parameters))
}

func (c sidCase) needsPSP() bool { return strings.Contains(c.behavior, "PSP") }

func sidsOf(micro bool) string {
	if micro {
		return "$SRV6/locators/locator[name=micro]/static/local-sids"
	}
	return "$SRV6/locators/locator[name=main]/static/local-sids"
}

// supported checks node-capabilities, under a condition.
func (s *script) supported(condition, behavior string, want bool) {
	s.line(`%sgrep ':%s</type>\s*<supported>%t' capabilities`, condition, regexp.QuoteMeta(behavior), want)
}

// try configures one case, or sees it refused by a kernel that is too old, and sends its packets.
func (s *script) try(c sidCase, function int) {
	sid, able := fmt.Sprintf("2001:db8:a:1:%x::", function), ""
	if c.micro {
		sid = fmt.Sprintf("fc00:0:1:%x::", function)
	}
	s.line("\n# %s at %s", c.behavior, sid)
	if c.needsPSP() {
		able = "[linux:6.3] "
		s.supported("[!linux:6.3] ", c.behavior, false)
		s.line("[!linux:6.3] ! apply -at %s '%s'", sidsOf(c.micro), c.xml(function))
		s.line("[!linux:6.3] error operation-not-supported -message '%s needs Linux 6.3'", c.behavior)
	}
	s.supported(able, c.behavior, true)
	s.line("%sapply -at %s '%s'", able, sidsOf(c.micro), c.xml(function))
	if c.behavior == "End.DT2U" {
		s.line("[kernel] send h1:e0 eth 02:00:00:00:00:01 > ff:ff:ff:ff:ff:ff / data learn")
		s.line("[kernel] expect h2:e0 eth 02:00:00:00:00:01")
	}
	fill := strings.NewReplacer("SID", sid, "CARRIER", strings.TrimSuffix(sid, ":")+"2:3::").Replace
	switch c.behavior {
	case "End.OP":
		s.line("[kernel] nflog 8986 a:e0 %s -has '^ip6 .* > %s .*probe'", fill(oneLeft+inner6), sid)
	case "End.OTP":
		s.line(`[kernel] eventually nflog 8987 a:e0 %s -has '^ip6 .* > %s .*probe.* at \d{4}-'`,
			fill(oneLeft+inner6), sid)
	}
	for _, p := range c.probes {
		s.line("%s[kernel] send a:e0 %s", able, fill(p.send))
		if p.lost {
			s.line("%s[kernel] ! expect %s:e0 %s", able, p.host, fill(p.want))
		} else {
			s.line("%s[kernel] expect %s:e0 %s", able, p.host, fill(p.want))
		}
	}
	s.line(`%s[kernel] get '//local-sid[starts-with(sid, "%s/")]' -has '<is-installed>true' -has '<in-pkts>[1-9]'`,
		able, sid)
}

// srv6Script tries every case, changes each SID into its neighbour's behaviour, and deletes them all.
func srv6Script(t *testing.T) string {
	t.Helper()
	var s script
	s.WriteString(srv6Setup)
	cases := sidCases()
	tried := map[string]bool{}
	for i, c := range cases {
		s.try(c, i+1)
		tried[c.behavior] = true
	}

	s.line("\n# No behaviour claims support without a case above.")
	model, err := os.ReadFile(filepath.Join(*root, "yang/ietf/ietf-srv6-types@2019-10-30.yang"))
	if err != nil {
		t.Fatal(err)
	}
	for _, match := range regexp.MustCompile(`identity (End\S*)`).FindAllStringSubmatch(string(model), -1) {
		if name := match[1]; !tried[name] {
			s.supported("", name, false)
			c := sidCase{behavior: name}
			xml := tag("sid", tag("function", "999"), tag("end-behavior-type", name))
			if name == "End.B6.Insert.Red" {
				c.container, c.parameters = "end-b6-insert", tag("policy-name", "p")
				xml = c.xml(999)
			}
			s.line("! apply -at %s '%s'", sidsOf(false), xml)
			s.line("error operation-not-supported -message '%s is not supported'", name)
		}
	}

	s.line("\n# Change every SID, then delete them.")
	changed := map[bool]string{}
	for i, c := range cases {
		if !c.needsPSP() {
			changed[c.micro] += c.xml(cmp.Or(i, len(cases)))
		}
	}
	for _, micro := range []bool{false, true} {
		s.line("apply -at %s -op replace '%s'", sidsOf(micro), changed[micro])
	}
	s.line("get //local-sid -lacks reason")
	s.line("delete %s\ndelete %s", sidsOf(false), sidsOf(true))
	s.line("[kernel] snapshot -cmp empty\nforwarding -cmp planned")
	s.line(`apply '<interfaces nc:operation="delete"/><routing nc:operation="delete"/>'`)
	s.line("[kernel] snapshot -cmp found")
	return s.String() + srv6Files
}

func runSRv6Behaviors(t *testing.T, suite scenario.Suite) {
	lab, err := filepath.Abs(filepath.Join(*root, "testdata", "srv6-lab.xml"))
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	if err := os.Mkdir(filepath.Join(dir, "testdata"), 0o700); err != nil {
		t.Fatal(err)
	}
	text := strings.ReplaceAll(srv6Script(t), "$LAB", "'"+lab+"'")
	if err := os.WriteFile(filepath.Join(dir, "testdata", "table.txtar"), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	scenario.Run(t, dir, suite, false)
}

func TestSRv6Behaviors(t *testing.T) { runSRv6Behaviors(t, scenario.Memory) }

func TestKernelSRv6BehaviorsOnEveryKernel(t *testing.T) { runSRv6Behaviors(t, scenario.EveryKernel) }
