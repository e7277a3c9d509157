package cli

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"os"
	"os/signal"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/srconfd/srconfd/internal/mgmt/operator"
	"github.com/srconfd/srconfd/internal/routing/diagnose"
)

const shortestPause = 10 * time.Millisecond

// pinger holds the flags of "ping".
type pinger struct {
	request           diagnose.Ping
	segments          []string
	count             uint16
	interval, timeout time.Duration
	json              bool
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
	flags.StringVar(&p.request.VRF, "vrf", "", "`name` of the VRF to send from")
	flags.StringVar(&p.request.Source, "source", "", "`address` of this node to send from")
	flags.Uint16VarP(&p.request.Size, "size", "s", 0,
		"`bytes` in the whole IP packet before encapsulation, as an MTU counts them")
	flags.StringVar(&p.request.Policy, "policy", "", "`name` of a policy, whose active segment lists are used in turn")
	flags.StringSliceVar(&p.segments, "segments", nil,
		"`labels or SIDs`, with commas between; they follow those of --policy")
	flags.Uint16VarP(&p.count, "count", "c", 3, "`number` of requests")
	flags.DurationVarP(&p.interval, "interval", "i", 200*time.Millisecond, "pause between requests")
	flags.DurationVar(&p.timeout, "timeout", 2*time.Second, "time to wait for each answer")
	flags.BoolVar(&p.json, "json", false, "print JSON")
	return cmd
}

func (p *pinger) check(_ *cobra.Command, args []string) error {
	_, err := netip.ParseAddr(args[0])
	switch {
	case err != nil:
		return fmt.Errorf("%q is not an IPv4 or IPv6 address; names are not looked up", args[0])
	case p.count == 0:
		return errors.New("--count must be at least 1")
	case p.interval < shortestPause || p.timeout < shortestPause || p.timeout > time.Minute:
		return fmt.Errorf("--interval and --timeout must be at least %s, and --timeout at most a minute", shortestPause)
	}
	for i, segment := range p.segments {
		segment = strings.TrimSpace(segment)
		_, notLabel := strconv.ParseUint(segment, 10, 32)
		if sid, _ := netip.ParseAddr(segment); notLabel != nil && !sid.Is6() {
			return fmt.Errorf("--segments: %q is not a label or a SID; give numbers or IPv6 addresses", segment)
		}
		p.request.Segments = append(p.request.Segments, diagnose.Segment{Index: uint32(i), SID: segment})
	}
	return nil
}

// run asks for one request at a time, so that each result shows at once.
func (p *pinger) run(s session, args []string) error {
	request := p.request
	request.Destination, request.Count = args[0], 1
	request.Timeout = uint16(min(p.timeout.Milliseconds(), math.MaxUint16))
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
		out.linef(normal, "%s: answered in %.3f ms", sent, float64(probe.RoundTrip)/1000)
	}
}
