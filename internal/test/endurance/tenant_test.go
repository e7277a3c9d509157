package endurance_test

import (
	"context"
	"encoding/xml"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/srconfd/srconfd/internal/cli/client"
	"github.com/srconfd/srconfd/internal/test/lab"
)

// A tenant is a part of the configuration with one writer, who replaces it with
// numbered generations. Each has other keys than the last, in several modules,
// so a commit that is half there shows, and so does state kept for keys that are gone.
type tenant struct {
	id int
	// The last generation that was acknowledged, and the last that may have been committed.
	acknowledged, attempted int
}

const (
	routesPerGeneration = 8
	// padding makes the store compact itself often.
	padding = 2000
)

func newTenants(n int) []*tenant {
	tenants := make([]*tenant, n)
	for i := range tenants {
		tenants[i] = &tenant{id: i + 1}
	}
	return tenants
}

func (n *tenant) route(generation, i int) netip.Prefix {
	return netip.MustParsePrefix(fmt.Sprintf("100.%d.%d.%d/32",
		n.id*routesPerGeneration+i, generation>>8&0xff, generation&0xff))
}

func (n *tenant) label(generation int) int { return 100_000 + n.id*1000 + generation%1000 }

func (n *tenant) locator(generation int) netip.Addr {
	return netip.MustParseAddr(fmt.Sprintf("2001:db8:a%d:%x::", n.id, generation%0xffff+1))
}

const baseConfig = `<interfaces>
<interface><name>e0</name><type>ethernetCsmacd</type>
<ipv4><forwarding>true</forwarding>
<address><ip>10.0.0.1</ip><prefix-length>24</prefix-length></address></ipv4></interface>
<interface><name>e1</name><type>ethernetCsmacd</type>
<ipv4><forwarding>true</forwarding>
<address><ip>10.0.1.1</ip><prefix-length>24</prefix-length></address></ipv4></interface>
</interfaces>`

func editConfig(target, config string) string {
	return "<edit-config><target><" + target + `/></target><config xmlns="">` + config + "</config></edit-config>"
}

// next returns the configuration that turns the acknowledged generation into its successor.
func (n *tenant) next(segments bool) string {
	generation := n.acknowledged + 1
	var b strings.Builder
	fmt.Fprintf(&b,
		`<routing><control-plane-protocols><control-plane-protocol nc:operation="replace">`+
			`<type>static</type><name>t%d</name>`+
			`<description>%d %s</description><static-routes><ipv4>`, n.id, generation, strings.Repeat("x", padding))
	for i := range routesPerGeneration {
		fmt.Fprintf(&b, `<route><destination-prefix>%s</destination-prefix><next-hop>`+
			`<next-hop-address>10.0.%d.2</next-hop-address></next-hop></route>`,
			n.route(generation, i), i%2)
	}
	b.WriteString(`</ipv4></static-routes></control-plane-protocol></control-plane-protocols>`)
	if segments {
		fmt.Fprintf(&b,
			`<segment-routing><sr-mpls><static-labels><static-label nc:operation="remove">`+
				`<label>%d</label></static-label>`+
				`<static-label><label>%d</label><path><index>1</index>`+
				`<next-hop>10.0.1.2</next-hop></path></static-label>`+
				`</static-labels></sr-mpls></segment-routing>`, n.label(generation-1), n.label(generation))
		fmt.Fprintf(&b,
			`<srv6><enable>true</enable><locators><locator nc:operation="replace">`+
				`<name>t%d</name><enable>true</enable>`+
				`<prefix><address>%s</address><length>64</length></prefix>`+
				`<static><local-sids><sid><function>1</function>`+
				`<end-behavior-type>End</end-behavior-type>`+
				`<end/></sid></local-sids></static></locator></locators></srv6>`,
			n.id, n.locator(generation))
	}
	return b.String() + `</routing>`
}

