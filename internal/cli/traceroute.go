package cli

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/signal"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/srconfd/srconfd/internal/routing/diagnose"
)

// tracer holds the flags of "traceroute".
type tracer struct {
	probeFlags

	request diagnose.Traceroute
}

func tracerouteCommand(g *globals) *cobra.Command {
	var t tracer
	cmd := &cobra.Command{
		Use:   "traceroute ADDRESS",
		Short: "List the routers of a path, with their labels or SIDs",
		Long: "Have the daemon list every router on the way to an address, the core's too, with the labels or the\n" +
			"SID that each one quotes. It follows the routing table, steering and VPN routes included, unless a\n" +
			"policy or segments are given. The exit status is 1 unless the address answers.",
		Example: "  srconfd traceroute 10.2.0.2 --vrf red\n" +
			"  srconfd traceroute 192.0.2.3 --segments 16002,16003\n" +
			"  srconfd traceroute 192.0.2.3 --policy to-r3 --path 2",
		Args:              cobra.ExactArgs(1),
		PreRunE:           t.check, // after the environment has had its say on the flags
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              g.withSession(t.run),
	}
	flags := cmd.Flags()
	t.add(flags, shortestPause)
	flags.StringVar(&t.target.Policy, "policy", "", "`name` of a policy to follow")
	flags.Uint16Var(&t.request.Path, "path", 1, "`number` of the segment list or next hop to take, among several")
	flags.Uint8VarP(&t.request.MaxHops, "max-hops", "m", 30, "`number` of hops after which to give up")
	flags.Uint8VarP(&t.request.Probes, "probes", "q", 3, "`number` of requests for each hop")
	return cmd
}

func (t *tracer) check(_ *cobra.Command, args []string) error {
	const maxProbes = 10
	switch {
	case t.request.Path == 0 || t.request.MaxHops == 0:
		return errors.New("--path and --max-hops must be at least 1")
	case t.request.Probes == 0 || t.request.Probes > maxProbes:
		return fmt.Errorf("--probes must be from 1 to %d", maxProbes)
	case t.interval > time.Minute:
		return errors.New("--interval must be at most a minute")
	}
	return t.complete(args[0])
}

// run asks for one hop at a time, so that each shows at once.
func (t *tracer) run(s session, _ []string) error {
	request := t.request
	request.Target, request.Stepwise = t.target, true
	request.Interval, request.Timeout = uint16(t.interval.Milliseconds()), uint16(t.timeout.Milliseconds())
	interrupted, stop := signal.NotifyContext(s.cmd.Context(), os.Interrupt)
	defer stop()
	out := newOutput(s.cmd)
	var trace diagnose.Trace
	for trace.Outcome == "" && interrupted.Err() == nil {
		step, err := invoke[diagnose.Trace](s, "traceroute", request)
		if err != nil {
			return err
		}
		if !t.json {
			printStep(out, request, step)
		}
		if err := out.Flush(); err != nil {
			return err
		}
		step.Hops = orEmpty(append(trace.Hops, step.Hops...))
		trace, request.Resume = step, step.Resume
	}
	summary := func() { out.linef(bold, "%s: %s", trace.Outcome, trace.Message) }
	if trace.Outcome == "" {
		summary = func() { out.line(bold, "interrupted") }
	}
	return cmp.Or(out.finish(t.json, trace, summary), failIf(!trace.Reached()))
}

func printStep(out *output, request diagnose.Traceroute, step diagnose.Trace) {
	if request.Resume == "" {
		heading := fmt.Sprintf("%d bytes from %s to %s", step.Size, step.Source, request.Destination)
		if step.Segments != "" {
			heading += " through " + step.Segments
		}
		if step.Paths > 1 {
			heading += fmt.Sprintf(" (--path %d of %d)", request.Path, step.Paths)
		}
		out.line(bold, heading)
	}
	for _, hop := range step.Hops {
		printHop(out, hop)
	}
}

func printHop(out *output, hop diagnose.Hop) {
	var (
		words []string
		from  netip.Addr
	)
	for _, probe := range hop.Probes {
		if !probe.Address.IsValid() {
			words = append(words, "*")
			continue
		}
		if probe.Address != from {
			from = probe.Address
			words = append(words, from.String())
		}
		words = append(words, roundTrip(probe.RoundTrip))
	}
	out.linef(normal, "%2d  %s", hop.Number, strings.Join(words, "  "))
	named := func(what, name string) { out.line(normal, strings.TrimSuffix("      "+what+": "+name, ": ")) }
	for _, label := range hop.Labels {
		named(fmt.Sprint("label ", label.Value), label.Name)
	}
	if sid := hop.SID; sid != nil {
		named(fmt.Sprintf("SID %s, %d left", sid.Address, sid.SegmentsLeft), sid.Name)
	}
	if hop.Note != "" {
		out.line(yellow, "      "+hop.Note)
	}
}
