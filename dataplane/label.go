package dataplane

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/srconfd/srconfd/internal/lib/shell"
)

// The kernel's limits on labels.
const (
	MinLabel      = 16      // lowest incoming label
	MaxLabel      = 1048574 // highest incoming label: platform_labels stops one short
	MaxLabelStack = 30      // most labels that one hop pushes

	implicitNull   = 3
	labelSpace     = 1 << 20
	labelRouteSize = 4096 // the most that the kernel allocates for one label
)

// A Label is an MPLS route.
type Label struct {
	In   uint32
	Hops []LabelHop
}

// A LabelHop is one next hop of a label. To pop and look the packet up locally,
// give only Link: "lo" for the main table, or a VRF's name.
type LabelHop struct {
	Link   string     // may be empty if Via is a global address
	Via    netip.Addr // either family
	Out    []uint32   // replaces the label, outermost first; none pops
	Weight uint32     // 0 means 1
}

// Key implements Entry.
func (l Label) Key() Key { return LabelKey(l.In) }

// Unweighted returns the hops as the kernel holds them. It has no weights for
// labels, so each hop is repeated, as few times as keeps the proportions. If
// that would pass the kernel's limit, the proportions are rounded to fit.
func (l Label) Unweighted() []LabelHop {
	if !slices.ContainsFunc(l.Hops, func(h LabelHop) bool { return h.Weight != 0 }) {
		return l.Hops
	}
	weights := make([]uint32, len(l.Hops))
	var total uint64
	for i, h := range l.Hops {
		weights[i] = h.Weight
	}
	reduce(weights)
	for _, w := range weights {
		total += uint64(w)
	}
	if limit := l.hopLimit(); total > uint64(limit) {
		spare := uint64(max(limit-len(weights), 0))
		for i, w := range weights {
			weights[i] = uint32(1 + uint64(w)*spare/total)
		}
	}
	var hops []LabelHop
	for i, h := range l.Hops {
		h.Weight = 0
		for range weights[i] {
			hops = append(hops, h)
		}
	}
	return hops
}

// reduce divides weights by their greatest common divisor, reading 0 as 1.
func reduce(weights []uint32) {
	var divisor uint32
	for _, w := range weights {
		for w = max(w, 1); w != 0; {
			divisor, w = w, divisor%w
		}
	}
	for i, w := range weights {
		weights[i] = max(w, 1) / divisor
	}
}

// hopLimit mirrors mpls_rt_alloc, which gives every hop room for the longest
// stack and the longest gateway of the route.
func (l Label) hopLimit() int {
	const routeHeader, hopHeader = 32, 16
	align := func(n int) int { return (n + 7) &^ 7 }
	labels, via := 0, 0
	for _, h := range l.Hops {
		labels, via = max(labels, len(h.Out)), max(via, h.Via.BitLen()/8)
	}
	return (labelRouteSize - routeHeader) / (align(hopHeader+4*labels) + align(via))
}

// Validate implements Entry.
func (l Label) Validate() error {
	if l.In < MinLabel || l.In > MaxLabel {
		return fmt.Errorf("label %d is outside %d..%d, the range that Linux can use", l.In, MinLabel, MaxLabel)
	}
	if len(l.Hops) == 0 {
		return errors.New("a label needs at least one next hop")
	}
	for _, h := range l.Hops {
		if err := validateExit(h.Link, h.Via); err != nil {
			return err
		}
		if err := validateStack(h.Out); err != nil {
			return err
		}
	}
	if limit := l.hopLimit(); len(l.Hops) > limit {
		return fmt.Errorf("%d next hops are too many: Linux holds %d of this size for one label", len(l.Hops), limit)
	}
	return nil
}

func validateStack(labels []uint32) error {
	if len(labels) > MaxLabelStack {
		return fmt.Errorf("a stack of %d labels is too deep: Linux pushes at most %d", len(labels), MaxLabelStack)
	}
	for _, label := range labels {
		if label == implicitNull {
			return errors.New("label 3 (implicit null) is never sent: leave it out to pop")
		}
		if label >= labelSpace {
			return fmt.Errorf("label %d does not fit in 20 bits", label)
		}
	}
	return nil
}

func validateExit(link string, via netip.Addr) error {
	switch {
	case via.Zone() != "":
		return fmt.Errorf("next hop %s has a zone: name the interface instead", via)
	case link != "":
		return validateLinkName(link)
	case !via.IsValid():
		return errors.New("a next hop needs an interface or an address")
	case via.Is6() && via.IsLinkLocalUnicast():
		return fmt.Errorf("link-local next hop %s needs an interface", via)
	}
	return nil
}

// String implements Entry.
func (l Label) String() string {
	var c command
	c.add("ip -M route add %d", l.In)
	hops := l.Unweighted()
	for _, h := range hops {
		c.addIf(len(hops) > 1, "nexthop")
		c.addIf(len(h.Out) > 0, "as %s", join(h.Out, "/"))
		c.addIf(h.Via.Is4(), "via inet %s", h.Via)
		c.addIf(h.Via.Is6(), "via inet6 %s", h.Via)
		c.addIf(h.Link != "", "dev %s", shell.Quote(h.Link))
	}
	return c.String()
}

func (l Label) removal() string { return fmt.Sprintf("ip -M route del %d", l.In) }

func (l Label) equal(e Entry) bool {
	o, ok := e.(Label)
	return ok && l.In == o.In && slices.EqualFunc(l.Hops, o.Hops, LabelHop.equal)
}

func (h LabelHop) equal(o LabelHop) bool {
	return h.Link == o.Link && h.Via == o.Via && max(h.Weight, 1) == max(o.Weight, 1) && slices.Equal(h.Out, o.Out)
}
