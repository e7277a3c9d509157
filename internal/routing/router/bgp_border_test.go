package router

import (
	"encoding/hex"
	"fmt"
	"regexp"
	"strings"
	"testing"

	wire "github.com/osrg/gobgp/v4/pkg/packet/bgp"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/codec"
)

// borderRouter has labels and SIDs for its network 10.1.0.0/24, and a VRF.
const borderRouter = `
<interfaces><interface><name>core</name>
  <ipv4><address><ip>10.0.0.1</ip><prefix-length>24</prefix-length></address></ipv4></interface></interfaces>
<routing>
  <srv6><default-locator>main</default-locator><locators><locator><name>main</name><enable>true</enable>
    <prefix><address>2001:db8:a:1::</address><length>64</length></prefix></locator></locators></srv6>
  <segment-routing><sr-mpls>
    <srgb><srgb><lower-bound>16000</lower-bound><upper-bound>16999</upper-bound></srgb></srgb>
    <srlb><srlb><lower-bound>15000</lower-bound><upper-bound>15999</upper-bound></srlb></srlb>
  </sr-mpls></segment-routing>
</routing>
<bgp xmlns:t="urn:ietf:params:xml:ns:yang:ietf-bgp-types"><global>
  <network><prefix>10.1.0.0/24</prefix></network>
  <afi-safis>
    <afi-safi><afi-safi-name>t:IPV4_UNICAST</afi-safi-name><enabled>true</enabled></afi-safi>
    <afi-safi><afi-safi-name>t:IPV4_LABELED_UNICAST</afi-safi-name><enabled>true</enabled></afi-safi>
  </afi-safis>
</global></bgp>`

const (
	mainTableSIDs = `<bgp xmlns:t="urn:ietf:params:xml:ns:yang:ietf-bgp-types"><global><afi-safis><afi-safi>
<afi-safi-name>t:IPV4_UNICAST</afi-safi-name><ipv4-unicast><segment-routing><srv6>
<sid-alloc-mode>per-vpn</sid-alloc-mode></srv6></segment-routing></ipv4-unicast></afi-safi></afi-safis></global></bgp>`

	asClient = `<peer-as>65000</peer-as>
<route-reflector><route-reflector-client>true</route-reflector-client></route-reflector>`
	asExternal = "<peer-as>65001</peer-as>"

	// The capabilities for IPv4, IPv6 and labelled IPv4.
	unicastFamilies = "010400010001 010400020001 010400010004"

	// Origin and AS path, as each kind of neighbour sends them.
	fromInternal = "400101 00 400200 400504 00000064 "
	fromExternal = "400101 00 400206 02010000fde9 "

	// farSID is that of serviceTLV without transposition, and ownLocator begins each of ours.
	farSID     = "20010db8000f00020000000000000000"
	ownLocator = "20010db8000a0001"
	// indexTLVs are the label index 7 and an SRGB.
	indexTLVs = "010007 00 0000 00000007 030008 0000 003e80 0003e8"
)

func srDomain(inside bool) string { return fmt.Sprintf("<sr-domain>%t</sr-domain>", inside) }

// Each route is to a /24 of 10.0.0.0/8 or a /48 of 2001:db8::/32, with its next hop on the core link.
func ipv4Route(subnet int) string {
	return attribute("800e", fmt.Sprintf("0001 01 04 0a000002 00 18 0a%02x00", subnet))
}

func ipv6Route(subnet int) string {
	return attribute("800e", fmt.Sprintf("0002 01 10 %s 00 30 20010db8%04x", farNextHop, subnet))
}

func labelledRoute(subnet int) string {
	return attribute("800e", fmt.Sprintf("0001 04 04 0a000002 00 30 000641 0a%02x00", subnet))
}

// A ribPeer is a rawPeer that keeps the routes that it is sent.
type ribPeer struct {
	*rawPeer

	// routes holds the attributes that can name SIDs, in hexadecimal, by family and prefix.
	routes map[string]string
	// seen is all of those that ever came.
	seen string
}

func newRIBPeer(tb testing.TB, host int) *ribPeer {
	return &ribPeer{rawPeer: newRawPeerAt(tb, fmt.Sprint("127.0.0.", host)), routes: map[string]string{}}
}

func (p *ribPeer) join(as int) {
	open := strings.ReplaceAll(internalOpen(unicastFamilies), "fde8", fmt.Sprintf("%04x", as))
	p.accept(strings.Replace(open, "c0000202", fmt.Sprintf("c00002%02x", 10+p.address().Addr().As4()[3]), 1))
}

func (p *ribPeer) send(attributes string) { p.update(p.bytes(attributes)) }

