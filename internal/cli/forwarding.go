package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/srconfd/srconfd/internal/mgmt/operator"
	"github.com/srconfd/srconfd/internal/routing/diagnose"
)

// inRouting and inSegmentRouting wrap part of a subtree filter in its ancestors.
func inRouting(filter string) string {
	return `<routing xmlns="urn:ietf:params:xml:ns:yang:ietf-routing">` + filter + `</routing>`
}

func inSegmentRouting(filter string) string {
	return `<segment-routing xmlns="urn:ietf:params:xml:ns:yang:ietf-segment-routing">` + filter + `</segment-routing>`
}

const (
	localSIDsFilter = `<srv6 xmlns="urn:ietf:params:xml:ns:yang:ietf-srv6-base">` +
		`<local-sids><local-sid/></local-sids></srv6>`
	sidDBFilter    = `<sr-mpls xmlns="urn:ietf:params:xml:ns:yang:ietf-segment-routing-mpls"><sid-db/></sr-mpls>`
	policiesFilter = `<sr-policies xmlns="urn:srconfd:sr-policy"><policy/></sr-policies>`
)

// forwardingCommands returns the subcommands of "show" that are about forwarding.
func (v *show) forwardingCommands() []*cobra.Command {
	var vrf string
	listRoutes := func(s session, out *output) error { return v.routes(s, out, vrf) }
	routes := v.subcommand("routes", "List the IPv4 and IPv6 routes, other programs' included", listRoutes)
	routes.Flags().StringVar(&vrf, "vrf", "", "`name` of the only VRF to list, with \"default\" for the main table")
	return []*cobra.Command{
		routes,
		v.subcommand("labels", "List the MPLS label table", v.labels),
		v.subcommand("sids", "List the local SRv6 SIDs and the SR-MPLS prefix SIDs", v.sids),
		v.subcommand("policies", "List the SR policies with their active segment lists", v.policies),
		v.countersCommand(),
		v.subcommand("neighbors",
			"List the BGP neighbours, the IS-IS adjacencies, and the neighbours on each link", v.neighbors),
	}
}

func installState(installed bool) string {
	if installed {
		return "installed"
	}
	return "waiting"
}

// local drops the prefix of an identity.
func local(identity string) string { return identity[strings.IndexByte(identity, ':')+1:] }

// actionLines gives what a label or route does, and what is wrong.
func actionLines(r diagnose.Row) []string {
	if r.Reason == "" {
		return r.Actions
	}
	return append(slices.Clip(r.Actions), "("+r.Reason+")")
}

func forwardingRows(s session, in operator.ForwardingInput) ([]diagnose.Row, error) {
	reply, err := invoke[operator.ForwardingOutput](s, "get-forwarding", in)
	return reply.Rows, err
}

func (v *show) routes(s session, out *output, vrf string) error {
	rows, err := forwardingRows(s, operator.ForwardingInput{Table: operator.Routes, VRF: vrf})
	if err != nil {
		return err
	}
	return out.finish(v.json, orEmpty(rows), func() {
		t := newTable("VRF", "PREFIX", "METRIC", "SOURCE", "STATE", "ACTION")
		for _, r := range rows {
			metric := "" // a route that leads nowhere yet has no entry to take one from
			if len(r.Actions) > 0 {
				metric = fmt.Sprint(r.Metric)
			}
			t.addLines([]string{r.VRF, r.Destination, metric, r.Source, installState(r.Installed)}, actionLines(r))
		}
		out.table(t, "routes")
	})
}

type labelRow struct {
	diagnose.Row

	Counters traffic `json:"counters,omitzero"`
}

func (v *show) labels(s session, out *output) error {
	table, err := forwardingRows(s, operator.ForwardingInput{Table: operator.Labels})
	if err != nil {
		return err
	}
	state, err := get[countersState](s, inRouting(inCounters("<coverage/><label/>")))
	if err != nil {
		return err
	}
	received := make(map[string]traffic, len(state.Labels))
	for _, label := range state.Labels {
		received[fmt.Sprint(label.Label)] = label.Received
	}
	rows := make([]labelRow, len(table))
	for i, row := range table {
		rows[i] = labelRow{row, received[row.Destination]}
	}
	return out.finish(v.json, rows, func() {
		t := newTable("LABEL", "SOURCE", "STATE", "PACKETS", "BYTES", "ACTION")
		for _, r := range rows {
			cells := []string{r.Destination, r.Source, installState(r.Installed)}
			t.addLines(append(cells, r.Counters.cells()...), actionLines(r.Row))
		}
		out.table(t, "labels")
		out.uncounted(state.Reason)
	})
}

type srv6SID struct {
	SID       string `json:"sid"              xml:"sid"`
	Locator   string `json:"locator"          xml:"locator"`
	Behavior  string `json:"behavior"         xml:"end-behavior-type"`
	Owner     string `json:"owner"            xml:"-"`
	Installed bool   `json:"installed"        xml:"forwarding>is-installed"`
	Packets   uint64 `json:"packets"          xml:"counters>cnt-1>in-pkts"`
	Bytes     uint64 `json:"bytes"            xml:"counters>cnt-1>in-octets"`
	Reason    string `json:"reason,omitempty" xml:"reason"`
	Owners    []struct {
		Type   string `xml:"type"`
		Winner bool   `xml:"is-winner"`
	} `json:"-" xml:"owner"`
}

