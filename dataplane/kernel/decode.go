package kernel

import (
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
)

// A rawRoute is a route or label of which only the key and the owner have been
// decoded, since most readers want few of the routes that they see.
type rawRoute struct {
	routeHeader
	key   dataplane.Key
	attrs value
}

func parseRouteHeader(body value) (routeHeader, value, bool) {
	if len(body) < unix.SizeofRtMsg {
		return routeHeader{}, nil, false
	}
	h := routeHeader{body[0], body[1], body[2], body[3], body[4], body[5], body[6], body[7], body[8:].u32()}
	return h, body[unix.SizeofRtMsg:], true
}

// parseRoute reads an RTM_NEWROUTE or RTM_DELROUTE. It turns down what cannot
// meet one of our keys: cached, multicast, source-specific and TOS routes.
func parseRoute(body value) (rawRoute, bool) {
	h, attrs, ok := parseRouteHeader(body)
	if !ok || h.srcLen != 0 || h.tos != 0 || h.flags&unix.RTM_F_CLONED != 0 || !slices.Contains(routeTypes(), h.typ) {
		return rawRoute{}, false
	}
	var dst value
	table, metric := uint32(h.table), uint32(0)
	for typ, v := range attrs.attrs {
		switch typ {
		case unix.RTA_DST:
			dst = v
		case unix.RTA_TABLE:
			table = v.u32()
		case unix.RTA_PRIORITY:
			metric = v.u32()
		}
	}
	r := rawRoute{routeHeader: h, attrs: attrs}
	addr := dst.addr()
	switch {
	case h.family == unix.AF_MPLS && len(dst) == 4:
		r.key = dataplane.LabelKey(uint32(dst.bigEndian() >> (32 - labelBits)))
		return r, true
	case h.family == unix.AF_INET && dst == nil:
		addr = netip.IPv4Unspecified()
	case h.family == unix.AF_INET6 && dst == nil:
		addr = netip.IPv6Unspecified()
	}
	prefix := netip.PrefixFrom(addr, int(h.dstLen))
	if !prefix.IsValid() || h.family != family(addr.Is6()) {
		return rawRoute{}, false
	}
	r.key = dataplane.RouteKey(table, prefix, metric)
	return r, true
}

// isLinkLocal reports whether the kernel made the route for an IPv6 link-local
// address. Every link has one at the same key, so it says nothing of any.
func (r rawRoute) isLinkLocal() bool {
	return r.family == unix.AF_INET6 && r.protocol == unix.RTPROT_KERNEL &&
		r.attrs.find(unix.RTA_DST).addr().IsLinkLocalUnicast()
}

// clockTick is the unit of a route's lifetime.
const clockTick = 10 * time.Millisecond

// lifetime returns how long an IPv6 route has left. It is negative if the route has expired, and 0 if it never will.
func (r rawRoute) lifetime() time.Duration {
	const expiresOffset = 8 // in struct rta_cacheinfo
	return time.Duration(int32(r.attrs.find(unix.RTA_CACHEINFO).skip(expiresOffset).u32())) * clockTick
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
				Link: name(h.index), Via: parseVia(h.attrs), Out: parseLabels(h.attrs.find(unix.RTA_NEWDST)),
			})
		}
		d.entry, d.lossy = l, r.attrs.find(rtaTTLPropagate) != nil
		return d
	}
	route := dataplane.Route{Type: dataplane.RouteType(slices.Index(routeTypes(), r.typ))}
	route.Table, route.Dst, route.Metric, _ = r.key.Route()
	d.lossy = r.attrs.find(unix.RTA_PREFSRC) != nil || r.attrs.find(rtaNexthopID) != nil
	for metric, v := range r.attrs.find(unix.RTA_METRICS).attrs {
		if metric == unix.RTAX_HOPLIMIT {
			route.HopLimit = uint8(v.u32())
		} else {
			d.lossy = true
		}
	}
	// IPv6 lists lo as the device of a discard route.
	if route.Type <= dataplane.Local {
		for h := range r.hops {
			route.Hops = append(route.Hops, dataplane.Hop{
				Link: name(h.index), Via: parseVia(h.attrs), Weight: h.weight,
				Onlink: h.flags&unix.RTNH_F_ONLINK != 0,
				Encap:  d.encap(h.attrs.find(unix.RTA_ENCAP_TYPE).u16(), h.attrs.find(unix.RTA_ENCAP)),
			})
		}
	}
	d.entry = route
	return d
}

