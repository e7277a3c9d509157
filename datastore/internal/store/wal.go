package store

import (
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"github.com/srconfd/srconfd/datastore/internal/wire"
)

// The layout of the write-ahead log; the package comment describes it.
const (
	walBucket = "wal"
	walKey    = "W"
	walSlots  = 64
	// walPadding fills the bucket's first page, so that each slot is a page of the file.
	walPadding = pageSize - pageHeaderSize - elementSize - len(walKey)
	walSize    = walPadding + walSlots*pageSize

	sectorSize     = 512
	sectorsPerSlot = pageSize / sectorSize
	stampSize      = 8
	sectorData     = sectorSize - stampSize - checksumSize
	slotData       = sectorsPerSlot * sectorData
)

// A wal is the part of the write-ahead log that may be written now. The zero wal has no room.
type wal struct {
	start int64 // the offset of the first slot, or 0 until a transaction has given it one
	next  int
}

func (w wal) hasRoom() bool { return w.start != 0 && w.next < walSlots }

func (w wal) offset() int64 { return w.start + int64(w.next)*pageSize }

// emptyWAL returns the log as it is once this transaction has been committed.
func (r *records) emptyWAL() wal {
	bucket := r.bucket.Tx().Bucket([]byte(walBucket))
	if bucket == nil || bucket.Root() == 0 {
		return wal{}
	}
	return wal{start: int64(bucket.Root()+1) * pageSize}
}

// addWAL makes a file of the current format out of a new one, or one of format 1.
func (r *records) addWAL() error {
	bucket, err := r.bucket.Tx().CreateBucket([]byte(walBucket))
	if err != nil {
		return err
	}
	value := make([]byte, walPadding, walSize)
	for slot := range walSlots {
		value = append(value, sealSlot(slot, 0, nil)...)
	}
	if err := bucket.Put([]byte(walKey), value); err != nil {
		return err
	}
	return r.put([]byte(formatKey), wire.AppendUint(nil, Format))
}

// hasWAL reports whether the slots are all the bucket's. bbolt would give away any that are not.
func (r *records) hasWAL() bool {
	bucket := r.bucket.Tx().Bucket([]byte(walBucket))
	return bucket != nil && len(bucket.Get([]byte(walKey))) == walSize
}

// sectorKey goes into a sector's checksum, so that it is valid in one place only.
func sectorKey(slot, sector int) []byte { return []byte{byte(slot), byte(sector)} }

// sealSlot returns the page for a slot whose data follows the transaction tx.
func sealSlot(slot int, tx uint64, data []byte) []byte {
	page := make([]byte, pageSize)
	for i := range sectorsPerSlot {
		sector := page[i*sectorSize:][:sectorSize]
		binary.BigEndian.PutUint64(sector, tx)
		data = data[copy(sector[stampSize:][:sectorData], data):]
		payload := sector[:sectorSize-checksumSize]
		binary.BigEndian.PutUint32(sector[len(payload):], checksum(sectorKey(slot, i), payload))
	}
	return page
}

// unsealSlot returns the data of a slot, and the transaction that each of its sectors follows.
func unsealSlot(slot int, page []byte) (data []byte, stamps []uint64, ok bool) {
	for i := range sectorsPerSlot {
		payload, err := unseal(sectorKey(slot, i), page[i*sectorSize:][:sectorSize])
		if err != nil {
			return nil, nil, false
		}
		data, stamps = append(data, payload[stampSize:]...), append(stamps, binary.BigEndian.Uint64(payload))
	}
	return data, stamps, true
}

// read returns the updates that follow the transaction tx, and whether a part of one more does.
func (w wal) read(file io.ReaderAt, tx uint64) (updates []Update, torn bool, err error) {
	page := make([]byte, pageSize)
	for ; w.hasRoom(); w.next++ {
		if _, err := file.ReadAt(page, w.offset()); err != nil {
			return nil, false, err
		}
		data, stamps, ok := unsealSlot(w.next, page)
		switch {
		case !ok:
			err = errChecksum
		case slices.Max(stamps) > tx:
			err = fmt.Errorf("follows transaction %d, but the file is at %d", slices.Max(stamps), tx)
		case slices.Max(stamps) < tx: // a transaction has taken its update in
		case w.next != len(updates):
			err = fmt.Errorf("follows slot %d, which is lost", len(updates))
		case slices.Min(stamps) < tx: // a crash cut its write short, so it was never acknowledged
			torn = true
		default:
			var u Update
			u, err = decodeUpdate(data)
			updates = append(updates, u)
		}
		if err != nil {
			return nil, false, fmt.Errorf("slot %d of the log, at offset %d: %w", w.next, w.offset(), err)
		}
	}
	return updates, torn, nil
}
