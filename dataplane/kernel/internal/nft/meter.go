package nft

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

const (
	// sendBuffer holds a transaction that rewrites many chains.
	sendBuffer = 8 << 20
	// ethernetHeader is in what the egress hook counts, and not in what the others do.
	ethernetHeader = 14
)

// A Meter keeps the entries that count traffic, in an inet and a netdev table of one name.
type Meter struct {
	conn *nlsock.Conn
	// reader is for Counters, which must not wait for a dump or a transaction.
	reader *nlsock.Conn
	table  string
}

// OpenMeter connects in the calling thread's network namespace.
func OpenMeter(table string) (*Meter, error) {
	conn, err := nlsock.Dial(unix.NETLINK_NETFILTER)
	if err != nil {
		return nil, err
	}
	reader, err := nlsock.Dial(unix.NETLINK_NETFILTER)
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	nlsock.GrowSendBuffer(conn.FD(), sendBuffer)
	return &Meter{conn, reader, table}, nil
}

// Conn returns the socket that writes and lists.
func (m *Meter) Conn() *nlsock.Conn { return m.conn }

// Close does nothing to a nil Meter.
func (m *Meter) Close() error {
	if m == nil {
		return nil
	}
	return errors.Join(m.conn.Close(), m.reader.Close())
}

func (m *Meter) request(f family, typ, flags int, attrs ...nl.NetlinkRequestData) *nl.NetlinkRequest {
	request := nlsock.Request(subsystem|typ, flags,
		&nl.Nfgenmsg{NfgenFamily: uint8(f)}, nlsock.Text(unix.NFTA_TABLE_NAME, m.table))
	request.Data = append(request.Data, attrs...)
	return request
}

func (m *Meter) inOurTables(body nlsock.Value) bool {
	return slices.Contains(families(), family(body.U8())) &&
		body.Skip(nl.SizeofNfgenmsg).Find(unix.NFTA_TABLE_NAME).Text() == m.table
}

// ChangedByOthers reports whether an event tells of another program's change to the tables.
func (m *Meter) ChangedByOthers(event nlsock.Message) bool {
	return event.Type&0xff00 == subsystem && event.Port != m.conn.Port() && m.inOurTables(event.Body)
}

// list returns the attributes of each reply about our tables. What does not exist has none.
func (m *Meter) list(conn *nlsock.Conn, request *nl.NetlinkRequest) ([]nlsock.Value, error) {
	replies, err := nlsock.Collect(conn, request, func(body nlsock.Value) (nlsock.Value, bool) {
		return slices.Clone(body.Skip(nl.SizeofNfgenmsg)), m.inOurTables(body)
	})
	if errors.Is(err, unix.ENOENT) {
		return nil, nil
	}
	return replies, err
}

// Read lists the tables.
func (m *Meter) Read() (*Traffic, error) {
	t := noTraffic()
	for _, f := range families() {
		if err := m.readTable(t, f); err != nil {
			return nil, fmt.Errorf("reading nftables table %s: %w", m.table, err)
		}
	}
	if len(t.tables) == 0 {
		return t, nil
	}
	t.index()
	if t.damaged || len(t.tables) < len(families()) {
		tables := t.tables
		t = noTraffic()
		t.tables, t.damaged = tables, true
	}
	return t, nil
}

func (m *Meter) readTable(t *Traffic, f family) error {
	tables, err := m.list(m.conn, m.request(f, unix.NFT_MSG_GETTABLE, 0))
	if len(tables) == 0 {
		return err
	}
	t.tables = append(t.tables, f)
	t.damaged = t.damaged || tables[0].Find(unix.NFTA_TABLE_FLAGS).BigEndian() != 0
	return errors.Join(m.readObjects(t, f), m.readSets(t, f), m.readChains(t, f))
}

func (m *Meter) readObjects(t *Traffic, f family) error {
	objects, err := m.list(m.conn,
		m.request(f, unix.NFT_MSG_GETOBJ, unix.NLM_F_DUMP, bigEndian32(unix.NFTA_OBJ_TYPE, objectCounter)))
	for _, attrs := range objects {
		name := attrs.Find(unix.NFTA_OBJ_NAME).Text()
		if name == noObject || len(name) > len(objectPrefix) && strings.HasPrefix(name, objectPrefix) {
			t.objects[name] = append(t.objects[name], f)
		}
	}
	return err
}

func (m *Meter) readSets(t *Traffic, f family) error {
	listed, err := m.list(m.conn, m.request(f, unix.NFT_MSG_GETSET, unix.NLM_F_DUMP))
	if err != nil {
		return err
	}
	names := map[string]bool{}
	for _, attrs := range listed {
		names[attrs.Find(unix.NFTA_SET_NAME).Text()] = true
	}
	for s := range sets {
		if s.family() != f {
			continue
		}
		t.damaged = t.damaged || !names[s.name()]
		delete(names, s.name())
		if s != setLabels {
			err = errors.Join(err, m.readElements(t, s))
		}
	}
	t.damaged = t.damaged || len(names) > 0
	return err
}

func (m *Meter) readElements(t *Traffic, s set) error {
	name := nlsock.Text(unix.NFTA_SET_ELEM_LIST_SET, s.name())
	replies, err := m.list(m.conn, m.request(s.family(), unix.NFT_MSG_GETSETELEM, unix.NLM_F_DUMP, name))
	for _, attrs := range replies {
		for _, item := range attrs.Find(unix.NFTA_SET_ELEM_LIST_ELEMENTS).Attrs {
			// A hash table that grows during the dump repeats some.
			e := parseElement(item)
			if _, repeated := t.elements[s][e.key]; !repeated {
				t.enter(s, e, 1)
			}
		}
	}
	return err
}

