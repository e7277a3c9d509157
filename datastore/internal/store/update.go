package store

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/srconfd/srconfd/datastore/internal/wire"
)

// A Record is one write to the ledger. A nil Value deletes the key.
type Record struct {
	Table, Key string
	Value      []byte
}

// compareRecords gives the order of the file's keys.
func compareRecords(a, b Record) int {
	return cmp.Or(cmp.Compare(len(a.Table), len(b.Table)), cmp.Compare(a.Table, b.Table), cmp.Compare(a.Key, b.Key))
}

// Pending is the stored part of a confirmed commit.
type Pending struct {
	Active   bool
	RevertTo uint64
}

func (p Pending) append(b []byte) []byte {
	return wire.AppendUint(wire.AppendBool(b, p.Active), p.RevertTo)
}

func readPending(in *wire.Reader) Pending { return Pending{Active: in.Bool(), RevertTo: in.Uint()} }

// An Update is a set of changes that are stored together. Zero fields change nothing.
type Update struct {
	// Commit is appended to the history. Its ID must be the next one.
	Commit *Commit
	// Config encodes the whole configuration as of Commit. It is called later, on
	// another goroutine, if a snapshot is due.
	Config  func() []byte
	Ledger  []Record
	Pending *Pending
	// Startup replaces the startup configuration, and DropStartup removes it.
	Startup     []byte
	DropStartup bool
	// Started marks the store as no longer new.
	Started bool
}

func (u Update) changesStartup() bool { return u.Startup != nil || u.DropStartup }

// after returns the head as u leaves it, apart from the totals that [records] keeps.
func (h head) after(u Update) (head, error) {
	if u.Commit != nil {
		if u.Commit.ID != h.last+1 {
			return h, fmt.Errorf("commit %d cannot follow commit %d", u.Commit.ID, h.last)
		}
		h.last++
	}
	if u.Pending != nil {
		h.pending = *u.Pending
	}
	if u.changesStartup() {
		h.startup = u.Startup != nil
	}
	h.started = h.started || u.Started
	return h, nil
}

// encode returns u as the data of a slot, or nil if it needs a transaction.
func (u Update) encode() []byte {
	// Measured first, so that a large update is not copied in vain.
	size := len(u.Ledger)
	if c := u.Commit; c != nil {
		size += len(c.Info) + len(c.Redo) + len(c.Undo)
	}
	for _, r := range u.Ledger {
		size += len(r.Table) + len(r.Key) + len(r.Value)
	}
	if size > slotData || u.changesStartup() || u.Started {
		return nil
	}
	b := wire.AppendBool(make([]byte, 0, size+64), u.Commit != nil)
	if u.Commit != nil {
		b = u.Commit.append(wire.AppendUint(b, u.Commit.ID))
	}
	b = wire.AppendBool(b, u.Pending != nil)
	if u.Pending != nil {
		b = u.Pending.append(b)
	}
	for _, r := range u.Ledger {
		b = r.Append(wire.AppendBool(b, true))
	}
	b = wire.AppendBool(b, false)
	if len(b) > slotData {
		return nil
	}
	return b
}

// decodeUpdate reads the data of a slot, which the update goes on using.
func decodeUpdate(data []byte) (u Update, err error) {
	in := wire.NewReader(data)
	if in.Bool() {
		u.Commit = new(readCommit(in.Uint(), in))
	}
	if in.Bool() {
		u.Pending = new(readPending(in))
	}
	for in.Bool() {
		u.Ledger = append(u.Ledger, ReadRecord(in))
	}
	return u, in.Err()
}

// Append appends the table, the key and the optional value.
func (r Record) Append(b []byte) []byte {
	return wire.AppendOptional(wire.AppendString(wire.AppendString(b, r.Table), r.Key), r.Value)
}

// ReadRecord reads what [Record.Append] wrote.
func ReadRecord(in *wire.Reader) Record {
	return Record{Table: in.Text(), Key: in.Text(), Value: in.Optional()}
}

// apply writes u, and moves the head past it.
func (r *records) apply(u Update) (err error) {
	r.head, err = r.head.after(u)
	if err != nil {
		return err
	}
	return r.putUpdate(u)
}

// putUpdate writes an update that the head is already past.
func (r *records) putUpdate(u Update) error {
	if err := r.putLedger(u.Ledger); err != nil {
		return err
	}
	if u.changesStartup() {
		if err := r.putStartup(u.Startup); err != nil {
			return err
		}
	}
	if u.Commit == nil {
		return nil
	}
	return r.putChunks(blobKey(kindCommit, u.Commit.ID), 0, u.Commit.encode())
}

func (r *records) putLedger(ledger []Record) error {
	// bbolt splits pages only at commit, so many inserts out of order take quadratic time.
	ledger = slices.Clone(ledger)
	slices.SortStableFunc(ledger, compareRecords)
	for _, rec := range ledger {
		key := append(tablePrefix(rec.Table), rec.Key...)
		var err error
		if rec.Value == nil {
			err = r.delete(key)
		} else {
			err = r.put(key, rec.Value)
		}
		if err != nil {
			return fmt.Errorf("ledger table %s: %w", rec.Table, err)
		}
	}
	return nil
}

func (r *records) putStartup(config []byte) error {
	key := blobKey(kindStartup, 0)
	if _, err := r.deleteRange(key, blobKey(kindStartup, 1), math.MaxInt); err != nil {
		return err
	}
	if config == nil {
		return nil
	}
	return r.putChunks(key, 0, config)
}