func (p *ribPeer) readUpdate() {
	p.tb.Helper()
	raw := p.read()
	if raw[0] != updateType {
		return
	}
	parsed, err := wire.ParseBGPMessage(message(updateType, raw[1:]))
	if err != nil {
		p.tb.Fatalf("parsing %x: %v", raw, err)
	}
	update, _ := parsed.Body.(*wire.BGPUpdate)
	family, reached, withdrawn, sids := wire.RF_IPv4_UC, update.NLRI, update.WithdrawnRoutes, ""
	for _, attribute := range update.PathAttributes {
		switch a := attribute.(type) {
		case *wire.PathAttributeMpReachNLRI:
			family, reached = wire.NewFamily(a.AFI, a.SAFI), a.Value
		case *wire.PathAttributeMpUnreachNLRI:
			family, withdrawn = wire.NewFamily(a.AFI, a.SAFI), a.Value
		case *wire.PathAttributePrefixSID, *wire.PathAttributeTunnelEncap:
			value, _ := a.Serialize()
			sids += hex.EncodeToString(value)
		}
	}
	p.seen += sids
	for _, n := range withdrawn {
		delete(p.routes, fmt.Sprint(family, " ", n.NLRI))
	}
	for _, n := range reached {
		p.routes[fmt.Sprint(family, " ", n.NLRI)] = sids
	}
}

const (
	noSID   = ""
	noRoute = "absent"
)

// gets reads until the route has the bytes among its SIDs, or is as noSID or noRoute say.
func (p *ribPeer) gets(route, want string) {
	p.tb.Helper()
	want = strings.ReplaceAll(want, " ", "")
	for {
		sids, present := p.routes[route]
		if !present {
			sids = noRoute
		}
		if sids == want || want != noSID && strings.Contains(sids, want) {
			return
		}
		p.readUpdate()
	}
}

func (p *ribPeer) neverGotASID() {
	p.tb.Helper()
	if p.seen != "" {
		p.tb.Errorf("neighbour %s was sent %s", p.address().Addr(), p.seen)
	}
}

func (e pe) lacks(pattern string) {
	e.tb.Helper()
	var text strings.Builder
	if err := codec.WriteXML(&text, e.State(nil), codec.WriteOptions{}); err != nil {
		e.tb.Fatal(err)
	}
	state := regexp.MustCompile(` xmlns\S*="[^"]*"|\n *`).ReplaceAllString(text.String(), "")
	if found := regexp.MustCompile(pattern).FindString(state); found != "" {
		e.tb.Errorf("the state has %s", found)
	}
}

// encapsulates waits until so many routes put SRv6 segments on their traffic.
func (e pe) encapsulates(want int) {
	e.tb.Helper()
	e.await(fmt.Sprint(want, " routes with segments"), func() bool {
		n := 0
		for entry := range e.Snapshot().Plan.Wanted().All() {
			if r, ok := entry.(dataplane.Route); ok && len(r.Hops) > 0 {
				if _, ok := r.Hops[0].Encap.(dataplane.Seg6); ok {
					n++
				}
			}
		}
		return n == want
	})
}

// startBorder returns a router with a reflector's client and one more neighbour.
func startBorder(t *testing.T, settings string, more ...string) (e pe, client, other *ribPeer) {
	client, other = newRIBPeer(t, 1), newRIBPeer(t, 2)
	pieces := []string{providerEdge, borderRouter, client.asNeighbor(asClient), other.asNeighbor(settings)}
	e = newMachine().start(t, realSpeaker(nil), append(pieces, more...)...)
	t.Cleanup(e.Close)
	client.join(65000)
	if strings.Contains(settings, asExternal) {
		other.join(65001)
	} else {
		other.join(65000)
	}
	return e, client, other
}

