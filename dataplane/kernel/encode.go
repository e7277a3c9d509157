package kernel

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
)

// Numbers from the kernel's headers that x/sys/unix lacks.
const (
	rtaTTLPropagate = 26
	rtaNexthopID    = 30

	mplsTunnelDst = 1
	mplsTunnelTTL = 2
	seg6TunnelSRH = 1

	localAction   = 1
	localSRH      = 2
	localTable    = 3
	localNH4      = 4
	localNH6      = 5
	localOIF      = 7
	localVRFTable = 9
	localCounters = 10
	localFlavors  = 11

	counterPackets = 2
	counterBytes   = 3
	counterErrors  = 4

	flavorOperation = 1
	flavorBlockBits = 2
	flavorNodeBits  = 3
	flavorPSP       = 1 << 1
	flavorNextCSID  = 1 << 4

	srhHeaderSize = 8
	srhType       = 4
	labelBits     = 20

	// maxRouteSize keeps a route small enough for the kernel to list it again.
	maxRouteSize = 30000
)

// routeTypes gives the kernel's number for each dataplane.RouteType.
func routeTypes() []uint8 {
	return []uint8{
		unix.RTN_UNICAST, unix.RTN_LOCAL, unix.RTN_BLACKHOLE, unix.RTN_UNREACHABLE, unix.RTN_PROHIBIT, unix.RTN_THROW,
	}
}

// seg6Modes gives the kernel's number for each dataplane.Seg6Mode.
func seg6Modes() []uint32 { return []uint32{1, 3, 0, 2, 4} }

// A routeHeader is struct rtmsg, which struct fib_rule_hdr resembles.
type routeHeader struct {
	family, dstLen, srcLen, tos, table, protocol, scope, typ uint8
	flags                                                    uint32
}

func (b *builder) beginRoute(typ, flags uint16, h routeHeader) {
	b.begin(typ, flags, []byte{h.family, h.dstLen, h.srcLen, h.tos, h.table, h.protocol, h.scope, h.typ})
	b.buf = binary.NativeEndian.AppendUint32(b.buf, h.flags)
}

// A routeEncoder appends requests for valid labels and routes.
type routeEncoder struct {
	builder
	protocol uint8
	index    func(link string) (uint32, bool)
	missing  string // a link of the current message that has no index
}

// put appends the request that writes an entry.
func (e *routeEncoder) put(entry dataplane.Entry, flags uint16) error {
	e.missing = ""
	switch entry := entry.(type) {
	case dataplane.Label:
		e.label(entry, flags)
	case dataplane.Route:
		e.route(entry, flags)
	default:
		return fmt.Errorf("%s cannot be written", entry.Key())
	}
	if e.missing != "" {
		e.cancel()
		return absent(e.missing)
	}
	if size := len(e.buf) - e.start; size > maxRouteSize {
		e.cancel()
		return fmt.Errorf("its next hops take %d bytes, and the kernel lists at most %d: use fewer paths or segments",
			size, maxRouteSize)
	}
	e.end()
	return nil
}

// remove appends the request that deletes a key.
func (e *routeEncoder) remove(key dataplane.Key) {
	if label, ok := key.Label(); ok {
		e.labelHead(unix.RTM_DELROUTE, 0, label)
	} else {
		e.routeHead(unix.RTM_DELROUTE, 0, key, routeHeader{scope: unix.RT_SCOPE_NOWHERE})
	}
	e.end()
}

func (e *routeEncoder) link(name string) uint32 {
	if name == "" {
		return 0
	}
	index, ok := e.index(name)
	if !ok {
		e.missing = name
	}
	return index
}

func (e *routeEncoder) labelHead(typ, flags uint16, label uint32) {
	e.beginRoute(typ, flags, routeHeader{
		family: unix.AF_MPLS, dstLen: labelBits, table: unix.RT_TABLE_MAIN, protocol: e.protocol, typ: unix.RTN_UNICAST,
	})
	e.labels(unix.RTA_DST, label)
}

func (e *routeEncoder) label(l dataplane.Label, flags uint16) {
	e.labelHead(unix.RTM_NEWROUTE, flags, l.In)
	hops := l.Unweighted()
	if len(hops) == 1 {
		e.labelHop(hops[0])
		if hops[0].Link != "" {
			e.u32(unix.RTA_OIF, e.link(hops[0].Link))
		}
		return
	}
	multipath := e.open(unix.RTA_MULTIPATH)
	for _, h := range hops {
		hop := e.openHop(h.Link, 0, 1)
		e.labelHop(h)
		e.close(hop)
	}
	e.close(multipath)
}

func (e *routeEncoder) labelHop(h dataplane.LabelHop) {
	if len(h.Out) > 0 {
		e.labels(unix.RTA_NEWDST, h.Out...)
	}
	if h.Via.IsValid() {
		e.via(h.Via)
	}
}

// openHop starts a struct rtnexthop, whose length comes first like an attribute's.
func (e *routeEncoder) openHop(link string, flags uint8, weight uint32) (mark int) {
	mark = len(e.buf)
	e.buf = binary.NativeEndian.AppendUint32(append(e.buf, 0, 0, flags, uint8(weight-1)), e.link(link))
	return mark
}

func (b *builder) labels(typ uint16, labels ...uint32) {
	const bottomOfStack = 1 << 8
	mark := b.open(typ)
	for i, label := range labels {
		entry := label << (32 - labelBits)
		if i == len(labels)-1 {
			entry |= bottomOfStack
		}
		b.buf = binary.BigEndian.AppendUint32(b.buf, entry)
	}
	b.close(mark)
}

