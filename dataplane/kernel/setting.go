package kernel

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
)

// Sysctl implements dataplane.Reader.
func (b *Backend) Sysctl(path string) (v int, err error) {
	if err := (dataplane.Sysctl{Path: path}).Validate(); err != nil {
		return 0, err
	}
	err = b.namespace.run(func() error {
		text, err := b.readFile("/proc/sys/" + path)
		if err == nil {
			v, err = strconv.Atoi(strings.TrimSpace(string(text)))
		}
		return err
	})
	if errors.Is(err, fs.ErrNotExist) {
		return 0, dataplane.ErrAbsent
	}
	return v, err
}

func (b *Backend) setSysctl(path string, v int) error {
	err := b.namespace.run(func() error {
		file, err := os.OpenFile("/proc/sys/"+path, os.O_WRONLY, 0) //nolint:gosec // entries are valid
		if err != nil {
			return err
		}
		_, err = file.WriteString(strconv.Itoa(v))
		return errors.Join(err, file.Close())
	})
	if errors.Is(err, unix.EROFS) || errors.Is(err, fs.ErrPermission) {
		return fmt.Errorf("%w: set it to %d from outside, or make /proc/sys/net writable", err, v)
	}
	return err
}

// getSetting reads a Sysctl or the TunnelSource. It is nil if there is none.
func (b *Backend) getSetting(probe dataplane.Entry) (dataplane.Entry, error) {
	if sysctl, ok := probe.(dataplane.Sysctl); ok {
		v, err := b.Sysctl(sysctl.Path)
		if errors.Is(err, dataplane.ErrAbsent) {
			return nil, nil
		}
		return dataplane.Sysctl{Path: sysctl.Path, Value: v}, err
	}
	return b.seg6.source()
}

func (b *Backend) putSetting(e dataplane.Entry) error {
	switch e := e.(type) {
	case dataplane.Sysctl:
		return b.setSysctl(e.Path, e.Value)
	case dataplane.TunnelSource:
		return b.seg6.setSource(e)
	}
	return fmt.Errorf("%s is not a setting", e.Key())
}

func (b *Backend) readSetting(probe dataplane.Entry) (dataplane.Held, error) {
	b.settings.mu.Lock()
	defer b.settings.mu.Unlock()
	e, err := b.getSetting(probe)
	if err != nil || e == nil {
		return dataplane.Held{}, err
	}
	// Whoever reads it, the reconciler must be told of a change that the poll will not see.
	if w := b.watcher.Load(); b.settings.note(e) && w != nil {
		w.feed.Touched(e.Key())
	}
	return dataplane.Held{Entry: e}, nil
}

func (b *Backend) writeSetting(e dataplane.Entry) error {
	b.settings.mu.Lock()
	defer b.settings.mu.Unlock()
	if err := b.putSetting(e); err != nil {
		return err
	}
	if sysctl, ok := e.(dataplane.Sysctl); ok {
		e = dataplane.Sysctl{Path: sysctl.Path, Value: sysctl.Value}
	}
	b.settings.note(e)
	return nil
}
