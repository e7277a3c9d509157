package rpol

import (
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/bind"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/yang/schema"
)

// Definitions are the configured sets and policies.
type Definitions struct {
	families map[schema.Value]route.Family
	config   bindings

	// A name has a prefix set for each IP version.
	prefixSets    *plan.Table[string, []prefixRange]
	neighborSets  *plan.Table[string, []netip.Addr]
	communitySets *plan.Table[string, []communityPattern]
	targetSets    *plan.Table[string, []route.Extended]
	policies      *plan.Table[string, []Statement]
}

type bindings struct {
	prefixSet    *bind.Binding[prefixSetConfig]
	neighborSet  *bind.Binding[neighborSetConfig]
	communitySet *bind.Binding[communitySetConfig]
	targetSet    *bind.Binding[targetSetConfig]
	policy       *bind.Binding[policyConfig]
}

func newBindings(s *schema.Schema) bindings {
	top := s.Root().MustFind("ietf-routing-policy:routing-policy")
	sets := top.MustFind("defined-sets")
	bgpSets := sets.MustFind("ietf-bgp-policy:bgp-defined-sets")
	return bindings{
		prefixSet:    bind.Must[prefixSetConfig](sets.MustFind("prefix-sets/prefix-set")),
		neighborSet:  bind.Must[neighborSetConfig](sets.MustFind("neighbor-sets/neighbor-set")),
		communitySet: bind.Must[communitySetConfig](bgpSets.MustFind("community-sets/community-set")),
		targetSet:    bind.Must[targetSetConfig](bgpSets.MustFind("ext-community-sets/ext-community-set")),
		policy:       bind.Must[policyConfig](top.MustFind("policy-definitions/policy-definition")),
	}
}

type prefixRange struct {
	prefix netip.Prefix
	lengths
}

// New adds the rules that read /routing-policy. families gives the meaning of their identities.
func New(env *feature.Env, families map[schema.Value]route.Family) *Definitions {
	p := env.Planner
	d := &Definitions{
		families:      families,
		config:        newBindings(env.Schema),
		prefixSets:    plan.NewTable[string, []prefixRange](p, "prefix sets", plan.NameKey),
		neighborSets:  plan.NewTable[string, []netip.Addr](p, "neighbour sets", plan.NameKey),
		communitySets: plan.NewTable[string, []communityPattern](p, "community sets", plan.NameKey),
		targetSets:    plan.NewTable[string, []route.Extended](p, "extended community sets", plan.NameKey),
		policies:      plan.NewTable[string, []Statement](p, "routing policies", plan.NameKey),
	}
	forEntry(p, d.config.prefixSet, d.planPrefixSet).Writes(d.prefixSets)
	forEntry(p, d.config.neighborSet, d.planNeighborSet).Writes(d.neighborSets)
	forEntry(p, d.config.communitySet, d.planCommunitySet).Writes(d.communitySets)
	forEntry(p, d.config.targetSet, d.planTargetSet).Writes(d.targetSets)
	forEntry(p, d.config.policy, d.planPolicy).
		Reads(d.prefixSets, d.neighborSets, d.communitySets, d.targetSets).
		Writes(d.policies)
	return d
}

// forEntry adds a rule that gets each entry of a list as a struct.
func forEntry[T any](p *plan.Planner, list *bind.Binding[T], run func(*plan.View, T)) *plan.Rule {
	return p.ForEntry(list.Schema(), func(v *plan.View, entry *tree.Node) { run(v, list.Decode(entry)) })
}

// ChainInputs is what [Definitions.Chain] reads.
func (d *Definitions) ChainInputs() plan.Group { return plan.Group{d.policies} }

// Chain returns the statements of the named policies.
func (d *Definitions) Chain(r plan.Reader, names []string, rejects bool) Chain {
	chain := Chain{Rejects: rejects}
	for _, name := range names {
		statements, _ := d.policies.Get(r, name)
		chain.Statements = append(chain.Statements, statements...)
	}
	return chain
}

func (d *Definitions) planPrefixSet(v *plan.View, set prefixSetConfig) {
	var ranges []prefixRange
	for _, entry := range set.Prefixes {
		r := prefixRange{entry.Prefix, lengths{entry.Shortest, entry.Longest}}
		switch {
		case r.prefix.Addr().Is4() != (set.Mode == "ipv4"):
			v.Refuse("prefix %s does not suit the mode %s; put it in a set of the same name and the other mode",
				r.prefix, set.Mode)
		case r.low < r.prefix.Bits() || r.high > r.prefix.Addr().BitLen():
			v.Refuse("the lengths %d to %d do not suit prefix %s; choose them from %d to %d",
				r.low, r.high, r.prefix, r.prefix.Bits(), r.prefix.Addr().BitLen())
		default:
			ranges = append(ranges, r)
		}
	}
	d.prefixSets.Put(v, set.Name, ranges)
}

func (d *Definitions) planNeighborSet(v *plan.View, set neighborSetConfig) {
	d.neighborSets.Put(v, set.Name, set.Addrs)
}

func (d *Definitions) planCommunitySet(v *plan.View, set communitySetConfig) {
	d.communitySets.Put(v, set.Name, readCommunities(v, set.Members))
}

