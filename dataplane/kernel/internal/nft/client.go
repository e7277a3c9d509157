// Package nft keeps dataplane filters as the rules of one nftables table (see Client),
// and the entries that count traffic in two more (see Meter).
//
// github.com/google/nftables encodes their expressions. Rules are compared as
// attributes, since its decoder skips the expressions that it does not know.
package nft

import (
	"errors"
	"fmt"
	"slices"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

// A Client reads and writes our table.
type Client struct {
	conn  *nlsock.Conn
	table string
}

// Open connects in the calling thread's network namespace. It fails if the kernel has no nftables.
func Open(table string) (*Client, error) {
	conn, err := nlsock.Dial(unix.NETLINK_NETFILTER)
	if err != nil {
		return nil, err
	}
	nlsock.GrowReceiveBuffer(conn.FD(), echoBuffer)
	c := &Client{conn, table}
	if _, err := c.Read(); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return c, nil
}

// Conn returns the client's socket.
func (c *Client) Conn() *nlsock.Conn { return c.conn }

// Close does nothing to a nil Client.
func (c *Client) Close() error {
	if c == nil {
		return nil
	}
	return c.conn.Close()
}

// request returns a request about our table, or about something in it. All of
// them name the table in their first attribute.
func (c *Client) request(typ, flags int, attrs ...nl.NetlinkRequestData) *nl.NetlinkRequest {
	header := &nl.Nfgenmsg{NfgenFamily: unix.NFPROTO_INET}
	request := nlsock.Request(subsystem|typ, flags, header, nlsock.Text(unix.NFTA_TABLE_NAME, c.table))
	request.Data = append(request.Data, attrs...)
	return request
}

// ruleRequest returns a request about a rule that exists.
func (c *Client) ruleRequest(typ int, r rule) *nl.NetlinkRequest {
	chain := nlsock.Text(unix.NFTA_RULE_CHAIN, r.chain.String())
	return c.request(typ, 0, chain, bigEndian64(unix.NFTA_RULE_HANDLE, r.handle))
}

func bigEndian32(typ int, v uint32) *nl.RtAttr { return nl.NewRtAttr(typ, nl.BEUint32Attr(v)) }
func bigEndian64(typ int, v uint64) *nl.RtAttr { return nl.NewRtAttr(typ, nl.BEUint64Attr(v)) }

func (c *Client) inOurTable(body nlsock.Value) bool {
	return body.U8() == unix.NFPROTO_INET && body.Skip(nl.SizeofNfgenmsg).Find(unix.NFTA_TABLE_NAME).Text() == c.table
}

// ChangedByOthers reports whether an event tells of another program's change to our table.
func (c *Client) ChangedByOthers(m nlsock.Message) bool {
	return m.Type&0xff00 == subsystem && m.Port != c.conn.Port() && c.inOurTable(m.Body)
}

// Read lists the table.
func (c *Client) Read() (Table, error) {
	t := NoTable()
	if err := c.read(&t); err != nil {
		return t, fmt.Errorf("reading nftables table %s: %w", c.table, err)
	}
	return t, nil
}

func (c *Client) read(t *Table) error {
	err := c.conn.Query(c.request(unix.NFT_MSG_GETTABLE, 0), func(body nlsock.Value) {
		t.exists, t.damaged = true, body.Skip(nl.SizeofNfgenmsg).Find(unix.NFTA_TABLE_FLAGS).BigEndian() != 0
	})
	if errors.Is(err, unix.ENOENT) {
		return nil
	} else if err != nil {
		return err
	}
	request := c.request(unix.NFT_MSG_GETCHAIN, unix.NLM_F_DUMP)
	intact, err := nlsock.Collect(c.conn, request, func(body nlsock.Value) (bool, bool) {
		return isOurChain(body.Skip(nl.SizeofNfgenmsg)), c.inOurTable(body)
	})
	t.damaged = t.damaged || slices.Contains(intact, false)
	if err != nil || t.damaged {
		return err
	}
	rules, err := nlsock.Collect(c.conn, c.request(unix.NFT_MSG_GETRULE, unix.NLM_F_DUMP), parseRule)
	if err == nil {
		t.index(rules)
	}
	return err
}

// Counters reads the one rule at a key afresh, or returns dataplane.ErrAbsent.
func (c *Client) Counters(t *Table, key dataplane.Key) (dataplane.Counters, error) {
	known, ok := t.rules.Get(key)
	if !ok {
		return dataplane.Counters{}, dataplane.ErrAbsent
	}
	rules, err := nlsock.Collect(c.conn, c.ruleRequest(unix.NFT_MSG_GETRULE, known), parseRule)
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
