package filter

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/srconfd/srconfd/datastore/internal/decode"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/test/treetest"
	"github.com/srconfd/srconfd/yang/schema"
)

const (
	mainModule = `module m { yang-version 1.1; namespace "urn:m"; prefix m;
	identity role; identity admin { base role; }
	leaf host { type string; }
	container top {
		leaf name { type string; }
		leaf size { type uint8; default 7; }
		leaf-list tag { type string; }
		list user { key id;
			leaf id { type uint32; }
			leaf role { type identityref { base role; } }
			container home { leaf dir { type string; } }
			container stats { config false; leaf logins { type uint8; } } }
		list hop { key "a b"; ordered-by user; leaf a { type uint8; } leaf b { type uint8; } }
		list log { config false; leaf text { type string; } leaf level { type uint8; } }
	}
	notification alarm { leaf level { type uint8; } } }`
	otherModule = `module o { namespace "urn:o"; prefix o; import m { ` +
		`prefix m; } augment "/m:top" { leaf name { type string; } } }`

	host      = "/m:host h\n"
	name      = "/m:top/name n\n"
	otherName = "/m:top/o:name x\n"
	tagA      = "/m:top/tag a\n"
	tagB      = "/m:top/tag b\n"
	role1     = "/m:top/user[id='1']/role m:admin\n"
	home1     = "/m:top/user[id='1']/home/dir one\n"
	stats1    = "/m:top/user[id='1']/stats/logins 3\n"
	home2     = "/m:top/user[id='2']/home/dir two\n"
	hop12     = "/m:top/hop[a='1'][b='2']\n"
	hop21     = "/m:top/hop[a='2'][b='1']\n"
	hop11     = "/m:top/hop[a='1'][b='1']\n"
	user1     = role1 + home1 + stats1
	top       = name + tagA + tagB + user1 + home2 + hop12 + hop21 + hop11 + otherName
)

func load(tb testing.TB) (*schema.Schema, *tree.Node) {
	tb.Helper()
	s := treetest.Schema(tb, mainModule, otherModule)
	return s, treetest.Tree(s, host+top)
}

func find(tb testing.TB, s *schema.Schema, path string) *schema.Node {
	tb.Helper()
	n, err := s.Find(path)
	if err != nil {
		tb.Fatal(err)
	}
	return n
}

// compile reads text as a subtree filter if it is XML or empty, and otherwise as XPath.
func compile(s *schema.Schema, text string) (Filter, error) {
	if text != "" && text[0] != '<' {
		return XPath(s, text, nil)
	}
	r := decode.NewReader(strings.NewReader("<filter>"+text+"</filter>"), s)
	if _, err := r.Next(); err != nil {
		return Filter{}, err
	}
	return ReadSubtree(s, r)
}

func mustCompile(tb testing.TB, s *schema.Schema, text string) Filter {
	tb.Helper()
	f, err := compile(s, text)
	if err != nil {
		tb.Fatalf("%s: %v", text, err)
	}
	return f
}

func apply(f Filter, root *tree.Node) string {
	selected, err := f.Apply(root)
	if err != nil {
		return err.Error()
	}
	var b strings.Builder
	for _, line := range treetest.Lines(selected) {
		b.WriteString(line + "\n")
	}
	return b.String()
}

