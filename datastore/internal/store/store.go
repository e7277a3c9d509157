package store

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"runtime/debug"
	"sync"
	"sync/atomic"

	bolt "go.etcd.io/bbolt"
)

// The errors that callers tell apart. The first three continue a sentence that
// begins with a file name.
var (
	ErrInUse   = errors.New("is in use by another srconfd")
	ErrDamaged = errors.New("is damaged")
	ErrNewer   = errors.New("was written by a newer srconfd")

	ErrOutcomeUnknown = errors.New("the outcome of the last write is unknown")
	ErrNotKept        = errors.New("the commit is no longer kept")
)

// Options configure a Store.
type Options struct {
	// Keep is how many of the newest commits are never pruned.
	Keep uint64
	// Logger gets warnings, and the failures of background work.
	Logger *slog.Logger
	// OnFatal is called once, when a write's outcome is unknown.
	OnFatal func(error)
	// Disk runs each write that ends in a sync, so that tests can make it fail.
	Disk func(write func() error) error
}

// A Store is an open file. Its methods may be called from any goroutine.
type Store struct {
	path string
	opts Options
	lock *os.File
	db   *bolt.DB
	file *os.File // the same file as db's, for the log

	// backlog holds the updates that the next transaction takes in, oldest first: those
	// in the log, and then any that Force could not write.
	backlog atomic.Pointer[[]Update]

	mu      sync.Mutex // held for each write; guards the fields below
	head    head       // past the backlog
	wal     wal
	unsaved bool // Force could not write
	broken  error
	cost    replayCost
	config  func() []byte // encodes the configuration as of head.last

	wake, stop chan struct{}
	compactor  sync.WaitGroup
}

// Open opens the store in dir, creating both if they do not exist. It checks the whole
// of an existing file and does not change it.
func Open(dir string, opts Options) (*Store, error) {
	lock, err := lockDir(dir)
	if err != nil {
		return nil, err
	}
	if opts.Disk == nil {
		opts.Disk = func(write func() error) error { return write() }
	}
	s := &Store{
		path: filepath.Join(dir, FileName), opts: opts, lock: lock,
		wake: make(chan struct{}, 1), stop: make(chan struct{}),
	}
	if err := s.open(); err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	s.compactor.Go(s.compactWhenWoken)
	return s, nil
}

func (s *Store) open() error {
	// Lstat, because a dangling link is a missing disk and not a new store.
	_, err := os.Lstat(s.path)
	if errors.Is(err, fs.ErrNotExist) {
		_, err = create(s.path, Image{}, false)
	}
	if err != nil {
		return err
	}
	s.db, err = openChecked(s.path)
	if err != nil {
		return err
	}
	s.file, err = os.OpenFile(s.path, os.O_RDWR, 0)
	if err != nil {
		return errors.Join(err, s.db.Close())
	}
	if err := s.view(s.resume); err != nil {
		return errors.Join(err, s.db.Close(), s.file.Close())
	}
	return nil
}

// resume checks the records, and takes the log as the backlog. It leaves the log without
// room: the last write before a crash may be torn or not yet synced, and nothing must
// follow it before a transaction has settled that.
func (s *Store) resume(r *records) error {
	if err := r.verify(); err != nil {
		return err
	}
	logged, torn, err := r.emptyWAL().read(s.file, r.head.tx)
	if err != nil {
		return err
	}
	if torn {
		s.opts.Logger.Warn("the last write to the store was cut short, as by a power failure, and is ignored",
			"file", s.path)
	}
	s.head = r.head
	for _, u := range logged {
		s.head, err = s.head.after(u)
		if err != nil {
			return err
		}
	}
	s.backlog.Store(&logged)
	return nil
}

// Path returns the name of the file.
func (s *Store) Path() string { return s.path }

// Close stops background work and releases the directory. It must be called once.
func (s *Store) Close() error {
	close(s.stop)
	s.compactor.Wait()
	return errors.Join(s.settle(), s.db.Close(), s.file.Close(), s.lock.Close())
}

// settle takes in what this process has added to the backlog. The head counts the records,
// but nothing says how long the log is, so they are the safer place to rest.
func (s *Store) settle() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.unsaved && s.wal.next == 0 {
		return nil
	}
	err := s.transact(func(*records) error { return nil })
	if err != nil && !s.unsaved {
		s.opts.Logger.Warn("cannot empty the store's write-ahead log; its commits are safe there", "error", err)
		return nil
	}
	return err
}

// view runs read in a read-only transaction. Errors from read are damage, unless
// they say otherwise.
func (s *Store) view(read func(*records) error) error {
	return s.db.View(func(tx *bolt.Tx) error {
		err := catchFaults(func() error {
			bucket := tx.Bucket([]byte(bucketName))
			if bucket == nil {
				return errors.New("it holds no srconfd data")
			}
			return read(&records{bucket: bucket})
		})
		switch {
		case err == nil, errors.Is(err, ErrNotKept):
			return err
		case errors.Is(err, ErrNewer):
			return fmt.Errorf("%s %w; it was left untouched: run that version", s.path, err)
		}
		return Damaged(s.path, err)
	})
}

var errFault = errors.New("the file changed or became unreadable while in use")

// catchFaults turns the panic or SIGBUS that comes of a mapped file going bad into an error.
func catchFaults(f func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("%w: %v", errFault, p)
		}
	}()
	return f()
}
