package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"iter"
	"slices"

	bolt "go.etcd.io/bbolt"

	"github.com/srconfd/srconfd/datastore/internal/wire"
)

const (
	// Format is the version of the file that this package writes. It reads the earlier one too.
	Format = 2

	bucketName = "srconfd"
	formatKey  = "F"
	headKey    = "h"

	kindLedger   = 'L'
	kindSnapshot = 'S'
	kindStartup  = 'T'
	kindCommit   = 'c'

	checksumSize = 4
	// chunkSize lets two chunks fill a page. Records then need no runs of adjacent
	// pages, so any freed page can be used again and the file does not fragment.
	chunkSize = 2000
)

var errChecksum = errors.New("fails its checksum")

func checksum(key, payload []byte) uint32 {
	table := crc32.MakeTable(crc32.Castagnoli)
	return crc32.Update(crc32.Checksum(key, table), table, payload)
}

func seal(key, payload []byte) []byte {
	value := append(make([]byte, 0, len(payload)+checksumSize), payload...)
	return binary.BigEndian.AppendUint32(value, checksum(key, payload))
}

func unseal(key, value []byte) ([]byte, error) {
	if value == nil {
		return nil, fmt.Errorf("record %q is missing", key)
	}
	n := len(value) - checksumSize
	if n < 0 || checksum(key, value[:n]) != storedChecksum(value) {
		return nil, fmt.Errorf("record %q %w", key, errChecksum)
	}
	return value[:n], nil
}

func storedChecksum(value []byte) uint32 {
	return binary.BigEndian.Uint32(value[len(value)-checksumSize:])
}

func blobKey(kind byte, id uint64) []byte {
	return binary.BigEndian.AppendUint64([]byte{kind}, id)
}

func chunkKey(blob []byte, chunk int) []byte {
	return binary.BigEndian.AppendUint32(slices.Clip(blob), uint32(chunk))
}

func tablePrefix(table string) []byte { return wire.AppendString([]byte{kindLedger}, table) }

// head is the record that ties the others together; the package comment describes it.
type head struct {
	tx, count, sum        uint64
	first, last, snapshot uint64
	pending               Pending
	startup, started      bool
}

func (h head) encode() []byte {
	b := make([]byte, 0, 48)
	for _, n := range []uint64{h.tx, h.count, h.sum, h.first, h.last, h.snapshot} {
		b = wire.AppendUint(b, n)
	}
	b = h.pending.append(b)
	return wire.AppendBool(wire.AppendBool(b, h.startup), h.started)
}

func decodeHead(b []byte) (head, error) {
	r := wire.NewReader(b)
	h := head{
		tx: r.Uint(), count: r.Uint(), sum: r.Uint(),
		first: r.Uint(), last: r.Uint(), snapshot: r.Uint(),
		pending: readPending(r),
		startup: r.Bool(), started: r.Bool(),
	}
	if err := r.End(); err != nil {
		return head{}, fmt.Errorf("head: %w", err)
	}
	if h.first == 0 || h.first-1 > h.snapshot || h.snapshot > h.last {
		return head{}, fmt.Errorf("snapshot %d lies outside commits %d to %d", h.snapshot, h.first, h.last)
	}
	return h, nil
}

// records is the bucket within one transaction. Its writes keep the head's totals right.
type records struct {
	bucket *bolt.Bucket
	head   head
}

func (r *records) get(key string) ([]byte, error) {
	return unseal([]byte(key), r.bucket.Get([]byte(key)))
}

func (r *records) forget(value []byte) {
	r.head.count--
	r.head.sum -= uint64(storedChecksum(value))
}

func (r *records) put(key, payload []byte) error {
	if old := r.bucket.Get(key); old != nil {
		r.forget(old)
	}
	value := seal(key, payload)
	r.head.count++
	r.head.sum += uint64(storedChecksum(value))
	return r.bucket.Put(key, value)
}

func (r *records) delete(key []byte) error {
	if old := r.bucket.Get(key); old != nil {
		r.forget(old)
	}
	return r.bucket.Delete(key)
}

// scan yields the keys that start with prefix, and their sealed values. Both are valid
// only within the transaction.
func (r *records) scan(prefix []byte) iter.Seq2[[]byte, []byte] {
	return func(yield func(k, v []byte) bool) {
		c := r.bucket.Cursor()
		for k, v := c.Seek(prefix); k != nil && bytes.HasPrefix(k, prefix); k, v = c.Next() {
			if !yield(k, v) {
				return
			}
		}
	}
}

