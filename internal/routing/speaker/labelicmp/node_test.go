package labelicmp

import (
	"fmt"
	"net/netip"
	"strings"
	"sync"
	"testing"

	"github.com/srconfd/srconfd/dataplane/memory"
	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/internal/routing/feature/srmpls"
	"github.com/srconfd/srconfd/internal/routing/router"
	"github.com/srconfd/srconfd/internal/test/lab"
	"github.com/srconfd/srconfd/yang"
	"github.com/srconfd/srconfd/yang/schema"
)

var loadSchema = sync.OnceValues(func() (*schema.Schema, error) { return yang.Load(yang.Options{}) })

// A node is a router on the memory dataplane, with a speaker that only keeps the latest plan.
type node struct {
	tb      testing.TB
	schema  *schema.Schema
	session *datastore.Session

	mu     sync.Mutex
	wanted srmpls.Wanted
}

func (n *node) Converge(wanted srmpls.Wanted) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.wanted = wanted
}

func (*node) Status() srmpls.Status { return srmpls.Status{} }
func (*node) Close()                {}

// newNode has the label ports e0 and e1, the port e2, and a port of VRF red, all of 1500 bytes.
func newNode(tb testing.TB) *node {
	n := &node{tb: tb}
	var err error
	n.schema, err = loadSchema()
	check(tb, err)
	r, err := router.New(n.schema, memory.New(memory.Options{}), router.Options{Drivers: router.Drivers{LabelICMP: n}})
	check(tb, err)
	stores, err := datastore.Open(tb.TempDir(), n.schema, datastore.Options{Hook: r})
	check(tb, err)
	n.session = stores.NewSession(datastore.Author{User: "test", Session: 1})
	tb.Cleanup(func() {
		n.session.Close()
		r.Close()
		check(tb, stores.Close())
	})
	n.commit(`<interfaces>` + port("e0", "", "10.0.0.1") + port("e1", "", "10.0.1.1") + port("e2", "", "10.0.2.1") +
		port("ce", "<vrf>red</vrf>", "10.0.3.1") + `</interfaces>
		<routing><vrfs><vrf><name>red</name><table>10</table></vrf></vrfs><mpls><interfaces>
		<interface><name>e0</name><mpls-enabled>true</mpls-enabled></interface>
		<interface><name>e1</name><mpls-enabled>true</mpls-enabled></interface>
		</interfaces></mpls></routing>`)
	return n
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func port(name, vrf, address string) string {
	return fmt.Sprintf(`<interface><name>%s</name><type>ethernetCsmacd</type>%s<ipv4><mtu>1500</mtu>
		<address><ip>%s</ip><prefix-length>24</prefix-length></address></ipv4></interface>`, name, vrf, address)
}

func (n *node) commit(xml string) srmpls.Wanted {
	n.tb.Helper()
	doc, err := codec.Parse([]byte(xml), n.schema)
	check(n.tb, err)
	check(n.tb, n.session.Edit(datastore.Running, doc.Edit, datastore.EditOptions{}))
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.wanted
}

func (n *node) setMTU(link string, mtu int) srmpls.Wanted {
	return n.commit(fmt.Sprintf(
		`<interfaces><interface><name>%s</name><ipv4><mtu>%d</mtu></ipv4></interface></interfaces>`, link, mtu))
}

func (n *node) addLabels(labels ...string) srmpls.Wanted {
	return n.commit(`<routing><segment-routing><sr-mpls><static-labels>` + strings.Join(labels, "") +
		`</static-labels></sr-mpls></segment-routing></routing>`)
}

func label(in int, content ...string) string {
	return fmt.Sprintf(`<static-label><label>%d</label>%s</static-label>`, in, strings.Join(content, ""))
}

// via is a path to the neighbour on the subnet 10.0.N.0/24.
func via(subnet int, out ...int) string {
	var segments strings.Builder
	for i, sid := range out {
		fmt.Fprintf(&segments, `<segment><index>%d</index><sid>%d</sid></segment>`, i, sid)
	}
	return fmt.Sprintf(`<path><index>%d</index><next-hop>10.0.%[1]d.2</next-hop>%s</path>`, subnet, &segments)
}

// frameOf takes a packet in the notation of [lab.Packet].
func frameOf(tb testing.TB, text string) frame {
	tb.Helper()
	p, err := lab.ParsePacket(text)
	check(tb, err)
	data, err := p.Encode(make([]byte, 6), make([]byte, 6))
	check(tb, err)
	return frame{data: data[ethernetHeaderSize:], size: len(data) - ethernetHeaderSize}
}

// anySource returns an address of a packet's family.
func anySource(p packet) netip.Addr {
	if p.source.Is6() {
		return netip.MustParseAddr("2001:db8::1")
	}
	return netip.MustParseAddr("192.0.2.1")
}
