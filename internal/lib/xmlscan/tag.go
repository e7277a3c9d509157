package xmlscan

import (
	"bytes"
	"slices"
)

// XMLNamespace is what the prefix xml is always bound to.
const XMLNamespace = "http://www.w3.org/XML/1998/namespace"

const (
	xmlnsNamespace = "http://www.w3.org/2000/xmlns/"
	maxInterned    = 256
)

// An Attr is an attribute. Without a prefix it is in no namespace.
type Attr struct {
	Prefix, Local []byte
	Space         string
	Value         []byte
}

// A Binding is a namespace declaration. The empty prefix is the default.
type Binding struct{ Prefix, Space string }

// Bindings returns the declarations in scope, outermost first.
func (s *Scanner) Bindings() []Binding { return s.bindings }

// Declared returns the declarations of the innermost open element.
func (s *Scanner) Declared() []Binding { return s.bindings[s.open[len(s.open)-1].bindings:] }

// Lookup returns the namespace that prefix is bound to, or "".
func (s *Scanner) Lookup(prefix string) string {
	for _, b := range slices.Backward(s.bindings) {
		if b.Prefix == prefix {
			return b.Space
		}
	}
	if prefix == "xml" {
		return XMLNamespace
	}
	return ""
}

func (s *Scanner) openName() []byte { return s.names[s.open[len(s.open)-1].name:] }

func (s *Scanner) pop() {
	top := s.open[len(s.open)-1]
	s.open, s.names, s.bindings = s.open[:len(s.open)-1], s.names[:top.name], s.bindings[:top.bindings]
}

// tag reads a whole tag, and returns what is between its angle brackets.
func (s *Scanner) tag() ([]byte, error) {
	var quote byte
	for n := 1; ; {
		for b := s.buf[s.pos:]; n < len(b); n++ {
			if quote != 0 {
				end := bytes.IndexByte(b[n:], quote)
				if end < 0 {
					n = len(b)
					break
				}
				n, quote = n+end, 0
				continue
			}
			switch c := b[n]; {
			case c > '>':
			case c == '>' && n <= MaxTag:
				s.pos += n + 1
				return b[1:n], nil
			case c == '"' || c == '\'':
				quote = c
			case c == '<':
				return nil, s.errorf("a tag lacks its >; in text, write &lt; for the sign <")
			}
		}
		if n > MaxTag {
			return nil, s.exceeded("the number of bytes in a tag", MaxTag)
		}
		if !s.need(n + 1) {
			return nil, s.truncated("a tag")
		}
	}
}

func (s *Scanner) endTag() error {
	if len(s.open) == 0 {
		return s.errorf("there is an end tag but no open element")
	}
	want := s.openName()
	if b, end := s.buf[s.pos+2:], len(want); end < len(b) && b[end] == '>' && bytes.Equal(b[:end], want) {
		s.pos += end + 3
	} else if body, err := s.tag(); err != nil {
		return err
	} else if name := bytes.TrimRight(body[1:], " \t\r\n"); !bytes.Equal(name, want) {
		return s.errorf("expected </%s>, not %.80q", want, "</"+string(name)+">")
	}
	s.pop()
	return nil
}

func (s *Scanner) startTag() error {
	if len(s.open) == MaxDepth {
		return s.exceeded("the nesting of elements", MaxDepth)
	}
	e := element{name: len(s.names), bindings: len(s.bindings)}
	if len(s.open) > 0 {
		e.defaultSpace = s.open[len(s.open)-1].defaultSpace
	}
	s.attrs = s.attrs[:0]

	// Most tags are a bare ASCII name.
	b := s.buf[s.pos+1:]
	if n := span(b, className); n < len(b) && b[n] == '>' && n <= MaxName && classes[b[0]]&classNameStart != 0 {
		s.prefix, s.local, s.space = nil, b[:n], e.defaultSpace
		s.names, s.open = append(s.names, s.local...), append(s.open, e)
		s.pos += n + 2
		return nil
	}

	body, err := s.tag()
	if err != nil {
		return err
	}
	body, s.selfClosing = bytes.CutSuffix(body, []byte("/"))
	var rest []byte
	s.prefix, s.local, rest, err = s.qualifiedName(body)
	if err != nil {
		return err
	}
	s.names, s.open = append(s.names, body[:len(body)-len(rest)]...), append(s.open, e)
	if err := s.attributes(rest); err != nil {
		return err
	}
	return s.resolve()
}

func (s *Scanner) qualifiedName(b []byte) (prefix, local, rest []byte, err error) {
	n := nameLen(b)
	local, rest = b[:n], b[n:]
	if n > 0 && len(rest) > 0 && rest[0] == ':' {
		n = nameLen(rest[1:])
		prefix, local, rest = local, rest[1:1+n], rest[1+n:]
	}
	if n == 0 {
		err = s.errorf("a tag has something other than a name; in text, write &lt; for the sign <")
	} else if len(b)-len(rest) > MaxName {
		err = s.exceeded("the number of bytes in a name", MaxName)
	}
	return prefix, local, rest, err
}

