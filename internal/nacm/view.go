package nacm

import (
	"slices"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// A view decides one access operation for one user at one node. Each step down
// the tree drops the rules whose paths lead elsewhere, so in most subtrees it is
// soon plain that everything is permitted.
type view struct {
	subtrees []subtree
	user     string
	op       access
	rules    []*rule // in order; the first that matches decides
	node     *schema.Node
	depth    int

	admin, monitor, byDefault bool
}

// descend moves to a child. A step without a key stands for every entry, so a
// rule for some of them is kept if it denies and dropped if it permits.
func (v view) descend(step tree.Step) view {
	elsewhere := func(r *rule) bool {
		switch {
		case r.kind == operationRule || r.kind == notificationRule:
			return true
		case len(r.path) <= v.depth:
			return false
		}
		want := r.path[v.depth]
		switch {
		case want.Node != step.Schema:
			return true
		case want.Keys == nil && want.Position == 0:
			return false
		case step.Key == "" || want.Position > 0:
			return r.permit
		}
		return !v.keysMatch(want.Keys, step)
	}
	if slices.ContainsFunc(v.rules, elsewhere) {
		v.rules = slices.DeleteFunc(slices.Clone(v.rules), elsewhere)
	}
	v.node, v.depth = step.Schema, v.depth+1
	return v
}

func (v view) keysMatch(keys []schema.KeyMatch, step tree.Step) bool {
	values := step.Key.Values(step.Schema)
	for _, k := range keys {
		i := 0
		if k.Leaf != step.Schema {
			i = k.Leaf.Index()
		}
		if i >= len(values) || values[i] != k.Value && (!k.Value.IsZero() || values[i].String() != v.user) {
			return false
		}
	}
	return true
}

func (v view) at(path tree.Path) view {
	for _, step := range path {
		v = v.descend(step)
	}
	return v
}

func (r *rule) inModule(m *schema.Module) bool {
	return r.module == anything || m != nil && r.module == m.Name()
}

// permitted decides for the node that v is at (RFC 8341 §3.4.5).
func (v view) permitted() bool {
	for _, r := range v.rules {
		if len(r.path) <= v.depth && r.inModule(v.node.Module()) {
			return r.permit
		}
	}
	return v.fallback(v.node.DefaultDenyAll(), v.node.DefaultDenyWrite())
}

// permitsAll reports whether the node and all that can be below it are certain
// to be permitted.
func (v view) permitsAll() bool {
	below := v.subtrees[v.node.ID()]
	for _, r := range v.rules {
		switch {
		case r.kind == operationRule || r.kind == notificationRule:
		case len(r.path) <= v.depth && r.module == anything:
			return r.permit
		case !r.permit && slices.ContainsFunc(below.modules, r.inModule):
			return false
		}
	}
	return v.fallback(below.denyAll, below.denyWrite)
}

// fallback decides where no rule matches, given the schema's marks.
func (v view) fallback(denyAll, denyWrite bool) bool {
	switch {
	case v.admin:
		return true
	case denyAll, v.op&write != 0 && (denyWrite || v.monitor):
		return false
	case v.op == exec && v.monitor && !onlyReads(v.node):
		return false
	}
	return v.byDefault
}

// byName decides for a top-level operation or notification. v is at the root.
func (v view) byName(kind ruleType, s *schema.Node, denyByDefault bool) bool {
	for _, r := range v.rules {
		named := r.kind == kind && (r.name == anything || r.name == s.Name())
		if (named || r.kind == anyRequest) && r.inModule(s.Module()) {
			return r.permit
		}
	}
	v.node = s
	return v.fallback(denyByDefault || s.DefaultDenyAll(), false)
}

func (v view) permitsOperation(rpc *schema.Node) bool {
	name := rpc.Name()
	base := rpc.Module().Name() == "ietf-netconf"
	if base && name == "close-session" {
		return true
	}
	return v.byName(operationRule, rpc, base && (name == "kill-session" || name == "delete-config"))
}

func (v view) permitsNotification(s *schema.Node) bool {
	if s.Parent() != v.node {
		path := tree.PathTo(s)
		return v.readableDepth(path) == len(path)
	}
	// This module holds only replayComplete and notificationComplete.
	return s.Module().Name() == "nc-notifications" || v.byName(notificationRule, s, false)
}

// onlyReads reports whether an operation changes nothing and hinders nobody.
// Locks, commit and discard-changes do, though they write no node themselves.
func onlyReads(operation *schema.Node) bool {
	switch operation.Module().Name() + ":" + operation.Name() {
	case "ietf-netconf:get", "ietf-netconf:get-config", "ietf-netconf:validate",
		"ietf-netconf-nmda:get-data", "ietf-nmda-compare:compare", "ietf-netconf-monitoring:get-schema",
		"notifications:create-subscription", "ietf-routing:active-route",
		"srconfd-system:preview", "srconfd-system:explain", "srconfd-system:get-commit",
		"srconfd-system:get-forwarding", "srconfd-system:get-reasons":
		return true
	}
	return false
}
