package xmlscan

import (
	"unicode"
	"unicode/utf8"
)

// Classes of bytes, for the loops that most input passes through.
const (
	classNameStart = 1 << iota // ASCII, without the colon
	className
	classPlain // stands for itself in text
)

var classes = func() (table [256]uint8) {
	for c := range byte(utf8.RuneSelf) {
		if c == '_' || 'a' <= c|0x20 && c|0x20 <= 'z' {
			table[c] |= classNameStart | className
		}
		if c == '-' || c == '.' || '0' <= c && c <= '9' {
			table[c] |= className
		}
		if c == '\t' || c == '\n' || c >= ' ' && c != '<' && c != '&' && c != ']' {
			table[c] |= classPlain
		}
	}
	return table
}()

// nameStart is NameStartChar beyond ASCII (XML 1.0, section 2.3).
var nameStart = &unicode.RangeTable{
	R16: []unicode.Range16{
		{0xC0, 0xD6, 1}, {0xD8, 0xF6, 1}, {0xF8, 0x2FF, 1}, {0x370, 0x37D, 1}, {0x37F, 0x1FFF, 1}, {0x200C, 0x200D, 1},
		{0x2070, 0x218F, 1}, {0x2C00, 0x2FEF, 1}, {0x3001, 0xD7FF, 1}, {0xF900, 0xFDCF, 1}, {0xFDF0, 0xFFFD, 1},
	},
	R32: []unicode.Range32{{0x10000, 0xEFFFF, 1}},
}

// span returns how many bytes of the class b starts with.
func span(b []byte, class uint8) int {
	for i, c := range b {
		if classes[c]&class == 0 {
			return i
		}
	}
	return len(b)
}

// nameLen returns the length of the name without a colon that b starts with.
func nameLen(b []byte) int {
	if len(b) == 0 || b[0] < utf8.RuneSelf && classes[b[0]]&classNameStart == 0 {
		return 0
	}
	for n := 0; ; {
		n += span(b[n:], className)
		if n == len(b) || b[n] < utf8.RuneSelf {
			return n
		}
		r, size := utf8.DecodeRune(b[n:])
		follows := r == 0xB7 || 0x300 <= r && r <= 0x36F || r == 0x203F || r == 0x2040
		if size == 1 || !unicode.Is(nameStart, r) && (n == 0 || !follows) {
			return n
		}
		n += size
	}
}

// IsName reports whether name can be an element's name or prefix.
func IsName(name string) bool { return name != "" && nameLen([]byte(name)) == len(name) }

// IsChar reports whether XML can hold r at all.
func IsChar(r rune) bool {
	return r == '\t' || r == '\n' || r == '\r' || ' ' <= r && r <= 0xD7FF ||
		0xE000 <= r && r <= 0xFFFD || 0x10000 <= r && r <= unicode.MaxRune
}

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\t' || c == '\r' }

// IsSpace reports whether text is nothing but white space.
func IsSpace(text []byte) bool { return len(skipSpace(text)) == 0 }

func skipSpace(b []byte) []byte {
	for len(b) > 0 && isSpace(b[0]) {
		b = b[1:]
	}
	return b
}

// char checks the character that b starts with and returns its length.
func (s *Scanner) char(b []byte) (size int, err error) {
	r, size := utf8.DecodeRune(b)
	switch {
	case r == utf8.RuneError && size == 1:
		return 0, s.errorf("the input is not valid UTF-8; convert it to that encoding")
	case !IsChar(r):
		return 0, s.errorf("XML does not allow the character %U", r)
	}
	return size, nil
}
