package gobgp

import (
	"fmt"
	"maps"
	"net/netip"
	"time"

	"github.com/osrg/gobgp/v4/api"

	"github.com/srconfd/srconfd/internal/routing/feature/bgp"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
)

// A neighbor is a configured neighbour, and what it has told us.
type neighbor struct {
	// Of the speaker's loop:
	settings bgp.Neighbor
	added    bool
	password bgp.Secret

	session bgp.Session
	routes  map[route.Destination]struct{}
	// families are those that both ends have. awaitsEndOfRIB are those that it has yet to finish.
	families, awaitsEndOfRIB [route.Families]bool
	// sendsEndOfRIB is set if the neighbour will send End-of-RIB, and restarting if it may wait for ours first.
	sendsEndOfRIB, restarting bool
	capabilities              []string
	lastUpdate                time.Time
	// shutDownAt is when it went over a prefix limit, if it is still down for that.
	shutDownAt time.Time
	// exceeded is the family of that limit.
	exceeded route.Family
	// keyErr says why the listener did not take its TCP-MD5 key.
	keyErr   error
	warnings logLimiter
}

func (in *instance) convergeNeighbors(wanted []bgp.Neighbor) {
	in.mu.Lock()
	present := maps.Clone(in.neighbors)
	in.mu.Unlock()
	for _, settings := range wanted {
		n := present[settings.Addr]
		delete(present, settings.Addr)
		if n != nil && !sameSession(n.settings, settings) {
			in.remove(n)
			n = nil
		}
		if n == nil {
			n = &neighbor{settings: settings, routes: map[route.Destination]struct{}{}}
			n.session = bgp.Session{Peer: route.Peer{VRF: in.config.VRF, Addr: settings.Addr}, State: bgp.Idle}
			in.mu.Lock()
			in.neighbors[settings.Addr] = n
			in.mu.Unlock()
		}
		if err := in.update(n, settings); err != nil {
			in.mu.Lock()
			in.fail(n, err.Error())
			in.mu.Unlock()
		}
	}
	for _, n := range present {
		in.remove(n)
	}
}

// sameSession reports whether the settings differ at most in what can change while a session is up.
func sameSession(a, b bgp.Neighbor) bool {
	a.Limits = b.Limits
	return a == b
}

func (in *instance) update(n *neighbor, settings bgp.Neighbor) error {
	limitsChanged := n.settings != settings
	if !n.added {
		if err := in.add(n, settings); err != nil {
			return err
		}
	} else if limitsChanged {
		_, err := in.server.UpdatePeer(in.ctx, &api.UpdatePeerRequest{Peer: in.peer(settings, n.password)})
		if err != nil {
			return fmt.Errorf("the speaker refused the prefix limits: %w", err)
		}
	}
	in.mu.Lock()
	n.settings = settings
	shutDownAt, wait := n.shutDownAt, time.Duration(settings.Limits[n.exceeded].RestartAfter)*time.Second
	reenable := !shutDownAt.IsZero() && (limitsChanged || wait > 0 && time.Since(shutDownAt) >= wait)
	if reenable {
		n.shutDownAt = time.Time{}
	}
	in.mu.Unlock()
	if reenable {
		return in.server.EnablePeer(in.ctx, &api.EnablePeerRequest{Address: settings.Addr.String()})
	}
	return nil
}

func (in *instance) add(n *neighbor, settings bgp.Neighbor) (err error) {
	n.password, err = password(settings)
	if err != nil {
		return err
	}
	if err := in.server.AddPeer(in.ctx, &api.AddPeerRequest{Peer: in.peer(settings, n.password)}); err != nil {
		return fmt.Errorf("the speaker refused the neighbour: %w", err)
	}
	in.mu.Lock()
	err, n.keyErr = n.keyErr, nil
	in.mu.Unlock()
	n.added = err == nil
	if !n.added {
		// GoBGP would go on, and let the neighbour connect without a key.
		in.deletePeer(settings.Addr)
	}
	return err
}

func (in *instance) deletePeer(addr netip.Addr) {
	if err := in.server.DeletePeer(in.ctx, &api.DeletePeerRequest{Address: addr.String()}); err != nil {
		in.log.Warn("removing a BGP neighbour", "neighbor", addr, "error", err)
	}
}

// fail reports why a neighbour has no session. The caller holds mu.
func (in *instance) fail(n *neighbor, reason string) {
	if n.session.Reason != reason {
		n.session.Reason = reason
		in.log.Error("a BGP neighbour is not as configured", "neighbor", n.settings.Addr, "reason", reason)
		in.events.Session(n.session)
	}
}

func (in *instance) remove(n *neighbor) {
	in.mu.Lock()
	delete(in.neighbors, n.settings.Addr)
	in.mu.Unlock()
	if n.added {
		in.deletePeer(n.settings.Addr)
	}
	in.forget(n)
}

// forget withdraws the facts of a neighbour that events no longer reach.
func (in *instance) forget(n *neighbor) {
	for destination := range n.routes {
		in.events.Route(bgp.RouteKey{Peer: n.session.Peer, Destination: destination}, nil)
	}
	in.events.Session(bgp.Session{Peer: n.session.Peer})
}
