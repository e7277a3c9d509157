// Package inetsum computes the Internet checksum of RFC 1071.
package inetsum

import "encoding/binary"

// Of returns the checksum of an IP packet or a part of one. It is 0 for data that holds its own.
func Of(data []byte) uint16 {
	var sum uint64
	for ; len(data) >= 2; data = data[2:] {
		sum += uint64(binary.BigEndian.Uint16(data))
	}
	if len(data) == 1 {
		sum += uint64(data[0]) << 8
	}
	for sum > 0xffff {
		sum = sum>>16 + sum&0xffff
	}
	return ^uint16(sum)
}
