package rpol

import (
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/routing/feature"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
	"github.com/srconfd/srconfd/internal/routing/plan"
	"github.com/srconfd/srconfd/yang/schema"
)

// Definitions are the configured sets and policies.
type Definitions struct {
	families map[schema.Value]route.Family

	// A name has a prefix set for each IP version.
	prefixSets    *plan.Table[string, []prefixRange]
	neighborSets  *plan.Table[string, []netip.Addr]
	communitySets *plan.Table[string, []communityPattern]
	targetSets    *plan.Table[string, []route.Extended]
	policies      *plan.Table[string, []Statement]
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
		prefixSets:    plan.NewTable[string, []prefixRange](p, "prefix sets", plan.NameKey),
		neighborSets:  plan.NewTable[string, []netip.Addr](p, "neighbour sets", plan.NameKey),
		communitySets: plan.NewTable[string, []communityPattern](p, "community sets", plan.NameKey),
		targetSets:    plan.NewTable[string, []route.Extended](p, "extended community sets", plan.NameKey),
		policies:      plan.NewTable[string, []Statement](p, "routing policies", plan.NameKey),
	}
	top := feature.Node(env.Schema.Root(), "ietf-routing-policy:routing-policy")
	each := func(path string, run func(*plan.View, feature.Cursor)) *plan.Rule {
		return p.ForEntry(feature.Node(top, path), func(v *plan.View, entry *tree.Node) {
			run(v, feature.CursorAt(entry))
		})
	}
	each("defined-sets/prefix-sets/prefix-set", d.planPrefixSet).Writes(d.prefixSets)
	each("defined-sets/neighbor-sets/neighbor-set", d.planNeighborSet).Writes(d.neighborSets)
	each("defined-sets/ietf-bgp-policy:bgp-defined-sets/community-sets/community-set", d.planCommunitySet).
		Writes(d.communitySets)
	each("defined-sets/ietf-bgp-policy:bgp-defined-sets/ext-community-sets/ext-community-set", d.planTargetSet).
		Writes(d.targetSets)
	each("policy-definitions/policy-definition", d.planPolicy).
		Reads(d.prefixSets, d.neighborSets, d.communitySets, d.targetSets).
		Writes(d.policies)
	return d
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

func (d *Definitions) planPrefixSet(v *plan.View, set feature.Cursor) {
	var ranges []prefixRange
	mode := set.Text("mode")
	for entry := range set.Entries("prefixes/prefix-list") {
		r := prefixRange{entry.Leaf("ip-prefix").Prefix(), lengths{
			int(entry.Uint32("mask-length-lower")), int(entry.Uint32("mask-length-upper")),
		}}
		switch {
		case r.prefix.Addr().Is4() != (mode == "ipv4"):
			v.Refuse("prefix %s does not suit the mode %s; put it in a set of the same name and the other mode",
				r.prefix, mode)
		case r.low < r.prefix.Bits() || r.high > r.prefix.Addr().BitLen():
			v.Refuse("the lengths %d to %d do not suit prefix %s; choose them from %d to %d",
				r.low, r.high, r.prefix, r.prefix.Bits(), r.prefix.Addr().BitLen())
		default:
			ranges = append(ranges, r)
		}
	}
	d.prefixSets.Put(v, set.Text("name"), ranges)
}

func (d *Definitions) planNeighborSet(v *plan.View, set feature.Cursor) {
	var addrs []netip.Addr
	for _, value := range set.Values("address") {
		addrs = append(addrs, value.Addr().WithZone(value.Zone()))
	}
	d.neighborSets.Put(v, set.Text("name"), addrs)
}

func (d *Definitions) planCommunitySet(v *plan.View, set feature.Cursor) {
	d.communitySets.Put(v, set.Text("community-set-name"), readCommunities(v, set.Values("community-member")))
}