// deleteRange deletes at most limit keys from from up to but excluding to, and
// returns how many.
func (r *records) deleteRange(from, to []byte, limit int) (int, error) {
	var keys [][]byte
	c := r.bucket.Cursor()
	for k, _ := c.Seek(from); k != nil && bytes.Compare(k, to) < 0 && len(keys) < limit; k, _ = c.Next() {
		keys = append(keys, bytes.Clone(k))
	}
	for _, k := range keys {
		if err := r.delete(k); err != nil {
			return 0, err
		}
	}
	return len(keys), nil
}

// putChunks writes data as the chunks of blob from the given one on. Empty data
// takes one chunk, so that it differs from a missing record.
func (r *records) putChunks(blob []byte, chunk int, data []byte) error {
	for ; ; chunk++ {
		n := min(len(data), chunkSize)
		if err := r.put(chunkKey(blob, chunk), data[:n]); err != nil {
			return err
		}
		data = data[n:]
		if len(data) == 0 {
			return nil
		}
	}
}

// blob returns a copy of a chunked record.
func (r *records) blob(key []byte) ([]byte, error) {
	var chunks [][]byte
	for k, v := range r.scan(key) {
		if want := chunkKey(key, len(chunks)); !bytes.Equal(k, want) {
			return nil, fmt.Errorf("record %q is missing", want)
		}
		payload, err := unseal(k, v)
		if err != nil {
			return nil, err
		}
		chunks = append(chunks, payload)
	}
	if len(chunks) == 0 {
		return nil, fmt.Errorf("record %q is missing", key)
	}
	return bytes.Join(chunks, nil), nil
}

// A Commit is one entry of the history.
type Commit struct {
	ID uint64
	// Info says who made the commit and why.
	Info []byte
	// Redo leads from the previous configuration to this one, and Undo leads back.
	Redo, Undo []byte
}

func (c *Commit) encode() []byte {
	return c.append(make([]byte, 0, len(c.Info)+len(c.Redo)+len(c.Undo)+3*binary.MaxVarintLen32))
}

func (c *Commit) append(b []byte) []byte {
	return wire.AppendString(wire.AppendString(wire.AppendString(b, c.Info), c.Redo), c.Undo)
}

func readCommit(id uint64, in *wire.Reader) Commit {
	return Commit{ID: id, Info: in.Bytes(), Redo: in.Bytes(), Undo: in.Bytes()}
}

func (r *records) commit(id uint64) (Commit, error) {
	b, err := r.blob(blobKey(kindCommit, id))
	if err != nil {
		return Commit{}, fmt.Errorf("commit %d: %w", id, err)
	}
	in := wire.NewReader(b)
	c := readCommit(id, in)
	if err := in.End(); err != nil {
		return Commit{}, fmt.Errorf("commit %d: %w", id, err)
	}
	return c, nil
}

// loadHead reads the head.
func (r *records) loadHead() error {
	payload, err := r.get(headKey)
	if err == nil {
		r.head, err = decodeHead(payload)
	}
	return err
}

func (r *records) saveHead() error {
	r.head.tx = uint64(r.bucket.Tx().ID())
	key := []byte(headKey)
	return r.bucket.Put(key, seal(key, r.head.encode()))
}

// verify checks the format, then every record against its checksum and all of them
// against the head.
func (r *records) verify() error {
	payload, err := r.get(formatKey)
	if err != nil {
		return err
	}
	switch format := wire.NewReader(payload).Uint(); {
	case format > Format:
		return fmt.Errorf("%w: it has format %d and this version reads up to format %d", ErrNewer, format, Format)
	case format > 1 && !r.hasWAL():
		return errors.New("its write-ahead log is missing or cut short")
	}
	if err := r.loadHead(); err != nil {
		return err
	}
	if tx := uint64(r.bucket.Tx().ID()); r.head.tx != tx {
		return fmt.Errorf("the head is from transaction %d but the file is at %d", r.head.tx, tx)
	}
	var count, sum uint64
	for k, v := range r.scan(nil) {
		if _, err := unseal(k, v); err != nil {
			return err
		}
		if string(k) != headKey {
			count++
			sum += uint64(storedChecksum(v))
		}
	}
	if count != r.head.count || sum != r.head.sum {
		return fmt.Errorf("its %d records are not the %d that were written", count, r.head.count)
	}
	return nil
}
