package router

import (
	"fmt"
	"net/netip"
	"regexp"
	"strings"
	"testing"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/memory"
	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// A headEnd is a plan to which a test adds candidate paths as a protocol would.
type headEnd struct {
	*Router

	t       *testing.T
	current *plan.State
}

func newHeadEnd(t *testing.T) *headEnd {
	t.Helper()
	s := loadSchema(t)
	r, err := New(s, memory.New(memory.Options{}), Options{})
	if err != nil {
		t.Fatal(err)
	}
	pass := r.env.Planner.Empty(nil).Begin()
	r.record(pass, dataplane.Facts{
		Links: []dataplane.LinkFact{{LinkState: dataplane.LinkState{Name: "e0", Up: true, Carrier: true, MTU: 1500}}},
	})
	h := &headEnd{Router: r, t: t, current: pass.Force(tree.Empty(s.Root())).State}
	h.edit(in("interfaces", link("e0", address("ipv4", "10.0.0.1", 24))))
	h.edit(in(srMPLS, in("srlb/srlb", "<lower-bound>200</lower-bound><upper-bound>209</upper-bound>")+
		in("static-labels/static-label",
			"<label>51</label><path><index>1</index><next-hop>10.0.0.2</next-hop></path>")))
	return h
}

// edit returns how many units the edit ran.
func (h *headEnd) edit(xml string) int {
	h.t.Helper()
	outcome := h.current.Begin().Run(edited(h.t, h.env.Schema, h.current.Config(), xml))
	if len(outcome.Refusals) > 0 {
		h.t.Fatal(outcome.Refusals)
	}
	h.current = outcome.State
	return outcome.Units
}

func (h *headEnd) learn(path headend.LearnedPath) {
	pass := h.current.Begin()
	h.env.HeadEnd.LearnedPaths.Set(pass, path.LearnedPathID, path)
	h.current = pass.Force(h.current.Config()).State
}

// shows checks the wanted entries and the state, written without spaces between tags.
func (h *headEnd) shows(patterns ...string) {
	h.t.Helper()
	var text strings.Builder
	fmt.Fprintln(&text, h.current.Wanted())
	for _, f := range h.features.all {
		if err := codec.WriteXML(&text, f.State(feature.Snapshot{Plan: h.current, Kernel: h.backend}),
			codec.WriteOptions{}); err != nil {
			h.t.Fatal(err)
		}
	}
	got := regexp.MustCompile(`>\s+<`).ReplaceAllString(text.String(), "><")
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(got) {
			h.t.Fatalf("nothing matches %s in:\n%s", pattern, got)
		}
	}
}

// learnedPath returns a path that puts one label on the wire, and asks for binding label 200.
func learnedPath(preference, as, discriminator, label uint32) (path headend.LearnedPath) {
	path.Policy = headend.PolicyID{Color: 7, Endpoint: netip.MustParseAddr("192.0.2.9")}
	path.Origin, path.Originator, path.Discriminator = headend.OriginBGP, headend.Originator{AS: as}, discriminator
	path.Preference, path.Lists = preference, []headend.SegmentList{{Weight: 1, Labels: []uint32{51, label}}}
	path.BindingSID = headend.LabelSegment(200)
	return path
}

func labelPolicy(name string, label int, rest string) string {
	return in("policy", in("name", name)+rest+in("candidate-path", "<preference>100</preference>"+in("segment-list",
		"<name>a</name><segment><index>1</index><sid>51</sid></segment>"+
			in("segment", "<index>2</index>"+in("sid", fmt.Sprint(label))))))
}

func TestLearnedPathsCompeteByRFC9256(t *testing.T) {
	t.Parallel()
	h := newHeadEnd(t)
	h.learn(learnedPath(100, 65002, 1, 301))
	h.shows("add 200 as 301 ",
		"<name>color-7-192.0.2.9</name><color>7</color><endpoint>192.0.2.9</endpoint><oper-status>up",
		"<origin>bgp</origin><originator>65002:0.0.0.0</originator><discriminator>1<", "<index>2</index><sid>301<")

	h.learn(learnedPath(100, 65002, 2, 302))
	h.shows("add 200 as 302 ") // the higher discriminator
	h.learn(learnedPath(100, 65001, 1, 303))
	h.shows("add 200 as 303 ") // the lower originator
	onDemand := learnedPath(100, 1, 9, 304)
	onDemand.Origin = headend.OriginOnDemand
	h.learn(onDemand)
	h.shows("add 200 as 303 ") // the higher origin

	h.edit(in(srPolicies,
		labelPolicy("gold", 305, "<color>7</color><endpoint>192.0.2.9</endpoint><binding-sid>900</binding-sid>")))
	h.shows("add 900 as 305 ", `<sr-policies[^>]*><policy><name>gold<`)
	h.learn(learnedPath(200, 65009, 1, 306))
	h.shows("add 900 as 306 ") // the higher preference
	h.learn(learnedPath(300, 65009, 2, 3))
	h.shows("add 900 as 306 ", "<valid>false</valid><reason>label 3 ")
}

func TestLearnedBindingSIDYields(t *testing.T) {
	t.Parallel()
	h := newHeadEnd(t)
	h.learn(learnedPath(100, 65002, 1, 301))
	h.edit(in(srPolicies, labelPolicy("color-7-192.0.2.9", 305, "<binding-sid>200</binding-sid>")))
	h.shows("add 200 as 305 ",
		`<name>color-7-192.0.2.9\+</name>.*<sid>200</sid><installed>false</installed><reason>policy .* holds it`)

	outside := learnedPath(100, 65002, 1, 301)
	outside.BindingSID = headend.LabelSegment(5000)
	h.learn(outside)
	h.shows("<sid>5000</sid><installed>false</installed><reason>.*SRLB")
}

func TestPolicyEditsCostOneEntry(t *testing.T) {
	t.Parallel()
	steering := func(i, policy int) string {
		return in("steering", fmt.Sprintf("<vrf>default</vrf><prefix>10.9.%d.%d/32</prefix>"+
			"<policy>p%d</policy><service-sid>1010</service-sid>", i/256, i%256, policy))
	}
	costs := func(size int) [3]int {
		h := newHeadEnd(t)
		var all strings.Builder
		for i := range size {
			all.WriteString(labelPolicy(fmt.Sprint("p", i), 300, in("binding-sid", fmt.Sprint(1000+i))) +
				steering(i, i) + steering(size+i, 0))
		}
		h.edit(in(srPolicies, all.String()))
		backup := "<name>p0</name>" + in("candidate-path", "<preference>1</preference><segment-list>"+
			"<name>a</name><segment><index>1</index><sid>51</sid></segment></segment-list>")
		return [3]int{
			h.edit(in(srPolicies, steering(size, 1))), h.edit(in(srPolicies, labelPolicy("p2", 301, ""))),
			h.edit(in(srPolicies+"/policy", backup)),
		}
	}
	if small, large := costs(5), costs(500); small != large || small[0] != 1 {
		t.Errorf("editing a steering entry, a policy and a backup path ran %v units among 5 policies, "+
			"and %v among 500", small, large)
	}
}
