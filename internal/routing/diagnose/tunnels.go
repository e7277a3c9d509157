package diagnose

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/headend"
)

// A Size is how large a packet an encapsulating route carries.
type Size struct {
	MTU    uint32 `json:"mtu"    xml:"mtu"    yang:"mtu"`
	Remark string `json:"remark" xml:"remark" yang:"remark"`
}

const toldOrFragmented = "get ICMP or are fragmented"

// policyMTUs compares each policy's effective MTU with the ports whose traffic is steered into it.
func (n Node) policyMTUs() (found []Prerequisite) {
	type use struct{ vrf, policy string }
	tunnels := map[use][]headend.Tunnel{}
	for s := range n.steerings() {
		table, _ := n.Env.Table(n.Plan, s.vrf)
		route, _ := n.Env.HeadEnd.RouteTo(n.Plan, table, s.prefix)
		if u := (use{s.vrf, s.policy}); !slices.Contains(tunnels[u], route.Tunnel) {
			tunnels[u] = append(tunnels[u], route.Tunnel)
		}
	}
	for u, tunnels := range tunnels {
		policy, _ := n.Env.HeadEnd.Policies.Get(n.Plan, u.policy)
		table, _ := n.Env.Table(n.Plan, u.vrf)
		if port, ok := n.Env.HeadEnd.WidestPorts.Get(n.Plan, table); ok && policy.Up() {
			fits := cmp.Or(leastMTU(tunnels), n.Env.HeadEnd.EffectiveMTU(n.Plan, policy))
			p := n.compareMTU(port, fits, tunnels, policy.ClampMSS)
			p.Name = fmt.Sprintf("MTU of policy %s for VRF %s", u.policy, u.vrf)
			p.Reason = fmt.Sprintf("%s has MTU %d, but policy %q carries %s", port.Name, port.MTU, u.policy, p.Reason)
			found = append(found, p)
		}
	}
	return found
}

// learnedMTUs does the same for the narrowest of BGP's routes in each VRF.
func (n Node) learnedMTUs() (found []Prerequisite) {
	tunnels := map[uint32][]headend.Tunnel{}
	var last headend.Tunnel // its rows are adjacent
	for t := range n.Env.HeadEnd.Tunnels.Values(n.Plan) {
		if t.Learned && t != last {
			tunnels[t.Table], last = append(tunnels[t.Table], t), t
		}
	}
	for table, tunnels := range tunnels {
		port, ok := n.Env.HeadEnd.WidestPorts.Get(n.Plan, table)
		if !ok {
			continue
		}
		p := n.compareMTU(port, leastMTU(tunnels), tunnels, false)
		p.Name = "MTU of BGP routes for VRF " + n.vrfName(table)
		p.Reason = fmt.Sprintf("%s has MTU %d, but some learned routes carry %s", port.Name, port.MTU, p.Reason)
		found = append(found, p)
	}
	return found
}

// leastMTU returns 0 if none of the tunnels encapsulates.
func leastMTU(tunnels []headend.Tunnel) (least uint32) {
	for _, t := range tunnels {
		if least == 0 || t.MTU != 0 && t.MTU < least {
			least = t.MTU
		}
	}
	return least
}

// compareMTU checks tunnels that carry at least fits bytes. Its reason is the end of a sentence.
func (n Node) compareMTU(port headend.Port, fits uint32, tunnels []headend.Tunnel, clamped bool) Prerequisite {
	_, clampedVRF := n.Env.HeadEnd.ClampedVRFs.Get(n.Plan, port.Table)
	p := Prerequisite{
		Wanted: fmt.Sprint(port.MTU, " or more"), Actual: strconv.Itoa(int(fits)), Satisfied: fits >= port.MTU,
		Fix: mtuFix(port.Name, port.MTU, fits),
	}
	for _, t := range tunnels {
		if loss := n.lossOf(t, port); loss != "" {
			p.Reason = fmt.Sprintf("at most %d bytes; %s", fits, loss)
			return p
		}
	}
	if !p.Satisfied && (clamped || clampedVRF) {
		p.Satisfied, p.Wanted = true, p.Wanted+", or clamp-mss"
	}
	p.Reason = fmt.Sprintf("at most %d bytes; larger packets %s, so TCP hangs wherever ICMP is filtered",
		fits, toldOrFragmented)
	p.Fix += ", or set clamp-mss"
	return p
}

// lossOf returns why a tunnel loses a port's packets without a word, or "".
func (n Node) lossOf(t headend.Tunnel, port headend.Port) string {
	_, checked := n.Env.HeadEnd.CheckTables.Get(n.Plan, t)
	switch {
	case t.MTU == 0 || t.MTU >= port.MTU:
	case t.MTU < t.EnforcedMTU() && t.IPv6:
		return fmt.Sprintf("IPv6 hosts cannot be told to send less than %d, so their larger packets are lost",
			headend.MinIPv6MTU)
	case t.Silent() && !checked:
		return "larger packets are lost, since telling their sender takes a kernel with VRFs and nftables, " +
			"and a free packet mark under --mark-mask"
	}
	return ""
}

// pathMTUDiscovery finds out whether a narrower link further on would be noticed.
func (n Node) pathMTUDiscovery() []Prerequisite {
	reason := n.Env.HeadEnd.PathMTUFault.Get(n.Plan)
	if reason == "" {
		return nil
	}
	return []Prerequisite{{
		Name: "path MTU discovery", Wanted: "working", Actual: "not working",
		Reason: reason, Fix: "remove the cause, and restart srconfd",
	}}
}

// measure tells what size of packet one of our routes carries, and adds the route that enforces it.
func (e *explainer) measure(r dataplane.Route) {
	head := e.Env.HeadEnd
	route, _ := head.RouteTo(e.Plan, r.Table, r.Dst)
	if route.Metric != r.Metric || route.Tunnel.MTU == 0 {
		return
	}
	e.Size = &Size{MTU: route.Tunnel.MTU}
	port, _ := head.WidestPorts.Get(e.Plan, r.Table)
	switch loss := e.lossOf(route.Tunnel, port); {
	case loss != "":
		e.Size.Remark = "Larger ones are lost."
		e.problem("the route to %s carries at most %d bytes; %s; %s",
			r.Dst, e.Size.MTU, loss, mtuFix(port.Name, port.MTU, e.Size.MTU))
	case port.MTU > e.Size.MTU:
		e.Size.Remark = "Larger ones " + toldOrFragmented + "."
	default:
		e.Size.Remark = "No customer port takes larger ones."
	}
	for _, hop := range r.Hops {
		encap, isSRv6 := hop.Encap.(dataplane.Seg6)
		if !isSRv6 {
			continue
		}
		if path, ok := head.PathMTUs.Get(e.Plan, headend.OnTheWire(encap).Segments); ok {
			e.Size.Remark += fmt.Sprintf(" %s has reported an MTU of %d on the way.", path.Reporter, path.MTU)
		}
	}
	if private, ok := head.CheckTables.Get(e.Plan, route.Tunnel); ok {
		if check := e.Plan.Wanted().Get(dataplane.RouteKey(private, r.Dst, 0)); check != nil {
			e.wanted = append(e.wanted, check)
		}
	}
}