func readCommunities(v *plan.View, members []string) (patterns []communityPattern) {
	wellKnown := map[string]route.Community{
		"NO_EXPORT": route.NoExport, "NO_ADVERTISE": route.NoAdvertise,
		"NO_EXPORT_SUBCONFED": route.NoExportSubconfed, "NOPEER": route.NoPeer,
	}
	for _, text := range members {
		high, low, _ := strings.Cut(text, ":")
		as, asErr := strconv.ParseUint(high, 10, 16)
		number, numberErr := strconv.ParseUint(low, 10, 16)
		whole, wholeErr := strconv.ParseUint(text, 10, 32)
		named, isNamed := wellKnown[text[strings.LastIndex(text, ":")+1:]]
		switch {
		case isNamed:
			patterns = append(patterns, communityPattern{community: named})
		case wholeErr == nil:
			patterns = append(patterns, communityPattern{community: route.Community(whole)})
		case asErr == nil && numberErr == nil:
			patterns = append(patterns, communityPattern{community: route.Community(as)<<16 | route.Community(number)})
		case strings.Trim(text, "0123456789:") == "":
			v.Refuse("%q is not a community; write two numbers up to 65535, as in 65000:1", text)
		default:
			if expression, err := regexp.Compile("^(?:" + text + ")$"); err != nil {
				v.Refuse("%q is neither a community nor a regular expression (%v); correct it", text, err)
			} else {
				patterns = append(patterns, communityPattern{expression: expression})
			}
		}
	}
	return patterns
}

func (d *Definitions) planTargetSet(v *plan.View, set targetSetConfig) {
	d.targetSets.Put(v, set.Name, ReadTargets(v, set.Members))
}

// ReadTargets reads a leaf-list of route targets, and refuses those of an unknown type.
func ReadTargets(v *plan.View, members []string) (targets []route.Extended) {
	for _, text := range members {
		if target, err := route.ParseTarget(text); err != nil {
			v.Refuse("route target %v", err)
		} else {
			targets = append(targets, target)
		}
	}
	return targets
}

func (d *Definitions) planPolicy(v *plan.View, policy policyConfig) {
	var statements []Statement
	for _, c := range policy.Statements {
		s := d.readConditions(v, c.Conditions)
		s.accepts, s.rejects = c.Result == "accept-route", c.Result == "reject-route"
		s.Edit = d.readEdit(v, c.Actions)
		statements = append(statements, s)
	}
	d.policies.Put(v, policy.Name, statements)
}

func (d *Definitions) readConditions(v *plan.View, c conditionsConfig) (s Statement) {
	if c.Prefixes.namesSet(v, "prefix-set") {
		s.prefixes = &prefixMatch{d.prefixSet(v, *c.Prefixes.Set), c.Prefixes.Option == "invert"}
	}
	if c.NeighborSet != nil {
		addrs, _ := d.neighborSets.Get(v, *c.NeighborSet)
		s.neighbors = &addrs
	}
	for _, identity := range c.Families {
		s.families = append(s.families, d.families[identity])
	}
	s.communities = readMatch(v, d.communitySets, c.Communities, "community-set")
	s.targets = readMatch(v, d.targetSets, c.Targets, "ext-community-set")
	return s
}

// prefixSet joins the sets of both IP versions.
func (d *Definitions) prefixSet(r plan.Reader, name string) prefixSet {
	set := prefixSet{ranges: map[netip.Prefix][]lengths{}}
	for row := range d.prefixSets.Rows(r, name) {
		for _, member := range row.Value {
			set.ranges[member.prefix] = append(set.ranges[member.prefix], member.lengths)
			if !slices.Contains(set.covered, member.prefix.Bits()) {
				set.covered = append(set.covered, member.prefix.Bits())
			}
		}
	}
	return set
}

// namesSet reports whether the condition is in use, and refuses an option without a set.
func (c matchConfig) namesSet(v *plan.View, leaf string) bool {
	if c.Set == nil && c.Option != "any" {
		v.Refuse("match-set-options is %s, but there is no %s to match; name one", c.Option, leaf)
	}
	return c.Set != nil
}

func readMatch[M any](v *plan.View, sets *plan.Table[string, []M], c matchConfig, leaf string) *setMatch[M] {
	if !c.namesSet(v, leaf) {
		return nil
	}
	members, _ := sets.Get(v, *c.Set)
	return &setMatch[M]{members: members, all: c.Option == "all", invert: c.Option == "invert"}
}

func (d *Definitions) readEdit(v *plan.View, c actionsConfig) (e Edit) {
	e.LocalPref, e.Prepend = c.LocalPref, c.Prepend
	if c.MED != nil {
		e.MED, e.SetMED = *c.MED, true
	}
	e.NextHop, e.NextHopSelf = c.NextHop.Addr(), c.NextHop.String() == "SELF"
	if e.NextHop.IsUnspecified() || e.NextHop.IsMulticast() || e.NextHop.Is4In6() {
		v.Refuse("set-next-hop %s is not a router's address; give a unicast one, or SELF", e.NextHop)
	}
	if c.Index != nil {
		e.Index, e.SetIndex = *c.Index, true
	}
	e.Color = route.Color{Value: c.Color, Only: map[string]uint8{"01": 1, "10": 2}[c.ColorOnly]}
	if c.Communities != nil {
		d.readSetCommunity(v, *c.Communities, &e.PerNeighbor)
	}
	return e
}

func (d *Definitions) readSetCommunity(v *plan.View, c setCommunityConfig, e *PerNeighbor) {
	e.Method = map[string]Method{"": Add, "ADD": Add, "REMOVE": Remove, "REPLACE": Replace}[c.Option]
	var patterns []communityPattern
	switch {
	case c.Method == "INLINE":
		patterns = readCommunities(v, c.Inline)
	case c.Set != nil:
		patterns, _ = d.communitySets.Get(v, *c.Set)
	}
	for _, pattern := range patterns {
		if pattern.expression != nil {
			v.Refuse("set-community needs plain communities, but its set holds the expression %s; use another set",
				pattern.expression)
			continue
		}
		e.Communities = append(e.Communities, pattern.community)
	}
	if len(e.Communities) == 0 && e.Method != Replace {
		e.Method = Keep
		v.Refuse("set-community names no community; set its method, and list some or refer to a set")
	}
}
