package nft

import (
	"cmp"
	"errors"
	"slices"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

// messageElements keeps a list of elements within an attribute's 16 bits of length.
const messageElements = 128

// A batch is a part of a transaction on the traffic tables.
type batch struct {
	nlsock.Batch

	table string
	err   error // of the first rule that could not be encoded
}

func (b *batch) begin(f family, typ, flags uint16) {
	b.Begin(subsystem|typ, flags, []byte{byte(f), 0, 0, 0})
	b.Attr(unix.NFTA_TABLE_NAME, nl.ZeroTerminated(b.table)...)
}

func (b *batch) message(f family, typ, flags uint16, attrs ...nl.NetlinkRequestData) {
	b.begin(f, typ, flags)
	for _, attr := range attrs {
		b.Append(attr.Serialize())
	}
	b.End()
}

// elements gets, adds or deletes elements. Adding one that is there leaves it as it is.
func (b *batch) elements(typ uint16, s set, elements ...element) {
	for some := range slices.Chunk(elements, messageElements) {
		b.begin(s.family(), typ, 0)
		b.Attr(unix.NFTA_SET_ELEM_LIST_SET, nl.ZeroTerminated(s.name())...)
		list := b.Open(unix.NFTA_SET_ELEM_LIST_ELEMENTS | unix.NLA_F_NESTED)
		for _, e := range some {
			e.encode(&b.Batch)
		}
		b.Close(list)
		b.End()
	}
}

func (b *batch) flushSet(s set) {
	b.message(s.family(), unix.NFT_MSG_DELSETELEM, 0, nlsock.Text(unix.NFTA_SET_ELEM_LIST_SET, s.name()))
}

func objectAttrs(name string) []nl.NetlinkRequestData {
	return []nl.NetlinkRequestData{
		nlsock.Text(unix.NFTA_OBJ_NAME, name), bigEndian32(unix.NFTA_OBJ_TYPE, objectCounter),
	}
}

func (b *batch) newObject(f family, name, comment string) {
	b.message(f, unix.NFT_MSG_NEWOBJ, unix.NLM_F_CREATE, append(objectAttrs(name),
		nlsock.Nested(unix.NFTA_OBJ_DATA), nl.NewRtAttr(objectUserData, userData(comment)))...)
}

func (b *batch) chain(typ uint16, id chainID, attrs ...nl.NetlinkRequestData) {
	b.message(id.family, typ, 0, append(attrs, nlsock.Text(unix.NFTA_CHAIN_NAME, id.name))...)
}

// hookAttrs makes a chain a base chain, on a link if one is given.
func hookAttrs(h hook, link string) []nl.NetlinkRequestData {
	where := nlsock.Nested(unix.NFTA_CHAIN_HOOK,
		bigEndian32(unix.NFTA_HOOK_HOOKNUM, h.number), bigEndian32(unix.NFTA_HOOK_PRIORITY, uint32(h.priority)))
	if link != "" {
		where.AddChild(nlsock.Text(unix.NFTA_HOOK_DEV, link))
	}
	return []nl.NetlinkRequestData{
		where, bigEndian32(unix.NFTA_CHAIN_POLICY, policyAccept), nlsock.Text(unix.NFTA_CHAIN_TYPE, "filter"),
	}
}

func (b *batch) flushChain(id chainID) {
	b.message(id.family, unix.NFT_MSG_DELRULE, 0, nlsock.Text(unix.NFTA_RULE_CHAIN, id.name))
}

// rules appends to a chain, and returns the expressions of each rule.
func (b *batch) rules(id chainID, rules []program) (encoded []nlsock.Value) {
	for _, p := range rules {
		expressions, err := p.encode()
		b.err = cmp.Or(b.err, err)
		b.message(id.family, unix.NFT_MSG_NEWRULE, unix.NLM_F_CREATE|unix.NLM_F_APPEND,
			nlsock.Text(unix.NFTA_RULE_CHAIN, id.name),
			nl.NewRtAttr(unix.NFTA_RULE_EXPRESSIONS|unix.NLA_F_NESTED, expressions))
		encoded = append(encoded, expressions)
	}
	return encoded
}

// sameRules compares the rules that the kernel lists with those that we would send.
func sameRules(listed []nlsock.Value, rules []program) bool {
	return slices.EqualFunc(listed, rules, func(listed nlsock.Value, p program) bool {
		sent, err := p.encode()
		return err == nil && sameExpressions(listed, sent)
	})
}

func batchMarker(typ int) []byte {
	return nlsock.Request(typ, 0, &nl.Nfgenmsg{ResId: nl.Swap16(unix.NFNL_SUBSYS_NFTABLES)}).Serialize()
}

// send sends batches as one transaction. Unless commit is set, the kernel only checks it.
func send(conn *nlsock.Conn, commit bool, batches ...*batch) error {
	var refusal error
	request := batchMarker(unix.NFNL_MSG_BATCH_BEGIN)
	empty := len(request)
	for _, b := range batches {
		request, refusal = append(request, b.Bytes()...), cmp.Or(refusal, b.err)
	}
	if refusal != nil || len(request) == empty {
		return refusal
	}
	if commit {
		request = append(request, batchMarker(unix.NFNL_MSG_BATCH_END)...)
	}
	err := conn.Exchange(request, func(_ int, m nlsock.Message) {
		if m.Type == unix.NLMSG_ERROR {
			refusal = cmp.Or(refusal, m.Err())
		}
	})
	return errors.Join(refusal, err)
}
