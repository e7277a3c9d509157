package labelicmp

type actionKind uint8

const (
	unanswerable actionKind = iota
	timeExceeded
	tooBig
	fragment
)

// An action is what to do about a packet that the kernel has dropped.
type action struct {
	kind   actionKind
	packet packet
	port   string
	path   path
	// mtu is the size that the IP packet may have.
	mtu int
}

// diagnose repeats the kernel's checks on a frame, in the kernel's order. The filter
// errs towards copying, so the frame may have been forwarded after all.
func (v *view) diagnose(f frame) (_ action, dropped bool) {
	port, takesLabels := v.ports[f.link]
	if !takesLabels || len(f.data) < labelSize {
		return action{}, false
	}
	top := entryAt(f.data)
	least, most := v.liveRoom(top.label())
	p, err := parse(f)
	a := action{packet: p, port: port}
	switch size := f.wireSize(); {
	case top.ttl() <= 1:
		a.kind = timeExceeded
	case size > least:
		a.mtu = least - labelSize*len(p.stack)
		// The kernel chose the hop. If one has room, fragments might repeat a packet that it sent.
		a.kind = p.remedy(size-labelSize*len(p.stack), a.mtu, size > most)
	case err == nil && v.expiresBeneath(p):
		a.kind = timeExceeded
	default:
		return action{}, false
	}
	if err != nil || a.kind != fragment && !p.answerable() {
		return action{}, true
	}
	var ok bool
	a.path, ok = v.returnPath(p)
	if !ok {
		return action{}, true
	}
	return a, true
}

// expiresBeneath reports whether a packet's own TTL runs out as it is popped into a VRF. Linux
// lowers that TTL where the label's does not replace it, but does not look at the result.
func (v *view) expiresBeneath(p packet) bool {
	if v.PropagatesTTL() || len(p.stack) > 1 || p.ttl > 1 {
		return false
	}
	hops := v.Hops(p.stack[0].label())
	if len(hops) == 0 {
		return false
	}
	vrf, pops := v.popsInto(hops)
	return pops && vrf.Name != "" && !v.IsOwn(vrf, p.destination)
}

// remedy says what to do with an IP packet of a size beyond the MTU (RFC 3032, section 3).
func (p *packet) remedy(size, mtu int, lost bool) actionKind {
	switch {
	case p.source.Is6() && size > minIPv6MTU:
		return tooBig
	case p.source.Is6() || mtu < minIPv4MTU:
		return unanswerable // no host would send less
	case p.dontFragment:
		return tooBig
	case lost && p.whole:
		return fragment
	}
	return unanswerable
}
