package dataplane

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"

	"github.com/srconfd/srconfd/internal/lib/shell"
)

// MaxSegments is the most segments that one routing header holds. Inserting a
// header takes one of them for the original destination.
const MaxSegments = 127

// An Encap is what a hop does to a packet: MPLS, Seg6 or Seg6Local.
type Encap interface {
	// String is the "encap ..." part of an ip route command.
	String() string
	validate(Route, Hop) error
}

// MPLS pushes labels, outermost first.
type MPLS struct{ Labels []uint32 }

// String implements Encap.
func (m MPLS) String() string { return string(m.appendTo(nil)) }

func (m MPLS) appendTo(text []byte) []byte {
	text = append(text, "encap mpls "...)
	for i, label := range m.Labels {
		if i > 0 {
			text = append(text, '/')
		}
		text = strconv.AppendUint(text, uint64(label), 10)
	}
	return text
}

func (m MPLS) validate(Route, Hop) error {
	if len(m.Labels) == 0 {
		return errors.New("an MPLS encapsulation needs at least one label")
	}
	return validateStack(m.Labels)
}

// Seg6Mode is an SRv6 head-end behaviour.
type Seg6Mode uint8

// The head-end behaviours.
const (
	ModeEncap Seg6Mode = iota
	ModeEncapRed
	ModeInline
	ModeL2Encap
	ModeL2EncapRed
)

// String returns the word that ip uses.
func (m Seg6Mode) String() string {
	return nameOf(m, "encap", "encap.red", "inline", "l2encap", "l2encap.red")
}

// Seg6 steers a packet through segments, given in the order of their visit.
type Seg6 struct {
	Mode     Seg6Mode
	Segments []netip.Addr
}

// String implements Encap.
func (s Seg6) String() string { return string(s.appendTo(nil)) }

func (s Seg6) appendTo(text []byte) []byte {
	text = append(append(append(text, "encap seg6 mode "...), s.Mode.String()...), " segs "...)
	for i, sid := range s.Segments {
		if i > 0 {
			text = append(text, ',')
		}
		text = sid.AppendTo(text)
	}
	return text
}

func (s Seg6) validate(r Route, _ Hop) error {
	if s.Mode > ModeL2EncapRed {
		return fmt.Errorf("unknown SRv6 mode %d", s.Mode)
	}
	if s.Mode == ModeInline && r.Dst.Addr().Is4() {
		return errors.New("a routing header cannot be inserted into IPv4 packets: encapsulate them")
	}
	return validateSegments(s.Segments, s.Mode == ModeInline)
}

func validateSegments(segments []netip.Addr, inserted bool) error {
	limit := MaxSegments
	if inserted {
		limit--
	}
	if len(segments) == 0 || len(segments) > limit {
		return fmt.Errorf("a segment list holds 1 to %d segments, not %d", limit, len(segments))
	}
	for _, s := range segments {
		if !s.Is6() || s.Zone() != "" {
			return fmt.Errorf("segment %s is not a plain IPv6 address", s)
		}
	}
	return nil
}

// Action is one of the kernel's SRv6 endpoint behaviours.
type Action uint8

// The actions, numbered as in the kernel.
const (
	End         Action = 1
	EndX        Action = 2  // NextHop
	EndT        Action = 3  // Table
	EndDX2      Action = 4  // OutLink
	EndDX6      Action = 5  // NextHop; :: routes on the inner destination
	EndDX4      Action = 6  // NextHop; 0.0.0.0 likewise
	EndDT6      Action = 7  // Table or VRFTable
	EndDT4      Action = 8  // VRFTable
	EndB6       Action = 9  // Segments
	EndB6Encaps Action = 10 // Segments
	EndDT46     Action = 16 // VRFTable
)

// String returns the word that ip uses.
func (a Action) String() string {
	if a == EndDT46 {
		return "End.DT46"
	}
	return nameOf(a, "", "End", "End.X", "End.T", "End.DX2", "End.DX6",
		"End.DX4", "End.DT6", "End.DT4", "End.B6", "End.B6.Encaps")
}

// Flavors is a set of the flavours that the kernel implements.
type Flavors uint8

// The flavours.
const (
	PSP Flavors = 1 << iota
	NextCSID
)

// String returns the words that ip uses.
func (f Flavors) String() string { return nameOf(f, "none", "psp", "next-csid", "psp,next-csid") }

// Seg6Local makes an IPv6 route a local SID. Only the action's own parameter
// may be set.
type Seg6Local struct {
	Action   Action
	NextHop  netip.Addr
	Table    uint32
	VRFTable uint32 // needs net.vrf.strict_mode=1, and waits for a VRF on that table
	OutLink  string
	Segments []netip.Addr // in the order of their visit

	Flavors Flavors
	// The lengths of the locator block and of one compressed SID, with
	// NextCSID. Zero means 32 and 16.
	BlockBits, NodeBits uint8

	Count bool // keep counters
}

