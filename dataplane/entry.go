package dataplane

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"net/netip"
	"strings"
)

// An Entry is one piece of forwarding state. Only this package's types
// implement it, as values and not as pointers.
type Entry interface {
	// Key identifies the entry in the kernel.
	Key() Key
	// String is the ip, bridge, tc, sysctl or nft command that installs the entry,
	// or a comment if there is none.
	String() string
	// Validate reports why no kernel would accept the entry.
	Validate() error

	equal(Entry) bool
	// removal is the command that undoes String.
	removal() string
}

// Equal reports whether two entries, either of which may be nil, are the same.
func Equal(a, b Entry) bool {
	if a == nil || b == nil {
		return a == nil && b == nil
	}
	return a.equal(b)
}

// A Key identifies an entry: two entries with one key cannot both be in the
// kernel. Keys are comparable, and ordered as entries are installed.
type Key struct {
	text string
	num  uint32
	kind Kind
}

// Kind returns the key's kind.
func (k Key) Kind() Kind { return k.kind }

// Compare orders keys for installation.
func (k Key) Compare(o Key) int {
	if k.kind != o.kind {
		return cmp.Compare(installRank[k.kind], installRank[o.kind])
	}
	if k.num != o.num {
		return cmp.Compare(k.num, o.num)
	}
	return strings.Compare(k.text, o.text)
}

// LabelKey returns the key of an incoming label.
func LabelKey(label uint32) Key { return Key{kind: KindLabel, num: label} }

// Label returns the label that the key names, if it is a label's.
func (k Key) Label() (label uint32, ok bool) { return k.num, k.kind == KindLabel }

// RouteKey returns the key of a route. Zero values mean what they do in Route.
func RouteKey(table uint32, dst netip.Prefix, metric uint32) Key {
	key := Key{kind: KindTableRoute, num: cmp.Or(table, MainTable)}
	if key.num == MainTable {
		key.kind = KindRoute
	}
	if metric == 0 && dst.Addr().Is6() {
		metric = defaultIPv6Metric
	}
	var buf [22]byte
	b := append(buf[:0], byte(dst.Addr().BitLen()))
	b, _ = dst.AppendBinary(b) // cannot fail
	key.text = string(binary.BigEndian.AppendUint32(b, metric))
	return key
}

// Route returns the table, destination and metric that the key names, if it is
// a route's.
func (k Key) Route() (table uint32, dst netip.Prefix, metric uint32, ok bool) {
	if k.kind != KindRoute && k.kind != KindTableRoute {
		return 0, dst, 0, false
	}
	b := []byte(k.text)
	err := dst.UnmarshalBinary(b[1 : len(b)-4])
	return k.num, dst, binary.BigEndian.Uint32(b[len(b)-4:]), err == nil
}

// String names the key in a message, as in "label 100".
func (k Key) String() string {
	switch k.kind {
	case KindSysctl, KindLinkSysctl:
		return "sysctl " + sysctlName(k.text)
	case KindTunnelSource:
		return "SRv6 tunnel source"
	case KindLink:
		return "link " + k.text
	case KindLinkMaster:
		return "master of " + k.text
	case KindLinkMTU:
		return "MTU of " + k.text
	case KindBridgePort:
		return "bridge port " + k.text
	case KindBridgeVLAN:
		return fmt.Sprintf("VLAN %d of bridge port %s", k.num, k.text)
	case KindLinkUp:
		return "admin state of " + k.text
	case KindAddress:
		return "address " + k.text
	case KindFilter, KindMark:
		return fmt.Sprintf("nftables rule %q", k.text)
	case KindFrameEncap:
		return "frame encapsulation on " + k.text
	case KindTableRoute, KindRoute:
		table, dst, metric, _ := k.Route()
		return "route " + routeKeyWords(table, dst, metric)
	case KindLabel:
		return fmt.Sprintf("label %d", k.num)
	case KindRule:
		return "rule " + k.text
	case KindCounter:
		return fmt.Sprintf("counter %q", k.text)
	case KindCountedPort:
		return "counting on port " + k.text
	case KindCountedVRF:
		return "counting in VRF " + k.text
	case KindTally:
		return "tally " + k.text
	}
	return "no entry"
}

// Opaque is something that carries our mark in the kernel but that no other
// entry type describes, as when someone has edited one of our entries. Back
// ends return it; it cannot be installed.
type Opaque struct {
	At          Key
	Description string
}

// Key implements Entry.
func (o Opaque) Key() Key { return o.At }

// String implements Entry.
func (o Opaque) String() string { return fmt.Sprintf("# %s: %s", o.At, o.Description) }

// Validate implements Entry.
func (o Opaque) Validate() error { return fmt.Errorf("an opaque %s cannot be installed", o.At) }

func (o Opaque) equal(e Entry) bool { return same(o, e) }
func (o Opaque) removal() string    { return "# remove " + o.At.String() }

// same is Entry.equal for comparable types.
func same[T comparable](a T, e Entry) bool {
	b, ok := e.(T)
	return ok && a == b
}

// command builds a command line from optional parts.
type command struct{ strings.Builder }

func (c *command) add(format string, args ...any) {
	if c.Len() > 0 {
		c.WriteByte(' ')
	}
	fmt.Fprintf(c, format, args...)
}

func (c *command) addIf(cond bool, format string, args ...any) {
	if cond {
		c.add(format, args...)
	}
}

func join[T any](items []T, sep string) string {
	parts := make([]string, len(items))
	for i, item := range items {
		parts[i] = fmt.Sprint(item)
	}
	return strings.Join(parts, sep)
}
