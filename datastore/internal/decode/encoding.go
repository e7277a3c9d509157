package decode

import (
	"bytes"
	"encoding/binary"
	"regexp"
	"slices"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/ianaindex"

	"github.com/srconfd/srconfd/datastore/tree"
)

// malformed returns the error for a file that cannot be read as a document.
// Line 0 means the whole file.
func malformed(line int, message string) error {
	return tree.Errors{{Type: tree.TypeRPC, Tag: tree.TagMalformedMessage, Message: message, Line: line}}
}

// lineAt returns the line, from 1, of a byte of text.
func lineAt(text []byte, offset int) int { return 1 + bytes.Count(text[:offset], []byte("\n")) }

var declaredEncoding = regexp.MustCompile(`^\s*<\?xml\s[^>]*encoding\s*=\s*["']([\w.-]+)["']`)

// toUTF8 decodes text as editors save it: with a byte order mark, in UTF-16, or
// in the encoding that an XML declaration names. It refuses a file rather than
// replace a character.
func toUTF8(data []byte) (text []byte, err error) {
	starts := func(marks ...string) bool {
		return slices.ContainsFunc(marks, func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) })
	}
	switch {
	case starts("\xff\xfe\x00\x00", "\x00\x00\xfe\xff"):
		return nil, malformed(0, "the file is UTF-32; save it as UTF-8")
	case starts("\x1f\x8b", "PK\x03\x04"):
		return nil, malformed(0, "the file is compressed; unpack it first")
	case starts("\xff\xfe") || len(data) > 1 && data[0] != 0 && data[1] == 0:
		text, err = fromUTF16(data, binary.LittleEndian)
	case starts("\xfe\xff") || len(data) > 1 && data[0] == 0 && data[1] != 0:
		text, err = fromUTF16(data, binary.BigEndian)
	case utf8.Valid(data):
		text = data
	default:
		text, err = fromDeclared(data)
	}
	text = bytes.TrimLeft(text, "\uFEFF")
	if !bytes.Contains(text, []byte("\n")) {
		text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n")) // so that such lines are counted
	}
	return text, err
}

func fromUTF16(data []byte, order binary.ByteOrder) ([]byte, error) {
	text := make([]byte, 0, len(data)/2)
	for len(data) > 0 {
		r := rune(-1)
		if len(data) >= 2 {
			r, data = rune(order.Uint16(data)), data[2:]
		}
		if utf16.IsSurrogate(r) && len(data) >= 2 {
			if pair := utf16.DecodeRune(r, rune(order.Uint16(data))); pair != utf8.RuneError {
				r, data = pair, data[2:]
			}
		}
		if !utf8.ValidRune(r) {
			return nil, malformed(lineAt(text, len(text)), "the file is UTF-16, but cut short or damaged")
		}
		text = utf8.AppendRune(text, r)
	}
	return text, nil
}

func fromDeclared(data []byte) ([]byte, error) {
	if match := declaredEncoding.FindSubmatch(data); match != nil {
		if encoding, err := ianaindex.IANA.Encoding(string(match[1])); err == nil && encoding != nil {
			text, err := encoding.NewDecoder().Bytes(data)
			if err == nil && declaredEncoding.Match(text) && !bytes.ContainsRune(text, utf8.RuneError) {
				return text, nil
			}
		}
	}
	valid := 0
	for {
		r, size := utf8.DecodeRune(data[valid:])
		if r == utf8.RuneError && size <= 1 {
			return nil, malformed(lineAt(data, valid), "the file is not valid UTF-8; save it in that encoding")
		}
		valid += size
	}
}