func TestSelect(t *testing.T) {
	t.Parallel()
	s, root := load(t)
	for text, want := range map[string]string{
		``:                                                             "",
		`<top xmlns="urn:m"/>`:                                         top,
		"<top>\n </top><host/>":                                        host + top,
		`<top xmlns="urn:alien"/>`:                                     "",
		`<top id="1"/>`:                                                "",
		`<top>text</top>`:                                              "",
		`<host>h</host>`:                                               host,
		`<host>x</host><top><tag/></top>`:                              tagA + tagB,
		`<top><name/></top>`:                                           name + otherName,
		`<top xmlns="urn:m"><name/></top>`:                             name,
		`<top><name> x </name></top>`:                                  top,
		`<top><name>y</name><tag/></top>`:                              "",
		`<top><name>n</name><unknown/></top>`:                          name,
		`<top><unknown>n</unknown><tag/></top>`:                        "",
		`<top><tag>b</tag><size/></top>`:                               tagB,
		`<top><name><deeper/></name></top>`:                            "",
		`<top><user><id>01</id></user></top>`:                          user1,
		`<top><user><id>x</id></user></top>`:                           "",
		`<top><user><id/></user></top>`:                                "/m:top/user[id='1']\n/m:top/user[id='2']\n",
		`<top><user><stats/></user></top>`:                             stats1,
		`<top><hop><a>1</a></hop></top>`:                               hop12 + hop11,
		`<top><hop><b>1</b></hop></top>`:                               hop21 + hop11,
		`<top><user><id>2</id><role/></user></top>`:                    "/m:top/user[id='2']\n",
		`<top><user><role>admin</role><home/></user></top>`:            role1 + home1,
		`<top><user><role xmlns:z="urn:m">z:admin</role></user></top>`: user1,
		`<top><user><home><dir>two</dir></home></user></top>`:          home2,
		`<top><user><id>1</id><role/></user></top><top><user><home/></user></top>`: role1 + home1 + home2,
		`<top><hop><a>1</a><b>1</b></hop><hop><a>2</a><b>1</b></hop></top>`:        hop21 + hop11,
		`<top xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"><tag/></top>`:        tagA + tagB,

		"/":                                host + top,
		"/top | /top/user/role":            top,
		"/top/user | /top/user[2]/home":    user1 + home2,
		"//dir | //tag[. = 'b']":           tagB + home1 + home2,
		"/top/user[id=1]/role/text()":      role1,
		"/top/hop[b=1]":                    hop21 + hop11,
		"/top/*":                           top,
		"/top/user[stats/logins > 2]/home": home1,
		"/top/size":                        "",
	} {
		if diff := cmp.Diff(want, apply(mustCompile(t, s, text), root)); diff != "" {
			t.Errorf("%s: %s", text, diff)
		}
	}
}

func TestRefusals(t *testing.T) {
	t.Parallel()
	s, root := load(t)
	for text, want := range map[string]tree.Tag{
		"/top[":                     tree.TagInvalidValue,
		"count(/top)":               tree.TagInvalidValue,
		"/top[re-match(name, '(')]": tree.TagInvalidValue,
		"<![CDATA[/top]]>":          tree.TagInvalidValue,
		"<top>":                     tree.TagMalformedMessage,
		"<top>" + strings.Repeat("<user><role/></user>", maxScans+1) + "</top>": tree.TagTooBig,
		strings.Repeat("<a/>", maxElements):                                     tree.TagTooBig,
	} {
		f, err := compile(s, text)
		if err == nil {
			_, err = f.Apply(root)
		}
		if err == nil || tree.AsErrors(err)[0].Tag != want {
			t.Errorf("%.40s: got %v, want %s", text, err, want)
		}
	}
}

