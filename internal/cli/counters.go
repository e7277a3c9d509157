package cli

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"
)

// traffic is the grouping of that name.
type traffic struct {
	Packets     *uint64 `json:"packets,omitempty"     xml:"packets"`
	Bytes       *uint64 `json:"bytes,omitempty"       xml:"octets"`
	Since       string  `json:"since,omitempty"       xml:"discontinuity-time"`
	Unavailable string  `json:"unavailable,omitempty" xml:"unavailable"`
}

// cells gives the columns PACKETS and BYTES.
func (t traffic) cells() []string {
	if t.Packets == nil || t.Bytes == nil {
		return []string{"", ""}
	}
	return []string{fmt.Sprint(*t.Packets), fmt.Sprint(*t.Bytes)}
}

func newTrafficTable(keys ...string) *table {
	return newTable(append(keys, "PACKETS", "BYTES", "SINCE", "REASON")...)
}

// addTraffic appends a row to a table from [newTrafficTable].
func (t *table) addTraffic(counters traffic, keys ...string) {
	t.add(slices.Concat(keys, counters.cells(), []string{moment(counters.Since), counters.Unavailable})...)
}

// uncounted says, below a table, why its counters are absent or too low.
func (o *output) uncounted(reason string) {
	if reason != "" {
		o.line(normal, "("+reason+")")
	}
}

func inCounters(filter string) string {
	return `<counters xmlns="urn:srconfd:counters">` + filter + `</counters>`
}

type labelCounters struct {
	Label    uint32  `json:"label"    xml:"label"`
	Received traffic `json:"received" xml:"received"`
}

type vrfCounters struct {
	Name    string  `json:"name"     xml:"name"`
	ToVPN   traffic `json:"to-vpn"   xml:"to-vpn"`
	FromVPN traffic `json:"from-vpn" xml:"from-vpn"`
}

type countersState struct {
	Policies []policyRow     `json:"policies,omitzero" xml:"routing>segment-routing>sr-policies>policy"`
	VRFs     []vrfCounters   `json:"vrfs,omitzero"     xml:"routing>counters>vrf"`
	Labels   []labelCounters `json:"labels,omitzero"   xml:"routing>counters>label"`
	Reason   string          `json:"reason,omitempty"  xml:"routing>counters>coverage>reason"`
}

func (v *show) countersCommand() *cobra.Command {
	return &cobra.Command{
		Use:       "counters [policies|vrfs|labels]",
		Short:     "List the packets and bytes of each policy, segment list, VRF and incoming label",
		Example:   "  srconfd show counters\n  srconfd show counters vrfs --json",
		ValidArgs: []string{"policies", "vrfs", "labels"},
		Args: cobra.MatchAll(cobra.MaximumNArgs(1), func(cmd *cobra.Command, args []string) error {
			if err := cobra.OnlyValidArgs(cmd, args); err != nil {
				return fmt.Errorf("there are no counters of %q; choose policies, vrfs or labels", args[0])
			}
			return nil
		}),
		RunE: v.withSession(v.counters),
	}
}

func wants(kinds []string, kind string) bool { return len(kinds) == 0 || slices.Contains(kinds, kind) }

// countersFilter selects the counters of the given kinds, or with none of all.
func countersFilter(kinds []string) string {
	part := func(kind, filter string) string {
		if !wants(kinds, kind) {
			return ""
		}
		return filter
	}
	return inRouting(inCounters("<coverage/>"+part("labels", "<label/>")+part("vrfs", "<vrf/>")) +
		part("policies", inSegmentRouting(policiesFilter)))
}

func (v *show) counters(s session, kinds []string) error {
	state, err := get[countersState](s, countersFilter(kinds))
	if err != nil {
		return err
	}
	// JSON has an array, if only an empty one, for just the kinds that were asked for.
	if wants(kinds, "policies") {
		state.Policies = orEmpty(state.Policies)
	}
	if wants(kinds, "vrfs") {
		state.VRFs = orEmpty(state.VRFs)
	}
	if wants(kinds, "labels") {
		state.Labels = orEmpty(state.Labels)
	}
	out := newOutput(s.cmd)
	return out.finish(v.json, state, func() {
		vrfs, labels := newTrafficTable("VRF", "DIRECTION"), newTrafficTable("LABEL")
		for _, vrf := range state.VRFs {
			vrfs.addTraffic(vrf.ToVPN, vrf.Name, "to-vpn")
			vrfs.addTraffic(vrf.FromVPN, vrf.Name, "from-vpn")
		}
		for _, label := range state.Labels {
			labels.addTraffic(label.Received, fmt.Sprint(label.Label))
		}
		out.tables("counters", policyTraffic(state.Policies), vrfs, labels)
		out.uncounted(state.Reason)
	})
}

// policyTraffic has a row for each policy, and below it one for each of its lists.
func policyTraffic(policies []policyRow) *table {
	t := newTrafficTable("POLICY", "PATH", "LIST")
	for _, p := range policies {
		t.addTraffic(p.Counters, p.Name, "", "")
		for _, path := range slices.Concat(p.Paths, p.Learned) {
			name := fmt.Sprint(path.Preference)
			if path.Origin != "" {
				name = fmt.Sprintf("%s/%s/%d", path.Origin, path.Originator, path.Discriminator)
			}
			for _, list := range path.Lists {
				t.addTraffic(list.Counters, p.Name, name, list.Name)
			}
		}
	}
	return t
}
