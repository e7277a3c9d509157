package nft

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// hashModulus is the widest range that the hash expression can give.
const hashModulus = math.MaxUint32

// hashValue returns what the hash expression leaves in its register.
func hashValue(data []byte, seed uint32) []byte {
	return binary.NativeEndian.AppendUint32(nil, uint32(uint64(jhash(data, seed))*hashModulus>>32))
}

// jhash is Bob Jenkins's lookup3. Like Linux, it reads all blocks but the last in the host's order.
func jhash(data []byte, seed uint32) uint32 {
	const block = 12
	start := 0xdeadbeef + uint32(len(data)) + seed
	s := [3]uint32{start, start, start}
	if len(data) == 0 {
		return start
	}
	for ; len(data) > block; data = data[block:] {
		for i := range s {
			s[i] += binary.NativeEndian.Uint32(data[4*i:])
		}
		for i, turn := range [...]int{4, 6, 8, 16, 19, 4} {
			this, next, last := &s[i%3], &s[(i+1)%3], &s[(i+2)%3]
			*this = (*this - *last) ^ bits.RotateLeft32(*last, turn)
			*last += *next
		}
	}
	for i, b := range data {
		s[i/4] += uint32(b) << (8 * (i % 4))
	}
	for i, turn := range [...]int{14, 11, 25, 16, 4, 14, 24} {
		this, last := &s[(i+2)%3], s[(i+1)%3]
		*this = (*this ^ last) - bits.RotateLeft32(last, turn)
	}
	return s[2]
}