// CSIDLengths returns BlockBits and NodeBits with their defaults filled in.
func (s Seg6Local) CSIDLengths() (block, node uint8) {
	return cmp.Or(s.BlockBits, 32), cmp.Or(s.NodeBits, 16)
}

// String implements Encap.
func (s Seg6Local) String() string {
	var c command
	c.add("encap seg6local action %s", s.Action)
	c.addIf(s.NextHop.Is4(), "nh4 %s", s.NextHop)
	c.addIf(s.NextHop.Is6(), "nh6 %s", s.NextHop)
	c.addIf(s.Table != 0, "table %d", s.Table)
	c.addIf(s.VRFTable != 0, "vrftable %d", s.VRFTable)
	c.addIf(s.OutLink != "", "oif %s", shell.Quote(s.OutLink))
	c.addIf(len(s.Segments) > 0, "srh segs %s", join(s.Segments, ","))
	c.addIf(s.Flavors != 0, "flavors %s", s.Flavors)
	block, node := s.CSIDLengths()
	c.addIf(s.Flavors&NextCSID != 0, "lblen %d nflen %d", block, node)
	c.addIf(s.Count, "count")
	return c.String()
}

func (s Seg6Local) validate(r Route, h Hop) error {
	if !r.Dst.Addr().Is6() {
		return errors.New("a local SID must be an IPv6 prefix")
	}
	if h.Link == "lo" && r.Type == Unicast {
		return errors.New("a SID on lo is dead on Linux: put it on a dummy device")
	}
	if err := s.validateFlavors(); err != nil {
		return err
	}
	// The kernel silently drops a parameter that the action does not use.
	own := Seg6Local{Action: s.Action, Flavors: s.Flavors, BlockBits: s.BlockBits, NodeBits: s.NodeBits, Count: s.Count}
	var given bool
	switch s.Action {
	case End:
		given = true
	case EndX, EndDX6:
		own.NextHop, given = s.NextHop, s.NextHop.Is6()
	case EndDX4:
		own.NextHop, given = s.NextHop, s.NextHop.Is4()
	case EndT:
		own.Table, given = s.Table, s.Table != 0
	case EndDT6:
		own.Table, own.VRFTable, given = s.Table, s.VRFTable, (s.Table != 0) != (s.VRFTable != 0)
	case EndDT4, EndDT46:
		own.VRFTable, given = s.VRFTable, s.VRFTable != 0
	case EndDX2:
		own.OutLink, given = s.OutLink, s.OutLink != ""
	case EndB6, EndB6Encaps:
		if err := validateSegments(s.Segments, s.Action == EndB6); err != nil {
			return err
		}
		own.Segments, given = s.Segments, true
	default:
		return fmt.Errorf("unknown seg6local action %d", s.Action)
	}
	if !given || !s.equal(own) {
		return fmt.Errorf("%q does not have the parameters that %s takes", s, s.Action)
	}
	return nil
}

func (s Seg6Local) validateFlavors() error {
	allowed := s.Flavors == 0 || s.Flavors == PSP && s.Action == End ||
		s.Flavors == NextCSID && (s.Action == End || s.Action == EndX)
	if !allowed {
		return fmt.Errorf("the kernel does not apply %s to %s", s.Flavors, s.Action)
	}
	if block, node := s.CSIDLengths(); block%8 != 0 || node%8 != 0 || int(block)+int(node) > 128 {
		return fmt.Errorf("block length %d and node length %d must be multiples of 8 that fit in 128 bits", block, node)
	}
	return nil
}

func (s Seg6Local) equal(o Seg6Local) bool {
	block, node := s.CSIDLengths()
	otherBlock, otherNode := o.CSIDLengths()
	return s.Action == o.Action && s.NextHop == o.NextHop && s.Table == o.Table && s.VRFTable == o.VRFTable &&
		s.OutLink == o.OutLink && slices.Equal(s.Segments, o.Segments) && s.Count == o.Count &&
		s.Flavors == o.Flavors && (s.Flavors&NextCSID == 0 || block == otherBlock && node == otherNode)
}

func equalEncap(a, b Encap) bool {
	switch a := a.(type) {
	case MPLS:
		b, ok := b.(MPLS)
		return ok && slices.Equal(a.Labels, b.Labels)
	case Seg6:
		b, ok := b.(Seg6)
		return ok && a.Mode == b.Mode && slices.Equal(a.Segments, b.Segments)
	case Seg6Local:
		b, ok := b.(Seg6Local)
		return ok && a.equal(b)
	}
	return a == nil && b == nil
}