func (s *Scanner) attributes(b []byte) error {
	s.scratch = s.scratch[:0]
	for count := 0; !IsSpace(b); count++ {
		if count == MaxAttrs {
			return s.exceeded("the number of attributes", MaxAttrs)
		}
		if !isSpace(b[0]) {
			return s.errorf("<%s> is malformed: expected a space or >", s.openName())
		}
		prefix, local, rest, err := s.qualifiedName(skipSpace(b))
		if err != nil {
			return err
		}
		rest, assigned := bytes.CutPrefix(skipSpace(rest), []byte("="))
		rest = skipSpace(rest)
		if !assigned || len(rest) == 0 || rest[0] != '"' && rest[0] != '\'' {
			return s.errorf("the attribute %s needs = and a value in quotes", local)
		}
		var value []byte
		value, b, _ = bytes.Cut(rest[1:], rest[:1])
		value, err = s.attributeValue(value)
		if err != nil {
			return err
		}
		switch {
		case string(prefix) == "xmlns":
			err = s.declare(s.intern(local), s.intern(value))
		case prefix == nil && string(local) == "xmlns":
			err = s.declare("", s.intern(value))
		default:
			s.attrs = append(s.attrs, Attr{Prefix: prefix, Local: local, Value: value})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// attributeValue resolves references, and turns literal white space into
// spaces (XML 1.0, section 3.3.3).
func (s *Scanner) attributeValue(raw []byte) (value []byte, err error) {
	if span(raw, classPlain) == len(raw) && bytes.IndexByte(raw, '\n') < 0 && bytes.IndexByte(raw, '\t') < 0 {
		return raw, nil
	}
	start := len(s.scratch)
	for len(raw) > 0 && err == nil {
		size := 1
		switch c := raw[0]; {
		case c == '<':
			err = s.errorf("< is not allowed in an attribute's value; write &lt;, or close the quotes")
		case c == '&':
			size, err = s.reference(raw)
		case bytes.HasPrefix(raw, []byte("\r\n")):
		case isSpace(c):
			s.scratch = append(s.scratch, ' ')
		default:
			size, err = s.char(raw)
			s.scratch = append(s.scratch, raw[:size]...)
		}
		raw = raw[size:]
	}
	return s.scratch[start:], err
}

func (s *Scanner) declare(prefix, space string) error {
	switch {
	case len(s.bindings) == MaxBindings:
		return s.exceeded("the number of namespace declarations in scope", MaxBindings)
	case len(space) > MaxName:
		return s.exceeded("the number of bytes in a namespace", MaxName)
	case prefix != "" && space == "":
		return s.errorf("the prefix %s is bound to an empty namespace", prefix)
	case prefix == "xmlns" || space == xmlnsNamespace || (prefix == "xml") != (space == XMLNamespace):
		return s.errorf("the prefixes xml and xmlns and their namespaces are reserved")
	case slices.ContainsFunc(s.Declared(), func(b Binding) bool { return b.Prefix == prefix }):
		return s.errorf("<%s> declares the same prefix twice", s.openName())
	case prefix == "":
		s.open[len(s.open)-1].defaultSpace = space
	}
	s.bindings = append(s.bindings, Binding{prefix, space})
	return nil
}

// resolve finds the namespaces of a start tag and its attributes.
func (s *Scanner) resolve() (err error) {
	s.space = s.open[len(s.open)-1].defaultSpace
	if s.prefix != nil {
		s.space, err = s.bound(s.prefix)
		if err != nil {
			return err
		}
	}
	for i := range s.attrs {
		a := &s.attrs[i]
		if a.Prefix != nil {
			a.Space, err = s.bound(a.Prefix)
			if err != nil {
				return err
			}
		}
		sameName := func(b Attr) bool { return b.Space == a.Space && bytes.Equal(b.Local, a.Local) }
		if slices.ContainsFunc(s.attrs[:i], sameName) {
			return s.errorf("<%s> has the attribute %s twice", s.openName(), a.Local)
		}
	}
	return nil
}

func (s *Scanner) bound(prefix []byte) (string, error) {
	if space := s.Lookup(string(prefix)); space != "" {
		return space, nil
	}
	return "", s.errorf(`the prefix %s is not declared; add xmlns:%[1]s="..." to <%s>`, prefix, s.openName())
}

// intern saves an allocation for each repeated declaration.
func (s *Scanner) intern(b []byte) string {
	if known, ok := s.interned[string(b)]; ok {
		return known
	}
	if s.interned == nil || len(s.interned) == maxInterned {
		s.interned = map[string]string{}
	}
	text := string(b)
	if len(text) <= MaxName {
		s.interned[text] = text
	}
	return text
}
