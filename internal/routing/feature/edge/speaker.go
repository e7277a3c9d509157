package edge

import "net/netip"

// A Speaker hears the Packet Too Big messages that routers further on send to this node.
type Speaker interface {
	// Listen takes reports on the links with these sorted indexes, or on none. It has one caller at a
	// time, and must not block. handle is called for one report at a time, from any goroutine.
	Listen(links []int, handle func(Report) Verdict) error
	// Close stops the speaker and waits for it.
	Close()
}

// A Report is a Packet Too Big that quotes an encapsulated packet, and is addressed to its source.
type Report struct {
	Reporter netip.Addr
	// MTU is less than the size of the quoted packet.
	MTU uint32

	// Source and Destination are those of the outer header, as it was at the reporter.
	Source, Destination netip.Addr
	// Listed is what the SRH lists, in the order of their visit. It is empty without one.
	Listed []netip.Addr
	// Inner is the destination of the packet inside.
	Inner netip.Addr
}

// A Verdict says what a speaker is to do about a report.
type Verdict struct {
	// RelayMTU, if not 0, is to be passed on to the source of the packet inside, in the main table.
	RelayMTU uint32
}