func readCommunities(v *plan.View, values []schema.Value) (patterns []communityPattern) {
	wellKnown := map[string]route.Community{
		"NO_EXPORT": route.NoExport, "NO_ADVERTISE": route.NoAdvertise,
		"NO_EXPORT_SUBCONFED": route.NoExportSubconfed, "NOPEER": route.NoPeer,
	}
	for _, value := range values {
		text := value.String()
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

func (d *Definitions) planTargetSet(v *plan.View, set feature.Cursor) {
	d.targetSets.Put(v, set.Text("ext-community-set-name"), ReadTargets(v, set.Values("ext-community-member")))
}

// ReadTargets reads a leaf-list of route targets, and refuses those of an unknown type.
func ReadTargets(v *plan.View, values []schema.Value) (targets []route.Extended) {
	for _, value := range values {
		if target, err := route.ParseTarget(value.String()); err != nil {
			v.Refuse("route target %v", err)
		} else {
			targets = append(targets, target)
		}
	}
	return targets
}

func (d *Definitions) planPolicy(v *plan.View, policy feature.Cursor) {
	var statements []Statement
	for entry := range policy.Entries("statements/statement") {
		s := d.readConditions(v, entry.At("conditions"))
		result := entry.Text("actions/policy-result")
		s.accepts, s.rejects = result == "accept-route", result == "reject-route"
		s.Edit = d.readEdit(v, entry.At("actions/ietf-bgp-policy:bgp-actions"))
		statements = append(statements, s)
	}
	d.policies.Put(v, policy.Text("name"), statements)
}

func (d *Definitions) readConditions(v *plan.View, c feature.Cursor) (s Statement) {
	if name := setName(v, c.At("match-prefix-set"), "prefix-set"); !name.IsZero() {
		set := prefixSet{ranges: map[netip.Prefix][]lengths{}}
		for row := range d.prefixSets.Rows(v, name.String()) {
			for _, r := range row.Value {
				set.ranges[r.prefix] = append(set.ranges[r.prefix], r.lengths)
				if !slices.Contains(set.covered, r.prefix.Bits()) {
					set.covered = append(set.covered, r.prefix.Bits())
				}
			}
		}
		s.prefixes = &prefixMatch{set, c.Text("match-prefix-set/match-set-options") == "invert"}
	}
	if name := c.Leaf("match-neighbor-set/neighbor-set"); !name.IsZero() {
		addrs, _ := d.neighborSets.Get(v, name.String())
		s.neighbors = &addrs
	}
	c = c.At("ietf-bgp-policy:bgp-conditions")
	for _, identity := range c.Values("afi-safi-in") {
		s.families = append(s.families, d.families[identity])
	}
	s.communities = readMatch(v, d.communitySets, c.At("match-community-set"), "community-set")
	s.targets = readMatch(v, d.targetSets, c.At("match-ext-community-set"), "ext-community-set")
	return s
}

// setName returns the set that a condition tests, if any.
func setName(v *plan.View, match feature.Cursor, leaf string) schema.Value {
	name := match.Leaf(leaf)
	if option := match.Leaf("match-set-options"); name.IsZero() && !option.IsZero() && option.String() != "any" {
		v.Refuse("match-set-options is %s, but there is no %s to match; name one", option, leaf)
	}
	return name
}

func readMatch[M any](v *plan.View, sets *plan.Table[string, []M], match feature.Cursor, leaf string) *setMatch[M] {
	if setName(v, match, leaf).IsZero() {
		return nil
	}
	members, _ := sets.Get(v, match.Text(leaf))
	option := match.Text("match-set-options")
	return &setMatch[M]{members: members, all: option == "all", invert: option == "invert"}
}

func (d *Definitions) readEdit(v *plan.View, actions feature.Cursor) (e Edit) {
	e.LocalPref, e.Prepend = actions.Uint32("set-local-pref"),
		uint8(actions.Uint32("set-as-path-prepend/repeat-n")&0xff)
	e.MED, e.SetMED = actions.Uint32("set-med"), !actions.Leaf("set-med").IsZero()
	e.NextHop, e.NextHopSelf = actions.Leaf("set-next-hop").Addr(), actions.Text("set-next-hop") == "SELF"
	if e.NextHop.IsUnspecified() || e.NextHop.IsMulticast() || e.NextHop.Is4In6() {
		v.Refuse("set-next-hop %s is not a router's address; give a unicast one, or SELF", e.NextHop)
	}
	e.Index, e.SetIndex = actions.Uint32("ietf-bgp-sr:set-label-index"),
		!actions.Leaf("ietf-bgp-sr:set-label-index").IsZero()
	color := actions.At("srconfd-bgp:set-color")
	e.Color = route.Color{Value: color.Uint32("color"), Only: map[string]uint8{"01": 1, "10": 2}[color.Text("co-flag")]}

	set := actions.At("set-community")
	if !set.Exists() {
		return e
	}
	e.Method = map[string]Method{"": Add, "ADD": Add, "REMOVE": Remove, "REPLACE": Replace}[set.Text("options")]
	patterns := readCommunities(v, set.Values("inline/communities"))
	if name := set.Leaf("reference/community-set-ref"); !name.IsZero() {
		patterns, _ = d.communitySets.Get(v, name.String())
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
	return e
}