// readChains reads the shared chains. Of a port's, it only notes that they exist.
func (m *Meter) readChains(t *Traffic, f family) error {
	chains, err := m.list(m.conn, m.request(f, unix.NFT_MSG_GETCHAIN, unix.NLM_F_DUMP))
	for _, attrs := range chains {
		id := chainID{f, attrs.Find(unix.NFTA_CHAIN_NAME).Text()}
		prefix, link, _ := strings.Cut(id.name, ".")
		if f == netdev && (prefix+"." == ingressOf || prefix+"." == egressOf) {
			t.ports[link] = struct{}{}
			continue
		}
		h, base := id.hook()
		t.damaged = t.damaged || base && !isHooked(attrs, h, "") || !base && attrs.Find(unix.NFTA_CHAIN_HOOK) != nil
		t.chains[id], err = m.rules(id)
		if err != nil {
			break
		}
	}
	return err
}

// isHooked reports whether a chain's attributes are those of hookAttrs.
func isHooked(chain nlsock.Value, want hook, link string) bool {
	h := chain.Find(unix.NFTA_CHAIN_HOOK)
	number, priority := h.Find(unix.NFTA_HOOK_HOOKNUM).BigEndian(), h.Find(unix.NFTA_HOOK_PRIORITY).BigEndian()
	return h != nil && want == hook{uint32(number), int32(priority)} && h.Find(unix.NFTA_HOOK_DEV).Text() == link &&
		chain.Find(unix.NFTA_CHAIN_POLICY).BigEndian() == policyAccept
}

// rules returns the expressions of each rule in a chain.
func (m *Meter) rules(id chainID) ([]nlsock.Value, error) {
	rules, err := m.list(m.conn,
		m.request(id.family, unix.NFT_MSG_GETRULE, unix.NLM_F_DUMP, nlsock.Text(unix.NFTA_RULE_CHAIN, id.name)))
	for i, attrs := range rules {
		rules[i] = attrs.Find(unix.NFTA_RULE_EXPRESSIONS)
	}
	return rules, err
}

// chain returns a chain's attributes, or nil. Those of ports are read each time,
// since they go, or lose their hook, with their link and with no event.
func (m *Meter) chain(id chainID) (nlsock.Value, error) {
	chains, err := m.list(m.conn,
		m.request(id.family, unix.NFT_MSG_GETCHAIN, 0, nlsock.Text(unix.NFTA_CHAIN_NAME, id.name)))
	if len(chains) == 0 {
		return nil, err
	}
	return chains[0], err
}

// Get returns what is at a probe's key, or nil. What is not the probe is a dataplane.Opaque.
func (m *Meter) Get(t *Traffic, probe dataplane.Entry) (held dataplane.Held, err error) {
	key := probe.Key()
	if !t.has(key) {
		return held, nil
	}
	right := t.holds(probe)
	if port, ok := probe.(dataplane.CountedPort); ok && right {
		right, err = m.hooks(port)
	}
	if right {
		return dataplane.Held{Entry: probe}, err
	}
	return dataplane.Held{Entry: opaqueTraffic(key)}, err
}

// hooks reports whether a port's chains are right.
func (m *Meter) hooks(port dataplane.CountedPort) (bool, error) {
	for _, want := range portChains(port) {
		chain, err := m.chain(want.chainID)
		if !isHooked(chain, want.hook, port.Link) {
			return false, err
		}
		rules, err := m.rules(want.chainID)
		if !sameRules(rules, want.rules) {
			return false, err
		}
	}
	return true, nil
}

// Counters reads a Counter or a label, or returns dataplane.ErrAbsent.
func (m *Meter) Counters(key dataplane.Key) (counters dataplane.Counters, err error) {
	if label, ok := key.Label(); ok {
		counters, err = m.labelCounters(label)
	} else {
		counters, err = m.objectCounters(objectPrefix + key.Name())
	}
	if err != nil && !errors.Is(err, dataplane.ErrAbsent) {
		err = fmt.Errorf("reading the counters of %s: %w", key, err)
	}
	return counters, err
}

// objectCounters adds up the objects of one name in both tables.
func (m *Meter) objectCounters(name string) (sum dataplane.Counters, err error) {
	for _, f := range families() {
		objects, err := m.list(m.reader, m.request(f, unix.NFT_MSG_GETOBJ, 0, objectAttrs(name)...))
		if len(objects) == 0 {
			return dataplane.Counters{}, cmp.Or(err, dataplane.ErrAbsent)
		}
		part := parseCounter(objects[0].Find(unix.NFTA_OBJ_DATA))
		if f == netdev {
			part.Bytes -= min(part.Bytes, ethernetHeader*part.Packets)
		}
		sum.Packets += part.Packets
		sum.Bytes += part.Bytes
		if since := parseStamp(commentIn(objects[0].Find(objectUserData))); since.After(sum.Since) {
			sum.Since = since
		}
	}
	return sum, nil
}

func parseCounter(data nlsock.Value) dataplane.Counters {
	return dataplane.Counters{
		Packets: data.Find(unix.NFTA_COUNTER_PACKETS).BigEndian(),
		Bytes:   data.Find(unix.NFTA_COUNTER_BYTES).BigEndian(),
	}
}
