package kernel

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	dp "github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/test/lab"
)

var mirrorSeeds = flag.Int("mirror-seeds", 2, "how many random histories to hold the mirror to")

// facts are what a reconciler has been told, as text by key.
type facts map[string]string

func (f facts) drain(r *dp.Reconciler) facts {
	note := func(key dp.Key, gone bool, text string) {
		f[key.String()] = text
		if gone {
			delete(f, key.String())
		}
	}
	for more := true; more; {
		batch := r.Drain(1000)
		for _, l := range batch.Links {
			note(dp.Link{Name: l.Name}.Key(), l.Gone, fmt.Sprint(l.Up, " master ", l.Master, " parent ", l.Parent))
		}
		for _, a := range batch.Addresses {
			note(a.Key(), a.Gone, a.String())
		}
		for _, route := range batch.Routes {
			note(route.Key(), route.Gone, route.String())
		}
		for _, label := range batch.Labels {
			note(label.Key(), label.Gone, label.String())
		}
		more = batch.More
	}
	return f
}

// batch runs ip commands in one process.
func (n *node) batch(commands ...string) error {
	script := filepath.Join(n.TempDir(), "batch")
	n.check(os.WriteFile(script, []byte(strings.Join(commands, "\n")+"\n"), 0o600))
	_, err := n.ns.Run(n.Context(), "ip", "-force", "-batch", script)
	return err
}

// eventually waits for a check to pass, since the kernel follows a link's carrier in its own time.
func (n *node) eventually(check func() error) {
	n.Helper()
	ctx, cancel := context.WithTimeout(n.Context(), 15*time.Second)
	defer cancel()
	n.check(lab.Poll(ctx, check))
}

// vethPair returns the commands that make the link eN, whose peer is pN.
func vethPair(i int) []string {
	return strings.Split(strings.ReplaceAll(`link add e# up type veth peer name p#
		link set p# up
		address add 10.0.#.1/24 dev e#
		address add 2001:db8:#::1/64 dev e# nodad`, "#", fmt.Sprint(i)), "\n")
}

// A mirrorCase changes the kernel behind a route. It starts with e1 and e2, and the objects 1 and 2 on them.
type mirrorCase struct {
	setup, change string // ip commands, or sysctl NAME VALUE, between semicolons
	before, after string // the fact, from its destination on
}

const (
	overE1   = "10.9.0.0/16 via 10.0.1.2 dev e1"
	overE2   = "10.9.0.0/16 via 10.0.2.2 dev e2"
	overBoth = "10.9.0.0/16 nexthop via 10.0.1.2 dev e1 weight 1 nexthop via 10.0.2.2 dev e2 weight 3"
	ipv6E1   = "2001:db8:9::/48 via fe80::2 dev e1"
	ipv6E2   = "2001:db8:9::/48 via fe80::3 dev e2"
	ipv6Both = "2001:db8:9::/48 nexthop via fe80::2 dev e1 weight 1 nexthop via fe80::3 dev e2 weight 1"

	onObject     = "route add 10.9.0.0/16 nhid 1"
	onGroup      = "nexthop add id 9 group 1/2,3; route add 10.9.0.0/16 nhid 9"
	onIPv6Object = "nexthop add id 6 via fe80::2 dev e1; route add 2001:db8:9::/48 nhid 6"
	silentIPv6   = "sysctl net.ipv6.route.skip_notify_on_dev_down 1; route add "
)

