package kernel

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math"
	"net/netip"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sys/unix"

	dp "github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
	"github.com/srconfd/srconfd/internal/test/lab"
)

var faultStride = flag.Int("fault-stride", 31, "try only every so many netlink faults; 1 tries each")

// A fault fails a back end's sends from the first to the last, counted from arm.
type fault struct {
	first, last int
	// applied lets the kernel carry out a change, and loses only its answer.
	applied bool
}

type faultyWire struct {
	mu    sync.Mutex
	sends int
	fault
}

func tap(b *Backend) *faultyWire {
	w := new(faultyWire)
	for _, s := range b.sockets() {
		s.Intercept(w.send)
	}
	b.seg6.conn.Intercept(func(request []byte, send func() error) error {
		if request[unix.NLMSG_HDRLEN] == seg6GetSource {
			return send() // the poll of settings reads the tunnel source in its own time
		}
		return w.send(request, send)
	})
	return w
}

// arm returns how many sends there were since the last time.
func (w *faultyWire) arm(f fault) (sends int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	sends, w.sends, w.fault = w.sends, 0, f
	return sends
}

func (w *faultyWire) send(request []byte, send func() error) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.sends++
	if w.sends < w.first || w.sends > w.last {
		return send()
	}
	flags := nlsock.Value(request).Skip(6).U16()
	if w.applied && flags&unix.NLM_F_DUMP != unix.NLM_F_DUMP {
		_ = send() // this is the answer that is lost
	}
	return unix.ENOBUFS
}

// generation returns a set with every kind of entry. Two generations share some keys, with other values.
func generation(g int) dp.Set {
	prefix := func(format string) netip.Prefix { return netip.MustParsePrefix(fmt.Sprintf(format, g)) }
	gateway, table := prefix("2001:db8:%d::2/64").Addr(), uint32(10+g)
	own := dp.Address{Link: "e1", Prefix: prefix("2001:db8:%d::1/64")}
	hops := []dp.Hop{{Link: "e1", Via: gateway}}
	set := dp.NewSet(
		dp.PlatformLabels(1000), dp.Sysctl{Path: "net/vrf/strict_mode", Value: 1},
		dp.TunnelSource{Addr: own.Prefix.Addr()},
		dp.Link{Name: "sr0", Kind: dp.Dummy}, dp.LinkUp{Link: "sr0", Up: true},
		dp.Link{Name: "red", Kind: dp.VRF, Table: table}, dp.LinkUp{Link: "red", Up: true},
		dp.LinkMaster{Link: "e2", Master: "red"},
		dp.Link{Name: "v0", Kind: dp.Veth, Peer: "v1"}, dp.Link{Name: "br0", Kind: dp.Bridge, VLANFiltering: true},
		dp.LinkMaster{Link: "v1", Master: "br0"}, dp.BridgePort{Link: "v1", Isolated: g == 1},
		dp.BridgeVLAN{Link: "v1", VLAN: uint16(g)},
		dp.LinkMTU{Link: "e1", MTU: uint32(2000 + g)}, dp.LinkSysctl("mpls", "e1", "input", 1),
		own, dp.Address{Link: "e2", Prefix: prefix("10.0.%d.1/24")},
		dp.FrameEncap{Link: "v0", Source: own.Prefix.Addr(), Lists: []dp.FrameList{{Segments: []netip.Addr{gateway}}}},
		dp.Filter{Name: "guard", Match: dp.Match{Source: own.Prefix}, Verdict: dp.Drop},
		dp.Filter{Name: fmt.Sprint("mark", g), Chain: dp.ChainMark, SetMark: 1, MarkMask: 1},
		dp.Rule{IPv6: true, Priority: 900, Mark: 1, Table: table},
		dp.Route{Dst: netip.MustParsePrefix("::/0"), Table: 70000, Hops: hops},
		dp.Route{Dst: prefix("10.%d.0.0/16"), Hops: hops},
		dp.Route{Dst: netip.MustParsePrefix("2001:db8:b::/128"), Hops: []dp.Hop{
			{Link: "sr0", Encap: dp.Seg6Local{Action: dp.EndDT46, VRFTable: table}},
		}},
	)
	// These take two batches.
	return many(set, batchMessages+2, func(i int) dp.Entry {
		return dp.Label{In: uint32(dp.MinLabel + i + g), Hops: []dp.LabelHop{{Link: "e1", Via: gateway}}}
	})
}

