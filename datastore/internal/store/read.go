package store

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/srconfd/srconfd/datastore/internal/wire"
)

// Contents is what a store held when it was opened.
type Contents struct {
	// First and Last are the range of commits that Commit can return.
	First, Last uint64
	// Snapshot is the configuration as of commit SnapshotID.
	SnapshotID uint64
	Snapshot   []byte
	// Startup is nil if there is none.
	Startup []byte
	Pending Pending
	Started bool
}

// Load returns the contents. It is called once, before any write.
func (s *Store) Load() (Contents, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	h := s.head
	c := Contents{First: h.first, Last: h.last, SnapshotID: h.snapshot, Pending: h.pending, Started: h.started}
	err := s.view(func(r *records) (err error) {
		c.Snapshot, err = r.blob(blobKey(kindSnapshot, h.snapshot))
		if err != nil {
			return err
		}
		s.cost = replayCost{total: len(c.Snapshot)}
		for id := h.snapshot + 1; id <= h.last; id++ {
			commit, ok := s.backlogged(id)
			if !ok {
				commit, err = r.commit(id)
				if err != nil {
					return err
				}
			}
			s.cost.add(&commit)
		}
		if h.startup {
			startup, err := r.blob(blobKey(kindStartup, 0))
			c.Startup = append([]byte{}, startup...)
			return err
		}
		return nil
	})
	return c, err
}

// Commit returns one entry of the history, or ErrNotKept. It does not wait for a write.
func (s *Store) Commit(id uint64) (c Commit, err error) {
	if c, ok := s.backlogged(id); ok {
		return c, nil
	}
	err = s.view(func(r *records) error {
		if err := r.loadHead(); err != nil {
			return err
		}
		if id < r.head.first || id > r.head.last {
			return ErrNotKept
		}
		c, err = r.commit(id)
		return err
	})
	return c, err
}

func (s *Store) backlogged(id uint64) (Commit, bool) {
	for _, u := range *s.backlog.Load() {
		if u.Commit != nil && u.Commit.ID == id {
			return *u.Commit, true
		}
	}
	return Commit{}, false
}

// Table returns a copy of one table of the ledger.
func (s *Store) Table(name string) (map[string][]byte, error) {
	ledger, err := s.ledger(tablePrefix(name))
	if err != nil {
		return nil, err
	}
	table := make(map[string][]byte, len(ledger))
	for _, rec := range ledger {
		if rec.Table == name {
			table[rec.Key] = rec.Value
		}
	}
	return table, nil
}

// Ledger returns every record of the ledger, in order.
func (s *Store) Ledger() ([]Record, error) { return s.ledger([]byte{kindLedger}) }

// ledger returns the stored records whose key has a prefix, with all of the backlog's writes applied.
func (s *Store) ledger(prefix []byte) ([]Record, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var ledger []Record
	err := s.view(func(r *records) error {
		for k, v := range r.scan(prefix) {
			value, err := unseal(k, v)
			if err != nil {
				return err
			}
			in := wire.NewReader(k[1:])
			table := in.Text()
			if err := in.Err(); err != nil {
				return fmt.Errorf("ledger key %q: %w", k, err)
			}
			ledger = append(ledger, Record{table, string(k[len(tablePrefix(table)):]), bytes.Clone(value)})
		}
		return nil
	})
	for _, u := range *s.backlog.Load() {
		for _, rec := range u.Ledger {
			ledger = append(ledger, Record{rec.Table, rec.Key, bytes.Clone(rec.Value)})
		}
	}
	return outcome(ledger), err
}

// outcome sorts writes, and keeps the last for each key unless that deletes it.
func outcome(writes []Record) []Record {
	slices.SortStableFunc(writes, compareRecords)
	kept := writes[:0]
	for i, rec := range writes {
		if rec.Value != nil && (i+1 == len(writes) || compareRecords(rec, writes[i+1]) != 0) {
			kept = append(kept, rec)
		}
	}
	return kept
}
