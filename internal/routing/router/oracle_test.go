package router

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/memory"
	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/yang"
	"github.com/srconfd/srconfd/yang/schema"
)

// TestIncrementalPlanEqualsPlanFromEmpty makes random edits and facts over a
// small vocabulary, so that they collide often. After each, the entries, the
// state and the verdict must be those of a plan from nothing.
func TestIncrementalPlanEqualsPlanFromEmpty(t *testing.T) {
	t.Parallel()
	s := loadSchema(t)
	validator, err := datastore.NewValidator(s)
	if err != nil {
		t.Fatal(err)
	}
	r, err := New(s, memory.New(memory.Options{}), Options{})
	if err != nil {
		t.Fatal(err)
	}
	rapid.Check(t, func(t *rapid.T) {
		w := &world{
			Router: r, validator: validator, links: map[string]dataplane.LinkFact{},
			routes: map[dataplane.Key]dataplane.RouteFact{},
		}
		for _, name := range cables {
			w.links[name] = dataplane.LinkFact{
				LinkState: dataplane.LinkState{Name: name, Up: true, Carrier: true, MTU: 1500},
			}
		}
		config := tree.Empty(s.Root())
		for _, xml := range baseConfig {
			config = edited(t, s, config, xml)
		}
		w.current = w.fromEmpty(config, nil).State
		for range 40 {
			if rapid.IntRange(0, 3).Draw(t, "step") == 0 {
				w.fact(t)
			} else {
				w.edit(t)
			}
		}
	})
}

// A world is a plan, and the facts that it was given.
type world struct {
	*Router

	validator *datastore.Validator
	current   *plan.State
	links     map[string]dataplane.LinkFact
	routes    map[dataplane.Key]dataplane.RouteFact
}

func (w *world) edit(t *rapid.T) {
	xml := rapid.SampledFrom(edits).Draw(t, "edit")(t)
	t.Log(xml)
	config := edited(t, w.env.Schema, w.current.Config(), xml)
	if w.validator.All(config) != nil {
		return
	}
	standing := w.fromEmpty(w.current.Config(), w.current).Refusals
	outcome := w.current.Begin().Run(config)
	oracle := w.check(t, outcome.State)
	if refused := len(outcome.Refusals) > 0; len(standing) == 0 && refused != (len(oracle.Refusals) > 0) {
		t.Fatalf("refused with %v, but from empty with %v", outcome.Refusals, oracle.Refusals)
	}
	// A refused plan is sometimes kept, as after a revert, and must be sound too.
	if len(outcome.Refusals) == 0 || rapid.IntRange(0, 9).Draw(t, "force") == 9 {
		w.current = outcome.State
	}
}

func (w *world) fact(t *rapid.T) {
	var facts dataplane.Facts
	if rapid.Bool().Draw(t, "link") {
		link := w.links[pick(t, cables...)]
		link.Carrier, link.Gone = rapid.Bool().Draw(t, "carrier"), rapid.IntRange(0, 4).Draw(t, "gone") == 4
		w.links[link.Name], facts.Links = link, []dataplane.LinkFact{link}
	} else {
		route := dataplane.RouteFact{Protocol: dataplane.ProtocolBoot, Gone: rapid.Bool().Draw(t, "gone")}
		route.Dst, route.Table, route.Metric = netip.MustParsePrefix(pick(t, destinations...)),
			dataplane.MainTable, pick[uint32](t, 1, 20)
		route.Hops = []dataplane.Hop{
			{Link: pick(t, cables...), Via: netip.MustParseAddr(gateway(t, route.Dst.String()))},
		}
		w.routes[route.Key()], facts.Routes = route, []dataplane.RouteFact{route}
	}
	pass := w.current.Begin()
	w.record(pass, facts)
	w.current = pass.Force(w.current.Config()).State
	w.check(t, w.current)
}

// fromEmpty plans with all the facts at once, and the numbers that like has allocated.
func (w *world) fromEmpty(config *tree.Node, like *plan.State) plan.Outcome {
	var allocated []plan.Allocation
	if like != nil {
		allocated = slices.Collect(like.Allocations())
	}
	pass := w.env.Planner.Empty(allocated).Begin()
	w.record(pass, dataplane.Facts{
		Links: slices.Collect(maps.Values(w.links)), Routes: slices.Collect(maps.Values(w.routes)),
	})
	pass.ReleaseUnclaimed()
	return pass.Force(config)
}

func (w *world) check(t *rapid.T, state *plan.State) plan.Outcome {
	for state.Unsettled() {
		state = state.Begin().Force(state.Config()).State
	}
	oracle := w.fromEmpty(state.Config(), state)
	if want, got := w.describe(t, oracle.State), w.describe(t, state); want != got {
		t.Fatalf("the plan differs from one from empty (-want +got):\n%s", cmp.Diff(want, got))
	}
	return oracle
}

func (w *world) describe(t *rapid.T, state *plan.State) string {
	var text strings.Builder
	fmt.Fprintln(&text, state.Wanted(), slices.Collect(state.Allocations()))
	for _, f := range w.features.all {
		err := codec.WriteXML(&text, f.State(feature.Snapshot{Plan: state, Kernel: w.backend}), codec.WriteOptions{})
		if err != nil {
			t.Fatal(err)
		}
	}
	return text.String()
}

func loadSchema(tb testing.TB) *schema.Schema {
	tb.Helper()
	s, err := yang.Load(yang.Options{})
	if err != nil {
		tb.Fatal(err)
	}
	return s
}

func edited(t rapid.TB, s *schema.Schema, config *tree.Node, xml string) *tree.Node {
	t.Helper()
	doc, err := codec.Parse([]byte(`<config xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0">`+xml+`</config>`), s)
	if err == nil {
		config, err = tree.Apply(config, doc.Edit, tree.OpMerge)
	}
	if err != nil {
		t.Fatalf("%s: %v", xml, err)
	}
	return config
}
