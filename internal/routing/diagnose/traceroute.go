package diagnose

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"net/netip"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/network"
	"github.com/srconfd/srconfd/internal/routing/ping"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A Traceroute is the input of the rpc of that name, whose schema bounds it.
type Traceroute struct {
	Target
	Pace

	Path     uint16 `xml:"path"             yang:"path"` // counted from 1
	MaxHops  uint8  `xml:"max-hops"         yang:"max-hops"`
	Probes   uint8  `xml:"probes"           yang:"probes"`
	Stepwise bool   `xml:"stepwise"         yang:"stepwise"`
	Resume   string `xml:"resume,omitempty" yang:"resume"` // in base64
}

// A Trace is the routers of one path, or the next of them.
type Trace struct {
	Source   netip.Addr   `json:"source"             xml:"source"   yang:"source"`
	Size     int          `json:"size"               xml:"size"     yang:"size"`
	Segments string       `json:"segments,omitempty" xml:"segments" yang:"segments"`
	Paths    int          `json:"paths"              xml:"paths"    yang:"paths"`
	Hops     []Hop        `json:"hops"               xml:"hop"      yang:"hop"`
	Outcome  ping.Outcome `json:"outcome,omitempty"  xml:"outcome"  yang:"outcome"`
	Message  string       `json:"message,omitempty"  xml:"message"  yang:"message"`
	Resume   string       `json:"-"                  xml:"resume"   yang:"resume"`
}

// Reached reports whether the destination has answered.
func (t Trace) Reached() bool { return t.Outcome == ping.Reached }

// A Hop is one router of a trace, and what it quoted.
type Hop struct {
	Number uint8         `json:"number"           xml:"number" yang:"number"`
	Probes []HopProbe    `json:"probes"           xml:"probe"  yang:"probe"`
	Labels []QuotedLabel `json:"labels,omitempty" xml:"label"  yang:"label"`
	SID    *QuotedSID    `json:"sid,omitempty"    xml:"sid"    yang:"sid"`
	Note   string        `json:"note,omitempty"   xml:"note"   yang:"note"`
}

// A HopProbe is the answer to one request. It is zero if none came.
type HopProbe struct {
	Address   netip.Addr `json:"address,omitzero"                  xml:"address"    yang:"address"`
	RoundTrip uint32     `json:"round-trip-microseconds,omitempty" xml:"round-trip" yang:"round-trip,omitempty"`
}

// A QuotedLabel is one label with which a request arrived.
type QuotedLabel struct {
	Value uint32 `json:"value"          xml:"value" yang:"value"`
	TTL   uint8  `json:"ttl"            xml:"ttl"   yang:"ttl"`
	Name  string `json:"name,omitempty" xml:"name"  yang:"name"`
}

// A QuotedSID is the active SID of a request.
type QuotedSID struct {
	Address      netip.Addr `json:"address"        xml:"address"       yang:"address"`
	SegmentsLeft uint8      `json:"segments-left"  xml:"segments-left" yang:"segments-left"`
	Name         string     `json:"name,omitempty" xml:"name"          yang:"name"`
}

// Traceroute lists the routers of a path. Where it ends is a result; an error
// means that it could not be tried, or not for long enough.
func (n Node) Traceroute(ctx context.Context, operational *tree.Node, in Traceroute) (Trace, error) {
	hops := int(in.MaxHops)
	if in.Stepwise {
		hops = 1
	}
	const remedy = "lower its max-hops, probes, timeout or interval"
	if longest := in.longest(hops * int(in.Probes)); longest > longestProbing {
		return Trace{}, invalid("this traceroute could take %s, and one may last five minutes; %s", longest, remedy)
	}
	// A silent hop takes further requests, so that sum is not the bound.
	ctx, cancel := context.WithTimeoutCause(ctx, longestProbing,
		tree.Errorf(tree.TagOperationFailed, nil, "the traceroute has lasted five minutes; %s", remedy))
	defer cancel()

	request, policy, err := n.prepare(ctx, "traceroute", in.Target, in.Pace)
	if err != nil {
		return Trace{}, err
	}
	if own := n.loopback(request.Destination); own.IsValid() && policy.Up() && in.Source == "" && request.Device == "" {
		request.Source = own // the far end of a path seldom has a route to our links
	}
	t := &tracer{
		namer: namer{Node: n, operational: operational},
		trace: ping.Trace{
			Request: request, Probes: int(in.Probes), MaxHops: int(in.MaxHops), Interval: milliseconds(in.Interval),
		},
		result: Trace{Source: request.Source, Size: request.Size},
	}
	if err := t.choosePath(in, policy); err != nil {
		return Trace{}, err
	}
	if err := t.resume(in.Resume); err != nil {
		return Trace{}, err
	}
	err = t.run(ctx, hops)
	return t.result, err
}

// A tracer gathers a Trace.
type tracer struct {
	namer

	trace  ping.Trace
	result Trace
}

