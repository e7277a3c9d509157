package bind_test

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/bind"
	"github.com/srconfd/srconfd/internal/test/treetest"
	"github.com/srconfd/srconfd/yang"
	"github.com/srconfd/srconfd/yang/schema"
)

const module = `module b {
	yang-version 1.1; namespace "urn:b"; prefix b;
	identity colour;
	identity red { base colour; }
	container top {
		leaf name { type string; }
		leaf mtu { type uint16; default 1500; }
		leaf offset { type int8; }
		leaf up { type boolean; default true; }
		leaf flag { type empty; }
		leaf mode { type enumeration { enum fast; enum slow; } }
		leaf colour { type identityref { base colour; } }
		leaf secret { type binary; }
		leaf either { type union { type uint8; type enumeration { enum auto; } } }
		leaf best { type leafref { path "../port/id"; } }
		leaf-list tag { type uint8; default 7; }
		container timers { leaf hold { type uint8; default 90; } leaf retry { type uint8; } }
		container probe { presence "probes are sent"; leaf interval { type uint8; default 10; } }
		choice lead {
			container auto { leaf delay { type uint8; default 3; } }
			leaf leader { type string; }
		}
		list port { key id; leaf id { type uint32; } leaf label { type string; } }
	}
}`

func top(tb testing.TB, lines ...string) (*schema.Node, *tree.Node) {
	s := treetest.Schema(tb, module)
	container := s.Root().MustFind("top")
	return container, treetest.Tree(s, lines...).Child(container)
}

func lines(n *tree.Node) []string {
	root := tree.Build(n.Schema().Parent())
	root.Add(n)
	return treetest.Lines(root.Node())
}

type port struct {
	ID    uint32 `yang:"id"`
	Label string `yang:"label"`
}

type probe struct {
	Interval uint8 `yang:"interval"`
}

type named struct {
	Name string `yang:"name"`
}

type everything struct {
	named

	MTU    uint32  `yang:"mtu"`
	Offset *int    `yang:"offset"`
	Up     bool    `yang:"up"`
	Flag   bool    `yang:"flag"`
	Mode   string  `yang:"mode"`
	Secret []byte  `yang:"secret"`
	Tags   []uint8 `yang:"tag"`
	Timers struct {
		Hold uint8 `yang:"hold"`
	} `yang:"timers"`
	Retry uint8  `yang:"timers/retry,omitempty"`
	Probe *probe `yang:"probe"`
	Ports []port `yang:"port"`
}

func bindError[T any](at *schema.Node) error {
	_, err := bind.New[T](at)
	return err
}

