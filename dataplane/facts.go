package dataplane

import (
	"net"
	"net/netip"
	"strconv"
	"time"
)

// Protocol is the number by which a route's owner marks it.
type Protocol uint8

// Protocols that the kernel and ip use, and our own default.
const (
	ProtocolKernel  Protocol = 2
	ProtocolBoot    Protocol = 3 // what ip route add uses
	ProtocolStatic  Protocol = 4
	ProtocolRA      Protocol = 9
	DefaultProtocol Protocol = 220
)

// String returns the name that ip prints, or else the number.
func (p Protocol) String() string {
	names := map[Protocol]string{
		1: "redirect", 2: "kernel", 3: "boot", 4: "static", 9: "ra", 11: "zebra", 12: "bird", 16: "dhcp",
		18: "keepalived", 42: "babel", 186: "bgp", 187: "isis", 188: "ospf", 189: "rip", 192: "eigrp",
	}
	if name, ok := names[p]; ok {
		return name
	}
	return strconv.Itoa(int(p))
}

// Facts is a batch of changes to what the kernel holds beside our own routes.
// Each is the latest state of its key. One may repeat what is already known.
type Facts struct {
	Links     []LinkFact
	Addresses []AddressFact
	Routes    []RouteFact
	Labels    []LabelFact
	More      bool // the batch was cut short
}

// Empty reports whether the batch holds nothing.
func (f Facts) Empty() bool { return len(f.Links)+len(f.Addresses)+len(f.Routes)+len(f.Labels) == 0 }

// A LinkFact tells of any link, ours included.
type LinkFact struct {
	LinkState
	Gone bool
}

// An AddressFact tells of any address, ours included.
type AddressFact struct {
	Address
	Dynamic bool // it has a lifetime, as from DHCP or a router advertisement
	// Duplicate is set if a neighbour has this IPv6 address, so that Linux does not use it.
	Duplicate bool
	Gone      bool
}

// A RouteFact tells of another owner's route, the kernel's included. Table and
// Metric are explicit. Broadcast, anycast and multicast routes are left out,
// and those that the kernel makes for IPv6 link-local addresses. A route on a
// nexthop object has the object's hops, and no route has a hop whose link is down.
type RouteFact struct {
	Route
	Protocol Protocol
	Gone     bool
}

// A LabelFact tells of another owner's label.
type LabelFact struct {
	Label
	Protocol Protocol
	Gone     bool
}

// Counters are a SID's, a filter's, a Label's or a Counter's. Only SIDs count errors.
// Bytes leave out the Ethernet header.
type Counters struct {
	Packets, Bytes, Errors uint64
	// Since is when the counters of a Label or a Counter started from zero.
	Since time.Time
}

// LinkStats are a link's counters.
type LinkStats struct {
	InPackets, InBytes, InErrors, InDiscards, InMulticast uint64
	OutPackets, OutBytes, OutErrors, OutDiscards          uint64
}

// A Neighbor is an entry of the ARP or IPv6 neighbour cache.
type Neighbor struct {
	Link   string
	Addr   netip.Addr
	MAC    net.HardwareAddr
	State  string // as ip prints it, in lower case: "reachable", "stale", "permanent", ...
	Router bool
}