// choosePath takes a path of the given policy or, if that has no next hops, of the destination's route.
func (t *tracer) choosePath(in Traceroute, given headend.Policy) (err error) {
	var used route
	paths := t.policyPaths(given)
	if !given.Up() {
		used, paths, err = t.routePaths(in.VRF, t.trace.Request.Destination)
		if err != nil {
			return err
		}
	}
	if int(in.Path) > len(paths) {
		return invalid("there is no path %d to %s; choose one from 1 to %d", in.Path, in.Destination, len(paths))
	}
	t.path, t.result.Paths = paths[in.Path-1], len(paths)
	if t.path.hasSegments() || t.path.Neighbor.Link != "" {
		t.result.Segments = describeNextHop(t.path.NextHop)
	}
	if in.Policy != "" {
		t.policy, _ = t.Env.HeadEnd.Policies.Get(t.Plan, in.Policy) // without the segments that follow its own
	} else if used.Dst.IsValid() {
		t.learnRoute(used)
	}
	return nil
}

// run adds up to so many hops to the result.
func (t *tracer) run(ctx context.Context, hops int) (err error) {
	if t.result.Segments != "" {
		t.trace.CoreSource = t.coreSource(ctx)
		t.trace.Request.Tunnel, err = t.tunnel(ctx, t.path.NextHop, t.path.mode)
		if err != nil {
			t.trace.Outcome, t.trace.Message = ping.NotSent, err.Error()
		}
	}
	for t.trace.Outcome == "" && len(t.result.Hops) < hops {
		hop, err := t.trace.Next(ctx)
		if err != nil {
			return err
		}
		if len(hop.Answers) > 0 {
			t.result.Hops = append(t.result.Hops, t.describe(hop))
		}
	}
	t.result.Outcome, t.result.Message = t.trace.Outcome, t.trace.Message
	if t.result.Outcome == ping.NoAnswer {
		t.result.Message += t.waysBack()
	}
	if t.result.Outcome != "" {
		return nil
	}
	text, err := json.Marshal(bookmark{t.digest(), t.trace.Position})
	t.result.Resume = base64.StdEncoding.EncodeToString(text)
	return err
}

// waysBack names the routes without which healthy routers are silent too.
func (t *tracer) waysBack() string {
	hint := fmt.Sprint("; check also the route back to ", t.result.Source)
	if outer := t.Env.SRv6.Get(t.Plan).Source; t.path.IsSRv6() && outer.IsValid() {
		hint += fmt.Sprint(", and the core's to the source-address ", outer)
	}
	return hint
}

// loopback returns an address of lo in the family of another, if there is one.
func (n Node) loopback(like netip.Addr) netip.Addr {
	for row := range n.Env.KernelAddresses.Scan(n.Plan, plan.NameKey(network.Loopback)) {
		if addr := row.Value.Prefix.Addr(); addr.IsGlobalUnicast() && addr.Is4() == like.Is4() {
			return addr
		}
	}
	return netip.Addr{}
}

// coreSource returns an address of the main table that the core is likely to have a route to.
func (t *tracer) coreSource(ctx context.Context) netip.Addr {
	toward := t.path.Neighbor.Via
	if t.path.IsSRv6() {
		toward = t.path.SIDs[0]
		if source := t.Env.SRv6.Get(t.Plan).Source; source.IsValid() && t.hasAddress(dataplane.MainTable, source) {
			return source
		}
	}
	if own := t.loopback(toward); own.IsValid() {
		return own
	}
	return t.source(ctx, ping.Request{Destination: toward})
}

func (t *tracer) describe(found ping.Hop) Hop {
	hop := Hop{Number: t.trace.Hops, Note: found.Note}
	for _, answer := range found.Answers {
		hop.Probes = append(hop.Probes, HopProbe{answer.From, uint32(answer.RoundTrip.Microseconds())})
	}
	first := found.First()
	for _, entry := range first.Labels {
		label := uint32(entry.Label)
		hop.Labels = append(hop.Labels, QuotedLabel{label, uint8(entry.TTL), t.label(label)})
	}
	if first.SID.IsValid() {
		hop.SID = &QuotedSID{first.SID, first.SegmentsLeft, t.sid(first.SID)}
	}
	return hop
}

// A bookmark is what a client holds between the steps of a trace, so that the daemon
// holds nothing. One that the client has altered only makes for other TTLs.
type bookmark struct {
	Digest   uint32        `json:"digest"`
	Position ping.Position `json:"position"`
}

// digest stands for the path that is traced.
func (t *tracer) digest() uint32 {
	r := t.trace.Request
	return crc32.ChecksumIEEE(fmt.Append(nil, r.Source, r.Destination, r.Device, t.result.Segments, t.path.mode))
}

func (t *tracer) resume(encoded string) error {
	if encoded == "" {
		return nil
	}
	text, _ := base64.StdEncoding.DecodeString(encoded) // the schema has checked it
	var mark bookmark
	if err := json.Unmarshal(text, &mark); err != nil {
		return invalid("resume is not what a traceroute has replied; leave it out to start again")
	}
	if mark.Digest != t.digest() {
		return tree.Errorf(tree.TagOperationFailed, nil, "the path has changed since the last hop; start again")
	}
	t.trace.Position = mark.Position
	return nil
}
