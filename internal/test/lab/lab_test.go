package lab_test

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/srconfd/srconfd/internal/test/lab"
)

func parse(tb testing.TB, text string) lab.Packet {
	tb.Helper()
	p, err := lab.ParsePacket(text)
	check(tb, err)
	return p
}

func check(tb testing.TB, errs ...error) {
	tb.Helper()
	if err := errors.Join(errs...); err != nil {
		tb.Fatal(err)
	}
}

func overTheWire(p lab.Packet) (lab.Packet, error) {
	frame, err := p.Encode(net.HardwareAddr{2, 0, 0, 0, 0, 1}, net.HardwareAddr{2, 0, 0, 0, 0, 2})
	return lab.Decode(frame), err
}

func TestPacketsSurviveTheWire(t *testing.T) {
	t.Parallel()
	for _, text := range []string{
		"vlan 10 / mpls 16001 ttl=9 tc=5 / mpls 2 ttl=1 / ip6 2001:db8::1 " +
			"> 2001:db8::2 ttl=3 tos=184 flow=7 / tcp 1 > 2 mss=1200",
		"ip 192.0.2.1 > 192.0.2.2 ttl=64 df=1 / udp 1 > 53 / data hello size=100",
		"ip 192.0.2.1 > 192.0.2.2 ttl=64 / icmp 3 code=4 mtu=1400",
		"ip6 2001:db8::1 > 2001:db8::b ttl=64 / srh 2001:db8::a,2001:db8::b " +
			"left=0 / ip6 ::1 > ::2 ttl=64 / icmp6 2 mtu=1280",
		"ip6 2001:db8::1 > 2001:db8::a ttl=64 / srh 2001:db8::a left=0 / eth 02:00:00:00:00:0a " +
			"> 02:00:00:00:00:0b / ip 192.0.2.1 > 192.0.2.2 ttl=1 / udp 1 > 2",
	} {
		if got, err := overTheWire(parse(t, text)); err != nil || got.String() != text {
			t.Errorf("sent %s\ngot  %s, %v", text, got, err)
		}
	}
}

func TestMatches(t *testing.T) {
	t.Parallel()
	packet, err := overTheWire(parse(t, "ip6 / srh 2001:db8::a,2001:db8::b / ip 192.0.2.1 > 192.0.2.2 / udp"))
	check(t, err)
	for pattern, want := range map[string]bool{
		"":                                  true,
		"ip6 * > 2001:DB8:0::A ttl=0x40":    true,
		"eth * > 02:00:00:00:00:02 / ip6":   true,
		"ip6 / srh left=1 / ip / udp":       true,
		"ip6 / srh left=0":                  false,
		"ip6 / srh 2001:db8::b,2001:db8::a": false,
		"ip6 / ip":                          false,
		"ip":                                false,
		"ip6 / srh / ip / udp / data":       false,
	} {
		if got := parse(t, pattern).Matches(packet); got != want {
			t.Errorf("%q matches %s: %v", pattern, packet, got)
		}
	}
}

func TestBadText(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]string{
		"gre": "not one of", "mpls 1048576": "out of range", "ip ::1": "other address family",
		"udp 1 2 3": "too many", "ip hops=1": "no field", "ip / / udp": "not one of",
	} {
		if _, err := lab.ParsePacket(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func FuzzParsePacket(f *testing.F) {
	f.Add("mpls 16 ttl=1 / ip6 * > ::1 / srh ::1,::2 left=9 / udp 1 > 2 / data x size=3")
	f.Fuzz(func(t *testing.T, text string) {
		p, err := lab.ParsePacket(text)
		if err != nil {
			return
		}
		_, _ = overTheWire(p.Flow(1)) // may refuse, but must not panic
		if !p.Matches(p) {
			t.Errorf("%q does not match itself", text)
		}
	})
}

func TestKernelLab(t *testing.T) {
	a, b := lab.TestNamespace(t), lab.TestNamespace(t)
	near, far, err := lab.Cable(a, "e0", b, "e1")
	check(t, err)
	defer near.Close()
	defer far.Close()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	ended, end := context.WithCancel(ctx)
	end()

	before, err := a.Snapshot(ctx)
	check(t, err)
	for _, subnet := range []struct{ a, b, pattern string }{
		{"192.0.2.1/24", "192.0.2.2/24", "ip 192.0.2.1 / icmp 8"},
		{"2001:db8::1/64", "2001:db8::2/64", "ip6 2001:db8::1 / icmp6 128"},
	} {
		target := netip.MustParsePrefix(subnet.b)
		if _, err := a.Ping(ended, target.Addr(), lab.PingOptions{}); !errors.Is(err, lab.ErrNoReply) {
			t.Errorf("ping without addresses: %v", err)
		}
		check(t, a.AddAddress("e0", netip.MustParsePrefix(subnet.a)), b.AddAddress("e1", target))
		_, pingErr := a.Ping(ctx, target.Addr(), lab.PingOptions{})
		_, err := far.Expect(ctx, parse(t, subnet.pattern), 1)
		check(t, pingErr, err)
	}

	// The far kernel answers only if our checksum covers the final destination.
	check(t, b.Sysctl("net.ipv6.conf.all.seg6_enabled", "1"), b.Sysctl("net.ipv6.conf.e1.seg6_enabled", "1"))
	check(t, near.Forget(), near.Send(parse(t, "ip6 2001:db8::1 / srh 2001:db8::7,2001:db8::2 left=0 / icmp6")),
		near.Send(parse(t, "vlan 7 / ip / udp")))
	_, replyErr := near.Expect(ctx, parse(t, "ip6 / icmp6 129"), 1)
	_, err = far.Expect(ctx, parse(t, "vlan 7 / ip"), 1)
	check(t, replyErr, err)

	_, err = a.Run(ctx, "ip", "route", "add", "198.51.100.0/24", "encap", "mpls", "16", "via", "192.0.2.2")
	check(t, err, a.Sysctl("net.mpls.platform_labels", "100"))
	_, err = a.Run(ctx, "ip", "-M", "route", "add", "77", "dev", "lo")
	check(t, err)
	after, err := a.Snapshot(ctx)
	check(t, err)
	for _, want := range []string{"address 192.0.2.1/24 dev e0", "encap mpls 16", "77 dev lo"} {
		if strings.Contains(before, want) || !strings.Contains(after, want) {
			t.Errorf("the snapshot did not gain %q:\n%s", want, after)
		}
	}

	// A packet is captured as it came, though an End SID then rewrites it, and whole.
	check(t, a.SetMTU("e0", 9000), b.SetMTU("e1", 9000))
	_, err = b.Run(ctx, "ip", "route", "add", "2001:db8:a::1", "encap", "seg6local", "action", "End", "dev", "e1")
	packet := parse(t, "ip6 * > 2001:db8:a::1 / srh 2001:db8:a::1,2001:db8:a::2 left=1 / udp / data size=5000")
	check(t, err, near.Send(packet))
	_, err = far.Expect(ctx, packet, 1)
	check(t, err)

	stream, err := lab.StartStream(ctx, near, far, parse(t, "ip / udp"))
	check(t, err)
	_, err = stream.Stop(ctx)
	check(t, err)
	stream, err = lab.StartStream(ctx, near, far, parse(t, "ip / udp"))
	check(t, err, b.SetUp("e1", false))
	if _, err := stream.Stop(ended); err == nil {
		t.Error("a stream survived a cut cable")
	}
}