func TestExternalNeighborCannotNameASID(t *testing.T) {
	t.Parallel()
	e, client, external := startBorder(t, asExternal)
	external.send(fromExternal + ipv4Route(2))
	client.gets("ipv4-unicast 10.2.0.0/24", noSID)
	external.gets("ipv4-unicast 10.1.0.0/24", noSID)
	e.lacks("sr-domain|<stripped")

	// A next hop is no segment, whether it is another node's SID or ours.
	external.send(fromExternal + strings.Replace(ipv6Route(1), farNextHop, farSID, 1))
	external.send(fromExternal + strings.Replace(ipv6Route(2), farNextHop, ownLocator+"e000000000000000", 1))
	e.shows(`<next-hop>2001:db8:a:1:e000::</next-hop>.{0,100}<installed>false`)
	e.encapsulates(0)

	external.send(fromExternal + ipv4Route(3) + serviceTLV("05", "0000"))
	external.send(fromExternal + ipv6Route(3) + serviceTLV("05", "0000"))
	external.send(fromExternal + ipv4Route(4) + attribute("c017", "0002 0006 0104 00000007"))
	external.send(fromExternal + ipv4Route(5) + serviceTLV("05", "1040")) // unicast has no label to transpose into
	for _, route := range []string{
		"ipv4-unicast 10.3.0.0/24", "ipv6-unicast 2001:db8:3::/48",
		"ipv4-unicast 10.4.0.0/24", "ipv4-unicast 10.5.0.0/24",
	} {
		client.gets(route, noSID)
	}
	client.neverGotASID()
	e.encapsulates(0)
	e.shows(`<stripped><received><routes>4</routes><reason>[^<]*sr-domain to true</reason></received></stripped>`)
	e.shows(`<prefix>10.3.0.0/24<[^r]*.{0,200}<installed>true</installed><reason>its SIDs were removed`)
	e.lacks("received-sid")

	e.commit(external.asNeighbor(srDomain(true)))
	client.gets("ipv4-unicast 10.3.0.0/24", farSID)
	client.gets("ipv6-unicast 2001:db8:3::/48", farSID)
	client.gets("ipv4-unicast 10.4.0.0/24", "00000007")
	client.gets("ipv4-unicast 10.5.0.0/24", noRoute)
	e.encapsulates(2)
	e.lacks("sr-domain|<stripped")

	e.commit(external.asNeighbor(srDomain(false)))
	client.gets("ipv4-unicast 10.3.0.0/24", noSID)
	e.encapsulates(0)
}

func TestSIDsStayWithinTheDomain(t *testing.T) {
	t.Parallel()
	e, client, external := startBorder(t, asExternal, mainTableSIDs)
	const ours = "ipv4-unicast 10.1.0.0/24"
	const passed, unreachable = "ipv6-unicast 2001:db8:3::/48", "ipv6-unicast 2001:db8:4::/48"
	client.send(fromInternal + ipv6Route(4) + strings.Replace(serviceTLV("05", "0000"), "0db8000f", "0db800ff", 1))
	client.send(fromInternal + ipv6Route(3) + serviceTLV("05", "0000"))
	client.gets(ours, ownLocator)
	external.gets(ours, noSID)
	external.gets(passed, noSID)
	external.gets(unreachable, noRoute) // its traffic would come here, and have no way on
	external.neverGotASID()
	e.shows(`<stripped><sent><routes>3</routes><reason>[^<]*1 cannot work without them, and are not sent[^<]*sr-domain`)

	// Each change of sides leaves the neighbour with every route, over the same session.
	for round := range 3 {
		for _, inside := range []bool{true, false} {
			e.commit(external.asNeighbor(srDomain(inside)))
			wantOurs, wantPassed, wantUnreachable := noSID, noSID, noRoute
			if inside {
				wantOurs, wantPassed, wantUnreachable = ownLocator, farSID, "0db800ff"
			}
			external.gets(unreachable, wantUnreachable)
			external.gets(ours, wantOurs)
			// A route that comes and goes shows that nothing else is on its way.
			client.send(fromInternal + ipv4Route(100+round))
			external.gets(fmt.Sprintf("ipv4-unicast 10.%d.0.0/24", 100+round), noSID)
			client.send(attribute("800f", fmt.Sprintf("0001 01 18 0a%02x00", 100+round)))
			external.gets(fmt.Sprintf("ipv4-unicast 10.%d.0.0/24", 100+round), noRoute)
			external.gets(ours, wantOurs)
			external.gets(passed, wantPassed)
		}
	}

	// The neighbour outside does not wait for a SID that it would not get.
	e.commit(`<routing><srv6><enable>false</enable></srv6></routing>`)
	client.gets(ours, noRoute)
	external.gets(passed, noRoute)
	external.gets(ours, noSID)
}

func TestLabelIndexStopsAtAnExplicitBorder(t *testing.T) {
	t.Parallel()
	e, client, external := startBorder(t, asExternal)
	const theirs, ours = "ipv4-labelled-unicast 10.2.0.0/24", "ipv4-labelled-unicast 10.3.0.0/24"
	external.send(fromExternal + labelledRoute(2) + attribute("c028", indexTLVs))
	client.send(fromInternal + labelledRoute(3) + attribute("c028", "010007 00 0000 00000008"))
	client.gets(theirs, indexTLVs)
	external.gets(ours, "00000008")
	e.shows(`<target>10.2.0.0/24</target><sid>7<`)
	e.lacks("sr-domain")

	e.commit(`<bgp><peer-groups><peer-group><peer-group-name>transit</peer-group-name>` + srDomain(false) +
		`</peer-group></peer-groups></bgp>`)
	e.commit(external.asNeighbor("<peer-group>transit</peer-group>"))
	client.gets(theirs, noSID)
	external.gets(ours, noSID)
	e.shows(`<received><routes>1</routes><reason>[^<]*sr-domain[^<]*</reason></received><sent><routes>1<`)
	e.lacks(`<target>10.2.0.0/24<|<label-index>7<`)
	if e.Snapshot().Plan.Wanted().Get(dataplane.LabelKey(16007)) != nil {
		t.Error("the neighbour's index still chooses our label")
	}

	e.commit(external.asNeighbor(srDomain(true))) // which wins over its group
	client.gets(theirs, indexTLVs)
}

