package bgp

import (
	"cmp"
	"net/netip"
	"strconv"
	"strings"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/rpol"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/yang/schema"
)

// identity is the part of the global settings that routes depend on. It is zero
// while BGP is not configured.
type identity struct {
	as uint32
	id netip.Addr
	// modes holds the sid-alloc-mode of IPv4 and IPv6 unicast.
	modes [2]string
}

type global struct {
	port      uint16
	addresses []netip.Addr
	layer     layer
}

type peerGroup struct {
	layer   layer
	peering peering
}

// A layer is what one of a neighbour, its group and the global container sets.
type layer struct {
	leaves   map[string]schema.Value
	policies [2]*policyRef // by direction
	families map[route.Family]layer
}

// The directions of policy.
const (
	inbound = iota
	outbound
)

type policyRef struct {
	names   []string
	rejects bool
}

// layers are in the order of their precedence.
type layers []layer

func (ls layers) leaf(path string) schema.Value {
	for _, l := range ls {
		if value, ok := l.leaves[path]; ok {
			return value
		}
	}
	return schema.Value{}
}

func (ls layers) number(path string, fallback uint32) uint32 {
	value := ls.leaf(path)
	if value.IsZero() {
		return fallback
	}
	whole, _, _ := strings.Cut(value.String(), ".")
	number, _ := strconv.ParseUint(whole, 10, 32)
	return uint32(number)
}

// forFamily puts each layer's entry for a family in front of it.
func (ls layers) forFamily(family route.Family) (own, all layers) {
	for _, l := range ls {
		own, all = append(own, l.families[family]), append(all, l.families[family], l)
	}
	return own, all
}

func (ls layers) policy(direction int) policyRef {
	for _, l := range ls {
		if ref := l.policies[direction]; ref != nil {
			return *ref
		}
	}
	return policyRef{}
}

func (l *layer) read(v *plan.View, c feature.Cursor, paths ...string) {
	if l.leaves == nil {
		l.leaves = map[string]schema.Value{}
	}
	for _, path := range paths {
		value := c.Leaf(path)
		if value.IsZero() {
			continue
		}
		_, fraction, _ := strings.Cut(value.String(), ".")
		if value.Kind() == schema.KindDecimal && strings.Trim(fraction, "0") != "" {
			v.Refuse("%s is %s, but BGP counts whole seconds; round it", path, value)
		}
		if strings.HasPrefix(path, "auth-password") && value.String() == "" {
			v.Refuse("%s is empty, which would protect nothing; fill it in, or remove the leaf", path)
		}
		l.leaves[path] = value
	}
}

func (l *layer) readPolicies(c feature.Cursor) {
	for direction, word := range []string{inbound: "import", outbound: "export"} {
		var ref policyRef
		for _, name := range c.Values("apply-policy/" + word + "-policy") {
			ref.names = append(ref.names, name.String())
		}
		fallback := c.Text("apply-policy/default-" + word + "-policy")
		ref.rejects = fallback != "accept-route"
		if len(ref.names) > 0 || fallback != "" {
			l.policies[direction] = &ref
		}
	}
}

// readCommon reads what the global container has in common with neighbours and groups.
func (f *Feature) readCommon(v *plan.View, c feature.Cursor) layer {
	l := layer{families: map[route.Family]layer{}}
	l.read(v, c, "graceful-restart/enabled", "graceful-restart/restart-time", "graceful-restart/helper-only")
	l.readPolicies(c)
	for entry := range c.Entries("afi-safis/afi-safi") {
		family, own := f.n.families[entry.Leaf("afi-safi-name")], layer{}
		own.read(v, entry, "enabled", "graceful-restart/enabled")
		own.readPolicies(entry)
		if !family.Policy() && family != route.LinkState {
			own.read(v, entry.At(container(family)+"/prefix-limit"),
				"max-prefixes", "shutdown-threshold-pct", "restart-timer")
		}
		l.families[family] = own
	}
	return l
}

func (f *Feature) readPeer(v *plan.View, c feature.Cursor) layer {
	l := f.readCommon(v, c)
	l.read(v, c, "peer-as", "auth-password", "auth-password-file", "port", "sr-domain",
		"timers/connect-retry", "timers/hold-time", "timers/keepalive-interval",
		"transport/passive-mode", "transport/local-address",
		"ebgp-multihop/enabled", "ebgp-multihop/multihop-ttl",
		"route-reflector/route-reflector-cluster-id", "route-reflector/route-reflector-client",
		"as-path-options/allow-own-as", "as-path-options/replace-peer-as")
	return l
}

func (f *Feature) planGlobal(v *plan.View, node *tree.Node) {
	if node == nil {
		return
	}
	const asTrans = 23456
	c := feature.CursorAt(node)
	configuredID, _ := netip.ParseAddr(c.Text("router-id"))
	self := identity{as: c.Uint32("as"), id: cmp.Or(configuredID, f.env.RouterID.Get(v))}
	switch {
	case self.as == 0:
		v.Refuse("AS 0 is reserved; give the number of this autonomous system")
		return
	case self.as == asTrans:
		v.Refuse("AS %d only stands in for four-byte numbers (RFC 6793); give the number of this autonomous system",
			asTrans)
		return
	case self.id.IsMulticast():
		v.Refuse("router id %s is a multicast address, which neighbours refuse; choose a unicast one", self.id)
		return
	case !self.id.IsValid() || self.id.IsUnspecified():
		v.Refuse("BGP needs a router id other than 0.0.0.0; set router-id here or under /routing")
		return
	}
	for _, family := range []route.Family{route.IPv4, route.IPv6} {
		self.modes[family] = c.Entry("afi-safis/afi-safi", f.n.identities[family]).Text(
			container(family) + "/segment-routing/srv6/sid-alloc-mode")
	}
	settings := global{port: uint16(c.Uint32("listen-port") & 0xffff), layer: f.readCommon(v, c)}
	for _, address := range c.Values("listen-address") {
		settings.addresses = append(settings.addresses, address.Addr())
	}
	if settings.port == 0 && len(settings.addresses) > 0 {
		v.Refuse("listen-address does nothing while listen-port is 0; remove one of the two")
	}
	f.self.Put(v, self)
	f.global.Put(v, settings)
}

func (f *Feature) planColors(v *plan.View, node *tree.Node) {
	colors := map[uint32]bool{}
	for entry := range feature.CursorIn(f.n.colors, node).Entries("colors") {
		colors[entry.Uint32("color")] = true
	}
	f.colors.Put(v, colors)
}

func (f *Feature) planGroup(v *plan.View, entry *tree.Node) {
	c := feature.CursorAt(entry)
	g := peerGroup{layer: f.readPeer(v, c), peering: readPeering(v, c)}
	if len(g.peering.adjacencies) > 0 {
		v.Refuse("a peer-adjacency is a link to one neighbour; configure it on that neighbour, not on the group")
	}
	f.peerGroups.Put(v, c.Text("peer-group-name"), g)
}

// chain compiles the policies of one direction for one family.
func (f *Feature) chain(r plan.Reader, ref policyRef) rpol.Chain {
	return f.policies.Chain(r, ref.names, ref.rejects)
}