func TestNarrowing(t *testing.T) {
	t.Parallel()
	s, root := load(t)
	user := tree.PathTo(find(t, s, "/m:top/user"), tree.KeyOf(schema.UintValue(1)))
	root = tree.Update(root, user, func(b *tree.Builder) {
		b.SetOrigin(tree.Learned)
		b.SetLeafOrigin(find(t, s, "/m:top/user/role"), tree.System)
	})
	users, learned := mustCompile(t, s, "/top/user"), []tree.Origin{tree.Learned}
	for name, tc := range map[string]struct {
		filter Filter
		want   string
	}{
		"none":   {Filter{}, host + top},
		"config": {users.WithConfig(true), role1 + home1 + home2},
		"state":  {Filter{}.WithConfig(false), stats1},
		"state by config": {
			mustCompile(t, s, "<top><user><role>admin</role></user></top>").WithConfig(false), stats1,
		},
		"origin":                 {Filter{}.WithOrigins(learned, false), home1 + stats1},
		"inherited origin":       {mustCompile(t, s, "//dir").WithOrigins(learned, false), home1},
		"negated origin":         {users.WithOrigins(learned, true).WithConfig(true), role1 + home2},
		"depth without a filter": {Filter{}.WithMaxDepth(1), host + "/m:top\n"},
		"depth 1":                {users.WithMaxDepth(1), "/m:top/user[id='1']\n/m:top/user[id='2']\n"},
		"depth 2 of state":       {users.WithMaxDepth(2).WithConfig(false), "/m:top/user[id='1']/stats\n"},
		"depth of nested selections": {
			mustCompile(t, s, "/top/user | //logins").WithMaxDepth(1), stats1 + "/m:top/user[id='2']\n",
		},
		"depth of nested subtrees": {mustCompile(t, s, "<top/><top><tag/></top>").WithMaxDepth(1), tagA + tagB},
	} {
		if diff := cmp.Diff(tc.want, apply(tc.filter, root)); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestDefaultsCanBeMatched(t *testing.T) {
	t.Parallel()
	s, root := load(t)
	root = tree.WithDefaults(root, tree.Defaults{})
	for _, text := range []string{"<top><size>7</size><tag/></top>", "/top[size=7]/tag | //size"} {
		if diff := cmp.Diff("/m:top/size 7\n"+tagA+tagB, apply(mustCompile(t, s, text), root)); diff != "" {
			t.Errorf("%s: %s", text, diff)
		}
	}
}

func TestListWithoutKeys(t *testing.T) {
	t.Parallel()
	s, root := load(t)
	log := find(t, s, "/m:top/log")
	root = tree.Update(root, tree.PathTo(log.Parent()), func(b *tree.Builder) {
		for i, text := range []string{"c", "a", "b"} {
			b.Add(treetest.Edit(tree.Empty(log), "/text "+text, fmt.Sprint("/level ", i%2)))
		}
	})
	for text, want := range map[string]string{
		"/top/log[level=0]/text":               "/m:top/log/text c\n/m:top/log/text b\n",
		"<top><log><text>a</text></log></top>": "/m:top/log/text a\n/m:top/log/level 1\n",
	} {
		if diff := cmp.Diff(want, apply(mustCompile(t, s, text), root)); diff != "" {
			t.Errorf("%s: %s", text, diff)
		}
	}
}

func TestMatchesEvents(t *testing.T) {
	t.Parallel()
	s, _ := load(t)
	event := tree.Build(s.Root())
	event.Add(treetest.Edit(tree.Empty(find(t, s, "/m:alarm")), "/level 3"))
	for text, want := range map[string]bool{
		"<alarm/>": true, "<alarm><level>3</level></alarm>": true,
		"<alarm><level>4</level></alarm>": false, "<top/>": false,
		"/alarm[level > 2]": true, "/alarm/level = 3": true, "/alarm/level = 4": false, "/top": false,
	} {
		if got, err := mustCompile(t, s, text).Matches(event.Node()); got != want || err != nil {
			t.Errorf("%s: got %v, %v", text, got, err)
		}
	}
}

func TestReadsOnlyWhatIsSelected(t *testing.T) {
	t.Parallel()
	s, root := load(t)
	user, stats := find(t, s, "/m:top/user"), find(t, s, "/m:top/user/stats")
	computed, users := 0, tree.Build(user.Parent())
	for i := range 1000 {
		entry := tree.Build(user)
		entry.SetKey(tree.KeyOf(schema.UintValue(uint64(i))))
		entry.Add(tree.Lazy(stats, func() *tree.Node { computed++; return nil }))
		users.Add(entry.Node())
	}
	source := &treetest.CountingSource{List: users.Node().List(user)}
	root = tree.Update(root, tree.PathTo(user.Parent()), func(b *tree.Builder) { b.SetSource(user, source) })
	for text, want := range map[string]int64{
		"<top><user><id>5</id></user></top>":                                      1,
		"<top><user><id>5</id><role/></user><user><id>6</id><role/></user></top>": 2,
		"<top><user><id>x</id></user></top>":                                      0,
		"<top><tag/></top>":                                                       0, "<top><user/></top>": 1,
		"/top/user[id=5]": 1, "/top/user[id='5' or id='6']/role": 2,
		"//user[id=5]/home": 1, "//tag": 0, "/top/user": 2, "/top/user[3]": 3,
	} {
		source.Reads.Store(0)
		selected, err := mustCompile(t, s, text).Apply(root)
		if got := source.Reads.Load(); err != nil || got != want || computed > 0 {
			t.Errorf("%s: %v, read %d entries and computed %d containers; want %d and 0",
				text, err, got, computed, want)
		}
		list := selected.Child(user.Parent()).List(user)
		if strings.HasSuffix(text, "/user") && list != root.Child(user.Parent()).List(user) {
			t.Errorf("%s: the list was copied", text)
		}
	}
}

// The two kinds of filter share no selection code, so each is an oracle for the other.
func TestSubtreeAgreesWithXPath(t *testing.T) {
	t.Parallel()
	s, root := load(t)
	pairs := [][2]string{
		{"<tag/>", "/top/tag"}, {"<name/>", "/top/name"}, {"<user/>", "/top/user"}, {"<hop/>", "/top/hop"},
		{"<user><id>1</id></user>", "/top/user[id=1]"}, {"<user><id>3</id></user>", "/top/user[id=3]"},
		{"<user><home/></user>", "/top/user/home"}, {"<user><stats><logins/></stats></user>", "//logins"},
		{"<user><id>2</id><home/></user>", "/top/user[id=2]/id | /top/user[id=2]/home"},
		{"<user><role>admin</role></user>", "/top/user[role='admin']"},
		{"<hop><a>1</a></hop>", "/top/hop[a=1]"}, {"<hop><b>1</b><a>2</a></hop>", "/top/hop[b=1][a=2]"},
		{"<hop><a>1</a><b>1</b></hop>", "/top/hop[a=1 and b=1]"},
	}
	rapid.Check(t, func(t *rapid.T) {
		var elements, paths []string
		for _, pair := range rapid.SliceOfN(rapid.SampledFrom(pairs), 1, 5).Draw(t, "parts") {
			elements, paths = append(elements, pair[0]), append(paths, pair[1])
		}
		depth, config := rapid.IntRange(0, 3).Draw(t, "depth"), rapid.IntRange(0, 2).Draw(t, "config")
		var results []string
		for _, text := range []string{"<top>" + strings.Join(elements, "") + "</top>", strings.Join(paths, " | ")} {
			f, err := compile(s, text)
			if err != nil {
				t.Fatal(err)
			}
			if config > 0 {
				f = f.WithConfig(config == 1)
			}
			results = append(results, apply(f.WithMaxDepth(depth), root))
		}
		if diff := cmp.Diff(results[0], results[1]); diff != "" {
			t.Fatal(diff)
		}
	})
}

// FuzzFilter checks that no filter panics, or returns anything that the tree does not hold.
func FuzzFilter(fuzz *testing.F) {
	s, root := load(fuzz)
	fuzz.Add("<top><user><id>1</id><home/></user><tag>a</tag></top>")
	fuzz.Add("/top/user[id=1]/* | //tag[2]/text() | /top/hop")
	fuzz.Fuzz(func(t *testing.T, text string) {
		f, err := compile(s, text)
		if err != nil {
			return
		}
		selected, err := f.Apply(root)
		if err != nil {
			return
		}
		for _, line := range treetest.Lines(selected) {
			if all := host + top; !strings.Contains(all, line) {
				t.Errorf("invented %s", line)
			}
		}
	})
}
