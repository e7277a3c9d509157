package diagnose

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/ping"
)

const defaultPingData = 56

// A Target says where echo requests go, and by which way.
type Target struct {
	Destination string    `xml:"destination"      yang:"destination"`
	VRF         string    `xml:"vrf,omitempty"    yang:"vrf"`
	Source      string    `xml:"source,omitempty" yang:"source"`
	Size        uint16    `xml:"size,omitempty"   yang:"size,omitempty"`
	Policy      string    `xml:"policy,omitempty" yang:"policy"`
	Segments    []Segment `xml:"segment"          yang:"segment"`
}

// A Pace says how echo requests follow each other, in milliseconds.
type Pace struct {
	Interval uint16 `xml:"interval,omitempty" yang:"interval,omitempty"`
	Timeout  uint16 `xml:"timeout"            yang:"timeout"`
}

func milliseconds(n uint16) time.Duration { return time.Duration(n) * time.Millisecond }

// longest returns the time that some requests take if none is answered.
func (p Pace) longest(requests int) time.Duration {
	return time.Duration(requests) * (milliseconds(p.Timeout) + milliseconds(p.Interval))
}

// A Ping is the input of the rpc of that name, whose schema bounds it.
type Ping struct {
	Target
	Pace

	Count         uint8  `xml:"count"          yang:"count"`
	FirstSequence uint16 `xml:"first-sequence" yang:"first-sequence"`
}

// A Segment is a label or a SID.
type Segment struct {
	Index uint32 `xml:"index" yang:"index"`
	SID   string `xml:"sid"   yang:"sid"`
}

// A Probe is one request and its fate.
type Probe struct {
	Sequence  uint16 `json:"sequence"                          xml:"sequence"   yang:"sequence"`
	Source    string `json:"source,omitempty"                  xml:"source"     yang:"source"`
	Size      int    `json:"size"                              xml:"size"       yang:"size"`
	Segments  string `json:"segments,omitempty"                xml:"segments"   yang:"segments"`
	RoundTrip uint32 `json:"round-trip-microseconds,omitempty" xml:"round-trip" yang:"round-trip,omitempty"`
	Error     string `json:"error,omitempty"                   xml:"error"      yang:"error"`
}

// longestProbing bounds a ping or a traceroute.
const longestProbing = 5 * time.Minute

// Ping sends echo requests. Loss is a result; an error means that none could be tried.
func (n Node) Ping(ctx context.Context, p Ping) (probes []Probe, err error) {
	if longest := p.longest(int(p.Count)); longest > longestProbing {
		return nil, invalid("this ping could take %s, and one may last five minutes; "+
			"lower its count, timeout or interval", longest)
	}
	request, policy, err := n.prepare(ctx, "ping", p.Target, p.Pace)
	if err != nil {
		return nil, err
	}
	for i := range uint16(p.Count) {
		if i > 0 {
			select {
			case <-ctx.Done():
				return nil, context.Cause(ctx)
			case <-time.After(milliseconds(p.Interval)):
			}
		}
		request.Sequence = p.FirstSequence + i
		probes = append(probes, n.probe(ctx, request, policy))
	}
	return probes, nil
}

// prepare checks the target of the named operation. It returns the request, and the
// next hops to send it by; with none, the routing table decides.
func (n Node) prepare(ctx context.Context, operation string, t Target, p Pace) (ping.Request, headend.Policy, error) {
	request, err := n.request(t, p)
	if err != nil {
		return request, headend.Policy{}, err
	}
	policy, err := n.givenPolicy(t)
	inserts := policy.Mode == dataplane.ModeInline && slices.ContainsFunc(policy.NextHops, headend.NextHop.IsSRv6)
	switch {
	case err != nil:
	case inserts && request.Destination.Is4():
		err = invalid("policy %q inserts its header, which works for IPv6 destinations only", t.Policy)
	case n.Host == nil:
		err = tree.Errorf(tree.TagOperationNotSupported, nil,
			"the memory dataplane moves no packets; %s needs --dataplane kernel", operation)
	case !request.Source.IsValid():
		request.Source = n.source(ctx, request)
		if !request.Source.IsValid() {
			err = invalid("VRF %s has no address to ping %s from; give a source",
				cmp.Or(t.VRF, network.DefaultVRF), t.Destination)
		}
	}
	return request, policy, err
}

func (n Node) request(t Target, p Pace) (ping.Request, error) {
	destination, _ := netip.ParseAddr(t.Destination) // the schema has checked both
	source, _ := netip.ParseAddr(t.Source)
	r := ping.Request{
		Destination: destination, Source: source, Timeout: milliseconds(p.Timeout),
		Size: cmp.Or(int(t.Size), ping.MinSize(destination)+defaultPingData),
	}
	table, err := n.table(t.VRF)
	switch {
	case err != nil:
		return r, err
	case !destination.IsGlobalUnicast() && !destination.IsLoopback() || destination.Is4In6():
		return r, invalid("%s cannot be pinged; give a unicast address that is not link-local", destination)
	case source.IsValid() && source.Is4() != destination.Is4():
		return r, invalid("the source %s and the destination %s are of different families", source, destination)
	case r.Size < ping.MinSize(destination):
		return r, invalid("size %d is below the %d bytes of the headers", r.Size, ping.MinSize(destination))
	case table != dataplane.MainTable:
		r.Device = t.VRF
	}
	return r, nil
}

