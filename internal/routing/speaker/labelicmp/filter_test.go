package labelicmp

import (
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/srconfd/srconfd/internal/routing/feature/srmpls"
	"github.com/srconfd/srconfd/internal/test/lab"
)

func TestOnlyNarrowLabelsAreCopied(t *testing.T) {
	t.Parallel()
	n := newNode(t)
	var before *view
	var narrow narrowLabels
	step := func(name string, wanted srmpls.Wanted, room int, labels ...uint32) {
		t.Helper()
		after := newView(wanted, before)
		narrow.update(before, after)
		before = after
		if f := newFilter(after, narrow); f.room != room || !slices.Equal(f.labels, labels) {
			t.Errorf("%s: labels %v are copied above %d bytes, want %v above %d", name, f.labels, f.room, labels, room)
		}
		var fresh narrowLabels
		fresh.update(nil, after)
		if !maps.Equal(narrow.rooms, fresh.rooms) || !maps.Equal(narrow.counts, fresh.counts) {
			t.Errorf("%s: following the change gives %v, but starting afresh gives %v", name, narrow, fresh)
		}
	}

	step("equal MTUs", n.addLabels(
		label(100, via(1, 200)), label(101, via(2)), label(102), label(103, "<vrf>red</vrf>")), unlimited)
	step("a growing stack", n.addLabels(label(104, via(1, 200, 201))), 1496, 104)
	step("a narrow link", n.setMTU("e2", 1400), 1404, 101, 104)
	step("it widens", n.setMTU("e2", 1496), 1496, 104)
	step("a wide port", n.setMTU("e0", 9000), 1496, 100, 101, 104)
	step("wide links", n.setMTU("e1", 9000), 1500, 101, 104)

	var many []string
	for i := range maxListed {
		many = append(many, label(1000+i, via(2, 200)))
	}
	step("too many to list", n.addLabels(many...), 1496)
}

func TestOneEditCostsOneLabel(t *testing.T) {
	t.Parallel()
	n := newNode(t)
	var many []string
	for i := range 1000 {
		many = append(many, label(1000+i, via(1, 200)))
	}
	before, after := n.addLabels(many...), n.addLabels(label(100))
	if changed := slices.Collect(after.ChangedLabels(before)); !slices.Equal(changed, []uint32{100}) {
		t.Errorf("labels %v are looked at again, want only 100", changed)
	}
	if after.PortsChanged(before) || after.MTUChanged(before) {
		t.Error("the ports are looked at again")
	}
}

// A new filter is charged to the socket while the old one still is.
func TestKernelTakesTheLargestFilterOnEveryKernel(t *testing.T) {
	lab.RequireKernel(t)
	f := filter{innerTTL: true, room: 1400, snap: math.MaxUint16}
	for i := range uint32(maxListed) {
		f.ports, f.labels = append(f.ports, i), append(f.labels, i)
	}
	s, err := openSocket()
	check(t, err)
	defer s.close()
	for range 2 {
		check(t, s.setFilter(f.program()))
	}
}
