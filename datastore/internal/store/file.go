package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

const (
	// FileName is the name of the store within its directory.
	FileName = "config.db"
	// The lock has a file of its own, since the store is created and replaced by renaming.
	lockName = "config.lock"
)

// Damaged returns the error for a file whose content is not what was written.
func Damaged(path string, cause error) error {
	return fmt.Errorf("%s %w: %w; it was left untouched", path, ErrDamaged, cause)
}

// lockDir makes dir if need be, and takes it for this process until the file is closed.
func lockDir(dir string) (*os.File, error) {
	if err := makeDir(filepath.Clean(dir)); err != nil {
		return nil, err
	}
	f, err := os.OpenFile(filepath.Join(dir, lockName), os.O_RDONLY|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	err = syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		err = fmt.Errorf("%s %w: stop it", dir, ErrInUse)
	}
	if err == nil {
		err = giveToDirOwner(f.Name())
	}
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

// giveToDirOwner keeps a restore by root from locking out a daemon that runs as another user.
func giveToDirOwner(path string) error {
	info, err := os.Stat(filepath.Dir(path))
	if err != nil {
		return err
	}
	owner, ok := info.Sys().(*syscall.Stat_t)
	if !ok || os.Geteuid() != 0 || owner.Uid == 0 {
		return nil
	}
	// A daemon that runs as root may have been denied the capability, and does not need it.
	if err := os.Lchown(path, int(owner.Uid), int(owner.Gid)); !errors.Is(err, fs.ErrPermission) {
		return err
	}
	return nil
}

// makeDir is os.MkdirAll, made durable.
func makeDir(dir string) error {
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	parent := filepath.Dir(dir)
	if parent != dir {
		if err := makeDir(parent); err != nil {
			return err
		}
	}
	if err := os.Mkdir(dir, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return syncDir(parent)
}

func syncDir(dir string) error {
	d, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}

func openBolt(path string) (*bolt.DB, error) {
	db, err := bolt.Open(path, 0o600, &bolt.Options{
		Timeout:  time.Second,
		PageSize: pageSize,
		// A stored free list has no checksum, and every commit would rewrite all of it.
		NoFreelistSync: true,
		FreelistType:   bolt.FreelistMapType,
		NoStatistics:   true,
		// Only address space. Growing the map would make a commit wait for readers.
		InitialMmapSize: 256 << 20,
	})
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, fmt.Errorf("%s %w: stop it first", path, ErrInUse)
	}
	if err != nil {
		return nil, fmt.Errorf("open %s: %w", path, err)
	}
	db.AllocSize = 256 << 10
	return db, nil
}

// openChecked opens an existing file for bbolt, once it is known to be safe to.
func openChecked(path string) (*bolt.DB, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }() // only read
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	if err := checkPages(f, info.Size()); err != nil {
		return nil, Damaged(path, err)
	}
	return openBolt(path)
}

// An Image is all that a store holds, apart from its history.
type Image struct {
	// ID is the commit that Running is the result of.
	ID      uint64
	Running []byte
	// Startup is nil if there is none.
	Startup []byte
	Ledger  []Record
}

// Replace gives dir a new store that holds image. An old file, sound or not, is kept
// under the name that is returned.
func Replace(dir string, image Image) (kept string, err error) {
	lock, err := lockDir(dir)
	if err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, lock.Close()) }()
	return create(filepath.Join(dir, FileName), image, true)
}

// create builds a store beside path and renames it into place. The file at path is thus
// always complete, and an empty one is damage rather than an interrupted first start.
func create(path string, image Image, started bool) (kept string, err error) {
	temp := path + ".new"
	if err := os.Remove(temp); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	defer func() { _ = os.Remove(temp) }() // still there only after a failure
	db, err := openBolt(temp)
	if err != nil {
		return "", err
	}
	err = db.Update(func(tx *bolt.Tx) error { return fill(tx, image, started) })
	err = errors.Join(err, db.Close(), giveToDirOwner(temp))
	if err != nil {
		return "", fmt.Errorf("create %s: %w", path, err)
	}
	kept, err = keepOld(path)
	if err != nil {
		return "", err
	}
	if err := os.Rename(temp, path); err != nil {
		return "", err
	}
	return kept, syncDir(filepath.Dir(path))
}

func fill(tx *bolt.Tx, image Image, started bool) error {
	bucket, err := tx.CreateBucket([]byte(bucketName))
	if err != nil {
		return err
	}
	bucket.FillPercent = 1
	r := &records{bucket: bucket, head: head{first: image.ID + 1, last: image.ID, snapshot: image.ID}}
	if err := r.addWAL(); err != nil {
		return err
	}
	if err := r.apply(Update{Ledger: image.Ledger, Started: started}); err != nil {
		return err
	}
	if err := r.putChunks(blobKey(kindSnapshot, image.ID), 0, image.Running); err != nil {
		return err
	}
	if err := r.apply(Update{Startup: image.Startup}); err != nil {
		return err
	}
	return r.saveHead()
}

// keepOld gives the file at path, if there is one, a second name.
func keepOld(path string) (string, error) {
	for n := 1; ; n++ {
		name := fmt.Sprintf("%s.replaced-%d", path, n)
		switch err := os.Link(path, name); {
		case err == nil:
			return name, nil
		case errors.Is(err, fs.ErrNotExist):
			return "", nil
		case !errors.Is(err, fs.ErrExist):
			return "", err
		}
	}
}
