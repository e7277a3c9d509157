package nft

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
	"github.com/srconfd/srconfd/internal/lib/btree"
)

const (
	subsystem    = unix.NFNL_SUBSYS_NFTABLES << 8
	policyAccept = 1
)

type hook struct {
	number   uint32
	priority int32
}

// hooks gives the hook of each dataplane.Chain. The guard runs before connection
// tracking, and marks are set where iptables' mangle table would.
func hooks() []hook {
	return []hook{
		{unix.NF_INET_PRE_ROUTING, -300}, {unix.NF_INET_PRE_ROUTING, -150},
		{unix.NF_INET_LOCAL_IN, 0}, {unix.NF_INET_FORWARD, 0}, {unix.NF_INET_POST_ROUTING, 0},
	}
}

func chainNamed(name string) (dataplane.Chain, bool) {
	for i := range hooks() {
		if chain := dataplane.Chain(i); chain.String() == name {
			return chain, true
		}
	}
	return 0, false
}

// A rule is an nftables rule in our table. Its comment, "ORDER NAME", gives its key.
type rule struct {
	key         dataplane.Key
	chain       dataplane.Chain
	handle      uint64
	expressions nlsock.Value
}

// A Table is our table as the kernel has it. A copy does not follow later writes.
type Table struct {
	exists  bool
	damaged bool
	rules   btree.Map[dataplane.Key, rule]
}

// NoTable returns the Table of a kernel that does not have ours.
func NoTable() Table {
	return Table{rules: btree.New[dataplane.Key, rule](dataplane.Key.Compare)}
}

// from returns the first rule at or after a key in its chain.
func (t *Table) from(key dataplane.Key) (rule, bool) {
	chain, _, _, _ := key.Filter()
	for _, r := range t.rules.From(key) {
		return r, r.chain == chain
	}
	return rule{}, false
}

// emptyTable is the entry that stands for a table with no rules, so that it is removed like any leftover.
func emptyTable() dataplane.Entry {
	return dataplane.Opaque{At: dataplane.Filter{}.Key(), Description: "an empty or altered table"}
}

func (t *Table) isEmpty() bool { return t.exists && t.rules.Len() == 0 }

func parseRule(body nlsock.Value) (rule, bool) {
	attrs := body.Skip(nl.SizeofNfgenmsg)
	chain, ok := chainNamed(attrs.Find(unix.NFTA_RULE_CHAIN).Text())
	r := rule{
		chain:       chain,
		handle:      attrs.Find(unix.NFTA_RULE_HANDLE).BigEndian(),
		expressions: slices.Clone(attrs.Find(unix.NFTA_RULE_EXPRESSIONS)),
	}
	order, name, _ := strings.Cut(commentIn(attrs.Find(unix.NFTA_RULE_USERDATA)), " ")
	if n, err := strconv.ParseUint(order, 10, 16); err == nil && name != "" {
		r.key = dataplane.Filter{Chain: chain, Order: uint16(n), Name: name}.Key()
	}
	return r, ok
}

func (r rule) counters() (dataplane.Counters, bool) {
	for _, e := range r.expressions.Attrs {
		if isCounter(e) {
			return parseCounter(e.Find(unix.NFTA_EXPR_DATA)), true
		}
	}
	return dataplane.Counters{}, false
}

// index keys the rules. One that has no key, or is out of order, gets a key
// that nobody wants.
func (t *Table) index(rules []rule) {
	byKey, last := t.rules.Edit(), map[dataplane.Chain]dataplane.Key{}
	for _, r := range rules {
		if r.key.Compare(last[r.chain]) > 0 {
			last[r.chain] = r.key
		} else {
			r.key = dataplane.Filter{Chain: r.chain, Name: fmt.Sprintf("\x00handle %d", r.handle)}.Key()
		}
		byKey.Set(r.key, r)
	}
	t.rules = byKey.Map()
}

func isOurChain(attrs nlsock.Value) bool {
	chain, ok := chainNamed(attrs.Find(unix.NFTA_CHAIN_NAME).Text())
	return ok && isHooked(attrs, hooks()[chain], "")
}

func opaqueRule(key dataplane.Key) dataplane.Entry {
	chain, order, _, _ := key.Filter()
	return dataplane.Opaque{At: key, Description: fmt.Sprintf("chain %s, order %d", chain, order)}
}

// Get returns what is at a probe's key, or nil. It cannot decode a rule, so one
// that is not the probe is a dataplane.Opaque.
func (t *Table) Get(probe dataplane.Entry) dataplane.Entry {
	key := probe.Key()
	r, ok := t.rules.Get(key)
	if !ok {
		if t.isEmpty() && key == emptyTable().Key() {
			return emptyTable()
		}
		return nil
	}
	if f, ok := probe.(dataplane.Filter); ok {
		if sent, err := encodeFilter(f); err == nil && sameExpressions(r.expressions, sent) {
			return f
		}
	}
	return opaqueRule(key)
}

// Entries lists the rules of one kind, each as a dataplane.Opaque.
func (t *Table) Entries(kind dataplane.Kind) []dataplane.Entry {
	var entries []dataplane.Entry
	for key := range t.rules.All() {
		if key.Kind() == kind {
			entries = append(entries, opaqueRule(key))
		}
	}
	if t.isEmpty() && kind == emptyTable().Key().Kind() {
		entries = append(entries, emptyTable())
	}
	return entries
}

// Damaged reports whether someone has changed the table or its chains. It then
// counts as having no rules, and the next write replaces it.
func (t *Table) Damaged() bool { return t.damaged }