func objectCases() map[string]mirrorCase {
	return map[string]mirrorCase{
		"carrier lost":   {onObject, "link set p1 down", overE1, ""},
		"link down":      {onObject, "link set e1 down", overE1, ""},
		"link deleted":   {onObject, "link del e1", overE1, ""},
		"deleted":        {onObject, "nexthop del id 1", overE1, ""},
		"id used again":  {onObject, "link set e1 down; nexthop add id 1 via 10.0.2.2 dev e2", overE1, ""},
		"replaced":       {onObject, "nexthop replace id 1 via 10.0.2.2 dev e2", overE1, overE2},
		"to a blackhole": {onObject, "nexthop replace id 1 blackhole", overE1, "blackhole 10.9.0.0/16"},
		"from a blackhole": {
			"nexthop add id 8 blackhole; nexthop add id 9 group 8; route add 10.9.0.0/16 nhid 9",
			"nexthop replace id 8 via 10.0.2.2 dev e2", "blackhole 10.9.0.0/16", overE2,
		},
		"member loses carrier": {onGroup, "link set p1 down", overBoth, overE2},
		"member deleted":       {onGroup, "nexthop del id 2", overBoth, overE1},
		"last member goes":     {onGroup, "link set p1 down; link set e2 down", overBoth, ""},
		"members replaced":     {onGroup, "nexthop replace id 9 group 2", overBoth, overE2},
		"member replaced": {
			onGroup, "nexthop replace id 2 via 10.0.2.7 dev e2", overBoth, strings.Replace(overBoth, "2.2", "2.7", 1),
		},
		"resilient group": {
			"nexthop add id 9 group 1/2,3 type resilient buckets 8; route add 10.9.0.0/16 nhid 9",
			"link set p2 down", overBoth, overE1,
		},
		"IPv6 carrier lost": {onIPv6Object, "link set p1 down", ipv6E1, ""},
		"IPv6 replaced":     {onIPv6Object, "nexthop replace id 6 via fe80::3 dev e2", ipv6E1, ipv6E2},
	}
}

func routeCases() map[string]mirrorCase {
	return map[string]mirrorCase{
		"link down":    {"route add " + overE1, "link set e1 down", overE1, ""},
		"last address": {"route add " + overE1, "address del 10.0.1.1/24 dev e1", overE1, ""},
		"source": {
			"address add 10.7.0.1/32 dev e2; route add " + overE1 + " src 10.7.0.1",
			"address del 10.7.0.1/32 dev e2", overE1, "",
		},
		"hop down":          {"route add " + overBoth, "link set e1 down", overBoth, overE2},
		"hop up":            {"route add " + overBoth + "; link set e1 down", "link set e1 up", overE2, overBoth},
		"hop deleted":       {"route add " + overBoth, "link del e1", overBoth, ""},
		"hop loses address": {"route add " + overBoth, "address del 10.0.2.1/24 dev e2", overBoth, overE1},
		"hop gets address": {
			"route add " + overBoth + "; address del 10.0.2.1/24 dev e2",
			"address add 10.0.2.1/24 dev e2", overE1, overBoth,
		},
		"hop renamed": {
			"route add " + overBoth, "link set e1 down; link set e1 name x; link set x up",
			overBoth, strings.Replace(overBoth, "e1", "x", 1),
		},
		"IPv6 link down":   {silentIPv6 + ipv6E1, "link set e1 down", ipv6E1, ""},
		"IPv6 turned off":  {silentIPv6 + ipv6E1, "sysctl net.ipv6.conf.e1.disable_ipv6 1", ipv6E1, ""},
		"IPv6 MTU too low": {silentIPv6 + ipv6E1, "link set e1 mtu 1000", ipv6E1, ""},
		"IPv6 hop down":    {silentIPv6 + ipv6Both, "link set e1 down", ipv6Both, ipv6E2},
		"IPv6 hop deleted": {silentIPv6 + ipv6Both, "link del e2", ipv6Both, ipv6E1},
		"IPv6 lo down": {
			silentIPv6 + "blackhole 2001:db8:9::/48", "link set lo down", "blackhole 2001:db8:9::/48", "",
		},
		"IPv6 expires": {"route add " + ipv6E1, "route replace " + ipv6E1 + " expires 1", ipv6E1, ""},
	}
}

func (n *node) script(text string) {
	n.Helper()
	var commands []string
	flush := func() {
		if len(commands) > 0 {
			n.check(n.batch(commands...))
		}
		commands = nil
	}
	for command := range strings.SplitSeq(text, ";") {
		if words := strings.Fields(command); words[0] == "sysctl" {
			flush()
			n.check(n.ns.Sysctl(words[1], words[2]))
		} else {
			commands = append(commands, command)
		}
	}
	flush()
}

