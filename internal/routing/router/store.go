package router

import (
	"encoding/binary"
	"fmt"
	"net/url"
	"strings"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/internal/routing/plan"
)

// The router's tables in the store. These names and forms are part of its format.
const (
	// allocationsTable maps "POOL/OWNER" to a number of four bytes, big-endian. Either
	// name may hold a slash, so the pool is escaped like a segment of a URL's path.
	allocationsTable = "allocations"
	// claimsTable holds the reconciler's claims as it encodes them.
	claimsTable = "claims"
	// bootTable maps bootKey to the back end's boot id when BGP last had neighbours.
	bootTable, bootKey = "boot", "id"
)

// An allocationStore keeps a plan's allocations on disk.
type allocationStore struct {
	store datastore.Ledger
	// stored is the last plan whose allocations are there.
	stored *plan.State

	// boot replaces storedBoot with the first plan that needs it.
	boot, storedBoot string
	needsBoot        func(*plan.State) bool
}

// sameBoot reports whether the kernel is the one that the store last knew.
func (s *allocationStore) sameBoot() bool { return s.boot == s.storedBoot }

func loadAllocations(store datastore.Ledger) ([]plan.Allocation, error) {
	records, err := store.Load(allocationsTable)
	if err != nil {
		return nil, fmt.Errorf("loading allocations: %w", err)
	}
	allocations := make([]plan.Allocation, 0, len(records))
	for key, value := range records {
		escaped, owner, ok := strings.Cut(key, "/")
		pool, err := url.PathUnescape(escaped)
		if !ok || err != nil || len(value) != 4 {
			return nil, fmt.Errorf("the stored allocation %q is damaged; restore a backup", key)
		}
		allocations = append(allocations, plan.Allocation{
			Pool: plan.Pool(pool), Owner: owner, Number: binary.BigEndian.Uint32(value),
		})
	}
	return allocations, nil
}

// records returns the writes that bring the store up to next.
func (s *allocationStore) records(next *plan.State) (records []datastore.Record) {
	for allocation, held := range next.AllocationChanges(s.stored) {
		record := datastore.Record{
			Table: allocationsTable, Key: url.PathEscape(string(allocation.Pool)) + "/" + allocation.Owner,
		}
		if held {
			record.Value = binary.BigEndian.AppendUint32(nil, allocation.Number)
		}
		records = append(records, record)
	}
	if !s.sameBoot() && s.needsBoot(next) {
		records = append(records, datastore.Record{Table: bootTable, Key: bootKey, Value: []byte(s.boot)})
	}
	return records
}

// wrote notes that the records for next are in the store.
func (s *allocationStore) wrote(next *plan.State) {
	s.stored = next
	if !s.sameBoot() && s.needsBoot(next) {
		s.storedBoot = s.boot
	}
}

// save writes outside a commit. What fails is written with the next change.
func (s *allocationStore) save(next *plan.State) error {
	if records := s.records(next); len(records) > 0 {
		if err := s.store.Write(records); err != nil {
			return err
		}
	}
	s.wrote(next)
	return nil
}

// A claimStore is a [dataplane.ClaimStore] in the datastore's ledger.
type claimStore struct{ store datastore.Ledger }

func (c claimStore) Load() (map[string][]byte, error) { return c.store.Load(claimsTable) }

func (c claimStore) Write(changes map[string][]byte) error {
	records := make([]datastore.Record, 0, len(changes))
	for key, value := range changes {
		records = append(records, datastore.Record{Table: claimsTable, Key: key, Value: value})
	}
	return c.store.Write(records)
}
