package kernel

import (
	"cmp"
	"slices"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nft"
)

func (b *Backend) readTable() (nft.Table, error) {
	if b.nft == nil {
		return nft.NoTable(), nil
	}
	return b.nft.Read()
}

// currentTable returns our table, which it reads only if someone else has changed it.
func (b *Backend) currentTable() (nft.Table, error) {
	current := nft.NoTable()
	err := b.filters.use(b, b.readTable, func(t *nft.Table) error {
		current = *t
		return nil
	})
	return current, err
}

func (b *Backend) readFilters(probes []dataplane.Entry, held []dataplane.Held) error {
	t, err := b.currentTable()
	for i, probe := range probes {
		held[i].Entry = t.Get(probe)
	}
	return err
}

func (b *Backend) ownedFilters(kind dataplane.Kind) ([]dataplane.Entry, error) {
	t, err := b.readTable()
	return t.Entries(kind), err
}

func (b *Backend) filterCounters(key dataplane.Key) (dataplane.Counters, error) {
	t, err := b.currentTable()
	if err != nil || b.nft == nil {
		return dataplane.Counters{}, cmp.Or(err, dataplane.ErrAbsent)
	}
	return b.nft.Counters(&t, key)
}

func (b *Backend) writeFilters(writes []dataplane.Write) {
	if b.nft == nil {
		failAll(writes, &dataplane.UnsupportedError{Feature: dataplane.FeatureFilter, Remedy: remedyFilter})
		return
	}
	err := b.filters.use(b, b.readTable, func(t *nft.Table) error {
		if t.Damaged() {
			b.audit(dataplane.KindFilter, dataplane.KindMark)
		}
		err := b.nft.Write(t, writes)
		if err != nil || slices.ContainsFunc(writes, func(w dataplane.Write) bool { return w.Err != nil }) {
			b.filters.invalidate()
		}
		return err
	})
	if err != nil {
		failAll(writes, err)
	}
}
