// Package framing splits a byte stream into NETCONF messages (RFC 6242 §4).
//
// A session starts in end-of-message framing, in which "]]>]]>" follows each
// message, and moves to chunked framing after the hellos if both peers offer
// base:1.1. Messages stream in both directions: neither side holds a large one
// in memory.
package framing

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
)

// DefaultLimit is the size in bytes of the largest message that a new Reader accepts.
const DefaultLimit = 1 << 30

const (
	endOfMessage = "]]>]]>"
	endOfChunks  = "\n##\n"
	readBuffer   = 32 << 10
)

var (
	// ErrTooLarge reports a message beyond the Reader's limit. The stream is
	// still in step, so Next moves on to the following message.
	ErrTooLarge = errors.New("message too large")
	// ErrMalformed reports a bad chunk header. The stream cannot be read further.
	ErrMalformed = errors.New("malformed chunk")
)

// A Reader reads one message after another. Next moves to a message, and Read
// gives its bytes and then io.EOF. A stream that ends inside a message gives
// io.ErrUnexpectedEOF instead, so io.EOF proves that the message arrived whole.
type Reader struct {
	in      *bufio.Reader
	limit   int64
	chunked bool

	open  bool  // the current message has not been read to its end
	size  int64 // bytes of the current message read so far
	chunk int64 // bytes left in the current chunk
	err   error // the failure that put the stream out of step
}

// NewReader returns a Reader in end-of-message framing. It reads ahead, so it
// must be the only reader of r.
func NewReader(r io.Reader) *Reader {
	return &Reader{in: bufio.NewReaderSize(r, readBuffer), limit: DefaultLimit}
}

// SetLimit sets the size in bytes of the largest message.
func (r *Reader) SetLimit(limit int64) { r.limit = limit }

// SetChunked switches to chunked framing. Call it between messages.
func (r *Reader) SetChunked() { r.chunked = true }

// AwaitChunk waits for another message to begin, and reports whether it begins
// with a chunk's header. Call it between messages.
func (r *Reader) AwaitChunk() bool {
	if _, err := r.skipSpace(math.MaxInt64); err != nil {
		return false // Next meets the error again
	}
	first, _ := r.in.Peek(1)
	return string(first) == "#"
}

// Next discards what is left of the current message and waits for another to
// begin, skipping the white space before it. It returns io.EOF if the stream
// ends between messages.
func (r *Reader) Next() error {
	if err := r.Discard(); err != nil {
		return err
	}
	if _, err := r.skipSpace(math.MaxInt64); err != nil {
		return err
	}
	r.open, r.size = true, 0
	if !r.chunked {
		return nil
	}
	// The line feed that opens the first header went with the white space.
	if err := r.chunkHeader(); err != nil {
		return r.fail(err)
	}
	if !r.open {
		return r.fail(fmt.Errorf("%w: a message needs at least one chunk", ErrMalformed))
	}
	skipped, err := r.skipSpace(r.chunk)
	r.chunk -= skipped
	return r.fail(err)
}

// Discard skips to the end of the current message, whatever its size.
func (r *Reader) Discard() error {
	for r.open && r.err == nil {
		data, _ := r.peek(readBuffer)
		r.consume(len(data))
	}
	return r.err
}

// Read reads from the current message.
func (r *Reader) Read(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	data, err := r.peek(len(p))
	if err != nil {
		return 0, err
	}
	if r.size+int64(len(data)) > r.limit {
		return 0, fmt.Errorf("%w: the limit is %d bytes", ErrTooLarge, r.limit)
	}
	n := copy(p, data)
	r.consume(n)
	return n, nil
}

// peek returns between 1 and n bytes of the message without consuming them. It
// waits only if it has none.
func (r *Reader) peek(n int) (data []byte, err error) {
	switch {
	case r.err != nil:
		return nil, r.err
	case !r.open:
		return nil, io.EOF
	case r.chunked:
		data, err = r.peekChunk(n)
	default:
		data, err = r.peekDelimited(n)
	}
	if err != nil {
		return nil, r.fail(err)
	}
	if !r.open {
		return nil, io.EOF
	}
	return data, nil
}

func (r *Reader) consume(n int) {
	_, _ = r.in.Discard(n) // cannot fail: the bytes were peeked
	r.size += int64(n)
	if r.chunked {
		r.chunk -= int64(n)
	}
}

func (r *Reader) peekDelimited(n int) ([]byte, error) {
	for need := 1; ; {
		if _, err := r.in.Peek(need); err != nil {
			return nil, err
		}
		window, _ := r.in.Peek(min(r.in.Buffered(), n+len(endOfMessage)))
		end := bytes.Index(window, []byte(endOfMessage))
		if end == 0 {
			r.open = false
			_, err := r.in.Discard(len(endOfMessage))
			return nil, err
		}
		if end < 0 {
			end = len(window) - partialDelimiter(window)
		}
		if end > 0 {
			return window[:min(end, n)], nil
		}
		need = len(window) + 1
	}
}

// partialDelimiter returns how many bytes at the end of b may begin a delimiter.
func partialDelimiter(b []byte) int {
	for n := min(len(b), len(endOfMessage)-1); n > 0; n-- {
		if string(b[len(b)-n:]) == endOfMessage[:n] {
			return n
		}
	}
	return 0
}

func (r *Reader) peekChunk(n int) ([]byte, error) {
	if r.chunk == 0 {
		if err := r.expect('\n'); err != nil {
			return nil, err
		}
		if err := r.chunkHeader(); err != nil || !r.open {
			return nil, err
		}
	}
	if _, err := r.in.Peek(1); err != nil {
		return nil, err
	}
	return r.in.Peek(int(min(int64(min(n, r.in.Buffered())), r.chunk)))
}

// chunkHeader reads "#SIZE\n", or "##\n", which closes the message.
func (r *Reader) chunkHeader() error {
	if err := r.expect('#'); err != nil {
		return err
	}
	for size := int64(0); ; {
		c, err := r.in.ReadByte()
		switch {
		case err != nil:
			return err
		case c == '#' && size == 0:
			r.open = false
			return r.expect('\n')
		case c == '\n' && size > 0:
			r.chunk = size
			return nil
		case c < '0' || c > '9' || c == '0' && size == 0:
			return fmt.Errorf("%w: found %q in the chunk size", ErrMalformed, c)
		}
		size = size*10 + int64(c-'0')
		if size > math.MaxUint32 {
			return fmt.Errorf("%w: the chunk size is above %d", ErrMalformed, uint32(math.MaxUint32))
		}
	}
}

func (r *Reader) expect(want byte) error {
	c, err := r.in.ReadByte()
	if err == nil && c != want {
		return fmt.Errorf("%w: found %q where a chunk header needs %q; "+
			"after base:1.1 in both hellos, messages are chunked and each size counts bytes", ErrMalformed, c, want)
	}
	return err
}

func (r *Reader) skipSpace(most int64) (int64, error) {
	for n := range most {
		c, err := r.in.ReadByte()
		if err != nil {
			return n, err
		}
		if c != ' ' && c != '\n' && c != '\r' && c != '\t' {
			return n, r.in.UnreadByte()
		}
	}
	return most, nil
}

// fail records an error met inside a message.
func (r *Reader) fail(err error) error {
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	r.err = err
	return err
}
