package dataplane_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	dp "github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/memory"
)

func TestValidate(t *testing.T) {
	hop := dp.LabelHop{Link: "e1", Via: addr("10.0.1.2"), Out: []uint32{16}}
	for want, e := range map[string]dp.Entry{
		"label 15 is outside":          swap(15, 16),
		"label 1048575 is outside":     swap(1048575, 16),
		"implicit null":                swap(16, 3),
		"does not fit in 20 bits":      swap(16, 1<<20+105),
		"31 labels is too deep":        dp.Label{In: 16, Hops: []dp.LabelHop{{Link: "e1", Out: make([]uint32, 31)}}},
		"Linux holds 127":              dp.Label{In: 16, Hops: slices.Repeat([]dp.LabelHop{hop}, 128)},
		"needs an interface":           route("::/0", via("", "fe80::1")),
		"write 10.0.0.0/8":             route("10.0.0.1/8", via("e1", "10.0.1.2")),
		"cannot use the IPv4 gateway":  route("::/0", via("e1", "10.0.1.2")),
		"given twice":                  route("::/0", via("e1", "fe80::1"), via("e1", "fe80::1")),
		"cannot be inserted into IPv4": route("10.0.0.0/8", dp.Hop{Link: "e1", Encap: dp.Seg6{Mode: dp.ModeInline}}),
		"1 to 126 segments": sid(1, dp.Seg6Local{
			Action: dp.EndB6, Segments: slices.Repeat([]netip.Addr{addr("::1")}, 127),
		}),
		"parameters that End.DT4 takes": sid(1, dp.Seg6Local{Action: dp.EndDT4, Table: 10}),
		"does not apply psp to End.T":   sid(1, dp.Seg6Local{Action: dp.EndT, Table: 10, Flavors: dp.PSP}),
		"a SID on lo is dead": route("2001:db8::/128",
			dp.Hop{Link: "lo", Encap: dp.Seg6Local{Action: dp.End}}),
		"not a Linux interface name": dp.Link{Name: "sixteen-letters!", Kind: dp.Dummy},
		"VLAN 4095":                  dp.BridgeVLAN{Link: "e1", VLAN: 4095},
		"not the path of a network":  dp.LinkSysctl("ipv6", "../../../kernel", "panic", 1),
		"bits outside its mask":      dp.Filter{Name: "f", SetMark: 3, MarkMask: 1},
		"both table 9 and":           dp.Rule{Priority: 1, Table: 9, OwnVRF: true},
		"not of the rule's address":  dp.Rule{Priority: 1, From: prefix("2001:db8::/32")},
	} {
		if err := e.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", e.Key(), err, want)
		}
	}
}

func ExamplePreview() {
	before := dp.NewSet(swap(100, 200), swap(101, 201))
	after := before.Without(dp.LabelKey(101)).With(swap(100, 300), dp.LinkSysctl("mpls", "e1.7", "input", 1))
	fmt.Println(strings.Join(dp.Preview(before, after), "\n"))
	// Output:
	// sysctl -w net.mpls.conf.e1/7.input=1
	// ip -M route replace 100 as 300 via inet 10.0.1.2 dev e1
	// ip -M route del 101
}

func Example() {
	backend := memory.New(memory.Options{})
	r, err := dp.NewReconciler(backend, dp.Options{})
	if err != nil {
		panic(err)
	}
	defer r.Close()

	label := dp.Label{In: 16002, Hops: []dp.LabelHop{{Link: "eth1", Via: netip.MustParseAddr("192.0.2.2")}}}
	if err := r.Apply(dp.NewSet(dp.PlatformLabels(23999), label)); err != nil {
		panic(err)
	}
	fmt.Println(r.Status().Err(label.Key()))

	backend.AddLink("eth1")
	<-r.Wake()
	r.Repair()
	fmt.Print(backend.Dump())
	// Output:
	// interface eth1 does not exist
	// sysctl -w net.mpls.platform_labels=24000
	// ip -M route add 16002 via inet 192.0.2.2 dev eth1
}