type rawHop struct {
	index, weight uint32
	flags         uint8
	attrs         value
}

func (r rawRoute) hops(yield func(rawHop) bool) {
	rest := r.attrs.find(unix.RTA_MULTIPATH)
	if rest == nil {
		yield(rawHop{index: r.attrs.find(unix.RTA_OIF).u32(), flags: uint8(r.flags), attrs: r.attrs})
		return
	}
	for len(rest) >= unix.SizeofRtNexthop {
		n := int(rest.u16())
		if n < unix.SizeofRtNexthop || n > len(rest) ||
			!yield(rawHop{rest[4:].u32(), uint32(rest[3]) + 1, rest[2], rest[unix.SizeofRtNexthop:n]}) {
			return
		}
		rest = rest.skip(align(n))
	}
}

func parseVia(attrs value) netip.Addr {
	if via := attrs.find(unix.RTA_VIA); via != nil {
		return via.skip(2).addr()
	}
	return attrs.find(unix.RTA_GATEWAY).addr()
}

func parseLabels(v value) []uint32 {
	var labels []uint32
	for ; len(v) >= 4; v = v[4:] {
		labels = append(labels, uint32(v[:4].bigEndian()>>(32-labelBits)))
	}
	return labels
}

func (d *decoded) encap(typ uint16, v value) dataplane.Encap {
	switch typ {
	case unix.LWTUNNEL_ENCAP_NONE:
		return nil
	case unix.LWTUNNEL_ENCAP_MPLS:
		d.lossy = d.lossy || v.find(mplsTunnelTTL).u8() != 0
		return dataplane.MPLS{Labels: parseLabels(v.find(mplsTunnelDst))}
	case unix.LWTUNNEL_ENCAP_SEG6:
		tunnel := v.find(seg6TunnelSRH)
		if i := slices.Index(seg6Modes(), tunnel.u32()); i >= 0 {
			mode := dataplane.Seg6Mode(i)
			return dataplane.Seg6{Mode: mode, Segments: d.segments(tunnel.skip(4), mode == dataplane.ModeInline)}
		}
	case unix.LWTUNNEL_ENCAP_SEG6_LOCAL:
		return d.seg6Local(v)
	}
	d.lossy = true
	return nil
}

func (d *decoded) segments(srh value, inserted bool) []netip.Addr {
	n := int(srh.skip(4).u8()) + 1
	if len(srh) != srhHeaderSize+16*n {
		d.lossy = true // it has TLVs
	}
	var segments []netip.Addr
	for v := srh.skip(srhHeaderSize); len(v) >= 16 && len(segments) < n; v = v[16:] {
		segments = append(segments, v[:16].addr())
	}
	if inserted && len(segments) > 0 {
		segments = segments[1:]
	}
	slices.Reverse(segments)
	return segments
}

func (d *decoded) seg6Local(attrs value) dataplane.Seg6Local {
	s := dataplane.Seg6Local{Action: dataplane.Action(attrs.find(localAction).u32())}
	for typ, v := range attrs.attrs {
		switch typ {
		case localAction:
		case localNH4, localNH6:
			s.NextHop = v.addr()
		case localTable:
			s.Table = v.u32()
		case localVRFTable:
			s.VRFTable = v.u32()
		case localOIF:
			s.OutLink = d.name(v.u32())
		case localSRH:
			s.Segments = d.segments(v, s.Action == dataplane.EndB6)
		case localCounters:
			s.Count, d.counts = true, true
			d.counters.Packets += v.find(counterPackets).u64()
			d.counters.Bytes += v.find(counterBytes).u64()
			d.counters.Errors += v.find(counterErrors).u64()
		case localFlavors:
			operations := v.find(flavorOperation).u32()
			if operations&flavorPSP != 0 {
				s.Flavors |= dataplane.PSP
			}
			if operations&flavorNextCSID != 0 {
				s.Flavors |= dataplane.NextCSID
			}
			s.BlockBits, s.NodeBits = v.find(flavorBlockBits).u8(), v.find(flavorNodeBits).u8()
			d.lossy = d.lossy || operations&^(flavorPSP|flavorNextCSID) != 0
		default:
			d.lossy = true
		}
	}
	return s
}
