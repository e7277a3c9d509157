package store

import (
	"errors"
	"time"
)

// Snapshots and pruning run on their own goroutine, in transactions that are about as
// short as a commit and with a pause after each, so a commit waits for one at most.
const (
	chunksPerStep  = 32
	deletesPerStep = 256
	stepPause      = time.Millisecond
	retryPause     = 10 * time.Second

	// pruneBatch is how many commits must be prunable before that is worth a transaction.
	pruneBatch = 256
	// commitCost is the fixed work of replaying a commit, as bytes of diff.
	commitCost = 256
	// minWaste keeps a small configuration from being written again every few commits.
	minWaste = 256 << 10
)

// replayCost estimates the bytes that start-up decodes, and how many of those a new
// snapshot would save. What a commit overwrites is what its undo diff holds, so loading
// an empty list wastes nothing and causes no snapshot.
type replayCost struct{ total, waste int }

func (c *replayCost) add(commit *Commit) {
	c.total += commitCost + len(commit.Redo)
	c.waste += commitCost + len(commit.Undo)
}

// account notes what u adds to a replay, and wakes the compactor if it has work.
func (s *Store) account(u Update) {
	if u.Commit != nil {
		s.cost.add(u.Commit)
		s.config = u.Config
	}
	if s.snapshotDue() || s.pruneDue() {
		select {
		case s.wake <- struct{}{}:
		default:
		}
	}
}

func (s *Store) snapshotDue() bool {
	return s.config != nil && s.cost.waste > minWaste+s.cost.total/3
}

// firstNeeded returns the oldest commit that replay, history or a revert still needs.
func (s *Store) firstNeeded() uint64 {
	h := s.head
	id := min(h.snapshot, h.last-min(h.last, s.opts.Keep))
	if h.pending.Active {
		id = min(id, h.pending.RevertTo)
	}
	return max(id+1, h.first)
}

func (s *Store) pruneDue() bool { return s.firstNeeded()-s.head.first >= pruneBatch }

var errStopped = errors.New("the store is closing")

func (s *Store) compactWhenWoken() {
	for {
		select {
		case <-s.stop:
			return
		case <-s.wake:
		}
		err := s.compact()
		if err != nil && !errors.Is(err, errStopped) {
			s.opts.Logger.Warn("cannot compact the store; it will be tried again", "error", err)
			err = s.pause(retryPause)
		}
		if err != nil {
			return
		}
	}
}

func (s *Store) compact() error {
	s.mu.Lock()
	snapshot, prune := s.snapshotDue(), s.pruneDue()
	id, config, before := s.head.last, s.config, s.cost
	s.mu.Unlock()
	if !snapshot && !prune {
		return nil
	}
	// Pruning comes first too, since it removes what is left of an interrupted snapshot.
	if err := s.prune(); err != nil || !snapshot {
		return err
	}
	data := config()
	if err := s.writeSnapshot(id, data); err != nil {
		return err
	}
	s.mu.Lock()
	s.cost = replayCost{total: len(data) + s.cost.total - before.total, waste: s.cost.waste - before.waste}
	s.mu.Unlock()
	return s.prune()
}

// writeSnapshot stores data piece by piece. The head points to it with the last piece.
func (s *Store) writeSnapshot(id uint64, data []byte) error {
	for chunk := 0; ; chunk += chunksPerStep {
		piece := data[:min(len(data), chunksPerStep*chunkSize)]
		data = data[len(piece):]
		err := s.step(func(r *records) error {
			if len(data) == 0 {
				r.head.snapshot = id
			}
			return r.putChunks(blobKey(kindSnapshot, id), chunk, piece)
		})
		if err != nil || len(data) == 0 {
			return err
		}
	}
}

// prune deletes the commits that are not needed, and every snapshot but the head's.
func (s *Store) prune() error {
	for room := 0; room == 0; {
		err := s.step(func(r *records) error {
			r.head.first = s.firstNeeded()
			room = deletesPerStep
			for _, garbage := range [][2][]byte{
				{{kindSnapshot}, blobKey(kindSnapshot, r.head.snapshot)},
				{blobKey(kindSnapshot, r.head.snapshot+1), {kindSnapshot + 1}},
				{{kindCommit}, blobKey(kindCommit, r.head.first)},
			} {
				n, err := r.deleteRange(garbage[0], garbage[1], room)
				if err != nil {
					return err
				}
				room -= n
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) step(change func(*records) error) error {
	if err := s.pause(stepPause); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.transact(change)
}

func (s *Store) pause(d time.Duration) error {
	select {
	case <-s.stop:
		return errStopped
	case <-time.After(d):
		return nil
	}
}