func (c mirrorCase) run(n *node) {
	told := facts{}
	expect := func(want string) {
		n.Helper()
		n.eventually(func() error {
			told.drain(n.Reconciler)
			fact := told["route 10.9.0.0/16"] + told["route 2001:db8:9::/48"] +
				strings.Replace(told["route 10.9.0.0/16 table 10"], " table 10", "", 1)
			if _, got, _ := strings.Cut(fact, " add "); got != want {
				return fmt.Errorf("the fact is %q, want %q", got, want)
			}
			return nil
		})
	}
	// The peers are elsewhere, so that their going down shows only as a loss of carrier.
	far := newPlainNode(n.TB)
	n.check(n.batch(slices.Concat(vethPair(1), vethPair(2), []string{
		"link set p1 netns " + far.ns.Path() + " up", "link set p2 netns " + far.ns.Path() + " up", "link set lo up",
	})...))
	n.check(errors.Join(n.ns.AwaitCarrier("e1", true), n.ns.AwaitCarrier("e2", true)))
	n.script("nexthop add id 1 via 10.0.1.2 dev e1; nexthop add id 2 via 10.0.2.2 dev e2; " + c.setup)
	expect(c.before)
	for command := range strings.SplitSeq(c.change, ";") {
		if strings.Contains(command, "link set p") {
			far.script(command)
		} else {
			n.script(command)
		}
	}
	expect(c.after)
	n.agreesWithADump(told)
}

// agreesWithADump holds facts that came by events to those of a daemon that has just started.
func (n *node) agreesWithADump(told facts) {
	n.Helper()
	if n.observer == nil {
		n.observer = n.otherOwner()
	}
	n.eventually(func() error {
		fresh := must(dp.NewReconciler(n.observer, dp.Options{}))
		defer fresh.Close()
		if diff := cmp.Diff(facts{}.drain(fresh), told.drain(n.Reconciler)); diff != "" {
			return fmt.Errorf("the mirror differs (-dump +events):\n%s", diff)
		}
		return nil
	})
}

func TestMirrorFollowsNexthopObjects(t *testing.T) {
	for name, c := range objectCases() {
		for _, mode := range []string{"0", "1"} {
			t.Run(name+"/compat mode "+mode, func(t *testing.T) {
				t.Parallel()
				n := newPlainNode(t)
				n.check(n.ns.Sysctl("net.ipv4.nexthop_compat_mode", mode))
				c.run(n)
			})
		}
	}
}

func TestMirrorFollowsSilentChanges(t *testing.T) {
	for name, c := range routeCases() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c.run(newPlainNode(t))
		})
	}
}

func TestMirrorFollowsALinkToAnotherNamespace(t *testing.T) {
	n := newPlainNode(t)
	mirrorCase{"route add " + overE1, "link set e1 netns " + newPlainNode(t).ns.Path(), overE1, ""}.run(n)
}

// These need VRFs, MPLS or SRv6, but for the first, which is what zebra meets.
func TestKernelMirrorOnEveryKernel(t *testing.T) {
	const (
		plain  = "sysctl net.ipv4.nexthop_compat_mode 0; "
		vrf    = "link add red up type vrf table 10; "
		labels = "sysctl net.mpls.platform_labels 1000; "
		pushed = "10.9.0.0/16 encap mpls 16/17 via 10.0.1.2 dev e1"
		steer  = "encap seg6 mode encap segs 2001:db8:b::1"
	)
	for name, c := range map[string]mirrorCase{
		"carrier lost": objectCases()["member loses carrier"],
		"joins a VRF":  {vrf + "route add " + overE1, "link set e1 master red", overE1, ""},
		"VRF deleted":  {vrf + "link set e1 master red; route add " + overE1 + " table 10", "link del red", overE1, ""},
		"encapsulation": {
			plain + labels + "nexthop replace id 1 encap mpls 16/17 via 10.0.1.2 dev e1; " + onObject,
			"nexthop replace id 1 " + steer + " dev e2", pushed, "10.9.0.0/16 " + steer + " dev e2",
		},
	} {
		t.Run(name, func(t *testing.T) {
			lab.RequireKernel(t)
			c.run(newPlainNode(t))
		})
	}
	t.Run("labels", func(t *testing.T) {
		n, told := newNode(t), facts{}
		n.check(n.batch(slices.Concat(vethPair(1), vethPair(2))...))
		n.run("ip -M route add 900 nexthop via inet 10.0.1.2 dev e1 nexthop via inet 10.0.2.2 dev e2")
		for _, change := range []string{"link set e1 down; link set e1 name x", "link del e2", "link del x"} {
			n.script(change)
			n.agreesWithADump(told)
		}
	})
}

