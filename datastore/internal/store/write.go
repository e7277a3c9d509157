package store

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	bolt "go.etcd.io/bbolt"
)

// Write stores u and syncs it. After an error nothing of u is stored, unless the
// error is ErrOutcomeUnknown, which every later write then returns too.
func (s *Store) Write(u Update) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.write(u)
}

// Force is Write for an update that has to take effect even on a full disk. If it cannot
// be stored now, it is kept in memory, where reads see it, and goes ahead of the next write.
func (s *Store) Force(u Update) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	next, err := s.head.after(u)
	if err != nil {
		return err
	}
	err = s.write(u)
	if err == nil || errors.Is(err, ErrOutcomeUnknown) {
		return err
	}
	s.opts.Logger.Error("cannot write to the store; the change is kept for the next write", "error", err)
	s.unsaved, s.wal = true, wal{} // nothing may reach the disk without it
	s.postpone(u, next)
	s.account(u)
	return nil
}

func (s *Store) write(u Update) (err error) {
	if data := u.encode(); data != nil && s.wal.hasRoom() {
		err = s.writeAhead(data)
	} else {
		err = s.transact(func(r *records) error { return r.apply(u) })
	}
	if err == nil {
		s.account(u)
	}
	return err
}

// postpone leaves u for the next transaction.
func (s *Store) postpone(u Update, next head) {
	s.head = next
	s.backlog.Store(new(append(*s.backlog.Load(), u))) // readers of the old slice do not look past its end
}

// writeAhead stores an encoded update in the next slot of the log, with one sync.
func (s *Store) writeAhead(data []byte) error {
	u, err := decodeUpdate(data) // just as a restart would, and sharing nothing with the caller
	if err != nil {
		return err
	}
	next, err := s.head.after(u)
	if err != nil {
		return err
	}
	log := s.wal
	s.wal = wal{} // for good if this fails: a slot is written once between two transactions
	if err := s.overwrite(log.offset(), sealSlot(log.next, s.head.tx, data)); err != nil {
		return err
	}
	s.wal = wal{log.start, log.next + 1}
	s.postpone(u, next)
	return nil
}

// overwrite replaces one page of the file, and syncs it.
func (s *Store) overwrite(offset int64, page []byte) error {
	var old [pageSize]byte
	if _, err := s.file.ReadAt(old[:], offset); err != nil {
		return fmt.Errorf("write %s: %w: %w", s.path, errFault, err)
	}
	written := false
	err := s.opts.Disk(func() error {
		if _, err := s.file.WriteAt(page, offset); err != nil {
			return err
		}
		written = true
		return s.db.Sync()
	})
	switch {
	case err == nil:
		return nil
	case !written && isFailedWrite(err) && s.putBack(offset, old):
		return err
	}
	return s.giveUp(err)
}

// putBack undoes a short write, which may have ended within a sector.
func (s *Store) putBack(offset int64, old [pageSize]byte) bool {
	var now [pageSize]byte
	_, _ = s.file.WriteAt(old[:], offset) // likely to stop where that write did, which is far enough
	_, err := s.file.ReadAt(now[:], offset)
	return err == nil && now == old
}

// transact runs change in one synced transaction, after the backlog. The caller holds s.mu.
func (s *Store) transact(change func(*records) error) error {
	if s.broken != nil {
		return s.broken
	}
	tx, err := s.db.Begin(true)
	if err != nil {
		return fmt.Errorf("write %s: %w", s.path, err)
	}
	defer func() { _ = tx.Rollback() }() // does nothing after Commit

	r := &records{head: s.head}
	var emptied wal
	err = catchFaults(func() error {
		r.bucket = tx.Bucket([]byte(bucketName))
		r.bucket.FillPercent = 1 // nearly all writes append
		if err := r.catchUp(*s.backlog.Load()); err != nil {
			return err
		}
		if err := change(r); err != nil {
			return err
		}
		emptied = r.emptyWAL()
		return r.saveHead()
	})
	if err != nil {
		return fmt.Errorf("write %s: %w", s.path, err)
	}
	switch err := catchFaults(func() error { return s.opts.Disk(tx.Commit) }); {
	case err == nil:
		s.head, s.wal, s.unsaved = r.head, emptied, false
		s.backlog.Store(new([]Update))
		if emptied == (wal{}) { // the log is new
			s.opts.Logger.Warn("the store now has a format that earlier versions cannot open",
				"file", s.path, "format", Format)
		}
		return nil
	case s.leftNoTrace(err):
		return err
	default:
		return s.giveUp(err)
	}
}

// catchUp brings the records to the current format, and up to the head.
func (r *records) catchUp(backlog []Update) error {
	if !r.hasWAL() {
		if err := r.addWAL(); err != nil {
			return err
		}
	}
	for _, u := range backlog {
		if err := r.putUpdate(u); err != nil {
			return err
		}
	}
	return nil
}

// giveUp ends all writing, after a write of which nobody can tell whether it will last.
func (s *Store) giveUp(cause error) error {
	s.wal, s.broken = wal{}, fmt.Errorf("%s: %w: %w", s.path, ErrOutcomeUnknown, cause)
	s.opts.OnFatal(s.broken)
	return s.broken
}

func isFailedWrite(err error) bool {
	pathErr, ok := errors.AsType[*fs.PathError](err)
	// bbolt flattens the error of a resize into text.
	return ok && pathErr.Op == "write" || strings.HasPrefix(err.Error(), "file resize error")
}

// leftNoTrace reports whether a commit that failed with err is certain not to be in the
// file. That holds after a failed write or resize, unless it was a write of the meta
// page that got far enough. After a failed sync the kernel may have dropped pages that
// reads still show, so nothing can be said.
func (s *Store) leftNoTrace(err error) bool {
	if !isFailedWrite(err) {
		return false
	}
	unchanged := false
	err = s.db.View(func(tx *bolt.Tx) error {
		unchanged = uint64(tx.ID()) == s.head.tx
		return nil
	})
	return err == nil && unchanged
}
