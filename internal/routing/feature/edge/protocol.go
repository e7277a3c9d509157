package edge

import (
	"fmt"
	"iter"
	"sync/atomic"
	"time"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

const (
	// pathMTULifetime is what RFC 8201, section 4, recommends before a larger packet is tried.
	pathMTULifetime = 10 * time.Minute
	maxPathMTUs     = 4096
)

// Drive joins the feature to a speaker. It precedes any planning.
func (f *Feature) Drive(speaker Speaker) feature.Protocol { return &protocol{f: f, speaker: speaker} }

// protocol turns reports into facts, and withdraws those again when they expire.
type protocol struct {
	f       *Feature
	speaker Speaker
	wake    func()

	// The speaker's goroutine uses these two.
	published atomic.Pointer[plan.State]
	inbox     feature.Inbox[plan.Key, headend.PathMTU]

	listening bool
	fault     string
	// expiry fires at due, which is zero while nothing is known.
	expiry *time.Timer
	due    time.Time
}

func (p *protocol) Start(_ bool, wake func()) { p.wake = wake }

// Converge listens for as long as some route or SID adds an SRv6 header.
func (p *protocol) Converge(state *plan.State) {
	head := p.f.env.HeadEnd
	before, wanted := p.published.Swap(state), p.f.srv6Families.Len(state)+head.SIDPaths.Len(state) > 0
	if wanted == p.listening && (!wanted || !p.linksChanged(before, state)) {
		return
	}
	var links []int
	if wanted {
		links = p.f.trustedLinks(state)
	}
	p.listening, p.fault = wanted, ""
	if err := p.speaker.Listen(links, p.handle); err != nil {
		p.fault = fmt.Sprintf("narrower links further on go unnoticed: %v", err)
	}
	if p.faultAt(head.PathMTUs.Len(state)) != head.PathMTUFault.Get(state) {
		p.wake()
	}
}

// faultAt returns why reports have no effect while that many paths are known, or "".
func (p *protocol) faultAt(known int) string {
	if p.fault == "" && known >= maxPathMTUs {
		return fmt.Sprintf("%d narrow paths are known, and reports of more are ignored; raise the MTU of the "+
			"links that /routing/path-mtus points to, or lower that of the core ports to match", maxPathMTUs)
	}
	return p.fault
}

func (p *protocol) linksChanged(before, after *plan.State) bool {
	env := p.f.env
	return isAny(env.KernelLinks.Changes(before, after)) || isAny(p.f.ports.Changes(before, after)) ||
		isAny(env.DomainPorts.Changes(before, after))
}

func isAny[V any](changes iter.Seq[plan.Change[V]]) bool {
	for range changes {
		return true
	}
	return false
}

func (p *protocol) handle(r Report) (verdict Verdict) {
	state, fromVRF := p.published.Load(), false
	if encap, ok := p.f.quotedSIDPath(state, r); ok && r.Inner.Is6() {
		verdict.RelayMTU = max(headend.Room(r.MTU, encap), headend.MinIPv6MTU)
	}
	for path := range p.f.quotedPaths(state, r) {
		fits := path.tunnel
		fits.MTU = headend.Room(r.MTU, path.encap)
		if fits.MTU < path.tunnel.MTU {
			segments, expires := path.encap.Segments, time.Now().Add(pathMTULifetime)
			p.inbox.Put(headend.PathKey(segments),
				headend.PathMTU{Segments: segments, MTU: r.MTU, Reporter: r.Reporter, Expires: expires})
			p.wake()
		}
		// What comes by a binding SID meets no check, and what comes from the core may not.
		verdict.RelayMTU = fits.EnforcedMTU()
		fromVRF = fromVRF || fits.Table != dataplane.MainTable && !p.f.isPrivate(fits.Table)
	}
	if fromVRF {
		// What may be a VRF's packet stays out of the main table. Its sender is told when it tries again.
		return Verdict{}
	}
	return verdict
}

func (p *protocol) Drain(before *plan.State, pass *plan.Pass, limit int) (recorded int, more bool) {
	head := p.f.env.HeadEnd
	now := time.Now()
	recorded = p.expire(before, pass, now)
	known := head.PathMTUs.Len(before) - recorded
	paths, more := p.inbox.Take(limit)
	for _, path := range paths {
		old, isKnown := head.PathMTUs.Get(before, path.Segments)
		isKnown = isKnown && now.Before(old.Expires)
		if isKnown && old.MTU <= path.MTU || !isKnown && known >= maxPathMTUs {
			continue
		}
		known += feature.Flag(!isKnown)
		head.PathMTUs.Set(pass, path.Segments, path)
		p.expireAt(path.Expires)
		recorded++
	}
	if fault := p.faultAt(known); fault != head.PathMTUFault.Get(before) {
		head.PathMTUFault.Set(pass, fault)
		recorded++
	}
	return recorded, more
}

func (p *protocol) expire(before *plan.State, pass *plan.Pass, now time.Time) (expired int) {
	if p.due.IsZero() || now.Before(p.due) {
		return 0
	}
	p.due = time.Time{}
	paths := p.f.env.HeadEnd.PathMTUs
	for path := range paths.Values(before) {
		if now.Before(path.Expires) {
			p.expireAt(path.Expires)
		} else {
			paths.Unset(pass, path.Segments)
			expired++
		}
	}
	return expired
}

func (p *protocol) expireAt(when time.Time) {
	if !p.due.IsZero() && p.due.Before(when) {
		return
	}
	p.stopTimer()
	p.due, p.expiry = when, time.AfterFunc(time.Until(when), p.wake)
}

func (p *protocol) stopTimer() {
	if p.expiry != nil {
		p.expiry.Stop()
	}
}

func (*protocol) Synchronised(*plan.State) bool { return true }

func (p *protocol) Close() {
	p.stopTimer()
	p.speaker.Close()
}