// randomChange returns an ip command, which the kernel may well refuse.
func randomChange(r *rand.Rand, vrfs bool) string {
	choices := []string{
		"link set eA down", "link set eA up", "link set eA up", "link set pA down", "link set pA up", "link set pA up",
		"link del eA", strings.ReplaceAll(strings.Join(vethPair(9), "\n"), "9", "A"),
		"link set eA down\nlink set eA name x\nlink set eB name eA\n" +
			"link set x name eB\nlink set x name eA\nlink set eA up",
		"address add 10.0.A.B/24 dev eA", "address del 10.0.A.B/24 dev eA", "address del 10.0.A.1/24 dev eA",
		"address add 2001:db8:A::B/64 dev eA nodad", "address del 2001:db8:A::B/64 dev eA",
		"nexthop replace id A via 10.0.B.9 dev eB onlink", "nexthop replace id 1A via fe80::9 dev eB",
		"nexthop del id A",
		"nexthop replace id 2C group A/B,2", "nexthop replace id 3C group 1A/1B", "nexthop replace id A blackhole",
		"route replace 10.1.C.0/24 nhid A", "route replace 10.1.C.0/24 nhid 2A", "route append 10.1.C.0/24 nhid 1A",
		"route replace 2001:db8:1C::/48 nhid 1A", "route replace 2001:db8:1C::/48 nhid 3A",
		"route append 10.2.C.0/24 via 10.0.A.9 dev eA", "route replace 10.3.C.0/24 dev eA src 10.0.B.1",
		"route replace 10.4.C.0/24 nexthop via 10.0.A.9 dev eA nexthop via 10.0.B.8 dev eB",
		"route add local 10.5.C.0/24 dev eA", "route del 10.A.C.0/24",
		"route append 2001:db8:2C::/48 via fe80::B dev eA", "route del 2001:db8:2C::/48 via fe80::B dev eA",
		"route replace 2001:db8:3C::/48 dev eA",
	}
	if vrfs {
		choices = append(choices, "link add red up type vrf table 10", "link del red",
			"link set eA master red", "link set eA master red", "link set eA nomaster")
	}
	digit := func() string { return fmt.Sprint(1 + r.IntN(3)) }
	return strings.NewReplacer("A", digit(), "B", digit(), "C", digit()).Replace(choices[r.IntN(len(choices))])
}

func randomHistories(t *testing.T, vrfs bool) {
	for seed := range *mirrorSeeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			n, told, r := newPlainNode(t), facts{}, rand.New(rand.NewPCG(uint64(seed), 0))
			n.check(n.ns.Sysctl("net.ipv4.nexthop_compat_mode", fmt.Sprint(seed%2)))
			n.check(n.ns.Sysctl("net.ipv6.route.skip_notify_on_dev_down", fmt.Sprint(1-seed%2)))
			n.check(n.batch(slices.Concat(vethPair(1), vethPair(2), vethPair(3), []string{"link set lo up"})...))
			for range 25 {
				var commands []string
				for range 8 {
					commands = append(commands, randomChange(r, vrfs))
				}
				t.Log(strings.Join(commands, "; "))
				_ = n.batch(commands...) // the rest still run
				n.agreesWithADump(told)
			}
		})
	}
}

func TestMirrorAgreesWithADumpAfterRandomChanges(t *testing.T) { randomHistories(t, false) }

func TestKernelMirrorAgreesWithADumpAmongVRFs(t *testing.T) {
	lab.RequireKernel(t)
	randomHistories(t, true)
}
