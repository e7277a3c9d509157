package labelicmp

import (
	"encoding/binary"
	"slices"

	"golang.org/x/net/ipv4"
)

// fragments cuts a whole IPv4 packet, which may itself be a fragment, into pieces of at
// most mtu bytes (RFC 791, section 3.2). The MTU is at least minIPv4MTU.
func (p *packet) fragments(mtu int) (pieces [][]byte) {
	header := p.ip[:ipv4HeaderSize(p.ip)]
	laterHeader := withCopiedOptions(header)
	flags := binary.BigEndian.Uint16(header[6:])
	offset, rest := int(flags&offsetBits), len(p.payload)
	for data := range slices.Chunk(p.payload, (mtu-len(header))/fragmentUnit*fragmentUnit) {
		piece := slices.Concat(header, data)
		pieceFlags := flags&^offsetBits | uint16(offset)
		rest -= len(data)
		if rest > 0 {
			pieceFlags |= moreFragmentsBit
		}
		binary.BigEndian.PutUint16(piece[6:], pieceFlags)
		pieces = append(pieces, sealIPv4(piece))
		header, offset = laterHeader, offset+len(data)/fragmentUnit
	}
	return pieces
}

// withCopiedOptions returns a header of the same size, without the options that only
// a first fragment has.
func withCopiedOptions(header []byte) []byte {
	const end, noOperation, copied = 0, 1, 0x80
	header = slices.Clone(header)
	for options := header[ipv4.HeaderLen:]; len(options) > 1 && options[0] != end; {
		size := 1
		if options[0] != noOperation {
			size = min(max(int(options[1]), 2), len(options))
		}
		if options[0]&copied == 0 {
			for i := range size {
				options[i] = noOperation
			}
		}
		options = options[size:]
	}
	return header
}
