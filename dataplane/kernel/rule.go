package kernel

import (
	"errors"
	"fmt"
	"math"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
)

// parseRule reads a rule of one protocol. One with a selector or an action that
// we never write is not ours, whatever its protocol.
func parseRule(body value, protocol uint8) (dataplane.Entry, bool) {
	h, attrs, ok := parseRouteHeader(body)
	ok = ok && (h.family == unix.AF_INET || h.family == unix.AF_INET6) &&
		h.tos == 0 && h.flags&unix.FIB_RULE_INVERT == 0 &&
		(h.typ == unix.FR_ACT_TO_TBL || h.typ == unix.FR_ACT_UNREACHABLE) &&
		attrs.find(unix.FRA_PROTOCOL).u8() == protocol
	if !ok {
		return nil, false
	}
	r := dataplane.Rule{IPv6: h.family == unix.AF_INET6}
	for typ, v := range attrs.attrs {
		switch typ {
		case unix.FRA_PRIORITY:
			r.Priority = v.u32()
		case unix.FRA_SRC:
			r.From = netip.PrefixFrom(v.addr(), int(h.srcLen))
		case unix.FRA_DST:
			r.To = netip.PrefixFrom(v.addr(), int(h.dstLen))
		case unix.FRA_IIFNAME:
			r.In = v.string()
		case unix.FRA_FWMARK:
			r.Mark = v.u32()
		case unix.FRA_FWMASK:
			r.Mask = v.u32()
		case unix.FRA_TABLE:
			r.Table = v.u32()
		case unix.FRA_SUPPRESS_PREFIXLEN:
			ok = ok && v.u32() == math.MaxUint32 // which means unset
		case unix.FRA_PROTOCOL:
		default:
			ok = false
		}
	}
	return r, ok && (r.Table == 0) == (h.typ == unix.FR_ACT_UNREACHABLE)
}

// A ruleTable holds our rules by key. The kernel allows copies of one.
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

func (b *Backend) ownedRules(c *conn) ([]dataplane.Entry, error) {
	request := new(builder)
	request.beginRoute(unix.RTM_GETRULE, unix.NLM_F_DUMP, routeHeader{})
	rules, err := collect(c, request, func(body value) (dataplane.Entry, bool) { return parseRule(body, b.protocol) })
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
	err := b.writer.query(b.ruleRequest(op, r), func(body value) { deleted, _ = parseRule(body, b.protocol) })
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
	case isErrno(err, unix.EOPNOTSUPP, unix.EAFNOSUPPORT):
		return fmt.Errorf("policy rules need CONFIG_IP_MULTIPLE_TABLES and CONFIG_IPV6_MULTIPLE_TABLES: %w", err)
	}
	// A deletion has hit a narrower rule of ours instead, or left a copy, or the outcome is not known.
	if _, refused := errors.AsType[*refusal](err); !refused {
		b.rules.invalidate()
		b.audit(dataplane.KindRule)
	}
	return err
}

// ruleRequest returns the request for a write. That of a deletion asks which rule it hit.
func (b *Backend) ruleRequest(op dataplane.Op, r dataplane.Rule) *builder {
	h := routeHeader{
		family: family(r.IPv6), dstLen: uint8(max(r.To.Bits(), 0)),
		srcLen: uint8(max(r.From.Bits(), 0)), typ: unix.FR_ACT_TO_TBL,
	}
	if r.Table == 0 {
		h.typ = unix.FR_ACT_UNREACHABLE
	}
	request := new(builder)
	if op == dataplane.Delete {
		request.beginRoute(unix.RTM_DELRULE, unix.NLM_F_ECHO, h)
	} else {
		// NLM_F_EXCL would take a narrower rule for this one.
		request.beginRoute(unix.RTM_NEWRULE, unix.NLM_F_CREATE, h)
	}
	request.u32(unix.FRA_PRIORITY, r.Priority)
	request.u32(unix.FRA_TABLE, r.Table)
	request.bytes(unix.FRA_PROTOCOL, b.protocol)
	if h.srcLen > 0 {
		request.addr(unix.FRA_SRC, r.From.Addr())
	}
	if h.dstLen > 0 {
		request.addr(unix.FRA_DST, r.To.Addr())
	}
	if r.In != "" {
		request.string(unix.FRA_IIFNAME, r.In)
	}
	if r.Mark != 0 {
		request.u32(unix.FRA_FWMARK, r.Mark)
	}
	if r.Mask != 0 {
		request.u32(unix.FRA_FWMASK, r.Mask)
	}
	return request
}
