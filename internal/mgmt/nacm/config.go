package nacm

import (
	"slices"
	"strings"
	"sync"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/bind"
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
	if text == anything {
		return 1<<operations - 1
	}
	for name := range strings.FieldsSeq(text) {
		set |= 1 << slices.Index(accessNames(), name) // the type allows no other name
	}
	return set
}

const (
	anything     = "*"
	adminGroup   = "admin"
	monitorGroup = "monitor"
	permit       = "permit"
)

// settings is the configuration under /nacm.
type settings struct {
	Enabled        bool       `yang:"enable-nacm"`
	ExternalGroups bool       `yang:"enable-external-groups"`
	ReadDefault    string     `yang:"read-default"`
	WriteDefault   string     `yang:"write-default"`
	ExecDefault    string     `yang:"exec-default"`
	Groups         []group    `yang:"groups/group"`
	Lists          []ruleList `yang:"rule-list"`
}

type group struct {
	Name  string   `yang:"name"`
	Users []string `yang:"user-name"`
}

type ruleList struct {
	Groups []string             `yang:"group"`
	Rules  bind.List[ruleEntry] `yang:"rule"`
}

type ruleEntry struct {
	Module       string       `yang:"module-name"`
	RPC          *string      `yang:"rpc-name"`
	Notification *string      `yang:"notification-name"`
	Path         schema.Value `yang:"path"`
	Access       string       `yang:"access-operations"`
	Action       string       `yang:"action"`
}

// A config is the settings, indexed for decisions.
type config struct {
	source         *tree.Node
	enabled        bool
	externalGroups bool
	byDefault      access              // what is permitted where no rule matches
	groupsOf       map[string][]string // by user
	lists          []ruleList          // their rules are decoded for the first user that they apply to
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
	cfg := newConfig(source, c.settings.Decode(source))
	c.cached.Store(cfg)
	return cfg
}

func newConfig(source *tree.Node, s settings) *config {
	cfg := &config{
		source:         source,
		enabled:        s.Enabled,
		externalGroups: s.ExternalGroups,
		groupsOf:       map[string][]string{},
		lists:          s.Lists,
		listsOf:        map[string][]int{},
		profiles:       map[member]profile{},
		ruleSets:       map[string]*ruleSet{},
	}
	for set, action := range map[access]string{read: s.ReadDefault, write: s.WriteDefault, exec: s.ExecDefault} {
		if action == permit {
			cfg.byDefault |= set
		}
	}
	for _, group := range s.Groups {
		for _, user := range group.Users {
			cfg.groupsOf[user] = append(cfg.groupsOf[user], group.Name)
		}
	}
	for i, list := range s.Lists {
		for _, group := range list.Groups {
			cfg.listsOf[group] = append(cfg.listsOf[group], i)
		}
	}
	return cfg
}

func (e ruleEntry) compile(order int, pathType *schema.Type) *rule {
	r := &rule{order: order, module: e.Module, access: parseAccess(e.Access), permit: e.Action == permit}
	switch {
	case e.RPC != nil:
		r.kind, r.name = operationRule, *e.RPC
	case e.Notification != nil:
		r.kind, r.name = notificationRule, *e.Notification
	case !e.Path.IsZero():
		r.kind, r.path = dataRule, pathType.Steps(e.Path)
	}
	return r
}