func TestRoutesThatNeedTheirSIDsDoNotCross(t *testing.T) {
	t.Parallel()
	e, client, outside := startBorder(t, asClient+srDomain(false))
	const vpn = "l3vpn-ipv4-unicast 65000:2:10.0.0."
	labelOnly := func(host int) string { return strings.TrimSuffix(vpnRoute(host, "1040"), serviceTLV("05", "1040")) }
	policy := fromInternal + attribute("c008", "ffffff02") +
		attribute("800e", "0001 49 04 c0000202 00 60 00000001 00000007 c0000209") +
		attribute("c017", "000f 0014 0c06 0000 000000c8 80 0009 00 0106 0000 03e82000")

	outside.send(vpnRoute(1, "1040"))
	outside.send(usualAttributes + serviceTLV("06", "1040") + macRoute())
	outside.send(policy)
	outside.send(labelOnly(2))
	client.gets(vpn+"2/32", noSID)
	client.gets(vpn+"1/32", noRoute)
	client.neverGotASID()
	e.shows(`<prefix>10.0.0.1/32<.{0,200}<installed>false</installed><reason>[^<]*means nothing[^<]*sr-domain`)
	e.shows(`<usable>false</usable><registered>false</registered><reason>[^<]*sr-domain`)
	e.shows(`<received><routes>3</routes><reason>[^<]*3 cannot work without them, and are not used`)
	e.lacks(`received-sid|<prefix>10.0.0.1/32<.{0,100}<label>`)
	e.encapsulates(0)

	client.send(vpnRoute(3, "1040"))
	client.send(usualAttributes + serviceTLV("06", "1040") +
		strings.Replace(macRoute(), "fde800000002", "fde800000003", 1))
	client.send(labelOnly(4))
	outside.gets(vpn+"4/32", noSID)
	outside.gets(vpn+"3/32", noRoute)
	outside.neverGotASID()
	e.shows(`<sent><routes>2</routes><reason>[^<]*2 cannot work without them, and are not sent`)

	e.commit(outside.asNeighbor(srDomain(true)))
	client.gets(vpn+"1/32", farSID)
	outside.gets(vpn+"3/32", farSID)
	e.shows(`<usable>true<`)
	e.encapsulates(2)
}

func TestCustomerGetsAndGivesSIDsOnlyWithinTheDomain(t *testing.T) {
	t.Parallel()
	customer := newRIBPeer(t, 3)
	site := func(settings string) string {
		return fmt.Sprintf(`<routing><vrfs><vrf><name>red</name><bgp><redistribute>connected</redistribute>
<neighbor><address>127.0.0.3</address><port>%d</port>%s</neighbor></bgp></vrf></vrfs></routing>`,
			customer.address().Port(), settings)
	}
	const port = `<interfaces xmlns:t="urn:ietf:params:xml:ns:yang:iana-if-type"><interface><name>ce</name>
<type>t:ethernetCsmacd</type><vrf>red</vrf>
<ipv4><address><ip>10.0.0.1</ip><prefix-length>24</prefix-length></address></ipv4></interface></interfaces>`
	const local, remote = "ipv4-unicast 10.0.0.0/24", "ipv4-unicast 10.0.0.9/32"
	e, client, _ := startBorder(t, asExternal, site(asExternal), port)
	customer.join(65001)
	client.send(vpnRoute(9, "1040"))
	customer.gets(local, noSID)
	customer.gets(remote, noSID)
	customer.neverGotASID()
	e.lacks("sr-domain")

	customer.send(fromExternal + ipv4Route(2) + serviceTLV("05", "0000"))
	e.shows(`<prefixes-received>1</prefixes-received><stripped><received><routes>1</routes><reason>[^<]*sr-domain`)
	e.encapsulates(1)

	e.commit(site(srDomain(true)))
	customer.gets(local, ownLocator)
	customer.gets(remote, "20010db8000f00020abc")
	e.encapsulates(2)
	e.lacks("sr-domain")
}
