package users

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// Watch calls changed once it is watching, and then whenever the file may have
// changed, until ctx ends. It sleeps in the kernel in between.
func (s *Store) Watch(ctx context.Context, changed func()) error {
	fd, err := unix.InotifyInit1(unix.IN_CLOEXEC | unix.IN_NONBLOCK)
	if err != nil {
		return fmt.Errorf("watch %s: %w", s.path, err)
	}
	events := os.NewFile(uintptr(fd), "inotify")
	defer events.Close()
	// IN_MODIFY is left out: the datastore shares the directory, and would wake us at each commit.
	const mask = unix.IN_MOVED_TO | unix.IN_MOVED_FROM | unix.IN_DELETE | unix.IN_CLOSE_WRITE
	if _, err := unix.InotifyAddWatch(fd, filepath.Dir(s.path), mask); err != nil {
		return fmt.Errorf("watch %s: %w", s.path, err)
	}
	defer context.AfterFunc(ctx, func() { _ = events.Close() })()

	changed()
	buf := make([]byte, 4096)
	for {
		n, err := events.Read(buf)
		if ctx.Err() != nil {
			return nil
		} else if err != nil {
			return fmt.Errorf("watch %s: %w", s.path, err)
		}
		if bytes.Contains(buf[:n], []byte(FileName)) {
			changed()
		}
	}
}
