package kernel

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/lib/btree"
)

const (
	nftSubsystem = unix.NFNL_SUBSYS_NFTABLES << 8
	nftHeaderLen = 4
	nftAccept    = 1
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

// An nftRule is a rule in our table. Its comment, "ORDER NAME", gives its key.
type nftRule struct {
	key         dataplane.Key
	chain       dataplane.Chain
	handle      uint64
	expressions value
}

// An nftTable is our table as the kernel has it.
type nftTable struct {
	exists bool
	// damaged is set if someone has changed the table or its chains. It then
	// counts as having no rules, and the next write replaces it.
	damaged bool
	rules   btree.Map[dataplane.Key, nftRule]
}

func emptyTable() nftTable {
	return nftTable{rules: btree.New[dataplane.Key, nftRule](dataplane.Key.Compare)}
}

// from returns the first rule at or after a key in its chain.
func (t *nftTable) from(key dataplane.Key) (nftRule, bool) {
	chain, _, _, _ := key.Filter()
	for _, r := range t.rules.From(key) {
		return r, r.chain == chain
	}
	return nftRule{}, false
}

// husk stands for a table that should not be there as it is.
func husk() dataplane.Entry {
	return dataplane.Opaque{At: dataplane.Filter{}.Key(), Description: "an empty or altered table"}
}

func (t *nftTable) isHusk() bool { return t.exists && t.rules.Len() == 0 }

func parseNftRule(body value) (nftRule, bool) {
	attrs := body.skip(nftHeaderLen)
	chain, ok := chainNamed(attrs.find(unix.NFTA_RULE_CHAIN).string())
	r := nftRule{
		chain:       chain,
		handle:      attrs.find(unix.NFTA_RULE_HANDLE).bigEndian(),
		expressions: slices.Clone(attrs.find(unix.NFTA_RULE_EXPRESSIONS)),
	}
	// User data is a list of type, length and value; a comment comes first.
	order, name, _ := strings.Cut(attrs.find(unix.NFTA_RULE_USERDATA).skip(2).string(), " ")
	if n, err := strconv.ParseUint(order, 10, 16); err == nil && name != "" {
		r.key = dataplane.Filter{Chain: chain, Order: uint16(n), Name: name}.Key()
	}
	return r, ok
}

func (r nftRule) counters() (dataplane.Counters, bool) {
	for _, e := range r.expressions.attrs {
		if data := e.find(unix.NFTA_EXPR_DATA); isCounter(e) {
			return dataplane.Counters{
				Packets: data.find(unix.NFTA_COUNTER_PACKETS).bigEndian(),
				Bytes:   data.find(unix.NFTA_COUNTER_BYTES).bigEndian(),
			}, true
		}
	}
	return dataplane.Counters{}, false
}

// beginNft starts a message about our table, or about something in it. All of
// them name the table in their first attribute.
func (b *Backend) beginNft(request *builder, typ, flags uint16) *builder {
	request.begin(nftSubsystem|typ, flags, []byte{unix.NFPROTO_INET, 0, 0, 0})
	request.string(unix.NFTA_TABLE_NAME, b.table)
	return request
}

func (b *Backend) inOurTable(body value) bool {
	return body.u8() == unix.NFPROTO_INET && body.skip(nftHeaderLen).find(unix.NFTA_TABLE_NAME).string() == b.table
}

// currentTable returns our table, which it reads only if someone else has changed it.
func (b *Backend) currentTable() (nftTable, error) {
	current := emptyTable()
	err := b.filters.use(b, b.readTable, func(t *nftTable) error {
		current = *t
		return nil
	})
	return current, err
}

func (b *Backend) readTable() (t nftTable, err error) {
	t = emptyTable()
	if b.netfilter == nil {
		return t, nil
	}
	err = b.netfilter.query(b.beginNft(new(builder), unix.NFT_MSG_GETTABLE, 0), func(body value) {
		t.exists, t.damaged = true, body.skip(nftHeaderLen).find(unix.NFTA_TABLE_FLAGS).bigEndian() != 0
	})
	if errors.Is(err, unix.ENOENT) {
		return t, nil
	}
	var bad []struct{}
	if err == nil {
		bad, err = collect(b.netfilter, b.beginNft(new(builder), unix.NFT_MSG_GETCHAIN, unix.NLM_F_DUMP),
			func(body value) (struct{}, bool) {
				return struct{}{}, b.inOurTable(body) && !isOurChain(body.skip(nftHeaderLen))
			})
	}
	t.damaged = t.damaged || len(bad) > 0
	var rules []nftRule
	if err == nil && !t.damaged {
		rules, err = collect(b.netfilter, b.beginNft(new(builder), unix.NFT_MSG_GETRULE, unix.NLM_F_DUMP), parseNftRule)
	}
	if err != nil {
		return t, fmt.Errorf("reading nftables table %s: %w", b.table, err)
	}
	t.index(rules)
	return t, nil
}

// index keys the rules. One that has no key, or is out of order, gets a key
// that nobody wants.
func (t *nftTable) index(rules []nftRule) {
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

// filterCounters reads the one rule at a key afresh.
func (b *Backend) filterCounters(key dataplane.Key) (dataplane.Counters, error) {
	t, err := b.currentTable()
	known, ok := t.rules.Get(key)
	if !ok {
		return dataplane.Counters{}, cmp.Or(err, dataplane.ErrAbsent)
	}
	request := b.beginNft(new(builder), unix.NFT_MSG_GETRULE, 0)
	request.string(unix.NFTA_RULE_CHAIN, known.chain.String())
	request.bigEndian64(unix.NFTA_RULE_HANDLE, known.handle)
	rules, err := collect(b.netfilter, request, parseNftRule)
	if err != nil && !errors.Is(err, unix.ENOENT) {
		return dataplane.Counters{}, fmt.Errorf("reading %s: %w", key, err)
	}
	for _, r := range rules {
		if counters, ok := r.counters(); ok && r.key == key {
			return counters, nil
		}
	}
	return dataplane.Counters{}, dataplane.ErrAbsent
}

func isOurChain(attrs value) bool {
	chain, ok := chainNamed(attrs.find(unix.NFTA_CHAIN_NAME).string())
	h := attrs.find(unix.NFTA_CHAIN_HOOK)
	listed := hook{
		uint32(h.find(unix.NFTA_HOOK_HOOKNUM).bigEndian()), int32(h.find(unix.NFTA_HOOK_PRIORITY).bigEndian()),
	}
	return ok && h != nil && listed == hooks()[chain] && attrs.find(unix.NFTA_CHAIN_POLICY).bigEndian() == nftAccept
}

func opaqueRule(key dataplane.Key) dataplane.Entry {
	chain, order, _, _ := key.Filter()
	return dataplane.Opaque{At: key, Description: fmt.Sprintf("chain %s, order %d", chain, order)}
}

// readFilters cannot decode a rule, but can tell whether it is the probe.
func (b *Backend) readFilters(probes []dataplane.Entry, held []dataplane.Held) error {
	t, err := b.currentTable()
	for i, probe := range probes {
		if r, ok := t.rules.Get(probe.Key()); ok {
			held[i].Entry = opaqueRule(probe.Key())
			if f, ok := probe.(dataplane.Filter); ok {
				if sent, err := encodeFilter(f); err == nil && sameExpressions(r.expressions, sent) {
					held[i].Entry = f
				}
			}
		} else if probe.Key() == husk().Key() && t.isHusk() {
			held[i].Entry = husk()
		}
	}
	return err
}

func (b *Backend) ownedFilters(kind dataplane.Kind) ([]dataplane.Entry, error) {
	t, err := b.readTable()
	var owned []dataplane.Entry
	for key := range t.rules.All() {
		if key.Kind() == kind {
			owned = append(owned, opaqueRule(key))
		}
	}
	if t.isHusk() && kind == husk().Key().Kind() {
		owned = append(owned, husk())
	}
	return owned, err
}
