package nacm

import (
	"slices"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// An index holds the rules for one access operation, so that a decision takes a
// few lookups however many rules there are. Rules are added in order. Of those
// that match the same requests only the first is kept, since no other can decide.
type index struct {
	named map[request]*rule // rules without a path
	paths branch
}

// A request is what a rule without a path matches.
type request struct {
	kind         ruleType
	module, name string
}

// A branch is a node in the tree of the rules' paths.
type branch struct {
	// ending holds the rules whose paths end here, as [addCovering] leaves them.
	ending []*rule
	// denial is the first rule that could deny something further down, or nil.
	denial *rule
	next   map[*schema.Node]*fork
}

// A fork leads to the rules for one child.
type fork struct {
	// every has those that select no entries in particular.
	every branch
	// some has those that deny particular entries, for a step that stands for all.
	some branch
	// byKeys has the rules that select entries, by which keys they give and then by the values.
	byKeys map[keyPattern]map[tree.Key]*branch
}

// A keyPattern has a bit for each key that a step gives a value, and for each that it gives $USER.
type keyPattern struct{ literal, user uint64 }

func (x *index) add(r *rule, c *Control) {
	if r.kind != dataRule {
		if x.named == nil {
			x.named = map[request]*rule{}
		}
		key := request{r.kind, r.module, r.name}
		x.named[key] = earlier(x.named[key], r)
	}
	// A rule for a module that the schema lacks matches nothing.
	served := r.module == anything || c.schema.Module(r.module) != nil
	if served && (r.kind == dataRule || r.kind == anyRequest) {
		x.paths.add(r, r.path, c.subtrees[c.schema.Root().ID()], c.subtrees)
	}
}

// earlier returns the rule that is tried first. Either may be nil.
func earlier(a, b *rule) *rule {
	if a == nil || b != nil && b.order < a.order {
		return b
	}
	return a
}

// add files a rule under the rest of its path. here sums up the branch's schema node.
func (b *branch) add(r *rule, rest []schema.Step, here subtree, subtrees []subtree) {
	if len(rest) == 0 {
		b.ending = addCovering(b.ending, r)
		return
	}
	if !r.permit && slices.ContainsFunc(here.modules, r.inModule) {
		b.denial = earlier(b.denial, r)
	}
	step := rest[0]
	if b.next[step.Node] == nil {
		if b.next == nil {
			b.next = map[*schema.Node]*fork{}
		}
		b.next[step.Node] = new(fork)
	}
	for _, next := range b.next[step.Node].branchesFor(step, r.permit) {
		if next != nil {
			next.add(r, rest[1:], subtrees[step.Node.ID()], subtrees)
		}
	}
}

// branchesFor returns the branches, two at most, where a rule with this step belongs. Entries
// have no fixed positions, so a rule for one position denies them all, and permits none.
func (f *fork) branchesFor(step schema.Step, permit bool) [2]*branch {
	switch {
	case step.Position > 0 && permit:
		return [2]*branch{}
	case step.Position > 0 || step.Keys == nil:
		return [2]*branch{&f.every}
	case permit:
		return [2]*branch{f.keyed(step)}
	}
	return [2]*branch{f.keyed(step), &f.some}
}

func (f *fork) keyed(step schema.Step) *branch {
	var pattern keyPattern
	var values []schema.Value
	for _, k := range step.Keys {
		bit := uint64(1) // the value of a leaf-list
		if k.Leaf != step.Node {
			bit <<= k.Leaf.Index()
		}
		if k.Value.IsZero() {
			pattern.user |= bit
		} else {
			pattern.literal |= bit
			values = append(values, k.Value)
		}
	}
	if f.byKeys == nil {
		f.byKeys = map[keyPattern]map[tree.Key]*branch{}
	}
	if f.byKeys[pattern] == nil {
		f.byKeys[pattern] = map[tree.Key]*branch{}
	}
	entries, key := f.byKeys[pattern], tree.KeyOf(values...)
	if entries[key] == nil {
		entries[key] = new(branch)
	}
	return entries[key]
}

// appendMatches appends the branches that a step of the user's leads to.
func (f *fork) appendMatches(found []*branch, step tree.Step, user string) []*branch {
	found = append(found, &f.every)
	if len(f.byKeys) == 0 {
		return found
	}
	if step.Key == "" {
		return append(found, &f.some)
	}
	values := step.Key.Values(step.Schema)
	for pattern, entries := range f.byKeys {
		if key, ok := pattern.key(values, user); ok && entries[key] != nil {
			found = append(found, entries[key])
		}
	}
	return found
}

// key returns the values that the pattern compares. It fails if a key that should be the user's name is not.
func (p keyPattern) key(values []schema.Value, user string) (key tree.Key, ok bool) {
	for i, value := range values {
		if p.user>>i&1 != 0 && value.String() != user {
			return "", false
		}
		if p.literal>>i&1 != 0 {
			key += tree.KeyOf(value)
		}
	}
	return key, (p.literal|p.user)>>len(values) == 0
}

// addCovering adds to the rules that cover one node, which are in order. It keeps only
// those that can decide: the first for each module, up to the first for any
// module. So there are never more than the schema has modules. rules is not changed.
func addCovering(rules []*rule, r *rule) []*rule {
	at := 0
	for ; at < len(rules) && rules[at].order <= r.order; at++ {
		if rules[at].module == anything || rules[at].module == r.module {
			return rules
		}
	}
	merged := append(slices.Clip(rules[:at]), r)
	for _, later := range rules[at:] {
		if r.module != anything && later.module != r.module {
			merged = append(merged, later)
		}
	}
	return merged
}
