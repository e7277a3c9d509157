package nft

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
)

// How many entries one transaction takes.
const (
	transactionEntries = 256
	transactionPorts   = 32
)

// A change is one transaction on the traffic tables. It enters each step in
// the record at once, so that after a failure the record is out of date.
type change struct {
	*Traffic

	meter *Meter
	now   string
	// The tables and shared chains come before the entries, and go after them.
	before, body, after *batch
}

func (m *Meter) change(t *Traffic) change {
	return change{t, m, stamp(), &batch{table: m.table}, &batch{table: m.table}, &batch{table: m.table}}
}

func (c change) commit() error { return send(c.meter.conn, true, c.before, c.body, c.after) }

// Write carries out writes of one kind, enters them in t, and sets Err in those that fail.
// If it returns an error, that fails them all, and t is out of date.
func (m *Meter) Write(t *Traffic, writes []dataplane.Write) error {
	size := transactionEntries
	isPort := writes[0].Entry.Key().Kind() == dataplane.KindCountedPort
	if isPort {
		size = transactionPorts
	}
	for some := range slices.Chunk(writes, size) {
		err := m.change(t).write(some)
		if err != nil && isPort {
			err = m.writeSingly(t, some)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// writeSingly keeps a port whose link has just gone from failing the others.
func (m *Meter) writeSingly(t *Traffic, writes []dataplane.Write) error {
	reread := func() error {
		fresh, err := m.Read()
		if err == nil {
			*t = *fresh
		}
		return err
	}
	err := reread()
	for i := 0; i < len(writes) && err == nil; i++ {
		if refusal := m.change(t).write(writes[i : i+1]); refusal != nil {
			writes[i].Err, err = refusal, reread()
		}
	}
	return err
}

// Probe has the kernel check, and not commit, tables that use all that counting needs.
func (m *Meter) Probe() error {
	scratch := Meter{conn: m.conn, table: m.table + "-probe"}
	c := scratch.change(noTraffic())
	segment := netip.IPv6Loopback()
	c.stage([]dataplane.Write{
		{Entry: dataplane.Counter{Name: "probe"}},
		{Entry: dataplane.CountedPort{Link: "lo", FromVPN: "probe", CarryTTL: true, Mark: 0x80, Mask: 0xff}},
		{Entry: dataplane.Tally{InLabel: dataplane.MinLabel, Link: "lo"}},
		{Entry: dataplane.Tally{
			Dst: netip.PrefixFrom(segment, segment.BitLen()), Encap: dataplane.Seg6{Segments: []netip.Addr{segment}},
		}},
	})
	return send(m.conn, false, c.before, c.body, c.after)
}

func (c change) write(writes []dataplane.Write) error {
	c.stage(writes)
	return c.commit()
}

func (c change) stage(writes []dataplane.Write) {
	if c.damaged {
		c.deleteTables(c.before)
	}
	if len(c.tables) == 0 {
		if !slices.ContainsFunc(writes, func(w dataplane.Write) bool { return w.Op != dataplane.Delete }) {
			return
		}
		c.createTables()
	}
	for i, w := range writes {
		switch {
		case w.Op == dataplane.Delete:
			writes[i].Err = c.remove(w.Entry.Key())
		case w.Op == dataplane.Create && c.has(w.Entry.Key()):
			writes[i].Err = dataplane.ErrExists
		default:
			writes[i].Err = c.install(w.Entry)
		}
	}
	if c.isEmpty() {
		c.body.Reset()
		c.deleteTables(c.body)
	} else if c.unsettled {
		c.settle()
	}
}

func (c change) deleteTables(b *batch) {
	for _, f := range c.tables {
		b.message(f, unix.NFT_MSG_DELTABLE, 0)
	}
	*c.Traffic = *noTraffic()
}

func (c change) createTables() {
	for _, f := range families() {
		c.before.message(f, unix.NFT_MSG_NEWTABLE, unix.NLM_F_CREATE|unix.NLM_F_EXCL)
	}
	for s := range sets {
		c.before.message(s.family(), unix.NFT_MSG_NEWSET, unix.NLM_F_CREATE, s.definition()...)
	}
	c.tables, c.unsettled = families(), true
}

// settle rewrites the shared chains that differ from the layout.
func (c change) settle() {
	wanted := c.layout()
	for id := range wanted {
		if _, exists := c.chains[id]; exists {
			continue
		}
		c.chains[id] = nil
		if h, base := id.hook(); base {
			c.before.chain(unix.NFT_MSG_NEWCHAIN, id, hookAttrs(h, "")...)
		} else {
			c.before.chain(unix.NFT_MSG_NEWCHAIN, id)
		}
	}
	for id, held := range c.chains {
		rules, stays := wanted[id]
		if !sameRules(held, rules) {
			c.before.flushChain(id)
			c.chains[id] = c.before.rules(id, rules)
		}
		if !stays {
			c.after.chain(unix.NFT_MSG_DELCHAIN, id)
			delete(c.chains, id)
		}
	}
	c.unsettled = false
}

func (c change) put(s set, e element) {
	if c.elements[s][e.key] != e {
		c.drop(s, e.key)
		c.body.elements(unix.NFT_MSG_NEWSETELEM, s, e)
		c.enter(s, e, 1)
	}
}

func (c change) drop(s set, key string) {
	if e, ok := c.elements[s][key]; ok {
		c.body.elements(unix.NFT_MSG_DELSETELEM, s, element{key: key})
		c.enter(s, e, -1)
	}
}

func (c change) install(entry dataplane.Entry) error {
	switch e := entry.(type) {
	case dataplane.Counter:
		c.putObject(objectName(e.Name))
		return nil
	case dataplane.CountedPort:
		return c.installPort(e)
	case dataplane.CountedVRF:
		err := c.require(e.ToVPN)
		if err == nil {
			c.put(setToVPN, vrfElement(e))
		}
		return err
	case dataplane.Tally:
		return c.installTally(e)
	}
	return entry.Validate()
}

func (c change) remove(key dataplane.Key) error {
	switch name := key.Name(); key.Kind() {
	case dataplane.KindCounter:
		return c.removeObject(objectPrefix + name)
	case dataplane.KindCountedPort:
		return c.removePort(name)
	case dataplane.KindCountedVRF:
		c.drop(setToVPN, linkKey(name))
	case dataplane.KindTally:
		label := c.tallies[name].label
		c.dropTally(name)
		c.releaseBinding(label)
	}
	return nil
}

// putObject leaves the value of an object that exists.
func (c change) putObject(name string) {
	for _, f := range families() {
		if !slices.Contains(c.objects[name], f) {
			c.body.newObject(f, name, c.now)
			c.objects[name] = append(c.objects[name], f)
		}
	}
}

func (c change) removeObject(name string) error {
	if c.users[name] > 0 {
		return errors.New("something still counts into it")
	}
	for _, f := range c.objects[name] {
		c.body.message(f, unix.NFT_MSG_DELOBJ, 0, objectAttrs(name)...)
	}
	delete(c.objects, name)
	return nil
}

// require returns a *dataplane.WaitError for the first named counter that is missing.
func (c change) require(counters ...string) error {
	for _, name := range counters {
		if name != "" && len(c.objects[objectName(name)]) < len(families()) {
			return dataplane.Waitf("counter %q does not exist", name)
		}
	}
	return nil
}

func (c change) installPort(port dataplane.CountedPort) error {
	if err := c.require(port.FromVPN); err != nil {
		return err
	}
	if err := c.unhook(port.Link); err != nil {
		return err
	}
	for _, chain := range portChains(port) {
		c.body.chain(unix.NFT_MSG_NEWCHAIN, chain.chainID, hookAttrs(chain.hook, port.Link)...)
		c.body.rules(chain.chainID, chain.rules)
	}
	c.put(portElement(port))
	c.labelsDue = c.labelsDue || len(c.ports) == 0
	c.ports[port.Link] = struct{}{}
	c.setMarks(marks{port.Mark, port.Mask})
	return nil
}

func (c change) unhook(link string) error {
	var doomed []chainID
	for _, prefix := range []string{ingressOf, egressOf} {
		id := chainID{netdev, prefix + link}
		chain, err := c.meter.chain(id)
		if err != nil {
			return err
		}
		if chain != nil {
			doomed = append(doomed, id)
		}
	}
	for _, id := range doomed {
		c.body.chain(unix.NFT_MSG_DELCHAIN, id)
	}
	c.drop(setCore, linkKey(link))
	c.drop(setFromVPN, linkKey(link))
	return nil
}

func (c change) removePort(link string) error {
	if err := c.unhook(link); err != nil {
		return err
	}
	delete(c.ports, link)
	if len(c.ports) == 0 {
		c.setMarks(marks{})
		c.body.flushSet(setLabels)
		for _, key := range c.withdrawn.Trim(0) {
			c.enter(setWithdrawn, c.elements[setWithdrawn][key], -1)
		}
		c.body.flushSet(setWithdrawn)
	}
	return nil
}

// setMarks takes the numbers from the binding labels if the marks change. Their tallies then read as altered.
func (c change) setMarks(m marks) {
	if m == c.marks {
		return
	}
	c.marks, c.unsettled, c.talliesDue = m, true, len(c.bound) > 0
	for key := range c.elements[setBindings] {
		c.drop(setBindings, key)
	}
}

func (c change) installTally(e dataplane.Tally) error {
	if err := c.require(e.List, e.Policy); err != nil {
		return err
	}
	if err := c.bind(e.InLabel); err != nil {
		return err
	}
	name, one := e.Key().Name(), c.locate(e)
	lists, policies := tallyMaps(one.shape.family())
	if taken := cmp.Or(c.elements[lists][one.key], c.elements[policies][one.key]); taken.key != "" {
		if other, _, _ := parseTally(taken); other != name {
			c.releaseBinding(e.InLabel)
			return fmt.Errorf("nftables cannot tell its packets from those of %s", dataplane.TallyKey(other))
		}
	}
	if c.tallies[name] != one {
		c.dropTally(name)
		c.enterTally(name, one, 1)
	}
	c.putObject(noObject)
	comment := one.comment(name)
	c.put(lists, element{key: one.key, object: objectName(e.List), comment: comment})
	c.put(policies, element{key: one.key, object: objectName(e.Policy), comment: comment})
	return nil
}

func (c change) dropTally(name string) {
	if one, ok := c.tallies[name]; ok {
		lists, policies := tallyMaps(one.shape.family())
		c.drop(lists, one.key)
		c.drop(policies, one.key)
		c.enterTally(name, one, -1)
	}
}

// bind gives a binding label the next free number, unless it has one or is 0.
func (c change) bind(label uint32) error {
	if _, bound := c.elements[setBindings][labelKey(label)]; bound || label == 0 {
		return nil
	}
	if c.marks == (marks{}) {
		return dataplane.Waitf("no port is counted")
	}
	for len(c.bindingsOf) < c.marks.bindings() {
		c.lastBinding = max(c.lastBinding+1, firstBinding)
		mark, fits := c.marks.numbered(c.lastBinding)
		if !fits {
			c.lastBinding = 0
		} else if c.bindingsOf[mark] == 0 {
			c.put(setBindings, element{key: labelKey(label), mark: mark})
			return nil
		}
	}
	return fmt.Errorf("the mark mask %#x can number no more binding labels: widen it", c.marks.mask)
}

func (c change) releaseBinding(label uint32) {
	if c.bound[label] == 0 {
		c.drop(setBindings, labelKey(label))
	}
}
