package nacm

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/tree"
)

// A member is a user with the external groups that they have at the moment.
type member struct{ user, externalGroups string }

// A profile is what a member's groups come to.
type profile struct {
	admin, monitor bool
	rules          *ruleSet
}

// A ruleSet holds the rules of some rule-lists, by the bit of their access operation.
type ruleSet [operations]index

// view returns the rules that decide one access operation for who, at the root.
func (c *Control) view(who datastore.Author, running *tree.Node, op access) view {
	v := view{subtrees: c.subtrees, node: c.schema.Root(), user: who.User, op: op}
	if who.Recovery {
		v.admin = true
		return v
	}
	external, known := c.groups(who)
	if !known {
		v.unknownSession = true // with no rule and no default, nothing is permitted
		return v
	}
	cfg := c.config(running)
	if !cfg.enabled {
		v.admin = true
		return v
	}
	if !cfg.externalGroups {
		external = nil
	}
	p := cfg.profile(who.User, external, c)
	rules := &p.rules[bits.TrailingZeros8(uint8(op))]
	v.admin, v.monitor, v.byDefault = p.admin, p.monitor, cfg.byDefault&op != 0
	v.named, v.covering = rules.named, rules.paths.ending
	if rules.paths.next != nil {
		v.branches = []*branch{&rules.paths}
	}
	return v
}

// profile is worked out once for each member, and lasts until /nacm changes.
func (cfg *config) profile(user string, external []string, c *Control) profile {
	cfg.mu.Lock()
	defer cfg.mu.Unlock()
	who := member{user, strings.Join(external, "\x00")}
	p, known := cfg.profiles[who]
	if !known {
		groups := slices.Concat(cfg.groupsOf[user], external)
		p = profile{
			admin: slices.Contains(groups, adminGroup), monitor: slices.Contains(groups, monitorGroup),
			rules: cfg.ruleSet(cfg.listsFor(groups), c),
		}
		cfg.profiles[who] = p
	}
	return p
}

// listsFor returns in order the positions of the rule-lists that apply to a member of the groups.
func (cfg *config) listsFor(groups []string) []int {
	// Even "*" does not match a user who is in no group (RFC 8341 §3.4.4, step 5).
	if len(groups) == 0 {
		return nil
	}
	lists := slices.Clone(cfg.listsOf[anything])
	for _, group := range groups {
		lists = append(lists, cfg.listsOf[group]...)
	}
	slices.Sort(lists)
	return slices.Compact(lists)
}

// maxIndexed bounds the rules of all rule sets together, since users who each have
// a list of their own each get a copy of the lists that they share.
const maxIndexed = 1 << 18

// ruleSet indexes the rules of some lists. Members who have the same lists share the result.
func (cfg *config) ruleSet(lists []int, c *Control) *ruleSet {
	name := fmt.Sprint(lists)
	if set := cfg.ruleSets[name]; set != nil {
		return set
	}
	if cfg.indexed > maxIndexed {
		clear(cfg.profiles)
		clear(cfg.ruleSets)
		cfg.indexed = 0
	}
	set, order := new(ruleSet), 0
	for _, i := range lists {
		for entry := range cfg.lists[i].Rules.All() {
			r := entry.compile(order, c.pathType)
			order++
			for op := range set {
				if r.access>>op&1 != 0 {
					set[op].add(r, c)
				}
			}
		}
	}
	cfg.ruleSets[name] = set
	cfg.indexed += order
	return set
}
