package kernel

import (
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

// Numbers from the kernel's headers that neither nl nor x/sys/unix has.
const (
	rtaTTLPropagate = 26
	rtaNexthopID    = 30
	mplsTunnelTTL   = 2
	lockedMTU       = 1 << unix.RTAX_MTU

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
func seg6Modes() []uint32 {
	const l2Encap, encapRed, l2EncapRed = 2, 3, 4
	return []uint32{nl.SEG6_IPTUN_MODE_ENCAP, encapRed, nl.SEG6_IPTUN_MODE_INLINE, l2Encap, l2EncapRed}
}

// A routeEncoder appends requests for valid labels and routes.
type routeEncoder struct {
	nlsock.Batch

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
		e.Cancel()
		return absent(e.missing)
	}
	if size := e.Size(); size > maxRouteSize {
		e.Cancel()
		return fmt.Errorf("its next hops take %d bytes, and the kernel lists at most %d: use fewer paths or segments",
			size, maxRouteSize)
	}
	e.End()
	return nil
}

// remove appends the request that deletes a key.
func (e *routeEncoder) remove(key dataplane.Key) {
	if label, ok := key.Label(); ok {
		e.labelHead(unix.RTM_DELROUTE, 0, label)
	} else {
		e.routeHead(unix.RTM_DELROUTE, 0, key, unix.RtMsg{Scope: unix.RT_SCOPE_NOWHERE})
	}
	e.End()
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
	h := nl.NewRtMsg()
	h.Family, h.Dst_len, h.Protocol = nl.FAMILY_MPLS, labelBits, e.protocol
	e.Begin(typ, flags, h.Serialize())
	e.Attr(unix.RTA_DST, labelStack(label)...)
}

func (e *routeEncoder) label(l dataplane.Label, flags uint16) {
	e.labelHead(unix.RTM_NEWROUTE, flags, l.In)
	hops := l.Unweighted()
	if len(hops) == 1 {
		e.labelHop(hops[0])
		if hops[0].Link != "" {
			e.U32(unix.RTA_OIF, e.link(hops[0].Link))
		}
		return
	}
	multipath := e.Open(unix.RTA_MULTIPATH)
	for _, h := range hops {
		hop := e.openHop(h.Link, 0, 1)
		e.labelHop(h)
		e.Close(hop)
	}
	e.Close(multipath)
}

func (e *routeEncoder) labelHop(h dataplane.LabelHop) {
	if len(h.Out) > 0 {
		e.Attr(unix.RTA_NEWDST, labelStack(h.Out...)...)
	}
	if h.Via.IsValid() {
		e.via(h.Via)
	}
}

func (e *routeEncoder) openHop(link string, flags uint8, weight uint32) (mark int) {
	return e.OpenHop(unix.RtNexthop{Flags: flags, Hops: uint8(weight - 1), Ifindex: int32(e.link(link))})
}

func labelStack(labels ...uint32) []byte {
	stack := make([]int, 0, dataplane.MaxLabelStack)
	for _, label := range labels {
		stack = append(stack, int(label))
	}
	return nl.EncodeMPLSStack(stack...)
}

// via appends a struct rtvia, a gateway with its family.
func (e *routeEncoder) via(a netip.Addr) {
	via := binary.NativeEndian.AppendUint16(make([]byte, 0, 2+net.IPv6len), uint16(family(a.Is6())))
	via, _ = a.AppendBinary(via) // cannot fail
	e.Attr(unix.RTA_VIA, via...)
}

func (e *routeEncoder) routeHead(typ, flags uint16, key dataplane.Key, h unix.RtMsg) {
	table, dst, metric, _ := key.Route()
	h.Family, h.Dst_len, h.Protocol = family(dst.Addr().Is6()), uint8(dst.Bits()), e.protocol
	e.Begin(typ, flags, (&nl.RtMsg{RtMsg: h}).Serialize())
	e.Addr(unix.RTA_DST, dst.Addr())
	e.U32(unix.RTA_TABLE, table)
	e.U32(unix.RTA_PRIORITY, metric)
}

func (e *routeEncoder) route(r dataplane.Route, flags uint16) {
	h := unix.RtMsg{Type: routeTypes()[r.Type]}
	single := len(r.Hops) == 1
	if r.Type == dataplane.Local {
		h.Scope = unix.RT_SCOPE_HOST
	} else if single && !r.Hops[0].Via.IsValid() {
		h.Scope = unix.RT_SCOPE_LINK
	}
	if single {
		h.Flags = uint32(hopFlags(r.Hops[0]))
	}
	e.routeHead(unix.RTM_NEWROUTE, flags, r.Key(), h)
	e.metrics(r)
	if single {
		e.hop(r, r.Hops[0])
		if link := r.Hops[0].Link; link != "" {
			e.U32(unix.RTA_OIF, e.link(link))
		}
	} else if len(r.Hops) > 1 {
		multipath := e.Open(unix.RTA_MULTIPATH)
		for i, weight := range r.Weights() {
			hop := e.openHop(r.Hops[i].Link, hopFlags(r.Hops[i]), weight)
			e.hop(r, r.Hops[i])
			e.Close(hop)
		}
		e.Close(multipath)
	}
}

func (e *routeEncoder) metrics(r dataplane.Route) {
	if r.HopLimit == 0 && r.MTU == 0 {
		return
	}
	metrics := e.Open(unix.RTA_METRICS)
	if r.HopLimit != 0 {
		e.U32(unix.RTAX_HOPLIMIT, uint32(r.HopLimit))
	}
	if r.MTU != 0 {
		e.U32(unix.RTAX_LOCK, lockedMTU)
		e.U32(unix.RTAX_MTU, r.MTU)
	}
	e.Close(metrics)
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
		e.Addr(unix.RTA_GATEWAY, h.Via)
	}
	if h.Encap == nil {
		return
	}
	var typ uint16
	nest := e.Open(unix.RTA_ENCAP | unix.NLA_F_NESTED)
	switch encap := h.Encap.(type) {
	case dataplane.MPLS:
		typ = unix.LWTUNNEL_ENCAP_MPLS
		e.Attr(nl.MPLS_IPTUNNEL_DST, labelStack(encap.Labels...)...)
	case dataplane.Seg6:
		typ = unix.LWTUNNEL_ENCAP_SEG6
		mode, header := nl.Uint32Attr(seg6Modes()[encap.Mode]), srh(encap.Segments, encap.Mode == dataplane.ModeInline)
		e.Attr(nl.SEG6_IPTUNNEL_SRH, append(mode, header...)...)
	case dataplane.Seg6Local:
		typ = unix.LWTUNNEL_ENCAP_SEG6_LOCAL
		e.seg6Local(encap)
	}
	e.Close(nest)
	e.Attr(unix.RTA_ENCAP_TYPE, nl.Uint16Attr(typ)...)
}