func TestAStructThatDoesNotSuitTheSchemaIsRefused(t *testing.T) {
	t.Parallel()
	at, _ := top(t)
	for want, err := range map[string]error{
		"field A: ": bindError[struct {
			A string `yang:"nome"`
		}](at),
		"field A: it has no yang tag": bindError[struct{ A string }](at),
		"field a: it has a yang tag, and so must be exported": bindError[struct {
			a string `yang:"name"`
		}](at),
		`"omitzero" is not an option`: bindError[struct {
			A string `yang:"name,omitzero"`
		}](at),
		"leaf mtu: a field of type uint8 cannot hold every uint16": bindError[struct {
			A uint8 `yang:"mtu"`
		}](at),
		"leaf offset: a field of type uint64 cannot hold every int8": bindError[struct {
			A uint64 `yang:"offset"`
		}](at),
		"leaf either: a field of type int cannot hold every union": bindError[struct {
			A int `yang:"either"`
		}](at),
		"leaf best: a field of type uint16 cannot hold every leafref": bindError[struct {
			A uint16 `yang:"best"`
		}](at),
		"leaf name: a field of type netip.Addr cannot hold every string": bindError[struct {
			A netip.Addr `yang:"name"`
		}](at),
		"leaf-list tag: a field of type uint8 cannot hold it": bindError[struct {
			A uint8 `yang:"tag"`
		}](at),
		"through containers alone": bindError[struct {
			A string `yang:"port/label"`
		}](at),
		"int is not a struct": bindError[int](at),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestDefaultsApplyWhereYANGSays(t *testing.T) {
	t.Parallel()
	type defaults struct {
		MTU      uint16  `yang:"mtu"`
		SetMTU   *uint16 `yang:"mtu,nodefault"`
		Tags     []uint8 `yang:"tag"`
		Hold     uint8   `yang:"timers/hold"`
		Probes   bool    `yang:"probe"`
		Interval uint8   `yang:"probe/interval"`
		Delay    uint8   `yang:"auto/delay"`
		Leader   string  `yang:"chief|leader"`
		Missing  string  `yang:"missing,optional"`
	}
	for config, want := range map[string]defaults{
		"": {MTU: 1500, Tags: []uint8{7}, Hold: 90},
		"/top/mtu 9000\n/top/probe\n/top/leader me": {
			MTU: 9000, SetMTU: new(uint16(9000)), Tags: []uint8{7}, Hold: 90, Probes: true, Interval: 10, Leader: "me",
		},
	} {
		at, node := top(t, config)
		if diff := cmp.Diff(want, bind.Must[defaults](at).Decode(node)); diff != "" {
			t.Errorf("%q (-want +got):\n%s", config, diff)
		}
	}
}

func TestWhatIsEncodedDecodesTheSame(t *testing.T) {
	t.Parallel()
	at, _ := top(t)
	b := bind.Must[everything](at)
	rapid.Check(t, func(t *rapid.T) {
		want := everything{
			named:  named{rapid.StringMatching(`[a-z<& ]*`).Draw(t, "name")},
			MTU:    uint32(rapid.Uint16().Draw(t, "mtu")),
			Offset: rapid.Ptr(rapid.IntRange(-128, 127), true).Draw(t, "offset"),
			Up:     rapid.Bool().Draw(t, "up"),
			Flag:   rapid.Bool().Draw(t, "flag"),
			Mode:   rapid.SampledFrom([]string{"", "fast", "slow"}).Draw(t, "mode"),
			Secret: rapid.SliceOf(rapid.Byte()).Draw(t, "secret"),
			Tags:   slices.Sorted(slices.Values(rapid.SliceOfNDistinct(rapid.Uint8(), 1, 4, rapid.ID).Draw(t, "tags"))),
			Retry:  rapid.Uint8().Draw(t, "retry"),
		}
		want.Timers.Hold = rapid.Uint8().Draw(t, "hold")
		if rapid.Bool().Draw(t, "probe") {
			want.Probe = &probe{rapid.Uint8().Draw(t, "interval")}
		}
		for id := range rapid.Uint32Range(0, 3).Draw(t, "ports") {
			want.Ports = append(want.Ports, port{id, rapid.StringMatching(`[a-z]?`).Draw(t, "label")})
		}
		got := b.Decode(b.Encode(want))
		if diff := cmp.Diff(want, got, cmp.AllowUnexported(want), cmpopts.EquateEmpty()); diff != "" {
			t.Fatalf("(-want +got):\n%s", diff)
		}
	})
}

func TestEncodeLeavesOutWhatTheLeafCannotHold(t *testing.T) {
	t.Parallel()
	at, _ := top(t)
	got := lines(bind.Must[everything](at).Encode(everything{
		named: named{"a\x00b"}, MTU: 1 << 16, Offset: new(128), Mode: "medium",
	}))
	want := []string{"/b:top/name a\uFFFDb", "/b:top/up false", "/b:top/timers/hold 0"}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestLazyPartsAreMadeWhenTheyAreRead(t *testing.T) {
	t.Parallel()
	type label struct {
		Label string `yang:"label"`
	}
	type state struct {
		Probe func() probe `yang:"probe"`
		Ports tree.List    `yang:"port"`
	}
	at, config := top(t, "/top/port[id='1']", "/top/port[id='2']")
	ports, made := at.MustFind("port"), 0
	node := bind.Must[state](at).Encode(state{
		Probe: func() probe {
			made++
			return probe{5}
		},
		Ports: bind.Must[label](ports).Annotate(config.List(ports), func(*tree.Node) label {
			made++
			return label{"spare"}
		}),
	})
	got := bind.Must[struct {
		Probe func() probe    `yang:"probe"`
		Ports bind.List[port] `yang:"port"`
	}](at).Decode(node)
	if made != 0 {
		t.Errorf("%d parts were made before any was read", made)
	}
	if second, _ := got.Ports.Get(schema.UintValue(2)); second != (port{2, "spare"}) || made != 1 {
		t.Errorf("got %v after making %d parts, want port 2 alone", second, made)
	}
	if all := slices.Collect(got.Ports.All()); len(all) != 2 || got.Probe().Interval != 5 {
		t.Errorf("got %v and %v, want two ports and an interval of 5", all, got.Probe())
	}
}

func TestAddressesTimesAndIdentities(t *testing.T) {
	t.Parallel()
	standard, err := yang.Load(yang.Options{})
	if err != nil {
		t.Fatal(err)
	}
	s, err := schema.Compile(fstest.MapFS{
		"inet.yang": {Data: []byte(standard.Module("ietf-inet-types").Source())},
		"yang.yang": {Data: []byte(standard.Module("ietf-yang-types").Source())},
		"c.yang": {Data: []byte(`module c { namespace "urn:c"; prefix c;
			import ietf-inet-types { prefix inet; }
			import ietf-yang-types { prefix yang; }
			identity colour; identity red { base colour; }
			leaf via { type inet:ip-address; }
			leaf text { type inet:ip-address; }
			leaf to { type inet:ipv4-prefix; }
			leaf at { type yang:date-and-time; }
			leaf colour { type identityref { base colour; } } }`)},
	}, schema.Options{})
	if err != nil {
		t.Fatal(err)
	}
	type typed struct {
		Via    netip.Addr       `yang:"via"`
		Text   string           `yang:"text"`
		To     netip.Prefix     `yang:"to"`
		At     time.Time        `yang:"at"`
		Colour *schema.Identity `yang:"colour"`
	}
	want := typed{
		netip.MustParseAddr("fe80::1%e0"), "192.0.2.1", netip.MustParsePrefix("10.0.0.0/8"),
		time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC), s.Module("c").Identity("red"),
	}
	b := bind.Must[typed](s.Root())
	node := b.Encode(want)
	if got := b.Decode(node); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
	if kind := node.Leaf(s.Root().MustFind("text")).Kind(); kind != schema.KindAddr {
		t.Errorf("text for an address became a value of kind %v", kind)
	}
	if empty := b.Encode(typed{}); !empty.IsEmpty() {
		t.Errorf("zero values gave %v", treetest.Lines(empty))
	}
}
