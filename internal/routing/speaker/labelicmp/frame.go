package labelicmp

import (
	"cmp"
	"encoding/binary"
	"errors"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/internal/lib/inetsum"
)

// offloadHeaderSize is that of struct virtio_net_hdr, which precedes every frame on the socket.
const offloadHeaderSize = 10

// A frame is the copy of a labelled packet.
type frame struct {
	// link is the index of the link that it came in by.
	link int
	// data begins at the top label. It may lack the end of the packet, whose length is size.
	data []byte
	size int
	// segmentSize is set for many packets that travel as one (GSO), as they do between
	// virtual links. It is the size of each, with its labels.
	segmentSize int
}

// wireSize is the size that must fit a link.
func (f frame) wireSize() int { return min(f.size, cmp.Or(f.segmentSize, f.size)) }

var errShortFrame = errors.New("the frame ends within its headers")

// newFrame reads what the socket received of a frame of a size, whose link has a header
// of linkHeader bytes. It writes the checksum that the sender left to a device.
func newFrame(received []byte, size, linkHeader int) (frame, error) {
	if len(received) < offloadHeaderSize+linkHeader || size < len(received)-offloadHeaderSize {
		return frame{}, errShortFrame
	}
	field := func(offset int) int { return int(binary.NativeEndian.Uint16(received[offset:])) }
	flags, kind := received[0], received[1]&^unix.VIRTIO_NET_HDR_GSO_ECN
	segmentData, transport, checksumOffset := field(4), field(6)-linkHeader, field(8)
	f := frame{data: received[offloadHeaderSize+linkHeader:], size: size - linkHeader}
	if flags&unix.VIRTIO_NET_HDR_F_NEEDS_CSUM == 0 {
		return f, nil
	}
	if transport < 0 || transport+checksumOffset+2 > len(f.data) {
		return frame{}, errShortFrame
	}
	const udpHeaderSize, tcpDataOffset = 8, 12
	switch segment := f.data[transport:]; {
	case kind == unix.VIRTIO_NET_HDR_GSO_NONE:
		if len(f.data) == f.size {
			// To UDP, 0 means that there is none.
			binary.BigEndian.PutUint16(segment[checksumOffset:], cmp.Or(inetsum.Of(segment), 0xffff))
		}
	case kind == unix.VIRTIO_NET_HDR_GSO_UDP_L4:
		f.segmentSize = transport + udpHeaderSize + segmentData
	case len(segment) > tcpDataOffset:
		f.segmentSize = transport + 4*int(segment[tcpDataOffset]>>4) + segmentData
	}
	return f, nil
}
