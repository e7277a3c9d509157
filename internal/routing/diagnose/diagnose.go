// Package diagnose answers an operator's questions about forwarding: what is
// installed, where it comes from, what stands in its way, and whether packets
// get through. It reads a published plan and the kernel, and changes neither.
package diagnose

import (
	"cmp"
	"io/fs"
	"iter"
	"maps"
	"net/netip"
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/lib/spelling"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/yang/schema"
)

// A Node is this router at one moment.
type Node struct {
	feature.Snapshot

	Env *feature.Env
	// Host is the machine's root directory. It is nil for a simulated kernel,
	// which has no other programs and moves no packets.
	Host fs.FS
}

func (n Node) find(path string) *schema.Node { return n.Env.Schema.Root().MustFind(path) }

// table returns the routing table of a VRF, whoever made that.
func (n Node) table(vrf string) (uint32, error) {
	if table, ok := n.Env.Table(n.Plan, vrf); ok {
		return table, nil
	}
	if link, _ := n.Env.KernelLinks.Get(n.Plan, vrf); link.Kind == dataplane.VRF && !link.Ours {
		return link.Table, nil
	}
	return 0, unknown("VRF", vrf, slices.Collect(maps.Values(n.vrfs())))
}

// vrfs returns the name of each VRF and of the main table, by table.
func (n Node) vrfs() map[uint32]string {
	names := map[uint32]string{dataplane.MainTable: network.DefaultVRF}
	for vrf := range n.Env.VRFsByTable.Values(n.Plan) {
		names[vrf.Table] = vrf.Name
	}
	return names
}

func unknown(kind, name string, names []string) error {
	err := invalid("there is no %s %q", kind, name)
	if nearest := spelling.Nearest(name, names); nearest != "" {
		err.Message += "; did you mean " + nearest + "?"
	}
	return err
}

func invalid(format string, args ...any) *tree.Error {
	return tree.Errorf(tree.TagInvalidValue, nil, format, args...)
}

// A route has its table and metric spelled out.
type route struct {
	dataplane.Route

	// foreign is the protocol of another owner's route, and "" for ours.
	foreign string
}

func ours(r dataplane.Route) route {
	r.Table, _, r.Metric, _ = r.Key().Route()
	return route{Route: r}
}

// routes iterates over the routes that we want in a table, and then other owners'.
func (n Node) routes(table uint32) iter.Seq[route] {
	return bothOwners(n.Plan.Wanted().Routes(table), n.Env.Routes.Scan(n.Plan, table))
}

func bothOwners(wanted iter.Seq[dataplane.Route], known iter.Seq[plan.Row[network.Route]]) iter.Seq[route] {
	return func(yield func(route) bool) {
		for r := range wanted {
			if !yield(ours(r)) {
				return
			}
		}
		for row := range known {
			if r := row.Value; r.Source == network.FromKernel && !yield(route{r.Route, r.Protocol.String()}) {
				return
			}
		}
	}
}

// lookup returns the route that the kernel uses for all of target.
func (n Node) lookup(table uint32, target netip.Prefix) (best route, found bool) {
	for _, dst := range slices.Backward(covering(target, 0)) {
		for r := range bothOwners(n.Plan.Wanted().RoutesTo(table, dst), n.Env.Routes.Rows(n.Plan, table, dst)) {
			installed := r.foreign != "" || n.Status.Installed(r.Key())
			if installed && (!found || r.Metric < best.Metric) {
				best, found = r, true
			}
		}
		if found {
			break
		}
	}
	if n.Host != nil {
		return best, found
	}
	// A simulated kernel does not add the route of an address, as a real one does.
	for _, row := range n.Env.Subnets.Lookup(n.Plan, table, target, 0, func(network.Route) bool { return true }) {
		if subnet := row.Value; !found || subnet.Dst.Bits() > best.Dst.Bits() {
			best, found = route{subnet.Route, subnet.Protocol.String()}, true
		}
	}
	return best, found
}

// A steering is one entry of the configured list.
type steering struct {
	path        tree.Path
	vrf, policy string
	prefix      netip.Prefix
}

const policiesPath = "/ietf-routing:routing/ietf-segment-routing:segment-routing/srconfd-sr-policy:sr-policies"

func (n Node) steerings() iter.Seq[steering] {
	list := n.find(policiesPath + "/steering")
	vrf, prefix, policy := list.MustFind("vrf"), list.MustFind("prefix"), list.MustFind("policy")
	return func(yield func(steering) bool) {
		for entry := range feature.ConfiguredEntries(n.Plan.Config(), list).All() {
			s := steering{
				tree.PathTo(list, entry.Key()), entry.Leaf(vrf).String(),
				entry.Leaf(policy).String(), entry.Leaf(prefix).Prefix(),
			}
			if !yield(s) {
				return
			}
		}
	}
}

// A configuredRoute is a static or steering route, whether or not it is installed.
type configuredRoute struct {
	path   tree.Path
	prefix netip.Prefix
}

// configuredRoutes lists each VRF's static routes, and then its steering.
func (n Node) configuredRoutes() map[string][]configuredRoute {
	byVRF := map[string][]configuredRoute{}
	for list := range n.staticLists() {
		for r := range list.routes.All() {
			path := tree.PathTo(list.node, list.instance, r.Key())
			byVRF[list.vrf] = append(byVRF[list.vrf], configuredRoute{path, r.Leaf(list.node.Keys()[0]).Prefix()})
		}
	}
	for s := range n.steerings() {
		byVRF[s.vrf] = append(byVRF[s.vrf], configuredRoute{s.path, s.prefix})
	}
	return byVRF
}

// A staticList is the static routes of one family in one protocol instance.
type staticList struct {
	node     *schema.Node
	instance tree.Key
	vrf      string
	routes   tree.List
}

func (n Node) staticLists() iter.Seq[staticList] {
	protocols := n.find("/ietf-routing:routing/control-plane-protocols/control-plane-protocol")
	vrfLeaf := protocols.MustFind("srconfd-routing:vrf")
	families := []*schema.Node{
		protocols.MustFind("static-routes/ietf-ipv4-unicast-routing:ipv4/route"),
		protocols.MustFind("static-routes/ietf-ipv6-unicast-routing:ipv6/route"),
	}
	return func(yield func(staticList) bool) {
		for protocol := range feature.ConfiguredEntries(n.Plan.Config(), protocols).All() {
			vrf := cmp.Or(protocol.Leaf(vrfLeaf).String(), network.DefaultVRF)
			for _, list := range families {
				routes := protocol.Child(list.Parent().Parent()).Child(list.Parent()).List(list)
				if !yield(staticList{list, protocol.Key(), vrf, routes}) {
					return
				}
			}
		}
	}
}

// leafAt reads a child of the node at path, if its schema has one of that name.
func leafAt(root *tree.Node, path tree.Path, name string) schema.Value {
	for _, leaf := range path[len(path)-1].Schema.ChildrenNamed(name) {
		return root.At(path).Leaf(leaf)
	}
	return schema.Value{}
}
