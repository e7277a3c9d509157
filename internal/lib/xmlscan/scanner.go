// Package xmlscan is a streaming tokenizer for XML 1.0 with namespaces.
//
// It exists because encoding/xml allocates for every token, accepts documents
// that are not well-formed, and hides the prefix bindings that YANG values
// depend on. Input is UTF-8. A DOCTYPE is refused, and with it every entity but
// the five built in. Memory is bounded by the limits below, whatever the input.
//
// Unlike a document, the input may have any number of top-level elements, and
// white space before the declaration.
package xmlscan

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

// Limits, each far above real use.
const (
	MaxDepth    = 256
	MaxName     = 1024     // bytes
	MaxAttrs    = 256      // in one tag, namespace declarations included
	MaxBindings = 1024     // namespace declarations in scope
	MaxTag      = 1 << 20  // bytes in one tag, attribute values included
	MaxText     = 16 << 20 // bytes of text between two tags
)

const (
	firstBuffer = 4 << 10
	fullBuffer  = 64 << 10 // what a buffer grows to while reads keep filling it
)

// A Kind is a kind of token.
type Kind uint8

// The tokens. An empty-element tag gives Start and End. Text is all that lies
// between two tags, with references, CDATA and line ends resolved, and with
// comments and processing instructions left out.
const (
	Start Kind = iota + 1
	End
	Text
)

// An Error is input that is not well-formed, or that exceeds a limit. It never
// quotes text or attribute values, which may be secret.
type Error struct {
	Line    int
	Message string
	Limit   bool
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Message) }

// A Scanner reads tokens. The slices that it returns are valid until the next
// call of [Scanner.Next]. The zero Scanner is ready for [Scanner.Reset].
type Scanner struct {
	// Transcoded says that the input was converted to UTF-8, so that the
	// encoding which its declaration names no longer matters.
	Transcoded bool

	r       io.Reader
	buf     []byte // buf[pos:] is unread
	pos     int
	readErr error
	err     error
	line    int // of buf[counted]
	counted int
	started bool // past the place for a declaration

	open        []element
	names       []byte // the qualified names of the open elements
	bindings    []Binding
	interned    map[string]string
	selfClosing bool

	prefix, local []byte
	space         string
	attrs         []Attr
	text          []byte
	literal       [2]int // text[literal[0]:literal[1]] spans its references and CDATA
	scratch       []byte // decoded text or attribute values
}

type element struct {
	name, bindings int    // lengths of names and bindings outside this element
	defaultSpace   string // inside it
}

// Reset starts on new input, and keeps buffers of ordinary size.
func (s *Scanner) Reset(r io.Reader) {
	reuse := func(b []byte) []byte {
		if cap(b) > fullBuffer {
			return nil
		}
		return b[:0]
	}
	*s = Scanner{
		Transcoded: s.Transcoded, r: r, line: 1, buf: reuse(s.buf), scratch: reuse(s.scratch),
		open: s.open[:0], names: s.names[:0], bindings: s.bindings[:0], attrs: s.attrs[:0], interned: s.interned,
	}
}

// Next reads a token. It returns io.EOF at a clean end, the reader's own error,
// or an [*Error], and then keeps returning the same.
func (s *Scanner) Next() (Kind, error) {
	if s.err != nil {
		return 0, s.err
	}
	if s.selfClosing {
		s.selfClosing = false
		s.pop()
		return End, nil
	}
	kind, err := s.next()
	s.err = err
	return kind, err
}

func (s *Scanner) next() (Kind, error) {
	if !s.started {
		s.started = true
		if err := s.prolog(); err != nil {
			return 0, err
		}
	}
	if !s.atTag() {
		if err := s.scanText(); err != nil {
			return 0, err
		}
		if len(s.open) > 0 && len(s.text) > 0 {
			return Text, nil
		}
		if !s.need(2) {
			if len(s.open) == 0 && s.pos == len(s.buf) {
				return 0, s.readErr
			}
			return 0, s.truncated("a tag")
		}
	}
	if s.buf[s.pos+1] == '/' {
		return End, s.endTag()
	}
	return Start, s.startTag()
}

func (s *Scanner) atTag() bool {
	return s.need(2) && s.buf[s.pos] == '<' && s.buf[s.pos+1] != '!' && s.buf[s.pos+1] != '?'
}

// Prefix returns a Start token's prefix.
func (s *Scanner) Prefix() []byte { return s.prefix }

// Local returns a Start token's name without its prefix.
func (s *Scanner) Local() []byte { return s.local }

// Space returns a Start token's namespace, or "" if it has none.
func (s *Scanner) Space() string { return s.space }

// Attrs returns a Start token's attributes, without namespace declarations.
func (s *Scanner) Attrs() []Attr { return s.attrs }

// Text returns a Text token.
func (s *Scanner) Text() []byte { return s.text }

// TrimmedText returns a Text token without the white space around it, except
// what was written as a character reference or in CDATA.
func (s *Scanner) TrimmedText() []byte {
	start, end := 0, len(s.text)
	for start < min(s.literal[0], end) && isSpace(s.text[start]) {
		start++
	}
	for end > max(s.literal[1], start) && isSpace(s.text[end-1]) {
		end--
	}
	return s.text[start:end]
}

// Depth returns the number of open elements.
func (s *Scanner) Depth() int { return len(s.open) }

// Line returns the line on which the last token ends, from 1.
func (s *Scanner) Line() int {
	s.line += bytes.Count(s.buf[s.counted:s.pos], []byte{'\n'})
	s.counted = s.pos
	return s.line
}

// need reports whether n bytes are unread, reading more if it must.
func (s *Scanner) need(n int) bool { return len(s.buf)-s.pos >= n || s.fill(n) }

// fill moves the unread bytes, so offsets stay valid only relative to pos.
func (s *Scanner) fill(n int) bool {
	for idle := 0; len(s.buf)-s.pos < n; {
		if s.readErr != nil {
			return false
		}
		if len(s.buf) == cap(s.buf) {
			s.Line()
			unread, to := s.buf[s.pos:], s.buf[:0]
			if cap(to) < fullBuffer || 2*len(unread) > cap(to) {
				to = make([]byte, 0, max(2*cap(to), firstBuffer))
			}
			to = append(to, unread...)
			s.buf, s.pos, s.counted = to, 0, 0
		}
		got, err := s.r.Read(s.buf[len(s.buf):cap(s.buf)])
		s.buf, s.readErr = s.buf[:len(s.buf)+got], err
		if got > 0 {
			idle = 0
		} else {
			idle++
			if idle > 100 && err == nil {
				s.readErr = io.ErrNoProgress
			}
		}
	}
	return true
}

// lookingAt reads no further than the first byte that differs.
func (s *Scanner) lookingAt(text string) bool {
	for i := range len(text) {
		if !s.need(i+1) || s.buf[s.pos+i] != text[i] {
			return false
		}
	}
	return true
}

func (s *Scanner) errorf(format string, args ...any) error {
	return &Error{Line: s.Line(), Message: fmt.Sprintf(format, args...)}
}

func (s *Scanner) exceeded(what string, limit int) error {
	return &Error{Line: s.Line(), Message: fmt.Sprintf("%s exceeds the limit of %d", what, limit), Limit: true}
}

func (s *Scanner) truncated(inside string) error {
	switch {
	case !errors.Is(s.readErr, io.EOF):
		return s.readErr
	case s.pos == len(s.buf) && inside == "a tag":
		return s.errorf("the input ends before </%s>", s.openName())
	}
	return s.errorf("the input ends inside %s", inside)
}
