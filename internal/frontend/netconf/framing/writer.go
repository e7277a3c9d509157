package framing

import (
	"bytes"
	"io"
	"strconv"
	"weak"
)

const (
	// singleChunk is the size up to which a message is one chunk and one write.
	// Some clients cannot join chunks, and others need the message-id in the first.
	singleChunk = 4 << 20
	// laterChunk is the size of the further chunks of a larger message. ncclient's
	// time to read a chunk grows with the square of its size.
	laterChunk = 64 << 10
	// headroom is kept free before the data, for the longest chunk header.
	headroom = len("\n#4294967295\n")
	// keptBuffer is the largest buffer that a Writer holds on to between messages.
	keptBuffer = 128 << 10
)

// A Writer writes one message after another: any number of Writes, then End.
// It writes nothing after a delimiter, since a stray line feed hangs some clients.
// After a failed write, every call returns that error.
type Writer struct {
	out     io.Writer
	chunked bool

	buf     []byte // headroom, then the data not yet sent
	started bool   // part of the current message has been sent
	err     error

	// spare is the last large buffer, until the collector runs. A new one for each message
	// could not use the gaps that small objects leave, and would add a third to the heap.
	spare weak.Pointer[[]byte]
}

// NewWriter returns a Writer in end-of-message framing.
func NewWriter(w io.Writer) *Writer {
	return &Writer{out: w, buf: make([]byte, headroom)}
}

// SetChunked switches to chunked framing. Call it between messages.
func (w *Writer) SetChunked() { w.chunked = true }

// Write adds p to the current message.
func (w *Writer) Write(p []byte) (int, error) {
	rest := p
	for w.err == nil {
		room := headroom + singleChunk - len(w.buf)
		if w.started {
			room = headroom + laterChunk - len(w.buf)
		}
		w.reserve(min(len(rest), room))
		if len(rest) <= room {
			w.buf = append(w.buf, rest...)
			return len(p), nil
		}
		w.buf = append(w.buf, rest[:room]...)
		rest = rest[room:]
		w.sendPart()
	}
	return len(p) - len(rest), w.err
}

// reserve grows a large buffer fourfold. append grows it by a quarter, and so
// would allocate five times the size of a full chunk.
func (w *Writer) reserve(size int) {
	size += len(w.buf)
	if size <= cap(w.buf) || size <= keptBuffer {
		return
	}
	spare := w.spare.Value()
	if spare == nil || cap(*spare) < size {
		spare = new(make([]byte, 0, min(4*size, headroom+singleChunk+len(endOfMessage))))
	}
	w.buf = append((*spare)[:0], w.buf...)
}

// End sends the rest of the current message and its delimiter. It does nothing
// if the message is empty, which chunked framing cannot express.
func (w *Writer) End() error {
	size := len(w.buf) - headroom
	if w.err != nil || size == 0 {
		return w.err
	}
	if w.chunked {
		w.buf = append(w.buf, endOfChunks...)
	} else {
		w.buf = append(w.buf, endOfMessage...)
	}
	_, w.err = w.out.Write(w.buf[w.header(size):])
	w.reset()
	return w.err
}

// Abandon drops the current message if none of it has been sent, and reports
// whether that was so.
func (w *Writer) Abandon() bool {
	if w.started {
		return false
	}
	w.reset()
	return true
}

func (w *Writer) reset() {
	w.started = false
	if cap(w.buf) > keptBuffer {
		w.spare = weak.Make(new(w.buf))
		w.buf = make([]byte, headroom)
	}
	w.buf = w.buf[:headroom]
}

// sendPart sends the full buffer, up to its last tag if that is near the end.
// Cutting there splits no character, and keeps text such as "##" from following
// a chunk header, where clients that match by pattern would take it for the end.
func (w *Writer) sendPart() {
	cut := len(w.buf)
	tail := cut - laterChunk/2
	if i := bytes.LastIndexByte(w.buf[tail:], '<'); i >= 0 {
		cut = tail + i
	}
	_, w.err = w.out.Write(w.buf[w.header(cut-headroom):cut])
	w.buf = append(w.buf[:headroom], w.buf[cut:]...)
	w.started = true
}

// header puts the chunk header before the data and returns where it begins.
func (w *Writer) header(size int) int {
	if !w.chunked {
		return headroom
	}
	var scratch [headroom]byte
	h := append(strconv.AppendInt(append(scratch[:0], "\n#"...), int64(size), 10), '\n')
	start := headroom - len(h)
	copy(w.buf[start:], h)
	return start
}
