// Package privatefile writes the state directory's secret files.
package privatefile

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
)

// MakeDir creates a state directory if it is missing. Others may pass through
// it, to reach the local socket, but may not list it.
func MakeDir(dir string) error {
	if err := os.MkdirAll(dir, 0o711); err != nil {
		return fmt.Errorf("create the state directory (--state-dir chooses another): %w", err)
	}
	return nil
}

// Write replaces the file at path with one that only its owner can read. A
// crash leaves either the old content or the new.
func Write(path string, data []byte) error {
	return write(path, data, inheritOwner)
}

// WriteOwn is [Write] for a file outside the state directory. It belongs to the
// caller, whoever owns the directory.
func WriteOwn(path string, data []byte) error {
	return write(path, data, func(_, _ *os.File) error { return nil })
}

func write(path string, data []byte, setOwner func(file, dir *os.File) error) (err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("write %s: %w", path, err)
		}
	}()
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer dir.Close()
	file, err := os.CreateTemp(dir.Name(), ".new-*")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(data)
	if err := errors.Join(err, setOwner(file, dir), file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	return dir.Sync()
}

// inheritOwner keeps a file that root writes readable by a daemon that runs as
// the directory's owner.
func inheritOwner(file, dir *os.File) error {
	info, err := dir.Stat()
	if err != nil {
		return err
	}
	if owner, ok := info.Sys().(*syscall.Stat_t); ok && os.Geteuid() == 0 && owner.Uid != 0 {
		return file.Chown(int(owner.Uid), int(owner.Gid))
	}
	return nil
}
