package dataplane

// LinkState is a link as the kernel has it.
type LinkState struct {
	Name    string
	Index   int
	Kind    LinkKind
	Up      bool // admin state
	Carrier bool // up, and able to carry packets
	MTU     uint32
	MAC     string // as in "02:00:00:00:00:01", or empty
	Master  string // its VRF, bridge or bond
	Table   uint32 // of a VRF
	Parent  string // of a VLAN
	VLAN    uint16
	Ours    bool // we created it

	// Placeholder is set for the bond0 that Linux's bonding module makes as it
	// loads, for as long as nothing uses it. It gives way to a Link of that name.
	Placeholder bool
	Bond        BondOptions // of an LACP bond
	Aggregator  Aggregator  // of an LACP bond
	Member      BondMember  // of a link in one
}
