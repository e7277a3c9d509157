package labelicmp

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/internal/lib/inetsum"
)

// offloaded returns a frame as the socket gives it, for a link with no header.
func offloaded(f frame, kind uint8, segmentData, transport, checksumOffset uint16) []byte {
	header := []byte{unix.VIRTIO_NET_HDR_F_NEEDS_CSUM, kind}
	for _, field := range []uint16{0, segmentData, transport, checksumOffset} {
		header = binary.NativeEndian.AppendUint16(header, field)
	}
	return append(header, f.data...)
}

func TestSegmentSize(t *testing.T) {
	t.Parallel()
	const transport = labelSize + ipv4.HeaderLen
	tcp := frameOf(t, "mpls 100 / ip / tcp / data size=3000") // its header has one option
	got, err := newFrame(offloaded(tcp, unix.VIRTIO_NET_HDR_GSO_TCPV4, 1000, transport, 16), tcp.size, 0)
	check(t, err)
	if want := transport + 24 + 1000; got.wireSize() != want {
		t.Errorf("a segment has %d bytes, want %d", got.wireSize(), want)
	}
}

func TestChecksumIsFinished(t *testing.T) {
	t.Parallel()
	const transport, field = labelSize + ipv4.HeaderLen, 6
	want := frameOf(t, "mpls 100 / ip / udp / data text size=99")
	// A sender leaves the sum of the pseudo-header in the field.
	partial := frame{data: slices.Clone(want.data)}
	ip, udp := partial.data[labelSize:], partial.data[transport:]
	pseudoHeader := slices.Concat(ip[12:20], []byte{0, unix.IPPROTO_UDP}, udp[4:6])
	binary.BigEndian.PutUint16(udp[field:], ^inetsum.Of(pseudoHeader))

	got, err := newFrame(offloaded(partial, unix.VIRTIO_NET_HDR_GSO_NONE, 0, transport, field), want.size, 0)
	check(t, err)
	if !bytes.Equal(got.data, want.data) {
		t.Errorf("got %x, want %x", got.data, want.data)
	}
}

func TestLaterFragmentsKeepOnlyCopiedOptions(t *testing.T) {
	t.Parallel()
	recordRoute, routerAlert := []byte{7, 7, 4, 0, 0, 0, 0}, []byte{0x94, 4, 0, 0}
	fixed := make([]byte, ipv4.HeaderLen)
	got := withCopiedOptions(slices.Concat(fixed, recordRoute, routerAlert, []byte{0}))
	if want := slices.Concat(fixed, bytes.Repeat([]byte{1}, 7), routerAlert, []byte{0}); !bytes.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
}

// Whatever arrives, an answer is well formed and is never itself answered, and
// fragments fit and add up to the packet.
func FuzzFrame(f *testing.F) {
	for _, text := range []string{
		"mpls 100 ttl=1 / mpls 200 / ip / udp",
		"mpls 100 / ip offset=16 / icmp / data size=300",
		"mpls 100 / ip6 / srh 2001:db8::1,2001:db8::2 / icmp6 / data size=200",
	} {
		seed := frameOf(f, text)
		f.Add(append(make([]byte, offloadHeaderSize), seed.data...), uint8(0), uint16(0))
		f.Add(offloaded(seed, unix.VIRTIO_NET_HDR_GSO_TCPV4, 100, 24, 16), uint8(200), uint16(40))
	}
	f.Fuzz(func(t *testing.T, received []byte, missing uint8, spare uint16) {
		fr, err := newFrame(slices.Clone(received), len(received)-offloadHeaderSize+int(missing), 0)
		if err != nil {
			return
		}
		p, err := parse(fr)
		if err != nil {
			return
		}
		mtu := minIPv4MTU + int(spare)
		if p.answerable() {
			checkAnswer(t, action{kind: timeExceeded, packet: p})
			checkAnswer(t, action{kind: tooBig, packet: p, mtu: mtu})
		}
		if p.remedy(len(p.ip), mtu, true) == fragment {
			checkFragments(t, p, mtu)
		}
	})
}

func reparse(t *testing.T, ip []byte) packet {
	t.Helper()
	data := append([]byte{0, 1, 1, maxTTL}, ip...)
	p, err := parse(frame{data: data, size: len(data)})
	check(t, err)
	return p
}

func checkAnswer(t *testing.T, a action) {
	message, err := a.message(anySource(a.packet))
	check(t, err)
	answer := reparse(t, message)
	if answer.destination != a.packet.source || answer.answerable() {
		t.Errorf("%x is not an error for %s", message, a.packet.source)
	}
	first, limit := layers.LayerTypeIPv4, maxIPv4Error
	if answer.source.Is6() {
		first, limit = layers.LayerTypeIPv6, minIPv6MTU
	}
	if len(message) > limit {
		t.Errorf("the answer has %d bytes, more than %d", len(message), limit)
	}
	decoded := gopacket.NewPacket(message, first, gopacket.Default)
	if icmp6, ok := decoded.Layer(layers.LayerTypeICMPv6).(*layers.ICMPv6); ok {
		check(t, icmp6.SetNetworkLayerForChecksum(decoded.NetworkLayer()))
	}
	err, wrong := decoded.VerifyChecksums()
	if err != nil || len(wrong) > 0 {
		t.Errorf("the checksums of %x: %v, %v", message, wrong, err)
	}
}

func checkFragments(t *testing.T, p packet, mtu int) {
	original := binary.BigEndian.Uint16(p.ip[6:])
	var joined []byte
	for _, piece := range p.fragments(mtu) {
		flags := binary.BigEndian.Uint16(piece[6:])
		if at := fragmentUnit * int(flags&offsetBits-original&offsetBits); len(piece) > mtu || at != len(joined) {
			t.Errorf("a fragment of %d bytes lies at %d, want at most %d at %d", len(piece), at, mtu, len(joined))
		}
		joined = append(joined, reparse(t, piece).payload...)
		more := len(joined) < len(p.payload) || original&moreFragmentsBit != 0
		if more != (flags&moreFragmentsBit != 0) {
			t.Errorf("the fragment that ends at %d of %d has the flags %#x", len(joined), len(p.payload), flags)
		}
	}
	if !bytes.Equal(joined, p.payload) {
		t.Errorf("the fragments make %x, want %x", joined, p.payload)
	}
}
