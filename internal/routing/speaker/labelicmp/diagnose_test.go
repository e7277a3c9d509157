package labelicmp

import (
	"cmp"
	"fmt"
	"testing"
)

// describe gives what would be done about a frame.
func describe(v *view, f frame) string {
	a, dropped := v.diagnose(f)
	switch {
	case !dropped:
		return "not dropped"
	case a.kind == unanswerable:
		return "unanswerable"
	case a.kind == fragment:
		return fmt.Sprint("fragments of ", a.mtu)
	}
	text := "expired"
	if a.kind == tooBig {
		text = fmt.Sprint("mtu ", a.mtu)
	}
	if len(a.path.labels) > 0 {
		return fmt.Sprintf("%s from %s by label %d", text, v.source(a), a.path.labels[0].label())
	}
	return fmt.Sprintf("%s from %s in %s", text, v.source(a), cmp.Or(a.path.vrf.Name, "main"))
}

func TestDiagnose(t *testing.T) {
	t.Parallel()
	n := newNode(t)
	n.setMTU("e1", 1400)
	n.commit(`<routing><mpls><ttl-propagate>false</ttl-propagate></mpls></routing>`)
	const toCE = `<path><index>3</index><interface>ce</interface><next-hop>10.0.3.2</next-hop></path>`
	v := newView(n.addLabels(
		label(100, via(1, 200)), label(101, via(1)), label(102), label(103, "<vrf>red</vrf>"), label(104, toCE),
		label(105, via(1, 200), via(2, 200)), label(106, via(2), toCE),
	), nil)

	const known, big = "ip 10.0.2.9 > 10.9.0.1", " / udp / data size=1400"
	for _, test := range []struct {
		name, port, packet string
		segmentSize        int
		want               string
	}{
		{name: "a port without labels", port: "ce", packet: "mpls 100 ttl=1 / ip / udp", want: "not dropped"},
		{name: "an unknown label", packet: "mpls 99 ttl=1 / ip / udp", want: "unanswerable"},
		{name: "an unknown second label", packet: "mpls 102 ttl=1 / mpls 99 / ip / udp", want: "unanswerable"},
		{name: "a label within a VRF", packet: "mpls 103 ttl=1 / mpls 100 / ip / udp", want: "unanswerable"},
		{name: "an ICMP error", packet: "mpls 100 ttl=1 / ip / icmp 3", want: "unanswerable"},
		{name: "an ICMPv6 error", packet: "mpls 100 ttl=1 / ip6 / srh 2001:db8::1 / icmp6 1", want: "unanswerable"},
		{name: "a later fragment", packet: "mpls 100 ttl=1 / ip offset=8 / udp", want: "unanswerable"},
		{name: "broadcast", packet: "mpls 100 ttl=1 / ip * > 255.255.255.255 / udp", want: "unanswerable"},
		{name: "multicast", packet: "mpls 100 / ip6 * > ff0e::1" + big, want: "unanswerable"},
		{name: "no source", packet: "mpls 100 ttl=1 / ip 0.0.0.0 / udp", want: "unanswerable"},
		{name: "a loopback source", packet: "mpls 100 ttl=1 / ip 127.0.0.1 / udp", want: "unanswerable"},
		{name: "a reserved source", packet: "mpls 100 ttl=1 / ip 240.0.0.1 / udp", want: "unanswerable"},
		{name: "a pseudowire", packet: "mpls 100 ttl=1 / data E123456789 size=60", want: "unanswerable"},

		{name: "a live label", packet: "mpls 100 ttl=2 / ip ttl=1 / udp", want: "not dropped"},
		{name: "TTL 0", packet: "mpls 100 ttl=0 / ip6 / udp", want: "expired from ::a00:1 by label 100"},
		{name: "a swap", packet: "mpls 100 ttl=1 / " + known + " / udp", want: "expired from 10.0.0.1 by label 100"},
		{name: "PHP, routed", packet: "mpls 101 ttl=1 / " + known + " / udp", want: "expired from 10.0.0.1 in main"},
		{name: "PHP, no route", packet: "mpls 101 ttl=1 / ip / udp", want: "expired from 10.0.0.1 by label 101"},
		{
			name: "PHP above a VPN label", packet: "mpls 101 ttl=1 / mpls 77 / " + known + " / udp",
			want: "expired from 10.0.0.1 by label 101",
		},
		{name: "explicit null", packet: "mpls 0 ttl=1 / mpls 103 / ip / udp", want: "expired from 10.0.3.1 in red"},
		{name: "a CE's label", packet: "mpls 104 ttl=1 / " + known + " / udp", want: "expired from 10.0.3.1 in red"},
		{
			name: "hops in two tables", packet: "mpls 106 ttl=1 / " + known + " / udp",
			want: "expired from 10.0.0.1 by label 106",
		},

		{name: "the hidden core's end", packet: "mpls 103 / ip ttl=1 / udp", want: "expired from 10.0.3.1 in red"},
		{name: "the PE itself", packet: "mpls 103 / ip * > 10.0.3.1 ttl=1 / udp", want: "not dropped"},
		{name: "hidden PHP", packet: "mpls 101 / ip ttl=1 / udp", want: "not dropped"},

		{name: "too big", packet: "mpls 100 / mpls 77 / ip df=1" + big, want: "mtu 1392 from 10.0.0.1 by label 100"},
		{name: "too big to pop", packet: "mpls 101 / ip6" + big, want: "mtu 1400 from ::a00:1 by label 101"},
		{name: "without DF", packet: "mpls 100 / ip offset=8" + big, want: "fragments of 1396"},
		{name: "offsets that would wrap", packet: "mpls 100 / ip offset=65000" + big, want: "unanswerable"},
		{name: "too big for one hop", packet: "mpls 105 / ip df=1" + big, want: "mtu 1396 from 10.0.0.1 by label 105"},
		{name: "perhaps sent by the other", packet: "mpls 105 / ip" + big, want: "unanswerable"},
		{name: "segments that fit", packet: "mpls 100 / ip df=1" + big, segmentSize: 1400, want: "not dropped"},
		{
			name: "segments that do not", packet: "mpls 100 / ip df=1" + big, segmentSize: 1401,
			want: "mtu 1396 from 10.0.0.1 by label 100",
		},
	} {
		t.Run(test.name, func(t *testing.T) {
			t.Parallel()
			f := frameOf(t, test.packet)
			link, _ := v.Link(cmp.Or(test.port, "e0"))
			f.link, f.segmentSize = link.Index, test.segmentSize
			if got := describe(v, f); got != test.want {
				t.Errorf("got %q, want %q", got, test.want)
			}
		})
	}
}

func TestSourceWithoutAddresses(t *testing.T) {
	t.Parallel()
	n := newNode(t)
	n.commit(`<routing><vrfs><vrf><name>bare</name><table>11</table></vrf></vrfs></routing>`)
	v := newView(n.addLabels(label(100, "<vrf>bare</vrf>")), nil)
	for family, want := range map[string]string{
		"ip": "expired from 192.0.0.8 in bare", "ip6": "expired from ::c000:8 in bare",
	} {
		f := frameOf(t, "mpls 100 ttl=1 / "+family+" / udp")
		f.link = v.loopback.Index
		if got := describe(v, f); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
