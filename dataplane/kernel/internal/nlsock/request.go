package nlsock

import (
	"net/netip"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// Request returns a request of a family's fixed header, and then attributes.
func Request(typ, flags int, parts ...nl.NetlinkRequestData) *nl.NetlinkRequest {
	request := nl.NewNetlinkRequest(typ, flags)
	request.Data = parts
	return request
}

// Nested returns an attribute that holds others.
func Nested(typ int, children ...nl.NetlinkRequestData) *nl.RtAttr {
	attr := nl.NewRtAttr(typ|unix.NLA_F_NESTED, nil)
	for _, child := range children {
		attr.AddChild(child)
	}
	return attr
}

// U32 returns an attribute that holds a number in the host's order.
func U32(typ int, v uint32) *nl.RtAttr { return nl.NewRtAttr(typ, nl.Uint32Attr(v)) }

// Text returns an attribute that holds a string.
func Text(typ int, s string) *nl.RtAttr { return nl.NewRtAttr(typ, nl.ZeroTerminated(s)) }

// Addr returns an attribute that holds an address.
func Addr(typ int, a netip.Addr) *nl.RtAttr { return nl.NewRtAttr(typ, a.AsSlice()) }

// Bool returns an attribute that holds 0 or 1 in a byte.
func Bool(typ int, v bool) *nl.RtAttr {
	if v {
		return nl.NewRtAttr(typ, nl.Uint8Attr(1))
	}
	return nl.NewRtAttr(typ, nl.Uint8Attr(0))
}
