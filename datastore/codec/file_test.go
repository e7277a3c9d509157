package codec_test

import (
	"encoding/json"
	"os"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/internal/decode"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

func sample(extension string) string { return string(must(os.ReadFile("testdata/all." + extension))) }

func parse(s *schema.Schema, text string) (*tree.Node, error) {
	doc, err := codec.Parse([]byte(text), s)
	if err != nil {
		return nil, err
	}
	return doc.Data()
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	t.Parallel()
	s, xml, object := load(), sample("xml"), sample("json")
	files := []string{
		"\n\n<?xml version=\"1.0\" encoding=\"UTF-16\"?>\n<!-- saved -->" + xml,
		`<?xml version="1.0" encoding="ISO-8859-1"?>` + strings.Replace(xml, "&#233;", "\xe9", 1),
		"<config>" + xml + "</config>",
		`<rpc-reply xmlns="` + decode.BaseNamespace + `" message-id="1"><data>` + xml + "</data></rpc-reply>\n]]>]]>\n",
		strings.Replace(xml, "<on/>", `</top><top xmlns="urn:m"><on/>`, 1),
		strings.Replace(xml, "<name>b</name>", "<name>\n  b\n</name>", 1),
		`{"ietf-restconf:data": ` + object + "}",
		strings.NewReplacer("9000", `"9000"`, "m:top\"", "top\"").Replace(object),
	}
	for _, text := range []string{xml, object} {
		files = append(files, text, "\uFEFF"+text, strings.ReplaceAll(text, "\n", "\r\n"),
			strings.ReplaceAll(text, "\n", "\r"),
			must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)),
			must(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(text)))
	}
	for i, text := range files {
		root, err := parse(s, text)
		gotXML := render(codec.WriteXML, root, codec.WriteOptions{})
		gotJSON := render(codec.WriteJSON, root, codec.WriteOptions{})
		if err != nil || gotXML != xml || gotJSON != object {
			t.Fatalf("file %d: %v\n%s%s", i, err, gotXML, gotJSON)
		}
	}
}

var badFiles = map[string]string{
	" \n":                                 "empty",
	"<!-- <top/> -->":                     "no elements",
	"\ntop:\n  mtu: 1":                    "line 2: this is neither",
	"<top>\n<note>\xe9</note></top>":      "line 2: the file is not valid UTF-8",
	"\xff\xfe<\x00t":                      "cut short",
	"<rpc-reply><rpc-error/></rpc-reply>": "holds an rpc-error",
	`<config operation="replace"><top/></config>`:            "takes no operation",
	"<top>\n<mtu>1</mtu>\n<on></top>":                        "line 2: /m:top/mtu.*\nline 3: expected </on>",
	"{\"m:top\": {\n\"mtu\": 1,\n\"nte\": 2}}":               "line 2: /m:top/mtu.*\nline 3: .*did you mean note",
	"{\"m:top\": {\n\"mtu\": 99,\n}}":                        "line 3: malformed JSON",
	`{"m:top": {"mtu": 99`:                                   "ends before",
	`{"m:top": {}} {}`:                                       "more after",
	`{"m:top": {"note": null}}`:                              "cannot be null",
	`{"m:top": {"note": ["a"]}}`:                             "single value",
	`{"m:top": {"note": "\ud800"}}`:                          "surrogate",
	`{"m:top": {"mtu": 99, "mtu": 98}}`:                      "twice",
	`{"m:top": {"port": [1]}}`:                               "array of objects",
	`{"m:top": [{}]}`:                                        "must be an object",
	`{"x:top": {}}`:                                          `needs the name "m:top"`,
	`{"m:top": {"@": {"ietf-netconf:operation": "delete"}}}`: "annotation",
	`{"v:top": {"port": [{"name": "a"}]}}`:                   `not served; use the name "m:top"$`,
	`{"v:top": {"port": [{"vendor": [1]}]}}`: `module "v", which is not served; ` +
		`the served modules are .*m, x$`,
	`{"m:top": {"colour": "acme-typo:red"}}`: "write m:red",
	`{"ietf-netconf-typo:config": {}}`:       "not served",
	`{"m:ping": {}}`:                         "not data",
}

func TestBadFiles(t *testing.T) {
	t.Parallel()
	s := load()
	for text, want := range badFiles {
		if _, err := parse(s, text); err == nil || !regexp.MustCompile(want).MatchString(err.Error()) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestLaterErrorsFindTheirLine(t *testing.T) {
	t.Parallel()
	s := load()
	for path, want := range map[string][2]int{
		"/top/port[name='b']/speed": {16, 19},
		"/top/port[name='a']/speed": {18, 21},
		"/top/tag[.='a']":           {11, 12},
	} {
		for i, name := range []string{"testdata/all.xml", "testdata/all.json"} {
			err := tree.Errorf(tree.TagInvalidValue, must(tree.ParsePath(s.Root(), path)), "no")
			if got := must(codec.ReadFile(name, s)).Locate(err)[0].Line; got != want[i] {
				t.Errorf("%s is on line %d of %s, want %d", path, got, name, want[i])
			}
		}
	}
}

// fuzzFiles checks that whatever is accepted can be written and read back.
func fuzzFiles(f *testing.F, first string, seeds ...string) {
	f.Helper()
	s := load()
	for text := range badFiles {
		seeds = append(seeds, text)
	}
	for _, text := range seeds {
		if strings.HasPrefix(text, first) {
			f.Add(text[1:])
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		root, err := parse(s, first+text)
		if err != nil {
			_ = err.Error()
			return
		}
		xml := render(codec.WriteXML, root, codec.WriteOptions{})
		object := render(codec.WriteJSON, root, codec.WriteOptions{})
		if !json.Valid([]byte(object)) || strings.Contains(xml, "\n#") {
			t.Fatalf("bad output:\n%s%s", xml, object)
		}
		for _, written := range []string{"<config>" + xml + "</config>", object} {
			back, err := parse(s, written)
			// Anydata gains declarations in XML, and JSON cannot hold all of it.
			if !strings.Contains(xml, "<extra") && (err != nil || !tree.Equal(root, back)) ||
				written != object && err != nil {
				t.Fatalf("%v on reading back\n%s", err, written)
			}
		}
	})
}

func FuzzXML(f *testing.F) {
	fuzzFiles(f, "<", sample("xml"),
		top(`<port operation="create" insert="first"><name>a</name></port><tag insert="after" value="a">b</tag>`),
		top(`<extra>t<a b="c"><d/><d/></a></extra><mtu default="true">1500</mtu>`))
}

func FuzzJSON(f *testing.F) {
	fuzzFiles(f, "{", sample("json"), `{"top": {"extra": {"x:a": [{"b": 1}, {"b": [null]}]}}}`)
}
