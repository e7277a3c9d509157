package diagnose

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/network"
)

// maxSIDRows bounds the rows of sid-db that are searched for an adjacency.
const maxSIDRows = 50_000

// A namer says what this node knows of the labels and SIDs that the routers of one path quote.
type namer struct {
	Node

	operational *tree.Node
	path        outPath
	// policy is the one that the path belongs to, if any.
	policy headend.Policy
	// service is the last segment of the route to servicePrefix, if it has a service SID.
	service       headend.Segment
	servicePrefix netip.Prefix
}

// learnRoute finds the policy and the service SID of the route that the path belongs to.
func (m *namer) learnRoute(r route) {
	offer, ok := m.Plan.Chosen(r.Key())
	if !ok || r.foreign != "" {
		return
	}
	m.servicePrefix = r.Dst
	owner := m.Plan.Path(offer.Owner)
	switch labels, sids := m.path.Labels, m.path.SIDs; {
	case len(owner) > 0 && owner[len(owner)-1].Schema == m.Models.steering:
		entry := m.Plan.Config().At(owner)
		m.policy, _ = m.Env.HeadEnd.Policies.Get(m.Plan, m.Models.decodeSteering(entry).policy)
		m.service = parseSegment(leafNamed(entry, "service-sid").String())
	case offer.Source != network.FromBGP:
	case len(sids) > 0:
		m.service.Addr = sids[len(sids)-1]
	case len(labels) > 0 && r.Table != dataplane.MainTable:
		m.service = headend.LabelSegment(labels[len(labels)-1])
	}
}

// role says which part a segment has in the path, or "".
func (m *namer) role(s headend.Segment) string {
	inList := func(next headend.NextHop) bool {
		return s.IsLabel && slices.Contains(next.Labels, s.Label) || slices.Contains(next.SIDs, s.Addr)
	}
	switch {
	case s == m.service:
		return "service SID of " + m.servicePrefix.String()
	case slices.ContainsFunc(m.policy.NextHops, inList):
		return "segment of policy " + m.policy.Name
	}
	return ""
}

// label names a label, on the premise that all routers have one SRGB.
func (m *namer) label(label uint32) string {
	segment, kind := headend.LabelSegment(label), ""
	if prefix := m.prefixOf(label); prefix.IsValid() {
		kind = "prefix SID of " + prefix.String()
	} else if segment != m.service {
		kind = m.adjacency(label)
	}
	return joinNames(kind, m.role(segment))
}

func (m *namer) prefixOf(label uint32) netip.Prefix {
	held, _ := m.Env.Label(m.Plan, label)
	return held.Prefix
}

// adjacency finds a label among the adjacency SIDs of IS-IS. Many routers may have
// the same one, so it must be that of the segment before it, or else the only one.
func (m *namer) adjacency(label uint32) string {
	if _, global := m.Env.SRGB.Get(m.Plan).Index(label); global {
		return ""
	}
	var before netip.Addr
	if i := slices.Index(m.path.Labels, label); i > 0 {
		before = m.prefixOf(m.path.Labels[i-1]).Addr()
	}
	var found []string
	searched := 0
	for row := range feature.ConfiguredEntries(m.operational, m.Models.sidDB).All() {
		searched++
		if searched > maxSIDRows {
			return ""
		}
		target := leafNamed(row, "target").String()
		if leafNamed(row, "sid").Uint() != uint64(label) || !strings.HasPrefix(target, "adjacency") {
			continue
		}
		if leafNamed(row, "source").String() == before.String() {
			return target
		}
		found = append(found, target)
	}
	if len(found) != 1 {
		return ""
	}
	return found[0]
}

// sid names an active SID or, of a container of micro-SIDs, the first.
func (m *namer) sid(active netip.Addr) string {
	role := ""
	for _, sid := range m.leadingSIDs(active) {
		if own, ok := m.Env.SIDs.Get(m.Plan, sid); ok {
			return "this node's " + own.Behavior
		}
		if role == "" {
			role = m.role(headend.Segment{Addr: sid})
		}
	}
	if r, ok := m.Env.Resolve(m.Plan, dataplane.MainTable, network.Host(active)); ok {
		return joinNames(role, fmt.Sprint("in ", r.Dst))
	}
	return role
}

// leadingSIDs lists what an address may begin with: a whole SID, or a micro-SID with a function or without.
func (m *namer) leadingSIDs(addr netip.Addr) []netip.Addr {
	anyLocator := func(network.Locator) bool { return true }
	rows := m.Env.MicroBlocks.Lookup(m.Plan, dataplane.MainTable, network.Host(addr), 0, anyLocator)
	if len(rows) == 0 {
		return []netip.Addr{addr}
	}
	locator := rows[0].Value
	first := func(bits int) netip.Addr { return netip.PrefixFrom(addr, bits).Masked().Addr() }
	return []netip.Addr{first(locator.Prefix.Bits() + locator.FunctionBits), first(locator.Prefix.Bits())}
}

func joinNames(names ...string) string {
	return strings.Join(slices.DeleteFunc(names, func(name string) bool { return name == "" }), ", ")
}
