package ping

import "slices"

// An attempt is one way to draw an answer from the next router of a trace.
type attempt struct {
	Request

	// note says how it differs from the trace's request, if the user should know.
	note string
}

// attempts lists the ways to probe the next hop, the most faithful first.
func (t *Trace) attempts() []attempt {
	plain := attempt{Request: t.Request}
	plain.ttls = t.ttls(plain.layers(), 1)
	attempts := []attempt{plain}
	switch tunnel := plain.Tunnel; {
	case tunnel == nil || !t.CoreSource.IsValid():
	case len(t.Rising) < len(tunnel.Labels):
		attempts = append(attempts, t.shortened())
	case tunnel.encapsulates() && t.CoreSource.Is6() && t.CoreSource != tunnel.Source:
		other := attempt{plain.Request, "answers only to the outer source " + t.CoreSource.String()}
		other.Tunnel = new(*tunnel)
		other.Tunnel.Source = t.CoreSource
		attempts = append(attempts, other)
	}
	if t.Silent > 0 && len(t.Rising) < plain.layers() {
		// A silent router may have had a further layer on top, whose TTL of 1 would never get past it.
		further := plain
		further.ttls = t.ttls(plain.layers(), 1+t.Silent)
		attempts = append(attempts, further)
	}
	return attempts
}

// ttls returns the next TTLs of some layers. Those that have not been on top get the given one.
func (t *Trace) ttls(layers int, unseen uint8) []uint8 {
	ttls := slices.Repeat([]uint8{unseen}, layers)
	copy(ttls, t.Rising)
	return ttls
}

// shortened leaves out the labels that have not been on top. The answer to an
// expired label goes on along the request's labels, so a break further on loses
// it. This one is routed back to us from the end of the current segment.
func (t *Trace) shortened() attempt {
	tunnel := t.Request.Tunnel
	labels := tunnel.Labels[:len(t.Rising)]
	return attempt{
		note: "answers only without the later labels",
		Request: Request{
			Source: t.CoreSource, Destination: t.CoreSource, Size: MinSize(t.CoreSource), Timeout: t.Request.Timeout,
			Tunnel: &Tunnel{Labels: labels, LinkIndex: tunnel.LinkIndex, MAC: tunnel.MAC},
			ttls:   t.ttls(len(labels)+1, 1),
		},
	}
}

// withExplicitNull adds that label (RFC 3032) below the others, with TTL 1.
func (a attempt) withExplicitNull() attempt {
	const forIPv4, forIPv6 = 0, 2
	null := uint32(forIPv6)
	if a.Destination.Is4() && len(a.Tunnel.SIDs) == 0 {
		null = forIPv4
	}
	a.ttls = slices.Insert(slices.Clone(a.ttls), len(a.Tunnel.Labels), 1)
	a.Tunnel = new(*a.Tunnel)
	a.Tunnel.Labels = append(slices.Clip(a.Tunnel.Labels), null)
	return a
}

// layerOf returns the layer that was on top at the router that answered, counted from the outermost.
func (r Request) layerOf(a Answer) int {
	switch {
	case r.Tunnel == nil || a.kind == silence:
		return 0
	case len(a.Labels) > 0 && len(r.Tunnel.Labels) > 0:
		// The top label may have been swapped, even for several. Those below it are as they were sent.
		layer := len(r.Tunnel.Labels) - 1
		for _, quoted := range slices.Backward(labelValues(a)[1:]) {
			if layer == 0 || quoted != r.Tunnel.Labels[layer] {
				break
			}
			layer--
		}
		return layer
	case a.encapsulated:
		return len(r.Tunnel.Labels)
	}
	return r.layers() - 1
}

func labelValues(a Answer) []uint32 {
	values := make([]uint32, len(a.Labels))
	for i, entry := range a.Labels {
		values[i] = uint32(entry.Label)
	}
	return values
}