// srh returns a segment routing header, which lists the last segment first. One
// that is inserted starts with a spare slot for the packet's own destination.
func srh(segments []netip.Addr, inserted bool) []byte {
	listed := make([]net.IP, 0, len(segments)+1)
	if inserted {
		listed = append(listed, net.IPv6zero)
	}
	for _, s := range slices.Backward(segments) {
		listed = append(listed, s.AsSlice())
	}
	header, _ := nl.EncodeSEG6Srh(listed) // a valid entry has a segment
	return header
}

func (e *routeEncoder) seg6Local(s dataplane.Seg6Local) {
	e.U32(nl.SEG6_LOCAL_ACTION, uint32(s.Action))
	switch {
	case s.NextHop.Is4():
		e.Addr(nl.SEG6_LOCAL_NH4, s.NextHop)
	case s.NextHop.Is6():
		e.Addr(nl.SEG6_LOCAL_NH6, s.NextHop)
	case s.Table != 0:
		e.U32(nl.SEG6_LOCAL_TABLE, s.Table)
	case s.VRFTable != 0:
		e.U32(nl.SEG6_LOCAL_VRFTABLE, s.VRFTable)
	case s.OutLink != "":
		e.U32(nl.SEG6_LOCAL_OIF, e.link(s.OutLink))
	case len(s.Segments) > 0:
		e.Attr(nl.SEG6_LOCAL_SRH, srh(s.Segments, s.Action == dataplane.EndB6)...)
	}
	if s.Count {
		var zero [8]byte
		nest := e.Open(localCounters | unix.NLA_F_NESTED)
		for counter := uint16(counterPackets); counter <= counterErrors; counter++ {
			e.Attr(counter, zero[:]...)
		}
		e.Close(nest)
	}
	if s.Flavors != 0 {
		nest := e.Open(localFlavors | unix.NLA_F_NESTED)
		if s.Flavors == dataplane.PSP {
			e.U32(flavorOperation, flavorPSP)
		} else {
			block, node := s.CSIDLengths()
			e.U32(flavorOperation, flavorNextCSID)
			e.Attr(flavorBlockBits, block)
			e.Attr(flavorNodeBits, node)
		}
		e.Close(nest)
	}
}
