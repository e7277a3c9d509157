package nlsock

import (
	"encoding/binary"
	"net/netip"

	"golang.org/x/sys/unix"
)

// A Batch is many messages, or attributes, in one buffer. It writes in place, while
// nl.RtAttr allocates for each attribute and copies it once for each level above it.
type Batch struct {
	buf   []byte
	start int // of the current message
}

// Bytes returns the messages.
func (b *Batch) Bytes() []byte { return b.buf }

// Reset empties the batch, and keeps its memory.
func (b *Batch) Reset() { b.buf, b.start = b.buf[:0], 0 }

// Begin starts a message with its family's fixed header.
func (b *Batch) Begin(typ, flags uint16, header []byte) {
	b.start = len(b.buf)
	b.buf = append(b.buf, make([]byte, unix.NLMSG_HDRLEN)...)
	binary.NativeEndian.PutUint16(b.buf[b.start+4:], typ)
	binary.NativeEndian.PutUint16(b.buf[b.start+6:], flags|unix.NLM_F_REQUEST)
	b.buf = append(b.buf, header...)
}

// Size returns the length of the current message so far.
func (b *Batch) Size() int { return len(b.buf) - b.start }

// End completes the current message.
func (b *Batch) End() { binary.NativeEndian.PutUint32(b.buf[b.start:], uint32(b.Size())) }

// Cancel drops the current message.
func (b *Batch) Cancel() { b.buf = b.buf[:b.start] }

// Open starts an attribute whose value follows, up to Close.
func (b *Batch) Open(typ uint16) (mark int) {
	mark = len(b.buf)
	b.buf = binary.NativeEndian.AppendUint16(append(b.buf, 0, 0), typ)
	return mark
}

// OpenHop starts a next hop, whose length comes first like an attribute's.
func (b *Batch) OpenHop(h unix.RtNexthop) (mark int) {
	mark = len(b.buf)
	b.buf = binary.NativeEndian.AppendUint32(append(b.buf, 0, 0, h.Flags, h.Hops), uint32(h.Ifindex))
	return mark
}

// Close completes an attribute or a next hop.
func (b *Batch) Close(mark int) {
	binary.NativeEndian.PutUint16(b.buf[mark:], uint16(len(b.buf)-mark))
	for len(b.buf)%4 != 0 {
		b.buf = append(b.buf, 0)
	}
}

// Attr appends an attribute.
func (b *Batch) Attr(typ uint16, value ...byte) {
	mark := b.Open(typ)
	b.buf = append(b.buf, value...)
	b.Close(mark)
}

// Append appends attributes that are already encoded.
func (b *Batch) Append(attrs []byte) { b.buf = append(b.buf, attrs...) }

// U32 appends an attribute that holds a number.
func (b *Batch) U32(typ uint16, v uint32) {
	mark := b.Open(typ)
	b.buf = binary.NativeEndian.AppendUint32(b.buf, v)
	b.Close(mark)
}

// Addr appends an attribute that holds an address.
func (b *Batch) Addr(typ uint16, a netip.Addr) {
	mark := b.Open(typ)
	b.buf, _ = a.AppendBinary(b.buf) // cannot fail
	b.Close(mark)
}