// A faultyNode is a node whose netlink sends can fail.
type faultyNode struct {
	*node
	wire   *faultyWire
	other  *Backend
	probes []dp.Entry // for what carries no mark, and for rules that are listed only as opaque
}

func newFaultyNode(t *testing.T) faultyNode {
	lab.RequireKernel(t)
	n := faultyNode{node: newPlainNode(t)}
	n.run("ip link add e1 up type dummy")
	n.run("ip link add e2 up type dummy")
	n.wire, n.other = tap(n.backend), n.otherOwner()
	for g := 1; g <= 2; g++ {
		for e := range generation(g).Without(dp.PlatformLabels(0).Key()).All() { // the label table only grows
			if e.Key().Kind() <= dp.KindFilter {
				n.probes = append(n.probes, e)
			}
		}
	}
	return n
}

// forwarding reads the kernel.
func (n faultyNode) forwarding() string {
	n.check(n.backend.Sync())
	held := must(dp.Marked(n.backend))
	for _, h := range must(n.backend.Read(n.probes)) {
		if _, opaque := h.Entry.(dp.Opaque); h.Entry != nil && !opaque {
			held = held.With(h.Entry)
		}
	}
	return held.String()
}

// await repairs until forwarding is as wanted. Another owner's route brings each retry forward.
func (n faultyNode) await(what, want string) {
	ctx, cancel := context.WithTimeout(n.Context(), 30*time.Second)
	defer cancel()
	n.check(lab.Poll(ctx, func() error {
		n.write(n.other, dp.Create, discard6(0xfff))
		n.write(n.other, dp.Delete, discard6(0xfff))
		n.Keep(nil)
		n.Repair()
		problems := maps.Collect(n.Status().Problems())
		if diff := cmp.Diff(want, n.forwarding()); diff != "" || len(problems) > 0 {
			return fmt.Errorf("%s, with the problems %v (-want +got):\n%s", what, problems, diff)
		}
		return nil
	}))
}

// TestKernelEverySendOfAChangeMayFail fails netlink sends in turn: once, once
// after the kernel has acted on it, and for as long as the undo lasts.
func TestKernelEverySendOfAChangeMayFail(t *testing.T) {
	for name, sets := range map[string][2]dp.Set{
		"adding": {{}, generation(1)}, "changing": {generation(1), generation(2)}, "removing": {generation(2), {}},
	} {
		t.Run(name, func(t *testing.T) { newFaultyNode(t).sweep(sets[0], sets[1]) })
	}
}

func (n faultyNode) sweep(from, to dp.Set) {
	n.check(n.Apply(from))
	before, snapshot := n.forwarding(), must(n.ns.Snapshot(n.Context()))
	n.wire.arm(fault{})
	n.check(n.Apply(to))
	sends, after := n.wire.arm(fault{}), n.forwarding()
	n.check(n.Apply(from))

	var faults []fault
	for send := 1; send <= sends; send++ {
		faults = append(faults, fault{send, send, false}, fault{send, send, true}, fault{send, math.MaxInt, false})
	}
	var tried, refused, notUndone int
	for i := 0; i < len(faults); i += *faultStride {
		what := fmt.Sprintf("after the fault %+v", faults[i])
		n.wire.arm(faults[i])
		err := n.Apply(to)
		n.wire.arm(fault{})
		tried++
		refusal, _ := errors.AsType[*dp.RefusedError](err)
		if err == nil {
			n.await(what, after)
			n.check(n.Apply(from))
		} else {
			refused++
			if refusal.Undo != nil {
				notUndone++
			} else if diff := cmp.Diff(before, n.forwarding()); diff != "" {
				n.Errorf("%s, at the error %v (-want +got):\n%s", what, err, diff)
			}
		}
		n.await(fmt.Sprintf("%s and the error %v", what, err), before)
	}
	if diff := cmp.Diff(snapshot, must(n.ns.Snapshot(n.Context()))); diff != "" {
		n.Errorf("ip and nft see a difference (-before +after):\n%s", diff)
	}
	n.Logf("%d sends, %d faults, %d refusals, %d failed undos", sends, tried, refused, notUndone)
	if refused < tried/2 {
		n.Error("the faults had too little effect")
	}
}
