package kernel

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
)

const (
	// transactionRules keeps a transaction within the socket's buffers.
	transactionRules = 32
	// echoBuffer holds the kernel's copies of those rules, old and new, at up to 8 KiB each.
	echoBuffer = 2 * transactionRules * (8 << 10)
)

// transact sends the messages that add appends, to be applied all or none. It
// returns the rules that the kernel echoes, which have their handles.
func (b *Backend) transact(add func(*builder) error) (echoed []nftRule, err error) {
	if b.netfilter == nil {
		return nil, &dataplane.UnsupportedError{Feature: dataplane.FeatureFilter, Remedy: remedyFilter}
	}
	header := binary.BigEndian.AppendUint16([]byte{unix.AF_UNSPEC, 0}, unix.NFNL_SUBSYS_NFTABLES)
	request := newRequest(unix.NFNL_MSG_BATCH_BEGIN, 0, header)
	request.end()
	if err := add(request); err != nil {
		return nil, err
	}
	request.begin(unix.NFNL_MSG_BATCH_END, 0, header)
	request.end()
	var first error
	err = b.netfilter.exchange(request.buf, func(_ int, m message) {
		switch m.typ {
		case unix.NLMSG_ERROR:
			first = cmp.Or(first, parseOutcome(m))
		case nftSubsystem | unix.NFT_MSG_NEWRULE:
			if r, ok := parseNftRule(m.body); ok {
				echoed = append(echoed, r)
			}
		}
	})
	if err != nil {
		b.filters.invalidate() // it may have been applied all the same
	}
	return echoed, errors.Join(first, err)
}

func (b *Backend) writeFilters(writes []dataplane.Write) {
	if err := b.filters.use(b, b.readTable, func(t *nftTable) error { return b.changeTable(t, writes) }); err != nil {
		b.filters.invalidate()
		failAll(writes, err)
	}
}

// changeTable sets Err in the writes that fail alone, and returns an error that fails them all.
func (b *Backend) changeTable(t *nftTable, writes []dataplane.Write) (err error) {
	if t.damaged {
		b.audit(dataplane.KindFilter, dataplane.KindMark)
		if err := b.deleteTable(t); err != nil {
			return err
		}
	}
	for chunk := range slices.Chunk(writes, transactionRules) {
		if b.sendRules(t, chunk) == nil {
			continue
		}
		// If only the answer was lost, sending them again would add each rule twice.
		*t, err = b.readTable()
		if err != nil {
			return err
		}
		for i := range chunk { // to learn which of them it was
			chunk[i].Err = filterError(b.sendRules(t, chunk[i:i+1]))
		}
	}
	switch last := &writes[len(writes)-1]; {
	case last.Op != dataplane.Delete || last.Err != nil:
	case t.isHusk():
		last.Err = b.deleteTable(t)
	default:
		last.Err = b.deleteEmptyChains(t, writes)
	}
	return nil
}

// sendRules carries out writes in one transaction, and enters them in t.
func (b *Backend) sendRules(t *nftTable, writes []dataplane.Write) error {
	echoed, err := b.transact(func(request *builder) error { return b.addRules(request, t, writes) })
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
	if isErrno(err, unix.ENOENT, unix.EOPNOTSUPP) {
		return fmt.Errorf("%w; the rule may need the module nft_fib_inet, nft_log or nfnetlink_log", err)
	}
	return err
}

func (b *Backend) deleteTable(t *nftTable) error {
	_, err := b.transact(func(request *builder) error {
		b.beginNft(request, unix.NFT_MSG_DELTABLE, 0).end()
		return nil
	})
	if err == nil {
		*t = emptyTable()
	}
	return err
}

// deleteEmptyChains unhooks the chains that writes have left without a rule.
func (b *Backend) deleteEmptyChains(t *nftTable, writes []dataplane.Write) error {
	emptied := map[dataplane.Chain]bool{}
	for _, w := range writes {
		chain, _, _, _ := w.Entry.Key().Filter()
		if _, used := t.from(dataplane.Filter{Chain: chain}.Key()); !used {
			emptied[chain] = true
		}
	}
	for chain := range emptied {
		_, err := b.transact(func(request *builder) error {
			b.beginNft(request, unix.NFT_MSG_DELCHAIN, 0).string(unix.NFTA_CHAIN_NAME, chain.String())
			request.end()
			return nil
		})
		if err != nil && !errors.Is(err, unix.ENOENT) {
			return err
		}
	}
	return nil
}

// addRules appends the messages for writes that come in key order.
func (b *Backend) addRules(request *builder, t *nftTable, writes []dataplane.Write) error {
	ready := map[dataplane.Chain]bool{}
	for _, w := range writes {
		key := w.Entry.Key()
		chain, order, name, _ := key.Filter()
		old, exists := t.rules.Get(key)
		filter, ok := w.Entry.(dataplane.Filter)
		if w.Op == dataplane.Delete || !ok {
			if exists {
				b.beginNft(request, unix.NFT_MSG_DELRULE, 0).string(unix.NFTA_RULE_CHAIN, chain.String())
				request.bigEndian64(unix.NFTA_RULE_HANDLE, old.handle)
				request.end()
			}
			continue
		}
		if exists && w.Op == dataplane.Create {
			return dataplane.ErrExists
		}
		expressions, err := encodeFilter(filter)
		if err != nil {
			return fmt.Errorf("encoding %s: %w", key, err)
		}
		if !ready[chain] {
			b.addChain(request, chain)
			ready[chain] = true
		}
		begin := func(flags uint16) *builder { return b.beginNft(request, unix.NFT_MSG_NEWRULE, flags|unix.NLM_F_ECHO) }
		switch next, followed := t.from(key); {
		case exists:
			begin(unix.NLM_F_REPLACE).bigEndian64(unix.NFTA_RULE_HANDLE, old.handle)
		case followed:
			begin(unix.NLM_F_CREATE).bigEndian64(unix.NFTA_RULE_POSITION, next.handle)
		default:
			begin(unix.NLM_F_CREATE | unix.NLM_F_APPEND)
		}
		request.string(unix.NFTA_RULE_CHAIN, chain.String())
		request.bytes(unix.NFTA_RULE_EXPRESSIONS|unix.NLA_F_NESTED, expressions...)
		comment := fmt.Sprintf("%d %s\x00", order, name)
		request.bytes(unix.NFTA_RULE_USERDATA, append([]byte{0, byte(len(comment))}, comment...)...)
		request.end()
	}
	return nil
}

// addChain makes sure of the table and of one chain.
func (b *Backend) addChain(request *builder, chain dataplane.Chain) {
	b.beginNft(request, unix.NFT_MSG_NEWTABLE, unix.NLM_F_CREATE).end()
	b.beginNft(request, unix.NFT_MSG_NEWCHAIN, unix.NLM_F_CREATE).string(unix.NFTA_CHAIN_NAME, chain.String())
	nest := request.nest(unix.NFTA_CHAIN_HOOK)
	request.bigEndian32(unix.NFTA_HOOK_HOOKNUM, hooks()[chain].number)
	request.bigEndian32(unix.NFTA_HOOK_PRIORITY, uint32(hooks()[chain].priority))
	request.close(nest)
	request.bigEndian32(unix.NFTA_CHAIN_POLICY, nftAccept)
	request.string(unix.NFTA_CHAIN_TYPE, "filter")
	request.end()
}