// source returns the kernel's choice or, where it has no route, any address in the VRF.
func (n Node) source(ctx context.Context, r ping.Request) (fallback netip.Addr) {
	chosen, _ := ping.SourceFor(ctx, r.Destination, r.Device)
	for own := range n.Env.KernelAddresses.Values(n.Plan) {
		addr, vrf := own.Prefix.Addr(), n.Env.Link(n.Plan, own.Link).VRF.Name
		switch usable := vrf == r.Device || own.Link == r.Device; {
		case usable && addr == chosen && !addr.IsLinkLocalUnicast() && addr.IsLoopback() == r.Destination.IsLoopback():
			return addr
		case usable && !fallback.IsValid() && addr.IsGlobalUnicast() && addr.Is4() == r.Destination.Is4():
			fallback = addr
		}
	}
	return fallback
}

// givenPolicy returns the next hops of a target's policy and segments, if it has either.
func (n Node) givenPolicy(t Target) (policy headend.Policy, err error) {
	var given headend.SegmentList
	for _, text := range t.Segments {
		if segment := parseSegment(text.SID); segment.IsLabel {
			given.Labels = append(given.Labels, segment.Label)
		} else {
			given.SIDs = append(given.SIDs, segment.Addr)
		}
	}
	if t.Policy != "" {
		return n.extend(t.Policy, given)
	}
	if len(t.Segments) > 0 {
		var reason string
		policy.NextHops, reason = n.Env.HeadEnd.ResolveList(n.Plan, given)
		if reason != "" {
			return policy, tree.Errorf(tree.TagOperationFailed, nil, "the segments lead nowhere: %s", reason)
		}
	}
	return policy, nil
}

// parseSegment takes a value that the schema has checked, or "" for none.
func parseSegment(text string) headend.Segment {
	if label, err := strconv.ParseUint(text, 10, 32); err == nil {
		return headend.LabelSegment(uint32(label))
	}
	sid, _ := netip.ParseAddr(text)
	return headend.Segment{Addr: sid}
}

// extend returns a policy with further segments on each of its next hops.
func (n Node) extend(name string, more headend.SegmentList) (headend.Policy, error) {
	policy, ok := n.Env.HeadEnd.Policies.Get(n.Plan, name)
	if !ok {
		var names []string
		for other := range n.Env.HeadEnd.Policies.Values(n.Plan) {
			names = append(names, other.Name)
		}
		return policy, unknown("policy", name, "/routing/segment-routing/sr-policies", names)
	}
	if !policy.Up() {
		return policy, tree.Errorf(tree.TagOperationFailed, nil,
			"policy %q is down; \"srconfd show policies\" says why", name)
	}
	policy.NextHops = slices.Clone(policy.NextHops)
	for i, next := range policy.NextHops {
		if next.IsSRv6() && len(more.Labels) > 0 || !next.IsSRv6() && len(more.SIDs) > 0 {
			return policy, invalid("the segments must be of the same kind as those of policy %q", name)
		}
		policy.NextHops[i].Labels = slices.Concat(next.Labels, more.Labels)
		policy.NextHops[i].SIDs = slices.Concat(next.SIDs, more.SIDs)
	}
	return policy, nil
}

func (n Node) probe(ctx context.Context, r ping.Request, policy headend.Policy) Probe {
	probe := Probe{Sequence: r.Sequence, Source: r.Source.String(), Size: r.Size}
	var (
		took time.Duration
		err  error
	)
	if policy.Up() {
		next := policy.NextHops[int(r.Sequence-1)%len(policy.NextHops)]
		probe.Segments = describeNextHop(next)
		r.Tunnel, err = n.tunnel(ctx, next, policy.Mode)
	}
	if err == nil {
		took, err = ping.Send(ctx, r)
	}
	if err != nil {
		probe.Error = err.Error()
	} else {
		probe.RoundTrip = uint32(took.Microseconds())
	}
	return probe
}

func describeNextHop(next headend.NextHop) string {
	segments := cmp.Or(joinLabels(next.Labels), "no label")
	if next.IsSRv6() {
		segments = strings.ReplaceAll(strings.Trim(fmt.Sprint(next.SIDs), "[]"), " ", ",")
		if len(next.Labels) > 0 {
			segments += " under " + joinLabels(next.Labels)
		}
	}
	return segments + egress(next.Neighbor)
}

func (n Node) tunnel(ctx context.Context, next headend.NextHop, mode dataplane.Seg6Mode) (*ping.Tunnel, error) {
	t := &ping.Tunnel{
		Labels: next.Labels, SIDs: n.Env.CompressSIDs(n.Plan, next.SIDs),
		Mode: mode, Source: n.Env.SRv6.Get(n.Plan).Source,
	}
	if len(t.SIDs) > dataplane.MaxSegments || mode == dataplane.ModeInline && len(t.SIDs) == dataplane.MaxSegments {
		return nil, fmt.Errorf("a routing header holds at most %d segments", dataplane.MaxSegments)
	}
	link, via := next.Neighbor.Link, next.Neighbor.Via
	if link == "" {
		return t, nil
	}
	if len(n.cached(link, via).MAC) == 0 {
		_ = pingNeighbor(ctx, link, via) // only to fill the cache
	}
	neighbor := n.cached(link, via)
	if unresolved(neighbor) {
		return nil, fmt.Errorf("next hop %s on %s does not answer %s", via, link, resolution(via))
	}
	state, _ := n.Env.KernelLinks.Get(n.Plan, link)
	if state.Index == 0 {
		return nil, fmt.Errorf("link %s does not exist", link)
	}
	t.LinkIndex, t.MAC = state.Index, neighbor.MAC
	return t, nil
}