type prefixSID struct {
	Prefix    string `json:"prefix"           xml:"target"`
	Index     uint32 `json:"index"            xml:"sid"`
	Algorithm uint8  `json:"algorithm"        xml:"algorithm"`
	Type      string `json:"type"             xml:"binding-type"`
	Source    string `json:"source"           xml:"source-protocol"`
	Installed bool   `json:"installed"        xml:"used"`
	Reason    string `json:"reason,omitempty" xml:"reason"`
}

func (v *show) sids(s session, out *output) error {
	state, err := get[struct {
		SRv6 []srv6SID   `json:"srv6"    xml:"routing>srv6>local-sids>local-sid"`
		MPLS []prefixSID `json:"sr-mpls" xml:"routing>segment-routing>sr-mpls>sid-db>sid"`
	}](s, inRouting(localSIDsFilter+inSegmentRouting(sidDBFilter)))
	if err != nil {
		return err
	}
	srv6 := newTable("SID", "BEHAVIOR", "LOCATOR", "OWNER", "STATE", "PACKETS", "BYTES", "REASON")
	for i := range state.SRv6 {
		sid := &state.SRv6[i]
		sid.Behavior = local(sid.Behavior)
		for _, owner := range sid.Owners {
			if owner.Winner || sid.Owner == "" {
				sid.Owner = local(owner.Type)
			}
		}
		srv6.add(sid.SID, sid.Behavior, sid.Locator, sid.Owner, installState(sid.Installed),
			fmt.Sprint(sid.Packets), fmt.Sprint(sid.Bytes), sid.Reason)
	}
	mpls := newTable("PREFIX", "INDEX", "ALGORITHM", "TYPE", "SOURCE", "STATE", "REASON")
	for _, sid := range state.MPLS {
		mpls.add(sid.Prefix, fmt.Sprint(sid.Index), fmt.Sprint(sid.Algorithm),
			sid.Type, sid.Source, installState(sid.Installed), sid.Reason)
	}
	state.SRv6, state.MPLS = orEmpty(state.SRv6), orEmpty(state.MPLS)
	return out.finish(v.json, state, func() { out.tables("SIDs", srv6, mpls) })
}

type candidatePath struct {
	Preference uint32 `json:"preference"       xml:"preference"`
	Origin     string `json:"origin,omitempty" xml:"origin"`
	Active     bool   `json:"active"           xml:"active"`
	Lists      []struct {
		Name     string   `json:"name"             xml:"name"`
		Weight   uint32   `json:"weight,omitempty" xml:"weight"`
		Segments []string `json:"segments"         xml:"segment>sid"`
		Valid    bool     `json:"valid"            xml:"valid"`
		Reason   string   `json:"reason,omitempty" xml:"reason"`
		Counters traffic  `json:"counters" xml:"counters"`
	} `json:"segment-lists" xml:"segment-list"`
	Originator    string `json:"originator,omitempty" xml:"originator"`
	Discriminator uint32 `json:"discriminator,omitempty" xml:"discriminator"`
}

type policyRow struct {
	Name       string          `json:"name"                    xml:"name"`
	Color      uint32          `json:"color,omitempty"         xml:"color"`
	Endpoint   string          `json:"endpoint,omitempty"      xml:"endpoint"`
	BindingSID string          `json:"binding-sid,omitempty"   xml:"binding>sid"`
	Status     string          `json:"status"                  xml:"oper-status"`
	ActivePath *uint32         `json:"active-path,omitempty"   xml:"active-path"`
	MTU        uint32          `json:"effective-mtu,omitempty" xml:"effective-mtu"`
	Reason     string          `json:"reason,omitempty"        xml:"reason"`
	Paths      []candidatePath `json:"candidate-paths"         xml:"candidate-path"`
	Learned    []candidatePath `json:"learned-paths,omitempty" xml:"learned-path"`
	Counters   traffic         `json:"counters" xml:"counters"`
}

// lines gives the active segment lists, and what is wrong.
func (p policyRow) lines() (lines []string) {
	for _, path := range slices.Concat(p.Paths, p.Learned) {
		if !path.Active {
			continue
		}
		for _, list := range path.Lists {
			line := commas(list.Segments)
			if list.Weight > 1 {
				line += fmt.Sprint(" weight ", list.Weight)
			}
			if !list.Valid {
				line += " (" + list.Reason + ")"
			}
			lines = append(lines, line)
		}
	}
	if p.Reason != "" {
		lines = append(lines, "("+p.Reason+")")
	}
	return lines
}

func (v *show) policies(s session, out *output) error {
	state, err := get[struct {
		Policies  []policyRow `xml:"routing>segment-routing>sr-policies>policy"`
		Uncounted string      `xml:"routing>counters>coverage>reason"`
	}](s, inRouting(inCounters("<coverage/>")+inSegmentRouting(policiesFilter)))
	if err != nil {
		return err
	}
	t := newTable("NAME", "COLOR", "ENDPOINT", "BINDING", "STATE", "PATH", "MTU", "PACKETS", "BYTES", "SEGMENTS")
	for i, p := range state.Policies {
		state.Policies[i].Paths = orEmpty(p.Paths)
		active := ""
		if p.ActivePath != nil {
			active = fmt.Sprint(*p.ActivePath)
		}
		cells := []string{p.Name, number(p.Color), p.Endpoint, p.BindingSID, p.Status, active, number(p.MTU)}
		t.addLines(append(cells, p.Counters.cells()...), p.lines())
	}
	return out.finish(v.json, orEmpty(state.Policies), func() {
		out.table(t, "policies")
		out.uncounted(state.Uncounted)
	})
}
