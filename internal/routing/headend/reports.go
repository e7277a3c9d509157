package headend

import (
	"net/netip"
	"strings"
	"time"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A PathMTU is what a router further on has reported of one SRv6 path.
type PathMTU struct {
	// Segments are those that we put on the packets, compressed and with any service SID.
	Segments []netip.Addr
	// MTU is the largest packet that passes there, with our headers.
	MTU      uint32
	Reporter netip.Addr
	Expires  time.Time
}

// PathKey encodes a path's segments.
func PathKey(segments []netip.Addr) plan.Key {
	const end = "\xff" // no address begins so
	var key strings.Builder
	key.Grow(len(segments)*(1+sidSize) + len(end))
	for _, sid := range segments {
		key.WriteString(string(plan.AddrKey(sid)))
	}
	key.WriteString(end)
	return plan.Key(key.String())
}

// JoinSIDs spells segments for people, as ip does.
func JoinSIDs(segments []netip.Addr) string {
	texts := make([]string, len(segments))
	for i, sid := range segments {
		texts[i] = sid.String()
	}
	return strings.Join(texts, ",")
}

// pathMTU returns the MTU of the first link, or a lower one that was reported.
func (h *HeadEnd) pathMTU(r plan.Reader, linkMTU uint32, segments []netip.Addr) uint32 {
	if reported, ok := h.PathMTUs.Get(r, segments); ok {
		return min(linkMTU, reported.MTU)
	}
	return linkMTU
}

// OnTheWire returns what a hop's SRv6 encapsulation looks like once it has left this node.
func OnTheWire(encap dataplane.Seg6) dataplane.Seg6 {
	if pinSIDs().Contains(encap.Segments[0]) {
		return dataplane.Seg6{Mode: dataplane.ModeEncap, Segments: encap.Segments[1:]}
	}
	return encap
}

// A SIDPath is a header that a configured End.B6.Encaps SID adds.
type SIDPath struct {
	// Source is valid if the SID has one of its own.
	Source netip.Addr
	Encap  dataplane.Seg6
}

func (p SIDPath) key() plan.Key {
	segments := p.Encap.Segments
	return plan.AddrKey(segments[len(segments)-1]) + plan.AddrKey(p.Source) +
		plan.NumberKey(uint32(p.Encap.Mode)) + PathKey(segments)
}
