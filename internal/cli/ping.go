package cli

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/signal"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/srconfd/srconfd/internal/mgmt/operator"
	"github.com/srconfd/srconfd/internal/routing/diagnose"
)

const shortestPause = 10 * time.Millisecond

// probeFlags are those that "ping" and "traceroute" share.
type probeFlags struct {
	target            diagnose.Target
	segments          []string
	interval, timeout time.Duration
	json              bool
}

func (p *probeFlags) add(flags *pflag.FlagSet, interval time.Duration) {
	flags.StringVar(&p.target.VRF, "vrf", "", "`name` of the VRF to send from")
	flags.StringVar(&p.target.Source, "source", "", "`address` of this node to send from")
	flags.Uint16VarP(&p.target.Size, "size", "s", 0,
		"`bytes` in the whole IP packet before encapsulation, as an MTU counts them")
	flags.StringSliceVar(&p.segments, "segments", nil,
		"`labels or SIDs`, with commas between; they follow those of --policy")
	flags.DurationVarP(&p.interval, "interval", "i", interval, "pause between requests")
	flags.DurationVar(&p.timeout, "timeout", 2*time.Second, "time to wait for each answer")
	flags.BoolVar(&p.json, "json", false, "print JSON")
}

// complete checks the flags, and puts them and the destination into the target.
func (p *probeFlags) complete(destination string) error {
	if _, err := netip.ParseAddr(destination); err != nil {
		return fmt.Errorf("%q is not an IPv4 or IPv6 address; names are not looked up", destination)
	}
	if p.interval < shortestPause || p.timeout < shortestPause || p.timeout > time.Minute {
		return fmt.Errorf("--interval and --timeout must be at least %s, and --timeout at most a minute", shortestPause)
	}
	p.target.Destination = destination
	for i, segment := range p.segments {
		segment = strings.TrimSpace(segment)
		_, notLabel := strconv.ParseUint(segment, 10, 32)
		if sid, _ := netip.ParseAddr(segment); notLabel != nil && !sid.Is6() {
			return fmt.Errorf("--segments: %q is not a label or a SID; give numbers or IPv6 addresses", segment)
		}
		p.target.Segments = append(p.target.Segments, diagnose.Segment{Index: uint32(i), SID: segment})
	}
	return nil
}

// pinger holds the flags of "ping".
type pinger struct {
	probeFlags

	count uint16
}

func pingCommand(g *globals) *cobra.Command {
	var p pinger
	cmd := &cobra.Command{
		Use:   "ping ADDRESS",
		Short: "Ping from a VRF, through a policy, or along segments",
		Long: "Have the daemon send ICMP echo requests that may not be fragmented. They follow the routing table,\n" +
			"steering included, unless a policy or segments are given; nothing is installed for those.\n" +
			"Answers come back by whatever way the far end has. The exit status is 1 if any request is lost.",
		Example: "  srconfd ping 10.2.0.1 --vrf red --size 1400\n" +
			"  srconfd ping 192.0.2.3 --segments 16002,16003\n" +
			"  srconfd ping 10.2.0.1 --vrf red --policy to-r3 --segments 2001:db8:a:3:100::",
		Args:              cobra.ExactArgs(1),
		PreRunE:           p.check, // after the environment has had its say on the flags
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              g.withSession(p.run),
	}
	flags := cmd.Flags()
	p.add(flags, 200*time.Millisecond)
	flags.StringVar(&p.target.Policy, "policy", "", "`name` of a policy, whose active segment lists are used in turn")
	flags.Uint16VarP(&p.count, "count", "c", 3, "`number` of requests")
	return cmd
}

func (p *pinger) check(_ *cobra.Command, args []string) error {
	if p.count == 0 {
		return errors.New("--count must be at least 1")
	}
	return p.complete(args[0])
}

// run asks for one request at a time, so that each result shows at once.
func (p *pinger) run(s session, _ []string) error {
	request := diagnose.Ping{Target: p.target, Count: 1}
	request.Timeout = uint16(p.timeout.Milliseconds())
	interrupted, stop := signal.NotifyContext(s.cmd.Context(), os.Interrupt)
	defer stop()
	out := newOutput(s.cmd)
	var (
		probes []diagnose.Probe
		lost   int
	)
	for i := uint16(0); i < p.count && interrupted.Err() == nil; i++ {
		request.FirstSequence = i + 1
		reply, err := invoke[operator.PingOutput](s, "ping", request)
		if err != nil {
			return err
		}
		for _, probe := range reply.Probes {
			probes = append(probes, probe)
			if probe.Error != "" {
				lost++
			}
			if !p.json {
				printProbe(out, request.Destination, probe)
			}
		}
		if err := out.Flush(); err != nil {
			return err
		}
		if i+1 < p.count {
			select {
			case <-time.After(p.interval):
			case <-interrupted.Done():
			}
		}
	}
	summary := func() { out.linef(bold, "%d sent, %d answered, %d lost", len(probes), len(probes)-lost, lost) }
	return cmp.Or(out.finish(p.json, orEmpty(probes), summary), failIf(lost > 0))
}

func printProbe(out *output, destination string, probe diagnose.Probe) {
	sent := fmt.Sprintf("%d: %d bytes from %s to %s", probe.Sequence, probe.Size, probe.Source, destination)
	if probe.Segments != "" {
		sent += " through " + probe.Segments
	}
	if probe.Error != "" {
		out.line(red, sent+": "+probe.Error)
	} else {
		out.linef(normal, "%s: answered in %s", sent, roundTrip(probe.RoundTrip))
	}
}

func roundTrip(microseconds uint32) string { return fmt.Sprintf("%.3f ms", float64(microseconds)/1000) }
