package codec_test

import (
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/internal/decode"
	"github.com/srconfd/srconfd/datastore/internal/xmltext"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func load() *schema.Schema { return must(schema.Compile(os.DirFS("testdata"), schema.Options{})) }

func render(
	write func(io.Writer, *tree.Node, codec.WriteOptions) error, n *tree.Node, options codec.WriteOptions,
) string {
	var out strings.Builder
	err := write(&out, n, options)
	return must(out.String(), err)
}

var layout = regexp.MustCompile(`\n *`)

// compact is the content of top, as XML on one line.
func compact(n *tree.Node, options codec.WriteOptions) string {
	text := layout.ReplaceAllString(render(codec.WriteXML, n, options), "")
	return strings.TrimSuffix(strings.TrimPrefix(text, `<top xmlns="urn:m">`), "</top>")
}

func top(content string) string { return `<top xmlns="urn:m">` + content + "</top>" }

func edit(s *schema.Schema, root *tree.Node, config string) (*tree.Node, error) {
	r := decode.NewReader(
		strings.NewReader(`<nc:config xmlns:nc="`+decode.BaseNamespace+`" xmlns:y="`+tree.YANGNamespace+
			`" xmlns:wd="urn:ietf:params:xml:ns:netconf:default:1.0">`+config+"</nc:config>"), s)
	must(r.Next())
	e, err := r.ReadEdit()
	if err != nil {
		return nil, err
	}
	return tree.Apply(root, e, tree.OpMerge)
}

const (
	portA, portB = "<port><name>a</name></port>", "<port><name>b</name></port>"
	start        = "<mtu>100</mtu><tag>1</tag><fast>true</fast>" + portA + portB
)

func TestEdits(t *testing.T) {
	t.Parallel()
	s := load()
	root := must(edit(s, tree.Empty(s.Root()), top(start)))
	// Each case gives a part of the starting content and what it becomes.
	for config, change := range map[string][2]string{
		"<top><mtu>\n 0200 </mtu></top>":                 {"100", "200"},
		"<config>" + top("<mtu>200</mtu>") + "</config>": {"100", "200"},
		top("<mtu>200</mtu>") + top("<tag>2</tag>"): {
			"100</mtu><tag>1", "200</mtu><tag>1</tag><tag>2",
		},
		"<top><added>1</added></top>": {
			portB, portB + `<added xmlns="urn:x">1</added>`,
		},
		top("<colour>p:red</colour>"): {
			"</mtu>", "</mtu><colour>red</colour>",
		},
		top("<colour>blue</colour>"): {
			"</mtu>", `</mtu><colour xmlns:p="urn:x">p:blue</colour>`,
		},
		top("<note> x </note>"): {
			"</mtu>", "</mtu><note>&#32;x&#32;</note>",
		},
		top(`<mtu operation="delete"/>`): {
			"<mtu>100</mtu>", "",
		},
		top(`<mtu wd:default="true">1500</mtu>`): {
			"<mtu>100</mtu>", "",
		},
		top("<slow>true</slow>"): {
			"<fast>true</fast>", "<slow>true</slow>",
		},
		top(`<slow>true</slow><fast nc:operation="delete"/>`): {
			"<fast>true</fast>", "<slow>true</slow>",
		},
		top("<port><speed>1</speed><name>a</name></port>"): {
			"a</name>", "a</name><speed>1</speed>",
		},
		top(`<port y:insert="before" y:key="[p:name='a']"><name>b</name></port>`): {portA +
			portB, portB + portA},
		top(`<tag y:insert="first">0</tag><tag>2</tag><tag y:insert="after" y:value="0">3</tag>`): {
			"<tag>1", "<tag>0</tag><tag>3</tag><tag>1</tag><tag>2",
		},
		top(`<port nc:operation="delete"><name>a</name><speed/></port>` +
			portA): {portA + portB, portB + portA},
		`<top nc:operation="replace"/>`:           {start, ""},
		`<top nc:operation="replace"><on/></top>`: {start, "<on/>"},
		top(`<extra><q xmlns:z="Z" z:k="1">é</q></extra>`): {portB,
			portB + `<extra><q xmlns="urn:m" xmlns:nc="` + decode.BaseNamespace +
				`" xmlns:wd="urn:ietf:params:xml:ns:netconf:default:1.0" xmlns:y="` +
				tree.YANGNamespace + `" xmlns:z="Z" z:k="1">&#233;</q></extra>`},
	} {
		next, err := edit(s, root, config)
		got, want := compact(next, codec.WriteOptions{}), strings.Replace(start, change[0], change[1], 1)
		if err != nil || got != want {
			t.Errorf("%s: %v\n got %s\nwant %s", config, err, got, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	t.Parallel()
	s := load()
	root := must(edit(s, tree.Empty(s.Root()), top(start)))
	for content, want := range map[string]string{
		"<mtu>1</mtu>":    `invalid-value line 1: /m:top/mtu: .*1.*68`,
		"<mtu><x/></mtu>": "invalid-value .*only a value",
		"\n<mttu>1</mttu>": `unknown-element line 2: ` +
			`/m:top: "mttu" .*did you mean mtu`,
		"<added>1</added>":                          `unknown-element .*added needs xmlns="urn:x"`,
		`<mtu xmlns="urn:typo">99</mtu>`:            `unknown-namespace .*use xmlns="urn:m"`,
		`<port xmlns="urn:v"><name>a</name></port>`: `unknown-namespace .*use xmlns="urn:m"`,
		"<port xmlns='urn:v'>\n<name>a</name><vendor/></port>": `unknown-namespace line 1: ` +
			`.*not served; the served modules are .*m, x$`,
		`<port xmlns="urn:v"><up>true</up></port>`: `unknown-namespace .*not served; the served`,
		`<port xmlns="urn:x"><vendor/></port>`:     `unknown-element .*not all of this content belongs`,
		`<colour xmlns:v="urn:v">v:red</colour>`:   `invalid-value .*"urn:v", which no module here has`,
		`<port xmlns:p="urn:v" y:insert="after" y:key="[p:name='a']">` +
			`<name>b</name></port>`: "bad-attribute .*does not stand for m",
		`<port y:insert="after" y:key="[x:name='a']">` +
			`<name>b</name></port>`: "bad-attribute .*does not stand for m",
		`<tag xmlns:v="urn:example:vendor" v:insert="first">2</tag>`: "unknown-attribute",
		"words": "bad-element .*only elements",
		"<port><speed>x</speed><name>c</name></port>": `invalid-value line 1: ` +
			`/m:top/port\[name='c'\]/speed: .*x`,
		"<port><name>a</name><up>true</up></port>": `unknown-element .*'a'\]/up: is state`,
		`<port nc:operation="delete"/>`:            "missing-element .*key name",
		portA +
			portA: `bad-element .*'a'\]: is given twice`,
		`<on nc:operation="merge"/>` + portA +
			portA: `bad-element .*'a'\]: is given twice`,
		portA + "</top><top>" +
			portA: `bad-element .*'a'\]: is given twice`,
		"<mtu>99</mtu><mtu>98</mtu>":         "bad-element .*twice",
		"<tag>x</tag><tag>x</tag>":           "bad-element .*twice",
		"<fast>true</fast><slow>true</slow>": "bad-element .*same choice",
		`<fast>true</fast><slow ` +
			`operation="merge">true</slow>`: "bad-element .*same choice",
		`<port operation="erase"><name>a</name></port>`: `bad-attribute .*'a'\]: the operation "erase"`,
		`<mtu opration="delete">99</mtu>`:               "unknown-attribute .*did you mean operation",
		`<mtu xmlns:o="urn:o" ` +
			`o:operation="delete">99</mtu>`: "unknown-attribute .*its namespace is",
		`<port><name operation="delete">a</name></port>`: "bad-attribute .*key cannot be deleted",
		`<port operation="delete"><name>a</name>` +
			`<speed operation="create">1</speed></port>`: "bad-attribute .*being deleted",
		`<port operation="create"><name>a</name></port>`: `data-exists line 1: /m:top/port\[name='a'\]`,
		`<tag operation="delete">9</tag>`:                `data-missing line 1: /m:top/tag\[\.='9'\]`,
		`<mtu y:insert="first">99</mtu>`:                 "bad-attribute .*not ordered",
		`<tag y:insert="after">2</tag>`:                  "missing-attribute .*value",
		`<tag y:insert="after" y:value="9">2</tag>`:      "bad-attributemissing-instance .*'9'",
		`<mtu wd:default="true">99</mtu>`:                "invalid-value .*not its default",
		"<secret>hunter2</secret>":                       "invalid-value .*/secret",
		"<mtu>":                                          "malformed-message .*</mtu>",
	} {
		_, err := edit(s, root, top(content))
		errs := tree.AsErrors(err)
		if len(errs) != 1 || strings.Contains(err.Error(), "hunter2") ||
			!regexp.MustCompile("^"+want).MatchString(fmt.Sprint(errs[0].Tag)+errs[0].AppTag+" "+err.Error()) {
			t.Errorf("%s: got %v, want %s", content, err, want)
		}
	}
}

func TestErrorsAreGatheredAndBounded(t *testing.T) {
	t.Parallel()
	for count, want := range map[int]int{3: 3, 5000: 101} {
		r := decode.NewReader(strings.NewReader("<op><config>"+top("<port><name>a</name><no/></port>"+
			strings.Repeat("<no/>", count-1))+"</config><after/></op>"), load())
		must(r.Next())
		must(r.Next())
		_, err := r.ReadEdit()
		if got := len(tree.AsErrors(err)); got != want || !must(r.Next()) || r.Name() != "after" {
			t.Errorf("%d errors, want %d and the reader just after config", got, want)
		}
	}
}

func TestReaderWalksAnOperation(t *testing.T) {
	t.Parallel()
	s := load()
	r := decode.NewReader(strings.NewReader(`<rpc xmlns:a="A" a:id="1"><ping><count> 3 </count></ping><t>x</t></rpc>`),
		s)
	must(r.Next())
	if r.Attrs()[0] != (decode.Attr{Prefix: "a", Namespace: "A", Name: "id", Value: "1"}) || r.Bindings()["a"] != "A" {
		t.Errorf("attributes = %v", r.Attrs())
	}
	must(r.Next())
	input := must(r.Child(s.Root())).Input()
	if got := must(r.ReadData(input, decode.Config)).Leaf(input.Children()[0]); got.Uint() != 3 {
		t.Errorf("count = %v", got)
	}
	if !must(r.Next()) || must(r.Text()) != "x" || must(r.Next()) || must(r.Next()) {
		t.Error("the reader lost its place")
	}
	r.Reset(io.MultiReader(strings.NewReader("<top><mtu>"), iotest.ErrReader(io.ErrClosedPipe)))
	if _, err := r.ReadEdit(); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("error = %v", err)
	}
}

func TestDefaultsAndOrigins(t *testing.T) {
	t.Parallel()
	s := load()
	read := func(content string) *tree.Node {
		return must(codec.ReadXML(strings.NewReader(top(content)), s, codec.ReadOptions{State: true}))
	}
	const tagged = ` xmlns:wd="urn:ietf:params:xml:ns:netconf:default:1.0" wd:default="true"`
	options := codec.WriteOptions{TagDefaults: true}
	operational := tree.Merge(read(portA),
		read("<port><name>a</name><speed>1</speed><up>true</up></port>"+portB+"<log/><log/>"))
	for i, c := range [][2]string{
		{compact(tree.WithDefaults(read(""), tree.Defaults{}), options), "<mtu" + tagged + ">1500</mtu>"},
		{compact(tree.WithDefaults(read("<mtu>1500</mtu>"), tree.Defaults{}), options), "<mtu>1500</mtu>"},
		{compact(tree.WithoutDefaults(read("<mtu>1500</mtu>")), options), ""},
		{compact(read(portA).Child(s.Root().Children()[0]).Stub(),
			codec.WriteOptions{Self: true}), `<top xmlns="urn:m"/>`},
		{
			compact(operational, codec.WriteOptions{Origin: true}),
			`<top xmlns="urn:m" xmlns:or="urn:ietf:params:xml:ns:yang:ietf-origin" or:origin="or:intended">` +
				`<port><name>a</name><speed or:origin="or:system">1</speed><up>true</up></port>` +
				`<port or:origin="or:system"><name>b</name></port><log/><log/>`,
		},
	} {
		if c[0] != c[1] {
			t.Errorf("case %d\n got %s\nwant %s", i, c[0], c[1])
		}
	}
	annotated := render(codec.WriteJSON, operational, codec.WriteOptions{Origin: true})
	back := must(codec.ReadJSON(strings.NewReader(annotated), s, codec.ReadOptions{State: true}))
	if !strings.Contains(annotated, `"@speed": {"ietf-origin:origin": "ietf-origin:system"}`) ||
		!tree.Equal(back, operational) {
		t.Errorf("JSON with origins:\n%s", annotated)
	}
}

func TestPathPrefixesDoNotClash(t *testing.T) {
	t.Parallel()
	got := xmltext.AppendPath(nil, "error-path", "", must(tree.ParsePath(load().Root(), "/m:top/x:added")))
	if want := `<error-path xmlns:p="urn:m" xmlns:p_="urn:x">/p:top/p_:added</error-path>`; string(got) != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestReadOptions(t *testing.T) {
	t.Parallel()
	s := load()
	port := s.Root().MustFind("top/port")
	for text, read := range map[string]func(io.Reader, *schema.Schema, codec.ReadOptions) (*tree.Node, error){
		"<name>a</name><up>true</up>": codec.ReadXML,
		`{"name": "a", "up": true}`:   codec.ReadJSON,
	} {
		entry, err := read(strings.NewReader(text), s, codec.ReadOptions{Parent: port, State: true})
		if err != nil || entry.Key() != tree.KeyOf(schema.StringValue("a")) || !entry.Leaf(port.MustFind("up")).Bool() {
			t.Errorf("%s: got %s, %v", text, compact(entry, codec.WriteOptions{}), err)
		}
		if _, err := read(strings.NewReader(text), s,
			codec.ReadOptions{Parent: port}); !strings.Contains(fmt.Sprint(err), "/up: is state") {
			t.Errorf("%s as configuration: got %v", text, err)
		}
	}
}

func TestJSONKeepsAContainerThatHoldsOnlyAnydataText(t *testing.T) {
	t.Parallel()
	root := must(parse(load(), top("<extra>words</extra>")))
	if got := render(codec.WriteJSON, root, codec.WriteOptions{}); !strings.Contains(got, `"extra": "words"`) {
		t.Errorf("got %s", got)
	}
}
