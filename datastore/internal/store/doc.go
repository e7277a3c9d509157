// Package store keeps the commits, snapshots, startup and the ledger in one file.
// It treats configurations and diffs as bytes; package patch specifies those.
//
// # Format 2
//
// The file is a bbolt database with 4096-byte pages, no stored free list, and two
// buckets: "srconfd" for the records and "wal" for the write-ahead log. A record is a
// payload followed by the CRC-32C of key and payload. Fixed-width integers are big-endian;
// numbers and strings are as in package wire.
//
//	key                       payload
//	"F"                       number: the format version. The same in every format.
//	"L" string(table) key     a ledger value
//	"S" id:8 chunk:4          the configuration as of commit id, as a diff from nothing
//	"T" 0:8 chunk:4           the startup configuration, likewise
//	"c" id:8 chunk:4          commit id: string(info) string(redo diff) string(undo diff)
//	"h"                       the head
//
// A chunked record is the concatenation of its chunks, numbered from 0.
//
// Every transaction rewrites the head, which sorts next to the newest commit so that
// the two share a leaf page. The head is these numbers:
//
//	tx         the bbolt transaction that wrote it
//	count, sum how many other keys there are, and the sum of their checksums
//	first      the oldest commit that is kept; last+1 if there is none
//	last       the newest commit; 0 before the first
//	snapshot   the commit whose snapshot is complete; first-1 <= snapshot <= last
//	pending    1 while a confirmed commit is pending
//	revertTo   the commit that it would go back to
//	startup    1 if there is a startup configuration
//	started    1 once a daemon has started on this store
//
// Running is the snapshot with the redo diffs after it applied. Older configurations are
// running with undo diffs applied. Commits before first, and other snapshots than the
// head's, are garbage that awaits deletion.
//
// Format 1 is the same without the log. The first write to such a file adds it.
//
// # The write-ahead log
//
// A transaction syncs twice and writes several pages. A small update is therefore put in
// the log, for one page and one sync, and the next transaction takes it into the records.
// That comes with the first write after Open, with an update that does not fit a slot, with
// compaction, when the log is full, and at Close if this process has written to the log.
//
// The bucket has one key, "W". Its value fills the bucket's first page with zeros, and then
// takes 64 whole pages, the slots. bbolt moves only the pages of a bucket that it is asked
// to change, so these stay where they are, and this package overwrites them directly. They
// need no new room, and the store is still one file to copy or move.
//
// A slot is 8 sectors of 512 bytes, each of them valid by itself:
//
//	tx:8 data:500 checksum:4
//
// tx is the transaction that the update follows, and the checksum is as for a record whose
// key is slot:1 sector:1. The updates that follow the head's transaction lie in the first
// slots, in order. The other slots are spent. The data of a slot's sectors, joined, is:
//
//	0, or 1 id string(info) string(redo diff) string(undo diff)    a commit
//	0, or 1 pending revertTo                                       as in the head
//	1 string(table) string(key) present string(value)              each ledger write; present is 0 to delete
//	0, and zeros to the end
//
// # Crashes and damage
//
// bbolt writes a transaction's pages, syncs, writes one of two meta pages, and syncs
// again, so a crash leaves the whole transaction or none of it. The meta record lies
// within one disk sector and cannot be torn. One that fails its checksum is therefore
// damage, and Open refuses the file where bbolt would fall back to the other one and
// lose the last commit. The checksums find changed values, count and sum find lost or
// stale ones, and tx finds a stale head.
//
// A crash can leave any of a slot's sectors unwritten, but each is then still valid, with
// an earlier tx. Such a slot was never acknowledged, and is ignored if it is the last. A
// sector that fails its checksum, and a gap before a later update, are damage. Nothing
// records how long the log is, so a disk that drops its newest slots after syncing them looks
// like a crash before they were written.
package store
