package kernel

import (
	"errors"
	"fmt"
	"math"
	"net/netip"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

// parseRule reads a routing rule of one protocol. One with a selector or an action that
// we never write is not ours, whatever its protocol.
func parseRule(body nlsock.Value, protocol uint8) (dataplane.Entry, bool) {
	h, attrs, ok := parseRouteHeader(body) // struct fib_rule_hdr has the same layout
	isIP := h.Family == unix.AF_INET || h.Family == unix.AF_INET6
	plain := h.Tos == 0 && h.Flags&unix.FIB_RULE_INVERT == 0
	ok = ok && isIP && plain && attrs.Find(nl.FRA_PROTOCOL).U8() == protocol
	if !ok {
		return nil, false
	}
	r := dataplane.Rule{IPv6: h.Family == unix.AF_INET6}
	for typ, v := range attrs.Attrs {
		switch typ {
		case nl.FRA_PRIORITY:
			r.Priority = v.U32()
		case nl.FRA_SRC:
			r.From = netip.PrefixFrom(v.Addr(), int(h.Src_len))
		case nl.FRA_DST:
			r.To = netip.PrefixFrom(v.Addr(), int(h.Dst_len))
		case nl.FRA_IIFNAME:
			r.In = v.Text()
		case nl.FRA_FWMARK:
			r.Mark = v.U32()
		case nl.FRA_FWMASK:
			r.Mask = v.U32()
		case nl.FRA_TABLE:
			r.Table = v.U32()
		case nl.FRA_L3MDEV:
			r.OwnVRF = v.U8() != 0
		case nl.FRA_SUPPRESS_PREFIXLEN:
			ok = ok && v.U32() == math.MaxUint32 // which means unset
		case nl.FRA_PROTOCOL:
		default:
			ok = false
		}
	}
	return r, ok && h.Type == ruleAction(r)
}

// A ruleTable holds our routing rules by key. The kernel allows copies of one.
type ruleTable map[dataplane.Key][]dataplane.Entry

func (b *Backend) withRules(c *conn, f func(ruleTable)) error {
	read := func() (ruleTable, error) {
		rules, err := b.ownedRules(c)
		table := ruleTable{}
		for _, r := range rules {
			table[r.Key()] = append(table[r.Key()], r)
		}
		return table, err
	}
	return b.rules.use(b, read, func(t *ruleTable) error {
		f(*t)
		return nil
	})
}

// ownedRules does not use the library, whose list leaves out each rule's action.
func (b *Backend) ownedRules(c *conn) ([]dataplane.Entry, error) {
	request := nlsock.Request(unix.RTM_GETRULE, unix.NLM_F_DUMP, &nl.RtMsg{})
	rules, err := nlsock.Collect(c.Conn, request, func(body nlsock.Value) (dataplane.Entry, bool) {
		return parseRule(body, b.protocol)
	})
	if err != nil && !errors.Is(err, unix.EOPNOTSUPP) {
		return nil, fmt.Errorf("listing rules: %w", err)
	}
	return rules, nil
}

func (b *Backend) readRules(c *conn, probes []dataplane.Entry, held []dataplane.Held) error {
	return b.withRules(c, func(t ruleTable) {
		for i, probe := range probes {
			if copies := t[probe.Key()]; len(copies) > 0 {
				held[i].Entry = copies[0]
			}
		}
	})
}

func (b *Backend) writeRules(writes []dataplane.Write) {
	err := b.withRules(b.writer, func(t ruleTable) {
		for i, w := range writes {
			rule, _ := w.Entry.(dataplane.Rule)
			writes[i].Err = b.writeRule(t, w.Op, rule)
		}
	})
	if err != nil {
		failAll(writes, err)
	}
}

func (b *Backend) writeRule(t ruleTable, op dataplane.Op, r dataplane.Rule) error {
	key := r.Key()
	var deleted dataplane.Entry
	var err error
	if op == dataplane.Delete {
		// The library cannot ask which rule a deletion hit.
		request := b.ruleRequest(unix.RTM_DELRULE, unix.NLM_F_ECHO, r)
		err = b.writer.Query(request, func(body nlsock.Value) { deleted, _ = parseRule(body, b.protocol) })
	} else {
		err = b.addRule(r)
	}
	switch {
	case op != dataplane.Delete && err == nil:
		t[key] = append(t[key], r)
		return nil
	case op == dataplane.Delete && errors.Is(err, unix.ENOENT):
		delete(t, key)
		return nil
	case err == nil && dataplane.Equal(deleted, r) && len(t[key]) == 1:
		delete(t, key)
		return nil
	case nlsock.IsErrno(err, unix.EOPNOTSUPP, unix.EAFNOSUPPORT):
		return fmt.Errorf("policy rules need CONFIG_IP_MULTIPLE_TABLES and CONFIG_IPV6_MULTIPLE_TABLES: %w", err)
	}
	// A deletion has hit a narrower rule of ours instead, or left a copy, or the outcome is not known.
	if _, refused := errors.AsType[*nlsock.RefusedError](err); !refused {
		b.rules.invalidate()
		b.audit(dataplane.KindRule)
	}
	return err
}

// addRule leaves to the library all but three cases: it lacks l3mdev, it takes an
// IPv4-mapped prefix for IPv4, and its NLM_F_EXCL takes a rule with a narrower prefix for this one.
func (b *Backend) addRule(r dataplane.Rule) error {
	if !r.OwnVRF && !r.From.Addr().Is4In6() && !r.To.Addr().Is4In6() {
		err := b.library.Do(func(h *netlink.Handle) error { return h.RuleAdd(b.libraryRule(r)) })
		if !errors.Is(err, unix.EEXIST) {
			return err
		}
	}
	return b.writer.Do(b.ruleRequest(unix.RTM_NEWRULE, unix.NLM_F_CREATE, r))
}

func ruleAction(r dataplane.Rule) uint8 {
	if r.Table == 0 && !r.OwnVRF {
		return unix.FR_ACT_UNREACHABLE
	}
	return unix.FR_ACT_TO_TBL
}

func (b *Backend) libraryRule(r dataplane.Rule) *netlink.Rule {
	rule := netlink.NewRule()
	rule.Family, rule.Protocol, rule.Priority = int(family(r.IPv6)), b.protocol, int(r.Priority)
	rule.IifName, rule.Mark = r.In, r.Mark
	rule.Type, rule.Table = ruleAction(r), int(r.Table)
	if r.From.Bits() > 0 {
		rule.Src = ipNet(r.From)
	}
	if r.To.Bits() > 0 {
		rule.Dst = ipNet(r.To)
	}
	if r.Mask != 0 {
		rule.Mask = &r.Mask
	}
	return rule
}

func (b *Backend) ruleRequest(typ, flags int, r dataplane.Rule) *nl.NetlinkRequest {
	header := &nl.RtMsg{RtMsg: unix.RtMsg{Family: family(r.IPv6), Type: ruleAction(r)}}
	request := nlsock.Request(typ, flags, header,
		nlsock.U32(nl.FRA_PRIORITY, r.Priority),
		nlsock.U32(nl.FRA_TABLE, r.Table),
		nl.NewRtAttr(nl.FRA_PROTOCOL, nl.Uint8Attr(b.protocol)))
	if r.From.Bits() > 0 {
		header.Src_len = uint8(r.From.Bits())
		request.AddData(nlsock.Addr(nl.FRA_SRC, r.From.Addr()))
	}
	if r.To.Bits() > 0 {
		header.Dst_len = uint8(r.To.Bits())
		request.AddData(nlsock.Addr(nl.FRA_DST, r.To.Addr()))
	}
	if r.In != "" {
		request.AddData(nlsock.Text(nl.FRA_IIFNAME, r.In))
	}
	if r.Mark != 0 {
		request.AddData(nlsock.U32(nl.FRA_FWMARK, r.Mark))
	}
	if r.Mask != 0 {
		request.AddData(nlsock.U32(nl.FRA_FWMASK, r.Mask))
	}
	if r.OwnVRF {
		request.AddData(nl.NewRtAttr(nl.FRA_L3MDEV, nl.Uint8Attr(1)))
	}
	return request
}
