package xmlscan_test

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/srconfd/srconfd/internal/lib/xmlscan"
)

// blank makes attribute values comparable: encoding/xml does not normalise them.
var blank = strings.NewReplacer("\n", " ", "\t", " ", "\r", " ")

func scan(r io.Reader) (string, error) {
	var (
		s   xmlscan.Scanner
		out strings.Builder
	)
	for s.Reset(r); ; {
		switch kind, err := s.Next(); {
		case errors.Is(err, io.EOF):
			return out.String(), nil
		case err != nil:
			return out.String(), err
		case kind == xmlscan.Start:
			fmt.Fprintf(&out, "(%s|%s", blank.Replace(s.Space()), s.Local())
			for _, a := range s.Attrs() {
				fmt.Fprintf(&out, " %s|%s=%s", blank.Replace(a.Space), a.Local, blank.Replace(string(a.Value)))
			}
			out.WriteString(":")
		case kind == xmlscan.Text:
			out.Write(s.Text())
		default:
			out.WriteString(")")
		}
	}
}

func scanWithLibrary(input string) (string, error) {
	var out strings.Builder
	d := xml.NewDecoder(strings.NewReader(input))
	d.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	for depth := 0; ; {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			return out.String(), nil
		} else if err != nil {
			return "", err
		}
		switch token := token.(type) {
		case xml.StartElement:
			depth++
			fmt.Fprintf(&out, "(%s|%s", blank.Replace(token.Name.Space), token.Name.Local)
			for _, a := range token.Attr {
				if a.Name.Space != "xmlns" && a.Name != (xml.Name{Local: "xmlns"}) {
					fmt.Fprintf(&out, " %s|%s=%s", blank.Replace(a.Name.Space), a.Name.Local, blank.Replace(a.Value))
				}
			}
			out.WriteString(":")
		case xml.EndElement:
			depth--
			out.WriteString(")")
		case xml.CharData:
			if depth > 0 {
				out.Write(token)
			}
		}
	}
}

var wellFormed = map[string]string{
	"":              "",
	"<a/> <b></b >": "(|a:)(|b:)",
	"\uFEFF\r\n <?xml version='1.0' encoding='utf-8' standalone=\"no\" ?><!-- c --><a/>\n": "(|a:)",
	`<p:a xmlns:p="P" xmlns="D" p:x='1>' x = "&quot;&#x41;">` +
		`<b xmlns=""/><c/></p:a>`: `(P|a P|x=1> |x="A:(|b:)(D|c:))`,
	"<a>1<!-- - -->2<![CDATA[<&]]]>]<?pi ? ?>&lt;&#233;é\r\n\r&#13;</a>": "(|a:12<&]]<éé\n\n\r)",

	"<é·\txml:lang='a\r\nb'/>": "(|é· http://www.w3.org/XML/1998/namespace|lang=a b:)",
}

var malformed = map[string]string{
	"<a>\n\n</b>":                        `line 3: expected </a>, not "</b>"`,
	"<a><b>":                             "ends before </b>",
	"<a":                                 "ends inside a tag",
	"<a><!-- x":                          "ends inside a comment",
	"<a><![CDATA[x":                      "ends inside a CDATA",
	"</a>":                               "no open element",
	"<a/>x":                              "text outside",
	"<![CDATA[x]]>":                      "text outside",
	`<!DOCTYPE a [<!ENTITY e "x">]><a/>`: "DOCTYPE",
	"<a>&secret;</a>":                    "write &amp;",
	"<a>&#0;</a>":                        "U+0000",
	"<a>&#xD800;</a>":                    "U+D800",
	"<a>&#+65;</a>":                      "write &amp;",
	"<a>\x01</a>":                        "U+0001",
	"<a>\uFFFE</a>":                      "U+FFFE",
	"<a>\xe9 </a>":                       "not valid UTF-8",
	"<a x='\xff'/>":                      "not valid UTF-8",
	"<a>]]></a>":                         "]]> is not allowed",
	"<a>1 < 2</a>":                       "write &lt;",
	"<a x='<'/>":                         "write &lt;",
	"<a x=1/>":                           "in quotes",
	"<a x='1'y='2'/>":                    "expected a space",
	"<a x='1' x='2'/>":                   "twice",
	"<a xmlns:p='N' xmlns:q='N' p:x='' q:x=''/>":  "twice",
	"<a xmlns='A' xmlns='B'/>":                    "twice",
	"<p:a/>":                                      "prefix p is not declared",
	"<a><b xmlns:p='P'/><p:c/></a>":               "prefix p is not declared",
	"<a xmlns:p=''/>":                             "empty namespace",
	"<a xmlns:xml='X'/>":                          "reserved",
	"<1/>":                                        "name",
	"<a:b:c/>":                                    "malformed",
	"<a><!-- -- --></a>":                          "-- is not allowed",
	"<a/><?xml version='1.0'?>":                   "very start",
	"<?xml encoding='UTF-8'?><a/>":                "malformed",
	"<?xml version='1.0' encoding='latin1'?><a/>": "use UTF-8",
}

