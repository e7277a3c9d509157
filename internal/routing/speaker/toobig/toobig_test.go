package toobig

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net"
	"slices"
	"testing"
	"time"

	"golang.org/x/net/icmp"

	"github.com/srconfd/srconfd/internal/test/lab"
)

const (
	header  = "ip6 2001:db8::2 > 2001:db8::1 / icmp6 2 mtu=1300 / "
	outer   = "ip6 2001:db8::1 > 2001:db8:a::1 / "
	srh     = "srh 2001:db8:a::1,2001:db8:b::1 left=1 / "
	payload = " / udp / data x size=1300"
	inner   = "ip 10.1.0.2 > 10.2.0.2" + payload
)

// encoded returns a packet without its Ethernet header.
func encoded(tb testing.TB, text string) []byte {
	tb.Helper()
	packet, err := lab.ParsePacket(text)
	if err != nil {
		tb.Fatal(err)
	}
	mac := make(net.HardwareAddr, 6)
	frame, err := packet.Encode(mac, mac)
	if err != nil {
		tb.Fatal(err)
	}
	return frame[14:]
}

func TestParse(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ name, packet, want string }{
		{"another message", "ip6 2001:db8::2 > 2001:db8::1 / icmp6 3 / " + outer + inner, ""},
		{"below the least MTU", "ip6 2001:db8::2 > 2001:db8::1 / icmp6 2 mtu=1279 / " + outer + inner, ""},
		{"a packet that would have fitted", header + outer + "ip / udp", ""},
		{"another node's packet", header + "ip6 2001:db8::3 > 2001:db8:a::1 / " + inner, ""},
		{"nothing encapsulated", header + "ip6 2001:db8::1 > 2001:db8:a::1" + payload, ""},
		{"no SRH", header + outer + inner, "{2001:db8::2 1300 2001:db8::1 2001:db8:a::1 [] 10.2.0.2}"},
		{
			"IPv6 behind an SRH", header + outer + srh + "ip6 fd00::1 > fd00::2" + payload,
			"{2001:db8::2 1300 2001:db8::1 2001:db8:a::1 [2001:db8:a::1 2001:db8:b::1] fd00::2}",
		},
	} {
		got := ""
		if report, _, ok := parse(encoded(t, c.packet)); ok {
			got = fmt.Sprint(report)
		}
		if got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestDamagedReportIsIgnored(t *testing.T) {
	t.Parallel()
	whole := encoded(t, header+outer+srh+inner)
	const firstSummed = 8
	for i := firstSummed; i < len(whole); i++ {
		damaged := slices.Clone(whole)
		damaged[i] ^= 1
		if _, _, ok := parse(damaged); ok {
			t.Errorf("a report with a wrong byte %d was taken", i)
		}
		if _, _, ok := parse(whole[:i]); ok {
			t.Errorf("the first %d bytes of a report were taken", i)
		}
	}
}

func TestRelayed(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ name, packet, want string }{
		{"IPv4 that may be fragmented", "ip 10.1.0.2 > 10.2.0.2 df=0" + payload, ""},
		{"an ICMP error", "ip 10.1.0.2 > 10.2.0.2 df=1 / icmp 11", ""},
		{"an ICMPv6 error", "ip6 fd00::1 > fd00::2 / icmp6 3", ""},
		{"an ICMPv6 error behind an SRH", outer + srh + "icmp6 3", ""},
		{"IPv4", "ip 10.1.0.2 > 10.2.0.2 df=1" + payload, "destination unreachable, 556 bytes to 10.1.0.2"},
		{"an echo request", "ip6 fd00::1 > fd00::2 / icmp6 128 / data x size=8", "packet too big, 64 bytes to fd00::1"},
	} {
		got := ""
		if message, to := relayed(encoded(t, c.packet), 1320); message != nil {
			data := marshalled(t, message)
			got = fmt.Sprintf("%v, %d bytes to %s", message.Type, len(data), to)
			if mtu := binary.BigEndian.Uint32(data[4:]); mtu != 1320 {
				t.Errorf("%s: the MTU is %d, want 1320", c.name, mtu)
			}
		}
		if got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func marshalled(tb testing.TB, message *icmp.Message) []byte {
	tb.Helper()
	data, err := message.Marshal(nil)
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func TestKernelHearsOnlyTheGivenLinksOnEveryKernel(t *testing.T) {
	t.Parallel()
	own, peer := lab.TestNamespace(t), lab.TestNamespace(t)
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	cable := func(name string) (*lab.Port, int) {
		port, tap, err := lab.Cable(peer, name, own, name)
		check(err)
		tap.Close()
		t.Cleanup(port.Close)
		link, err := own.Netlink().LinkByName(name)
		check(err)
		return port, link.Attrs().Index
	}
	send := func(port *lab.Port, text string) {
		packet, err := lab.ParsePacket(text)
		check(err)
		check(port.Repeat(packet, 1))
	}
	customer, _ := cable("customer")
	core, index := cable("core")
	var s *socket
	check(own.Do(func() (err error) { s, err = openSocket([]int{index}); return err }))
	defer s.close()
	check(s.conn.SetReadDeadline(time.Now().Add(time.Minute)))
	for _, count := range []int{1, maxListed, maxListed, 10 * maxListed} {
		links := make([]int, count)
		for i := range links {
			links[i] = index + i
		}
		check(s.setLinks(links))
		send(customer, header+outer+"ip6"+payload)
		send(core, header+"ip6"+payload)
		send(core, header+outer+inner)
		var packet []byte
		for packet == nil {
			var err error
			packet, err = s.read(make([]byte, 1280))
			check(err)
		}
		if want := encoded(t, header+outer+inner)[:1280]; !bytes.Equal(packet, want) {
			t.Errorf("with %d links, heard %x, want %x", count, packet, want)
		}
	}
}

// FuzzQuote mends the checksum, or the fuzzer would never get past it.
func FuzzQuote(f *testing.F) {
	const quoteStart = 48
	f.Add(encoded(f, header+outer+srh+inner)[quoteStart:200])
	f.Add(encoded(f, header+outer+"ip6 / icmp6 / data x size=1300")[quoteStart:200])
	start := encoded(f, header+outer+inner)[:quoteStart]
	f.Fuzz(func(t *testing.T, quote []byte) {
		quote = quote[:min(len(quote), 1280-quoteStart)]
		pseudo := icmp.IPv6PseudoHeader(start[8:24], start[24:40])
		message, err := icmp.ParseMessage(58, slices.Concat(start[40:], quote))
		if err != nil {
			t.Fatal(err)
		}
		data, err := message.Marshal(pseudo)
		if err != nil {
			t.Fatal(err)
		}
		packet := slices.Concat(start[:40], data)
		binary.BigEndian.PutUint16(packet[4:], uint16(len(data)))
		report, inner, ok := parse(packet)
		if !ok {
			return
		}
		if relay, to := relayed(inner, report.MTU); relay != nil && to.Is4() != report.Inner.Is4() {
			t.Errorf("the source %s of a packet for %s is told", to, report.Inner)
		}
	})
}
