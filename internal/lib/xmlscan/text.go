package xmlscan

import (
	"bytes"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

// maxReference bounds a reference, leading zeros included.
const maxReference = 32

var declaration = regexp.MustCompile(`^\s+version\s*=\s*(?:"1\.\d+"|'1\.\d+')` +
	`(?:\s+encoding\s*=\s*("[\w.-]+"|'[\w.-]+'))?(?:\s+standalone\s*=\s*(?:"yes"|"no"|'yes'|'no'))?\s*$`)

// prolog reads a byte order mark and the XML declaration, if they are there.
func (s *Scanner) prolog() error {
	if s.lookingAt("\uFEFF") {
		s.pos += 3
	}
	for s.need(1) && isSpace(s.buf[s.pos]) {
		s.pos++
	}
	if !s.lookingAt("<?xml") || !s.need(6) || !isSpace(s.buf[s.pos+5]) {
		return nil
	}
	s.pos += len("<?xml")
	s.scratch = s.scratch[:0]
	if err := s.until("?>", "the XML declaration", true); err != nil {
		return err
	}
	// Nearly every request has this one, and need not wait for the pattern.
	if bytes.EqualFold(s.scratch, []byte(` version="1.0" encoding="UTF-8"`)) &&
		bytes.HasPrefix(s.scratch, []byte(` version="1.0" encoding`)) {
		return nil
	}
	match := declaration.FindSubmatch(s.scratch)
	if match == nil {
		return s.errorf(`the XML declaration is malformed; ` +
			`write <?xml version="1.0" encoding="UTF-8"?> or leave it out`)
	}
	switch encoding := strings.Trim(string(match[1]), `"'`); strings.ToLower(encoding) {
	case "", "utf-8", "utf8", "us-ascii", "ascii":
	default:
		if !s.Transcoded {
			return s.errorf("the encoding %.40s is not supported; use UTF-8", encoding)
		}
	}
	return nil
}

// scanText reads up to the next tag or the end of the input.
func (s *Scanner) scanText() error {
	s.literal = [2]int{MaxText, 0}
	rest := s.buf[s.pos:]
	n := span(rest, classPlain)
	if n+1 < len(rest) && rest[n] == '<' && rest[n+1] != '!' && rest[n+1] != '?' && len(s.open) > 0 {
		s.text = rest[:n]
		s.pos += n
		return nil
	}
	s.scratch = s.scratch[:0]
	for s.need(1) && !s.atTag() {
		if len(s.open) == 0 {
			if isSpace(s.buf[s.pos]) {
				s.pos++
				continue
			}
			if s.buf[s.pos] != '<' || s.lookingAt("<![") {
				return s.errorf("there is text outside any element")
			}
		}
		if err := s.textPiece(); err != nil {
			return err
		}
		if len(s.scratch) > MaxText {
			return s.exceeded("the number of bytes in a value", MaxText)
		}
	}
	s.text = s.scratch
	return nil
}

func (s *Scanner) textPiece() (err error) {
	if n := span(s.buf[s.pos:], classPlain); n > 0 {
		s.scratch = append(s.scratch, s.buf[s.pos:s.pos+n]...)
		s.pos += n
		return nil
	}
	start := len(s.scratch)
	switch {
	case s.lookingAt("&"):
		for n := 1; n < maxReference && s.need(n+1) && s.buf[s.pos+n] != ';' && s.buf[s.pos+n] != '<'; {
			n++
		}
		var size int
		size, err = s.reference(s.buf[s.pos:])
		s.pos += size
	case s.lookingAt("<![CDATA["):
		s.pos += len("<![CDATA[")
		err = s.until("]]>", "a CDATA section", true)
	case s.lookingAt("<"):
		return s.markup()
	case s.lookingAt("]]>"):
		return s.errorf("]]> is not allowed in text; write ]]&gt;")
	default:
		return s.takeChar(true)
	}
	s.literal = [2]int{min(s.literal[0], start), len(s.scratch)}
	return err
}

// markup skips a comment or a processing instruction.
func (s *Scanner) markup() error {
	switch {
	case s.lookingAt("<!--"):
		s.pos += len("<!--")
		if err := s.until("--", "a comment", false); err != nil {
			return err
		}
		if !s.lookingAt(">") {
			return s.errorf("-- is not allowed inside a comment")
		}
		s.pos++
		return nil
	case s.lookingAt("<?"):
		return s.instruction()
	case s.lookingAt("<!DOCTYPE"), s.lookingAt("<!ENTITY"):
		return s.errorf("a DOCTYPE and entities are not allowed; remove the declaration")
	case !s.need(len("<![CDATA[")):
		return s.truncated("a tag")
	}
	return s.errorf("<! must begin a comment or a CDATA section")
}

func (s *Scanner) instruction() error {
	s.pos += len("<?")
	n := 0
	for n <= MaxName && s.need(n+1) && s.buf[s.pos+n] != '?' && !isSpace(s.buf[s.pos+n]) {
		n++
	}
	target := s.buf[s.pos : s.pos+n]
	switch {
	case n > MaxName:
		return s.exceeded("the number of bytes in a name", MaxName)
	case n == 0 || nameLen(target) != n:
		return s.errorf("<? must be followed by a name")
	case bytes.EqualFold(target, []byte("xml")):
		return s.errorf("an XML declaration is allowed only at the very start")
	}
	s.pos += n
	if s.lookingAt("?") && !s.lookingAt("?>") {
		return s.errorf("a processing instruction is malformed")
	}
	return s.until("?>", "a processing instruction", false)
}

// until reads characters through end, keeping them in scratch if asked to.
func (s *Scanner) until(end, inside string, keep bool) error {
	for !s.lookingAt(end) {
		if !s.need(1) {
			return s.truncated(inside)
		}
		if err := s.takeChar(keep); err != nil {
			return err
		}
		if len(s.scratch) > MaxText {
			return s.exceeded("the number of bytes in a value", MaxText)
		}
	}
	s.pos += len(end)
	return nil
}

// takeChar reads one character, and any line end as a line feed.
func (s *Scanner) takeChar(keep bool) error {
	if s.lookingAt("\r\n") {
		s.pos++
	}
	for !utf8.FullRune(s.buf[s.pos:]) {
		if !s.need(len(s.buf) - s.pos + 1) {
			return s.truncated("a character")
		}
	}
	size, err := s.char(s.buf[s.pos:])
	switch {
	case err != nil || !keep:
	case s.buf[s.pos] == '\r':
		s.scratch = append(s.scratch, '\n')
	default:
		s.scratch = append(s.scratch, s.buf[s.pos:s.pos+size]...)
	}
	s.pos += size
	return err
}

// reference appends to scratch what the reference at the start of b stands for.
func (s *Scanner) reference(b []byte) (size int, err error) {
	name, _, closed := bytes.Cut(b[1:min(len(b), maxReference)], []byte(";"))
	r := rune(-1)
	switch string(name) {
	case "lt":
		r = '<'
	case "gt":
		r = '>'
	case "amp":
		r = '&'
	case "apos":
		r = '\''
	case "quot":
		r = '"'
	default:
		if digits, numeric := bytes.CutPrefix(name, []byte("#")); numeric {
			base := 10
			if rest, hex := bytes.CutPrefix(digits, []byte("x")); hex {
				digits, base = rest, 16
			}
			if code, err := strconv.ParseUint(string(digits), base, 31); err == nil {
				r = rune(code)
			}
		}
	}
	switch {
	case !closed || r < 0:
		return 0, s.errorf("& must begin &amp;, &lt;, &gt;, &apos;, &quot; " +
			"or a character reference; write &amp; for the sign itself")
	case !IsChar(r):
		return 0, s.errorf("XML does not allow the character %U", r)
	}
	s.scratch = utf8.AppendRune(s.scratch, r)
	return len(name) + 2, nil
}