func TestTokens(t *testing.T) {
	t.Parallel()
	for input, want := range wellFormed {
		if got, err := scan(strings.NewReader(input)); got != want || err != nil {
			t.Errorf("%q gives %q, %v, want %q", input, got, err, want)
		}
	}
	for input, want := range malformed {
		_, err := scan(strings.NewReader(input))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q gives %v, want %q", input, err, want)
		}
	}
}

func TestLimits(t *testing.T) {
	t.Parallel()
	var attrs strings.Builder
	for i := range xmlscan.MaxAttrs {
		fmt.Fprintf(&attrs, " xmlns:p%d='P'", i)
	}
	for name, input := range map[string]string{
		"depth":      strings.Repeat("<a>", xmlscan.MaxDepth+1),
		"name":       "<" + strings.Repeat("a", xmlscan.MaxName+1) + ">",
		"attributes": "<a x=''" + attrs.String() + ">",
		"bindings":   strings.Repeat("<a"+attrs.String()+">", 5),
		"tag":        "<a x='" + strings.Repeat("a", xmlscan.MaxTag),
		"text":       "<a>" + strings.Repeat("a", xmlscan.MaxText+1),
	} {
		_, err := scan(strings.NewReader(input))
		if bad, ok := errors.AsType[*xmlscan.Error](err); !ok || !bad.Limit {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestReadErrorsAndLinesSurviveRefills(t *testing.T) {
	t.Parallel()
	long := "<a>" + strings.Repeat("<b x='1'>é&amp;</b>\n", 20_000)
	if _, err := scan(io.MultiReader(strings.NewReader(long), iotest.ErrReader(io.ErrClosedPipe))); !errors.Is(err,
		io.ErrClosedPipe) {
		t.Errorf("error = %v", err)
	}
	if _, err := scan(strings.NewReader(long + "</c>")); !strings.HasPrefix(err.Error(), "line 20001:") {
		t.Errorf("error = %v", err)
	}
}

func FuzzScanner(f *testing.F) {
	for _, seeds := range []map[string]string{wellFormed, malformed} {
		for input := range seeds {
			f.Add(input)
		}
	}
	f.Fuzz(func(t *testing.T, input string) {
		got, err := scan(strings.NewReader(input))
		slow, slowErr := scan(iotest.OneByteReader(strings.NewReader(input)))
		if slow != got || (err == nil) != (slowErr == nil) {
			t.Fatalf("%q, %v in one read but %q, %v byte by byte", got, err, slow, slowErr)
		}
		// The library treats any name or namespace "xmlns" as a declaration.
		if err != nil || strings.Contains(got, "|xmlns") || strings.Contains(got, "xmlns|") {
			return
		}
		want, err := scanWithLibrary(input)
		// It also knows only version 1.0, and the names of its fourth edition.
		if err != nil && (strings.Contains(err.Error(), "version") ||
			strings.Contains(err.Error(), "name") && utf8.RuneCountInString(input) < len(input)) {
			return
		}
		if got != want || err != nil {
			t.Fatalf("got %q, but encoding/xml gives %q, %v", got, want, err)
		}
	})
}

func drain(s *xmlscan.Scanner, input []byte) error {
	for s.Reset(bytes.NewReader(input)); ; {
		if _, err := s.Next(); err != nil {
			return err
		}
	}
}

func sample() []byte {
	return bytes.Repeat([]byte(`<connected-prefix-sid><prefix>10.0.0.1/32</prefix>`+
		`<algorithm xmlns:sr-cmn="urn:ietf:params:xml:ns:yang:ietf-segment-routing-common">`+
		`sr-cmn:prefix-sid-algorithm-shortest-path</algorithm>`+
		`<start-sid>17</start-sid></connected-prefix-sid>`), 5000)
}

//nolint:paralleltest // counts allocations
func TestNoAllocationPerToken(t *testing.T) {
	var s xmlscan.Scanner
	input := sample()
	if n := testing.AllocsPerRun(2, func() { _ = drain(&s, input) }); n > 5 {
		t.Errorf("%.0f allocations", n)
	}
}

func BenchmarkScanner(b *testing.B) {
	var s xmlscan.Scanner
	input := sample()
	b.SetBytes(int64(len(input)))
	for b.Loop() {
		if err := drain(&s, input); !errors.Is(err, io.EOF) {
			b.Fatal(err)
		}
	}
}
