package kernel

import (
	"net/netip"
	"slices"
	"time"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

// A rawRoute is a route or label of which only the key and the owner have been
// decoded, since most readers want few of the routes that they see.
type rawRoute struct {
	unix.RtMsg

	key   dataplane.Key
	attrs nlsock.Value
}

func parseRouteHeader(body nlsock.Value) (unix.RtMsg, nlsock.Value, bool) {
	if len(body) < unix.SizeofRtMsg {
		return unix.RtMsg{}, nil, false
	}
	return nl.DeserializeRtMsg(body).RtMsg, body[unix.SizeofRtMsg:], true
}

// parseRoute reads an RTM_NEWROUTE or RTM_DELROUTE. It turns down what cannot
// meet one of our keys: cached, multicast, source-specific and TOS routes.
func parseRoute(body nlsock.Value) (rawRoute, bool) {
	h, attrs, ok := parseRouteHeader(body)
	plain := h.Src_len == 0 && h.Tos == 0 && h.Flags&unix.RTM_F_CLONED == 0
	if !ok || !plain || !slices.Contains(routeTypes(), h.Type) {
		return rawRoute{}, false
	}
	var dst nlsock.Value
	table, metric := uint32(h.Table), uint32(0)
	for typ, v := range attrs.Attrs {
		switch typ {
		case unix.RTA_DST:
			dst = v
		case unix.RTA_TABLE:
			table = v.U32()
		case unix.RTA_PRIORITY:
			metric = v.U32()
		}
	}
	r := rawRoute{RtMsg: h, attrs: attrs}
	addr := dst.Addr()
	switch {
	case h.Family == unix.AF_MPLS && len(dst) == 4:
		r.key = dataplane.LabelKey(uint32(dst.BigEndian() >> nl.MPLS_LS_LABEL_SHIFT))
		return r, true
	case h.Family == unix.AF_INET && dst == nil:
		addr = netip.IPv4Unspecified()
	case h.Family == unix.AF_INET6 && dst == nil:
		addr = netip.IPv6Unspecified()
	}
	prefix := netip.PrefixFrom(addr, int(h.Dst_len))
	if !prefix.IsValid() || h.Family != family(addr.Is6()) {
		return rawRoute{}, false
	}
	r.key = dataplane.RouteKey(table, prefix, metric)
	return r, true
}

// isLinkLocal reports whether the kernel made the route for an IPv6 link-local
// address. Every link has one at the same key, so it says nothing of any.
func (r rawRoute) isLinkLocal() bool {
	return r.Family == unix.AF_INET6 && r.Protocol == unix.RTPROT_KERNEL &&
		r.attrs.Find(unix.RTA_DST).Addr().IsLinkLocalUnicast()
}

// clockTick is the unit of a route's lifetime.
const clockTick = 10 * time.Millisecond

// lifetime returns how long an IPv6 route has left. It is negative if the route has expired, and 0 if it never will.
func (r rawRoute) lifetime() time.Duration {
	const expiresOffset = 8 // in struct rta_cacheinfo
	return time.Duration(int32(r.attrs.Find(unix.RTA_CACHEINFO).Skip(expiresOffset).U32())) * clockTick
}

// A decoded route is a Label or a Route, and what its hops have counted.
type decoded struct {
	entry    dataplane.Entry
	counters dataplane.Counters
	counts   bool
	// lossy is set if the route has something that the entry does not say.
	lossy bool

	name func(index uint32) string
}

// asOurs returns the entry if it tells the whole truth.
func asOurs(d decoded) dataplane.Entry {
	if d.lossy {
		return dataplane.Opaque{At: d.entry.Key(), Description: "has attributes that we do not write"}
	}
	return d.entry
}

func (r rawRoute) decode(name func(index uint32) string) decoded {
	d := decoded{name: name}
	if label, ok := r.key.Label(); ok {
		l := dataplane.Label{In: label}
		for h := range r.hops {
			l.Hops = append(l.Hops, dataplane.LabelHop{
				Link: name(h.index), Via: parseVia(h.attrs), Out: parseLabels(h.attrs.Find(unix.RTA_NEWDST)),
			})
		}
		d.entry, d.lossy = l, r.attrs.Find(rtaTTLPropagate) != nil
		return d
	}
	route := dataplane.Route{Type: dataplane.RouteType(slices.Index(routeTypes(), r.Type))}
	route.Table, route.Dst, route.Metric, _ = r.key.Route()
	d.lossy = r.attrs.Find(unix.RTA_PREFSRC) != nil || r.attrs.Find(rtaNexthopID) != nil
	d.metrics(&route, r.attrs.Find(unix.RTA_METRICS))
	// IPv6 lists lo as the device of a discard route.
	if route.Type <= dataplane.Local {
		for h := range r.hops {
			route.Hops = append(route.Hops, dataplane.Hop{
				Link: name(h.index), Via: parseVia(h.attrs), Weight: h.weight,
				Onlink: h.flags&unix.RTNH_F_ONLINK != 0,
				Encap:  d.encap(h.attrs.Find(unix.RTA_ENCAP_TYPE).U16(), h.attrs.Find(unix.RTA_ENCAP)),
			})
		}
	}
	d.entry = route
	return d
}

func (d *decoded) metrics(route *dataplane.Route, metrics nlsock.Value) {
	hasLockedMTU := metrics.Find(unix.RTAX_LOCK).U32() == lockedMTU && metrics.Find(unix.RTAX_MTU) != nil
	for metric, v := range metrics.Attrs {
		switch {
		case metric == unix.RTAX_HOPLIMIT:
			route.HopLimit = uint8(v.U32())
		case metric == unix.RTAX_MTU && hasLockedMTU:
			route.MTU = v.U32()
		case metric == unix.RTAX_LOCK && hasLockedMTU:
		default:
			d.lossy = true
		}
	}
}

type rawHop struct {
	index, weight uint32
	flags         uint8
	attrs         nlsock.Value
}

func (r rawRoute) hops(yield func(rawHop) bool) {
	rest := r.attrs.Find(unix.RTA_MULTIPATH)
	if rest == nil {
		yield(rawHop{index: r.attrs.Find(unix.RTA_OIF).U32(), flags: uint8(r.Flags), attrs: r.attrs})
		return
	}
	for len(rest) >= unix.SizeofRtNexthop {
		h := nl.DeserializeRtNexthop(rest).RtNexthop
		n := int(h.Len)
		if n < unix.SizeofRtNexthop || n > len(rest) {
			return
		}
		if !yield(rawHop{uint32(h.Ifindex), uint32(h.Hops) + 1, h.Flags, rest[unix.SizeofRtNexthop:n]}) {
			return
		}
		rest = rest.Skip(nlsock.Align(n))
	}
}

func parseVia(attrs nlsock.Value) netip.Addr {
	if via := attrs.Find(unix.RTA_VIA); via != nil {
		return via.Skip(2).Addr()
	}
	return attrs.Find(unix.RTA_GATEWAY).Addr()
}

func parseLabels(v nlsock.Value) []uint32 {
	var labels []uint32
	for _, label := range nl.DecodeMPLSStack(v) {
		labels = append(labels, uint32(label))
	}
	return labels
}

func (d *decoded) encap(typ uint16, v nlsock.Value) dataplane.Encap {
	switch typ {
	case unix.LWTUNNEL_ENCAP_NONE:
		return nil
	case unix.LWTUNNEL_ENCAP_MPLS:
		d.lossy = d.lossy || v.Find(mplsTunnelTTL).U8() != 0
		return dataplane.MPLS{Labels: parseLabels(v.Find(nl.MPLS_IPTUNNEL_DST))}
	case unix.LWTUNNEL_ENCAP_SEG6:
		tunnel := v.Find(nl.SEG6_IPTUNNEL_SRH)
		if i := slices.Index(seg6Modes(), tunnel.U32()); i >= 0 {
			mode := dataplane.Seg6Mode(i)
			return dataplane.Seg6{Mode: mode, Segments: d.segments(tunnel.Skip(4), mode == dataplane.ModeInline)}
		}
	case unix.LWTUNNEL_ENCAP_SEG6_LOCAL:
		return d.seg6Local(v)
	}
	d.lossy = true
	return nil
}

func (d *decoded) segments(srh nlsock.Value, inserted bool) []netip.Addr {
	n := int(srh.Skip(4).U8()) + 1
	if len(srh) != srhHeaderSize+16*n {
		d.lossy = true // it has TLVs
	}
	var segments []netip.Addr
	for v := srh.Skip(srhHeaderSize); len(v) >= 16 && len(segments) < n; v = v[16:] {
		segments = append(segments, v[:16].Addr())
	}
	if inserted && len(segments) > 0 {
		segments = segments[1:]
	}
	slices.Reverse(segments)
	return segments
}

func (d *decoded) seg6Local(attrs nlsock.Value) dataplane.Seg6Local {
	s := dataplane.Seg6Local{Action: dataplane.Action(attrs.Find(nl.SEG6_LOCAL_ACTION).U32())}
	for typ, v := range attrs.Attrs {
		switch typ {
		case nl.SEG6_LOCAL_ACTION:
		case nl.SEG6_LOCAL_NH4, nl.SEG6_LOCAL_NH6:
			s.NextHop = v.Addr()
		case nl.SEG6_LOCAL_TABLE:
			s.Table = v.U32()
		case nl.SEG6_LOCAL_VRFTABLE:
			s.VRFTable = v.U32()
		case nl.SEG6_LOCAL_OIF:
			s.OutLink = d.name(v.U32())
		case nl.SEG6_LOCAL_SRH:
			s.Segments = d.segments(v, s.Action == dataplane.EndB6)
		case localCounters:
			s.Count, d.counts = true, true
			d.counters.Packets += v.Find(counterPackets).U64()
			d.counters.Bytes += v.Find(counterBytes).U64()
			d.counters.Errors += v.Find(counterErrors).U64()
		case localFlavors:
			operations := v.Find(flavorOperation).U32()
			if operations&flavorPSP != 0 {
				s.Flavors |= dataplane.PSP
			}
			if operations&flavorNextCSID != 0 {
				s.Flavors |= dataplane.NextCSID
			}
			s.BlockBits, s.NodeBits = v.Find(flavorBlockBits).U8(), v.Find(flavorNodeBits).U8()
			d.lossy = d.lossy || operations&^(flavorPSP|flavorNextCSID) != 0
		default:
			d.lossy = true
		}
	}
	return s
}
