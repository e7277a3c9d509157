package nft

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

const (
	// TransactionRules keeps a transaction within the socket's buffers.
	TransactionRules = 32
	// echoBuffer holds the kernel's copies of those rules, old and new, at up to 8 KiB each.
	echoBuffer = 2 * TransactionRules * (8 << 10)
)

// transact sends requests, to be applied all or none. It returns the rules that
// the kernel echoes, which have their handles.
func (c *Client) transact(requests ...*nl.NetlinkRequest) (echoed []rule, err error) {
	batch := batchMarker(unix.NFNL_MSG_BATCH_BEGIN)
	for _, request := range requests {
		batch = append(batch, request.Serialize()...)
	}
	batch = append(batch, batchMarker(unix.NFNL_MSG_BATCH_END)...)
	var refusal error
	err = c.conn.Exchange(batch, func(_ int, m nlsock.Message) {
		switch m.Type {
		case unix.NLMSG_ERROR:
			refusal = cmp.Or(refusal, m.Err())
		case subsystem | unix.NFT_MSG_NEWRULE:
			if r, ok := parseRule(m.Body); ok {
				echoed = append(echoed, r)
			}
		}
	})
	return echoed, errors.Join(refusal, err)
}

// Write carries out writes that come in key order, and enters them in t. It sets
// Err in those that fail alone, and returns an error that fails them all. After
// either, t may be out of date, since a transaction's answer can be lost.
func (c *Client) Write(t *Table, writes []dataplane.Write) (err error) {
	if t.damaged {
		if err := c.deleteTable(t); err != nil {
			return err
		}
	}
	for chunk := range slices.Chunk(writes, TransactionRules) {
		if c.sendRules(t, chunk) == nil {
			continue
		}
		// If only the answer was lost, sending them again would add each rule twice.
		*t, err = c.Read()
		if err != nil {
			return err
		}
		for i := range chunk { // to learn which of them it was
			chunk[i].Err = filterError(c.sendRules(t, chunk[i:i+1]))
		}
	}
	switch last := &writes[len(writes)-1]; {
	case last.Op != dataplane.Delete || last.Err != nil:
	case t.isEmpty():
		last.Err = c.deleteTable(t)
	default:
		last.Err = c.deleteEmptyChains(t, writes)
	}
	return nil
}

// sendRules carries out writes in one transaction, and enters them in t.
func (c *Client) sendRules(t *Table, writes []dataplane.Write) error {
	requests, err := c.ruleRequests(t, writes)
	if err != nil {
		return err
	}
	echoed, err := c.transact(requests...)
	if err != nil {
		return err
	}
	rules := t.rules.Edit()
	for _, w := range writes {
		rules.Delete(w.Entry.Key())
	}
	for _, r := range echoed {
		rules.Set(r.key, r)
	}
	t.rules, t.exists = rules.Map(), t.exists || len(echoed) > 0
	return nil
}

func filterError(err error) error {
	if nlsock.IsErrno(err, unix.ENOENT, unix.EOPNOTSUPP) {
		return fmt.Errorf("%w; the rule may need the module nft_fib_inet, nft_log or nfnetlink_log", err)
	}
	return err
}

func (c *Client) deleteTable(t *Table) error {
	_, err := c.transact(c.request(unix.NFT_MSG_DELTABLE, 0))
	if err == nil {
		*t = NoTable()
	}
	return err
}

// deleteEmptyChains unhooks the chains that writes have left without a rule.
func (c *Client) deleteEmptyChains(t *Table, writes []dataplane.Write) error {
	emptied := map[dataplane.Chain]bool{}
	for _, w := range writes {
		chain, _, _, _ := w.Entry.Key().Filter()
		if _, used := t.from(dataplane.Filter{Chain: chain}.Key()); !used {
			emptied[chain] = true
		}
	}
	for chain := range emptied {
		_, err := c.transact(c.request(unix.NFT_MSG_DELCHAIN, 0, nlsock.Text(unix.NFTA_CHAIN_NAME, chain.String())))
		if err != nil && !errors.Is(err, unix.ENOENT) {
			return err
		}
	}
	return nil
}

func (c *Client) ruleRequests(t *Table, writes []dataplane.Write) ([]*nl.NetlinkRequest, error) {
	var requests []*nl.NetlinkRequest
	ready := map[dataplane.Chain]bool{}
	for _, w := range writes {
		old, exists := t.rules.Get(w.Entry.Key())
		filter, ok := w.Entry.(dataplane.Filter)
		if w.Op == dataplane.Delete || !ok {
			if exists {
				requests = append(requests, c.ruleRequest(unix.NFT_MSG_DELRULE, old))
			}
			continue
		}
		if exists && w.Op == dataplane.Create {
			return nil, dataplane.ErrExists
		}
		request, err := c.putRule(t, filter)
		if err != nil {
			return nil, err
		}
		if !ready[filter.Chain] {
			requests = append(requests, c.request(unix.NFT_MSG_NEWTABLE, unix.NLM_F_CREATE), c.putChain(filter.Chain))
			ready[filter.Chain] = true
		}
		requests = append(requests, request)
	}
	return requests, nil
}

// putRule returns the request that replaces a filter's rule, or inserts it in key order.
func (c *Client) putRule(t *Table, f dataplane.Filter) (*nl.NetlinkRequest, error) {
	key := f.Key()
	expressions, err := encodeFilter(f)
	if err != nil {
		return nil, fmt.Errorf("encoding %s: %w", key, err)
	}
	request := c.request(unix.NFT_MSG_NEWRULE, unix.NLM_F_ECHO,
		nlsock.Text(unix.NFTA_RULE_CHAIN, f.Chain.String()),
		nl.NewRtAttr(unix.NFTA_RULE_EXPRESSIONS|unix.NLA_F_NESTED, expressions),
		nl.NewRtAttr(unix.NFTA_RULE_USERDATA, userData(fmt.Sprintf("%d %s", f.Order, f.Name))))
	switch next, found := t.from(key); {
	case !found:
		request.Flags |= unix.NLM_F_CREATE | unix.NLM_F_APPEND
	case next.key == key:
		request.Flags |= unix.NLM_F_REPLACE
		request.AddData(bigEndian64(unix.NFTA_RULE_HANDLE, next.handle))
	default:
		request.Flags |= unix.NLM_F_CREATE
		request.AddData(bigEndian64(unix.NFTA_RULE_POSITION, next.handle))
	}
	return request, nil
}

// putChain returns the request that makes sure of a chain.
func (c *Client) putChain(chain dataplane.Chain) *nl.NetlinkRequest {
	return c.request(unix.NFT_MSG_NEWCHAIN, unix.NLM_F_CREATE,
		append(hookAttrs(hooks()[chain], ""), nlsock.Text(unix.NFTA_CHAIN_NAME, chain.String()))...)
}