func (b *builder) via(a netip.Addr) {
	mark := b.open(unix.RTA_VIA)
	b.buf, _ = a.AppendBinary(binary.NativeEndian.AppendUint16(b.buf, uint16(family(a.Is6())))) // cannot fail
	b.close(mark)
}

func (e *routeEncoder) routeHead(typ, flags uint16, key dataplane.Key, h routeHeader) {
	table, dst, metric, _ := key.Route()
	h.family, h.dstLen, h.protocol = family(dst.Addr().Is6()), uint8(dst.Bits()), e.protocol
	e.beginRoute(typ, flags, h)
	e.addr(unix.RTA_DST, dst.Addr())
	e.u32(unix.RTA_TABLE, table)
	e.u32(unix.RTA_PRIORITY, metric)
}

func (e *routeEncoder) route(r dataplane.Route, flags uint16) {
	h := routeHeader{typ: routeTypes()[r.Type]}
	single := len(r.Hops) == 1
	if r.Type == dataplane.Local {
		h.scope = unix.RT_SCOPE_HOST
	} else if single && !r.Hops[0].Via.IsValid() {
		h.scope = unix.RT_SCOPE_LINK
	}
	if single {
		h.flags = uint32(hopFlags(r.Hops[0]))
	}
	e.routeHead(unix.RTM_NEWROUTE, flags, r.Key(), h)
	if r.HopLimit != 0 {
		metrics := e.open(unix.RTA_METRICS)
		e.u32(unix.RTAX_HOPLIMIT, uint32(r.HopLimit))
		e.close(metrics)
	}
	if single {
		e.hop(r, r.Hops[0])
		if link := r.Hops[0].Link; link != "" {
			e.u32(unix.RTA_OIF, e.link(link))
		}
	} else if len(r.Hops) > 1 {
		multipath := e.open(unix.RTA_MULTIPATH)
		for i, weight := range r.Weights() {
			hop := e.openHop(r.Hops[i].Link, hopFlags(r.Hops[i]), weight)
			e.hop(r, r.Hops[i])
			e.close(hop)
		}
		e.close(multipath)
	}
}

func hopFlags(h dataplane.Hop) uint8 {
	if h.Onlink {
		return unix.RTNH_F_ONLINK
	}
	return 0
}

func (e *routeEncoder) hop(r dataplane.Route, h dataplane.Hop) {
	if h.Via.Is6() && r.Dst.Addr().Is4() {
		e.via(h.Via)
	} else if h.Via.IsValid() {
		e.addr(unix.RTA_GATEWAY, h.Via)
	}
	if h.Encap == nil {
		return
	}
	var typ uint16
	nest := e.nest(unix.RTA_ENCAP)
	switch encap := h.Encap.(type) {
	case dataplane.MPLS:
		typ = unix.LWTUNNEL_ENCAP_MPLS
		e.labels(mplsTunnelDst, encap.Labels...)
	case dataplane.Seg6:
		typ = unix.LWTUNNEL_ENCAP_SEG6
		mark := e.open(seg6TunnelSRH)
		e.buf = binary.NativeEndian.AppendUint32(e.buf, seg6Modes()[encap.Mode])
		e.srh(encap.Segments, encap.Mode == dataplane.ModeInline)
		e.close(mark)
	case dataplane.Seg6Local:
		typ = unix.LWTUNNEL_ENCAP_SEG6_LOCAL
		e.seg6Local(encap)
	}
	e.close(nest)
	e.u16(unix.RTA_ENCAP_TYPE, typ)
}

// srh appends a segment routing header, which lists the last segment first. One
// that is inserted starts with a spare slot for the packet's own destination.
func (b *builder) srh(segments []netip.Addr, inserted bool) {
	n := len(segments)
	if inserted {
		n++
	}
	b.buf = append(b.buf, 0, uint8(2*n), srhType, uint8(n-1), uint8(n-1), 0, 0, 0)
	if inserted {
		b.buf = append(b.buf, make([]byte, 16)...)
	}
	for _, s := range slices.Backward(segments) {
		b.buf, _ = s.AppendBinary(b.buf) // cannot fail
	}
}

func (e *routeEncoder) seg6Local(s dataplane.Seg6Local) {
	e.u32(localAction, uint32(s.Action))
	switch {
	case s.NextHop.Is4():
		e.addr(localNH4, s.NextHop)
	case s.NextHop.Is6():
		e.addr(localNH6, s.NextHop)
	case s.Table != 0:
		e.u32(localTable, s.Table)
	case s.VRFTable != 0:
		e.u32(localVRFTable, s.VRFTable)
	case s.OutLink != "":
		e.u32(localOIF, e.link(s.OutLink))
	case len(s.Segments) > 0:
		mark := e.open(localSRH)
		e.srh(s.Segments, s.Action == dataplane.EndB6)
		e.close(mark)
	}
	if s.Count {
		var zero [8]byte
		nest := e.nest(localCounters)
		for counter := uint16(counterPackets); counter <= counterErrors; counter++ {
			e.bytes(counter, zero[:]...)
		}
		e.close(nest)
	}
	if s.Flavors != 0 {
		nest := e.nest(localFlavors)
		if s.Flavors == dataplane.PSP {
			e.u32(flavorOperation, flavorPSP)
		} else {
			block, node := s.CSIDLengths()
			e.u32(flavorOperation, flavorNextCSID)
			e.bytes(flavorBlockBits, block)
			e.bytes(flavorNodeBits, node)
		}
		e.close(nest)
	}
}
