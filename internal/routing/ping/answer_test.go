package ping

import (
	"fmt"
	"net/netip"
	"testing"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"github.com/srconfd/srconfd/dataplane"
)

// A sample is an ICMP message, and what it says of a request.
type sample struct {
	name          string
	from          netip.Addr
	message, echo []byte
	want          string
}

func samples(tb testing.TB) []sample {
	tb.Helper()
	v4, v6 := routerAddr(1), netip.MustParseAddr("2001:db8::1")
	sids := []netip.Addr{netip.MustParseAddr("fc00:0:2::"), netip.MustParseAddr("fc00:0:3::")}
	echo := func(to netip.Addr, id uint16) []byte {
		return echoRequest(Request{Source: to, Destination: to, Size: 64}, id)
	}
	quote := func(to netip.Addr, id uint16, t Tunnel) []byte {
		t.Source = v6
		packet, _ := t.wrap(ipPacket(to, to, icmpProtocol(to), 1, echo(to, id)), []uint8{1})
		return packet
	}
	marshal := func(kind icmp.Type, code int, body icmp.MessageBody) []byte {
		message, err := (&icmp.Message{Type: kind, Code: code, Body: body}).Marshal(nil)
		if err != nil {
			tb.Fatal(err)
		}
		return message
	}
	expired := func(data []byte) []byte { return marshal(ipv6.ICMPTypeTimeExceeded, 0, &icmp.TimeExceeded{Data: data}) }
	stack := &icmp.MPLSLabelStack{Class: 1, Type: 1, Labels: []icmp.MPLSLabel{{Label: 16003}, {Label: 1010, S: true}}}
	labelled := &icmp.TimeExceeded{Data: quote(v4, 7, Tunnel{}), Extensions: []icmp.Extension{stack}}
	endless := &icmp.TimeExceeded{Data: labelled.Data, Extensions: []icmp.Extension{
		&icmp.MPLSLabelStack{Class: 1, Type: 1, Labels: make([]icmp.MPLSLabel, maxQuotedLabels+1)},
	}}
	narrow := &icmp.PacketTooBig{MTU: 1400, Data: quote(v6, 7, Tunnel{})}
	const loop = "reports: the hop limit ran out, as in a loop"
	const unlabelled = "[] invalid IP 0 192.0.2.1 " + loop
	return []sample{
		{"our own request", v4, echo(v4, 7), echo(v4, 7), ""},
		{"another's error", v6, expired(quote(v6, 8, Tunnel{})), echo(v6, 7), ""},
		{"a quotation that is cut short", v6, expired(quote(v4, 7, Tunnel{SIDs: sids})[:70]), echo(v4, 7), ""},
		{"more labels than any stack has", v4, marshal(ipv4.ICMPTypeTimeExceeded, 0, endless), echo(v4, 7), unlabelled},
		{"a reply", v4, append([]byte{0}, echo(v4, 7)[1:]...), echo(v4, 7), "[] invalid IP 0 <nil>"},
		{
			"labels", v4, marshal(ipv4.ICMPTypeTimeExceeded, 0, labelled), echo(v4, 7),
			"[16003 1010] invalid IP 0 192.0.2.1 " + loop,
		},
		{
			"encapsulated", v6, expired(quote(v4, 7, Tunnel{SIDs: sids})), echo(v4, 7),
			"[] fc00:0:2:: 1 2001:db8::1 " + loop,
		},
		{
			"with no SRH", v6, expired(quote(v6, 7, Tunnel{SIDs: sids[1:], Mode: dataplane.ModeEncapRed})), echo(v6, 7),
			"[] fc00:0:3:: 0 2001:db8::1 " + loop,
		},
		{
			"inserted", v6, expired(quote(v6, 7, Tunnel{SIDs: sids, Mode: dataplane.ModeInline})), echo(v6, 7),
			"[] fc00:0:2:: 2 2001:db8::1 " + loop,
		},
		{
			"too big", v6, marshal(ipv6.ICMPTypePacketTooBig, 0, narrow), echo(v6, 7),
			"[] invalid IP 0 2001:db8::1 reports: the packet is too large for an MTU of 1400",
		},
	}
}

func TestParseAnswer(t *testing.T) {
	t.Parallel()
	for _, s := range samples(t) {
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			got := ""
			if a, ours := parseAnswer(s.message, s.from, s.echo); ours {
				got = fmt.Sprintf("%v %v %v %v", labelValues(a), a.SID, a.SegmentsLeft, a.err())
			}
			if got != s.want {
				t.Errorf("got %q, want %q", got, s.want)
			}
		})
	}
}

func FuzzParseAnswer(f *testing.F) {
	seeds := samples(f)
	for _, s := range seeds {
		f.Add(s.message, s.from.Is6())
	}
	request := Request{Tunnel: &Tunnel{Labels: []uint32{16003, 1010}}}
	f.Fuzz(func(t *testing.T, message []byte, isIPv6 bool) {
		from := netip.IPv4Unspecified()
		if isIPv6 {
			from = netip.IPv6Unspecified()
		}
		a, ours := parseAnswer(message, from, seeds[0].echo)
		if layer := request.layerOf(a); ours && (a.kind == silence || layer < 0 || layer >= request.layers()) {
			t.Errorf("%+v is taken for an answer about layer %d", a, layer)
		}
	})
}
