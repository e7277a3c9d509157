package cli

import (
	"cmp"
	"fmt"
	"net/netip"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/mgmt/operator"
	"github.com/srconfd/srconfd/internal/routing/diagnose"
)

func explainCommand(g *globals) *cobra.Command {
	var (
		vrf    string
		asJSON bool
	)
	cmd := &cobra.Command{
		Use:   "explain SID|LABEL|PREFIX",
		Short: "Follow a SID, label or prefix from its configuration to the wire",
		Long: "Show what owns a SID, label or prefix, the commit that last changed that, its entries as read back\n" +
			"from the kernel with their counters, its next hops, and whatever would lose its packets.\n" +
			"Each next hop is pinged once. The exit status is 1 if a problem is found.",
		Example: "  srconfd explain 16002\n  srconfd explain 2001:db8:a:1:100::\n  srconfd explain 10.2.0.7 --vrf red",
		Args:    cobra.MatchAll(cobra.ExactArgs(1), explainable),
		RunE: g.withSession(func(s session, args []string) error {
			e, err := invoke[diagnose.Explanation](s, "explain", operator.ExplainInput{Target: args[0], VRF: vrf})
			if err != nil {
				return err
			}
			e.Owners, e.Entries = orEmpty(e.Owners), orEmpty(e.Entries)
			e.NextHops, e.Problems = orEmpty(e.NextHops), orEmpty(e.Problems)
			out := newOutput(s.cmd)
			return cmp.Or(out.finish(asJSON, e, func() { printExplanation(out, e) }), failIf(len(e.Problems) > 0))
		}),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	cmd.Flags().StringVar(&vrf, "vrf", "", "`name` of the VRF to look an address or prefix up in")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func explainable(_ *cobra.Command, args []string) error {
	label, notLabel := strconv.ParseUint(args[0], 10, 32)
	addr, notAddr := netip.ParseAddr(args[0])
	_, notPrefix := netip.ParsePrefix(args[0])
	if notLabel == nil && label <= dataplane.MaxLabel+1 || notAddr == nil && addr.Zone() == "" || notPrefix == nil {
		return nil
	}
	return fmt.Errorf("%q is not a label, an address or a prefix", args[0])
}

func printExplanation(out *output, e diagnose.Explanation) {
	out.line(bold, e.Subject)
	section := func(title string, lines int) {
		if lines > 0 {
			out.line(normal, "")
			out.line(bold, title)
		}
	}
	section("Owner:", len(e.Owners))
	for _, owner := range e.Owners {
		out.line(normal, "  "+owner.Name)
		if owner.CommitID == 0 {
			continue
		}
		changed := fmt.Sprintf("    commit %d by %s at %s",
			owner.CommitID, cmp.Or(owner.User, "srconfd"), moment(owner.Time))
		if owner.Comment != "" {
			changed += ": " + owner.Comment
		}
		out.line(normal, changed)
	}
	section("Kernel:", len(e.Entries))
	for _, entry := range e.Entries {
		switch {
		case entry.Kernel == "":
			out.line(red, "  missing: "+entry.Wanted)
		case entry.Wanted != "" && entry.Wanted != entry.Kernel:
			out.line(normal, "  "+entry.Kernel)
			out.line(yellow, "    asked for as: "+entry.Wanted)
		default:
			out.line(normal, "  "+entry.Kernel)
		}
		if c := entry.Counters; c != nil {
			out.linef(normal, "    %d packets, %d bytes, %d errors", c.Packets, c.Bytes, c.Errors)
		}
	}
	section("Next hops:", len(e.NextHops))
	for _, hop := range e.NextHops {
		neighbor := cmp.Or(hop.State, "not in the neighbour cache")
		if hop.MAC != "" {
			neighbor += " at " + hop.MAC
		}
		out.linef(normal, "  %s on %s: %s (the link has MTU %d, and has sent %d packets)",
			hop.Address, hop.Link, neighbor, hop.MTU, hop.OutPackets)
	}
	if e.Size != nil {
		section("Size:", 1)
		out.linef(normal, "  Packets of up to %d bytes fit. %s", e.Size.MTU, e.Size.Remark)
	}
	section("Problems:", len(e.Problems))
	for _, problem := range e.Problems {
		out.line(red, "  "+problem)
	}
	if len(e.Problems) == 0 {
		out.line(normal, "")
		out.line(green, "No problem found on this node.")
	}
}