// keys names a generation's routes, label and locator.
func (n *tenant) keys(generation int, segments bool) (keys []string) {
	if generation == 0 {
		return nil
	}
	for i := range routesPerGeneration {
		keys = append(keys, n.route(generation, i).Addr().String())
	}
	if segments {
		keys = append(keys, strconv.Itoa(n.label(generation)), strings.TrimSuffix(n.locator(generation).String(), ":"))
	}
	return keys
}

// tenantKey finds such keys in XML and in forwarding entries.
var tenantKey = regexp.MustCompile(
	`(?:>|add |blackhole |unreachable )(100\.\d+\.\d+\.\d+|10\d{4}\b|2001:db8:a\d:[0-9a-f]+:)`)

func diffKeys(want []string, text string) string {
	var got []string
	for _, match := range tenantKey.FindAllStringSubmatch(text, -1) {
		got = append(got, match[1])
	}
	return cmp.Diff(slices.Sorted(slices.Values(want)), slices.Compact(slices.Sorted(slices.Values(got))))
}

const getRunning = "<get-config><source><running/></source></get-config>"

func generationsIn(reply client.Reply) (map[string]int, error) {
	var data struct {
		Instances []struct {
			Name        string `xml:"name"`
			Description string `xml:"description"`
		} `xml:"data>routing>control-plane-protocols>control-plane-protocol"`
	}
	err := xml.Unmarshal(reply, &data)
	generations := map[string]int{}
	for _, instance := range data.Instances {
		number, _, _ := strings.Cut(instance.Description, " ")
		generations[instance.Name], _ = strconv.Atoi(number) // 0 is then taken for a lost commit
	}
	return generations, err
}

// audit requires running to hold one whole generation of each tenant, no older
// than the acknowledged one, and forwarding to converge on it. It returns how
// many unanswered commits turned out to be there, and how many did not.
func (r *router) audit(t *testing.T, tenants []*tenant) (kept, dropped int) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	s, err := r.dial(ctx, client.Options{})
	check(t, err)
	defer s.Close()
	running, err := s.Call(ctx, getRunning)
	check(t, err)
	generations, err := generationsIn(running)
	check(t, err)

	var keys []string
	for _, n := range tenants {
		found := generations[fmt.Sprint("t", n.id)]
		switch {
		case found < n.acknowledged || found > n.attempted:
			t.Fatalf("tenant %d has generation %d; %d was acknowledged, and %d attempted",
				n.id, found, n.acknowledged, n.attempted)
		case found > n.acknowledged:
			kept++
		case found < n.attempted:
			dropped++
		}
		n.acknowledged, n.attempted = found, found
		keys = append(keys, n.keys(found, r.segments)...)
	}
	if diff := diffKeys(keys, string(running)); diff != "" {
		t.Fatalf("running holds part of a commit (-want +got):\n%s", diff)
	}
	check(t, r.setCarrier(true))
	check(t, lab.Poll(ctx, func() error {
		forwarding, err := r.forwarding()
		if diff := diffKeys(keys, forwarding); err == nil && diff != "" {
			return fmt.Errorf("forwarding does not converge on running (-want +got):\n%s\n%s", diff, forwarding)
		}
		return err
	}))
	return kept, dropped
}

// commit writes the next generation straight to running.
func (n *tenant) commit(ctx context.Context, s *client.Session, segments bool) error {
	n.attempted = n.acknowledged + 1
	_, err := s.Call(ctx, editConfig("running", n.next(segments)))
	if err == nil {
		n.acknowledged++
	} else if refused(err) {
		n.attempted = n.acknowledged
	}
	return err
}

// try commits the next generation on trial, and then confirms or cancels it. No other writer may be active.
func (n *tenant) try(ctx context.Context, s *client.Session, segments, confirm bool) error {
	steps := []string{editConfig("candidate", n.next(segments)), "<commit><confirmed/></commit>"}
	if !confirm {
		steps = append(steps, "<cancel-commit/>")
	}
	for _, step := range steps {
		if _, err := s.Call(ctx, step); err != nil {
			return err
		}
	}
	if !confirm {
		return nil
	}
	n.attempted++
	_, err := s.Call(ctx, "<commit/>")
	if err == nil {
		n.acknowledged++
	}
	return err
}
