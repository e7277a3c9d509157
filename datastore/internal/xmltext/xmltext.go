// Package xmltext escapes text, values and paths for the XML that we send.
package xmltext

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/srconfd/srconfd/internal/lib/xmlscan"
)

// AppendText appends text as XML character data.
//
// The result is ASCII, because ncclient fails when a read splits a character,
// and no line of it starts with #, which other clients take for framing. What
// XML cannot hold becomes U+FFFD.
func AppendText(dst []byte, text string) []byte { return appendEscaped(dst, text, false) }

// AppendAttr appends a space and name="value".
func AppendAttr(dst []byte, name, value string) []byte {
	dst = append(append(append(dst, ' '), name...), `="`...)
	return append(AppendAttrValue(dst, value), '"')
}

// AppendAttrValue appends what goes between an attribute's double quotes.
func AppendAttrValue(dst []byte, value string) []byte { return appendEscaped(dst, value, true) }

func appendEscaped(dst []byte, text string, quoted bool) []byte {
	for i, r := range text {
		switch {
		case r == '&':
			dst = append(dst, "&amp;"...)
		case r == '<':
			dst = append(dst, "&lt;"...)
		case r == '>':
			dst = append(dst, "&gt;"...)
		case r == '"' && quoted:
			dst = append(dst, "&quot;"...)
		case r == '#' && (i == 0 || text[i-1] == '\n'):
			dst = appendReference(dst, r)
		case ' ' <= r && r <= '~' || !quoted && (r == '\n' || r == '\t'):
			dst = append(dst, byte(r))
		default:
			dst = appendReference(dst, r)
		}
	}
	return dst
}

func appendReference(dst []byte, r rune) []byte {
	if !xmlscan.IsChar(r) {
		r = utf8.RuneError
	}
	return append(strconv.AppendInt(append(dst, "&#"...), int64(r), 10), ';')
}

// AppendValue writes white space at either end as a reference, which tells
// it from the padding that is dropped from a file.
func AppendValue(dst []byte, text string) []byte {
	const space = " \t\n"
	if text != "" && strings.IndexByte(space, text[0]) >= 0 {
		dst, text = appendReference(dst, rune(text[0])), text[1:]
	}
	if last := len(text) - 1; last >= 0 && strings.IndexByte(space, text[last]) >= 0 {
		return appendReference(AppendText(dst, text[:last]), rune(text[last]))
	}
	return AppendText(dst, text)
}

// AppendFragment copies well-formed XML under the rules of [AppendText].
func AppendFragment(dst []byte, xml string) []byte {
	var inTag bool
	var quote rune
	for i, r := range xml {
		switch {
		case r == quote:
			quote = 0
		case quote != 0:
		case inTag && (r == '"' || r == '\''):
			quote = r
		case r == '<' || r == '>':
			inTag = r == '<'
		}
		if inName := inTag && quote == 0; r > '~' && !inName || r == '#' && i > 0 && xml[i-1] == '\n' {
			dst = appendReference(dst, r)
		} else {
			dst = utf8.AppendRune(dst, r)
		}
	}
	return dst
}

var reference = regexp.MustCompile(`&#\d+;`)

// Readable returns what this package has escaped, with the visible characters
// beyond ASCII as UTF-8. Those that could steer a terminal stay references.
func Readable(escaped []byte) []byte {
	return reference.ReplaceAllFunc(escaped, func(ref []byte) []byte {
		n, err := strconv.ParseInt(string(ref[len("&#"):len(ref)-1]), 10, 32)
		if r := rune(n); err == nil && r >= utf8.RuneSelf && unicode.IsGraphic(r) {
			return utf8.AppendRune(nil, r)
		}
		return ref
	})
}
