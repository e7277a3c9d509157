package nacm

import (
	"slices"
	"strings"
	"sync"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// access is a set of access operations.
type access uint8

const (
	create access = 1 << iota
	read
	update
	remove
	exec

	operations = iota // how many there are
	write      = create | update | remove
)

func accessNames() []string { return []string{"create", "read", "update", "delete", "exec"} }

func parseAccess(text string) (set access) {
	for i, name := range accessNames() {
		if text == anything || slices.Contains(strings.Fields(text), name) {
			set |= 1 << i
		}
	}
	return set
}

const (
	anything     = "*"
	adminGroup   = "admin"
	monitorGroup = "monitor"
)

// A config is /nacm, decoded.
type config struct {
	source         *tree.Node
	enabled        bool
	externalGroups bool
	byDefault      access              // what is permitted where no rule matches
	groupsOf       map[string][]string // by user
	lists          []*tree.Node        // their rules are decoded for the first user that they apply to
	listsOf        map[string][]int    // positions in lists, by group

	mu       sync.Mutex
	profiles map[member]profile
	ruleSets map[string]*ruleSet // by the positions of their lists
	indexed  int                 // rules in ruleSets
}

type ruleType uint8

const (
	anyRequest ruleType = iota
	operationRule
	notificationRule
	dataRule
)

type rule struct {
	order  int // among the rules of one user; the lowest that matches decides
	module string
	kind   ruleType
	name   string        // of an operation or notification
	path   []schema.Step // of a data node
	access access
	permit bool
}

// config decodes /nacm, unless it is the same node as last time.
func (c *Control) config(running *tree.Node) *config {
	source := running.Child(c.nacm)
	if cached := c.cached.Load(); cached != nil && cached.source == source {
		return cached
	}
	cfg := decode(c.nacm, source)
	c.cached.Store(cfg)
	return cfg
}

func decode(s *schema.Node, nacm *tree.Node) *config {
	cfg := &config{
		source:         nacm,
		enabled:        nacm.LeafOrDefault(s.MustFind("enable-nacm")).Bool(),
		externalGroups: nacm.LeafOrDefault(s.MustFind("enable-external-groups")).Bool(),
		groupsOf:       map[string][]string{},
		listsOf:        map[string][]int{},
		profiles:       map[member]profile{},
		ruleSets:       map[string]*ruleSet{},
	}
	for leaf, set := range map[string]access{"read-default": read, "write-default": write, "exec-default": exec} {
		if nacm.LeafOrDefault(s.MustFind(leaf)).String() == "permit" {
			cfg.byDefault |= set
		}
	}
	for group := range nacm.Child(s.MustFind("groups")).List(s.MustFind("groups/group")).All() {
		for _, user := range texts(group, "user-name") {
			cfg.groupsOf[user] = append(cfg.groupsOf[user], text(group, "name"))
		}
	}
	for entry := range nacm.List(s.MustFind("rule-list")).All() {
		for _, group := range texts(entry, "group") {
			cfg.listsOf[group] = append(cfg.listsOf[group], len(cfg.lists))
		}
		cfg.lists = append(cfg.lists, entry)
	}
	return cfg
}

func decodeRule(n *tree.Node, order int) *rule {
	r := &rule{
		order:  order,
		module: text(n, "module-name"),
		access: parseAccess(text(n, "access-operations")),
		permit: text(n, "action") == "permit",
	}
	switch s := n.Schema(); {
	case n.Has(s.MustFind("rpc-name")):
		r.kind, r.name = operationRule, text(n, "rpc-name")
	case n.Has(s.MustFind("notification-name")):
		r.kind, r.name = notificationRule, text(n, "notification-name")
	case n.Has(s.MustFind("path")):
		path := s.MustFind("path")
		r.kind, r.path = dataRule, path.Type().Steps(n.Leaf(path))
	}
	return r
}

func text(n *tree.Node, leaf string) string {
	return n.LeafOrDefault(n.Schema().MustFind(leaf)).String()
}

func texts(n *tree.Node, leafList string) (all []string) {
	for _, v := range n.LeafList(n.Schema().MustFind(leafList)) {
		all = append(all, v.String())
	}
	return all
}
